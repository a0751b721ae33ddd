"""What the engines measure."""

import jax
import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc import testing
from qsim_dpc.quantum.drivers.clock import overlaps_of_iteration
from qsim_dpc.quantum.engines import measurement
from tests.reference import OneRound

ENGINES = ["statevector", "subspace"]
MARKED = np.isin(np.arange(37), [0, 8, 9, 36])
START = np.sqrt(np.arange(37) / 666) * np.exp(1j * np.arange(37))


@pytest.mark.parametrize("engine", [*ENGINES, qd.Statevector(dtype="float32")])
@pytest.mark.parametrize("options", [{}, {"initial": START, "phases": [(2, 3), (3, 2), (1, 1)]}])
def test_samples_follow_the_dense_reference(engine, options):
    result = qd.run(OneRound(iterations=3, **options), MARKED, engine=engine, trials=8000, seed=0)
    expected = np.abs(testing.dense_amplitudes(MARKED, 3, **options)) ** 2
    testing.assert_follows(result.state, expected)
    assert np.all(result.ledger.calls == 4)  # every shot is charged


@pytest.mark.parametrize("engine", ENGINES)
def test_the_marked_index_is_the_one_that_is_read(engine):
    masks = np.eye(8, dtype=bool)[[1, 4]]
    assert qd.search(masks, engine=engine, seed=0).index.tolist() == [1, 4]


def test_float32_reaches_every_kind_of_index_in_a_large_table():
    uniforms = jax.random.uniform(jax.random.key(0), (2000, 2))
    indices = jax.jit(jax.vmap(measurement.draw, (0, None)))(uniforms, np.ones(2**24, np.float32))
    testing.assert_follows(indices % 8, np.full(8, 1 / 8))
    testing.assert_follows(indices >> 21, np.full(8, 1 / 8))


@pytest.mark.parametrize("uniform", [0, 0.5, 1 - 2**-24])
def test_an_entry_of_weight_zero_is_never_drawn(uniform):
    weights = np.array([0, 0, 0.1, 0, 0.1, 0, 0], np.float32)
    assert measurement.draw(np.full(2, uniform, np.float32), weights) in (2, 4)


@pytest.mark.parametrize("fidelity", [1, 0.8])
def test_an_ordered_round_follows_the_dense_reference(fidelity):
    table = np.random.default_rng(0).integers(0, 12, 37)
    marked = qd.Oracle(table).below(4).values
    assert 5 < marked.sum() < 15
    options = {"start": 4, "schedule": qd.FixedSchedule([2]), "trials": 20_000, "seed": 0}
    result = qd.find_minimum(table, engine=qd.Subspace(fidelity=fidelity), **options)
    ideal = np.abs(testing.dense_amplitudes(marked, 2)) ** 2
    held = marked * (fidelity**2 * ideal + (1 - fidelity**2) / 37)
    held[4] = 1 - held.sum()
    testing.assert_follows(result.index, held)


@pytest.mark.parametrize("engine", [qd.Statevector, qd.Subspace])
def test_a_round_of_j_iterations_is_ideal_with_the_fidelity_to_the_j(engine):
    result = qd.run(
        OneRound(iterations=2), MARKED, engine=engine(fidelity=0.7), trials=8000, seed=0
    )
    ideal = testing.dense_amplitudes(MARKED, 2) ** 2
    testing.assert_follows(result.state, 0.49 * np.abs(ideal) + 0.51 / 37)


def test_noise_spreads_the_register_of_an_estimation():
    """Without noise, a weight of ½ is measured exactly by a register of four values."""
    engine = qd.Subspace(fidelity=0.8)
    result = qd.estimate_amplitude([0, 1], 3, engine=engine, trials=8000, seed=0)
    lost = (1 - 0.8**3) / 4
    testing.assert_follows(np.rint(2 * result.estimate).astype(int), [lost, 1 - 2 * lost, lost])
    assert result.failure_bound is None


@pytest.mark.parametrize("engine", [qd.Statevector(), qd.Subspace()])
def test_an_engines_overlaps_are_those_of_the_dense_reference(engine):
    dense = [START.conj() @ testing.dense_amplitudes(MARKED, k, initial=START) for k in range(4)]
    np.testing.assert_allclose(overlaps_of_iteration(engine, MARKED, START, 4), dense, atol=1e-5)
