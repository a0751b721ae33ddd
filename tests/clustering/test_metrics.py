import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import qsim_dpc as qd
from qsim_dpc.clustering.metrics import NAMES
from qsim_dpc.clustering.sources import source_of


def test_parameters_carry_their_metric_into_a_decision():
    points = [[1, 0], [9, 0.1], [4, 0.2], [0, 1], [0.1, 9], [0.3, 4]]
    parameters = qd.cluster(points, n_clusters=2, cutoff=0.01, metric="cosine").parameters
    answers = [qd.decide(points, 0, j, parameters, strategy="nearest-first") for j in (1, 3)]
    assert [answer.same_cluster for answer in answers] == [True, False]
    compared = qd.experiments.compare(points, parameters, strategies=["nearest-first"])
    assert compared.strategies["nearest-first"].error_rate == 0
    with pytest.raises(qd.InputError, match=r"'cosine' was asked for.*has the metric euclidean"):
        qd.decide(qd.DistanceOracle(points), 0, 1, parameters)


def test_bad_metrics():
    with pytest.raises(qd.InputError, match="point 1 is all zeros"):
        qd.DistanceOracle([[1, 2], [0, 0]], metric="cosine")
    with pytest.raises(qd.InputError, match="metric must be one of euclidean, manhattan, cosine"):
        qd.cluster([1, 2], n_clusters=1, metric="l3")


@pytest.mark.parametrize(
    "name", sorted({name for name in NAMES if "haversine" not in name} - {"manhattan", "l1", "l2"})
)
def test_scipys_names_give_scipys_distances(name):
    points = np.random.default_rng(3).random((24, 6))
    if name in (
        "dice",
        "hamming",
        "jaccard",
        "rogerstanimoto",
        "russellrao",
        "sokalsneath",
        "yule",
    ):
        points = np.column_stack([points > 0.5, np.ones(24, bool)])
    source, expected = source_of(points, name), squareform(pdist(points, name))
    rows, each = np.array([source.row(k) for k in range(24)]), np.arange(24)
    np.testing.assert_allclose(rows, expected, atol=1e-12)
    assert (rows == rows.T).all()
    assert (source.pairs(each[:, None], each) == rows).all()
    np.testing.assert_allclose(source.row_of_new(points[0])[1:], expected[0, 1:], atol=1e-12)


def test_haversine_against_arcs_of_known_length():
    row = source_of([[0, 179], [0, -179], [90, 0], [0, -1]], "haversine").row(0)
    np.testing.assert_allclose(row, np.radians([0, 2, 90, 180]) * 6371.0088)


@pytest.mark.parametrize("metric", ["chebyshev", "cityblock", lambda a, b: abs(a - b).max()])
@pytest.mark.parametrize("strategy", ["nearest-first", "quantum-sign"])
def test_any_metric_is_carried_into_a_decision(metric, strategy):
    points = np.random.default_rng(0).normal(size=(30, 3)) + 20 * (np.arange(30) % 2)[:, None]
    found = qd.cluster(points, n_clusters=2, cutoff=2, metric=metric)
    matrix = qd.DistanceOracle.from_matrix(squareform(pdist(points, metric)))
    np.testing.assert_allclose(found.delta, qd.cluster(matrix, n_clusters=2, cutoff=2).delta)
    options = {"strategy": strategy, "engine": "subspace", "seed": 0}
    own, plain = (qd.decide(data, 0, 2, found.parameters, **options) for data in (points, matrix))
    assert own.same_cluster
    assert own.distance_queries == plain.distance_queries


@pytest.mark.parametrize(
    ("metric", "points", "message"),
    [
        ("correlation", [[1, 2, 4], [3, 3, 3]], "point 0 and point 1 have no correlation"),
        ("mahalanobis", [[1, 2], [2, 4], [4, 8]], "features that vary"),
        ("seuclidean", [[1, 2], [1, 4]], "features that vary"),
        ("haversine", [[10, 20], [139.7, 35.7]], "latitude and then longitude.*point 1"),
        ("haversine", [[1, 2, 3]], "got 3 features"),
    ],
)
def test_points_that_a_metric_cannot_measure(metric, points, message):
    with pytest.raises(qd.InputError, match=message):
        qd.cluster(points, n_clusters=1, metric=metric)


def test_longitude_before_latitude_is_refused_with_the_remedy(cli, file):
    path = file("lon,lat\n10,60\n11,60\n")
    assert "--columns lat,lon" in cli("cluster --clusters 1 --metric haversine", path).err
    done = cli("cluster --clusters 1 --metric haversine --columns lat,lon --json", path)
    assert done.json["delta"][1] == pytest.approx(111.195 / 2, rel=1e-4)
    assert "takes degrees" in cli("cluster --metric haversine --standardize", path).err
