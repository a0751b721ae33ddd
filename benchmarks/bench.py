"""qsim-dpc beside its peers: `make bench`, on Linux, on an otherwise idle machine.

It prints the tables of docs/methods/performance.md. Name sections as arguments to run only those.
The section `memory` runs only when it is named.
"""

import functools
import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import median

from measurements import CORES, best, cover_type_file
from peers import PEERS
from reporting import (
    command_line,
    measured,
    named_functions,
    print_header,
    print_result,
    print_row,
    useful_share_result,
)

OURS = "qsim-dpc"
PRECISIONS = ("float64", "float32")
REPEATS = 3


def measure(name, *arguments):
    return measured("measurements.py", name, arguments)


def measure_cold(script, name, *arguments):
    """With no compiled kernels from the disk."""
    settings = os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "false"}
    return measured(script, name, arguments, env=settings)


measure_sizes = functools.partial(measure_cold, "size_measurements.py")


measure_program = functools.partial(measure_cold, "program_measurements.py")


def fastest_form(name, figures_of):
    forms = {form: figures_of(form) for form in PEERS[name].forms}
    form = min(forms, key=lambda form: forms[form]["steady"])
    return f"{name} ({form})", forms[form]


def print_beside(work, ours, peers):
    """One row for each program. It gives our lead over the fastest peer, if there is one."""
    for name, figures in {OURS: ours, **peers}.items():
        print_row(
            work if name == OURS else "",
            name,
            f"{figures['steady'] * 1000:,.4g}",
            f"{figures['steady'] / ours['steady']:,.1f}",
            f"{max(figures['first'], 0):.2f}" if "first" in figures else "",
            f"{figures['peak'] / 1e6:,.0f}",
        )
    return min((figures["steady"] / ours["steady"] for figures in peers.values()), default=None)


def grover(with_peers):
    for precision in PRECISIONS:
        ours = measure("iteration", OURS, None, precision, 20, 800)
        peers = dict(
            fastest_form(
                name, lambda form, n=name, p=precision: measure("iteration", n, form, p, 20, 12)
            )
            for name, peer in PEERS.items()
            if with_peers and precision in peer.precisions
        )
        work = f"Iteration, 2²⁰, {precision}"
        yield f"{work}: times the fastest peer's speed", print_beside(work, ours, peers)
        yield f"{work}: times the limit", ours["steady"] / ours["limit"], "≤", 2.5


def beyond_the_cache(with_peers):
    for precision in PRECISIONS:
        ours = measure("iteration", OURS, None, precision, 24, 100)
        work = f"Iteration, 2²⁴, {precision}"
        print_beside(work, ours, {})
        yield f"{work}: times the limit", ours["steady"] / ours["limit"], "≤", 2.5
    large = measure("large_state", 28, 10)
    yield "2²⁸, float32: peak memory over the state", large["peak"] / large["state"], "≤", 3.5


def minimum(with_peers):
    peers = dict(
        fastest_form(name, lambda form, n=name: measure("minimum", n, form))
        for name, peer in PEERS.items()
        if with_peers and hasattr(peer, "marking")
    )
    lead = print_beside("Dürr–Høyer run, 1,024", measure("minimum", OURS, None), peers)
    yield "Dürr–Høyer, 1,024: times the fastest peer's speed", lead


def ceiling(with_peers):
    if not shutil.which("cc"):
        print("The C loop is left out: there is no cc", file=sys.stderr)
        return
    rows = (2**10, 10_000, 10_000, 3.5), (2**15, 64 * CORES, 128, 1.4), (2**20, CORES, 1, 1.5)
    for size, *trials, target in rows:
        found = measure_cold("ceiling.py", "cpu_seconds", size, *trials, REPEATS)
        work = f"Dürr–Høyer, {size:,}"
        yield f"{work}: CPU ms of the C loop", 1000 * found["c"]
        yield f"{work}: CPU time over the C loop's", found["ours"] / found["c"], "≤", target


def many_sizes(with_peers):
    for work, name, options, target in (
        ("`find_minimum`", "find_minimum", {}, 6),
        ("`search`", "search", {}, 6),
        ("`subspace`", "find_minimum", {"engine": "subspace"}, 6),
        ('`schedule="tuned"`', "find_minimum", {"schedule": "tuned"}, 20),
    ):
        runs = [measure_sizes("many_sizes", name, options, 100) for _ in range(REPEATS)]
        first, every = (median(run[key] for run in runs) for key in ("first", "all"))
        yield f"100 sizes, {work}: s", every
        yield f"100 sizes, {work}: time over that of one call", every / first, "≤", target


@functools.cache
def first_calls():
    """The median seconds on `statevector` and on `subspace`, which take turns."""
    options = [{"engine": "statevector"}, {"engine": "subspace"}] * 5
    times = [measure_sizes("many_sizes", "find_minimum", each, 1)["first"] for each in options]
    return median(times[::2]), median(times[1::2])


def first_call(with_peers):
    statevector, subspace = first_calls()
    yield "First call on `statevector`: s", statevector
    yield "First call on `subspace`: time over that", subspace / statevector, "≤", 1.3


def budgets(with_peers):
    for largest, sizes, target in (
        ("10⁴", (100, 1000, 4000, 10_000), 0.1),
        ("2²⁰", (2**15, 200_000, 2**20), 0.35),
    ):
        cases = list(itertools.product(("minimum", "search"), sizes, (1e-2, 1e-5, 1e-9)))
        times = measure_sizes("cold_budgets", cases, REPEATS)["seconds"]
        worst, (kind, size, eps) = max(zip(times, cases, strict=True))
        work = f"Slowest budget to N = {largest} ({kind}, N = {size:,}, ε = {eps:g})"
        yield f"{work}: time over the first call's", worst / first_calls()[0], "≤", target


