"""`qsim-dpc crosscheck`."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc_hardware.cross_check import Crosscheck

_VERDICTS = {
    "agree": "agree: every distance that is evidence lies within the tolerance of {:g}",
    "disagree": "DISAGREE: a distance lies beyond the tolerance of {:g}",
    "inconclusive": "may or may not agree: an interval spans the tolerance of {:g}; add --shots",
}


def crosscheck(
    file: Annotated[
        Path | None,
        Argument(
            metavar="[FILE]",
            help="A table of values: what lies below each entry is a mask. "
            "A table of zeros and ones is itself the mask. By default the masks are random.",
        ),
    ] = None,
    column: options.Column = None,
    size: Annotated[
        int | None, Option(metavar="N", help="Entries in each random mask.  [default: 8]")
    ] = None,
    qubits: Annotated[
        str | None, Option(metavar="A,B|A..B", help="In place of --size: one width, or several.")
    ] = None,
    marked: Annotated[
        int | None, Option(metavar="K", help="Marked entries in each random mask. By default any.")
    ] = None,
    tables: Annotated[int, Option(help="The number of random masks of each width.")] = 10,
    sample_seed: Annotated[int, Option(help="Seed for the random masks.")] = 0,
    iterations: Annotated[
        int | None,
        Option(
            help="Grover iterations before measuring. If left out, it is raised for a width at "
            "which pure noise would pass.  [default: 1]"
        ),
    ] = None,
    shots: Annotated[int, Option(help="Shots for each mask.")] = 8192,
    tolerance: Annotated[float, Option(help="The total variation distance to allow.")] = 0.15,
    seed: options.Seed = None,
    *,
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
    from qsim_dpc._base.checks import shown
    from qsim_dpc.cli import engines, inputs

    if circuits.backend is None and circuits.replay is None:
        circuits = replace(circuits, backend="aer")
    choice = engines.choose("crosscheck", circuits)
    assert not isinstance(choice, engines.OnSimulator)
    if file is None and column is not None:
        raise InputError("--column needs a FILE of values")
    if file is not None and (qubits, marked) != (None, None):
        raise InputError("--qubits and --marked are for random masks, so give them without a FILE")
    if file is None:
        masks = [
            inputs.random_masks(each, tables, sample_seed, choice.check_size, marked)
            for each in _sizes(size, qubits)
        ]
    else:
        values = inputs.read_values(file, column, dialect)
        choice.check_size(len(values))
        masks = [inputs.masks_of(values)]
    settings: options.Keywords = {"iterations": iterations, "shots": shots, "tolerance": tolerance}
    result = choice.run(lambda engine: hw.crosscheck(masks, engine, seed=seed, **settings))
    if as_json:
        output.print_json(result)
    else:
        _print_report(result, [shown(mask.marked) for mask in result.masks])
    output.write_plot(plot, result.plot)
    if result.verdict == "disagree":
        raise Exit(1)


def _sizes(size: int | None, qubits: str | None) -> list[int]:
    """The entries of the random masks, from `--size` or `--qubits`."""
    if qubits is None:
        return [8 if size is None else size]
    if size is not None:
        raise InputError("give only one of --size and --qubits")
    widths: list[int] = []
    for item in qubits.split(","):
        ends = re.fullmatch(r"\s*([1-9][0-9]?)(?:(?:\.\.|-)([1-9][0-9]?))?\s*", item)
        if not ends or not (span := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
            raise InputError(f"--qubits must be widths such as 6, 3,5 or 3..6; got {qubits!r}")
        widths += span
    return [2**width for width in sorted(set(widths))]


def _print_report(result: Crosscheck, marked: list[str]) -> None:
    print(
        f"The simulator and {result.engine} {_VERDICTS[result.verdict].format(result.tolerance)}.\n"
    )
    rows = [
        [
            name,
            str(mask.qubits),
            f"{mask.distance:.3f}",
            "{:.3f} to {:.3f}".format(*mask.interval),
            f"{mask.noise_distance:.3f}",
            "yes" if mask.evidence else "no",
        ]
        for name, mask in zip(marked, result.masks, strict=True)
    ]
    header = ["Marked", "Qubits", "Distance", "95% interval", "Pure noise", "Evidence"]
    output.print_table(header, rows)
    print("\nA mask is no evidence if pure noise would pass on it, or if it complements another.\n")
    rows = [
        [
            name,
            str(mask.qubits),
            f"{mask.success.value:.3f}",
            f"{mask.success.low:.3f} to {mask.success.high:.3f}",
            f"{mask.ideal_success:.3f}",
            f"{mask.guessing_success:.3f}",
        ]
        for name, mask in zip(marked, result.masks, strict=True)
    ]
    output.print_table(["Marked", "Qubits", "Success", "95% interval", "Ideal", "Guessing"], rows)
    print("\nSuccess is a marked entry. Guessing is classical, with a query for each iteration.\n")
    rows = [
        [str(width.qubits), f"{width.iterations:,}", width.fidelity.in_words()]
        for width in result.widths
    ]
    output.print_table(["Qubits", "Iterations", "Fidelity of an iteration"], rows)
    print()
    output.print_fields(
        [
            ("Shots for each mask", f"{result.shots:,}"),
            output.device_field(),
            ("Seed", str(result.seed)),
        ]
    )
