import itertools

import numpy as np
import pandas as pd
import pytest

import qsim_dpc as qd


@pytest.mark.parametrize(
    "convert",
    [np.asfortranarray, np.ndarray.tolist, pd.DataFrame, np.float32, np.uint8, np.object_],
)
def test_any_kind_of_array_is_read_as_float64(convert):
    points = np.random.default_rng(0).integers(0, 200, (30, 3))
    expected = qd.cluster(points.astype(float), n_clusters=2)
    assert np.array_equal(qd.cluster(convert(points), n_clusters=2).density, expected.density)


def test_a_distance_function_is_called_once_for_each_pair_in_order():
    calls = []
    oracle = qd.DistanceOracle.from_function(range(9), lambda a, b: calls.append((a, b)) or b - a)
    assert not calls
    qd.cluster(oracle, n_clusters=1)
    qd.cluster(oracle, n_clusters=1, kernel="step")
    assert sorted(calls) == list(itertools.combinations(range(9), 2))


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
