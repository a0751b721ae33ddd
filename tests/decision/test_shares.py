"""The shares of ε that each strategy really grants, and that its operations really use."""

import collections
import math

import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc.decision import lookups, rounds
from qsim_dpc.decision.strategies import quantum_nearest_first, sampling
from qsim_dpc.decision.strategies.quantum_sign import steps
from qsim_dpc.quantum.shares import Shares
from tests.reference import spied

SIZE, EPS = 2000, 0.02
POINTS = np.random.default_rng(0).normal(size=(SIZE, 3)) + 30 * (np.arange(SIZE) % 2)[:, None]
DATA = qd.DistanceOracle(POINTS)


def decide(strategy, delta_min, pair=(0, 1), **options):
    parameters = qd.Parameters(cutoff=1, rho_min=20, delta_min=delta_min)
    run = {"strategy": strategy, "eps": EPS, "engine": "subspace", "seed": 0} | options
    decision = qd.decide(DATA, *pair, parameters, **run)
    assert sum(decision.parts.values()) == decision.distance_queries
    return decision


def test_durr_hoyer_gives_step_s_its_share(monkeypatch):
    budgets = spied(monkeypatch, rounds, "minimum_budget")
    decision = decide("durr-hoyer", 0.6)
    assert (count := len(budgets)) == decision.ledger.reads > 3
    granted = [call.arguments[0].eps for call in budgets]
    assert sum(granted) == pytest.approx(EPS * count / (count + 1))
    assert all(call.result.failure_bound <= call.arguments[0].eps for call in budgets)
    assert list(decision.parts) == ["classical reads", "minimum finding"]


def test_the_proofs_of_a_step_stay_within_its_share(monkeypatch):
    log = spied(monkeypatch, Shares, "take")
    spied(monkeypatch, quantum_nearest_first, "fixed_point_phases", log)
    decide("quantum-nearest-first", 60)
    used = collections.defaultdict(list)
    for call in log:
        if call.name == "take":
            share = call.result
        else:
            used[share].append(call.arguments[1])
    assert list(used) == [EPS / (s * (s + 1)) for s in range(1, len(used) + 1)]
    assert max(map(len, used.values())) > 1
    for share, proofs in used.items():
        assert sum(proofs) == pytest.approx(share * (1 - 0.15 / len(proofs)))


def test_sampling_starts_its_one_wealth_at_eps(monkeypatch):
    starts = spied(monkeypatch, sampling.Bets, "start")
    wealths = spied(monkeypatch, sampling, "_Progress")
    decide("sampling", 0.6)
    assert (len(wealths), starts[0].arguments[2]) == (1, math.log(EPS))


@pytest.mark.parametrize("delta_min", [0.6, 15])
def test_every_operation_of_quantum_sign_stays_within_a_share(monkeypatch, delta_min):
    log = spied(monkeypatch, Shares, "take")
    spied(monkeypatch, steps, "fixed_point_phases", log)
    spied(monkeypatch, lookups, "sign_tests", log)
    spied(monkeypatch, lookups, "search_crossing_surely", log)
    decision = decide("quantum-sign", delta_min)
    takes = [call for call in log if call.name == "take"]
    weight = sum(call.arguments[1] for call in takes)
    granted = sum(call.result for call in takes)
    assert granted == pytest.approx(EPS * weight / (weight + 7000 * math.sqrt(SIZE)))

    unused, block, in_block = [], None, collections.Counter()
    for call in log:
        if call.name == "take":
            unused.append(call.result)
            continue
        *which, last = call.arguments[0][0] if call.name == "sign_tests" else call.arguments
        if unused and getattr(last, "allowance", last) == unused[-1]:
            unused.pop()
        else:  # in a block, each candidate has the whole share, as only one of them can matter
            assert call.name == "sign_tests"
            block = unused[-1]
            in_block[block, *which[1:]] += last.allowance
    assert all(used < share for (share, *_), used in in_block.items())
    assert in_block if delta_min < 1 else "separation test" in decision.parts


def test_a_pair_is_charged_once_however_often_a_round_measures_it():
    parameters = qd.Parameters(cutoff=2, rho_min=0.1, delta_min=0.5)
    decision = qd.decide(
        [0, 1], 0, 1, parameters, strategy="quantum-sign", seed=0, engine="subspace"
    )
    assert (decision.used_closed_form, decision.ledger.pairs) == (True, 1)


def test_the_parts_of_many_trials_and_of_the_command(cli):
    parameters = qd.Parameters(cutoff=1, rho_min=20, delta_min=15)
    run = {"strategy": "quantum-sign", "trials": 3, "seed": 0, "engine": "subspace"}
    decision = qd.decide(DATA, 0, 1, parameters, **run)
    assert sum(decision.parts.values()).tolist() == decision.distance_queries.tolist()
    assert decision.parts["classical reads"].tolist() == decision.ledger.pairs.tolist()
    printed = cli("decide toy 0 2 --seed 0 --json").json
    text = cli("decide toy 0 2 --seed 0").out
    for name, queries in printed["parts"].items():
        assert f"{name} {queries:,}" in " ".join(text.split())
