"""`qsim-dpc crosscheck`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Argument, Exit, Option

from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc._base.types import Mask, Numbers
    from qsim_dpc.cli.backends import OnBackend
    from qsim_dpc_hardware.cross_check import Crosscheck
    from qsim_dpc_hardware.whole_runs import MinimumCrosscheck


_SIZE, _TABLES = 8, 10


def crosscheck(
    file: Annotated[
        Path | None,
        Argument(
            metavar="[FILE]",
            help="A table of values: what lies below each entry is a mask. "
            "A table of zeros and ones is itself the mask. By default the masks are random. "
            "With --minimum, the table to search.",
        ),
    ] = None,
    column: options.Column = None,
    size: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Entries in each random mask, or in the shuffle of --minimum.  [default: 8]",
        ),
    ] = None,
    qubits: Annotated[
        str | None, Option(metavar="A,B|A..B", help="In place of --size: one width, or several.")
    ] = None,
    marked: Annotated[
        int | None, Option(metavar="K", help="Marked entries in each random mask. By default any.")
    ] = None,
    tables: Annotated[int, Option(help="The number of random masks of each width.")] = _TABLES,
    sample_seed: Annotated[int, Option(help="Seed for the random masks.")] = 0,
    iterations: Annotated[
        int | None,
        Option(
            help="Grover iterations before measuring. If left out, it is raised for a width at "
            "which pure noise would pass.  [default: 1]"
        ),
    ] = None,
    shots: Annotated[
        int, Option(help="Shots for each mask. With --minimum, for each mask of the fit.")
    ] = 8192,
    tolerance: Annotated[
        float,
        Option(help="The total variation distance to allow, or with --minimum the gap in success."),
    ] = 0.15,
    seed: options.Seed = None,
    *,
    minimum: Annotated[
        bool,
        Option(
            "--minimum", help="Check whole trials of minimum finding, in place of single rounds."
        ),
    ] = False,
    trials: Annotated[int | None, Option(help="The trials of --minimum.  [default: 1000]")] = None,
    budget: Annotated[
        int | None,
        Option(metavar="CALLS", help="The calls of each trial. By default those for --eps."),
    ] = None,
    eps: options.Eps = None,
    schedule: options.Schedule = None,
    dialect: options.Dialect,
    circuits: options.Circuits,
    machine: options.Machine,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Compare the JAX simulator with a backend, by default aer.

    The exit code is 1 if they disagree beyond --tolerance.
    """
    import qsim_dpc_hardware as hw
    from qsim_dpc.cli import engines

    choice = _backend("crosscheck-minimum" if minimum else "crosscheck", circuits)
    random = _RandomMasks(qubits, marked, tables, sample_seed)
    for_trials = {"trials": trials, "budget": budget, "eps": eps, "schedule": schedule}
    _refuse_unused(minimum, for_trials, random.given() | {"iterations": iterations})
    values = _values_in_file(file, column, dialect, choice)
    settings: options.Keywords = {"shots": shots, "tolerance": tolerance, "seed": seed}
    result: Crosscheck | MinimumCrosscheck
    if minimum:
        table = _table_to_search(values, size, choice)
        settings |= {name: each for name, each in for_trials.items() if each is not None}
        settings["schedule"] = engines.schedule_of(schedule)
        result = choice.run(lambda engine: hw.crosscheck_minimum(table, engine, **settings))
    else:
        masks = _masks(values, size, random, choice)
        settings["iterations"] = iterations
        result = choice.run(lambda engine: hw.crosscheck(masks, engine, **settings))
    output.print_report(result, as_json)
    output.write_plot(plot, result.plot)
    if result.verdict == "disagree":
        raise Exit(1)


class _RandomMasks(NamedTuple):
    """The options that say which masks to draw."""

    qubits: str | None = None
    marked: int | None = None
    tables: int = _TABLES
    sample_seed: int = 0

    def given(self) -> options.Keywords:
        """The options that differ from their defaults."""
        defaults = self._field_defaults
        return {name: each for name, each in self._asdict().items() if each != defaults[name]}


def _backend(command: str, circuits: options.Circuits) -> OnBackend:
    """The backend that the options name, or else Aer."""
    from qsim_dpc.cli import engines

    if circuits.backend is None and circuits.replay is None:
        circuits = replace(circuits, backend="aer")
    choice = engines.choose(command, circuits)
    assert not isinstance(choice, engines.OnSimulator)
    return choice


def _refuse_unused(
    minimum: bool, for_trials: Mapping[str, object], for_rounds: Mapping[str, object]
) -> None:
    """Refuse an option that only the other kind of cross-check takes."""
    for name, value in (for_rounds if minimum else for_trials).items():
        if value is not None:
            reason = "is for single rounds, not for --minimum" if minimum else "needs --minimum"
            raise InputError(f"--{name.replace('_', '-')} {reason}")


def _values_in_file(
    file: Path | None, column: str | None, dialect: options.Dialect, choice: OnBackend
) -> Numbers | None:
    """The table of values in the file, or `None` if no file was given."""
    from qsim_dpc.cli import inputs

    if file is None:
        if column is not None:
            raise InputError("--column needs a FILE of values")
        return None
    values = inputs.read_values(file, column, dialect)
    choice.check_size(len(values))
    return values


def _table_to_search(values: Numbers | None, size: int | None, choice: OnBackend) -> Numbers:
    """The table for `--minimum`: the values of a file, or else a shuffle."""
    from qsim_dpc.cli import inputs

    if values is None:
        return inputs.shuffle(_SIZE if size is None else size, choice.check_size)
    if size is not None:
        raise InputError("give only one of a FILE and --size")
    return values


def _masks(
    values: Numbers | None, size: int | None, random: _RandomMasks, choice: OnBackend
) -> list[Mask]:
    """The masks to measure: from the values of a file, or else random ones of each size."""
    from qsim_dpc.cli import inputs

    qubits, marked, tables, seed = random
    if values is None:
        sizes = _sizes(size, qubits)
        return [inputs.random_masks(n, tables, seed, choice.check_size, marked) for n in sizes]
    if (qubits, marked) != (None, None):
        raise InputError("--qubits and --marked are for random masks, so give them without a FILE")
    return [inputs.masks_of(values)]


def _sizes(size: int | None, qubits: str | None) -> list[int]:
    """The entries of the random masks, from `--size` or `--qubits`."""
    if qubits is None:
        return [_SIZE if size is None else size]
    if size is not None:
        raise InputError("give only one of --size and --qubits")
    widths: list[int] = []
    for item in qubits.split(","):
        ends = re.fullmatch(r"\s*([1-9][0-9]?)(?:(?:\.\.|-)([1-9][0-9]?))?\s*", item)
        if not ends or not (span := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
            raise InputError(f"--qubits must be widths such as 6, 3,5 or 3..6; got {qubits!r}")
        widths += span
    return [2**width for width in sorted(set(widths))]
