"""The strategies that use geometry, against the clustering and against planted falsehoods."""

import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import qsim_dpc as qd
from qsim_dpc import testing
from qsim_dpc.clustering import metrics
from qsim_dpc.decision import lookups
from qsim_dpc.decision.choice import choice_for
from qsim_dpc.decision.geometry.betting import Bookmaker
from qsim_dpc.decision.geometry.bounds import Pivots
from qsim_dpc.decision.geometry.prediction import predict
from qsim_dpc.decision.inquiry import Inquiry
from qsim_dpc.decision.problem import OneTrial, Problem
from qsim_dpc.quantum.shares import Shares
from tests.reference import five_sigma, same_cluster, spied

NEW = ["trilateration", "pivots", "quantum-verify"]
SIZE = 300
BLOBS = np.random.default_rng(0).normal(size=(SIZE, 3)) + 4 * (np.arange(SIZE) % 2)[:, None]
FULL = qd.cluster(BLOBS, n_clusters=2, cutoff=1)
RUN = {"seed": 0, "engine": "subspace"}


def matrix_of(points, dtype=float):
    return qd.DistanceOracle.from_matrix(cdist(points, points).astype(dtype))


def problem_of(data, parameters):
    return Problem(
        choice_for(data, parameters, {}).densities,
        parameters,
        "tight",
        0.01,
        qd.Subspace(),
        0,
        "random",
    )


def with_outlier(distance):
    return qd.DistanceOracle(np.vstack([[distance, 0, 0], BLOBS[1:]]))


ANGLES = np.arange(60) * math.pi / 30
RING = np.stack([np.cos(ANGLES), np.sin(ANGLES)], axis=1)
AWKWARD = {
    "duplicates": (qd.DistanceOracle(np.tile(BLOBS[:100], (2, 1))), {}),
    "rings": (qd.DistanceOracle(np.vstack([3 * RING, 5 * RING])), {"delta_min": 0.6}),
    "grid": (
        qd.DistanceOracle(np.indices((12, 9)).reshape(2, -1).T),
        {"delta_min": 1, "rho_min": 1},
    ),
    "grid, step": (
        qd.DistanceOracle(np.indices((9, 9)).reshape(2, -1).T),
        {"kernel": "step", "cutoff": 2},
    ),
    "step": (qd.DistanceOracle(BLOBS), {"kernel": "step"}),
    "32 bits": (matrix_of(BLOBS, np.float32), {}),
    "six digits": (
        qd.DistanceOracle.from_matrix(np.char.mod("%.6g", cdist(BLOBS, BLOBS)).astype(float)),
        {},
    ),
    "noise": (qd.DistanceOracle(BLOBS), {"followers": "noise", "delta_min": 0.6}),
    "cosine": (qd.DistanceOracle(BLOBS - 1, metric="cosine"), {"cutoff": 0.05, "delta_min": 0.1}),
    "correlation": (
        qd.DistanceOracle(BLOBS, metric="correlation"),
        {"cutoff": 0.05, "delta_min": 0.1},
    ),
    "underflow": (qd.DistanceOracle([[0], [1e-200], [1e-100]], metric="cityblock"), {"rho_min": 1}),
    "one point": (qd.DistanceOracle([[1.0]]), {"rho_min": -1}),
    "all equal": (qd.DistanceOracle(np.ones((5, 2))), {}),
    **{f"outlier at {far:g}": (with_outlier(far), {}) for far in (999_999, 1e12, 1e100)},
}


@pytest.mark.parametrize("strategy", NEW)
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_sets_get_the_links_of_the_clustering(name, strategy):
    data, rules = AWKWARD[name]
    parameters = qd.Parameters(**{"cutoff": 1, "rho_min": 3, "delta_min": 1.5} | rules)
    full = qd.cluster(data, **vars(parameters))
    for i, j in np.random.default_rng(0).integers(data.size, size=(4, 2)) * [[0, 1], *[[1, 1]] * 3]:
        decision = qd.decide(data, i, j, parameters, strategy=strategy, eps=1e-4, **RUN)
        assert decision.same_cluster == same_cluster(full.labels, i, j)
        for chain in decision.chains:
            assert chain[1:] == full.nearest_higher[chain[:-1]].tolist()
        if "outlier" in name and strategy != "pivots":
            assert decision.ledger.pairs < 7 * SIZE


