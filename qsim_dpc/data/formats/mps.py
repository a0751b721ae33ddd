"""MPS files: their direction, and the entries that SCIP would lose without a word."""

import re
from dataclasses import replace

from qsim_dpc._base.errors import InputError
from qsim_dpc.data.formats import programs
from qsim_dpc.data.model import Model, written_weight

_OBJSENSE = re.compile(r"(?im)^OBJSENSE\s+(max|min)\w*")
_SENSE_COMMENT = re.compile(r"(?im)^\*SENSE:(max|min)")  # as PuLP writes it
_NO_BOUND = re.compile(r"(?i)[-+]?(inf|infinity|1(\.\d*)?e\+?[1-9]\d\d)")
_BOUNDS_WITH_A_NUMBER = ("UP", "LO", "FX", "UI", "LI")
_SETS = ("RHS", "RANGES", "BOUNDS")  # a line starts with the name of its set, which may be left out
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QCMATRIX")


def read_mps(text: str) -> Model:
    """The model of an MPS file. Its `OBJSENSE` gives the direction, or else PuLP's comment."""
    text = "\n".join(_checked_lines(text.replace("%", "%25").splitlines()))
    sense = _OBJSENSE.search(text) or _SENSE_COMMENT.search(text)
    # PuLP puts `OBJSENSE` before the name, where SCIP does not take it.
    model = programs.read("mps", _OBJSENSE.sub(lambda said: re.sub(".+", "*", said[0]), text, 1))
    return replace(model, maximize=sense[1].lower() == "max") if sense else model


def _checked_lines(lines: list[str]) -> list[str]:
    """The lines for SCIP, unless one has a word for a number, a repeat, or a second set.

    A product of weight 0 becomes a comment, since SCIP takes no quadratic part that is empty.
    """
    section, entries, first_sets = "", set[tuple[str, str, str]](), dict[str, str]()
    for number, line in enumerate(lines, 1):
        if line[:1].isalpha():
            section = line.split()[0]
        elif section in ("COLUMNS", *_SETS, *_QUADRATIC) and not re.search(r"^\*|'MARKER'", line):
            owner, pairs = _entries(section, line, number)
            if pairs and section in _SETS and first_sets.setdefault(section, owner) != owner:
                raise InputError(f"line {number} starts a second set of {section}")
            for name, weight in pairs:
                if section in _SETS and _NO_BOUND.fullmatch(weight):
                    continue
                if written_weight(weight, number) == 0 and section in _QUADRATIC:
                    lines[number - 1] = "*" if len(pairs) == 1 else line
                # A variable has two bounds, and SCIP writes a square twice in a constraint.
                if (section, owner, name) in entries and section not in ("BOUNDS", "QCMATRIX"):
                    raise InputError(f"line {number} repeats the entry for {name}")
                entries.add((section, owner, name))
    return lines


def _entries(section: str, line: str, number: int) -> tuple[str, list[tuple[str, str]]]:
    """The column or set that a line belongs to, and its pairs of a name and a number."""
    words = line.split()
    if comments := [place for place in (2, 3, 4, 5) if "".join(words[place:]).startswith("$")]:
        words = words[: comments[0]]
    if section == "BOUNDS":
        words = words[1:] if words and words[0] in _BOUNDS_WITH_A_NUMBER else []
    lacks_a_column = section not in _SETS and len(words) % 2 == 0
    if words and (lacks_a_column or not 2 <= len(words) <= (3 if section == "BOUNDS" else 5)):
        raise InputError(
            f"line {number} has {len(line.split())} words, which {section} does not take; "
            "a line holds at most two entries, and a name no blank"
        )
    owner = words.pop(0) if len(words) % 2 else ""
    return owner, list(zip(words[::2], words[1::2], strict=True))
