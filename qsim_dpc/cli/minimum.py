"""`qsim-dpc minimum`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import groups, options, output

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from qsim_dpc.cli.engines import EngineChoice


def minimum(
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A file of values, or - for standard input.")
    ] = None,
    size: Annotated[
        int | None, Option(metavar="N", help="In place of a file, a fixed shuffle of 0 to N-1.")
    ] = None,
    column: options.Column = None,
    *,
    dialect: groups.Dialect,
    settings: groups.Run,
    simulation: groups.Simulation,
    circuits: groups.Circuits,
    machine: groups.Machine,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Find the least entry of a table by Dürr-Høyer.

    Its cost is set beside the exact law. --plot draws the histogram of --trials runs
    under that law.
    """
    import qsim_dpc as qd
    from qsim_dpc._base import checks
    from qsim_dpc.cli import quantum_options
    from qsim_dpc.cli.engines import EngineChoice
    from qsim_dpc.cli.minimum_report import Report
    from qsim_dpc.quantum.engines import conditions_of
    from qsim_dpc.quantum.laws import budgets

    options.check_plot(plot)
    run = quantum_options.checked(settings)
    choice = EngineChoice("minimum", circuits, simulation)
    table = _table(file, size, column, dialect, choice)
    result, used = choice.run(lambda on: (qd.find_minimum(table, engine=on, **run), on))
    law = budgets.minimum_law(conditions_of(used, len(table)))
    report = Report(table, result, law, used, run["budget"], checks.error_probability(settings.eps))
    if as_json:
        output.print_json(result, report.observed())
    else:
        report.print()
    if plot is not None:
        from qsim_dpc.experiments.plots import calls, style

        style.save(calls.calls_figure(report.calls, law, result.budget, len(table)), plot)


def _table(
    file: Path | None,
    size: int | None,
    column: str | None,
    dialect: groups.Dialect,
    choice: EngineChoice,
) -> NDArray[Any]:
    from qsim_dpc._base import checks
    from qsim_dpc.cli.inputs import read_values
    from qsim_dpc.data.generated import shuffled_table

    if file is not None and size is None:
        return read_values(file, column, dialect)
    if file is not None or size is None or column is not None:
        raise InputError("give either a FILE of values (and --column if it has several), or --size")
    choice.check_size(checks.integer("--size", size, 1), table_bytes=3 * 4 * size)
    return shuffled_table(checks.integer("--size", size, 1, checks.INT32_MAX))
