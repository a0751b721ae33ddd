"""Results go to standard output. Notes and progress go to standard error.

The files of `--out` and `--plot` are written whole or not at all.
"""

from __future__ import annotations

import dataclasses
import json
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import qsim_dpc as qd
from qsim_dpc._base import files
from qsim_dpc._base.reports import Fields, Reported, in_two_columns, multiple, printed
from qsim_dpc._base.text import printable as printable
from qsim_dpc.cli import streams

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from qsim_dpc._base.devices import Usage
    from qsim_dpc._base.types import Counts, Numbers
    from qsim_dpc.cli.options import Keywords
    from qsim_dpc.data.dataset import Dataset
    from qsim_dpc.data.model import Model
    from qsim_dpc.decision.result import WalkResult
    from qsim_dpc.experiments.reference import Judgement, Reference
    from qsim_dpc.quantum.schedules import Schedule


FORMAT_VERSION = 1  # of JSON and CSV results
_FEWEST_PAIRS_TO_VERIFY = 5000  # on a smaller set, its first rows are too large a share of all


def note(text: str) -> None:
    """Say one line on standard error. If that is full or closed, the work goes on."""
    streams.write(sys.stderr, printable(text) + "\n")


def origins(dataset: Dataset, points: Sequence[int]) -> str:
    """What the user's data call these points, in brackets, if that is not their numbers."""
    plural, parts = "s" * (len(points) > 1), []
    if dataset.is_renumbered:
        rows = " and ".join(map(str, dataset.rows[list(points)]))
        parts.append(f"row{plural} {rows} of the file")
    if dataset.ids is not None:
        parts.append(f"id{plural} {' and '.join(map(printable, dataset.ids[list(points)]))}")
    return f" ({'; '.join(parts)})" if parts else ""


def print_fields(fields: Sequence[tuple[str, str]]) -> None:
    """Names and values in two columns."""
    print(in_two_columns(fields))


def print_report(result: Reported, as_json: bool) -> None:
    """A result as JSON, or as `print` shows it, with the devices if the command recorded any."""
    print(_as_json(result) if as_json else printed(result, [device_field()] if _usage() else []))


def print_json(*parts: object) -> None:
    """One JSON object with the attributes or items of all `parts`."""
    print(_as_json(*parts))


def write_result(path: Path | None, result: object, columns: Mapping[str, object]) -> None:
    """`result` as JSON or `columns` as CSV, as the file's name says."""
    if path is not None and path.suffix.lower() == ".json":
        with files.replacing(path) as stream:
            stream.write(_as_json(result).encode() + b"\n")
    elif path is not None:
        import pandas as pd

        from qsim_dpc.data.spreadsheet import write_csv

        write_csv(pd.DataFrame({**columns, "format_version": FORMAT_VERSION}), path)


def write_figure(path: Path | None, draw: Callable[[Figure], object]) -> None:
    """The figure that `draw` fills, if there is a file for it."""
    if path is not None:
        from qsim_dpc.plots import style

        style.save(draw, path)


def write_plot(path: Path | None, plot: Callable[[Axes], object]) -> None:
    """A figure of one panel, if there is a file for it."""
    write_figure(path, lambda figure: plot(figure.subplots()))


def identity_columns(dataset: Dataset, points: list[int]) -> dict[str, list[int] | Numbers]:
    """`point`, `row`, and where the data have them `id` and `given_label`."""
    known = dataset.identities(points)
    return {"point": points, **{name.removesuffix("s"): each for name, each in known.items()}}


def device_field() -> tuple[str, str]:
    """The devices that the command has used, for `print_fields`."""
    usage = _usage()
    assert usage is not None, "only a command with --device asks"
    names = [kind if kind == name else f"{kind} ({name})" for kind, name in usage.names.items()]
    ticks = f", in ticks: {usage.asked / usage.applied:.0%} useful" if usage.applied else ""
    return "Computed on", (" and ".join(names) or "cpu") + ticks


def _usage() -> Usage | None:
    """The devices that the command has used, or `None` in a sweep, whose rows name their own."""
    from qsim_dpc._base import devices

    return devices.recorded()


def _as_json(*parts: object) -> str:
    merged: dict[str, object] = {"format_version": FORMAT_VERSION}
    for part in parts:
        merged |= plain(part)
    if usage := _usage():
        merged["device"] = usage.device
    return json.dumps(merged, allow_nan=False)


