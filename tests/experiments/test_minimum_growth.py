import math

import pytest

import qsim_dpc as qd


@pytest.fixture(autouse=True)
def _default_store_is_temporary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_minimum_finding_grows_as_its_law_says(cli):
    result = cli("scaling --minimum --sizes 64,1024 --trials 1000 --json --plot minimum.png").json
    exact = math.log(91.9222 / 19.5548) / math.log(16)
    assert result["calls_to_minimum"]["exponent"]["value"] == pytest.approx(exact, abs=0.045)
    assert result["cut_short"] == 0
    spent = qd.find_minimum(range(1024), trials=1000, seed=0, engine="subspace").queries
    assert spent.max() <= result["queries"][1] <= 1.1 * spent.max()


def test_only_an_unusual_schedule_makes_other_tasks(cli):
    line = "scaling --minimum --sizes 16,64 --trials 1000"
    assert "ran 2 of 2" in cli(line).err
    assert "ran 0 of 2" in cli(f"{line} --schedule growth=1.2 --eps 0.1").err
    tuned = cli(f"{line} --schedule tuned --json")
    assert "ran 2 of 2" in tuned.err
    counts = qd.tuned_schedule(64).iterations
    assert tuned.json["queries"][1] == 2 * sum(counts) + len(counts) + 1