@given(
    st.integers(1, 20), st.integers(0, 99), st.floats(-3, 3), st.sampled_from([float, np.float32])
)
def test_predicted_bounds_hold_every_distance(dimension, seed, thinnest, dtype):
    scales = np.logspace(0, thinnest, dimension)
    data = matrix_of(np.random.default_rng(seed).normal(size=(60, dimension)) * scales, dtype)
    inquiry = Inquiry(problem_of(data, FULL.parameters), 0)
    prediction = predict(inquiry, "", 0, 60)
    assert sum(map(inquiry.knows, range(60))) <= dimension + 1
    for point in range(60):
        prediction.check(point, np.arange(60), inquiry.row(point))


@pytest.mark.parametrize("strategy", NEW)
def test_the_other_calls(strategy):
    points, run = [0, 1, 2, 7, 8], {"strategy": strategy} | RUN
    subset = qd.cluster_subset(BLOBS, points, FULL.parameters, **run)
    assert subset.labels.tolist() == FULL.labels[points].tolist()
    assert subset.used_closed_form == (strategy == "quantum-verify")
    step = qd.nearest_higher(BLOBS, 7, FULL.parameters, **run)
    assert (step.index, step.delta) == (FULL.nearest_higher[7], FULL.delta[7])
    root = qd.find_root(BLOBS, [4, 4, 4], FULL.parameters, **run).root
    assert root == FULL.roots[FULL.labels[1]]


def test_pivots_compares_far_clusters_whose_guessed_deficits_all_but_vanish(cli):
    command = "subset gaussians:n=2000,d=5 3 13 4 14 --strategy pivots --seed 0"
    assert "the answer matches" in cli(command).out


@pytest.mark.parametrize("strategy", NEW[:2])
def test_a_classical_ledger_is_the_pairs_really_called(strategy):
    called = []
    data = qd.DistanceOracle.from_function(BLOBS, lambda a, b: called.append(1) or math.dist(a, b))
    decision = qd.decide(data, 0, 2, FULL.parameters, strategy=strategy, seed=0)
    assert (decision.same_cluster, decision.distance_queries) == (True, len(called))
    assert len(decision.taken_on_trust) == 1
    assert strategy == "pivots" or len(called) == 4 * SIZE - 10


@functools.cache
def planted(count):
    """One short distance leads from the lesser root to the other, which joins the clusters."""
    matrix, random = cdist(BLOBS, BLOBS), np.random.default_rng(count)
    inquiry = Inquiry(problem_of(BLOBS, FULL.parameters), 0)
    predict(inquiry, "", 0, 16)
    unread = [point for point in range(SIZE) if not inquiry.knows(point)]
    for a, b in (random.choice(unread, 2, replace=False) for _ in range(count - 1)):
        matrix[a, b] = matrix[b, a] = matrix[a, b] * random.uniform(0.99, 1.01)
    high, low = FULL.roots
    matrix[low, high] = matrix[high, low] = 0.9 * FULL.parameters.delta_min
    data = qd.DistanceOracle.from_matrix(matrix)
    assert same_cluster(qd.cluster(data, **vars(FULL.parameters)).labels, 0, 1)
    return data


@pytest.mark.parametrize("count", [1, 5, pytest.param(500, marks=pytest.mark.slow)])
def test_false_distances_mislead_trilateration_and_not_quantum_verify(count):
    decide = functools.partial(qd.decide, planted(count), 0, 1, FULL.parameters, **RUN)
    assert not decide(strategy="trilateration").same_cluster
    checked = decide(strategy="quantum-verify", eps=0.01, trials=12)
    assert np.mean(~checked.same_cluster) <= 0.01 + five_sigma(0.01, 12)
    assert ("neighbour searches" in checked.parts) == (count == 500)


@pytest.mark.slow
def test_quantum_verify_really_errs_within_eps():
    run = {"strategy": "quantum-verify", "eps": 0.5, "trials": 100} | RUN
    assert 0 < np.mean(~qd.decide(planted(1), 0, 1, FULL.parameters, **run).same_cluster) <= 0.5


