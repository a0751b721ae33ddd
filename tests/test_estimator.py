import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import qsim_dpc as qd
from qsim_dpc.experiments.statistics import adjusted_rand_index

TRUTH = np.arange(90) % 3
BLOBS = np.random.default_rng(0).normal(size=(90, 2)) + 12 * TRUTH[:, None]
SHAPES = ("aggregation", "spiral", "r15", "s1", "rodriguez_laio_2b", "flame", "jain", "pathbased")


@pytest.mark.parametrize("settings", [{}, {"n_clusters": 2, "metric": "manhattan"}])
def test_scikit_learn_s_checks(settings):
    results = check_estimator(qd.DensityPeaks(**settings), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_in_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), qd.DensityPeaks(3))
    labels = pipeline.fit_predict(BLOBS * [1, 1000])
    assert adjusted_rand_score(TRUTH, labels) == 1
    assert pipeline.predict([[12, 12000], [500, 0]]).tolist() == [labels[1], -1]


def test_precomputed_distances_give_the_same():
    new = BLOBS[:20] + 0.3
    plain, given = qd.DensityPeaks(3).fit(BLOBS), qd.DensityPeaks(3, metric="precomputed")
    assert np.array_equal(given.fit_predict(cdist(BLOBS, BLOBS)), plain.labels_)
    assert np.array_equal(given.predict(cdist(new, BLOBS)), plain.predict(new))


@pytest.mark.parametrize("name", SHAPES)
def test_stored_points_keep_their_labels_and_have_pydpc_s_halo(reference_data, name):
    shape = np.load(reference_data / "shapes" / f"{name}.npz")
    points = shape["points"]
    fitted = qd.DensityPeaks(**{k: float(shape[k]) for k in ("cutoff", "rho_min", "delta_min")})
    labels = fitted.fit_predict(points)
    jitter = np.random.default_rng(0).normal(0, 1e-3 * shape["cutoff"], points.shape)
    assert np.array_equal(fitted.predict(points), labels)
    assert np.mean(fitted.predict(points + jitter) == labels) >= 0.98
    assert np.array_equal(fitted.halo_, shape["halo"])


@pytest.mark.parametrize("size", [1, 2, 5, 300])
@pytest.mark.parametrize("classes", [1, 4, 1000])
def test_our_rand_index_is_scikit_learn_s(size, classes):
    first = np.random.default_rng(size).integers(-1, classes - 1, size)
    second = np.where(np.arange(size) % 3, first, 0)
    expected = adjusted_rand_score(first, second)
    assert adjusted_rand_index(first.astype(str), second) == pytest.approx(expected)


@pytest.mark.parametrize("metric", ["chebyshev", "haversine", lambda a, b: abs(a - b).sum()])
def test_further_metrics_fit_and_predict(metric):
    points = [[0, 0], [0, 1], [1, 0], [40, 40], [40, 41]]
    cutoff = 200 if metric == "haversine" else 2
    fitted = qd.DensityPeaks(2, cutoff=cutoff, metric=metric).fit(points)
    assert fitted.labels_.tolist() == [0, 0, 0, 1, 1]
    assert fitted.predict([[0.5, 0.5], [40, 40.5]]).tolist() == [0, 1]


def test_precomputed_distances_may_be_rounded_below_zero():
    line = np.array([0, 1, 1, 10, 11])
    matrix = np.abs(line[:, None] - line) - 2e-16
    fitted = qd.DensityPeaks(2, cutoff=2, metric="precomputed").fit(matrix)
    assert fitted.labels_.tolist() == fitted.predict(matrix).tolist() == [0, 0, 0, 1, 1]
    with pytest.raises(ValueError, match="Negative"):
        fitted.fit(matrix - 0.5)
