"""Shared settings. Sampling tests have fixed seeds and a false-alarm rate of about 10⁻⁶ each."""

import contextlib
import importlib.util
import json
import os
from pathlib import Path
from typing import NamedTuple

import jax
import pytest
from hypothesis import HealthCheck, settings

import qsim_dpc as qd
from qsim_dpc.cli import main

quiet = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", max_examples=40, derandomize=True, **quiet)
settings.register_profile("thorough", max_examples=1000, derandomize=False, **quiet)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))

# Most of the suite's time is compilation. These flags halve it, and the kernels run as fast.
# Later releases of JAX lack the last. With `XLA_FLAGS=` the kernels are exactly those of users.
QUICK_COMPILATION = (
    "--xla_cpu_parallel_codegen_split_count=1 --xla_backend_optimization_level=1 "
    "--xla_cpu_use_fusion_emitters=false"
)

HAS_QISKIT = all(map(importlib.util.find_spec, ("qiskit", "qiskit_aer", "qiskit_ibm_runtime")))


def pytest_addoption(parser):
    parser.addoption(
        "--device",
        choices=("gpu", "cpu"),
        help="run each test inside qd.on_device; cpu forces ticks, to rehearse gpu",
    )


@contextlib.contextmanager
def on_the_named_device(config):
    """With no device named, work as small as a test's would go to the CPU's plain driver."""
    with contextlib.ExitStack() as stack:
        if kind := config.getoption("device"):
            stack.enter_context(qd.on_device(kind))
        if kind == "cpu":
            stack.enter_context(pytest.MonkeyPatch.context()).setenv("QSIM_DPC_TICKS", "1")
        yield


def pytest_configure(config):
    if jax.__version_info__ < (0, 11) and config.getoption("device") is None:
        os.environ.setdefault("XLA_FLAGS", QUICK_COMPILATION)
    try:
        with on_the_named_device(config):
            pass
    except qd.InputError as error:
        raise pytest.UsageError(str(error)) from None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """A hook and not a fixture, so that it also covers the fixtures that tests share."""
    is_exempt = item.get_closest_marker("own_device")
    with contextlib.nullcontext() if is_exempt else on_the_named_device(item.config):
        return (yield)


@pytest.fixture(autouse=True)
def _global_flag_stays_off():
    yield
    assert not jax.config.jax_enable_x64


@pytest.fixture(autouse=True)
def _quick_compilation_beside_qiskit(request):
    """On a circuit engine JAX only steers a few lanes, so compiling is nearly all of its time.

    Other tests keep XLA's optimisations, since their many trials would be far slower without.
    """
    on_circuits = "hardware" in request.node.nodeid.partition("::")[0]
    jax.config.update("jax_disable_most_optimizations", on_circuits)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


@pytest.fixture(autouse=True)
def _no_test_logs_in_to_ibm(monkeypatch):
    """Constructing the real service contacts IBM, so the package is given one that refuses."""

    def refuse():
        pytest.fail("a test tried to contact IBM")

    if HAS_QISKIT:
        monkeypatch.setattr("qsim_dpc_hardware.backends.connect", refuse)


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("QSIM_DPC_REFERENCE_DATA")
    if not folder:
        pytest.skip("QSIM_DPC_REFERENCE_DATA does not name a folder of outside data")
    return Path(folder)


class Finished(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command line in this process. Further arguments are passed whole."""

    def run(line, *more):
        code = main.run([*line.split(), *map(str, more)])
        return Finished(code, *capsys.readouterr())

    return run


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a file with no suffix, and give its name."""

    def write(data, name="data"):
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return str(tmp_path / name)

    return write


@pytest.fixture(scope="session", autouse=True)
def _shared_compilations(tmp_path_factory, pytestconfig):
    """Most of the suite's time is compilation. One run's workers and subprocesses share theirs."""
    base = tmp_path_factory.getbasetemp()
    is_worker = hasattr(pytestconfig, "workerinput")  # of pytest-xdist
    folder = str((base.parent if is_worker else base) / "kernels")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (
            ("jax_compilation_cache_dir", folder),
            ("jax_compilation_cache_max_size", 2**30),  # which makes JAX lock the folder
            ("jax_persistent_cache_min_compile_time_secs", 0.2),
        ):
            jax.config.update(name, value)
            patch.setenv(name.upper(), str(value))
        yield
