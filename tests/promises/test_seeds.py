"""A seed still gives the released result. Stored journals depend on these random streams."""

import jax
import numpy as np
import pytest

import qsim_dpc as qd
from tests.promises import describe
from tests.promises.examples import (
    CLOUD_PARAMETERS,
    CLOUDS,
    MARKED,
    POINTS,
    SPIRAL_PARAMETERS,
    SPIRALS,
    STRATEGIES,
    UNEVEN,
    UNEVEN_PARAMETERS,
    VALUES,
    lowest,
    table,
)

RUN = {"trials": 3, "seed": 1}
MINIMUM = "index calls_to_minimum budget"
CALLS = {
    "find_minimum": (lambda: qd.find_minimum(VALUES, **RUN), MINIMUM),
    "find_minimum of 96": (lambda: qd.find_minimum(POINTS, **RUN), MINIMUM),
    "find_minimum, one trial": (lambda: qd.find_minimum(VALUES, seed=2), MINIMUM),
    "find_minimum, two tables": (lambda: qd.find_minimum([VALUES, -VALUES], **RUN), MINIMUM),
    "search": (lambda: qd.search(MARKED, **RUN), "index found"),
    "find_smallest": (lambda: qd.find_smallest(VALUES, 2, **RUN), "index"),
    "exact_search": (lambda: qd.exact_search(VALUES < 0.3, 3, **RUN), "index"),
    "fixed_point_search": (lambda: qd.fixed_point_search(VALUES < 0.3, **RUN), "index"),
    "estimate_amplitude": (
        lambda: qd.estimate_amplitude(VALUES < 0.3, 7, trials=12, seed=1),
        "estimate",
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_algorithms(keeps_values, name):
    call, attributes = CALLS[name]
    keeps_values(name, describe.outcome(call(), attributes))


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_decisions(keeps_values, strategy):
    result = qd.decide(UNEVEN, 2, 30, UNEVEN_PARAMETERS, strategy=strategy, **RUN)
    keeps_values(f"decide {strategy}", describe.outcome(result, "same_cluster distance_queries"))
    for chains in result.chains:
        keeps_values("decide, the chains", chains)


def test_compare(keeps_values):
    result = qd.experiments.compare(
        UNEVEN, UNEVEN_PARAMETERS, pairs=3, strategies=STRATEGIES, **RUN
    )
    keeps_values("compare, the pairs", result.pairs)
    for name in STRATEGIES:
        score = result.strategies[name]
        figures = (
            "mean_distance_queries",
            "median_distance_queries",
            "mean_iterations",
            "error_rate",
        )
        keeps_values(f"compare {name}", {each: getattr(score, each) for each in figures})


# No size is a power of two, and some lie just above one, where a padded table would show most.
SIZES = [3, 100, 1025, 5000, 40_000]
ENGINES = ["statevector", "subspace"]
OPTIMUM = "index value calls_to_minimum calls_to_optimum budget"
INTERVAL = "estimate low high"
AT_EVERY_SIZE = {
    "search": (lambda n, **run: qd.search(lowest(n, 1 + n // 400), **run), "index found budget"),
    "search in vain": (lambda n, **run: qd.search(np.zeros(n, bool), **run), "index found budget"),
    "find_minimum": (lambda n, **run: qd.find_minimum(table(n), **run), OPTIMUM),
    "find_maximum": (lambda n, **run: qd.find_maximum(table(n), **run), OPTIMUM),
    "tuned": (lambda n, **run: qd.find_minimum(table(n), schedule="tuned", **run), OPTIMUM),
}
TOOLBOX = {
    "find_smallest": (lambda n, **run: qd.find_smallest(table(n), 3, **run), "index value budget"),
    "fixed_point_search": (lambda n, **run: qd.fixed_point_search(lowest(n, 5), **run), "index"),
    "exact_search": (lambda n, **run: qd.exact_search(lowest(n, 5), 5, **run), "index"),
    "count_marked": (lambda n, **run: qd.count_marked(lowest(n, 5), 50, **run), INTERVAL),
    "estimate_amplitude": (
        lambda n, **run: qd.estimate_amplitude(lowest(n, 5), accuracy=0.01, **run),
        INTERVAL,
    ),
    "estimate_mean": (lambda n, **run: qd.estimate_mean(table(n), accuracy=0.02, **run), INTERVAL),
    "compare_sums": (lambda n, **run: qd.compare_sums(table(n), table(n) ** 1.2, **run), "sign"),
}
OPTIONS = {
    "ties": {"values": np.floor(20 * table(100)), "optima": 2},
    "large integers": {"values": 2**60 + np.argsort(table(100))},
    "two tables": {"values": [table(100), -table(100)]},
    "a start and a target": {"start": 7, "target": 0.05},
    "the textbook budget": {"budget": "textbook", "eps": 0.1},
    "too few calls": {"budget": 12},
    "a small eps": {"eps": 1e-9},
    "another growth": {"schedule": qd.RandomSchedule(1.34)},
    "a long list": {"schedule": qd.FixedSchedule([0, 3, 1, 0, 7] * 14)},
    "later trials": {"trials": range(998, 1001), "seed": 2**70},
    "one trial": {"trials": None},
}


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("name", "size"),
    [
        *((name, size) for size in SIZES for name in AT_EVERY_SIZE),
        *((name, size) for size in (37, 1025) for name in TOOLBOX),
        ("find_minimum", 2**17 + 1),
    ],
)
def test_algorithms_at_awkward_sizes(keeps_values, name, size, engine):
    call, attributes = (AT_EVERY_SIZE | TOOLBOX)[name]
    result = call(size, engine=engine, **RUN)
    keeps_values(f"{name} of {size} on {engine}", describe.outcome(result, f"{attributes} queries"))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", OPTIONS)
def test_the_options_of_minimum_finding(keeps_values, name, engine):
    result = qd.find_minimum(**{"values": table(100), "engine": engine} | RUN | OPTIONS[name])
    keeps_values(f"find_minimum, {name}, on {engine}", describe.outcome(result, OPTIMUM))


@pytest.mark.slow
@pytest.mark.parametrize("engine", [qd.Statevector, qd.Subspace])
@pytest.mark.parametrize("name", ["search", "find_minimum", "tuned"])
def test_noise(keeps_values, name, engine):
    call, attributes = AT_EVERY_SIZE[name]
    result = call(100, engine=engine(fidelity=0.9), **RUN)
    keeps_values(f"{name} with noise on {result.engine}", describe.outcome(result, attributes))


@pytest.mark.slow
def test_a_nested_oracle(keeps_values):
    result = qd.find_minimum(qd.Oracle(table(3700).reshape(100, 37)).maximum(), **RUN)
    keeps_values("find_minimum, nested", describe.outcome(result, f"{OPTIMUM} cost queries"))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_the_traceable_forms(keeps_values, engine):
    key = jax.random.key(1)
    found = qd.core.search(key, lowest(100, 3), budget=60, engine=engine)
    least = qd.core.find_minimum(key, qd.Oracle(table(100)), budget=60, engine=engine)
    keeps_values(f"core on {engine}", [describe.outcome(each, "index") for each in (found, least)])


@pytest.mark.parametrize(
    ("size", "options"),
    [
        (3, {}),
        (6, {"padded_to": 8}),
        (100, {}),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (100, {"eps": 1e-9}),
                (100, {"fidelity": 0.9}),
                (601, {"eps": 0.2}),
                (1025, {"optima": 4}),
                (1025, {"eps": 1e-4, "padded_to": 2048}),
                (5000, {}),
                (40_000, {}),
            ]
        ),
    ],
    ids=str,
)
def test_tuned_lists(keeps_values, size, options):
    """A journal resumes only with the list that it began with."""
    keeps_values(f"tuned list of {size}, {options}", qd.tuned_schedule(size, **options).iterations)


@pytest.mark.slow
@pytest.mark.parametrize("size", [*SIZES, 4096, 4097])
def test_budgets(keeps_values, size):
    laws = {
        "minimum": qd.minimum_cost(size),
        "two optima": qd.minimum_cost(size, optima=2),
        "two smallest": qd.minimum_cost(size, k=2),
        "search": qd.search_cost(size, 1),
    }
    epsilons = (0.5, 0.01, 1e-5, 1e-9, 1e-15)
    budgets = {name: [law.budget(eps) for eps in epsilons] for name, law in laws.items()}
    keeps_values(f"budgets of {size}", budgets)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("strategy", "engine", "schedule"),
    [
        *((name, "statevector", "random") for name in [*STRATEGIES, "quantum-sign"]),
        ("durr-hoyer", "subspace", "random"),
        ("quantum-nearest-first", "subspace", "random"),
        ("quantum-sign", "subspace", "random"),
        *(("durr-hoyer", engine, "tuned") for engine in ENGINES),
    ],
)
def test_larger_decisions(keeps_values, strategy, engine, schedule):
    run = {"strategy": strategy, "engine": engine, "schedule": schedule} | RUN
    for name, other in (("together", 302), ("apart", 300)):
        result = qd.decide(SPIRALS, 200, other, SPIRAL_PARAMETERS, **run)
        outcome = describe.outcome(result, "same_cluster chains distance_queries ledger.lookups")
        keeps_values(f"decide {strategy}, {schedule}, on {engine}, {name}", outcome)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_a_decision_by_many_sign_tests(keeps_values, engine):
    run = {"strategy": "quantum-sign", "engine": engine} | RUN
    for name, other in (("together", 302), ("apart", 300)):
        result = qd.decide(CLOUDS, 200, other, CLOUD_PARAMETERS, **run)
        outcome = describe.outcome(result, "same_cluster chains distance_queries ledger.lookups")
        keeps_values(f"decide quantum-sign among clouds, on {engine}, {name}", outcome)
