"""Integer programs in the LP, MPS and OPB formats, which SCIP parses."""

import contextlib
import io
import re
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from qsim_dpc._base import checks, extras
from qsim_dpc._base.errors import InputError
from qsim_dpc.data.model import Model, given_weight
from qsim_dpc.data.quadratic import Bounds, Product, Range, model_of

# A direction. The first takes in a colon after it, at which SCIP would skip the objective.
_SENSE = re.compile(
    r"(?im)\A\s*(max|min)(?:im[a-z]+)?(?:[\s:]*:|(?![^-+\[\s]))"
    r"|^[ \t]*(max|min)(?:imi[sz]e|imum)?(?=\s*$|\s+[^\s:]+\s*:)"
)
_SECTION = re.compile(r"(?im)^[ \t]*(subject to|such that|bounds|binary|binaries|end)[ \t]*$")
_NUMBER = r"(?<![^-+*/^:<>=\[\s])(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"  # and no part of a name
_BOUNDS = re.compile(r"(?im)^(?=[ \t]*bounds?(?!\S)(?!\s*:))")
_KEYWORD = r"(?:max|min)(?:imi[sz]e|imum)?|bounds?|generals?|integers?|binary|semis?"
_KEYWORD += "|st|gen|int|bin|sos|end"
_LONG_RIGHT_SIDE = rf"[<>=][-+ ]*{_NUMBER} ?(?![^\s:]+\s*:|-> )\S"  # but for a label or an arrow
# An index such as [0,1], a percent sign, and a keyword that is a name, since it starts no line.
_RESERVED_IN_NAMES = re.compile(
    rf"(?i)(?<=[\w)\]])\[[^\s\[\]]*\]|%|(?<=\S )(?:{_KEYWORD})(?![^\s\]])"
)
_OPB_SUM = r"[^;:<>=*]*"
_OPB_STATEMENT = rf"\s*(?:min|max)\s*:{_OPB_SUM};|{_OPB_SUM}[<>]?=\s*[-+]?\s*{_NUMBER}\s*;"
# What SCIP would read in silence as something else. The fault lies where a match ends.
_MISREAD = {
    "lp": {
        r"(?is)\s*\S.*?\n[ \t]*(max|min)(?=\s*\n|\s+[^\s:]+\s*:)": "starts a second objective",
        rf"(?is)(?:(?!\n ?bounds?\s).)*?{_LONG_RIGHT_SIDE}": "has more than a number on its right",
        r"(?is).*?\n ?end\s+\S": "comes after `End`",
    },
    "mps": {r"(?s).*?\nENDATA\s+\S": "comes after `ENDATA`"},
    "opb": {
        r"(?s).*?(?:x\d+|:)\s+[-+]?\d+\s*[-+;<>=]": "has a number with no variable",
        r"(?s).*?(min|max)\s*:.*?(min|max)\s*:": "starts a second objective",
        rf"(?:{_OPB_STATEMENT})*+\s*\S": "starts neither `min: SUM ;` nor `SUM >= NUMBER ;`",
    },
}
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
    text = _SENSE.sub(lambda word: re.sub(r"(?i)im[a-z]+", "", word[0]).replace(":", " "), text)
    text = _RESERVED_IN_NAMES.sub(
        lambda part: "%" + part[0].encode().hex("%"), re.sub("[ \t]+", " ", text)
    )
    text = re.sub(r"\^ 2", "^2", text)
    bound_or_constant = rf"([<>=]\s*[-+]?\s*{_NUMBER}|[/^] ?2)|{_NUMBER}(?=\s*[-+<>=])"
    statements, *declarations = _BOUNDS.split(text, maxsplit=1)
    statements = re.sub(bound_or_constant, lambda m: m[1] or f"{m[0]} {_ONE}", statements)
    return read("lp", "".join([statements, *declarations]))


