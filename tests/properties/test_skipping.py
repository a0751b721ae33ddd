"""Skipping far tiles, and searching the tree, against the plain pass over all pairs."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import qsim_dpc as qd
from qsim_dpc.clustering import neighbours, tiles
from qsim_dpc.clustering.distance_oracle import densities_of

pytestmark = pytest.mark.own_device
SIZE = 1100


def blobs(random):
    return random.normal(size=(SIZE, 2)) + 9 * random.integers(1, 4, (SIZE, 2))


def ring(random, size=SIZE):
    angles = 2 * np.pi * random.permutation(size) / size
    return 30 * np.column_stack([np.cos(angles), np.sin(angles)])


def with_outliers(random):
    far = random.normal(size=(40, 2)) * np.geomspace(10, 1e7, 40)[:, None]
    return random.permutation(np.vstack([blobs(random)[40:], far]))


SHAPES = {
    "blobs": blobs,
    "ties": lambda random: blobs(random).round(1),
    "duplicates": lambda random: blobs(random)[random.integers(0, 90, SIZE)],
    "lattice": lambda random: 1.0 + random.permutation(np.argwhere(np.ones((20, 55)))),
    "ring": ring,
    "ring and blobs": lambda random: np.vstack([ring(random, 100) - 50, blobs(random)[100:]]),
    "mirrored": lambda random: np.vstack([half := blobs(random)[::2], -half]),
    "outliers": with_outliers,
    "sparse": lambda random: 300 * random.random((SIZE, 2)),
}


def skipping():
    """A context in which small sets are treated as large ones, whatever that gains."""
    return mock.patch.multiple(tiles, _FEWEST_POINTS_TO_SKIP=0, _MOST_TILES_KEPT=1)


def assert_as_in_the_plain_pass(shape, seed, cutoff, kernel, metric):
    points = SHAPES[shape](np.random.default_rng(seed))
    cutoff = cutoff / 1000 if metric == "cosine" else cutoff
    options = {"cutoff": cutoff, "kernel": kernel, "metric": metric}
    options |= {"rho_min": -1, "delta_min": 3 * cutoff}
    with qd.on_device("cpu"):
        plain = qd.cluster(points, **options)
        with skipping(), mock.patch.object(neighbours, "_MOST_BOXES_VISITED", 1):
            fast = qd.cluster(points, **options)
            alone = densities_of(qd.DistanceOracle(points, metric=metric), kernel, cutoff)
            assert alone.density(seed % SIZE) == fast.density[seed % SIZE]
    order = np.argsort(-fast.density, kind="stable")
    np.testing.assert_array_equal(order, np.argsort(-plain.density, kind="stable"))
    for name in ("nearest_higher", "delta", "labels"):
        np.testing.assert_array_equal(getattr(fast, name), getattr(plain, name))
    np.testing.assert_allclose(fast.density, plain.density, rtol=1e-9)


cases = st.sampled_from(list(SHAPES)), st.integers(0, 9999), st.sampled_from([0.1, 0.5, 1.0, 3.0])


@settings(max_examples=10)
@given(*cases)
@example("ring", 0, 0.5)
@example("ring and blobs", 0, 1.0)
@example("sparse", 0, 1.0)
def test_skipping_keeps_the_order_the_links_and_the_labels(shape, seed, cutoff):
    assert_as_in_the_plain_pass(shape, seed, cutoff, "gaussian", "euclidean")


@pytest.mark.slow
@settings(max_examples=150)
@given(
    *cases,
    st.sampled_from(["gaussian", "step"]),
    st.sampled_from(["euclidean", "manhattan", "cosine"]),
)
def test_skipping_keeps_them_for_every_kernel_and_metric(shape, seed, cutoff, kernel, metric):
    assert_as_in_the_plain_pass(shape, seed, cutoff, kernel, metric)


def test_far_tiles_and_whole_rows_are_left_out():
    points = np.random.default_rng(0).normal(size=(2048, 2))
    points[:, 0] += 50 * (np.arange(2048) % 8)
    oracle, counts, sums = qd.DistanceOracle(points), [], tiles.kernel_sums

    def counted(blocks, block, others, count, *rest, **options):
        counts.append(count)
        return sums(blocks, block, others, count, *rest, **options)

    with (
        qd.on_device("cpu"),
        skipping(),
        mock.patch.object(neighbours, "_MOST_BOXES_VISITED", 1),
        mock.patch.object(tiles, "kernel_sums", counted),
        mock.patch.object(oracle._source, "row", wraps=oracle._source.row) as row,
    ):
        qd.cluster(oracle, cutoff=1, n_clusters=8)
    assert sum(counts) == 8 * 3  # of 136: each blob is two blocks
    assert row.call_count <= 8


@pytest.mark.parametrize(("dimension", "repays"), [(2, True), (12, False), (20, False)])
def test_the_tree_is_searched_only_where_it_visits_few_boxes(dimension, repays):
    oracle = qd.DistanceOracle(np.random.default_rng(0).normal(size=(20_000, dimension)))
    assert neighbours.Neighbours(oracle._source, 128).repay_a_search() == repays
