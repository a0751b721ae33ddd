"""All that can be said about GPUs without one: lowering, sharding, sizing and refusing."""

import contextlib
import importlib
import json
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc._base import compiling, cores, devices
from qsim_dpc.data.generated import gaussians
from qsim_dpc.experiments import diagnosis
from qsim_dpc.quantum.algorithms.amplify import _evolve
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.device import plan, states
from qsim_dpc.quantum.protocol import Traits
from tests.own_algorithms import is_set
from tests.quantum.drivers.test_ticks import TABLE as WANDERING_TABLE
from tests.quantum.drivers.test_ticks import Wandering
from tests.reference import OneRound

TABLE = np.random.default_rng(0).random(64)
needs_no_gpu = pytest.mark.skipif(jax.default_backend() != "cpu", reason="there is a GPU")


def lower_for_cuda(jitted, *arguments):
    """Export refuses a call back to the host. The text is searched for other transfers."""
    text = jax.export.export(jitted, platforms=["cuda"])(*arguments).mlir_module()
    assert not re.search(r"callback|stablehlo\.(send|recv|infeed|outfeed)|xla_cpu", text)
    return text


def every_kernel():
    names = (m.name for m in pkgutil.walk_packages(qd.__path__, "qsim_dpc."))
    modules = []
    for name in (name for name in names if "__main__" not in name):
        with contextlib.suppress(ModuleNotFoundError):  # an extra, which has no kernels
            modules.append(importlib.import_module(name))
    return {v for m in modules for v in vars(m).values() if isinstance(v, compiling.Compiled)}


@pytest.mark.slow
def test_every_kernel_lowers_for_cuda(monkeypatch):
    lowered, call = set(), compiling.Compiled._kernel_for

    def lower_and_call(kernel, arguments, on_one_core):
        lower_for_cuda(kernel.traceable, *arguments)
        lowered.add(kernel)
        return call(kernel, arguments, on_one_core)

    monkeypatch.setattr(compiling.Compiled, "_kernel_for", lower_and_call)
    monkeypatch.setenv("QSIM_DPC_TICKS", "1")
    monkeypatch.setattr("qsim_dpc.clustering.tiles._MOST_COORDINATES_FOR_ONE_FUNCTION", 0)
    marked = TABLE < 0.1
    qd.amplify(marked, dtype="float32")
    qd.amplify(marked, 2, phases=(1, 2), initial=np.full(64, 1 / 8))
    qd.amplify(marked, 10_000)
    qd.search(marked, engine="subspace", trials=4)
    qd.find_minimum(TABLE, engine=qd.Statevector(dtype="float32", fidelity=0.99))
    qd.find_minimum([TABLE, -TABLE], trials=2)
    qd.fixed_point_search(marked, trials=4)
    qd.find_smallest(TABLE, 2, trials=4)
    qd.count_marked(marked, 8)
    qd.compare_sums(np.full(4000, 0.9), np.full(4000, 0.1))
    qd.run(OneRound(iterations=1), marked, record=True)
    noisy = qd.Statevector(noise=qd.Dephasing(0.1))
    qd.run(lambda box, _: box.round(is_set, 2), marked, engine=noisy)
    qd.run(lambda box, _: box.prepare().iterate(is_set, blocks=2).measure(), marked, engine=noisy)
    for metric, kernel in (("euclidean", "gaussian"), ("manhattan", "step")):
        found = qd.cluster(gaussians(520).points, n_clusters=1, metric=metric, kernel=kernel)
        assert not found.halo.any()
    rounds = states.LaneRounds(marked, np.int32(2))  # for a kernel that is only ever traced
    lower_for_cuda(_evolve.traceable, rounds, np.dtype("float32"))
    assert lowered | {_evolve} == every_kernel()
    traced = jax.jit(lambda key: qd.core.find_minimum(key, TABLE, budget=9).index)
    assert "stablehlo.while" in lower_for_cuda(traced, jax.random.PRNGKey(0))


def test_nothing_is_jitted_out_of_sight_of_the_lowering_test():
    package = Path(qd.__file__).parent
    jitting = {
        path.name
        for path in package.rglob("*.py")
        if re.search(r"jax\.jit\b(?!`)", path.read_text())
    }
    assert jitting == {
        "compiling.py",
        "core.py",
        "threefry.py",
        "recognition.py",
        "tabulation.py",
    }  # the last two trace users' code


