"""An account with a free and a paid instance, and no default. Nothing is paid for unasked."""

import json
import math
from collections import Counter

import numpy as np
import pytest

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc_hardware import planning
from qsim_dpc_hardware.circuits import CircuitRound
from tests.hardware.stub_ibm import INSTANCE, INSTANCES, NAME, PAID, Status


@pytest.fixture
def api(device):
    device.api.saved_instance = None
    device.api.paid_devices = {"ibm_dear": {"status": {"name": "online"}, "queue_length": 0}}
    return device.api


def one_job(backend=NAME, **options):
    engine = hw.QiskitEngine(backend, max_shots=500, journal="run.jsonl", **options)
    return hw.crosscheck(np.arange(4) == 1, engine, shots=100, seed=0)


def instances_used(api):
    return [job["on"] for job in api.submitted]


def fail_to_list_the_free_instance(api, times):
    failures = [Status(503, "unavailable")] * times

    def before(event, number):
        if (event, api.asked) == ("devices", INSTANCE) and failures:
            raise failures.pop()

    api.before = before


def lose_the_reply(device, **options):
    device.interrupt("reply", 0, Status(502, "bad gateway"))
    with pytest.raises(hw.BackendError, match="502"):
        one_job(**options)


def test_the_least_busy_device_is_a_free_one(api):
    assert one_job("least-busy").engine == NAME
    assert instances_used(api) == [INSTANCE]


def test_a_503_at_login_does_not_move_the_job(api):
    fail_to_list_the_free_instance(api, times=6)  # one request, with all its retries
    one_job()
    assert instances_used(api) == [INSTANCE]


def test_a_free_instance_that_stays_down_stops_the_run(api):
    fail_to_list_the_free_instance(api, times=99)
    with pytest.raises(hw.BackendError, match="503"):
        one_job()
    assert not api.submitted


def test_after_a_lost_reply_and_a_503_the_job_runs_once(api, device):
    lose_the_reply(device)
    fail_to_list_the_free_instance(api, times=6)
    one_job()
    assert instances_used(api) == [INSTANCE]
    assert not [url for instance, url in api.requests if instance == PAID and "jobs" in url]
    assert "crn:" not in device.journal.read_text()


def test_a_device_that_only_the_paid_instance_has_is_refused(api):
    with pytest.raises(qd.InputError, match=r"no device ibm_dear.*--instance"):
        one_job("ibm_dear")
    api.instances = INSTANCES[1:]
    with pytest.raises(qd.InputError, match=r"no free instance.*lab \(pay-as-you-go plan"):
        one_job()
    assert not api.submitted


@pytest.mark.parametrize("way", ["name", "crn", "saved account", "backend"])
def test_a_paid_instance_is_used_where_it_is_named(api, way):
    if way == "saved account":
        api.saved_instance = PAID
    backend = api.service().backend(NAME, instance=PAID) if way == "backend" else "least-busy"
    one_job(backend, instance={"name": "lab", "crn": PAID}.get(way))
    assert instances_used(api) == [PAID]


def test_a_run_is_resumed_on_its_own_instance_or_not_at_all(api, device):
    lose_the_reply(device, instance="lab")
    for other in ({}, {"instance": "gratis"}, {"backend": api.service().backend(NAME)}):
        with pytest.raises(qd.InputError, match=r"journal is of a run on .*instance"):
            one_job(**other)
    one_job(instance="lab")
    assert instances_used(api) == [PAID]


def test_the_job_of_an_old_journal_is_looked_for_on_every_instance(api, device):
    lose_the_reply(device, instance="lab")
    header, *records = map(json.loads, device.journal.read_text().splitlines())
    old = [header | {"format_version": 3}]
    old += [{key: value for key, value in each.items() if key != "instance"} for each in records]
    device.journal.write_text("".join(json.dumps(each, separators=",:") + "\n" for each in old))
    one_job()
    assert instances_used(api) == [PAID]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "gratis (open plan, free)"),
        ("--instance lab", "lab (pay-as-you-go plan, its time is billed)"),
    ],
)
def test_the_confirmation_names_the_plan(api, cli, flags, words):
    assert words in cli(f"crosscheck --tables 1 --shots 100 --backend {NAME} --yes {flags}").err


def test_an_instance_that_cannot_be_meant(api):
    with pytest.raises(qd.InputError, match="no instance 'lob'; it has gratis"):
        one_job(instance="lob")
    with pytest.raises(qd.InputError, match="name of a real device"):
        one_job("aer", instance="lab")


def test_a_job_keeps_the_limit_on_instructions(device, monkeypatch):
    def of_busiest_qubit(circuits):
        weights = {"rz": 1, "delay": 1, "sx": 2, "x": 2, "cx": 5, "measure": 10}
        counts = Counter()
        for circuit in circuits:
            for gate in circuit.data:
                counts[circuit.find_bit(gate.qubits[-1]).index] += weights.get(gate.name, 0)
        return max(counts.values()) + 50 * len(circuits)

    monkeypatch.setattr(planning, "_MOST_INSTRUCTIONS", 900, raising=False)
    hw.crosscheck(np.eye(8, dtype=bool), device.engine(), shots=50, seed=0)
    assert of_busiest_qubit(device.api.circuits) > 900
    for job in device.api.submitted:
        circuits = [device.api.circuits.pop(0) for _ in range(job["executions"] // 50)]
        assert of_busiest_qubit(circuits) <= 900


def test_the_limit_on_instructions_is_ibms():
    wanted = Counter({CircuitRound.of(np.arange(8) == k, 1): 10 for k in range(8)})
    demand = planning.Demand(wanted, Counter(), Counter(), [], ahead=True)
    for each, circuits in [(3_350_000, 8), (3_350_001, 4)]:
        plan = planning.plan_job(
            demand, math.inf, math.inf, lambda _: 0, lambda p, n=each: n * sum(p.copies.values())
        )
        assert sum(plan.copies.values()) == circuits
