"""IBM's side of the API, in a folder. It answers where urllib3 would open a socket.

So all of the client runs: its service, backend and job classes, its session, and its retries.
The service is made without its constructor, which would contact IBM.
"""

import contextlib
import io
import json
import time
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
import urllib3
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.api.client import RuntimeClient
from qiskit_ibm_runtime.fake_provider import FakePerth
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

import qsim_dpc as qd
import qsim_dpc_hardware as hw

TOKEN = "secret-token-0123456789"
NAME = "ibm_stub"
INSTANCE, PAID = "crn:stub", "crn:paid"
INSTANCES = [
    {"crn": INSTANCE, "name": "gratis", "plan": "open", "pricing_type": "free", "tags": []},
    {"crn": PAID, "name": "lab", "plan": "pay-as-you-go", "pricing_type": "paygo", "tags": []},
]
TOO_LONG = {"status": "Cancelled", "reason": "ran too long", "reason_code": 1305}


class Clock:
    """In place of the module `time`. It moves only when someone sleeps."""

    def __init__(self):
        self.now = float(int(time.time()))

    def sleep(self, seconds):
        self.now += seconds

    def time(self):
        return self.now

    monotonic = time


@contextlib.contextmanager
def simulated_time():
    clock = Clock()
    ours = ("qsim_dpc_hardware.device_jobs", "qsim_dpc_hardware.journal")
    with pytest.MonkeyPatch.context() as patch:
        for module in (*ours, "urllib3.util.retry", __name__):
            patch.setattr(f"{module}.time", clock)
        patch.setenv("USAGE_DATA_OPT_OUT", "True")  # or each request inspects the whole stack
        yield clock


class Status(Exception):
    """Answer with this HTTP status and text, and any headers."""


class Stall(Exception):
    """Never answer."""


class StubAPI:
    """A device with the qubits and times of a fake backend, and no noise.

    `before(event, job_number)` is called as each request arrives, and may raise or kill.
    """

    def __init__(self, folder, model=FakePerth):
        self.folder, self.model = Path(folder), model()
        self.folder.mkdir(exist_ok=True)
        self.states = {}  # by job id, in place of "Completed"
        self.before = lambda event, number: None
        self.devices = {NAME: {"status": {"name": "online"}, "queue_length": 9}}
        self.instances, self.saved_instance = INSTANCES, INSTANCE
        self.paid_devices = {}  # those that only the paid instance has
        self.asked = None  # the instance of the request that is being answered
        self.requests = []  # the instance and path of each
        self.usage = {"usage_limit_seconds": 600, "usage_consumed_seconds": 0}
        self.billed_over_estimate = 1.0
        self.bill_delay = 0  # the seconds after its submission for which a job's bill is pending
        self.circuits = []  # all that were received
        self.too_frequent = 0  # the submissions that broke the limit of five in a minute

    @property
    def submitted(self):
        return [json.loads(path.read_text()) for path in sorted(self.folder.iterdir())]

    def _client(self, instance):
        parameters = SimpleNamespace(
            get_runtime_api_base_url=lambda: "http://stub.invalid",
            get_auth_handler=lambda: None,
            connection_parameters=dict,
            instance=instance,
        )
        client = RuntimeClient(parameters)
        client._session.trust_env = False  # no proxy
        pools = client._session.get_adapter("http://").poolmanager
        pool = type("Pool", (_Pool,), {"api": self, "instance": instance})
        pools.pool_classes_by_scheme = {"http": pool}
        return client

    def service(self):
        """The client's service, as its constructor leaves it."""
        default = self.saved_instance
        account = SimpleNamespace(
            instance=default,
            to_saved_format=lambda: {"token": TOKEN} | ({"instance": default} if default else {}),
            list_instances=lambda: self.instances,
        )
        client, service = self._client(default), object.__new__(QiskitRuntimeService)
        vars(service).update(
            dict.fromkeys(["_tags", "_region", "_plans_preference"]),
            _channel="ibm_quantum_platform",
            _account=account,
            _active_api_client=client,
            _api_clients={default: client} if default else {},
            _create_new_cloud_api_client=self._client,
            _default_instance=default is not None,
            _instance_auto=False,
            _all_instances=[],
            _saved_instances=[],
            _backend_instance_groups=[],
            _backends_info_per_instance={},
            _backend_configs={},
        )
        if default is None:
            service._resolve_cloud_instances(None)
        return service

    def answer(self, instance, method, url, body):
        self.asked = instance
        self.requests.append((instance, url))
        match [method, *urlsplit(url).path.strip("/").split("/")]:
            case ["GET", "backends"]:
                self.before("devices", 0)
                devices = self.devices | (self.paid_devices if instance == PAID else {})
                return {"devices": [{"name": name, **d} for name, d in devices.items()]}
            case ["GET", "backends", _, "status"]:
                return {"state": True, "status": "active", "length_queue": 0}
            case ["GET", "backends", name, part]:
                self.before(part, 0)
                return self._description(part) | {"backend_name": name}
            case ["GET", "instances", "usage"]:
                self.before("usage", len(self.submitted))
                return self.usage
            case ["POST", "jobs"]:
                return self._accept(json.loads(body))
            case ["GET", "jobs"]:
                tags = parse_qs(urlsplit(url).query)["tags"]
                self.before("listing", 0)
                jobs = [
                    job for job in self.submitted if (job["tags"], job["on"]) == (tags, instance)
                ]
                return {"jobs": jobs, "count": len(jobs)}
            case ["GET", "jobs", job_id, *part]:
                return self._about(job_id, *part)
        pytest.fail(f"the stub does not know {method} {url}")

    def _description(self, part):
        name = self.model.conf_filename if part == "configuration" else self.model.props_filename
        return json.loads((Path(self.model.dirname) / name).read_text())

    def _accept(self, request):
        earlier = self.submitted
        number = len(earlier)
        self.before("submission", number)
        if sum(time.time() - job["time"] < 60 for job in earlier) >= 5:
            self.too_frequent += 1
            raise Status(429, "too many requests")
        job = {"id": f"job-{number:03}", "time": time.time(), "program": {"id": "executor"}}
        job |= {"on": self.asked}
        job |= {key: request.get(key) for key in ("backend", "tags", "cost")}
        job |= self._executed(request["params"], number)
        job |= {"too_long": job["billed"] > job["cost"], "billed": min(job["billed"], job["cost"])}
        (self.folder / job["id"]).write_text(json.dumps(job))
        self.before("reply", number)
        return job

    def _about(self, job_id, part="status"):
        if (job_id, self.asked) not in [(job["id"], job["on"]) for job in self.submitted]:
            raise Status(404, "no such job")
        self.before(part, int(job_id[4:]))
        job = json.loads((self.folder / job_id).read_text())
        if part == "metrics":
            if time.time() < job["time"] + self.bill_delay:
                return {"usage": {"status": "pending", "qpu_charge_time_seconds": 1}}
            return {"usage": {"status": "completed", "qpu_charge_time_seconds": job["billed"]}}
        state = self.states.get(job_id, TOO_LONG if job["too_long"] else {"status": "Completed"})
        return job["result"] if part == "results" else job | {"state": state}

    def _executed(self, params, number):
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[params["schema_version"]]
        program, _ = converter.decoder(converter.model.model_validate(params))
        circuits = [item.circuit for item in program.items]
        self.circuits += circuits
        # IBM's formula: an overhead, and for each execution rep_delay and the circuit's length.
        rep_delay = self._description("configuration")["default_rep_delay"] * 1e-6
        lengths = [circuit.estimate_duration(self.model.target) for circuit in circuits]
        seconds = 2 + program.shots * sum(rep_delay + length for length in lengths)
        return {
            "result": _result(circuits, program.shots, params["quantum_program"], number),
            "executions": program.shots * len(circuits),
            "billed": seconds * self.billed_over_estimate,
        }


