"""Integer programs in the LP, MPS and OPB formats, which SCIP parses."""

import contextlib
import io
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from qsim_dpc._base import checks, extras
from qsim_dpc._base.errors import InputError
from qsim_dpc.data.model import Model
from qsim_dpc.data.quadratic import Bounds, Product, Range, model_of

_SENSE = re.compile(
    r"(?im)^[ \t]*(max|min)(?:imi[sz]e|imum)?(?=\s*$|\s+[^\s:]+\s*:)|\A\s*(max|min)\w*"
)
_SECTION = re.compile(r"(?im)^[ \t]*(subject to|such that|bounds|binary|binaries|end)[ \t]*$")
_NUMBER = r"(?<![\w.%])(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_LONG_RIGHT_SIDE = re.compile(rf"[<>=][-+ \t]*{_NUMBER}[ \t]*(?![^\s:]+\s*:|-> )\S")
_BOUNDS = re.compile(r"(?im)^(?=[ \t]*bounds?(?![^\s])(?!\s*:))")
_KEYWORD = (
    r"(?:max|min)(?:imi[sz]e|imum)?|st|bounds?|gen|generals?|integers?|bin|binary|semis?|sos|end"
)
# An index such as [0,1], a percent sign, and a keyword that is a name, since it starts no line.
_RESERVED_IN_NAMES = re.compile(
    rf"(?i)(?<=[\w)\]])\[[^\s\[\]]*\]|%|(?<=\S )(?:{_KEYWORD})(?![^\s\]])"
)
_SMALLEST = 1e-20  # SCIP drops a coefficient up to its epsilon, which can be no smaller
_ONE = "%one"  # stands beside a constant, where SCIP takes none
_OBJECTIVE_VARIABLES = ("quadobjvar", "qmatrixvar")  # SCIP's, for the quadratic part of one


def is_lp(text: str) -> bool:
    """Whether `text` starts as an LP file and has a section, unlike a column named `max`."""
    text = _without_comments(text)
    return bool(_SENSE.match(text.lstrip()) and _SECTION.search(text))


def read_lp(text: str) -> Model:
    """The model of an LP file, whose free spellings are first put as SCIP wants them."""
    text = _without_comments(text).rstrip("\x1a \t\n")
    if not _SENSE.match(text.lstrip()):  # SCIP takes any other text for an empty model
        raise InputError("it must start with Minimize or Maximize")
    if text.split()[-1].lower() != "end":
        raise InputError(
            f"line {_line_at(text, len(text))} is the last, and is not `End`; is it cut short?"
        )
    for found, what in (
        ([*_SENSE.finditer(text)][1:], "starts a second objective"),
        (
            [*_LONG_RIGHT_SIDE.finditer(_BOUNDS.split(text)[0])],
            "has more than a number on its right-hand side",
        ),
    ):
        if found:  # SCIP would add the objectives, and take the rest for a constraint of its own
            raise InputError(f"line {_line_at(text, found[0].start())} {what}")
    text = _SENSE.sub(lambda word: re.sub(r"(?i)(max|min)\w*", r"\1", word[0]), text)
    text = _RESERVED_IN_NAMES.sub(
        lambda part: "%" + part[0].encode().hex("%"), re.sub("[ \t]+", " ", text)
    )
    text = re.sub(r"\^ 2", "^2", text)
    bound_or_constant = rf"([<>=]\s*[-+]?\s*{_NUMBER}|[/^] ?2)|{_NUMBER}(?=\s*[-+<>=])"
    statements, *declarations = _BOUNDS.split(text, maxsplit=1)
    statements = re.sub(bound_or_constant, lambda m: m[1] or f"{m[0]} {_ONE}", statements)
    return read("lp", "".join([statements, *declarations]))


