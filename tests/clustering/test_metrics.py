import pytest

import qsim_dpc as qd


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