def programs(with_peers):
    for work, is_weighted, target in (("Tuned", False, 3.5), ("Weighted", True, 4)):
        shares = ["none", "account"] * REPEATS
        runs = [measure_program("tuned_calls", is_weighted, each) for each in shares]
        alone, paid = (median(run["seconds"] for run in runs[k::2]) for k in (0, 1))
        work = f"{work} calls, 100 on an account"
        yield f"{work}: CPU time over that without one", paid / alone, "≤", target
        exact = measure_program("tuned_calls", is_weighted, "exact")["queries"]
        more = 100 * (runs[1]["queries"] / exact - 1)
        yield f"{work}: % more queries than with exact shares", more, "≤", 1.5
    later = measure_program("later_calls")
    work = "A later call, 1,024"
    yield f"{work}: CPU ms", 1000 * later["alone"]
    yield (
        f"{work}: CPU time over a trial's in a batch",
        later["alone"] / later["in_a_batch"],
        "≤",
        8,
    )
    yield "`qd.run` of a pytree again: CPU time over that call's", later["run"] / later["alone"]
    for k in (5, 16):
        runs = [measure_program("smallest_on_many_sizes", k, 30) for _ in range(REPEATS)]
        ratio = median(run["all"] / run["first"] for run in runs)
        yield f"30 sizes, `find_smallest`, k = {k}: CPU time over the first's", ratio, "≤", 2


def guard(with_peers):
    for name, precision in (
        *itertools.product(["find_minimum"], PRECISIONS),
        ("search", "float64"),
    ):
        found = measure_program("guarded_memory", name, precision, 26)
        work = f"`{name}`, 2²⁶, {precision}"
        yield f"{work}: peak bytes an entry", found["peak"] / 2**26
        yield f"{work}: memory demanded over the peak", found["demanded"] / found["peak"], "≤", 1.3


def skipping(with_peers):
    for name in ("gaussians:d=2", "gaussians:d=10", *["Cover Type"] * bool(cover_type_file())):
        found = measure_program("skipping", name)
        yield f"100,000 points, {name}: CPU s", found["fast"]
        yield (
            f"100,000 points, {name}: times the plain pass's speed",
            found["plain"] / found["fast"],
        )


def memory(with_peers):
    def megabytes(name):
        return [half / 1e6 for half in measure_sizes("memory", name, 1000)["growth"]]

    yield "1,000 sizes, `find_minimum`: MB gained", sum(megabytes("find_minimum")), "≤", 200
    for name in ("amplify", "run"):
        first, last = megabytes(name)
        yield f"1,000 sizes, `{name}`: MB gained over the first 500", first
        level = round(max(first / 4, 20))  # a ratio of two small gains would be noise
        yield f"1,000 sizes, `{name}`: MB gained over the last 500", last, "≤", level


def clustering(with_peers):
    peers = {"pydpc (one core)": measure("clustering", "pydpc")} if with_peers else {}
    lead = print_beside("Clustering 10,000 points", measure("clustering", OURS), peers)
    yield "Clustering 10,000 points: times pydpc's speed", lead, "≥", 8


def cover_type(with_peers):
    if not (path := cover_type_file()):
        return
    found = measure("cover_type", path)
    print_beside("Clustering Cover Type", {"steady": found["all"], "peak": found["peak"]}, {})
    yield "Cover Type, 100,000 rows: GB, with reading", found["peak"] / 1e9, "≤", 1.5
    yield "Cover Type: time over that of 10,000 rows", found["all"] / found["few"], "≤", 120


def start_up(with_peers):
    def time_of(*command):
        return best(lambda: subprocess.run(command, capture_output=True, check=True))

    helping = time_of(Path(sys.executable).with_name(OURS), "--help")
    ratio = helping / time_of(sys.executable, "-c", "import jax")
    yield "`--help`: time over that of `import jax`", ratio, "≤", 0.5


def drift(with_peers):
    found = measure("drift", 24)
    work = f"float32 after {found['iterations']:,} iterations at 2²⁴"
    yield f"{work}: distance from the exact state", found["distance"]
    yield f"{work}: change of the norm", found["norm"]
    yield f"{work}: change of the chance of success", found["success"]


def useful_share(with_peers):
    for size, trials in ((2**10, 4096), (2**15, 64), (2**20, 4)):
        yield useful_share_result(size, trials, measure("useful_share", size, trials))


def main():
    timed = [grover, beyond_the_cache, minimum, ceiling, many_sizes, first_call, budgets]
    timed += [programs, clustering, cover_type, skipping, start_up]
    usual = [*timed, guard, drift, useful_share]
    sections = named_functions([*usual, memory])
    meaning = "leave out the peers, and unless they are named the sections that time nothing"
    named, only_ours = command_line(__doc__, sections, "--ours", meaning)
    chosen = named or (timed if only_ours else usual)
    print_header("Work", "Program", "ms", "× ours", "First call, extra s", "Peak MB")
    results = [result for section in chosen for result in section(with_peers=not only_ours)]
    print_header("Measure", "Result", "Target", "")
    for name, value, *target in results:
        if value is not None:
            print_result(name, value, *target)


if __name__ == "__main__":
    main()
