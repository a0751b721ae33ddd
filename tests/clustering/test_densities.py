import numpy as np

import qsim_dpc as qd
from qsim_dpc.clustering.distance_oracle import densities_of

NINE = np.array([0, 1, 2, 10, 11, 12.5, 30, 31, 33])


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
