"""Published shapes, against the stored results of pydpc 0.2.1."""

import numpy as np
import pytest

import qsim_dpc as qd
from tests.reference import rand_index

NAMES = ["aggregation", "flame", "jain", "pathbased", "r15", "rodriguez_laio_2b", "s1", "spiral"]


@pytest.fixture(params=NAMES)
def theirs(request, reference_data):
    with np.load(reference_data / "shapes" / f"{request.param}.npz") as stored:
        return dict(stored)


@pytest.mark.parametrize("cutoff", ["theirs", "2%"])
def test_with_their_parameters(theirs, cutoff):
    parameters = {name: theirs[name] for name in ("cutoff", "rho_min", "delta_min")}
    parameters |= {"cutoff": cutoff} if cutoff == "2%" else {}
    ours = qd.cluster(theirs["points"], **parameters)
    np.testing.assert_allclose(ours.density, theirs["density"], rtol=0, atol=1e-9)
    assert sorted(ours.roots) == sorted(theirs["roots"])
    assert ours.height == theirs["height"]
    assert np.array_equal(theirs["labels"][ours.roots][ours.labels], theirs["labels"])

    comparable = ours.nearest_higher >= 0
    comparable[theirs["tied"]] = False
    assert np.array_equal(ours.nearest_higher[comparable], theirs["nearest_higher"][comparable])
    np.testing.assert_allclose(ours.delta[comparable], theirs["delta"][comparable], rtol=1e-12)


def test_with_the_number_of_clusters_alone(theirs):
    ours = qd.cluster(theirs["points"], n_clusters=len(theirs["roots"]), cutoff="2%")
    signal = theirs["published_labels"] != 0
    published = theirs["published_labels"][signal]
    expected = rand_index(published, theirs["labels"][signal])
    assert rand_index(published, ours.labels[signal]) == pytest.approx(expected, abs=0.01)
    assert ours.parameters.cutoff == pytest.approx(theirs["cutoff"], rel=1e-12)