@pytest.mark.slow
def test_the_searches_and_the_hand_over_share_eps(monkeypatch):
    takes, searches = (
        spied(monkeypatch, Shares, "take"),
        spied(monkeypatch, lookups, "search_outside"),
    )
    qd.decide(planted(500), 0, 1, FULL.parameters, strategy="quantum-verify", eps=0.01, **RUN)
    used = [call.arguments[-1] for call in searches]
    assert used == pytest.approx([0.009, *(0.001 / (s * (s - 1)) for s in range(2, len(used) + 1))])
    later = takes[len(used) :]
    weight, left = sum(call.arguments[1] for call in later), 0.01 - sum(used)
    assert sum(call.result for call in later) == pytest.approx(
        left * weight / (weight + 7000 * SIZE**0.5)
    )


def test_the_first_search_has_nine_tenths_of_eps(monkeypatch):
    searches = spied(monkeypatch, lookups, "search_outside")
    decision = qd.decide(planted(1), 0, 1, FULL.parameters, strategy="quantum-verify", **RUN)
    assert [call.arguments[-1] for call in searches] == pytest.approx([0.009, 0.0005])
    assert decision.ledger.lookups == 2 * sum(call.result[1].iterations for call in searches)


def test_the_closed_form_of_the_search_is_that_of_the_statevector():
    data, rows = qd.DistanceOracle(BLOBS[:10]), [2, 5, 7]
    high = cdist(BLOBS[:10], BLOBS[:10]) + 1e-9
    high[[2, 7, 7], [3, 0, 9]] = 0
    trial = OneTrial(problem_of(data, FULL.parameters), 0)
    drawn = [
        lookups.search_outside(trial, rows, lambda k: (0 * high[k], high[k]), 0.6)
        for _ in range(3000)
    ]
    marked = (high[rows] == 0).ravel()
    engine = qd.fixed_point_search(marked, eps=0.6, trials=20_000, seed=0)
    assert drawn[0][1] == qd.Ledger(engine.ledger.iterations[0], checks=1)
    hit = engine.found.mean()
    expected = np.where(marked, hit / 3, (1 - hit) / 27)
    assert 0.1 < hit < 0.99
    testing.assert_follows(
        [10 * rows.index(point) + other for (point, other), _ in drawn], expected
    )


def test_the_comparisons_of_pivots_stay_within_their_shares(monkeypatch):
    log = spied(monkeypatch, Shares, "take")
    spied(monkeypatch, Bookmaker, "sign", log)
    qd.decide(BLOBS, 0, 1, FULL.parameters, strategy="pivots", seed=0)
    starts = [k for k, call in enumerate(log) if call.name == "take"]
    weight = sum(log[k].arguments[1] for k in starts)
    assert sum(log[k].result for k in starts) == pytest.approx(0.01 * weight / (weight + 30))
    assert len(log) > 2 * len(starts)
    for start, end in itertools.pairwise([*starts, len(log)]):
        drops, accepts = {}, 0
        for _, (_, box, _, (drop, accept)), _ in log[start + 1 : end]:
            drops[box.point], accepts = drops.get(box.point, 0) + drop, accepts + accept
        assert max(drops.values(), default=0) + accepts <= log[start].result * (1 + 1e-9)


@pytest.mark.slow
def test_a_bet_gives_the_wrong_sign_within_its_allowance_however_bad_the_guess():
    problem, signs = problem_of(BLOBS, FULL.parameters), []
    for trial in range(400):
        pivots = Pivots(inquiry := Inquiry(problem, trial), "")
        pivots.add(0)
        box = pivots.box(2)
        box.guess[:] = box.low
        truth = FULL.density[2] * 0.999
        signs.append(Bookmaker(pivots, inquiry.random).sign(box, truth, (0.7, 0.7)))
    assert 0 < np.mean(np.equal(signs, -1)) <= 0.7


