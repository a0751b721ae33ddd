"""What a turn of each loop costs, read from the text of a program that XLA has optimised.

Bytes are those read and written, as if there were no cache.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

_NO_LAUNCH = {
    *("parameter", "constant", "bitcast", "tuple", "get-tuple-element"),
    *("after-all", "opt-barrier", "copy-done", "async-done"),
}
_TAKE_WHOLE_OPERANDS = {"tuple", "reduce", "reduce-window", "dot", "sort"}
_PLACE_OF_UPDATE = {"dynamic-update-slice": 1, "scatter": 2}


class Instruction(NamedTuple):
    name: str
    shape: str
    opcode: str
    operands: list[str]
    attributes: str

    @property
    def arrays(self):
        """The entries of each array in the result, and the bytes of one entry."""
        return [
            (math.prod(map(int, re.findall(r"\d+", sides))), math.ceil(int(bits or 8) / 8))
            for bits, sides in re.findall(r"[a-z](\d*)\[(.*?)\]", self.shape)
        ]

    @property
    def entries(self):
        return sum(entries for entries, _ in self.arrays)

    @property
    def bytes(self):
        return sum(entries * each for entries, each in self.arrays)

    def called(self, *roles):
        """The names of the computations that it calls in these roles."""
        lists = re.findall(rf"\b(?:{'|'.join(roles)})=(\{{.*?\}}|\S+)", self.attributes)
        return re.findall(r"%([\w.-]+)", " ".join(lists))


class Launch(NamedTuple):
    """A kernel, a library call or a copy, and how often it runs in a turn."""

    name: str
    shape: str
    bytes: int
    times: int = 1


@dataclass
class Turn:
    """One turn of a loop of unknown length, without the loops of that kind inside it.

    A loop of known length counts in full, and a conditional as its branch of most bytes. The host
    waits for the loop's own condition, and for that of each conditional.
    """

    depth: int
    waits: int = 0
    kernels: list[Launch] = field(default_factory=list)

    @property
    def launches(self):
        return sum(kernel.times for kernel in self.kernels)

    @property
    def bytes(self):
        return sum(kernel.times * kernel.bytes for kernel in self.kernels)


def turns(text):
    """A turn of each loop of unknown length, each before those inside it."""
    computations, found = _parsed(text), []

    def add(turn, names, times=1):
        for name in names:
            for each in computations[name].values():
                add_instruction(turn, each, computations[name], times)
        return turn

    def add_instruction(turn, each, beside, times):
        if length := re.search(r'"known_trip_count":\{"n":"(\d+)"', each.attributes):
            add(turn, each.called("body"), times * int(length[1]))
        elif each.opcode == "while":
            found.append(inner := Turn(turn.depth + 1, waits=1))
            add(inner, each.called("condition", "body"))
        elif each.opcode == "conditional":
            names = each.called("branch_computations", "true_computation", "false_computation")
            branches = [add(Turn(turn.depth), [name], times) for name in names]
            turn.waits += times + max(branch.waits for branch in branches)
            turn.kernels += max(branches, key=lambda branch: branch.bytes).kernels
        elif each.opcode == "call":
            add(turn, each.called("to_apply"), times)
        elif each.opcode == "fusion":
            moved = _bytes_of_fusion(computations[each.called("calls")[0]])
            turn.kernels.append(Launch(each.name, each.shape, moved, times))
        elif each.opcode not in _NO_LAUNCH:
            moved = each.bytes + sum(beside[name].bytes for name in each.operands)
            turn.kernels.append(Launch(each.name, each.shape, moved, times))

    add(Turn(depth=-1), [re.search(r"^ENTRY %(\S+)", text, re.MULTILINE)[1]])
    return found


def _parsed(text):
    """The instructions of each computation by name, in their order, which ends with the result."""
    computations = {}
    for name, body in re.findall(r"(?ms)^(?:ENTRY )?%(\S+) [^\n]*\{\n(.*?)^\}", text):
        computations[name] = {each.name: each for each in map(_instruction, body.splitlines())}
    return computations


def _instruction(line):
    parts = re.match(r" +(?:ROOT )?%(\S+) = (.+?) ([a-z][\w-]*)\(([^)]*)\)(.*)", line)
    if not parts:
        raise ValueError(f"not an instruction: {line}")
    name, shape, opcode, operands, attributes = parts.groups()
    shape = re.sub(r"\{.*?\}|/\*.*?\*/", "", shape)  # layouts and comments
    return Instruction(name, shape, opcode, re.findall(r"%([\w.-]+)", operands), attributes)


def _bytes_of_fusion(instructions):
    """A slice or a gather reads only what it takes, and an update in place writes only its part."""
    result = next(reversed(instructions.values()))
    wanted, moved = Counter({result.name: result.entries}), result.bytes
    for each in reversed(instructions.values()):
        entries, sources = min(wanted[each.name], each.entries), each.operands
        if each.opcode == "parameter" and entries:
            moved += each.bytes * entries // each.entries
        elif each.opcode in _PLACE_OF_UPDATE and entries == each.entries:
            moved -= each.bytes - instructions[sources[_PLACE_OF_UPDATE[each.opcode]]].bytes
            sources = sources[1:]
        for name in sources:
            wanted[name] += math.inf if each.opcode in _TAKE_WHOLE_OPERANDS else entries
    return moved
