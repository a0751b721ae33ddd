"""The tiles and the metrics, against SciPy's distances."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import qsim_dpc as qd
from qsim_dpc.clustering import definitions
from qsim_dpc.clustering.distance_oracle import densities_of
from tests.reference import assert_clusters_by_definition, halo_by_definition

POINTS = np.random.default_rng(0).normal(0, 4, (520, 2))
SCIPY = {"euclidean": "euclidean", "manhattan": "cityblock", "cosine": "cosine"}


@pytest.mark.parametrize("kernel", ["gaussian", "step"])
@pytest.mark.parametrize("metric", SCIPY)
def test_each_metric_is_tiled_and_agrees_with_its_matrix(metric, kernel, monkeypatch):
    matrix = cdist(POINTS, POINTS, SCIPY[metric])
    options = {"n_clusters": 4, "cutoff": 0.03 if metric == "cosine" else 1.5, "kernel": kernel}
    plain = qd.cluster(qd.DistanceOracle.from_matrix(matrix), **options)
    monkeypatch.setattr(definitions, "density", lambda *_: pytest.fail("a density was not tiled"))
    tiled = qd.cluster(POINTS, metric=metric, **options)
    np.testing.assert_allclose(tiled.density, plain.density, rtol=1e-9)
    np.testing.assert_allclose(tiled.delta, plain.delta, rtol=1e-12, atol=1e-15)
    assert np.array_equal(tiled.nearest_higher, plain.nearest_higher)
    assert np.array_equal(tiled.halo, halo_by_definition(plain, matrix))
    assert 0 < tiled.halo.sum() < len(POINTS)


def test_manhattan_on_a_grid_settles_its_ties_exactly():
    grid = POINTS.round()
    clustering = qd.cluster(grid, n_clusters=1, cutoff=2, kernel="step", metric="manhattan")
    assert_clusters_by_definition(clustering, cdist(grid, grid, "cityblock"))


@pytest.mark.parametrize("metric", SCIPY)
def test_one_density_has_the_bits_that_it_has_among_all(metric):
    one, everything = (
        densities_of(qd.DistanceOracle(POINTS, metric=metric), "gaussian", 1.0) for _ in range(2)
    )
    assert [one.density(point) for point in range(len(POINTS))] == everything.densities.tolist()
