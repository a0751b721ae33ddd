import pytest


@pytest.fixture(autouse=True)
def _default_store_is_temporary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("heights", "give DATA"),
        ("heights toy", "generated set that can grow"),
        ("heights ball --sizes 100", "two different sizes"),
        ("heights ball --sizes a", "--sizes must be like"),
        ("heights ball --runs 1", "runs must be"),
        ("heights --paper --pca 2", "--paper fixes"),
        ("heights --paper ball", "55 columns"),
        ("heights ball --store a.csv --out a.csv", "overwrite the store"),
        ("scaling", "give either DATA"),
        ("scaling --minimum --pairs 3", "--minimum takes"),
        ("scaling ball --trials 30", "--trials is for"),
        ("scaling ball --strategies best", "strategy must be one of"),
    ],
)
def test_refusals(cli, line, message, tmp_path):
    done = cli(line)
    assert (done.code, done.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in done.err
