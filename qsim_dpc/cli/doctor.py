"""`qsim-dpc doctor`."""

from __future__ import annotations

from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import typer

from qsim_dpc.cli import groups, options, output

if TYPE_CHECKING:
    from qsim_dpc.experiments.diagnosis import Check


def doctor(
    machine: groups.Machine, precision: options.Precision = None, as_json: options.Json = False
) -> None:
    """Show the devices, check their results, and time a short run.

    Run this first on a machine with a GPU. The exit code is 1 if a check fails.
    """
    import jax

    from qsim_dpc._base import checks, devices
    from qsim_dpc.experiments import diagnosis
    from qsim_dpc.quantum.engines import PRECISIONS

    precision = checks.choice("precision", precision or "float64", PRECISIONS)
    report: dict[str, Any] = {
        "jax": jax.__version__,
        "devices": [
            {"platform": d.platform, "kind": d.device_kind, "free_bytes": devices.free_bytes(d)}
            for d in devices.in_use()
        ],
        "precision": precision,
        "largest_size": diagnosis.largest_size(precision),
        "compilation_cache": jax.config.values["jax_compilation_cache_dir"],
    }
    if not as_json:  # first, so that it is there to report if a kernel crashes
        output.print_fields(_machine(report))
    has_gpu = devices.in_use()[0].platform == "gpu"
    with devices.on_device("gpu") if has_gpu else nullcontext():  # small as the checks are
        found = diagnosis.run_checks(precision)
        times = diagnosis.timings(precision)
    passed = all(check.passed for check in found)
    if as_json:
        listed = [vars(check) | {"passed": check.passed} for check in found]
        output.print_json(report, times, {"checks": listed, "passed": passed})
    else:
        _print_results(found, times)
    if not passed:
        output.note("a check failed: do not trust results from this device")
        raise typer.Exit(1)


def _machine(report: dict[str, Any]) -> list[tuple[str, str]]:
    from qsim_dpc._base.memory import readable

    return [
        ("JAX", report["jax"]),
        *(
            (f"Device {number}", f"{each['kind']}, with {readable(each['free_bytes'])} free")
            for number, each in enumerate(report["devices"])
        ),
        ("Precision", f"{report['precision']} amplitudes; tables and densities keep 64 bits"),
        ("Largest N", f"{report['largest_size']:,} on the statevector engine"),
        ("Compilation cache", report["compilation_cache"] or "none"),
    ]


def _print_results(found: list[Check], times: dict[str, float]) -> None:
    from qsim_dpc.experiments.diagnosis import TABLE_SIZE, TIMED_SIZE, is_cpu

    print()
    rows = [
        [c.name, f"{c.deviation:.2g}", f"{c.tolerance:.2g}", "ok" if c.passed else "FAILED"]
        for c in found
    ]
    output.print_table(["Check", "Deviation", "Allowed", ""], rows)
    print()
    iteration, runs = times["seconds_per_iteration"], times["runs_per_second"]
    output.print_fields(
        [
            (f"Grover iteration, N = {TIMED_SIZE:,}", f"{iteration * 1e6:,.0f} µs"),
            (f"Dürr–Høyer, N = {TABLE_SIZE:,}", f"{runs:,.0f} runs a second, at ε = 1e-9"),
        ]
    )
    if is_cpu():
        print(
            "\nThis ran on the CPU alone. `--device gpu` asks for a GPU, or says why there is none."
        )
