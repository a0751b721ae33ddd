"""Shared settings. Sampling tests have fixed seeds and a false-alarm rate of about 10⁻⁶ each."""

import json
import os
from pathlib import Path
from typing import NamedTuple

import jax
import pytest
from hypothesis import HealthCheck, settings

from qsim_dpc.cli import main

quiet = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", max_examples=40, derandomize=True, **quiet)
settings.register_profile("thorough", max_examples=1000, derandomize=False, **quiet)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.fixture(autouse=True)
def _global_flag_stays_off():
    yield
    assert not jax.config.jax_enable_x64


@pytest.fixture(autouse=True)
def _no_test_logs_in_to_ibm(monkeypatch):
    """Constructing the real service contacts IBM, so the package is given one that refuses."""

    def refuse():
        pytest.fail("a test tried to contact IBM")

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
def _shared_compilations(tmp_path_factory, worker_id):
    """Most of the suite's time is compilation. One run's workers and subprocesses share theirs."""
    base = tmp_path_factory.getbasetemp()
    folder = str((base if worker_id == "master" else base.parent) / "kernels")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (
            ("jax_compilation_cache_dir", folder),
            ("jax_compilation_cache_max_size", 2**30),  # which makes JAX lock the folder
            ("jax_persistent_cache_min_compile_time_secs", 0.2),
        ):
            jax.config.update(name, value)
            patch.setenv(name.upper(), str(value))
        yield
