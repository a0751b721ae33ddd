"""qsim-dpc beside its peers: `make bench`, on Linux, on an otherwise idle machine.

It prints the tables of docs/performance.md. Name sections as arguments to run only those.
"""

import subprocess
import sys
from pathlib import Path

from measurements import best, cover_type_file
from peers import PEERS
from reporting import (
    command_line,
    measured,
    print_header,
    print_result,
    print_row,
    useful_share_result,
)

OURS = "qsim-dpc"
PRECISIONS = ("float64", "float32")


def measure(name, *arguments):
    return measured("measurements.py", name, arguments)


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
    timed = [grover, beyond_the_cache, minimum, clustering, cover_type, start_up]
    sections = [*timed, drift, useful_share]
    meaning = "leave out the peers, and unless they are named the sections that time nothing"
    named, only_ours = command_line(__doc__, sections, "--ours", meaning)
    chosen = named or (timed if only_ours else sections)
    print_header("Work", "Program", "ms", "× ours", "First call, extra s", "Peak MB")
    results = [result for section in chosen for result in section(with_peers=not only_ours)]
    print_header("Measure", "Result", "Target", "")
    for name, value, *target in results:
        if value is not None:
            print_result(name, value, *target)


if __name__ == "__main__":
    main()
