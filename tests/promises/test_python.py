"""Every released name, argument and attribute is still there."""

import importlib

import jax
import numpy as np
import pytest

import qsim_dpc as qd
from tests.promises import describe
from tests.promises.examples import MARKED, PARAMETERS, POINTS, RULES, VALUES, Doubling

RUN = {"trials": 3, "seed": 1}
SAMPLES = {"n_clusters": 2, "sizes": [24, 48, 96], "runs": 2}


def square(x, seed):
    return {"y": x * x}


def resources(*arguments, **options):
    pytest.importorskip("qualtran")
    return qd.estimate_resources(*arguments, toffolis_per_query=100, **options)


OBJECTS = {
    "DistanceOracle": lambda: qd.DistanceOracle(POINTS),
    "FixedSchedule": lambda: qd.FixedSchedule([0, 1]),
    "Ledger": lambda: qd.Ledger(),
    "Oracle": lambda: qd.Oracle(VALUES),
    "Parameters": lambda: PARAMETERS,
    "RandomSchedule": lambda: qd.RandomSchedule(),
    "Request": lambda: qd.Request(),
    "Statevector": lambda: qd.Statevector(),
    "Subspace": lambda: qd.Subspace(),
    "assign": lambda: qd.assign(POINTS, 0.5, qd.cluster(POINTS, **RULES)),
    "cluster": lambda: qd.cluster(POINTS, **RULES),
    "cluster_subset": lambda: qd.cluster_subset(POINTS, [2, 3], PARAMETERS, **RUN),
    "compare_sums": lambda: qd.compare_sums(VALUES, VALUES / 2, **RUN),
    "count_marked": lambda: qd.count_marked(MARKED, 7, **RUN),
    "decide": lambda: qd.decide(POINTS, 2, 3, PARAMETERS, **RUN),
    "estimate_amplitude": lambda: qd.estimate_amplitude(MARKED, 7, **RUN),
    "estimate_amplitude, to an accuracy": lambda: qd.estimate_amplitude(
        MARKED, accuracy=0.1, **RUN
    ),
    "estimate_mean": lambda: qd.estimate_mean(VALUES, accuracy=0.1, **RUN),
    "estimate_resources": lambda: resources(size=64, classical_seconds_per_query=1e-7),
    "estimate_resources, of a result": lambda: resources(qd.find_minimum(VALUES, **RUN)),
    "exact_search": lambda: qd.exact_search(MARKED, 1, **RUN),
    "find_maximum": lambda: qd.find_maximum(VALUES, **RUN),
    "find_minimum, nested": lambda: qd.find_minimum(
        qd.Oracle(np.outer(VALUES, VALUES)).maximum(), **RUN
    ),
    "find_minimum": lambda: qd.find_minimum(VALUES, **RUN),
    "find_root": lambda: qd.find_root(POINTS, 0.5, PARAMETERS, **RUN),
    "find_smallest": lambda: qd.find_smallest(VALUES, 2, **RUN),
    "fixed_point_search": lambda: qd.fixed_point_search(MARKED, **RUN),
    "minimum_cost": lambda: qd.minimum_cost(8),
    "minimum_cost, of a list": lambda: qd.minimum_cost(8, schedule=qd.FixedSchedule([0, 1])),
    "minimum_cost, of a sum": lambda: qd.minimum_cost(8) + qd.search_cost(8, 1).repeated(2),
    "nearest_higher": lambda: qd.nearest_higher(POINTS, 2, PARAMETERS, **RUN),
    "nearest_higher_oracle": lambda: qd.nearest_higher_oracle(POINTS, 2, PARAMETERS),
    "run": lambda: qd.run(Doubling(), VALUES, record=True, seed=1),
    "search": lambda: qd.search(MARKED, **RUN),
    "search_cost": lambda: qd.search_cost(8, 1),
    "tuned_schedule": lambda: qd.tuned_schedule(8),
    "core.find_minimum": lambda: qd.core.find_minimum(jax.random.key(0), VALUES, budget=9),
    "core.search": lambda: qd.core.search(jax.random.key(0), MARKED, budget=9),
    "experiments.compare": lambda: qd.experiments.compare(POINTS, PARAMETERS, pairs=2, **RUN),
    "experiments.heights": lambda: qd.experiments.heights("gaussians:d=2", **SAMPLES),
    "experiments.minimum_scaling": lambda: qd.experiments.minimum_scaling(
        sizes=[4, 8, 16], trials=10
    ),
    "experiments.scaling": lambda: qd.experiments.scaling("gaussians:d=2", pairs=2, **SAMPLES),
    "experiments.sweep": lambda: qd.experiments.sweep(square, [{"x": 2}]),
    "experiments.toy": lambda: qd.experiments.toy(runs=3, seed=1),
}
HEAVY = (
    "compare_sums",
    "estimate_amplitude,",
    "estimate_mean",
    "estimate_resources",
    "find_maximum",
    "find_minimum,",
    "core.find_minimum",
    "experiments.minimum_scaling",
    "experiments.scaling",
    "experiments.toy",
)


@pytest.mark.parametrize("name", ["", ".core", ".experiments", ".testing"])
def test_names_and_arguments(keeps_interface, name):
    keeps_interface(f"qsim_dpc{name}", describe.module(importlib.import_module(f"qsim_dpc{name}")))


def test_the_version_can_be_read():
    assert tuple(map(int, qd.__version__.split(".")[:2])) >= (0, 1)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * n.startswith(HEAVY)) for n in OBJECTS]
)
def test_attributes_and_methods(keeps_interface, name):
    keeps_interface(f"qd.{name}", describe.contents(OBJECTS[name]()))


def test_the_estimator(keeps_interface):
    pytest.importorskip("sklearn")
    fitted = qd.DensityPeaks(2).fit(POINTS[:, None])
    names = [name for name in vars(fitted) if not name.startswith("_")]
    names += [name for name in ("fit_predict", "get_params", "set_params") if hasattr(fitted, name)]
    methods = {"()": qd.DensityPeaks, "fit()": fitted.fit, "predict()": fitted.predict}
    signatures = {name: describe.signature(method) for name, method in methods.items()}
    keeps_interface("qd.DensityPeaks", {"fitted": " ".join(names)} | signatures)


@pytest.mark.parametrize(
    ("now", "allowed"),
    [
        ("a, b=1, c=2, *, d=3, e=4", True),
        ("a=None, b=1, *, d=3, **more", True),
        ("a, b=2, *, d=3", False),
        ("a, b, *, d=3", False),
        ("x, b=1, *, d=3", False),
        ("a, c=2, b=1, *, d=3", False),
        ("a, *, b=1, d=3", False),
        ("a, b=1, /, *, d=3", False),
        ("a, b=1, *, d=3, e", False),
        ("a, b=1", False),
    ],
)
def test_a_signature_may_only_gain_optional_arguments(now, allowed):
    assert (not describe.broken({"f()": "a, b=1, *, d=3"}, {"f()": now})) == allowed


def test_a_nested_key_may_be_added_but_not_removed():
    released = describe.contents({"a": [{"b": 1, "c": 2}]})
    assert not describe.broken(released, describe.contents({"a": [{"b": 1, "c": 2, "d": 3}]}))
    assert describe.broken(released, describe.contents({"a": [{"b": 1}]}))
    assert describe.broken(released, describe.contents({"a": 1}))