ON_FOUR_DEVICES = """
import json, jax, numpy as np, qsim_dpc as qd
from qsim_dpc._base.compiling import Compiled
from tests.test_devices import lower_for_cuda, trials
call, spread = Compiled.__call__, []
def watched(kernel, *arguments, **options):
    if not any(options.values()):
        assert "manual_computation" in lower_for_cuda(kernel.traceable, *arguments)
    results = call(kernel, *arguments, **options)
    spread.append(len(jax.tree.leaves(results)[0].sharding.device_set))
    return results
Compiled.__call__ = watched
print(json.dumps([trials(), sorted(set(spread))]))
"""


def trials():
    least = qd.find_minimum([TABLE, -TABLE], budget=30, trials=301, seed=1)
    found = qd.fixed_point_search(TABLE < 0.1, eps=0.3, trials=5, seed=2)
    own = qd.run(Wandering(), WANDERING_TABLE, trials=11, seed=3).state["seen"]
    arrays = (least.index, least.ledger.iterations, least.ledger.checks, found.index, own)
    return [array.tolist() for array in arrays]


@pytest.mark.slow
@pytest.mark.parametrize("ticks", ["0", "1"])
def test_four_devices_give_the_trials_of_one(ticks):
    finished = subprocess.run(
        [sys.executable, "-c", ON_FOUR_DEVICES],
        env=os.environ
        | {"JAX_NUM_CPU_DEVICES": "4", "JAX_PLATFORMS": "cpu", "QSIM_DPC_TICKS": ticks},
        cwd=Path(__file__).parent.parent,
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stderr
    assert json.loads(finished.stdout) == [trials(), [4]]


def test_float32_keeps_the_order_of_the_table():
    table = 1 + 1e-12 * TABLE
    found = qd.find_minimum(table, eps=1e-9, seed=0, engine=qd.Statevector(dtype="float32"))
    assert (found.index, found.value) == (table.argmin(), table.min())


def gpu(free):
    statistics = {"bytes_limit": free + 5, "bytes_in_use": 5}
    return SimpleNamespace(platform="gpu", device_kind="Card", memory_stats=lambda: statistics)


@pytest.mark.parametrize(("free", "lanes"), [(2**26, 1), (2**30, 8), (2**32, 32), (2**40, 64)])
@pytest.mark.own_device
def test_lanes_are_sized_from_the_fullest_device(free, lanes, monkeypatch):
    monkeypatch.setattr(devices, "in_use", lambda: [gpu(2**40), gpu(free)])
    chosen = plan.plan_for(qd.Statevector(), Traits(), Batch.of(np.zeros(2**20), 1000, 0))
    assert (len(chosen.devices), chosen.lanes, chosen.one_function) == (2, lanes, False)


@pytest.fixture
def beside_a_gpu(monkeypatch):
    """JAX finds a GPU first, and the machine has eight cores."""
    card, local_devices = gpu(2**36), jax.local_devices
    monkeypatch.setattr(
        jax,
        "local_devices",
        lambda backend: local_devices(backend=backend) if backend == "cpu" else [card],
    )
    monkeypatch.setattr(cores, "count", lambda: 8)


@pytest.mark.own_device
@pytest.mark.parametrize(
    ("size", "trials", "device", "lanes", "per_write"),
    [
        (1024, 1, "cpu", None, None),
        (1024, 1000, "cpu", None, None),
        (32_768, 1, "cpu", None, None),
        (1024, 2**16, "gpu", 2**15, 2),
        (20_000, 1000, "gpu", 1024, 4),
        (32_768, 2049, "gpu", 1088, 4),
        (2**20, 128, "gpu", 64, 8),
        (2**20, 1, "gpu", 1, 8),
    ],
)
def test_small_work_stays_on_the_cpu(size, trials, device, lanes, per_write, beside_a_gpu):
    batch = Batch.of(np.zeros(size), trials, 0)
    with devices.recording() as usage:
        chosen = plan.plan_for(qd.Statevector(), Traits(), batch)
    assert chosen.devices[0].platform == usage.device == device
    assert device == "cpu" or (chosen.lanes, chosen.per_write) == (lanes, per_write)


def test_a_named_device_is_obeyed(beside_a_gpu, monkeypatch):
    monkeypatch.setattr(jax, "default_device", lambda device: contextlib.nullcontext())
    for kind, size in (("gpu", 4), ("cpu", 2**30)):
        with qd.on_device(kind):
            assert plan.devices_for(size)[0].platform == kind


def test_the_output_names_the_device(cli):
    assert cli("decide toy 0 1 --device cpu --json").json["device"] == "cpu"
    assert re.search("Computed on +cpu", cli("decide toy 0 1 --device cpu").out)


@pytest.mark.own_device
def test_a_state_too_large_for_the_device_is_refused(monkeypatch):
    monkeypatch.setattr(devices, "in_use", lambda: [gpu(2**24)])
    monkeypatch.setattr(jax, "default_device", lambda device: contextlib.nullcontext())
    for run in (qd.amplify, qd.search):
        with pytest.raises(qd.InputError, match=r"16\.0 MiB is available"):
            run(np.zeros(2**22, bool))


@needs_no_gpu
@pytest.mark.parametrize(
    "line",
    [
        "decide toy 0 1",
        "cluster toy",
        "compare toy",
        "minimum --size 8",
        "heights ball",
        "scaling --minimum",
        "toy",
        "crosscheck",
        "doctor",
    ],
)
def test_a_missing_gpu_is_an_error(cli, line):
    finished = cli(line, "--device", "gpu")
    assert (finished.code, finished.out) == (2, "")
    assert "device gpu was asked for, but JAX finds none" in finished.err


def test_a_sweep_takes_its_device_to_its_tasks():
    def task():
        return {"kind": devices.chosen_kind()}

    assert qd.experiments.sweep(task, [{}], device="cpu")[0].result == {"kind": "cpu"}


@pytest.mark.parametrize("other", ["--engine subspace", "--backend aer"])
def test_precision_is_for_the_statevector_engine(cli, other):
    assert "statevector engine" in cli(f"minimum --size 8 --precision float32 {other}").err


@pytest.mark.slow
def test_precision_reaches_the_engine_and_the_store(cli, tmp_path, monkeypatch):
    engines, find = [], qd.find_minimum

    def watched(*arguments, engine, **options):
        engines.append(engine.dtype)
        return find(*arguments, engine="subspace", **options)

    monkeypatch.setattr("qsim_dpc.cli.engines.find_minimum", watched)
    monkeypatch.setattr("qsim_dpc.experiments.minimum_growth.find_minimum", watched)
    assert cli("minimum --size 64 --precision float32").code == 0
    line = "scaling --minimum --sizes 16,32,64 --engine statevector --store"
    for precision in ("float32", "float64"):
        assert "ran 3 of 3" in cli(line, tmp_path / "s.sqlite", "--precision", precision).err
    assert engines == [np.float32] * 4 + [None] * 3


@pytest.mark.slow
@pytest.mark.own_device
def test_doctor_passes_here_and_fails_on_a_device_that_errs(cli, monkeypatch):
    report = cli("doctor --json").json
    assert report["passed"]
    assert report["largest_size"] > 2**20

    def wrong_off_the_cpu(*arguments, **options):
        return qd.amplify(*arguments, **options) * (1 if devices.chosen_kind() else 1 + 1e-9)

    monkeypatch.setattr(diagnosis, "is_cpu", lambda: False)
    monkeypatch.setattr(diagnosis, "amplify", wrong_off_the_cpu)
    finished = cli("doctor")
    failed = [line.split("  ")[0] for line in finished.out.splitlines() if "FAILED" in line]
    assert finished.code == 1
    assert failed == ["Amplitudes against the closed form", "Amplitudes against the CPU's"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME is set")
@pytest.mark.own_device
def test_a_second_command_finds_its_kernel_on_disk(tmp_path):
    def run():
        settings = {"XDG_CACHE_HOME": str(tmp_path), "JAX_LOG_COMPILES": "1"}
        own = {k: v for k, v in os.environ.items() if not k.startswith("JAX_")}
        command = [sys.executable, "-m", "qsim_dpc", "minimum", "--size", "9", "--seed", "1"]
        return subprocess.run(command, env=own | settings, capture_output=True, text=True)

    first, second = run(), run()
    hit = "cache hit for 'jit_advance'"
    assert (hit in first.stderr, hit in second.stderr) == (False, True)
    assert "Found" in first.stdout
    assert first.stdout == second.stdout
