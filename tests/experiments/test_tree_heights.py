import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import qsim_dpc as qd
from qsim_dpc.data import generated, preprocess
from qsim_dpc.data.dataset import Dataset


@pytest.fixture(autouse=True)
def _default_store_is_temporary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_heights_are_those_of_each_sample_s_own_clustering():
    result = qd.experiments.heights("ball:d=2,seed=3", sizes=[60, 480], runs=3)
    expected = [
        [
            qd.cluster(generated.ball(n, 2, seed).points, n_clusters=1, cutoff="2%").height
            for n in (60, 480)
        ]
        for seed in (3, 4, 5)
    ]
    assert result.height.samples.tolist() == expected
    small, large = np.mean(expected, axis=0)
    assert result.d_eff.value == pytest.approx(math.log(8) / math.log(large / small))
    ax = result.plot(Figure().subplots())
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_heights_of_a_user_s_file(cli):
    np.save("line.npy", np.random.default_rng(0).standard_normal(400))
    result = cli("heights line.npy --clusters 1 --json --plot heights.svg --out rows.csv").json
    assert result["height"]["sizes"] == [50, 100, 200, 400]
    assert result["speedup"] is False  # on a line, H grows like n
    again = cli("heights line.npy --clusters 1")
    assert "ran 0 of 20 tasks" in again.err
    assert "d_eff > 2    no" in again.out
    assert "guessed" in cli("heights line.npy").err


@pytest.mark.slow
def test_the_paper_s_cases(cli, reference_data, tmp_path):
    lines = np.loadtxt(reference_data / "covertype_100k.csv.xz", delimiter=",", max_rows=120)
    np.save("cover.npy", lines)
    line = "heights --paper --sizes 60,120 --runs 2"
    cases = cli(line, "cover.npy", "--json", "--plot", "paper.pdf").json["cases"]
    paper = [2, 3, 4, 5, 1.94, 2.36, 2.80, 3.22, 3.71]
    assert [case["paper_d_eff"] for case in cases.values()] == paper
    assert (tmp_path / "paper.pdf").read_bytes().startswith(b"%PDF")
    assert "Cover Type was left out" in cli(line).err


def test_one_hot_columns_become_codes_by_their_numbers_in_the_file():
    points = np.array([[7.0, 0, 1, 0, 0, 1, 9], [8, 1, 0, 0, 1, 0, 9]])
    dataset = Dataset(points, np.arange(2), columns=tuple(range(1, 8)))
    assert preprocess.decoded(dataset, "2-3, 4-6").points.tolist() == [[7, 1, 2, 9], [8, 0, 1, 9]]
    for runs, message in [("2-4,5-7", "row 0 holds"), ("0-2", "must name"), ("2-3,3-6", "must")]:
        with pytest.raises(qd.InputError, match=message):
            preprocess.decoded(dataset, runs)
