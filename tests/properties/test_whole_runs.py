"""Three ways, one law: the specification's exact law, the simulators, and Qiskit's circuits."""

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from scipy import stats

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc import testing
from tests import specification

TRIALS = 1000
WAYS = ["statevector", "ticks", "subspace", "qiskit"]
# Short runs fail often, so that their answers have a law worth testing.
SCHEDULES = st.integers(3, 9) | st.sampled_from(["tuned", qd.FixedSchedule([1, 0, 2])])
SIZES = st.sampled_from([3, 5, 8])
unshrunk = settings(phases=[Phase.explicit, Phase.generate])


def check_whole_runs(algorithm, table, schedule, way):
    engine = {"ticks": "statevector", "qiskit": hw.QiskitEngine("aer")}.get(way, way)
    size = len(table)
    padded = 1 << (size - 1).bit_length() if way == "qiskit" else size
    if schedule == "tuned":
        schedule = qd.tuned_schedule(size, 0.3, padded_to=padded, algorithm=algorithm)
    terms = {"budget": schedule} if isinstance(schedule, int) else {"schedule": schedule}
    built_in = qd.search if algorithm == "search" else qd.find_minimum
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QSIM_DPC_TICKS", str(int(way == "ticks")))
        result = built_in(table, engine=engine, trials=TRIALS, seed=0, **terms)
    specified = getattr(specification, algorithm)(schedule, real=size)
    law = testing.exact_law(specified, np.pad(table, (0, padded - size)))
    assert result.index.max() < size
    testing.assert_follows(result.index + 1, [law.answers.get(k, 0) for k in range(-1, size)])
    testing.assert_follows(result.queries, law.queries)
    if algorithm == "minimum" and "schedule" in terms:  # a price that rests on no shared code
        assert set(result.queries) == {1 + sum(2 * j + 1 for j in schedule.iterations)}


@pytest.mark.parametrize("way", WAYS)
@settings(unshrunk, max_examples=3)
@example(np.array([4.0, 2, 1, 3, 2]), qd.FixedSchedule([1, 0, 2]))
@given(testing.tables(min_size=5, max_size=5), SCHEDULES)
def test_minimum_finding_on_a_padded_size(way, table, schedule):
    check_whole_runs("minimum", table, schedule, way)


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
@settings(unshrunk, max_examples=12)
@given(SIZES.flatmap(lambda n: testing.tables(min_size=n, max_size=n)), SCHEDULES)
def test_minimum_finding(way, table, schedule):
    check_whole_runs("minimum", table, schedule, way)


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
@settings(unshrunk, max_examples=12)
@given(SIZES.flatmap(lambda n: testing.masks(min_size=n, max_size=n)), SCHEDULES)
def test_search(way, mask, schedule):
    check_whole_runs("search", mask, schedule, way)


@pytest.mark.slow
@settings(unshrunk, max_examples=5)
@example(abs(np.subtract.outer([0, 1, 1.6, 3], [0, 1, 1.6, 3])))
@given(testing.distance_matrices(min_size=4, max_size=4))
def test_a_decision_on_circuits_has_the_law_of_the_simulators(matrix):
    def outcomes(engine):
        oracle, parameters = (
            qd.DistanceOracle.from_matrix(matrix),
            qd.Parameters(cutoff=2, rho_min=0.01, delta_min=2.5),
        )
        run = qd.decide(oracle, 0, 3, parameters, budget=3, trials=TRIALS, seed=0, engine=engine)
        return 2 * run.queries + run.same_cluster

    both = np.stack([outcomes("statevector"), outcomes(hw.QiskitEngine("aer"))])
    values, counts = np.unique(both, return_counts=True)
    pooled = np.where(np.isin(both, values[counts >= 20]), both, -1)
    table = [[np.sum(row == value) for value in np.unique(pooled)] for row in pooled]
    assert stats.chi2_contingency(table).pvalue > 1e-6
