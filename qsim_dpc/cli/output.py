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
from qsim_dpc._base.text import aligned
from qsim_dpc._base.text import printable as printable
from qsim_dpc.cli import streams

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from qsim_dpc._base.devices import Usage
    from qsim_dpc._base.types import Counts, Numbers
    from qsim_dpc.cli.options import Keywords
    from qsim_dpc.clustering.definitions import Parameters
    from qsim_dpc.clustering.forest import Clustering
    from qsim_dpc.data.dataset import Dataset
    from qsim_dpc.data.model import Model
    from qsim_dpc.decision.trials import Priced
    from qsim_dpc.experiments.reference import Judgement, Reference
    from qsim_dpc.experiments.statistics import Estimate
    from qsim_dpc.experiments.verdicts import Verdict
    from qsim_dpc.quantum.ledger import Charged, Ledger
    from qsim_dpc.quantum.schedules import Schedule

Fields = list[tuple[str, str]]  # names and values, for `print_fields`

FORMAT_VERSION = 1  # of JSON and CSV results
_FEWEST_PAIRS_TO_VERIFY = 5000  # on a smaller set, its first rows are too large a share of all
CLOSED_FORM = (
    "Rounds over pairs",
    "drawn from their closed form, as no engine can hold their state",
)


def note(text: str) -> None:
    """Say one line on standard error. If that is full or closed, the work goes on."""
    streams.write(sys.stderr, printable(text) + "\n")


def origins(dataset: Dataset, points: Sequence[int]) -> str:
    """What the user's data call these points, in brackets, if that is not their numbers."""
    plural, parts = "s" * (len(points) > 1), []
    if dataset.is_renumbered:
        parts.append(
            f"row{plural} {' and '.join(map(str, dataset.rows[list(points)]))} of the file"
        )
    if dataset.ids is not None:
        parts.append(f"id{plural} {' and '.join(map(printable, dataset.ids[list(points)]))}")
    return f" ({'; '.join(parts)})" if parts else ""


def print_fields(fields: Sequence[tuple[str, str]]) -> None:
    """Names and values in two columns."""
    width = max(len(name) for name, _ in fields)
    for name, value in fields:
        print(f"{name:<{width}}  {value}".rstrip())


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Columns under their names, the first flush left and the others flush right."""
    print(*aligned(header, rows), sep="\n")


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
    """`None` in a sweep, whose rows each name their device."""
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
        names += [name for name in ("calls", "queries") if hasattr(value, name)]
        value = {name: getattr(value, name) for name in names}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def count(values: Counts) -> str:
    """One trial's count, or the mean over many."""
    return f"{values:,}" if isinstance(values, int) else f"{values.mean():,.1f}"


def multiple(ratio: float) -> str:
    return f"{ratio:,.1f}" if ratio >= 10 else f"{ratio:.3g}"


def with_margin(mean: Estimate, digits: int) -> str:
    """A mean, and half of its interval if it has one."""
    margin = mean.high - mean.value
    return f"{mean.value:,.{digits}f}" + (f" ± {margin:,.{digits}f}" if margin < math.inf else "")


def ledger_line(ledger: Ledger) -> str:
    """The counts, as means if there are many trials. Most algorithms have no lookups."""
    shown = {name: count(value) for name, value in vars(ledger).items()}
    return ", ".join(
        f"{n} {name}" for name, n in shown.items() if name != "lookups" or n.strip("0.")
    )


def failure_bound(bound: float | None, budget: str | int) -> str:
    if bound is not None:
        return f"at most {bound:.3g}"
    if isinstance(budget, str):
        return "unknown: ε holds only without noise"
    return "no bound is claimed for a number of calls"


def schedule_line(schedule: Schedule | str) -> str:
    """A random schedule's growth, or a list as `--schedule` takes it."""
    if isinstance(schedule, qd.FixedSchedule):
        return "fixed: " + ",".join(map(str, schedule.iterations))
    return schedule if isinstance(schedule, str) else f"random, growth {schedule.growth:.4g}"


def query_fields(result: Charged) -> Fields:
    """What a search or a minimum finding cost."""
    mean = "" if isinstance(result.queries, int) else " (mean)"
    return [
        (f"Ledger{mean}", ledger_line(result.ledger)),
        (f"Calls{mean}", count(result.ledger.calls)),
        (f"Queries{mean}", f"{count(result.queries)} = 2·iterations + checks + reads"),
    ]


def verdict_line(verdict: Verdict, eps: float) -> str:
    """Who has the lower cost, or why nobody is named."""
    if verdict.quantum == verdict.classical:
        return "neither: they cost the same"
    if verdict.cheaper is None:
        return _no_winner("the quantum run", eps)
    ratio = multiple(verdict.quantum / verdict.classical)
    return f"{verdict.cheaper}; the quantum run takes {ratio} times the classical queries"


def _no_winner(name: str, eps: float) -> str:
    return f"no winner: {name} takes fewer queries, but is not shown to keep ε = {eps:g}"


def assignment_fields(model: Model | None, index: int) -> Fields:
    """The variables at this index, if the table is a problem's."""
    if model is None:
        return []
    found = _assignment(model, index)
    words = found if isinstance(found, list) else [f"{name}={x}" for name, x in found.items()]
    return [("Assignment", " ".join(map(printable, words)))]


def assignment_keys(model: Model | None, index: Counts) -> dict[str, object]:
    """Each trial's assignment, or `None` where it found nothing, for JSON."""
    if model is None:
        return {}
    indices = [index] if isinstance(index, int) else index.tolist()
    each = [None if found < 0 else _assignment(model, found) for found in indices]
    return {"assignment": each[0] if isinstance(index, int) else each}


