import math

import pytest


@pytest.fixture(autouse=True)
def _default_store_is_temporary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_minimum_finding_grows_as_its_law_says(cli):
    result = cli("scaling --minimum --sizes 64,1024 --trials 1000 --json --plot minimum.png").json
    exact = math.log(91.9222 / 19.5548) / math.log(16)
    assert result["calls_to_minimum"]["exponent"]["value"] == pytest.approx(exact, abs=0.045)
    assert result["cut_short"] == 0
