import numpy as np
import pytest

import qsim_dpc as qd


def test_six_of_eight_are_found_through_rounds_of_no_iterations():
    result = qd.search(np.arange(8) < 6, trials=500, seed=0)
    assert np.mean(result.found) > 0.98
    assert np.all(result.index < 6)


def test_nothing_marked_spends_the_budget_and_finds_nothing():
    result = qd.search(np.zeros(8, bool), budget=50, trials=64, seed=0)
    assert not result.found.any()
    assert np.all(result.index == -1)
    assert np.all((result.ledger.calls > 47) & (result.ledger.calls <= 50))


def test_everything_marked_takes_one_check():
    result = qd.search(np.ones(8, bool), trials=200, seed=0)
    assert set(result.index) == set(range(8))
    assert np.all(result.ledger.calls == 1)


def test_a_single_entry():
    result = qd.search([True], seed=0)
    assert (result.index, result.found, result.ledger) == (0, True, qd.Ledger(checks=1))


def test_no_budget_makes_no_call():
    result = qd.search([True], budget=0)
    assert (result.index, result.ledger) == (-1, qd.Ledger())


def test_a_table_of_values_is_not_a_mask():
    with pytest.raises(qd.InputError, match=r"Oracle\.where"):
        qd.search(qd.Oracle([0.5, 2]))
