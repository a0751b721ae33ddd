import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import qsim_dpc as qd
from qsim_dpc.clustering.distance_oracle import densities_of

NINE = np.array([0, 1, 2, 10, 11, 12.5, 30, 31, 33])


@pytest.mark.parametrize(
    ("points", "count", "labels"),
    [
        ([0, 0, 0, 5, 5, 5], 2, [0, 0, 0, 1, 1, 1]),
        ([1, 1, 1], 1, [0, 0, 0]),
        ([7], 1, [0]),
        ([0, 1, 10, 11], 2, [0, 0, 1, 1]),
        (np.ones((600, 2)), 1, [0] * 600),
    ],
)
def test_ties_and_duplicates(points, count, labels):
    result = qd.cluster(points, n_clusters=count)
    assert result.labels.tolist() == labels
    assert result.parameters.cutoff > 0
    assert np.isfinite(result.density).all()


@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (1e9, 1), (0, 1e-9), (0, 1e200), (0, 1e-200)])
def test_shifts_and_scales_change_nothing(shift, scale):
    result = qd.cluster(NINE * scale + shift, cutoff=1.5 * scale, n_clusters=3)
    assert result.labels.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize(("followers", "last"), [("inherit", 0), ("noise", -1)])
def test_followers_of_an_outlier(followers, last):
    points = [0, 0.1, 0.2, 5, 5.5]
    result = qd.cluster(points, cutoff=0.3, rho_min=1, delta_min=2, followers=followers)
    assert result.outliers.tolist() == [3]
    assert result.labels.tolist() == [0, 0, 0, -1, last]


@pytest.mark.parametrize(
    "convert",
    [np.asfortranarray, np.ndarray.tolist, pd.DataFrame, np.float32, np.uint8, np.object_],
)
def test_any_kind_of_array_is_read_as_float64(convert):
    points = np.random.default_rng(0).integers(0, 200, (30, 3))
    expected = qd.cluster(points.astype(float), n_clusters=2)
    assert np.array_equal(qd.cluster(convert(points), n_clusters=2).density, expected.density)


def test_the_default_cutoff():
    points = np.random.default_rng(0).random((200, 2))
    expected = np.sort(pdist(points))[int(0.5 + 0.02 * 19_900)]
    assert qd.cluster(points, n_clusters=1).parameters.cutoff == pytest.approx(expected, rel=1e-15)


def test_a_kernel_of_ones_own():
    result = qd.cluster([0, 1, 3], cutoff=2, kernel=lambda d, c: c / (c + d), n_clusters=1)
    np.testing.assert_allclose(result.density, [2 / 3 + 2 / 5, 2 / 3 + 1 / 2, 2 / 5 + 1 / 2])


def test_a_distance_function_is_called_once_for_each_pair_in_order():
    calls = []
    oracle = qd.DistanceOracle.from_function(range(9), lambda a, b: calls.append((a, b)) or b - a)
    assert not calls
    qd.cluster(oracle, n_clusters=1)
    qd.cluster(oracle, n_clusters=1, kernel="step")
    assert sorted(calls) == list(itertools.combinations(range(9), 2))


def test_one_density_has_the_bits_of_all_and_copies_tie():
    angles = np.linspace(0, 2 * np.pi, 700, endpoint=False)
    ring = np.tile(np.stack([np.cos(angles), np.sin(angles)], axis=1), (2, 1))
    everything = qd.cluster(ring, cutoff=0.1, n_clusters=1).density
    assert np.array_equal(everything[:700], everything[700:])
    for point in (0, 333, 1399):
        alone = densities_of(qd.DistanceOracle(ring), "gaussian", 0.1).density(point)
        assert alone == everything[point]


def test_changing_a_result_does_not_change_the_oracle():
    oracle = qd.DistanceOracle(NINE)
    qd.cluster(oracle, n_clusters=3).density[:] = 0
    assert qd.cluster(oracle, n_clusters=3).density.all()


@pytest.mark.slow
def test_seventy_thousand_points_need_no_square_array_and_no_32_bit_count():
    points = np.random.default_rng(0).normal(size=(70_000, 2))
    points[::2] += 20
    oracle = qd.DistanceOracle(points)
    tracemalloc.start()
    result = qd.cluster(oracle, n_clusters=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6
    assert np.array_equal(result.labels == result.labels[0], np.arange(70_000) % 2 == 0)
    decision = qd.decide(oracle, 0, 1, result.parameters, strategy="all-pairs", trials=2)
    assert decision.distance_queries.tolist() == [2_449_965_000] * 2


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (
            [0, 1, 2, 10],
            {"rho_min": 100, "delta_min": 100},
            "no point is a root.* density is 0.7357",
        ),
        ([0, 0, 0, 5, 5, 5], {"n_clusters": 3}, "exactly 3 clusters; .* count is 2"),
        ([0, 1, 2, 3], {"n_clusters": 2, "kernel": "step"}, "counts are 1 and 4"),
        ([0, 1], {"n_clusters": 3}, "n_clusters must be an integer from 1 to 2, got 3"),
        ([0, 1], {"rho_min": 1}, "either n_clusters, or both"),
        ([0, 1], {"n_clusters": 1, "cutoff": 0}, "cutoff must be a finite number above 0"),
        ([0, 1], {"n_clusters": 1, "kernel": "box"}, "kernel must be one of gaussian, step"),
        ([0, 1], {"n_clusters": 1, "kernel": lambda d, c: -d}, "non-negative"),
        ([[0, 1], [2, np.nan]], {}, "row 1, column 1 holds nan"),
        ([[0, None], [2, 3]], {}, "row 0, column 1 holds None"),
        ([[0, 1], ["x", 3]], {}, "row 1, column 0 holds 'x'"),
        ([], {}, "non-empty"),
    ],
)
def test_bad_arguments(data, options, message):
    with pytest.raises(qd.InputError, match=message):
        qd.cluster(data, **options)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 0.9, 0.1], [0.9, 1, 0.2], [0.1, 0.2, 1]], "looks like similarities"),
        ([[0, 1], [2, 0]], r"symmetric, but entry \[0, 1\] is 1.0 and entry \[1, 0\] is 2.0"),
        ([[0, -1], [-1, 0]], r"negative, but entry \[0, 1\]"),
        ([[0, np.nan], [1, 0]], "row 0, column 1 holds nan"),
        ([[0, 1, 2], [1, 0, 3]], "square"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(qd.InputError, match=message):
        qd.DistanceOracle.from_matrix(matrix)


@pytest.mark.parametrize("value", [-1, np.nan, None])
def test_bad_distance_functions(value):
    oracle = qd.DistanceOracle.from_function("ab", lambda a, b: value)
    with pytest.raises(qd.InputError, match="distance between items 0 and 1"):
        qd.cluster(oracle, n_clusters=1)
