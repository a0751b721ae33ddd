"""The strategies that are not the paper's."""

import functools
import itertools

import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc.data import generated
from qsim_dpc.decision import inquiry, operations
from qsim_dpc.decision import rounds as decision_rounds
from qsim_dpc.decision.trials import WalkOptions, inquiring
from tests.reference import five_sigma, same_cluster

RANDOMISED = ["sampling", "quantum-nearest-first"]
POINTS = generated.gaussians(n=300, d=2, k=2).points
FULL = qd.cluster(POINTS, n_clusters=2, cutoff=1.5)


@pytest.mark.parametrize("strategy", ["all-pairs", "nearest-first", "sampling"])
@pytest.mark.parametrize("pair", [(0, 1), (0, 2), (5, 5), tuple(FULL.roots)])
def test_a_classical_ledger_is_the_number_of_calls_to_the_distance(strategy, pair):
    calls = []

    def distance(a, b):
        calls.append((a, b))
        return float(np.hypot(*(POINTS[a] - POINTS[b])))

    data = qd.DistanceOracle.from_function(range(300), distance)
    decision = qd.decide(data, *pair, FULL.parameters, strategy=strategy, seed=0)
    assert decision.same_cluster == same_cluster(FULL.labels, *pair)
    assert decision.distance_queries == decision.ledger.pairs == len(calls) == len(set(calls))


@pytest.mark.parametrize("engine", ["statevector", "subspace"])
def test_every_quantum_round_is_in_the_ledger(engine, monkeypatch):
    rounds, measure = [], decision_rounds.measure_within
    monkeypatch.setattr(
        decision_rounds, "measure_within", lambda *a: rounds.extend(map(len, a[2])) or measure(*a)
    )
    decision = qd.decide(
        POINTS, *FULL.roots, FULL.parameters, strategy=RANDOMISED[1], engine=engine, seed=0
    )
    assert (decision.ledger.iterations, decision.ledger.checks) == (sum(rounds), len(rounds))
    assert (decision.same_cluster, decision.engine) == (False, engine)
    assert max(rounds) > 15  # the proof


@pytest.mark.parametrize(
    "engine", [qd.Subspace, pytest.param(qd.Statevector, marks=pytest.mark.slow)]
)
def test_noise_is_uniform_over_the_window_that_is_searched(engine):
    sparsest, second, *_, densest = np.argsort(FULL.density).tolist()
    window, trials = np.array([sparsest, densest, second, point := int(FULL.roots[1])]), 1000
    options = WalkOptions(
        RANDOMISED[1], None, "tight", trials, 0, engine(fidelity=0.4), "random", None, {}
    )
    with inquiring(POINTS, FULL.parameters, options, "test") as opened:
        grover = np.full((1, 2), np.pi)  # which is certain to find one of four
        measured = operations.together(
            each.amplify_denser(point, window, grover) for each in opened
        )
    assert set(measured) == set(window)
    for index, chance in zip(window, [0.15, 0.55, 0.15, 0.15], strict=True):
        assert abs(measured.count(index) / trials - chance) < five_sigma(chance, trials)


def test_the_quantum_strategy_reads_a_window_that_is_cheaper_to_read():
    points = np.arange(40) ** 1.01
    parameters = qd.cluster(points, n_clusters=1, cutoff=5).parameters
    quantum, exact = (
        qd.nearest_higher(
            points, qd.cluster(points, **vars(parameters)).roots[0], parameters, strategy=name
        )
        for name in ("quantum-nearest-first", "nearest-first")
    )
    assert (quantum.ledger, quantum.engine) == (exact.ledger, None)


def test_the_quantum_strategy_on_circuits():
    hw = pytest.importorskip("qsim_dpc_hardware")
    root = FULL.roots[1]
    step = qd.nearest_higher(
        POINTS,
        root,
        FULL.parameters,
        strategy=RANDOMISED[1],
        eps=0.3,
        engine=hw.QiskitEngine("aer"),
        seed=0,
    )
    assert (step.index, step.engine, step.ledger.iterations > 5) == (-1, "aer", True)


