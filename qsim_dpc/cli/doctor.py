"""`qsim-dpc doctor`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import typer

from qsim_dpc._base.reports import table
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc.experiments.diagnosis import Check

_CPU_ALONE = "This ran on the CPU alone. `--device gpu` asks for a GPU, or says why there is none."


def doctor(
    machine: options.Machine, precision: options.Precision = None, as_json: options.Json = False
) -> None:
    """Show the devices, check their results, and time a short run.

    Run this first on a machine with a GPU. The exit code is 1 if a check fails.
    """
    from qsim_dpc._base.memory import readable
    from qsim_dpc.experiments import diagnosis

    report = diagnosis.describe_machine(precision or "float64")
    if not as_json:  # first, so that it is there to report if a kernel crashes
        free = [f"{d['kind']}, with {readable(d['free_bytes'])} free" for d in report["devices"]]
        _print_machine(report, free)
        print(end="", flush=True)
    checks, times = diagnosis.examine(report["precision"])
    passed = all(check.passed for check in checks)
    if as_json:
        listed = [vars(check) | {"passed": check.passed} for check in checks]
        output.print_json(report, times, {"checks": listed, "passed": passed})
    else:
        _print_checks(checks)
        iteration = f"{times['seconds_per_iteration'] * 1e6:,.0f} µs"
        runs = f"{times['runs_per_second']:,.0f} runs a second, at ε = 1e-9"
        fields = [
            (f"Grover iteration, N = {diagnosis.TIMED_SIZE:,}", iteration),
            (f"Dürr–Høyer, N = {diagnosis.TABLE_SIZE:,}", runs),
        ]
        output.print_fields(fields)
        if diagnosis.is_cpu():
            print(f"\n{_CPU_ALONE}")
    if not passed:
        output.note("a check failed: do not trust results from this device")
        raise typer.Exit(1)


def _print_machine(report: options.Keywords, devices: list[str]) -> None:
    fields = [
        ("JAX", report["jax"]),
        *((f"Device {number}", each) for number, each in enumerate(devices)),
        ("Precision", f"{report['precision']} amplitudes; tables and densities keep 64 bits"),
        ("Largest N", f"{report['largest_size']:,} on the statevector engine"),
        ("Compilation cache", report["compilation_cache"] or "none"),
    ]
    output.print_fields(fields)


def _print_checks(checks: list[Check]) -> None:
    rows = [
        [c.name, f"{c.deviation:.2g}", f"{c.tolerance:.2g}", "ok" if c.passed else "FAILED"]
        for c in checks
    ]
    print("", table(["Check", "Deviation", "Allowed", ""], rows), "", sep="\n")
