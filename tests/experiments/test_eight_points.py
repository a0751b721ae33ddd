import pytest
from matplotlib.figure import Figure

import qsim_dpc_hardware as hw
from qsim_dpc import experiments

# The mean of the experiment's Markov chain, by the number of denser points.
EXACT = dict(enumerate([1.082, 1.404, 1.713, 2.007, 2.200, 2.243, 2.235], 1))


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
        assert p.ideal.with_checks.value == 2 * p.ideal.paper.value
    assert len(result.plot(Figure().subplots()).patches) == 2 * 3 * 7
