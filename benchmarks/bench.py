"""qsim-dpc beside its peers: `make bench`, on Linux, on an otherwise idle machine.

It prints the tables of docs/performance.md. Name sections as arguments to run only those.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from measurements import best
from peers import PEERS

OURS = "qsim-dpc"
PRECISIONS = ("float64", "float32")


def measure(name, *arguments):
    script = Path(__file__).with_name("measurements.py")
    command = [sys.executable, script, name, json.dumps(arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def fastest_form(name, measured):
    forms = {form: measured(form) for form in PEERS[name].forms}
    form = min(forms, key=lambda form: forms[form]["steady"])
    return f"{name} ({form})", forms[form]


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))


def print_beside(work, ours, peers):
    """One row for each program. It gives our lead over the fastest peer."""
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


def grover():
    for precision in PRECISIONS:
        ours = measure("iteration", OURS, None, precision, 20, 800)
        peers = dict(
            fastest_form(
                name, lambda form, n=name, p=precision: measure("iteration", n, form, p, 20, 12)
            )
            for name, peer in PEERS.items()
            if precision in peer.precisions
        )
        work = f"Iteration, 2²⁰, {precision}"
        yield f"{work}: times the fastest peer's speed", print_beside(work, ours, peers), ">=", 50
        yield f"{work}: times the limit", ours["steady"] / ours["limit"], "<=", 2.5


def beyond_the_cache():
    for precision in PRECISIONS:
        ours = measure("iteration", OURS, None, precision, 24, 100)
        work = f"Iteration, 2²⁴, {precision}"
        print_beside(work, ours, {})
        yield f"{work}: times the limit", ours["steady"] / ours["limit"], "<=", 2.5
    large = measure("large_state", 28, 10)
    yield "2²⁸, float32: peak memory over the state", large["peak"] / large["state"], "<=", 3.5


def minimum():
    peers = dict(
        fastest_form(name, lambda form, n=name: measure("minimum", n, form))
        for name, peer in PEERS.items()
        if hasattr(peer, "marking")
    )
    lead = print_beside("Dürr–Høyer run, 1,024", measure("minimum", OURS, None), peers)
    yield "Dürr–Høyer, 1,024: times the fastest peer's speed", lead, ">=", 50


def clustering():
    ours, theirs = measure("clustering", OURS), measure("clustering", "pydpc")
    lead = print_beside("Clustering 10,000 points", ours, {"pydpc": theirs})
    yield "Clustering 10,000 points: times pydpc's speed", lead, ">=", 8


def cover_type():
    path = Path(os.environ.get("QSIM_DPC_REFERENCE_DATA", ""), "covertype_100k.csv.xz")
    if not path.exists():
        print(f"QSIM_DPC_REFERENCE_DATA names no folder with {path.name}", file=sys.stderr)
        return
    found = measure("cover_type", str(path))
    print_beside("Clustering Cover Type", {"steady": found["all"], "peak": found["peak"]}, {})
    yield "Cover Type, 100,000 rows: GB, with reading", found["peak"] / 1e9, "<=", 1.5
    yield "Cover Type: time over that of 10,000 rows", found["all"] / found["few"], "<=", 120


def start_up():
    def time_of(*command):
        return best(lambda: subprocess.run(command, capture_output=True, check=True))

    helping = time_of(Path(sys.executable).with_name(OURS), "--help")
    ratio = helping / time_of(sys.executable, "-c", "import jax")
    yield "`--help`: time over that of `import jax`", ratio, "<=", 0.5


def drift():
    found = measure("drift", 24)
    work = f"float32 after {found['iterations']:,} iterations at 2²⁴"
    yield f"{work}: distance from the exact state", found["distance"], "", None
    yield f"{work}: change of the norm", found["norm"], "", None
    yield f"{work}: change of the chance of success", found["success"], "", None


def main():
    sections = [grover, beyond_the_cache, minimum, clustering, cover_type, start_up, drift]
    chosen = [each for each in sections if each.__name__ in sys.argv[1:]] or sections
    print_header("Work", "Program", "ms", "× ours", "First call, extra s", "Peak MB")
    results = [result for section in chosen for result in section()]
    print_header("Measure", "Result", "Target", "")
    for name, value, sense, target in results:
        if target is None:
            print_row(name, f"{value:.2g}", "", "")
            continue
        met, sign = (value >= target, "≥") if sense == ">=" else (value <= target, "≤")
        print_row(name, f"{value:.3g}", f"{sign} {target}", "met" if met else "**missed**")


if __name__ == "__main__":
    main()
