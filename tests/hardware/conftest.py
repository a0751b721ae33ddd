import pytest

from tests.hardware import stub_ibm


@pytest.fixture(scope="module")
def clock():
    with stub_ibm.simulated_time() as simulated:
        yield simulated


@pytest.fixture
def device(tmp_path, clock, monkeypatch):
    """The stub, which is also where the package logs in."""
    made = stub_ibm.Device(tmp_path)
    monkeypatch.setattr("qsim_dpc_hardware.backends.connect", lambda: made.api.service())
    monkeypatch.chdir(tmp_path)
    return made
