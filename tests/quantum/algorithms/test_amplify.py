import numpy as np
import pytest

import qsim_dpc as qd


def mask(size, *marked):
    return np.isin(np.arange(size), marked)


@pytest.mark.parametrize("marked", [mask(4, 2), mask(8, 3, 5)])
def test_a_quarter_marked_takes_one_certain_iteration(marked):
    state = qd.amplify(marked)
    assert np.array_equal(state, qd.amplify(marked, 1))
    assert np.sum(state[marked] ** 2) == pytest.approx(1)


def test_three_quarters_marked_vanish_after_one_iteration():
    assert np.sum(qd.amplify(mask(8, *range(6)), 1)[:6] ** 2) == pytest.approx(0)


def test_the_default_count_follows_the_start_state():
    start = np.sqrt([0.02, 0.3, 0.3, 0.38])
    expected = qd.amplify(mask(4, 0), 5, initial=start)
    assert np.array_equal(qd.amplify(mask(4, 0), initial=start), expected)


@pytest.mark.parametrize(("marked", "count"), [(mask(4), 0), (mask(4, 0, 1), 1), (mask(1, 0), 0)])
def test_the_default_count_at_its_corners(marked, count):
    assert np.array_equal(qd.amplify(marked), qd.amplify(marked, count))
    np.testing.assert_allclose(qd.core.amplify(marked), qd.amplify(marked, count), atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"marked": [3, 5]}, "marked must be a boolean mask.*holds 3"),
        ({"marked": []}, "marked must not be empty"),
        ({"marked": [[True, False], [False, True]]}, "one mask"),
        ({"iterations": -1}, "iterations must be an integer from 0 .* got -1"),
        ({"iterations": 1.5}, "got 1.5"),
        ({"initial": [1, 1]}, "norm 1, got norm 1.41"),
        ({"initial": [1, 0, 0]}, "initial must be 2 amplitudes"),
        ({"phases": [1, 2, 3]}, "pair of angles"),
        ({"phases": [[1, 2]], "iterations": 2}, "1 pairs, but iterations is 2"),
        ({"dtype": "int32"}, "dtype must be one of"),
        ({"marked": np.broadcast_to(False, 2**40)}, "needs .* TiB .* subspace"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(qd.InputError, match=message):
        qd.amplify(**{"marked": [True, False], **arguments})
