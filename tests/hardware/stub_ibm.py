"""IBM's side of the API, in a folder. The client's own service, backend and job classes run on it.

The service is made without its constructor, which would contact IBM.
"""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.fake_provider import FakePerth
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

TOKEN = "secret-token-0123456789"
NAME = "ibm_stub"


class StubClient:
    """`before(event, job_number)` is called as each request arrives, and may raise or kill."""

    _instance = "stub-instance"

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.states = {}  # by job id, in place of "Completed"
        self.before = lambda event, number: None

    @property
    def submitted(self):
        return [json.loads(path.read_text()) for path in sorted(self.folder.iterdir())]

    def program_run(self, *, params, job_tags, backend_name, **_):
        number = len(self.submitted)
        self.before("submission", number)
        job = {"id": f"job-{number:03}", "backend": backend_name, "tags": job_tags}
        job |= {"program": {"id": "executor"}, **_executed(params, number)}
        (self.folder / job["id"]).write_text(json.dumps(job))
        self.before("reply", number)
        return job

    def job_get(self, job_id, **_):
        if not (self.folder / job_id).exists():
            raise RequestsApiError("no such job", status_code=404)
        self.before("status", int(job_id[4:]))
        job = json.loads((self.folder / job_id).read_text())
        return job | {"state": self.states.get(job_id, {"status": "Completed"})}

    def job_results(self, job_id):
        self.before("results", int(job_id[4:]))
        return self.job_get(job_id)["result"]

    def jobs_get(self, *, job_tags, **_):
        jobs = [job for job in self.submitted if job["tags"] == job_tags]
        return {"jobs": jobs, "count": len(jobs)}

    def backend_status(self, name):
        status = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": name, "backend_version": "1", **status}

    def backend_properties(self, name, **_):
        return json.loads((Path(FakePerth.dirname) / FakePerth.props_filename).read_text())


def _executed(params, number):
    converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[params["schema_version"]]
    program, _ = converter.decoder(converter.model.model_validate(params))
    circuits = [item.circuit for item in program.items]
    run = AerSimulator().run(
        circuits, shots=program.shots, memory=True, seed_simulator=number << 32
    )
    data = []
    for position, circuit in enumerate(circuits):
        bits = np.array([list(shot[::-1]) for shot in run.result().get_memory(position)]) == "1"
        results = {circuit.cregs[0].name: CompressedTensorModel.from_numpy(bits)}
        data.append(schema.QuantumProgramResultItemModel(results=results, metadata={}))
    result = schema.QuantumProgramResultModel(
        data=data,
        metadata={"chunk_timing": []},
        passthrough_data=params["quantum_program"]["passthrough_data"],
        semantic_role=params["quantum_program"]["semantic_role"],
    )
    return {"result": result.model_dump_json(), "executions": program.shots * len(circuits)}


def stub_device(folder):
    """An `IBMBackend` with FakePerth's qubits and no noise, and the client behind it."""
    client, configuration = StubClient(folder), FakePerth().configuration()
    configuration.backend_name = NAME
    service = object.__new__(QiskitRuntimeService)
    backend = IBMBackend(configuration, service, client, instance=client._instance)
    vars(service).update(
        _channel="ibm_quantum_platform",
        _account=SimpleNamespace(to_saved_format=lambda: {"token": TOKEN}),
        _active_api_client=client,
        _api_clients={client._instance: client},
        _backend_instance_groups=[],
        _create_backend_obj=lambda *_, **__: backend,
        usage=dict,
        backends=lambda name, **_: [backend] if name == NAME else [],
        least_busy=lambda **_: backend,
    )
    return backend, client
