"""Kernels that serve many sizes, against those of one size; and the bound on kernels kept."""

import dataclasses
import functools
import gc
import os
import weakref
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import qsim_dpc as qd
import tests.reference
from qsim_dpc import testing
from qsim_dpc._base import compiling, threefry
from qsim_dpc._base.fingerprint import sure_fingerprint
from qsim_dpc.quantum.algorithms.exact_search import PhasedSearch
from qsim_dpc.quantum.drivers import recognition
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.device import plan, trials
from qsim_dpc.quantum.drivers.run import run_batch
from qsim_dpc.quantum.engines import measurement
from qsim_dpc.quantum.engines.extent import Tiled
from tests.reference import OneRound

pytestmark = pytest.mark.own_device
ENGINES = ["statevector", "subspace"]


def table(size):
    return np.random.default_rng(size).integers(0, size, size).astype(float)


@pytest.fixture
def compilations():
    """The number of programs that XLA has been asked for since the last look."""
    seen = []

    def listen(event, *_, **__):
        seen.extend([event] * event.endswith("backend_compile_duration"))

    def count():
        found, seen[:] = len(seen), []
        return found

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield count
    jax.monitoring.unregister_event_duration_listener(listen)


@pytest.mark.parametrize("engine", ENGINES)
def test_other_sizes_budgets_and_lists_compile_nothing(engine, compilations):
    def work(size):
        qd.find_minimum(table(size), engine=engine, trials=size % 7 + 1)
        qd.find_maximum(table(size), engine=engine, schedule=qd.FixedSchedule([1] * (size % 900)))
        qd.search(table(size) < 2, engine=engine, eps=1 / size)
        qd.amplify(table(size) < 2)
        qd.find_smallest(table(size), 3, engine=engine)

    work(100)
    compilations()
    for size in (3, 513, 4097, 8192):
        work(size)
    assert compilations() == 0
    jax.jit(lambda: 1)()
    assert compilations() == 1


@pytest.mark.parametrize(
    ("strategy", "engine"),
    [
        ("durr-hoyer", "statevector"),
        ("quantum-nearest-first", "statevector"),
        pytest.param("quantum-nearest-first", "subspace", marks=pytest.mark.slow),
        *(pytest.param("quantum-sign", each, marks=pytest.mark.slow) for each in ENGINES),
    ],
)
def test_a_decision_on_another_size_compiles_nothing(strategy, engine, compilations):
    def decide(size):
        points = np.random.default_rng(0).normal(size=(size, 7))
        points[::2] += 100
        parameters = qd.Parameters(cutoff=2.0, rho_min=0.0, delta_min=9.0)
        ledger = qd.decide(
            points, 0, 3, parameters, strategy=strategy, engine=engine, seed=0
        ).ledger
        assert ledger.checks + ledger.lookups > 1

    decide(2500)
    compilations()
    decide(1307)
    assert compilations() == 0


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 37, 1025, 8192, 8193])
def test_tiles_give_the_trials_of_the_simplest_loop(size, monkeypatch):
    """As a user's algorithm, and with `record`, each round is run whole, from Python."""
    runs = []
    monkeypatch.setattr(
        "qsim_dpc.quantum.algorithms.durr_hoyer.run_batch",
        lambda algorithm, *rest: runs.append(algorithm) or run_batch(algorithm, *rest),
    )
    options = {"trials": 8, "seed": 1, "engine": qd.Statevector(fidelity=0.99)}
    tiled = qd.find_minimum(table(size), budget=90, **options)
    whole = qd.run(runs[0], table(size), record=True, **options)
    assert tiled.ledger == whole.ledger
    assert tiled.index.tolist() == whole.state.best.position.tolist()


def test_the_random_numbers_in_one_word_are_those_of_jax():
    def draws(impl):
        key = jax.random.wrap_key_data(jnp.array([7, 2**32 - 5], jnp.uint32), impl=impl)
        first, second = jax.random.split(jax.random.fold_in(key, 2**31 + 3))
        return jax.random.uniform(first, (3,)), jax.random.randint(second, (), 0, 10**9, jnp.int32)

    with jax.enable_x64(True):
        ours, theirs = (
            jax.jit(functools.partial(draws, i))() for i in (threefry.IN_ONE_WORD, None)
        )
        np.testing.assert_equal(jax.device_get(ours), jax.device_get(theirs))


