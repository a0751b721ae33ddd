"""What IBM's client and service really do: their times, limits, errors and silences."""

import contextlib
import json
import math
import re
import tomllib
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
from qiskit_ibm_runtime.accounts import AccountNotFoundError
from qiskit_ibm_runtime.fake_provider import FakeFractionalBackend, FakeMiami

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from tests.hardware.stub_ibm import NAME, TOKEN, TOO_LONG, Stall, Status, StubAPI

ONE_OF_FOUR = np.arange(4) == 1


def one_job(engine, shots=100):
    """Without noise, every shot finds the marked entry."""
    result = hw.crosscheck(ONE_OF_FOUR, engine, shots=shots, seed=0)
    assert result.masks[0].counts.tolist() == [0, shots, 0, 0]


def named(name=NAME):
    return hw.QiskitEngine(name, max_shots=100, journal="run.jsonl")


@pytest.mark.slow
def test_toys_estimate_on_nighthawk_is_ibms_formula(cli, device):
    device.api = StubAPI(device.api.folder, FakeMiami)
    err = cli(f"toy --backend {NAME} --seed 0 --yes").err
    quote = re.search(r"about (\d+) jobs, ([\d,]+) shots and (\d+) seconds there \((\d+) if", err)
    jobs, shots, seconds, noiseless = (int(each.replace(",", "")) for each in quote.groups())
    ran = device.api.submitted
    per_shot = sum(job["billed"] - 2 for job in ran) / sum(job["executions"] for job in ran)
    assert 4e-3 < per_shot < 4.1e-3
    assert seconds == pytest.approx(2 * jobs + per_shot * shots, rel=0.02)
    assert noiseless == pytest.approx(sum(job["billed"] for job in ran), rel=0.2)


def test_the_journal_has_times_qubits_and_the_bill_beside_the_estimate(device, clock):
    device.api.billed_over_estimate = 1.5
    engine, began = device.engine(), clock.now
    hw.crosscheck(np.arange(8) == 1, engine, iterations=2, shots=4000)
    (job,), (planned,), (circuit,) = (
        device.api.submitted,
        device.lines("planned"),
        device.api.circuits,
    )
    assert planned["estimated_seconds"] == pytest.approx(job["billed"] / 1.5, rel=1e-3)
    assert engine.seconds == device.lines("finished")[0]["billed_seconds"] == job["billed"]
    assert hw.Replay(device.journal).seconds == job["billed"] < job["cost"] < 100
    assert datetime.fromisoformat(device.lines("submitted")[0]["time"]).timestamp() == began
    measured = [gate.qubits[0] for gate in circuit.data if gate.name == "measure"]
    assert set(planned["circuits"][0]["qubits"]) >= {circuit.find_bit(q).index for q in measured}


def test_a_missing_bill_loses_no_outcomes(device):
    device.interrupt("metrics", 0, Status(404, "not yet"))
    one_job(engine := device.engine())
    assert device.lines("finished")[0]["billed_seconds"] is None
    (job,) = device.api.submitted
    assert engine.seconds == hw.Replay(device.journal).seconds == job["cost"] == 65
    one_job(engine := device.engine())
    assert engine.seconds == hw.Replay(device.journal).seconds == job["billed"]


def test_max_seconds_counts_the_bills_and_is_sent_to_ibm(device):
    device.api.billed_over_estimate = 2
    engine = device.engine(max_seconds=10)
    one_job(engine)
    one_job(engine)
    with pytest.raises(hw.BackendError, match=r"needs 2\.0 s more, and max_seconds leaves 1\.9"):
        one_job(engine)
    assert [job["cost"] for job in device.api.submitted] == [10, 6]


def late_and_double(device):
    device.api.billed_over_estimate, device.api.bill_delay = 2, 300


def total_billed(device):
    return sum(job["billed"] for job in device.api.submitted)


