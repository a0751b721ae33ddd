"""Files as other people saved them, and another program's results."""

import numpy as np
import pytest

from qsim_dpc.data import readers
from qsim_dpc.data.table import Reading


@pytest.mark.parametrize(
    ("name", "flags", "shape", "classes"),
    [
        ("semicolon_data.csv", {"label_column": "2"}, (200, 2), 5),
        ("flame_mixed_whitespace.txt", {"label_column": "2"}, (240, 2), 2),
        ("iris_distance.dat", {}, (150, 150), None),
        ("iris.data", {}, (150, 4), 3),
        ("data.xlsx", {"columns": "x,y"}, (32, 2), None),
        ("wine.mat", {"label_column": "13"}, (178, 13), 3),
        ("flame.arff", {}, (240, 2), 2),
        ("aggregation.data.gz", {}, (788, 2), None),
    ],
)
def test_user_files(reference_data, name, flags, shape, classes):
    dataset = readers.load(str(reference_data / "user-files" / name), Reading(**flags))
    assert dataset.points.shape == shape
    assert classes == (None if dataset.labels is None else len(set(dataset.labels)))


def test_against_dcluster(reference_data, cli):
    folder = reference_data / "triplets"
    rho, delta = np.loadtxt(folder / "decision_graph.txt").T
    ids, clusters, cores = np.loadtxt(folder / "assignment.txt", int).T
    # That program counts a pair at exactly the cutoff as part of a border.
    line = f"cluster --json --rho-min 14.08 --delta-min 0.10 --cutoff {0.023 + 1e-12}"
    ours = {k: np.array(v) for k, v in cli(line, folder / "distances.dat").json.items()}
    linked = ours["nearest_higher"] >= 0
    assert ours["ids"].tolist() == ids.tolist()
    np.testing.assert_allclose(ours["density"], rho, atol=5.1e-5)
    np.testing.assert_allclose(ours["delta"][linked].astype(float), delta[linked], atol=5.1e-5)
    # Point 150 is equally far from two denser points, and that program takes the denser.
    assert np.flatnonzero(clusters[ours["roots"]][ours["labels"]] != clusters).tolist() == [150]
    assert np.array_equal(ours["halo"], cores == 0)