def _result(circuits, shots, program, number):
    run = AerSimulator().run(circuits, shots=shots, memory=True, seed_simulator=number << 32)
    data = []
    for position, circuit in enumerate(circuits):
        bits = np.array([list(shot[::-1]) for shot in run.result().get_memory(position)]) == "1"
        results = {circuit.cregs[0].name: CompressedTensorModel.from_numpy(bits)}
        data.append(schema.QuantumProgramResultItemModel(results=results, metadata={}))
    return schema.QuantumProgramResultModel(
        data=data,
        metadata={"chunk_timing": []},
        passthrough_data=program["passthrough_data"],
        semantic_role=program["semantic_role"],
    ).model_dump_json()


class _Pool(urllib3.HTTPConnectionPool):
    def _new_conn(self):
        return SimpleNamespace(is_connected=True, proxy=None, close=lambda: None)

    def _make_request(self, connection, method, url, *, body, timeout, retries, **_):
        try:
            status, content, headers = 200, self.api.answer(self.instance, method, url, body), {}
        except Status as answer:
            status, content, headers = (*answer.args, {})[:3]
        except Stall:
            if timeout.read_timeout is None:
                pytest.fail("the client would wait for ever")
            time.sleep(timeout.read_timeout)
            raise urllib3.exceptions.ReadTimeoutError(self, url, "Read timed out.") from None
        text = content if isinstance(content, str) else json.dumps(content)
        return urllib3.HTTPResponse(
            io.BytesIO(text.encode()), headers, status, preload_content=False, retries=retries
        )


class Device:
    """The stub's backend, and a journal for runs on it."""

    def __init__(self, folder):
        self.api, self.journal = StubAPI(folder / "ibm"), folder / "run.jsonl"
        self.backend = self.api.service().backend(NAME)

    def engine(self, **options):
        return hw.QiskitEngine(
            self.backend, **{"journal": self.journal, "max_shots": 10**5, **options}
        )

    def search(self, seed=None, **options):
        return search(self.engine(**options), seed)

    def interrupt(self, event, number, error, times=1):
        errors = [error] * times

        def before(*request):
            if request == (event, number) and errors:
                raise errors.pop()

        self.api.before = before

    def lines(self, event):
        records = map(json.loads, self.journal.read_text().splitlines())
        return [record for record in records if record.get("event") == event]


def search(engine, seed=None):
    """It takes a few jobs."""
    masks = np.array([np.arange(4) == 1, np.zeros(4, bool)])
    result = qd.search(masks, budget=12, trials=128, engine=engine, seed=seed)
    return result.index.tolist(), result.ledger, result.seed
