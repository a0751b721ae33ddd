"""`quantum-sign`: what it may learn, what it pays, and what it refuses."""

import dataclasses
import functools
import inspect
import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import qsim_dpc as qd
from qsim_dpc.clustering.crossing import crossing_pairs
from qsim_dpc.clustering.sources import Points
from qsim_dpc.decision import lookups
from qsim_dpc.decision.choice import choice_for
from qsim_dpc.decision.inquiry import Inquiry, price_for
from qsim_dpc.decision.operations import together
from qsim_dpc.decision.problem import Problem
from qsim_dpc.decision.strategies.heads import walk_by_heads
from qsim_dpc.decision.strategies.quantum_sign import QuantumSign
from qsim_dpc.decision.strategies.quantum_sign.steps import SignSteps
from qsim_dpc.decision.walk import Route
from qsim_dpc.quantum.algorithms.fixed_point import fixed_point_phases
from qsim_dpc.quantum.algorithms.listing import Listing
from qsim_dpc.quantum.algorithms.sign_test import SignTest
from qsim_dpc.quantum.laws.search import fixed_point_iterations
from qsim_dpc.quantum.shares import Shares
from tests.reference import same_cluster

SIZE = 2000
POINTS = np.random.default_rng(0).normal(size=(SIZE, 3)) + 30 * (np.arange(SIZE) % 2)[:, None]
DATA = qd.DistanceOracle(POINTS)
FULL = qd.cluster(DATA, cutoff=1, rho_min=20, delta_min=0.6)  # a root has few points to rule out
WIDE = dataclasses.replace(FULL.parameters, delta_min=15)  # a ball holds a whole cluster
SIGN = {"strategy": "quantum-sign", "engine": "subspace", "seed": 0}
decide = functools.partial(qd.decide, DATA, parameters=FULL.parameters, **SIGN)


def fresh_inquiry(parameters=FULL.parameters):
    densities = choice_for(DATA, parameters, {}).densities
    return Inquiry(Problem(densities, parameters, "tight", 0.01, qd.Subspace(), 0, "random"), 0)


def finished(work):
    return together([work])[0]


@pytest.mark.parametrize("pair", [(0, 1), (0, 2), (5, 5)])
def test_its_links_are_those_of_the_clustering(pair):
    decision = decide(*pair, trials=2)
    assert decision.same_cluster.tolist() == [same_cluster(FULL.labels, *pair)] * 2
    for chain in (chain for chains in decision.chains for chain in chains):
        assert chain[1:] == FULL.nearest_higher[chain[:-1]].tolist()
    ledger = decision.ledger
    assert decision.distance_queries.tolist() == (ledger.pairs + ledger.lookups).tolist()
    assert decide(*pair, trials=range(1, 2)).distance_queries == decision.distance_queries[1]


def test_the_result_says_when_the_separation_test_was_used(cli, tmp_path):
    apart = decide(0, 1, parameters=WIDE)
    assert (apart.same_cluster, apart.used_closed_form, apart.engine) == (False, True, "subspace")
    assert not decide(5, 5).used_closed_form
    np.save(path := tmp_path / "points.npy", POINTS)
    flags = "--cutoff 1 --rho-min 20 --delta-min 15 --engine subspace --strategy quantum-sign"
    text = cli(f"decide {path} 0 1 {flags} --seed 0").out
    assert "closed form" in text
    assert "lookups" in text
    (pairs := tmp_path / "pairs.csv").write_text("0,1\n")
    flags = flags.replace("--strategy", "--strategies")
    assert "closed form" in cli(f"compare {path} --pairs {pairs} {flags} --seed 0").out


@pytest.mark.slow
def test_the_statevector_engine_takes_the_same_links():
    decision = decide(0, 2, engine="statevector")
    assert decision.same_cluster == same_cluster(FULL.labels, 0, 2)
    assert [chain[:3] for chain in decision.chains] == [c[:3] for c in decide(0, 2).chains]


