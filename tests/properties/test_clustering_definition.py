"""Clustering and the walk against a slow, obvious version."""

import itertools
import math
from dataclasses import replace

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import qsim_dpc as qd
from qsim_dpc import testing
from tests.reference import assert_clusters_by_definition, same_cluster, slow_clustering

parameters = st.builds(
    qd.Parameters,
    cutoff=st.sampled_from([0.5, 1.0, 2.0, 3.0]),
    rho_min=st.sampled_from([-1.0, 0.0, 0.5, 1.0, 2.0]),
    delta_min=st.sampled_from([0.0, 0.5, 1.0, 2.0, 4.0]),
    kernel=st.sampled_from(["gaussian", "step"]),
    followers=st.sampled_from(["inherit", "noise"]),
)
grid_points = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1, max_size=14)


def has_a_root(matrix, p):
    return max(slow_clustering(matrix.tolist(), p).density) > p.rho_min + 1e-9


@settings(max_examples=200)
@given(testing.distance_matrices(), parameters)
def test_a_matrix_and_a_function(matrix, p):
    assume(has_a_root(matrix, p))
    by_function = qd.DistanceOracle.from_function(range(len(matrix)), lambda a, b: matrix[a, b])
    for oracle in (qd.DistanceOracle.from_matrix(matrix), by_function):
        assert_clusters_by_definition(qd.cluster(oracle, **vars(p)), matrix)


@settings(max_examples=200)
@given(grid_points, parameters)
def test_points_with_ties_and_duplicates(points, p):
    matrix = cdist(points, points)
    assume(has_a_root(matrix, p))
    assert_clusters_by_definition(qd.cluster(points, **vars(p)), matrix)


@settings(max_examples=12)
@given(
    st.integers(0, 99), st.sampled_from([None, 0, 1]), st.sampled_from([0, 1e4, 1e9]), parameters
)
def test_enough_points_for_tiles(seed, decimals, gap, p):
    """Rounding makes ties, and a gap between two halves makes the matrix product cancel."""
    points = np.random.default_rng(seed).normal(0, 4, (520, 2))
    points = points if decimals is None else points.round(decimals)
    points[::2] += gap
    matrix = cdist(points, points)
    assume(has_a_root(matrix, p))
    assert_clusters_by_definition(qd.cluster(points, **vars(p)), matrix)


@settings(max_examples=200)
@given(testing.distance_matrices(), st.integers(1, 6), st.sampled_from(["gaussian", "step"]))
def test_a_number_of_clusters_is_met_or_the_error_names_counts_that_are(matrix, count, kernel):
    assume(count <= len(matrix))
    oracle = qd.DistanceOracle.from_matrix(matrix)
    try:
        counts = [count]
        qd.cluster(oracle, n_clusters=count, kernel=kernel)
    except qd.InputError as error:
        counts = [int(word) for word in str(error).split("possible")[1].split() if word.isdigit()]
    assert counts
    for each in counts:
        assert len(qd.cluster(oracle, n_clusters=each, kernel=kernel).roots) == each


class Scan:
    """A user's own strategy, which asks for every density."""

    name, exact = "scan", True

    def nearest_higher(self, point, inquiries):
        return [self.step(point, inquiry) for inquiry in inquiries]

    def step(self, point, inquiry):
        own = (inquiry.density(point), -point)
        row = enumerate(inquiry.row(point))
        denser = [(d, j) for j, d in row if (inquiry.density(j), -j) > own]
        return min(denser, default=(math.inf, -1))[::-1]


def ring(size):
    """All its densities are equal, so that rounding alone orders them."""
    angles = np.arange(size) * 2 * np.pi / size
    return 2 * np.stack([np.cos(angles), np.sin(angles)], axis=1)


@settings(max_examples=250)
@given(
    testing.distance_matrices(max_size=8)
    | (grid_points | st.integers(3, 12).map(ring)).map(lambda x: ("points", x)),
    parameters,
    st.sampled_from(["nearest-first", "all-pairs", Scan()]),
)
def test_an_exact_walk_answers_as_full_clustering_does(data, p, strategy):
    is_matrix = isinstance(data, np.ndarray)
    matrix = data if is_matrix else cdist(data[1], data[1])

    def fresh():
        return qd.DistanceOracle.from_matrix(data) if is_matrix else qd.DistanceOracle(data[1])

    density = qd.cluster(fresh(), n_clusters=1, cutoff=p.cutoff, kernel=p.kernel).density
    labels = slow_clustering(matrix.tolist(), p, density.tolist()).labels
    oracle = fresh()
    for i, j in itertools.combinations_with_replacement(range(len(matrix)), 2):
        decision = qd.decide(oracle, j, i, p, strategy=strategy)
        assert decision.same_cluster == same_cluster(labels, i, j)


@settings(max_examples=250)
@given(testing.distance_matrices(max_size=9), parameters, st.data())
def test_a_subset_is_grouped_as_full_clustering_does(matrix, p, data):
    oracle = qd.DistanceOracle.from_matrix(matrix)
    points = data.draw(st.lists(st.integers(0, len(matrix) - 1), min_size=1, max_size=6))
    density = qd.cluster(oracle, n_clusters=1, cutoff=p.cutoff, kernel=p.kernel).density
    labels = [slow_clustering(matrix.tolist(), p, density.tolist()).labels[i] for i in points]
    present = sorted(set(labels) - {-1})
    found = qd.cluster_subset(oracle, points, p, strategy="nearest-first")
    assert found.labels.tolist() == [present.index(k) if k >= 0 else -1 for k in labels]


@settings(max_examples=250)
@given(grid_points, st.tuples(st.integers(-2, 8), st.integers(-2, 8)), parameters)
def test_a_new_point_follows_the_rule(points, new, p):
    p = replace(p, kernel="step")  # whose densities have no rounding
    assume(has_a_root(cdist(points, points), p))
    full, row = qd.cluster(points, **vars(p)), cdist([new], points)[0]
    density = sum(distance < p.cutoff for distance in sorted(row)[1:])
    near = sorted((distance, j) for j, distance in enumerate(row) if distance <= p.delta_min)
    choices = [j for _, j in near if full.density[j] >= density] + [j for _, j in near]
    label = full.labels[choices[0]] if choices else -1
    assigned = qd.assign(points, new, full)
    assert (assigned.label, assigned.density) == (label, density)
    root = qd.find_root(points, new, p, strategy="nearest-first").root
    assert root == (full.roots[label] if label >= 0 else -1)
