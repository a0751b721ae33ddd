"""qsim-dpc on a GPU, beside eight cores, CuPy and cuStateVec: `make bench-gpu`, on Linux.

The targets are for an H100 or H200. Name sections as arguments to run only those.
"""

import importlib.util
import os
import subprocess
import sys
from dataclasses import dataclass

from gpu_peers import FUSION_WIDTHS
from measurements import cover_type_file
from reporting import (
    command_line,
    measured,
    named_functions,
    print_header,
    print_result,
    print_row,
    useful_share_result,
)

CORES = sorted(os.sched_getaffinity(0))[:8]
ON_CORES = f"{len(CORES)} cores"


@dataclass(frozen=True)
class Plan:
    """The device that takes ticks, and the amounts of work."""

    device: str = "gpu"
    sizes: tuple = (2**10, 2**15, 2**20)
    trials: tuple = (32_768, 2048, 64)
    trials_on_cores: tuple = (32_768, 2048, 4)  # at 2²⁰ a CPU takes them one after another
    window: float = 1.0
    float32_trials: int = 8192
    # Qubits, iterations on the GPU, and iterations on the cores and with no device named.
    small_state: tuple = (20, 8000, 800)
    large_state: tuple = (28, 4000, 100)
    decision: tuple = (20_000, (41, 977), 1000)  # rows, the pair, trials

    def in_ticks(self, name, *arguments):
        return measure(name, self.device, *arguments, QSIM_DPC_TICKS="1" * (self.device == "cpu"))

    @property
    def label(self):
        return "GPU" if self.device == "gpu" else "ticks on the CPU"


REHEARSAL = Plan(
    device="cpu",
    sizes=(64, 256, 1024),
    trials=(256, 64, 16),
    trials_on_cores=(256, 64, 4),
    window=0.05,
    float32_trials=1000,
    small_state=(12, 800, 80),
    large_state=(16, 400, 100),
    decision=(1000, (41, 977), 10),
)


def measure(name, device, *arguments, cores=None, **variables):
    """An empty variable is unset. JAX takes the card's memory only as it needs it."""
    settings = os.environ | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false", "QSIM_DPC_TICKS": ""}
    return measured(
        "gpu_measurements.py",
        name,
        (device, *arguments),
        env={key: value for key, value in (settings | variables).items() if value},
        preexec_fn=cores and (lambda: os.sched_setaffinity(0, cores)),
    )


def on_cores(name, *arguments):
    return measure(name, "cpu", *arguments, cores=CORES, JAX_PLATFORMS="cpu")


def unnamed_result(work, found, slowdown):
    name = f"{work}, no device named (ran on {found['device']}): time over that of {ON_CORES}"
    return name, slowdown, "≤", 1.5


def minimum_results(plan, size, trials, trials_on_cores, least_rate, least_lead):
    def runs(count):
        return f"Dürr–Høyer, N = {size:,}, " + (f"{count:,} trials" if count else "one trial")

    work = runs(trials)
    ours = plan.in_ticks("minimum", size, trials, plan.window)["rate"]
    yield f"{work}, {plan.label}: runs a second", ours, "≥", least_rate
    cores = on_cores("minimum", size, trials_on_cores, plan.window)["rate"]
    yield f"{runs(trials_on_cores)}, {ON_CORES}: runs a second", cores
    yield f"{work}, {plan.label}: times the speed of {ON_CORES}", ours / cores, "≥", least_lead
    unnamed = measure("minimum", None, size, trials, plan.window)
    yield f"{work}, no device named: runs a second", unnamed["rate"]
    yield unnamed_result(work, unnamed, cores / unnamed["rate"])


def minimum(plan):
    rates, leads = (350_000, 3000, 25), (4, 4, None)
    for row in zip(plan.sizes, plan.trials, plan.trials_on_cores, rates, leads, strict=True):
        yield from minimum_results(plan, *row)


def one_trial(plan):
    yield from minimum_results(plan, plan.sizes[0], None, None, None, None)
    yield from minimum_results(plan, plan.sizes[-1], None, None, 8, None)


