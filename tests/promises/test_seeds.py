"""A seed still gives the release's result. Stored journals depend on these random streams."""

import pytest

import qsim_dpc as qd
from tests.promises import describe
from tests.promises.examples import MARKED, POINTS, STRATEGIES, UNEVEN, UNEVEN_PARAMETERS, VALUES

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
