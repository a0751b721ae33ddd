"""The reach of exact verification, in CPU seconds. Run: python benchmarks/verification.py"""

import time

import numpy as np
from reporting import print_header, print_row

import qsim_dpc as qd
from qsim_dpc import testing


def lowest(rounds, has_checkpoints):
    def algorithm(box, random):
        at = random.integers(box.size)
        best = box.read(at)
        for number, iterations in enumerate(rounds):
            if has_checkpoints:
                box.checkpoint(number, at)
            seen = box.round(lambda value, index: value < best, iterations)  # noqa: B023
            if seen.hit:
                at, best = seen.index, seen.value
        return at

    return algorithm


def main():
    orderings = [table for table in testing.every_ordering(up_to=5) if len(table) == 5]
    print_header("N", "Tables", "Checkpoints", "Seconds", "Worst failure", "By the cost law")
    for size, has_checkpoints in ((5, True), (64, True), (256, True), (6, False), (8, False)):
        tables, schedule = orderings if size == 5 else [np.arange(size)], qd.tuned_schedule(size)
        algorithm, began = lowest(schedule.iterations, has_checkpoints), time.process_time()
        report = testing.verify(algorithm, testing.is_minimum, tables=tables)
        seconds = time.process_time() - began
        assert report.exact
        stated = qd.minimum_cost(size, schedule=schedule).failure_probability(schedule.calls)
        cells = f"{seconds:.2g}", f"{report.worst_failure:.10f}", f"{stated:.10f}"
        print_row(str(size), str(len(tables)), "yes" if has_checkpoints else "no", *cells)


if __name__ == "__main__":
    main()