def test_the_shared_walk_uses_it_without_the_separation_test():
    points = [0, 1, 2, 3]
    subset = qd.cluster_subset(DATA, points, FULL.parameters, **SIGN)
    assert subset.labels.tolist() == np.unique(FULL.labels[points], return_inverse=True)[1].tolist()
    assert subset.links == {point: FULL.nearest_higher[point] for point in subset.links}
    assert subset.ledger.lookups > 0
    assert qd.nearest_higher(DATA, 7, FULL.parameters, **SIGN).index == FULL.nearest_higher[7]


class Recording:
    """An inquiry's calls and answers, or with no inquiry a stub that gives them again."""

    def __init__(self, parameters, inquiry=None, tape=None):
        self._inquiry, self.tape = inquiry, [] if tape is None else list(tape)
        self.size, self.parameters, self.shares = SIZE, parameters, Shares(0.01, 1)
        self.random, self.notes, self.is_single_step = np.random.default_rng(1), {}, False

    def __getattr__(self, name):
        assert not name.startswith("_")
        is_pending = inspect.isgeneratorfunction(getattr(Inquiry, name))

        def answer(*arguments):
            if self._inquiry is None:
                *asked, result = self.tape.pop(0)
                np.testing.assert_equal([name, arguments], asked)
                return result
            result = getattr(self._inquiry, name)(*arguments)
            result = finished(result) if is_pending else result
            self.tape.append([name, arguments, result])
            return result

        def pending(*arguments):
            yield from ()
            return answer(*arguments)

        return pending if is_pending else answer


@pytest.mark.parametrize("parameters", [FULL.parameters, WIDE])
def test_a_stub_that_holds_no_data_leads_it_through_the_same_steps(parameters):
    def walk(inquiry):
        route = Route((0, 1), "same cluster", lambda _: None)
        return finished(walk_by_heads(SignSteps(inquiry, may_separate=True), route))

    real = Recording(parameters, inquiry := fresh_inquiry(parameters))
    answer = walk(real)
    stub = Recording(parameters, tape=real.tape)
    assert (walk(stub), stub.tape) == (answer, [])
    used = {"search_crossing_surely"} if parameters is WIDE else {"sign_test", "search_nearer"}
    assert used <= {name for name, *_ in real.tape}
    rows = {
        arguments[0]
        for name, arguments, _ in real.tape
        if name in ("row", "density", "is_above_rho_min")
    }
    assert rows == set(filter(inquiry.knows, range(SIZE)))


def test_the_stub_also_leads_it_through_a_step_of_the_shared_walk():
    real = Recording(FULL.parameters, fresh_inquiry())
    link = finished(QuantumSign().step(7, real))
    stub = Recording(FULL.parameters, tape=real.tape)
    assert (finished(QuantumSign().step(7, stub)), stub.tape) == (link, [])
    assert link.point == FULL.nearest_higher[7]


def test_a_classical_read_costs_the_pairs_that_are_new():
    inquiry, paid = fresh_inquiry(), []
    for method, *arguments in [
        (inquiry.knows, 3),
        (inquiry.distances, [3], [3, 4, 5]),
        (inquiry.distances, [5], [3, 6]),
        (inquiry.row, 3),
        (inquiry.density, 3),
        (inquiry.density, 4),
        (inquiry.is_denser, 7, 8),
    ]:
        method(*arguments)
        paid.append(price_for(SIZE).queries(inquiry.ledger))
    assert np.diff([0, *paid]).tolist() == [0, 2, 1, SIZE - 3, 0, SIZE - 2, 2 * SIZE - 7]


def test_a_sign_test_costs_twice_its_degree_for_each_unread_row():
    inquiry, test = fresh_inquiry(), SignTest(0.2, 2, 0.01)
    degree = math.ceil(math.acosh(200**0.5) / math.acosh(1 / math.cos(0.1)))
    finished(inquiry.sign_test(3, 4, test))
    assert inquiry.ledger == qd.Ledger(lookups=4 * degree)
    inquiry.row(4)
    finished(inquiry.sign_test(3, 4, test))
    assert inquiry.ledger == qd.Ledger(lookups=6 * degree, pairs=SIZE - 1)
    assert (price_for(SIZE).queries(inquiry.ledger), inquiry.knows(3)) == (6 * degree + 1999, False)