def plain(value: object) -> Any:
    """`value` in the types of JSON, with `None` for ∞. A sweep's rows are left to its store."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.repr]
        totals = ("calls", "distance_queries", "queries")  # of a ledger, a walk, or another run
        names += [name for name in totals if hasattr(value, name)][:1]
        value = {name: getattr(value, name) for name in names}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def why_no_bound(budget: str | int) -> str:
    """Why a run with this budget has no bound on failure, if it has none."""
    if isinstance(budget, str):
        return "unknown: ε holds only without noise"
    return "no bound is claimed for a number of calls"


def schedule_line(schedule: Schedule | str) -> str:
    """A random schedule's growth, or a list as `--schedule` takes it."""
    if isinstance(schedule, qd.FixedSchedule):
        return "fixed: " + ",".join(map(str, schedule.iterations))
    return schedule if isinstance(schedule, str) else f"random, growth {schedule.growth:.4g}"


def assignment_fields(model: Model | None, index: int) -> Fields:
    """The variables at this index, if the table is a problem's."""
    if model is None:
        return []
    variables = _assignment(model, index)
    if isinstance(variables, list):
        return [("Assignment", " ".join(map(printable, variables)))]
    return [("Assignment", " ".join(printable(f"{name}={x}") for name, x in variables.items()))]


def assignment_keys(model: Model | None, index: Counts) -> dict[str, object]:
    """Each trial's assignment, or `None` where it found nothing, for JSON."""
    if model is None:
        return {}
    indices = [index] if isinstance(index, int) else index.tolist()
    by_trial = [None if found < 0 else _assignment(model, found) for found in indices]
    return {"assignment": by_trial[0] if isinstance(index, int) else by_trial}


def _assignment(model: Model, index: int) -> list[int] | dict[str, int]:
    """A formula's true literals, as its solvers print them. Otherwise each value by name."""
    values = model.assignment(index)
    if model.is_formula:
        return [v if is_true else -v for v, is_true in enumerate(values.values(), 1)]
    return {str(name): value for name, value in values.items()}


def parameter_keys(reference: Reference) -> dict[str, object]:
    """The parameters and where they came from, for JSON."""
    clustering = reference.clustering
    names = ("parameters", "n_clusters", "chosen_from_data")
    keys = {name: getattr(clustering, name) for name in names}
    return keys | {"parameters_from_data": bool(clustering.chosen_from_data)}


def closing_fields(result: WalkResult) -> Fields:
    """What stands under the cost of a walk: the parameters, the devices and the seed."""
    from qsim_dpc.clustering.forest import parameter_fields

    parameters = parameter_fields(result.parameters, result.chosen_from_data)
    return [*parameters, device_field(), ("Seed", str(result.seed))]


def agreement(judgement: Judgement) -> str:
    """Whether the one trial gave the classical answer, or how many trials did."""
    matches = plain(judgement.matches)
    if isinstance(matches, bool):
        return "the answer matches" if matches else "the answer above is WRONG"
    return f"{matches.count(True):,} trials match, {matches.count(False):,} are wrong"


def cost_fields(result: WalkResult, judgement: Judgement, run: Keywords, is_ideal: bool) -> Fields:
    """What a walk up the trees cost, and who wins. `is_ideal` is for a noiseless simulator."""
    from qsim_dpc.decision.result import walk_fields

    verdict, reason = judgement.verdict, why_no_bound(run["budget"])
    if isinstance(run["schedule"], qd.FixedSchedule):
        reason = "no bound is claimed for a fixed list"
    lower = verdict.in_words(judgement.eps, result.strategy)
    if judgement.cheaper is not None:
        winner = "classical all-pairs" if verdict.cheaper == "classical" else result.strategy
        ratio = multiple(verdict.quantum / max(verdict.classical, 1))
        lower = f"{winner}; {result.strategy} takes {ratio} times the queries of all pairs"
    fields = [*walk_fields(result, reason), ("Lower cost", lower)]
    if verdict.cheaper == "classical":
        fields.append(_cheaper_strategy(result, run["eps"], is_ideal))
    return fields


def _cheaper_strategy(loser: WalkResult, eps: float | None, is_ideal: bool) -> tuple[str, str]:
    """What to try in place of a strategy that costs more than all pairs.

    With no `eps`, the run has a number of calls or a list, which only exact strategies ignore.
    """
    classical = "nearest-first" if eps is None else "sampling"
    advice = f"{classical}, which is classical and never exceeds all pairs"
    if loser.strategy == "durr-hoyer" and eps is not None:
        can_verify = is_ideal and loser.all_pairs_queries >= _FEWEST_PAIRS_TO_VERIFY
        advice = f"{'quantum-verify' if can_verify else 'quantum-nearest-first'}; or {advice}"
    return "Cheaper to try", f"--strategy {advice}"