def iteration_results(plan, qubits, iterations, fewer, most_microseconds):
    work = f"Iteration, {qubits} qubits"
    ours = plan.in_ticks("iteration", qubits, iterations)["steady"]
    yield f"{work}, {plan.label}: µs", 1e6 * ours, "≤", most_microseconds
    cores = on_cores("iteration", qubits, fewer)
    yield f"{work}, {ON_CORES}: µs", 1e6 * cores["steady"]
    # The device is chosen for a call as a whole, so whole calls are compared.
    call = f"`amplify`, {qubits} qubits, {fewer + 1:,} iterations"
    unnamed = measure("iteration", None, qubits, fewer)
    yield f"{call}, no device named: ms", 1e3 * unnamed["call"]
    yield unnamed_result(call, unnamed, unnamed["call"] / cores["call"])
    for name, seconds in peer_times(plan.device == "gpu", qubits, fewer):
        yield f"{work}, {name}: µs", 1e6 * seconds
        yield f"{work}, {name}: time over ours", seconds / ours


def peer_times(on_gpu, qubits, iterations):
    def time_of(name, *form):
        return measure("peer_iteration", None, name, on_gpu, qubits, iterations, *form)["steady"]

    if on_gpu and not is_installed("cupy", "CuPy and cuStateVec"):
        return
    arrays = "CuPy" if on_gpu else "NumPy"
    yield f"one in-place pass in {arrays}", time_of("one_pass")
    yield f"a plain {arrays} loop", time_of("plain_loop")
    if on_gpu and is_installed("cuquantum.bindings", "cuStateVec"):
        seconds, width = min((time_of("custatevec", width), width) for width in FUSION_WIDTHS)
        yield f"cuStateVec (complex, fusion {width})", seconds


def is_installed(module, needed_by):
    found = all(map(importlib.util.find_spec, (module.partition(".")[0], module)))
    if not found:
        print(f"{needed_by} left out: {module} is not installed", file=sys.stderr)
    return found


def iteration(plan):
    yield from iteration_results(plan, *plan.small_state, 10)


def large_iteration(plan):
    yield from iteration_results(plan, *plan.large_state, 1000)


def decision(plan):
    if not (path := cover_type_file()):
        return
    rows, _, trials = plan.decision
    work = f"Decision, {rows:,} rows of Cover Type, {trials:,} trials"
    ours = plan.in_ticks("decision", path, *plan.decision)["call"]
    yield f"{work}, {plan.label}: s", ours
    cores = on_cores("decision", path, *plan.decision)["call"]
    yield f"{work}, {ON_CORES}: s", cores
    yield f"{work}, {plan.label}: times the speed of {ON_CORES}", cores / ours, "≥", 4
    unnamed = measure("decision", None, path, *plan.decision)
    yield f"{work}, no device named: s", unnamed["call"]
    yield unnamed_result(work, unnamed, unnamed["call"] / cores)


def useful_share(plan):
    for size, trials in zip(plan.sizes, plan.trials, strict=True):
        yield useful_share_result(size, trials, plan.in_ticks("useful_share", size, trials))


def float32(plan):
    size, trials = plan.sizes[-1], plan.float32_trials
    work = f"Dürr–Høyer in float32, N = {size:,}, {trials:,} trials"
    found = plan.in_ticks("float32_failures", size, trials)
    yield f"{work}: failures", found["failed"]
    yield f"{work}: failures that the law expects", found["expected"]
    yield f"{work}: p-value of that count", found["p"], "≥", 0.001


def print_hardware(plan):
    try:
        found = plan.in_ticks("hardware")
    except subprocess.CalledProcessError:  # which has said why
        sys.exit(2)
    print(f"{found['count']} × {found['card']}, JAX {found['jax']}, and {ON_CORES} of its host.")
    if len(CORES) < 8:
        print(f"The targets speak of 8 cores, but this machine gives only {len(CORES)}.")
    if plan is REHEARSAL:
        print("A rehearsal: no GPU is used and the sizes are small, so no target is judged.")


def main():
    sections = [minimum, one_trial, iteration, large_iteration, decision, useful_share, float32]
    meaning = "run on the CPU, with ticks forced and small sizes"
    named, rehearse = command_line(__doc__, named_functions(sections), "--rehearse", meaning)
    plan, failed = REHEARSAL if rehearse else Plan(), []
    print_hardware(plan)
    print_header("Measure", "Result", "Target", "")
    for section in named or sections:
        try:
            for result in section(plan):
                print_result(*(result[:2] if rehearse else result))
        except subprocess.CalledProcessError:  # the other sections are still worth having
            failed.append(section.__name__)
            print_row(f"The rest of `{section.__name__}`", "", "", "**failed**")
    if failed:
        sys.exit(f"a measurement failed in: {', '.join(failed)}")


if __name__ == "__main__":
    main()
