import math

import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc.experiments.decision_scaling import _below_all_pairs, _quantum_wins
from qsim_dpc.experiments.power_laws import growth_of

SIZES = [1000, 2000, 4000, 8000]


@pytest.fixture(autouse=True)
def _default_store_is_temporary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
    crossover = _below_all_pairs(growth_of(SIZES, samples))
    assert (crossover.kind, crossover.size.value) == (kind, pytest.approx(size, rel=0.002))
    if kind == "extrapolated":
        assert 0.55 * size < crossover.size.low < size < crossover.size.high < 1.8 * size


def test_quantum_wins_from_where_its_best_strategy_passes_the_best_classical_one():
    laws = {"all-pairs": (0.5, 2), "sampling": (100, 1), "durr-hoyer": (900, 1.5)}
    laws["quantum-sign"] = (100 * 3000**0.25, 0.75)
    costs = {
        name: growth_of(SIZES, np.outer([0.9, 1.1], factor * np.power(SIZES, float(power))))
        for name, (factor, power) in laws.items()
    }
    wins = _quantum_wins(costs)
    assert (wins.kind, *vars(wins.size).values()) == ("measured", *[pytest.approx(3000)] * 3)
    del costs["quantum-sign"]
    assert _quantum_wins(costs).kind == "never"
    del costs["durr-hoyer"]
    assert _quantum_wins(costs) is None


@pytest.mark.slow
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
