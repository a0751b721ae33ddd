"""Fitting a circuit to a backend: translating its gates, timing them, and checking the result."""

import copy
import functools
from collections.abc import Callable

from qiskit import QuantumCircuit
from qiskit.circuit.library import XGate
from qiskit.transpiler import (
    InstructionProperties,
    PassManager,
    Target,
    TranspilerError,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import (
    ALAPScheduleAnalysis,
    ConstrainedReschedule,
    PadDelay,
    PadDynamicalDecoupling,
    RemoveBarriers,
)

from qsim_dpc._base.errors import InputError
from qsim_dpc_hardware.synthesis.calibration import two_qubit_gates, used_qubits


class Transpiler:
    """Transpiles for one target, and keeps what is slow to set up."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._manager = functools.cache(self._new_manager)
        self._with_only = functools.cache(self._without_other_gates)

    def run(
        self, circuit: QuantumCircuit, gate: str | None, qubits: list[int] | None
    ) -> QuantumCircuit:
        """Transpile to one kind of two-qubit `gate`. With no `qubits`, Qiskit places and routes."""
        try:
            return self._manager(gate, None if qubits is None else tuple(qubits)).run(circuit)
        except TranspilerError as error:
            raise InputError(f"Qiskit cannot fit the circuit to the backend: {error}") from None

    def scheduled(self, circuit: QuantumCircuit, decoupling: bool) -> QuantumCircuit:
        """Every gate as late as it can be, with delays or decoupling in the waits of its qubits."""
        target, used = self._timed, used_qubits(circuit)
        passes = [ALAPScheduleAnalysis(target=target)]
        if target.dt is not None:  # without a clock there is nothing to align to
            passes.append(ConstrainedReschedule(target=target))
        if decoupling:
            pair = [XGate(), XGate()]
            passes.append(PadDynamicalDecoupling(dd_sequence=pair, qubits=used, target=target))
        try:
            padded = PassManager(passes + [PadDelay(target=target)] * (not decoupling)).run(circuit)
        except TranspilerError as error:
            raise InputError(f"Qiskit cannot schedule the circuit: {error}") from None
        kept, trimmed = {padded.qubits[qubit] for qubit in used}, circuit.copy_empty_like()
        trimmed.global_phase = padded.global_phase
        for gate in padded.data:
            if gate.qubits[0] in kept:  # delays on all other qubits would have to be simulated
                trimmed.append(gate, copy=False)
        return trimmed

    @functools.cached_property
    def _timed(self) -> Target:
        """The target, with zero for a readout's duration where an older calibration gives none.

        Readout comes last, so zero serves as well as any other duration.
        """
        target = copy.deepcopy(self._target)
        for on, properties in list(target["measure"].items()):
            if on and getattr(properties, "duration", None) is None:
                target.update_instruction_properties("measure", on, InstructionProperties(0.0))
        return target

    def _new_manager(self, gate: str | None, qubits: tuple[int, ...] | None) -> PassManager:
        target = self._with_only(gate)
        if qubits is None:
            manager = generate_preset_pass_manager(3, target=target, seed_transpiler=0)
            manager.post_optimization = PassManager([RemoveBarriers()])
            return manager
        # A higher level would resynthesise across iterations: on two qubits, into one gate for all.
        return generate_preset_pass_manager(
            1, target=target, initial_layout=list(qubits), routing_method="none", seed_transpiler=0
        )

    def _without_other_gates(self, gate: str | None) -> Target:
        others = set(two_qubit_gates(self._target)) - {gate}
        return part_of(self._target, lambda name, _: name not in others) if others else self._target


def part_of(target: Target, keep: Callable[[str, tuple[int, ...]], bool]) -> Target:
    """The target with only the gates for which `keep(name, qubits)` holds."""
    part = Target(
        num_qubits=target.num_qubits, qubit_properties=target.qubit_properties, dt=target.dt
    )
    for name in target.operation_names:
        if kept := {on: each for on, each in target[name].items() if on and keep(name, on)}:
            part.add_instruction(target.operation_from_name(name), kept, name=name)
    return part


def validate(circuit: QuantumCircuit, target: Target) -> None:
    """Refuse a circuit that the target cannot run. The runtime's Sampler does not check this."""
    number = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    used = {(gate.name, tuple(map(number.get, gate.qubits))) for gate in circuit.data}
    for name, qubits in sorted(used):
        if not target.instruction_supported(name, qubits):
            raise InputError(f"the backend has no gate {name} on qubits {[*qubits]}")
    bounded = {name for name, _ in used if target.gate_has_angle_bounds(name)}
    for gate in circuit.data if bounded else ():
        if gate.name in bounded and not target.supported_angle_bound(gate.name, gate.params):
            raise InputError(f"the backend's {gate.name} cannot take the angles {gate.params}")