def test_tiles_draw_what_a_whole_vector_draws_and_never_a_weight_of_zero():
    random = np.random.default_rng(0)
    ends = [[a, b] for a in (0, 1 - 2**-53, 1) for b in (0, 1 - 2**-53, 1)]  # 1: rounding's worst
    uniforms = np.vstack([ends, random.random((200, 2))])

    @jax.jit
    def in_tiles(extent, weights):
        return jax.lax.map(lambda pair: extent.draw(pair, weights, jnp.asarray), uniforms)

    with jax.enable_x64(True):
        for size in (5, 700, 5000):
            weights = random.random(size) * (random.random(size) < 0.5)
            weights[[0, 1, -1]] = 0, 1, 0
            drawn = np.asarray(in_tiles(Tiled.of(size, 8192), compiling.padded(weights, 8192)))
            assert weights[drawn].min() > 0
            whole = jax.jit(jax.vmap(measurement.draw, (0, None)))(uniforms, weights)
            assert drawn.tolist() == whole.tolist()


def test_an_ordered_round_keeps_its_start_state():
    start = np.sqrt(np.arange(8192) == 5)

    class FromFive(PhasedSearch):
        def ask(self, state):
            return qd.Request(initial=start)

    with jax.enable_x64(True):
        batch = Batch.of(np.ones(20, bool), 30, 0)
        finished = run_batch(FromFive(np.int32(0), np.zeros((1, 2))), qd.Subspace(), batch)
    assert set(finished.state.found) == {5}


def test_old_kernels_are_let_go(monkeypatch):
    kept = functools.lru_cache(maxsize=2)(compiling._kept.__wrapped__)
    monkeypatch.setattr(compiling, "_kept", kept)
    kernel, made = compiling.Compiled(lambda x: x + 1), []
    jitted = kernel._jitted
    monkeypatch.setattr(kernel, "_jitted", lambda o: made.append(jitted(o)) or made[-1])
    for size in (1, 2, 1, 3, 4):
        assert kernel(np.zeros(size)).tolist() == [1] * size
    functions = [weakref.ref(each.__wrapped__) for each in made]
    made.clear()
    gc.collect()
    assert [each() is not None for each in functions] == [False, False, True, True]


class Marking(NamedTuple):
    """A pytree, whose one array is an argument of its kernel."""

    wanted: np.ndarray

    def marks(self, query, value, index):
        return index == self.wanted[0]

    def __getattr__(self, name):
        return getattr(OneRound(iterations=1), name)


def test_new_arrays_of_a_pytree_compile_nothing(compilations):
    assert qd.run(Marking(np.array([1])), np.zeros(4)).state == 1
    compilations()
    assert qd.run(Marking(np.array([3])), np.zeros(4)).state == 3
    assert compilations() == 0


def test_a_pytree_may_still_use_its_arrays_as_constants():
    class Plainly(Marking):
        def marks(self, query, value, index):
            return index == int(self.wanted[0])

    assert [qd.run(Plainly(np.array([k])), np.zeros(4)).state for k in (1, 3)] == [1, 3]


SETTINGS = {"offset": 0}


class Shifted(Marking):
    step = 1

    def marks(self, query, value, index):
        return index == self.wanted[0] * self.step + SETTINGS["offset"]


@pytest.mark.slow
def test_a_pytree_is_traced_again_only_when_something_that_it_reads_has_changed(monkeypatch):
    traces, traced = [], recognition._traced
    monkeypatch.setattr(recognition, "_traced", lambda *a: traces.append(1) or traced(*a))

    def found(wanted):
        return qd.run(Shifted(np.array([wanted])), np.zeros(4)).state, len(traces)

    assert [found(0), found(1)] == [(0, 1), (1, 1)]
    monkeypatch.setitem(SETTINGS, "offset", 1)
    assert found(1) == (2, 2)
    monkeypatch.setattr(Shifted, "step", 2)
    assert found(1) == (3, 3)
    monkeypatch.setattr(Shifted, "marks", lambda self, query, value, index: index == 0)
    assert found(1) == (0, 4)