@pytest.mark.parametrize(
    "cap", [7, *(pytest.param(cap, marks=pytest.mark.slow) for cap in (3, 10.5, 20, 67, 71))]
)
def test_late_bills_of_twice_the_estimate_keep_to_max_seconds(device, cap):
    late_and_double(device)
    for _ in range(2):  # nor does running it again pass the cap
        engine = device.engine(max_seconds=cap)
        with pytest.raises(hw.BackendError, match="max_seconds"):  # noqa: PT012
            for _ in range(20):
                one_job(engine)
    assert cap - 2.1 < total_billed(device) < cap + 1
    assert engine.seconds >= total_billed(device)


@pytest.mark.parametrize("cap", [12.2, 68])
def test_a_run_whose_true_bills_fit_the_cap_finishes(device, cap):
    """Each job is billed 4.05 s. Under 68, the first one's limit leaves the second only 3."""
    late_and_double(device)
    engine = device.engine(max_seconds=cap)
    for _ in range(3):
        one_job(engine)
    assert (len(device.api.submitted), total_billed(device) <= cap) == (3, True)


@pytest.mark.slow
def test_a_search_finishes_unchanged_under_a_cap_of_just_its_bills(device, tmp_path):
    late_and_double(device)
    free, cap = device.search(seed=5), total_billed(device) + 0.01
    (tmp_path / "capped").mkdir()
    late_and_double(capped := type(device)(tmp_path / "capped"))
    assert capped.search(seed=5, max_seconds=cap) == free
    assert total_billed(capped) <= cap


def test_bills_are_not_waited_for_while_there_is_room(device, clock):
    late_and_double(device)
    engine, began = device.engine(max_seconds=1000), clock.now
    one_job(engine)
    one_job(engine)
    assert [job["cost"] for job in device.api.submitted] == [65, 65]
    assert (engine.seconds, clock.now) == (130, began)


def test_the_wait_for_bills_ends_at_the_timeout(device, clock):
    late_and_double(device)
    engine, began = device.engine(max_seconds=20, timeout=45), clock.now
    one_job(engine)
    with pytest.raises(hw.BackendError, match="pending bills hold 20 s; wait for them, or raise"):
        one_job(engine)
    assert (clock.now - began, len(device.api.submitted)) == (45, 1)
    clock.sleep(300)
    one_job(engine)
    assert device.lines("billed")[0]["billed_seconds"] == device.api.submitted[0]["billed"]


def test_a_final_bill_of_nothing_is_not_taken_for_a_pending_one(device):
    device.api.billed_over_estimate = 0
    one_job(engine := device.engine())
    assert engine.seconds == 0


def test_a_journal_without_limits_counts_estimates_and_gets_its_bills(device, clock):
    late_and_double(device)
    one_job(device.engine())
    records = [json.loads(line) for line in device.journal.read_text().splitlines()]
    for record in records:
        record.pop("limit_seconds", None)
    lines = (json.dumps(record, separators=(",", ":")) + "\n" for record in records)
    device.journal.write_text("".join(lines))
    assert hw.Replay(device.journal).seconds == pytest.approx(total_billed(device) / 2, rel=1e-3)
    clock.sleep(300)
    one_job(device.engine())
    assert hw.Replay(device.journal).seconds == total_billed(device)


def test_fewer_shots_are_fetched_ahead_when_seconds_are_short(device):
    engine = device.engine(max_seconds=2.05)
    assert qd.search(ONE_OF_FOUR, budget=1, engine=engine, trials=100, seed=0).found.any()
    assert 2.025 < device.api.submitted[0]["billed"] <= 2.05
    assert device.api.submitted[0]["cost"] == 3  # at 2 s, IBM would cancel it


def test_a_command_whose_rehearsal_breaks_max_seconds_submits_nothing(cli, device):
    code, _, err = cli(f"crosscheck --tables 1 --backend {NAME} --max-seconds 3 --yes")
    assert (code, "Nothing was submitted" in err, device.api.submitted) == (2, True, [])


