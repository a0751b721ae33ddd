"""`qsim-dpc crosscheck`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import groups, options, output

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from qsim_dpc.cli.engines import EngineChoice
    from qsim_dpc_hardware.comparison import Crosscheck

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
    dialect: groups.Dialect,
    circuits: groups.Circuits,
    machine: groups.Machine,
    as_json: options.Json = False,
) -> None:
    """Compare the JAX simulator with a backend, by default aer.

    The exit code is 1 if they disagree beyond --tolerance.
    """
    import qsim_dpc_hardware as hw
    from qsim_dpc.cli.engines import EngineChoice

    if circuits.backend is None and circuits.replay is None:
        circuits = replace(circuits, backend="aer")
    choice = EngineChoice("crosscheck", circuits)
    if file is None and column is not None:
        raise InputError("--column needs a FILE of values")
    masks = (
        _random(size, tables, sample_seed, choice)
        if file is None
        else _read(file, column, dialect, choice)
    )
    settings: dict[str, Any] = {"iterations": iterations, "shots": shots, "tolerance": tolerance}
    result = choice.run(lambda engine: hw.crosscheck(masks, engine, seed=seed, **settings))
    if as_json:
        output.print_json(result)
    else:
        _print_report(result)
    if result.verdict == "disagree":
        raise Exit(1)


def _random(size: int, count: int, seed: int, choice: EngineChoice) -> NDArray[Any]:
    import numpy as np

    from qsim_dpc._base import checks

    choice.check_size(checks.integer("--size", size, 2))
    generator = np.random.default_rng(checks.integer("--sample-seed", seed, 0))
    marked = generator.integers(1, size, (checks.integer("--tables", count, 1, 10_000), 1))
    return generator.permuted(np.arange(size) < marked, axis=1)


def _read(
    file: Path, column: str | None, dialect: groups.Dialect, choice: EngineChoice
) -> NDArray[Any]:
    from qsim_dpc.cli.inputs import read_values
    from qsim_dpc.quantum.oracle import threshold_masks

    values = read_values(file, column, dialect)
    choice.check_size(len(values))
    return values == 1 if set(values.tolist()) <= {0, 1} else threshold_masks(values)


def _print_report(result: Crosscheck) -> None:
    from qsim_dpc._base.checks import shown

    print(
        f"The simulator and {result.engine} {_VERDICTS[result.verdict].format(result.tolerance)}.\n"
    )
    rows = [
        [
            shown(mask.marked),
            f"{mask.distance:.3f}",
            "{:.3f} to {:.3f}".format(*mask.interval),
            f"{mask.noise_distance:.3f}",
            "yes" if mask.evidence else "no",
        ]
        for mask in result.masks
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
