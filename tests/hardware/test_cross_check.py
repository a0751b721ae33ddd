import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc_hardware.distributions import fit_fidelity
from tests.reference import OneRound, five_sigma

ONE_OF_FOUR = np.arange(4) == 1


def test_the_interval_holds_a_known_distance():
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError([[0.8, 0.2], [0.2, 0.8]]))
    result = hw.crosscheck(ONE_OF_FOUR, hw.QiskitEngine(AerSimulator(noise_model=noise)), seed=0)
    (mask,) = result.masks
    assert mask.interval[0] < 1 - 0.8**2 < mask.interval[1] < mask.interval[0] + 0.05
    assert (result.verdict, mask.noise_distance) == ("disagree", pytest.approx(0.75))


def test_masks_that_noise_would_pass_and_complements_are_no_evidence():
    masks = [ONE_OF_FOUR, ~ONE_OF_FOUR, np.arange(4) < 2, np.zeros(4, bool)]
    engine = hw.QiskitEngine("aer")
    result = hw.crosscheck(masks, engine, shots=1000, seed=0)
    assert [mask.evidence for mask in result.masks] == [True, False, False, False]
    assert (result.verdict, engine.shots) == ("agree", 4000)
    assert hw.crosscheck(masks, engine, shots=10, seed=0).verdict == "inconclusive"
    with pytest.raises(qd.InputError, match="pure noise would pass"):
        hw.crosscheck(masks[2:], engine)


def test_several_widths_share_a_job_and_six_qubits_get_the_iterations_they_need():
    engine = hw.QiskitEngine("aer")
    result = hw.crosscheck([np.arange(64) == 9, np.eye(8, dtype=bool)[:2]], engine, seed=0)
    assert (result.verdict, engine.jobs) == ("agree", 1)
    assert (result.fidelity, result.iterations) == (None, None)
    assert [(width.qubits, width.iterations) for width in result.widths] == [(3, 1), (6, 2)]
    ideal = [np.sin(3 * np.arcsin(8**-0.5)) ** 2] * 2 + [np.sin(5 * np.arcsin(1 / 8)) ** 2]
    for mask, expected in zip(result.masks, ideal, strict=True):
        assert mask.ideal_success == pytest.approx(expected)
        assert mask.success.value == pytest.approx(expected, abs=five_sigma(expected, 8192))
    heights = [bar.get_height() for bar in result.plot(Figure().subplots()).patches]
    assert heights == pytest.approx([2 / 8, 3 / 64, *ideal[1:], *ideal[1:]], abs=0.03)
    assert heights[:2] == pytest.approx([2 / 8, 3 / 64])


@pytest.mark.parametrize("iterations", [1, 4, 7])
def test_guessing_is_among_the_real_entries_with_one_last_guess(iterations):
    marked = np.array([0, 1, 0, 0, 1, 0], bool)
    result = hw.crosscheck(marked, hw.QiskitEngine("aer"), iterations=iterations, shots=1)
    orders = [any(order[: iterations + 1]) for order in itertools.permutations(marked)]
    assert result.masks[-1].guessing_success == pytest.approx(np.mean(orders))


@pytest.mark.parametrize("fidelity", [0, 0.9, 1])
def test_the_fit_recovers_the_simulators_fidelity(fidelity):
    marked = np.arange(8) == 3
    engine = qd.Subspace(fidelity=fidelity)
    measured = qd.run(OneRound(iterations=2), marked, engine=engine, trials=8000, seed=0).state
    fit = fit_fidelity(np.bincount(measured, minlength=8), qd.amplify(marked, 2) ** 2, 2)
    assert fit.low <= fit.value <= fit.high < fit.low + 0.15
    assert abs(fit.value - fidelity) < 1.5 * (fit.high - fit.low)