def test_a_rough_density_costs_two_lookups_a_clock_value_less_one():
    inquiry = fresh_inquiry()
    estimate = inquiry.rough_density(3)
    assert 0 < abs(estimate - FULL.density[3]) < 6 * FULL.density[3] ** 0.5
    assert (inquiry.ledger, inquiry.knows(3)) == (qd.Ledger(lookups=2 * 90 - 1), False)


def test_a_round_on_a_row_costs_two_lookups_an_iteration_and_its_check(monkeypatch):
    batches, run_batch = [], lookups.run_batch
    monkeypatch.setattr(
        lookups, "run_batch", lambda *a: batches.append(run_batch(*a)) or batches[-1]
    )
    row, closed = fresh_inquiry().row(3), np.arange(SIZE) == 3
    listing = Listing(np.full(6, 99.0), np.full(6, SIZE), 1.0, closed)
    inquiry = fresh_inquiry()
    checked = finished(inquiry.search_nearer(3, listing))
    assert checked == {point: row[point] for point in checked}
    listed = batches[0].state.listing.positions[0].tolist()
    assert listed == sorted(set(checked) - {3}, key=checked.get)[:6]
    paid = qd.Ledger(lookups=2 * batches[0].ledger.iterations[0], pairs=len(set(checked) - {3}))
    assert inquiry.ledger == paid
    inquiry, phases = fresh_inquiry(), fixed_point_phases(1 / SIZE, 1e-6)
    nearest = np.argsort(row)[1]
    only = listing._replace(values=np.full(6, row[nearest]))
    assert list(finished(inquiry.search_nearer(3, only, phases))) == [nearest]
    assert inquiry.ledger == qd.Ledger(lookups=2 * len(phases), pairs=1)


def test_a_round_over_pairs_costs_the_same_and_hits_by_its_closed_form():
    inquiry, inside = fresh_inquiry(), np.arange(SIZE) < 10
    close = np.mean([inquiry.row(k)[10:] <= FULL.parameters.delta_min for k in range(10)])
    inquiry = fresh_inquiry()
    hits = np.mean([inquiry.search_crossing(inside, 2) for _ in range(4000)])
    assert hits == pytest.approx(math.sin(5 * math.asin(close**0.5)) ** 2, abs=0.04)
    assert inquiry.ledger == qd.Ledger(lookups=4 * 4000, pairs=4000)
    inquiry = fresh_inquiry()
    assert inquiry.search_crossing_surely(inside, 1e-9)
    assert inquiry.ledger == qd.Ledger(lookups=2 * fixed_point_iterations(1 / 19900, 1e-9), pairs=1)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.parametrize("radius", [0, 1, 5, 1e200])
def test_crossing_pairs_are_counted_exactly_also_at_the_radius(metric, radius):
    points = np.random.default_rng(0).integers(8, size=(300, 2)) + 1e6
    inside = np.arange(300) % 3 == 0
    distances = cdist(points[inside], points[~inside], metric.replace("manhattan", "cityblock"))
    assert crossing_pairs(Points(points, metric), inside, radius) == np.sum(distances <= radius)


def test_it_takes_any_kernel_from_0_to_1_and_refuses_others():
    points = np.arange(60.0) ** 1.1
    for height in (1, 9):
        full = qd.cluster(points, n_clusters=1, kernel=lambda d, c, h=height: h / (1 + d / c))
        run = functools.partial(qd.nearest_higher, points, 0, full.parameters, **SIGN)
        if height == 1:
            assert run().index == full.nearest_higher[0]
    with pytest.raises(qd.InputError, match="kernel with values from 0 to 1"):
        run()


def test_noise_and_backends_are_refused_before_any_work(cli):
    line = "decide nowhere 0 1 --strategy quantum-sign"
    assert "ideal gates" in cli(f"{line} --fidelity 0.9").err
    with pytest.raises(qd.InputError, match="ideal gates"):
        decide(0, 1, engine=qd.Subspace(fidelity=0.9))
    pytest.importorskip("qsim_dpc_hardware")
    assert "no circuits" in cli(f"{line} --backend aer").err
