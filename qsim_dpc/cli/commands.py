"""The `qsim-dpc` command: its subcommands, and how it ends on bad input."""

from collections.abc import Sequence
from typing import Annotated

import typer

from qsim_dpc import __version__
from qsim_dpc._base import progress
from qsim_dpc._base.errors import BackendError, InputError, MissingExtraError
from qsim_dpc.cli import (
    assign,
    cluster,
    compare,
    crosscheck,
    decide,
    doctor,
    groups,
    heights,
    interrupts,
    minimum,
    output,
    scaling,
    subset,
    toy,
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
# So that a point numbered -1 gets an error about the valid range, and not about an unknown option.
for with_points in (decide.decide, subset.subset):
    app.command(context_settings={"ignore_unknown_options": True})(groups.expanded(with_points))
for command in (
    cluster.cluster,
    assign.assign,
    compare.compare,
    minimum.minimum,
    heights.heights,
    scaling.scaling,
    toy.toy,
    crosscheck.crosscheck,
    doctor.doctor,
):
    app.command()(groups.expanded(command))


@app.callback(invoke_without_command=True)
def overview(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Count what Grover-type algorithms cost in queries, with the constants in.

    To begin, try: qsim-dpc decide gaussians:n=2000,d=5 3 13
    """
    if version:
        print(f"qsim-dpc {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. Bad input gives one line and the code 2."""
    try:
        with progress.reporting(output.ProgressBars()):
            return int(app(arguments, prog_name="qsim-dpc", standalone_mode=False) or 0)
    except BackendError as error:
        return _failed(str(error), 3)
    except (InputError, MissingExtraError) as error:
        return _failed(str(error), 2)
    except typer.TyperException as error:
        return _failed(getattr(error, "format_message", error.__str__)(), 2)
    except typer.Abort:
        return interrupts.EXIT_CODE


def _failed(cause: str, code: int) -> int:
    if interrupts.happened():  # an import that was interrupted looks like a missing extra
        return interrupts.EXIT_CODE
    output.note(f"error: {cause}")
    return code
