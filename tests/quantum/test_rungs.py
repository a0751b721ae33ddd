"""The rounded shares by which the tuned calls of a program come to have few lists."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qsim_dpc as qd
from qsim_dpc.quantum.drivers import paying
from qsim_dpc.quantum.shares import Shares

VALUES = np.random.default_rng(0).random(40)


def exact_share(step, expected):
    return 0.01 * expected / ((step + expected - 1) * (step + expected))


@given(
    st.floats(1, 1000),
    st.lists(st.tuples(st.integers(1, 9), st.booleans(), st.booleans()), max_size=80),
)
def test_the_steps_so_far_never_hold_more_than_their_exact_shares(expected, steps):
    shares, held, weight_so_far = Shares(0.01, expected), 0, 0
    for weight, on_a_rung, is_refused in steps:
        share = shares.reserve(weight, on_a_rung)
        if is_refused:
            shares.give_back(share)
            assert shares.reserve(weight, on_a_rung) == share
        held, weight_so_far = held + share.eps, weight_so_far + weight
        assert held <= 0.01 * weight_so_far / (weight_so_far + expected) * (1 + 1e-12)
        assert shares.granted == pytest.approx(held)


def test_a_hundred_steps_have_four_shares_and_waste_next_to_nothing():
    shares = Shares(0.01, 100)
    taken = [shares.take(on_a_rung=True) for _ in range(100)]
    assert taken[:3] == pytest.approx([exact_share(step, 100) for step in (1, 2, 3)])
    assert set(taken[3:]) == {taken[2], taken[2] / 4}
    assert 0.0049 < sum(taken) <= 0.005


@pytest.mark.parametrize(
    ("call", "is_rounded"),
    [
        (lambda **k: qd.find_minimum(VALUES, schedule="tuned", **k), True),
        (lambda **k: qd.search(VALUES < 0.3, min_weight=0.25, **k), True),
        (lambda **k: qd.find_minimum(VALUES, **k), False),
    ],
)
def test_only_calls_that_design_a_list_are_rounded(call, is_rounded):
    account = qd.Account(0.01, steps=50, seed=0)
    for _ in range(3):
        qd.find_minimum(VALUES, account=account)
    before, result = account.eps_granted, call(account=account)
    share = exact_share(3, 50) / 4 if is_rounded else exact_share(4, 50)
    assert account.eps_granted - before == pytest.approx(share)
    assert result.failure_bound <= share
    assert result.ledger == call(eps=share, seed=result.seed).ledger


def test_a_backend_keeps_exact_shares_so_that_its_journals_replay():
    hardware = pytest.importorskip("qsim_dpc_hardware")
    assert paying.takes_rungs(qd.Subspace(), "tuned")
    account = qd.Account(0.01, steps=50, seed=0)
    for _ in range(5):
        qd.find_minimum(
            [3, 1], schedule="tuned", engine=hardware.QiskitEngine("aer"), account=account
        )
    assert account.eps_granted == pytest.approx(0.01 * 5 / 55)
