"""States above 2²¹ entries, in tiles and whole."""

import math

import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc._base import cores, memory
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.device import plan

pytestmark = pytest.mark.own_device
SIZE = 2**21 + 12_345


@pytest.fixture(autouse=True)
def _on_two_cores(monkeypatch):
    monkeypatch.setattr(cores, "count", lambda: 2)
    with qd.on_device("cpu"):
        yield


@pytest.mark.parametrize(
    ("count", "trials", "free", "traits", "capacity"),
    [
        (1, 1, 0, {}, 2**21 + 2**17),
        (2, 1, 2**40, {}, None),
        (2, 2, 2**40, {"has_phases": True}, None),
        (8, 2, 2**40, {}, None),
        (8, 8, 2**40, {}, 2**21 + 2**17),
        (8, 8, 2**26, {}, None),
    ],
)
def test_tiles_need_busy_cores_and_room_for_a_state_on_each(
    count, trials, free, traits, capacity, monkeypatch
):
    monkeypatch.setattr(cores, "count", lambda: count)
    batch = Batch.of(np.zeros(SIZE, bool), trials, 0)
    monkeypatch.setattr(memory, "available_bytes", lambda: free)
    traits = plan.Traits(any_size=True, **traits)
    assert plan.plan_for(qd.Statevector(), traits, batch).capacity == capacity


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "dtype", "tolerance"), [(SIZE, "float64", 1e-12), (2**22, "float32", 2e-6)]
)
def test_a_long_round_in_tiles_is_the_closed_form(size, dtype, tolerance, monkeypatch):
    """At 2²² the start state is exact in float32, so that only the sums can add an error."""
    monkeypatch.setattr(cores, "count", lambda: 1)
    state = qd.amplify(np.arange(size) == size - 1, 1100, dtype=dtype)
    angle = 2201 * math.asin(size**-0.5)
    exact = np.append(np.full(size - 1, math.cos(angle) / math.sqrt(size - 1)), math.sin(angle))
    assert np.linalg.norm(state - exact) < tolerance


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        lambda table, **k: qd.find_minimum(table, **k),
        lambda table, **k: qd.find_smallest(table, 3, **k),
        lambda table, **k: qd.search(table < 1e-4, **k),
    ],
    ids=["minimum", "smallest", "search"],
)
def test_tiles_give_the_trials_of_whole_states(call, monkeypatch):
    table, options = np.random.default_rng(0).random(SIZE), {"budget": 200, "trials": 3, "seed": 0}
    tiled = call(table, **options)
    monkeypatch.setattr(cores, "count", lambda: 64)
    whole = call(table, **options)
    assert (tiled.ledger, tiled.index.tolist()) == (whole.ledger, whole.index.tolist())


def test_a_whole_state_that_ends_within_a_block_needs_more_memory(monkeypatch):
    monkeypatch.setattr(cores, "count", lambda: 64)
    monkeypatch.setattr(memory, "available_bytes", lambda: 20 * SIZE)
    with pytest.raises(qd.InputError, match=r"needs 60\.4 MiB"):
        qd.search(np.zeros(SIZE, bool), budget=1)
