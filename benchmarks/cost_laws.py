"""CPU seconds of cold budgets, lists and whole laws. Run: python benchmarks/cost_laws.py"""

import time
from collections.abc import Callable, Iterable

import qsim_dpc as qd
from qsim_dpc.quantum.laws.budgets import checked_terms, minimum_budget, search_budget
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.protocol import Conditions

MANY_SIZES = [100 + 4900 * step // 99 for step in range(100)]


def of_minimum(size: int, eps: float) -> int:
    return minimum_budget(checked_terms("tight", eps), Conditions(size, size, 1.0), Goal()).calls


def of_search(size: int, eps: float) -> int:
    return search_budget(checked_terms("tight", eps), Conditions(size, size, 1.0)).calls


def of_a_tuned_list(size: int, eps: float) -> int:
    return qd.tuned_schedule(size, eps).calls


def of_the_whole_law(size: int, eps: float) -> int:
    return qd.minimum_cost(size).budget(eps)


def report(
    budget: Callable[[int, float], int], label: str, sizes: Iterable[int], eps: float
) -> None:
    began = time.process_time()
    for size in sizes:
        budget(size, eps)
    print(f"{budget.__name__:<17} {label:<16} ε = {eps:<6g} {time.process_time() - began:.3f} s")


for kind in (of_minimum, of_search):
    # No size comes twice, so that nothing is served from a cache.
    for size, eps in ((10**4, 0.01), (10**4 - 1, 1e-9), (2**20, 0.01), (2**20 - 1, 1e-9)):
        report(kind, f"N = {size:,}", [size], eps)
for kind in (of_minimum, of_search, of_a_tuned_list):
    report(kind, "100 sizes", MANY_SIZES, 0.01)
for size in (32768, 10**6):
    report(of_the_whole_law, f"N = {size:,}", [size], 0.01)