@jax.tree_util.register_dataclass
@dataclasses.dataclass
class Checked:
    """A dataclass whose constructor needs a real array."""

    wanted: np.ndarray

    def __post_init__(self):
        self.count = self.wanted.shape[0]

    def marks(self, query, value, index):
        return index == jnp.abs(self.wanted[0])

    def __getattr__(self, name):
        return getattr(OneRound(iterations=1), name)


def test_a_dataclass_with_a_check_is_traced_once(monkeypatch):
    traces, traced = [], recognition._traced
    monkeypatch.setattr(recognition, "_traced", lambda *a: traces.append(1) or traced(*a))
    assert [qd.run(Checked(np.array([k])), np.zeros(4)).state for k in (1, 3)] == [1, 3]
    assert len(traces) == 1


MUCH = dict.fromkeys(range(100_000), 1)


@pytest.mark.parametrize(
    ("reads", "is_sure"),
    [
        (lambda: jax.random.uniform(SETTINGS["key"]) + jnp.pi, True),
        (lambda: np.sqrt(2), True),
        (lambda: os.environ["K"], False),
        (lambda read=os.getenv: read("K"), False),
        (lambda module=tests.reference: module.K, False),
        (lambda: np.loadtxt("k.txt"), False),
        (lambda: np.random.default_rng().random(), False),
        (lambda draw=np.random.random: draw(), False),
        (lambda: MUCH[7], False),
    ],
)
def test_a_fingerprint_is_relied_on_only_where_it_covers_all_that_is_read(reads, is_sure):
    assert (sure_fingerprint(reads, reads) is not None) == is_sure


@pytest.mark.parametrize(
    ("count", "size", "widths"),
    [(1100, 20_000, [1024, 128]), (2000, 20_000, [2048]), (1100, 100, [2048])],
)
def test_a_pool_pads_few_lanes_where_they_cost(count, size, widths, monkeypatch):
    monkeypatch.setenv("QSIM_DPC_TICKS", "1")
    monkeypatch.setattr("qsim_dpc._base.devices.free_bytes", lambda device: 2**36)
    batch = Batch.pooled(np.zeros((1, size)), np.zeros(count), np.zeros((count, 5)), 0)
    with qd.on_device("cpu"):
        chosen = plan.plan_for(qd.Statevector(), plan.Traits(), batch)
    chunks = list(plan.chunks_of(chosen, batch, size))
    assert [own.lanes for own, _ in chunks] == widths
    assert np.concatenate([members for _, members in chunks]).tolist() == list(range(count))


@pytest.mark.parametrize(
    ("values", "sorts"),
    [([3, 1, 1], False), ([0.5, np.inf, -2], False), ([2**40, 1, 2], True), ([0.1, 0.3, 0], True)],
)
def test_a_table_that_fits_32_bits_is_not_ranked(values, sorts, monkeypatch):
    ranked, ranks, wide = [], trials.ranks, np.array([values])
    monkeypatch.setattr(trials, "ranks", lambda tables: ranked.append(1) or ranks(tables))
    narrow = trials._in_32_bits(wide, 100)
    assert (narrow.itemsize, bool(ranked)) == (4, sorts)
    np.testing.assert_equal(narrow < narrow.T, wide < wide.T)


@pytest.mark.parametrize("size", [1, 511, 513])
def test_amplitudes_in_tiles_are_the_dense_ones(size):
    marked = table(size) < 3
    np.testing.assert_allclose(
        qd.amplify(marked, 5), testing.dense_amplitudes(marked, 5), atol=1e-13
    )


def test_the_keywords_of_a_call_count_in_a_fingerprint():
    reads, iterates = (lambda: qd.Request(read=1)), (lambda: qd.Request(iterations=1))
    assert sure_fingerprint(reads, reads) != sure_fingerprint(iterates, iterates)
