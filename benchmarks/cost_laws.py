"""Seconds to the first tight budget of minimum finding. Run: python benchmarks/cost_laws.py"""

import time

import qsim_dpc as qd

qd.minimum_cost(2).budget()  # imports

for size, eps in ((4096, 0.01), (32768, 0.01), (10**6, 0.01), (10**9, 0.01), (1024, 1e-15)):
    began = time.perf_counter()
    law = qd.minimum_cost(size)
    budget = law.budget(eps)
    seconds, method = time.perf_counter() - began, law.budget_method(eps)
    print(f"N = {size:<13,} ε = {eps:<6g} {budget:>8,} calls  {method:<13} {seconds:.2f} s")