def _assignment(model: Model, index: int) -> list[int] | dict[str, int]:
    """A formula's true literals, as its solvers print them. Otherwise each value by name."""
    values = model.assignment(index)
    if model.is_formula:
        return [v if is_true else -v for v, is_true in enumerate(values.values(), 1)]
    return {str(name): value for name, value in values.items()}


def parameter_flags(parameters: Parameters) -> str:
    """The flags that give exactly these parameters."""
    given = {k: v for k, v in vars(parameters).items() if v not in (None, "euclidean")}
    return " ".join(f"--{k.replace('_', '-')} {v}" for k, v in given.items())


def parameter_keys(reference: Reference) -> dict[str, object]:
    """The parameters and where they came from, for JSON."""
    clustering = reference.clustering
    keys = {
        name: getattr(clustering, name) for name in ("parameters", "n_clusters", "chosen_from_data")
    }
    return keys | {"parameters_from_data": bool(clustering.chosen_from_data)}


def clusters_field(clustering: Clustering) -> tuple[str, str]:
    """The number of clusters, and whether it was guessed."""
    count = f"{clustering.n_clusters:,}"
    if "n_clusters" in clustering.chosen_from_data:
        return "Clusters", f"{count}, guessed; check with `cluster --plot`, or set --clusters"
    return "Clusters", count


def closing_fields(reference: Reference, seed: int | None = None) -> Fields:
    """What stands under a cost: the parameters, the devices and the seed."""
    fields = [("Parameters", parameter_flags(reference.clustering.parameters))]
    if reference.clustering.chosen_from_data:
        fields += [
            ("", "chosen from the data by a full clustering, which is not in the cost above")
        ]
    return [*fields, device_field(), *([] if seed is None else [("Seed", str(seed))])]


def agreement(judgement: Judgement) -> str:
    """Whether the one trial gave the classical answer, or how many trials did."""
    matches = plain(judgement.matches)
    if isinstance(matches, bool):
        return "the answer matches" if matches else "the answer above is WRONG"
    return f"{matches.count(True):,} trials match, {matches.count(False):,} are wrong"


def none_wins(assumed: Mapping[str, str | None], eps: float) -> str:
    """Why no strategy wins among those that assume nothing of the distance."""
    if all(assumed.values()):
        return "none: every strategy that was run assumes something of the distance"
    return f"none: no strategy that assumes nothing is shown to keep ε = {eps:g}"


def geometry_fields(winner: str | None, assumed: Mapping[str, str | None]) -> Fields:
    """The cheapest strategy of all, if any of them used the geometry."""
    if winner is None or not any(assumed.values()):
        return []
    needs = {
        "metric": "the triangle inequality",
        "euclidean": "Euclidean distances",
        None: "nothing",
    }
    return [("Winner with geometry", f"{winner}, which assumes {needs[assumed[winner]]}")]


def trust_fields(assumptions: Sequence[str], by: str = "") -> Fields:
    """What a strategy has assumed that is not known to hold."""
    return (
        [("Taken on trust", by + "that " + ", and that ".join(assumptions))] if assumptions else []
    )


def cost_fields(
    result: Priced, judgement: Judgement, size: int, run: Keywords, is_ideal: bool
) -> Fields:
    """What a walk up the trees cost, beside all pairs. `is_ideal` is for a noiseless simulator."""
    import numpy as np

    mean = "" if isinstance(result.distance_queries, int) else " (mean)"
    engine = f"on the {result.engine} engine" if result.engine else "with no quantum query"
    winner = "classical all-pairs" if judgement.cheaper == "all-pairs" else judgement.cheaper
    ratio = f"{result.strategy} takes {multiple(judgement.multiple)} times the queries of all pairs"
    bound = failure_bound(result.failure_bound, run["budget"])
    if result.failure_bound is None and isinstance(run["schedule"], qd.FixedSchedule):
        bound = "no bound is claimed for a fixed list"
    unnamed = "neither: they cost the same"
    if judgement.multiple != 1 and not judgement.keeps_eps:
        unnamed = _no_winner(result.strategy, judgement.eps)
    return [
        ("Strategy", f"{result.strategy}, {engine}"),
        ("Chance of error", bound),
        *trust_fields(result.taken_on_trust),
        (f"Ledger{mean}", ledger_line(result.ledger)),
        (f"Distance queries{mean}", count(result.distance_queries)),
        *((f"  {part}", count(queries)) for part, queries in result.parts.items()),
        ("All pairs, n(n−1)/2", f"{result.all_pairs_queries:,} for n = {size:,}"),
        ("Lower cost", f"{winner}; {ratio}" if winner else unnamed),
        *([_cheaper_strategy(result, run["eps"], is_ideal)] if judgement.multiple > 1 else []),
        *([CLOSED_FORM] if np.any(result.used_closed_form) else []),
    ]


def _cheaper_strategy(loser: Priced, eps: float | None, is_ideal: bool) -> tuple[str, str]:
    """What to try in place of a strategy that costs more than all pairs.

    With no `eps`, the run has a number of calls or a list, which only exact strategies ignore.
    """
    classical = "nearest-first" if eps is None else "sampling"
    advice = f"{classical}, which is classical and never exceeds all pairs"
    if loser.strategy == "durr-hoyer" and eps is not None:
        can_verify = is_ideal and loser.all_pairs_queries >= _FEWEST_PAIRS_TO_VERIFY
        advice = f"{'quantum-verify' if can_verify else 'quantum-nearest-first'}; or {advice}"
    return "Cheaper to try", f"--strategy {advice}"
