"""The `qsim-dpc` command: its subcommands, their help, and how it ends on bad input."""

import dataclasses
import functools
import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Annotated, Any, get_type_hints

import typer
from typer.core import TyperCommand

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
    heights,
    interrupts,
    minimum,
    options,
    output,
    paths,
    resources,
    scaling,
    search,
    streams,
    subset,
    toy,
    waiting,
)


class _Command(TyperCommand):
    """A command whose help lists the usual options first, and the others under their headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:  # Typer's types are private
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                heading = getattr(parameter, "rich_help_panel", None) or ""
                is_argument = parameter.param_type_name == "argument"
                sections.setdefault("Arguments" if is_argument else heading, []).append(record)
        if arguments := sections.pop("Arguments"):
            with formatter.section("Arguments"):
                formatter.write_dl(arguments)
        width = max(len(flags) for records in sections.values() for flags, _ in records)
        with formatter.section("Options"):
            for heading, records in sections.items():
                if heading:
                    formatter.write(f"-- {heading} ".ljust(formatter.width, "-") + "\n")
                formatter.write_dl([(flags.ljust(width), text) for flags, text in records])


def _with_flat_options(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as Typer should see it: with each group's fields in place of the group.

    Its files are checked first, and a command with a `Machine` runs on its device.
    """
    hints = get_type_hints(command, include_extras=True)
    groups = {
        name: hint
        for name, hint in hints.items()
        if isinstance(hint, type) and dataclasses.is_dataclass(hint)
    }
    parameters = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name, parameter in inspect.signature(command).parameters.items()
        for each in (
            map(_field_as_parameter, dataclasses.fields(groups[name]))
            if name in groups
            else [parameter.replace(annotation=hints[name])]
        )
    ]

    @functools.wraps(command)
    def flat(**arguments: object) -> None:
        paths.check(arguments)
        gathered: options.Keywords = {
            name: group(**{f.name: arguments.pop(f.name) for f in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        with _computing_on(gathered["machine"]) if "machine" in gathered else nullcontext():
            command(**arguments, **gathered)

    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {each.name: each.annotation for each in parameters}
    return flat


def _field_as_parameter(field: dataclasses.Field[object]) -> inspect.Parameter:
    hint = Annotated[field.type, field.metadata["option"]] if field.metadata else field.type
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(field.name, kind, default=field.default, annotation=hint)


@contextmanager
def _computing_on(machine: options.Machine) -> Iterator[None]:
    """Compute on the device, if one is named, and note what is used for the output."""
    from qsim_dpc._base import devices

    on_device = nullcontext() if machine.device is None else devices.on_device(machine.device)
    with on_device, devices.recording():
        yield


app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
# So that a point numbered -1 gets an error about the valid range, and not about an unknown option.
_WITH_POINTS = {"ignore_unknown_options": True}
for command in (decide.decide, subset.subset):
    app.command(cls=_Command, context_settings=_WITH_POINTS)(_with_flat_options(command))
for other in (
    cluster.cluster,
    assign.assign,
    compare.compare,
    search.search,
    minimum.minimum,
    resources.resources,
    heights.heights,
    scaling.scaling,
    toy.toy,
    crosscheck.crosscheck,
    doctor.doctor,
):
    app.command(cls=_Command)(_with_flat_options(other))


@app.callback(invoke_without_command=True)
def overview(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Count what Grover-type algorithms cost in queries, with the constants in.

    To begin, try: qsim-dpc decide gaussians:n=2000,d=5 5 6
    """
    if version:
        print(f"qsim-dpc {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. Bad input gives one line and the code 2."""
    try:
        with (
            progress.reporting(waiting.ProgressBars()),
            streams.holding_output(),
            warnings.catch_warnings(),
        ):
            warnings.showwarning = lambda message, *_: output.note(f"warning: {message}")
            return int(app(arguments, prog_name="qsim-dpc", standalone_mode=False) or 0)
    except BackendError as error:
        return _failed(str(error), 3)
    except (InputError, MissingExtraError) as error:
        return _failed(str(error), 2)
    except typer.TyperException as error:
        return _failed(getattr(error, "format_message", error.__str__)(), 2)
    except typer.Abort:
        return interrupts.EXIT_CODE
    except streams.ClosedPipeError:
        return streams.CLOSED_PIPE_EXIT_CODE
    except (MemoryError, RuntimeError) as error:  # the checks of memory are only estimates
        if not isinstance(error, MemoryError) and "RESOURCE_EXHAUSTED" not in str(error):
            raise
        return _failed("the memory ran out; make the work smaller, or allow it more memory", 2)


def _failed(cause: str, code: int) -> int:
    """Print the error and return `code`. After Ctrl-C, return that exit code in silence."""
    if interrupts.happened():  # an import that was interrupted looks like a missing extra
        return interrupts.EXIT_CODE
    output.note(f"error: {cause}")
    return code