def read_opb(text: str) -> Model:
    """The model of an OPB file. It has no last line, so only its header shows if it is whole."""
    text = re.sub(r"(?i)\b(min|max)(?=\s*:)", lambda direction: direction[0].lower(), text)
    model, header = read("opb", text), re.match(r"\s*\*.*#constraint= *(\d{1,18})", text)
    count = sum(line.count("=") for line in text.splitlines() if not line.lstrip().startswith("*"))
    if header and count < int(header[1]):
        raise InputError(
            f"its header declares {int(header[1]):,} constraints, but the file has {count:,}; "
            "it is cut short"
        )
    return model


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
        bounds |= _fixed_by(ranges[-1], bounds)
    mentions = Counter(name for limits in ranges for names, _ in limits.products for name in names)
    mentions.update(name for names, weight in objective if weight for name in names)
    ranges = [_without_slack(limits, bounds, mentions) for limits in ranges]
    model = model_of(bounds, objective, ranges)
    maximize = program.getObjectiveSense() == "maximize"
    return replace(model, maximize=maximize, format=format, parts=f"{len(ranges):,} constraints")


def _fixed_by(limits: Range, bounds: dict[str, Bounds]) -> dict[str, Bounds]:
    """The new bounds of a continuous x, if the constraint is `x = c`. Pyomo and PuLP write such."""
    match limits.products:
        case [((str(name),), 1)] if bounds[name].kind == "CONTINUOUS":
            if bounds[name].low <= limits.low == limits.high <= bounds[name].high:
                return {name: Bounds(limits.low, limits.high, "CONTINUOUS")}
    return {}


def _without_slack(limits: Range, bounds: dict[str, Bounds], mentions: Counter[Any]) -> Range:
    """The range that a constraint with a slack stands for, as CPLEX and Gurobi write ranges.

    A slack is a continuous variable that is mentioned nowhere else. It is fixed at 0 in `bounds`.
    """
    for names, weight in limits.products:
        low, high, kind = bounds[str(names[0])] if len(names) == 1 else Bounds()
        if (
            kind == "CONTINUOUS"
            and low < high
            and mentions[names[0]] == 1
            and limits.low == limits.high
        ):
            total, factor, *its_ends = (
                given_weight("a range", x) for x in (limits.low, weight, low, high)
            )
            ends = sorted(float(total - factor * end) for end in its_ends)
            limits, bounds[str(names[0])] = (
                Range(ends[0], limits.products, ends[1]),
                Bounds(0, 0, kind),
            )
    return limits


def _parsed(format: str, text: str) -> Any:
    """SCIP's model of the text. Any complaint of its reader is an error, even a warning."""
    extras.require("problems", "pyscipopt")
    import pyscipopt

    text = "\n".join([*text.splitlines(), ""])
    _refuse_misreadings(format, text if format == "lp" else re.sub(r"(?m)^\*.*", "", text))
    program, said = pyscipopt.Model(), io.StringIO()
    program.redirectOutput()
    program.setParams({"numerics/epsilon": _SMALLEST, "display/verblevel": 5})
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(said),
        contextlib.redirect_stderr(said),
    ):
        (path := Path(folder, f"model.{format}")).write_text(text, "utf-8")
        try:
            program.readProblem(str(path))
        except Exception as error:  # PySCIPOpt has no class of its own for SCIP's errors
            print(f"ERROR: {error}")
    if complaint := re.search(r"(?i)(?:error|warning):? (.*)", said.getvalue()):
        raise InputError(
            f"SCIP does not read it as {format.upper()}: {unquote(complaint[1]).strip(' .')}"
        )
    return program


def _refuse_misreadings(format: str, text: str) -> None:
    """Refuse all that is `_MISREAD`, a number that SCIP would drop, and one that it would round."""
    for pattern, what in _MISREAD[format].items():
        if found := re.match(pattern, text):
            raise InputError(f"line {_line_at(text, found.end() - 1)} {what}")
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
