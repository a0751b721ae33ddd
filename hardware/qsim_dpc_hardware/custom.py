"""`synthesis=function`: a user's oracle circuits, each checked before it is used."""

import hashlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Mask
from qsim_dpc_hardware.marking import Unfolded
from qsim_dpc_hardware.synthesis import rounds

CUSTOM = "custom"  # in place of a synthesis's name
_DIGITS_IN_A_DIGEST = 9  # of a matrix entry, whose last bits may differ between computers

Synthesis = Callable[[Mask], QuantumCircuit]


class _Checked(NamedTuple):
    circuit: QuantumCircuit
    index_qubits: list[int]
    digest: str


class CustomOracles:
    """The circuits of one function, which is asked once for each padded mask."""

    def __init__(self, function: Synthesis) -> None:
        self._function = function
        self._known: dict[bytes, _Checked] = {}

    def digest(self, marked: Mask, phases: rounds.Angles) -> str | None:
        """What tells this round's oracle circuit from others. Without iterations it has none."""
        oracle = self._oracle_for(marked, phases)
        return None if oracle is None else oracle.digest

    def round(self, marked: Mask, phases: rounds.Angles) -> rounds.Measured:
        """The measured round, not yet fitted to a backend."""
        if (oracle := self._oracle_for(marked, phases)) is None:
            return rounds.of_parities(marked, phases)
        return rounds.around_an_oracle(oracle.circuit, oracle.index_qubits, len(phases))

    def _oracle_for(self, marked: Mask, phases: rounds.Angles) -> _Checked | None:
        """The user's checked circuit for this mask, or `None` for a round with no iterations."""
        if not phases:
            return None
        for phi, chi in phases:
            if (phi, chi) != (math.pi, math.pi):
                raise InputError(
                    "a synthesis function gives sign flips only, but this round has the phases "
                    f"({phi:.4g}, {chi:.4g}); use a built-in synthesis for it"
                )
        if (key := marked.tobytes()) not in self._known:
            self._known[key] = _checked_oracle(self._function(marked.copy()), marked)
        return self._known[key]


def _checked_oracle(circuit: QuantumCircuit, marked: Mask) -> _Checked:
    try:
        unfolded = Unfolded.of(circuit)
        _check_marks(unfolded, marked)
    except InputError as error:
        indices = checks.shown(np.flatnonzero(marked).tolist())
        raise InputError(
            f"the synthesis function fails for the mask that marks {indices} of {len(marked)} "
            f"entries: {error}"
        ) from None
    return _Checked(unfolded.circuit.copy(), unfolded.index_qubits, _digest(unfolded))


def _check_marks(unfolded: Unfolded, marked: Mask) -> None:
    """Refuse a circuit unless it marks `marked`, or its complement: only a global phase differs."""
    if 2 ** len(unfolded.index_qubits) != len(marked):
        raise InputError(
            f"the circuit has {len(unfolded.index_qubits)} index qubits, and the mask needs "
            f"{len(marked).bit_length() - 1}; ancillas belong in an AncillaRegister"
        )
    differs = unfolded.mask(unmarked=0) != marked
    if differs.any() and not differs.all():
        index = int(differs.argmax() if 2 * differs.sum() <= len(marked) else differs.argmin())
        raise InputError(
            f"the circuit marks neither that mask nor its complement: index {index} has the wrong "
            "sign"
        )


def _digest(unfolded: Unfolded) -> str:
    """A hash of the gates' matrices and qubits. Qiskit's names and labels can vary between runs."""
    digest = hashlib.sha256(repr((unfolded.index_qubits, unfolded.ancillas)).encode())
    for qubits, states, block in unfolded.steps:
        entries = np.rint(np.stack([block.real, block.imag]) * 10**_DIGITS_IN_A_DIGEST)
        digest.update(repr((qubits, states.tolist(), entries.astype(np.int64).tolist())).encode())
    return digest.hexdigest()[:16]