@pytest.mark.parametrize("strategy", RANDOMISED)
def test_trials_replay_and_a_number_of_calls_is_refused(strategy):
    run = functools.partial(qd.decide, POINTS, 0, 1, FULL.parameters, strategy=strategy, seed=3)
    costs = run(trials=6).distance_queries
    assert len(set(costs)) > 1
    assert run(trials=range(4, 6)).distance_queries.tolist() == costs[4:].tolist()
    with pytest.raises(qd.InputError, match="takes an eps"):
        run(budget=100)


def test_sampling_reads_whole_rows_under_a_kernel_with_no_known_bound():
    parameters = qd.cluster(POINTS, n_clusters=2, kernel=lambda d, c: 9 / (1 + d / c)).parameters
    ledgers = [
        qd.decide(POINTS, 0, 1, parameters, strategy=s).ledger
        for s in ("sampling", "nearest-first")
    ]
    assert ledgers[0] == ledgers[1]


def barely_denser_at_the_far_edge(size=160):
    """Point 1, and within reach of it everything. Only the farthest, point 0, is denser, by a tie.

    The two draw their density from different points, so that a bet on point 0 is a fair one.
    """
    matrix = np.full((size, size), 3.0)
    matrix[0, 2:42] = matrix[1, 42:82] = 0.5
    matrix[0, 1] = 4
    matrix = np.triu(matrix, 1)
    parameters = qd.Parameters(cutoff=1, rho_min=20, delta_min=4, kernel="step")
    return qd.DistanceOracle.from_matrix(matrix + matrix.T), parameters, 1, 0


def nearly_equal_densities(size=72):
    """A ring that is slightly squeezed at two opposite places, one more than the other."""
    angles = np.arange(size) * 2 * np.pi / size
    angles -= 1e-3 * np.sin(2 * angles) + 1e-5 * np.sin(angles)
    data = qd.DistanceOracle(np.stack([np.cos(angles), np.sin(angles)], axis=1))
    return data, qd.Parameters(cutoff=0.3, rho_min=1, delta_min=2.1), 0, size // 2


def one_long_chain(links=5, decoys=60):
    """Each link's nearest-higher is the next, and is behind all the less dense points."""
    matrix = np.full((links + decoys, links + decoys), 3.0)
    for link in range(links):
        matrix[link, links + 20 * (link % 3) :][: 12 + link] = 0.5
        matrix[link, link + 1 : links] = 3.5 + 0.01 * np.arange(links - link - 1)
    matrix = np.triu(matrix, 1)
    parameters = qd.Parameters(cutoff=1, rho_min=8, delta_min=4, kernel="step")
    return qd.DistanceOracle.from_matrix(matrix + matrix.T), parameters, 0, links - 1


@pytest.mark.slow
@pytest.mark.parametrize("strategy", [*RANDOMISED, "durr-hoyer"])
@pytest.mark.parametrize(
    "hostile", [barely_denser_at_the_far_edge, nearly_equal_densities, one_long_chain]
)
def test_errors_on_hostile_data_stay_within_eps(hostile, strategy):
    data, parameters, i, j = hostile()
    assert same_cluster(qd.cluster(data, **vars(parameters)).labels, i, j)
    decision = qd.decide(data, i, j, parameters, strategy=strategy, eps=0.1, trials=2000, seed=0)
    assert np.mean(~decision.same_cluster) <= 0.1


def test_an_inquiry_charges_each_new_pair_once():
    with inquiring(
        POINTS,
        FULL.parameters,
        WalkOptions("sampling", None, "tight", None, 0, "subspace", "random", None, {}),
        "test",
    ) as opened:
        problem = opened.problem
        asked = inquiry.Inquiry(problem, 0)
    blocks = [([1, 2, 3], [3, 4, 1]), ([4, 9], [1, 1, 7])]
    for block in blocks:
        asked.distances(*block)
    asked.row(9)
    pairs = {
        frozenset(p) for block in [*blocks, ([9], range(300))] for p in itertools.product(*block)
    }
    assert asked.ledger.pairs == sum(len(pair) == 2 for pair in pairs)
    with pytest.raises(qd.InputError, match="from 0 to 299"):
        asked.distances([-1], [0])
