import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc_hardware.cross_check import fit_fidelity
from tests.reference import OneRound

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


@pytest.mark.parametrize("fidelity", [0, 0.9, 1])
def test_the_fit_recovers_the_simulators_fidelity(fidelity):
    marked = np.arange(8) == 3
    engine = qd.Subspace(fidelity=fidelity)
    measured = qd.run(OneRound(iterations=2), marked, engine=engine, trials=8000, seed=0).state
    fit = fit_fidelity(np.bincount(measured, minlength=8), qd.amplify(marked, 2) ** 2, 2)
    assert fit.low <= fit.value <= fit.high < fit.low + 0.15
    assert abs(fit.value - fidelity) < 1.5 * (fit.high - fit.low)