@pytest.mark.parametrize("synthesis", ["auto", "parity", "multi-controlled"])
def test_a_device_with_fractional_gates_gets_only_angles_that_it_has(device, synthesis):
    device.api = StubAPI(device.api.folder, FakeFractionalBackend)
    device.backend = device.api.service().backend(NAME, use_fractional_gates=True)
    assert "rzz" in device.backend.target
    engine = device.engine(synthesis=synthesis)
    assert hw.crosscheck(np.arange(8) == 5, engine, shots=2000).verdict == "agree"
    (circuit,) = device.api.circuits
    assert all(0 < gate.params[0] <= math.pi / 2 for gate in circuit.get_instructions("rzz"))


def test_only_a_device_is_decoupled_by_default(device):
    for name, options in {"usual": {}, "plain": {"decoupling": False}}.items():
        engine = device.engine(journal=name, **options)
        hw.crosscheck(np.arange(16) == 5, engine, shots=1)
    usual, plain = (circuit.count_ops().get("x", 0) for circuit in device.api.circuits)
    assert usual > plain
    hw.crosscheck(ONE_OF_FOUR, hw.QiskitEngine("fake_perth", journal="fake"), shots=1)
    assert '"idle_noise":true,"decoupling":false' in Path("fake").read_text()


@pytest.mark.parametrize("status", [204, 400, 404])
def test_results_that_come_late_are_collected(device, status):
    device.interrupt("results", 0, Status(status, ""), times=2)
    one_job(device.engine())
    assert len(device.api.submitted) == 1


def test_a_job_that_finishes_without_results_is_replaced_and_still_counts(device):
    device.interrupt("results", 0, Status(204, ""), times=99)
    with pytest.raises(hw.BackendError, match="job-000 finished without results"):
        one_job(device.engine())
    one_job(engine := device.engine())
    assert (engine.shots, len(device.api.submitted)) == (200, 2)
    assert engine.seconds == sum(job["billed"] for job in device.api.submitted)


@pytest.mark.parametrize("name", [NAME, "least-busy"])
@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("devices", "cannot reach IBM Quantum.*502"),
        ("configuration", "offers .* but failed to describe it"),
        ("properties", f"cannot load {NAME}.*502"),
    ],
)
def test_an_outage_is_not_taken_for_a_missing_device(device, name, event, message):
    device.interrupt(event, 0, Status(502, "bad gateway"), times=99)
    with pytest.raises(hw.BackendError, match=message):
        named(name)


def test_a_missing_account_or_device_is_named(device, monkeypatch):
    def no_account():
        raise AccountNotFoundError("none")

    with pytest.raises(qd.InputError, match=f"no device ibm_nowhere; it has {NAME}"):
        named("ibm_nowhere")
    monkeypatch.setattr("qsim_dpc_hardware.backends.connect", no_account)
    with pytest.raises(qd.InputError, match="none is saved"):
        named()


def test_the_least_busy_device_is_one_that_is_online(device):
    offline = {"status": {"name": "offline"}, "queue_length": 0}
    quiet = {"status": {"name": "online"}, "queue_length": 1}
    device.api.devices |= {"ibm_quiet": quiet, "ibm_offline": offline}
    assert named("least-busy").name == "ibm_quiet"
    device.api.devices = {"ibm_offline": offline}
    with pytest.raises(hw.BackendError, match=r"none of your .* is online"):
        named("least-busy")


def test_submissions_keep_to_five_in_a_minute_even_when_resumed(device, clock):
    began = clock.now
    for jobs in (4, 7):
        engine = device.engine()
        for _ in range(jobs):
            one_job(engine)
    assert [job["time"] - began for job in device.api.submitted] == [0] * 5 + [60] * 2
    assert device.api.too_frequent == 0


@pytest.mark.parametrize("event", ["usage", "submission", "reply", "status", "results"])
def test_too_many_requests_are_waited_out_and_no_job_is_doubled(device, clock, event):
    began = clock.now
    device.interrupt(event, 0, Status(429, "slow down"))
    one_job(device.engine())
    assert (len(device.api.submitted), clock.now - began) == (1, 60)


