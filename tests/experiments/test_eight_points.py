import numpy as np
import pytest
from matplotlib.figure import Figure

import qsim_dpc_hardware as hw
from qsim_dpc import experiments

# The mean of the experiment's Markov chain, by the number of denser points.
EXACT = dict(enumerate([1.082, 1.404, 1.713, 2.007, 2.200, 2.243, 2.235], 1))


def chain(denser, step, draw):
    """The mean cost from a free first draw. A state counts the entries below the threshold."""
    drawn = np.bincount(np.minimum(np.arange(8), denser)) / 8
    moves, costs = np.zeros((denser + 1, denser + 1)), np.zeros(denser + 1)
    for below in range(1, denser + 1):
        hit = np.sin(3 * np.arcsin(np.sqrt(below / 8))) ** 2
        moves[below] = (1 - hit) * drawn + hit / below * (np.arange(denser + 1) < below)
        costs[below] = step + (1 - hit) * draw
    return drawn @ np.linalg.solve(np.eye(denser + 1) - moves, costs)


@pytest.mark.slow
def test_the_means_are_the_exact_ones():
    result = experiments.toy(engine=hw.QiskitEngine("aer"), seed=0)
    assert sorted(p.denser for p in result.points) == list(EXACT)
    for p in result.points:
        for cost, mean in (
            (p.classical, 3.5),
            (p.ideal, EXACT[p.denser]),
            (p.backend, EXACT[p.denser]),
        ):
            standard_error = (cost.paper.high - cost.paper.value) / 1.96
            assert cost.paper.value == pytest.approx(mean, abs=5 * standard_error)
        charged = p.ideal.with_checks
        standard_error = (charged.high - charged.value) / 1.96
        assert charged.value == pytest.approx(chain(p.denser, 2, 1), abs=5 * standard_error)
        assert chain(p.denser, 1, 0) == pytest.approx(EXACT[p.denser], abs=1e-3)
    assert len(result.plot(Figure().subplots()).patches) == 2 * 3 * 7
