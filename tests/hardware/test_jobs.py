"""The path to a real device, with a real RuntimeJobV2 over a stub of IBM's API."""

import io
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from tests.hardware.stub_ibm import NAME, TOKEN, Device, Status, search


class Killed(BaseException):
    pass


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, clock):
    device = Device(tmp_path_factory.mktemp("unbroken"))
    return device.search(seed=5), len(device.api.submitted)


def test_a_run_succeeds_and_its_replay_is_the_same(device):
    engine = device.engine()
    first, second = search(engine), search(engine)
    assert {*first[0][0]} - {-1} == {1}
    assert {*first[0][1]} == {-1}
    assert first[1] != second[1]
    assert engine.shots == sum(job["executions"] for job in device.api.submitted)
    assert engine.shots >= (first[1] + second[1]).checks.sum()

    before, replay = device.journal.read_bytes(), hw.Replay(device.journal)
    assert (search(replay), search(replay)) == (first, second)
    with pytest.raises(qd.InputError, match="all 2 calls"):
        search(replay)
    assert device.journal.read_bytes() == before


@pytest.mark.parametrize("event", ["submission", "reply", "status", "results"])
@pytest.mark.parametrize("number", [0, 1])
def test_an_interrupted_run_resumes_and_submits_nothing_twice(device, unbroken, event, number):
    device.interrupt(event, number, Killed())
    with pytest.raises(Killed):
        device.search(seed=5)
    with pytest.raises(qd.InputError, match="has to be resumed"):
        search(hw.Replay(device.journal))
    assert (device.search(), len(device.api.submitted)) == unbroken
    assert search(hw.Replay(device.journal)) == unbroken[0]


@pytest.mark.slow
def test_a_killed_process_resumes(device, unbroken):
    script = f"""
import os, pathlib
from tests.hardware.stub_ibm import Device
device = Device(pathlib.Path({str(device.journal.parent)!r}))
device.api.before = lambda *request: request == ("reply", 1) and os.kill(os.getpid(), 9)
device.search(seed=5)
"""
    root = Path(__file__).parents[2]
    assert subprocess.run([sys.executable, "-c", script], cwd=root).returncode == -signal.SIGKILL
    assert (device.search(), len(device.api.submitted)) == unbroken


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"status": "Failed", "reason": f"bad {TOKEN}"}, r"job-001 failed \(.*bad \[token\]"),
        ({"status": "Cancelled"}, "job-001 was cancelled"),
        (
            {"status": "Cancelled", "reason": "x", "reason_code": 1305},
            "longer than max_seconds or IBM allows",
        ),
    ],
)
def test_a_job_that_ends_badly_is_reported_and_then_replaced(device, state, message):
    device.api.states["job-001"] = state
    with pytest.raises(hw.BackendError, match=message):
        device.search()
    assert len(device.api.submitted) == 2
    assert device.search() == search(hw.Replay(device.journal))
    assert TOKEN not in device.journal.read_text()


def test_a_job_that_outlasts_the_wait_is_collected_later(device, unbroken):
    device.api.states["job-000"] = {"status": "Queued"}
    with pytest.raises(hw.BackendError, match="job-000 is still queued"):
        device.search(seed=5, timeout=0.01)
    device.api.states.clear()
    assert (device.search(), len(device.api.submitted)) == unbroken


@pytest.mark.parametrize("event", ["submission", "reply", "results"])
def test_a_broken_connection_loses_nothing(device, unbroken, event):
    device.interrupt(event, 0, Status(403, f"403 for apikey={TOKEN}"))
    with pytest.raises(hw.BackendError, match=r"403 for apikey=\[token\].*looks for the job"):
        device.search(seed=5)
    assert (device.search(), len(device.api.submitted)) == unbroken


def test_trying_again_on_the_same_engine_resumes_the_call(device, unbroken):
    engine = device.engine()
    device.interrupt("status", 1, Killed())
    with pytest.raises(Killed):
        search(engine, seed=5)
    assert (search(engine), len(device.api.submitted)) == unbroken
    assert search(hw.Replay(device.journal)) == unbroken[0]


def test_a_limit_that_the_rehearsal_breaks_is_refused_before_logging_in(cli):
    code, _, err = cli("minimum --size 4 --budget 99 --backend ibm_stub --max-shots 20 --yes")
    assert (code, "Nothing was submitted" in err) == (2, True)


def test_a_submitted_job_that_cannot_be_found_is_not_submitted_again(device):
    device.interrupt("status", 0, Killed())
    with pytest.raises(Killed):
        device.search()
    (device.api.folder / "job-000").unlink()
    with pytest.raises(hw.BackendError, match="Job not found"):
        device.search()
    assert not device.api.submitted


def test_max_shots_is_required_and_kept(device):
    with pytest.raises(qd.InputError, match="max_shots"):
        hw.QiskitEngine("least-busy")
    with pytest.raises(hw.BackendError, match="max_shots leaves"):
        device.search(max_shots=400)
    assert 0 < sum(job["executions"] for job in device.api.submitted) <= 400
    assert device.search() == search(hw.Replay(device.journal))


def test_a_second_run_on_one_journal_is_stopped(device):
    late = device.engine()
    device.search(seed=1)
    jobs = len(device.api.submitted)
    with pytest.raises(hw.BackendError, match="another run"):
        search(late)
    assert len(device.api.submitted) == jobs


@pytest.mark.parametrize(
    ("flag", "answer", "code"), [("", "y\n", 0), ("--yes", "", 0), ("", "n\n", 130), ("", "", 2)]
)
def test_the_command_shows_the_cost_and_asks(cli, device, monkeypatch, flag, answer, code):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    line = f"minimum --size 4 --budget 9 --backend least-busy {flag}"
    first = cli(line)
    assert (first.code, len(device.api.submitted)) == (code, code == 0)
    assert f"{NAME} is a real device" in first.err
    assert all(unit in first.err for unit in ("1 job", "shots", "seconds"))
    if code == 0:
        again = cli(f"{line} --yes")
        assert (again.out, len(device.api.submitted)) == (first.out, 1)
        assert "resuming" in again.err
