"""What `cluster` and the calls beside it choose when they are told nothing."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

import qsim_dpc as qd
from qsim_dpc import testing
from tests.reference import rand_index

NINE = [0, 1, 2, 10, 11, 12.5, 30, 31, 33]
ALL_FOUR = ("cutoff", "n_clusters", "rho_min", "delta_min")


def cutoff_of(data, **keywords):
    return qd.cluster(data, n_clusters=1, **keywords).parameters.cutoff


def neighbourhood_radius(matrix):
    return np.quantile(np.sort(matrix)[:, round(len(matrix) ** 0.5 / 2)], 0.75)


@pytest.mark.parametrize(("share", "entry"), [("2%", 398), (" 0.5 %", 100), ("100%", -1)])
def test_a_cutoff_as_a_share_of_the_pairs(share, entry):
    points = np.random.default_rng(0).random((200, 2))
    assert cutoff_of(points, cutoff=share) == pytest.approx(np.sort(pdist(points))[entry], 1e-15)


@pytest.mark.parametrize("cutoff", ["0%", "101%", "-2%", "2", "two%", "%", "nan%"])
def test_a_bad_share(cutoff):
    with pytest.raises(qd.InputError, match="share of the pairs such as 2%"):
        qd.cluster(NINE, cutoff=cutoff)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "cosine", "chebyshev"])
def test_the_default_cutoff_gives_a_small_set_its_neighbours(metric):
    points = np.random.default_rng(0).normal(size=(200, 3))
    matrix = cdist(points, points, metric)
    expected = neighbourhood_radius(matrix)
    assert expected > cutoff_of(points, metric=metric, cutoff="2%")
    assert cutoff_of(points, metric=metric) == pytest.approx(expected, 1e-9)
    assert cutoff_of(qd.DistanceOracle.from_matrix(matrix)) == pytest.approx(expected, 1e-9)


def test_the_default_cutoff_is_never_below_the_two_percent_one():
    points = np.random.default_rng(0).random((1500, 2))
    assert cutoff_of(points) == cutoff_of(points, cutoff="2%")
    assert cutoff_of(points) > neighbourhood_radius(cdist(points, points))


@pytest.mark.slow
def test_above_5000_points_a_sample_stands_in_and_no_square_array_is_made():
    points = np.random.default_rng(0).normal(size=(6000, 2))
    points[:3000] = points[:3000] / 100 + 50  # so tight that it holds the closest 2% of the pairs
    tracemalloc.start()
    cutoff = cutoff_of(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cutoff == pytest.approx(neighbourhood_radius(cdist(points, points)), 0.1)
    assert peak < 8 * 6000**2 / 3


def blobs(centres, sizes, spreads, random):
    labels = np.repeat(range(len(centres)), sizes)
    noise = random.normal(size=(len(labels), centres.shape[1]))
    return centres[labels] + np.broadcast_to(spreads, len(centres))[labels, None] * noise, labels


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", ["equal", "sizes", "spreads", "noise"])
def test_plainly_separate_blobs_are_recovered(kind, seed):
    random = np.random.default_rng(seed)
    for size, count, d in itertools.product([10, 30], [2, 3, 7, 12], [2, 5, 20]):
        cells = random.choice(16, count, replace=False)
        centres = np.pad(np.transpose(np.divmod(cells, 4)), [(0, 0), (0, d - 2)]) * 12 * d**0.5
        sizes = np.linspace(0.6 * size, 2 * size, count).astype(int) if kind == "sizes" else size
        spreads = np.linspace(0.35, 1, count) if kind == "spreads" else 1
        points, labels = blobs(centres, sizes, spreads, random)
        strays = len(points) // 8 if kind == "noise" else 0
        scattered = random.uniform(points.min(0) - 5, points.max(0) + 5, (strays, d))
        found = qd.cluster(np.vstack([points, scattered])).labels[: len(labels)]
        assert found.min() >= 0
        assert rand_index(labels, found) == 1, (size, count, d)


def test_the_guess_has_no_cap_of_50():
    centres = 30.0 * np.array(list(itertools.product(range(8), repeat=2)))
    points, labels = blobs(centres, 30, 1, np.random.default_rng(0))
    assert rand_index(labels, qd.cluster(points).labels) == 1


def test_a_loose_cluster_outranks_a_bump_on_a_dense_one():
    """The bump has ρδ ≈ 30·4, and the loose pair 1·60. Their √ρ·δ are 22 and 60."""
    points = np.r_[np.linspace(0, 0.1, 40), np.linspace(4, 4.1, 31), 64, 64.1]
    assert qd.cluster(points, n_clusters=2, cutoff=1).labels.tolist() == [0] * 71 + [1] * 2


@pytest.mark.parametrize(
    ("points", "groups"),
    [
        ([5], [0]),
        ([1, 1], [0, 0]),
        ([1, 1, 1], [0, 0, 0]),
        ([0, 1], [0, 1]),
        ([0, 1, 2], [0, 0, 0]),
        ([0, 1, 100], [0, 0, 1]),
        ([0, 0, 5], [0, 0, 1]),
        ([0, 1, 10, 11], [0, 0, 1, 1]),
        ([0, 0, 5, 5, 9, 9], [0, 0, 1, 1, 2, 2]),
        ([0, 0, 1, 1, 90, 90], [0, 0, 0, 0, 1, 1]),
        ([0, 1, 100, 101, 200, 201], [0, 0, 1, 1, 2, 2]),
        (np.add.outer(100 * np.arange(12), range(4)).ravel(), np.repeat(range(12), 4)),
        (range(20), [0] * 20),
        (NINE, [0, 0, 0, 1, 1, 1, 2, 2, 2]),
    ],
)
def test_few_points_and_duplicates(points, groups):
    labels = qd.cluster(points).labels
    assert labels.min() >= 0
    assert np.array_equal(np.equal.outer(labels, labels), np.equal.outer(groups, groups))


def test_the_copies_in_rounded_data_are_not_taken_for_clusters():
    points, labels = blobs(np.array([[0, 0], [20, 0]]), 250, 1, np.random.default_rng(0))
    assert rand_index(labels, qd.cluster(points.round()).labels) == 1


def test_a_set_that_is_listed_twice_is_not_a_cluster_for_each_point():
    points = np.random.default_rng(0).random((200, 2))
    assert qd.cluster(np.vstack([points, points])).n_clusters < 20


@settings(max_examples=200)
@given(testing.distance_matrices(), st.sampled_from(["gaussian", "step"]))
def test_ties_never_stop_a_guess(matrix, kernel):
    oracle = qd.DistanceOracle.from_matrix(matrix)
    guessed = qd.cluster(oracle, kernel=kernel)
    again = qd.cluster(oracle, kernel=kernel, n_clusters=guessed.n_clusters)
    assert again.parameters == guessed.parameters


def test_ties_never_stop_a_guess_that_serves_other_samples():
    points = np.repeat([0, 5, 9, 14], [60, 60, 60, 2])  # small samples miss the last
    result = qd.experiments.heights(points, sizes=[8, 16, 32], runs=2)
    assert {row.parameters["n_clusters"] for row in result.rows} == {4}
    with pytest.raises(qd.InputError, match="ties"):
        qd.experiments.heights(points, sizes=[8, 16, 32], runs=2, n_clusters=4)


def test_the_labelled_sets(reference_data):
    indices, left_out = [], []
    for path in (reference_data / "labelled").glob("*.npz"):
        with np.load(path) as data:
            labels = qd.cluster(data["points"]).labels
            alone = np.where(labels < 0, -1 - np.arange(len(labels)), labels)
            indices.append(rand_index(data["labels"], alone))
        left_out.append(np.mean(labels < 0))
    assert len(indices) == 32
    assert np.mean(indices) >= 0.465
    assert np.mean(left_out) <= 0.02


EXACT = {"strategy": "nearest-first"}
CALLS = {
    "cluster": lambda **k: qd.cluster(NINE, **k),
    "decide": lambda **k: qd.decide(NINE, 0, 4, **EXACT, **k),
    "cluster_subset": lambda **k: qd.cluster_subset(NINE, [0, 4], **EXACT, **k),
    "nearest_higher": lambda **k: qd.nearest_higher(NINE, 0, **EXACT, **k),
    "find_root": lambda **k: qd.find_root(NINE, 10.4, **EXACT, **k),
    "assign": lambda **k: qd.assign(NINE, 10.4, **k),
    "compare": lambda **k: qd.experiments.compare(NINE, pairs=2, strategies=["all-pairs"], **k),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("keywords", "from_data"),
    [
        ({}, ALL_FOUR),
        ({"n_clusters": 2, "cutoff": "30%"}, ("cutoff", "rho_min", "delta_min")),
        ({"cutoff": 2, "metric": "manhattan"}, ALL_FOUR[1:]),
        ({"cutoff": 2, "rho_min": 0, "delta_min": 4, "kernel": "step"}, ()),
    ],
)
def test_every_call_chooses_as_cluster_does_and_says_what_it_chose(name, keywords, from_data):
    result = CALLS[name](**keywords)
    assert result.parameters == qd.cluster(NINE, **keywords).parameters
    assert result.chosen_from_data == from_data
    if from_data:
        assert result.n_clusters == keywords.get("n_clusters", 3)


def test_choosing_changes_the_answer_and_is_not_charged():
    chosen = qd.decide(NINE, 0, 4, **EXACT)
    assert (chosen.same_cluster, CALLS["decide"](n_clusters=2).same_cluster) == (False, True)
    assert qd.decide(NINE, 0, 4, chosen.parameters, **EXACT).ledger == chosen.ledger
    assert qd.decide(NINE, 0, 4, qd.cluster(NINE), **EXACT).chosen_from_data == ALL_FOUR


def test_misplaced_arguments():
    with pytest.raises(qd.InputError, match="leave out n_clusters"):
        qd.decide(NINE, 0, 4, qd.cluster(NINE).parameters, n_clusters=2)
    with pytest.raises(qd.InputError, match="give n_clusters=k"):
        qd.decide(NINE, 0, 4, 3)
    with pytest.raises(qd.InputError, match="clustering is of 9 points, and the data have 6"):
        qd.decide(NINE[:6], 0, 4, qd.cluster(NINE))
    with pytest.raises(qd.InputError, match="point j"):  # before any distance is computed
        qd.decide(qd.DistanceOracle.from_function(NINE, pytest.fail), 0, 99)
    with pytest.raises(TypeError, match="'trails'"):
        qd.decide(NINE, 0, 4, trails=3)