def read(format: str, text: str) -> Model:
    """The objective with the file's own sign, and the constraints."""
    program = _parsed(format, text)
    if not program.getVars():
        raise InputError("it holds no variable")
    variables = sorted(program.getVars(), key=lambda variable: variable.getIndex())
    objective: list[Product] = [((), program.getObjoffset())]
    objective += [((_name(variable),), variable.getObj()) for variable in variables]
    bounds = {_name(v): Bounds(v.getLbOriginal(), v.getUbOriginal(), v.vtype()) for v in variables}
    bounds[_ONE], ranges = Bounds(1, 1, "CONTINUOUS"), []
    for constraint in program.getConss():
        products = _products(program, constraint)
        if added := [name for name in _OBJECTIVE_VARIABLES if ((name,), -1) in products]:
            bounds[added[0]] = Bounds(0, 0, "CONTINUOUS")
            objective += products
            continue
        ranges.append(Range(program.getLhs(constraint), products, program.getRhs(constraint)))
        if products == [(("ONE_VAR_CONSTANT",), 1)] and ranges[-1].low == ranges[-1].high == 1:
            bounds["ONE_VAR_CONSTANT"] = bounds[_ONE]  # as older versions of Pyomo fix it
    model = model_of(bounds, objective, ranges)
    maximize = program.getObjectiveSense() == "maximize"
    return replace(model, maximize=maximize, format=format, parts=f"{len(ranges):,} constraints")


def _parsed(format: str, text: str) -> Any:
    """SCIP's model of the text. Any complaint of its reader is an error, even a warning."""
    extras.require("problems", "pyscipopt")
    import pyscipopt

    _refuse_inexact_numbers(text)
    program, said = pyscipopt.Model(), io.StringIO()
    program.redirectOutput()
    program.setParams({"numerics/epsilon": _SMALLEST, "display/verblevel": 5})
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(said),
        contextlib.redirect_stderr(said),
    ):
        (path := Path(folder, f"model.{format}")).write_text(
            "\n".join([*text.splitlines(), ""]), "utf-8"
        )
        try:
            program.readProblem(str(path))
        except Exception as error:  # PySCIPOpt has no class of its own for SCIP's errors
            print(f"ERROR: {error}")
    if complaint := re.search(r"(?i)(?:error|warning):? (.*)", said.getvalue()):
        raise InputError(
            f"SCIP does not read it as {format.upper()}: {unquote(complaint[1]).strip(' .')}"
        )
    return program


def _refuse_inexact_numbers(text: str) -> None:
    """Refuse a number that SCIP would drop, and an integer that its 64-bit floats would round."""
    for number in re.finditer(_NUMBER, text):
        is_rounded = (
            number[0].isdigit() and len(number[0]) <= 20 and int(number[0]) != float(number[0])
        )
        if is_rounded or 0 < float(number[0]) <= _SMALLEST:
            fate = "round" if is_rounded else "take for 0"
            raise InputError(
                f"line {_line_at(text, number.start())} holds {number[0]}, which SCIP would {fate}"
            )


def _products(program: Any, constraint: Any) -> list[Product]:
    """The terms of a linear or quadratic constraint. Any other kind is refused."""
    kind = constraint.getConshdlrName()
    if kind == "linear":
        terms = zip(program.getConsVars(constraint), program.getConsVals(constraint), strict=True)
        return [product for term in terms for product in _linear(*term)]
    if kind != "nonlinear" or not program.checkQuadraticNonlinear(constraint):
        raise InputError(
            f"its constraint {checks.shown(constraint.name)} is of the kind {kind}, and is not read"
        )
    pairs, squares, linear = program.getTermsQuadratic(constraint)
    terms_with_weights = [
        *pairs,
        *linear,
        *((v, v, w) for v, w, _ in squares),
        *((v, w) for v, _, w in squares),
    ]
    return [(tuple(map(_name, variables)), weight) for *variables, weight in terms_with_weights]


def _linear(variable: Any, weight: float) -> list[Product]:
    """One linear term. OPB's ~x is 1 − x."""
    if variable.getStatus() == "NEGATED":
        return [((), weight), ((_name(variable).removesuffix("_neg"),), -weight)]
    return [((_name(variable),), weight)]


def _name(variable: Any) -> str:
    """A variable's name as the file has it."""
    return unquote(variable.name)


def _line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _without_comments(text: str) -> str:
    return re.sub(r"\\[^\n]*", "", text.replace("\r\n", "\n").replace("\r", "\n"))
