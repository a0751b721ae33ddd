"""The LP format of CPLEX and Gurobi, which dimod parses."""

import re
from dataclasses import replace
from typing import Any

from qsim_dpc._base import checks, extras
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import quadratic
from qsim_dpc.data.model import Model

_SENSE = re.compile(r"(?i)\s*(max|min)(?:imi[sz]e|imum)?(?!\S)")
_SECTION = re.compile(r"(?im)^[ \t]*(subject to|such that|bounds|binary|binaries|end)[ \t]*$")
_DROPPED = re.compile(r"(?i)\s*(sos|(max|min)(imi[sz]e|imum)?)(\s*$|\s+[^\s:]+\s*:)")
_COMMENT = re.compile(r"\\[^\n]*")
_NUMBER = r"(?<![\w.])(?>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_NEXT = r"[^\s:]+\s*:|(?:bounds?|bin|binary|binaries|gen|generals?|end)\b"  # a label or a section
_MISREAD = {
    ";": "a semicolon",
    rf"[<>=][-+\s]*{_NUMBER}\s*(?!{_NEXT})\S": "more than a number on its right-hand side",
    rf"{_NUMBER}\s+{_NUMBER}": "two numbers with no sign between them",
}
_MOST_LINES_TRIED = 300  # in looking for a damaged line, each of which takes a parse


def is_lp(text: str) -> bool:
    """Whether `text` starts as an LP file and has a section, unlike a column named `max`."""
    text = _without_comments(text)
    return bool(_SENSE.match(text) and _SECTION.search(text))


def read_lp(text: str) -> Model:
    """The objective with the file's own sign, and the constraints."""
    text = _without_comments(text).rstrip("\x1a \t\n")
    text = re.sub(r"(?<![\w.])0(?=[xX])", "0 ", text)  # dimod takes 0x2 for a hexadecimal number
    maximize = _is_maximisation(text)
    # dimod would negate a maximisation, and does not know every spelling.
    lines = _SENSE.sub(lambda m: "\n" * m[0].count("\n") + "minimize", text, count=1).split("\n")
    _check_lines(lines)
    if (parsed := _parsed(lines)) is None:
        raise InputError(_describe_damage(lines))
    if not parsed.variables:
        raise InputError("it holds no variable")
    model = quadratic.of_dimod(parsed)
    parts = f"{len(parsed.constraints):,} constraints"
    return replace(model, maximize=maximize, format="lp", parts=parts)


def _without_comments(text: str) -> str:
    return _COMMENT.sub("", text.replace("\r\n", "\n").replace("\r", "\n"))


def _is_maximisation(text: str) -> bool:
    """Whether the first word is Maximize.

    That word or Minimize is required, since dimod reads any text as an empty model.
    """
    if sense := _SENSE.match(text):
        return sense[1].lower() == "max"
    line = text[: len(text) - len(text.lstrip())].count("\n") + 1
    got = checks.shown(text.lstrip().partition("\n")[0])
    raise InputError(f"line {line} must start with Minimize or Maximize, got {got}")


def _check_lines(lines: list[str]) -> None:
    """Refuse what dimod would misread in silence."""
    if lines[-1].split()[-1].lower() != "end":
        raise InputError(f"line {len(lines)} is the last, and is not `End`; is it cut short?")
    first = next(number for number, line in enumerate(lines, 1) if line.strip())
    for number, line in enumerate(lines, 1):
        if number > first and _DROPPED.match(line):
            raise InputError(
                f"line {number} starts a second objective or SOS constraints, which are not read"
            )
        for pattern, what in _MISREAD.items():
            if re.search(pattern, line, re.IGNORECASE):
                raise InputError(f"line {number} has {what}: {checks.shown(line.strip())}")
        for digits in re.findall(r"(?<![\w.])[0-9]{16,40}(?![0-9.eE])", line):
            if int(digits) != float(digits):
                raise InputError(f"line {number} holds {digits}, which dimod would round")


def _parsed(lines: list[str]) -> Any:
    """dimod's model, or `None` if it cannot read these lines."""
    extras.require("problems", "dimod")
    import dimod

    try:
        return dimod.lp.loads("\n".join(lines) + "\n")
    except (ValueError, RuntimeError, IndexError):
        return None


def _describe_damage(lines: list[str]) -> str:
    """A message with the line at fault, which dimod omits: the longest readable start shows it."""
    for kept in range(min(len(lines) - 1, _MOST_LINES_TRIED), -1, -1):
        if kept == 0 or _parsed([*lines[:kept], "end"]) is not None:
            break
    if kept == _MOST_LINES_TRIED:
        return f"dimod cannot read it as an LP file, somewhere after line {kept}"
    got = checks.shown(lines[kept].strip())
    return f"line {kept + 1} starts a statement that dimod cannot read as LP: {got}"
