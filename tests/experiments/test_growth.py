import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import qsim_dpc as qd
from qsim_dpc.data import generated, preprocess
from qsim_dpc.data.dataset import Dataset
from qsim_dpc.experiments.crossover import crossover_of
from qsim_dpc.experiments.growth import growth_of

SIZES = [1000, 2000, 4000, 8000]


@pytest.fixture(autouse=True)
def _default_store_is_temporary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_fit_is_least_squares_and_its_interval_covers():
    generator, covered = np.random.default_rng(0), 0
    for seed in range(40):
        samples = 3 * np.power(SIZES, 0.4) * generator.uniform(0.7, 1.3, (30, 4))
        fit = growth_of(SIZES, samples, seed)
        line = np.polyfit(np.log(SIZES), np.log(samples.mean(axis=0)), 1)
        assert [fit.exponent.value, math.log(fit.prefactor)] == pytest.approx(line)
        assert fit.exponent.high - fit.exponent.low < 0.1
        covered += fit.exponent.low < 0.4 < fit.exponent.high
    assert covered >= 30


@pytest.mark.parametrize(
    ("prefactor", "exponent", "kind", "size"),
    [
        (1, 1.5, "already", 1000),
        (25, 1.5, "measured", 2500),
        (500, 1.5, "extrapolated", 1e6),
        (1, 2.1, "never", math.inf),
    ],
)
def test_crossovers_of_exact_power_laws(prefactor, exponent, kind, size):
    samples = np.outer([0.9, 1, 1.1], prefactor * np.power(SIZES, exponent))
    crossover = crossover_of(growth_of(SIZES, samples, 0), 0)
    assert (crossover.kind, crossover.size.value) == (kind, pytest.approx(size, rel=0.002))
    if kind == "extrapolated":
        assert 0.8 * size < crossover.size.low < size < crossover.size.high < 1.22 * size


def test_heights_are_those_of_each_sample_s_own_clustering():
    result = qd.experiments.heights("ball:d=2,seed=3", sizes=[60, 480], runs=3)
    expected = [
        [qd.cluster(generated.ball(n, 2, seed).points, n_clusters=1).height for n in (60, 480)]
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


def test_the_paper_s_cases(cli, reference_data, tmp_path):
    lines = np.loadtxt(reference_data / "covertype_100k.csv.xz", delimiter=",", max_rows=120)
    np.save("cover.npy", lines)
    line = "heights --paper --sizes 60,120 --runs 2"
    cases = cli(line, "cover.npy", "--json", "--plot", "paper.pdf").json["cases"]
    assert [case["paper_d_eff"] for case in cases.values()] == [
        2,
        3,
        4,
        5,
        1.94,
        2.36,
        2.80,
        3.22,
        3.71,
    ]
    assert (tmp_path / "paper.pdf").read_bytes().startswith(b"%PDF")
    assert "Cover Type was left out" in cli(line).err


def test_scaling_prices_every_strategy_on_the_same_samples(cli):
    line = "scaling gaussians:k=2 --sizes 40,80 --runs 2 --pairs 3 --engine subspace"
    result = cli(line, "--json", "--plot", "scaling.png").json
    trends = result["strategies"]
    assert trends["all-pairs"]["distance_queries"]["samples"] == [[780, 3160]] * 2
    assert trends["nearest-first"]["crossover"]["kind"] == "already"
    assert trends["durr-hoyer"]["crossover"]["kind"] in ("extrapolated", "never")
    trees = qd.experiments.heights("gaussians:k=2", sizes=[40, 80], runs=2)
    assert result["paper_exponent"]["value"] == pytest.approx(1.5 + trees.height.exponent.value)
    assert "extrapolat" in cli(line).out


def test_minimum_finding_grows_as_its_law_says(cli):
    result = cli("scaling --minimum --sizes 64,1024 --trials 1000 --json --plot minimum.png").json
    exact = math.log(91.9222 / 19.5548) / math.log(16)
    assert result["calls_to_minimum"]["exponent"]["value"] == pytest.approx(exact, abs=0.045)
    assert result["cut_short"] == 0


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


def test_one_hot_columns_become_codes_by_their_numbers_in_the_file():
    points = np.array([[7.0, 0, 1, 0, 0, 1, 9], [8, 1, 0, 0, 1, 0, 9]])
    dataset = Dataset(points, np.arange(2), columns=tuple(range(1, 8)))
    assert preprocess.decoded(dataset, "2-3, 4-6").points.tolist() == [[7, 1, 2, 9], [8, 0, 1, 9]]
    for runs, message in [("2-4,5-7", "row 0 holds"), ("0-2", "must name"), ("2-3,3-6", "must")]:
        with pytest.raises(qd.InputError, match=message):
            preprocess.decoded(dataset, runs)