@pytest.mark.parametrize("metric", [m for m in metrics.NAMES if metrics.geometry_of(m).kind])
def test_each_metric_satisfies_what_it_declares(metric):
    points = np.random.default_rng(0).random((25, 2 if "haversine" in metric else 6))
    points = np.where(points > 0.3, points, 0) + np.eye(1, points.shape[1])
    points *= {"haversine": 40, "haversine-radians": 0.7}.get(metric, 1)
    parameters = qd.Parameters(cutoff=1, rho_min=0, delta_min=0, metric=metric)
    source, (kind, is_squared) = (
        choice_for(points, parameters, {}).densities.source,
        metrics.geometry_of(metric),
    )
    lengths = np.array([source.row(k) for k in range(25)]) ** (0.5 if is_squared else 1)
    assert (lengths[:, None] <= lengths[:, :, None] + lengths[None] + 1e-7).all()
    gram = (lengths[0, :, None] ** 2 + lengths[0] ** 2 - lengths**2) / 2
    assert kind == "metric" or np.linalg.eigvalsh(gram).min() > -1e-9


@pytest.mark.parametrize(
    ("strategy", "data", "kernel", "cause"),
    [
        (
            "trilateration",
            qd.DistanceOracle(BLOBS, metric="manhattan"),
            "gaussian",
            "assumes Euclid",
        ),
        (
            "pivots",
            qd.DistanceOracle.from_matrix(cdist(BLOBS, BLOBS) ** 2),
            "step",
            "triangle ineq",
        ),
        *((name, BLOBS, lambda d, c: np.minimum(d / 9, 1), "kernel that falls") for name in NEW),
        ("pivots", BLOBS, lambda d, c: 1 / d, "finite at 0"),
        ("quantum-verify", BLOBS, lambda d, c: 9 / (1 + d), "quantum-verify needs a kernel with"),
    ],
)
def test_a_read_that_contradicts_the_assumption_stops_it(strategy, data, kernel, cause):
    parameters = qd.Parameters(cutoff=1, rho_min=3, delta_min=4, kernel=kernel)
    with pytest.raises(qd.InputError, match=cause):
        qd.decide(data, 0, 1, parameters, strategy=strategy)


@pytest.mark.parametrize("strategy", NEW)
def test_a_falling_kernel_of_ones_own_is_taken_on_trust(strategy):
    full = qd.cluster(BLOBS, n_clusters=2, kernel=lambda d, c: 1 / (1 + (d / c) ** 4))
    decision = qd.decide(BLOBS, 0, 2, full.parameters, strategy=strategy, **RUN)
    assert (decision.same_cluster, decision.taken_on_trust) == (
        True,
        ("the kernel falls with the distance",),
    )


def test_quantum_verify_refuses_noise_before_any_work(cli):
    assert (
        "quantum-verify assumes ideal"
        in cli("decide no 0 1 --strategy quantum-verify --fidelity .9").err
    )


@pytest.mark.slow
def test_where_no_few_coordinates_fit_it_costs_at_most_17_rows_more():
    points = np.random.default_rng(0).normal(size=(SIZE, 40)) + 2 * (np.arange(SIZE) % 2)[:, None]
    parameters = qd.cluster(points, n_clusters=2).parameters
    names = ["quantum-verify", "quantum-sign"]
    scores = qd.experiments.compare(
        points, parameters, strategies=names, pairs=10, **RUN
    ).strategies
    verify, sign = (scores[name].mean_distance_queries for name in names)
    assert sign < verify <= sign + 17 * SIZE


def test_verdicts_by_assumption(cli, tmp_path):
    np.save(path := tmp_path / "matrix.npy", cdist(BLOBS, BLOBS))
    line = (
        f"compare {path} --clusters 2 --cutoff 1 --pairs 3 --seed 0 --engine subspace --strategies"
    )
    result = cli(line, "nearest-first,quantum-verify,trilateration", "--json").json
    assert (result["winner"], result["winner_with_geometry"]) == ("quantum-verify", "trilateration")
    assert (
        result["ratios"]["trilateration"]["value"] < 1 < result["ratios"]["nearest-first"]["value"]
    )
    text = cli(line, "trilateration", "--plot", tmp_path / "costs.png").out
    assert "none: every strategy that was run assumes" in text
    assert "by trilateration, that the distances are Euclidean" in text
    text = cli(f"decide {path} 0 2 --clusters 2 --strategy pivots").out
    assert "that the triangle inequality holds" in text