@pytest.mark.parametrize("status", [429, 503])
def test_retry_after_does_not_outlast_the_timeout(device, clock, status):
    began = clock.now
    device.interrupt("status", 0, Status(status, "later", {"Retry-After": "3600"}), times=99)
    with pytest.raises(hw.BackendError, match=f"{status}.*looks for the job"):
        one_job(device.engine(timeout=150))
    assert clock.now - began <= 150


@pytest.mark.parametrize(
    ("state", "status", "message"),
    [
        ({"status": "Failed"}, 404, "job-000 failed"),
        ({"status": "Failed", "reason": "a fault"}, 400, "job-000 failed.*a fault"),
        (TOO_LONG, 404, "job-000 ran for longer"),
        ({"status": "Completed"}, 404, "job-000 finished without results"),
        ({"status": "Completed"}, 400, "job-000 finished without results"),
    ],
)
@pytest.mark.parametrize("resumed", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_job_whose_results_cannot_be_fetched_is_replaced(device, state, status, message, resumed):
    if resumed:
        device.api.states["job-000"] = {"status": "Queued"}
        with contextlib.suppress(hw.BackendError):
            one_job(device.engine(timeout=1))
    device.api.states["job-000"] = state
    device.interrupt("results", 0, Status(status, "no results"), times=99)
    with pytest.raises(hw.BackendError, match=f"{message}.*replace just this job"):
        one_job(device.engine())
    one_job(device.engine())
    assert len(device.api.submitted) == 2


def test_a_listing_that_never_ends_stops_the_run_and_doubles_nothing(device):
    device.interrupt("reply", 0, Status(502, "bad gateway"))
    with pytest.raises(hw.BackendError, match="502"):
        one_job(device.engine())
    device.interrupt("listing", 0, Status(200, {"jobs": [], "count": 1}))
    with pytest.raises(hw.BackendError, match=r"counts a job with the tag .* but lists none"):
        one_job(device.engine())
    one_job(device.engine())
    assert len(device.api.submitted) == 1


def test_endless_refusals_end_the_wait(device, clock):
    began = clock.now
    device.interrupt("submission", 0, Status(429, "slow down"), times=99)
    with pytest.raises(hw.BackendError, match="429"):
        one_job(device.engine(timeout=150))
    assert (device.api.submitted, clock.now - began) == ([], 120)


def test_a_gateway_error_after_the_job_was_accepted_does_not_double_it(device):
    device.interrupt("reply", 0, Status(502, f"bad gateway for apikey={TOKEN}"))
    with pytest.raises(hw.BackendError, match=r"apikey=\[token\].*looks for the job"):
        one_job(device.engine())
    one_job(device.engine())
    assert len(device.api.submitted) == 1


def test_a_job_refused_for_its_usage_costs_nothing(device):
    device.interrupt("submission", 0, Status(409, "usage exceeds the limit"))
    with pytest.raises(hw.BackendError, match=r"used up its time.*exceeds the limit"):
        one_job(engine := device.engine(max_shots=100))
    assert (engine.shots, engine.seconds) == (0, 0)
    one_job(device.engine(max_shots=100))


def test_a_quota_that_only_holds_the_job_back_is_a_warning(device):
    device.api.usage |= {"usage_consumed_seconds": 600, "usage_limit_reached": True}
    with pytest.warns(UserWarning, match="met its usage limit"):
        one_job(device.engine())


@pytest.mark.parametrize("event", ["usage", "status", "results"])
def test_a_stalled_request_ends_the_wait_and_loses_nothing(device, clock, event):
    began = clock.now
    device.interrupt(event, 0, Stall(), times=2)
    with pytest.raises(hw.BackendError, match=r"timed out.*looks for the job"):
        one_job(device.engine(timeout=15))
    assert clock.now - began == 2 * 15
    one_job(device.engine())
    assert len(device.api.submitted) == 1


def test_the_qiskit_that_cannot_load_beside_scikit_learn_is_excluded():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    needed = map(Requirement, project["optional-dependencies"]["hardware"])
    (versions,) = (each.specifier for each in needed if each.name == "qiskit")
    assert list(versions.filter(["2.6.0", "2.6.1"])) == ["2.6.1"]
