"""`qsim-dpc crosscheck`."""

from __future__ import annotations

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
    size: Annotated[int, Option(metavar="N", help="Entries in each random mask.")] = 8,
    tables: Annotated[int, Option(help="The number of random masks.")] = 10,
    sample_seed: Annotated[int, Option(help="Seed for the random masks.")] = 0,
    iterations: Annotated[int, Option(help="Grover iterations before measuring.")] = 1,
    shots: Annotated[int, Option(help="Shots for each mask.")] = 8192,
    tolerance: Annotated[float, Option(help="The total variation distance to allow.")] = 0.15,
    seed: options.Seed = None,
    *,
    dialect: options.Dialect,
    circuits: options.Circuits,
    machine: options.Machine,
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
    if file is None:
        masks = inputs.random_masks(size, tables, sample_seed, choice.check_size)
    else:
        values = inputs.read_values(file, column, dialect)
        choice.check_size(len(values))
        masks = inputs.masks_of(values)
    settings: options.Keywords = {"iterations": iterations, "shots": shots, "tolerance": tolerance}
    result = choice.run(lambda engine: hw.crosscheck(masks, engine, seed=seed, **settings))
    if as_json:
        output.print_json(result)
    else:
        _print_report(result, [shown(mask.marked) for mask in result.masks])
    if result.verdict == "disagree":
        raise Exit(1)


def _print_report(result: Crosscheck, marked: list[str]) -> None:
    print(
        f"The simulator and {result.engine} {_VERDICTS[result.verdict].format(result.tolerance)}.\n"
    )
    rows = [
        [
            name,
            f"{mask.distance:.3f}",
            "{:.3f} to {:.3f}".format(*mask.interval),
            f"{mask.noise_distance:.3f}",
            "yes" if mask.evidence else "no",
        ]
        for name, mask in zip(marked, result.masks, strict=True)
    ]
    output.print_table(["Marked", "Distance", "95% interval", "Pure noise", "Evidence"], rows)
    print("\nA mask is no evidence if pure noise would pass on it, or if it complements another.")
    output.print_fields(
        [
            ("Fidelity of an iteration", output.with_interval(result.fidelity)),
            ("Iterations", f"{result.iterations:,}"),
            ("Shots for each mask", f"{result.shots:,}"),
            output.device_field(),
            ("Seed", str(result.seed)),
        ]
    )
