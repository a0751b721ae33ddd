"""Users' algorithms of both kinds on circuits."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc import testing
from tests.own_algorithms import OneRound, is_set, lowest

TABLE = np.array([5.0, 3, 2, 4, 6])


def test_a_padded_table_follows_the_law():
    result = qd.run(lowest, TABLE, eps=0.3, trials=600, seed=0, engine=hw.QiskitEngine("aer"))
    assert np.mean(result.answer != 2) <= result.failure_bound == 0.3
    options = {"eps": 0.3, "trials": 600, "schedule": "tuned", "engine": hw.QiskitEngine("aer")}
    assert result.ledger == qd.find_minimum(TABLE, **options).ledger


@pytest.mark.parametrize("size", [5, pytest.param(32, marks=pytest.mark.slow)])
def test_trials_share_their_jobs(size):
    table, plain, built_in = np.arange(size), hw.QiskitEngine("aer"), hw.QiskitEngine("aer")
    qd.run(lowest, table, trials=100, seed=0, engine=plain)
    qd.find_minimum(table, schedule="tuned", trials=100, seed=0, engine=built_in)
    assert plain.jobs <= 2 * built_in.jobs


@pytest.mark.slow
def test_a_noisy_backend_has_no_bound():
    result = qd.run(lowest, TABLE, trials=30, seed=0, engine=hw.QiskitEngine("fake_perth"))
    assert result.failure_bound is None
    assert np.mean(result.answer == 2) > 0.7


def test_a_run_that_was_stopped_resumes_from_its_journal(tmp_path):
    def stopping(box, random):
        if (answer := lowest(box, random)) and is_stopped:
            raise KeyboardInterrupt
        return answer

    journal, is_stopped = tmp_path / "run.jsonl", True
    with pytest.raises(KeyboardInterrupt):
        qd.run(
            stopping, TABLE, trials=20, engine=(first := hw.QiskitEngine("aer", journal=journal))
        )
    is_stopped, second = False, hw.QiskitEngine("aer", journal=journal)
    resumed = qd.run(stopping, TABLE, trials=20, engine=second, record=True)
    replayed = qd.run(stopping, TABLE, trials=20, engine=hw.Replay(journal), record=True)
    assert second.jobs == first.jobs
    outcomes = [[step.outcome for step in run.steps[7]] for run in (resumed, replayed)]
    assert outcomes[0] == outcomes[1]


def test_padding_gives_a_real_entry_to_both_kinds():
    options, table = {"trials": 400, "seed": 0, "engine": hw.QiskitEngine("aer")}, np.arange(1, 6)
    told = qd.run(OneRound(0), table, **options).state
    seen = qd.run(lambda box, _: list(box.round(lambda v, i: v == 1, 0)), table, **options).answer
    for index, hit, value in ((told["index"], told["hit"], told["value"]), seen.T):
        testing.assert_follows(index, np.array([2, 2, 2, 1, 1]) / 8)
        assert np.array_equal(value, table[index])
        assert np.array_equal(hit, index == 0)


def test_a_journal_of_version_3_keeps_its_padding(tmp_path):
    fixture = Path(__file__).parents[1] / "fixtures" / "journal_v3_own_padded.jsonl"
    journal = shutil.copy(fixture, tmp_path)
    for engine in (hw.Replay(journal), hw.QiskitEngine("aer", journal=journal)):
        state = qd.run(OneRound(0), [1, 2, 3, 4, 5], engine=engine, trials=8).state
        assert state["index"].tolist() == [3, 6, 0, 3, 6, 5, 4, 6]


def test_phases_that_differ_between_trials():
    def algorithm(box, random):
        phases = [0, 0] if random.integers(2) else None
        return [phases is None, box.round(is_set, 1, phases=phases).hit]

    engine = hw.QiskitEngine("aer")
    flips, hit = qd.run(algorithm, np.arange(4) == 2, trials=99, seed=0, engine=engine).answer.T
    assert hit[flips].all()
    assert hit[~flips].mean() < 0.5


def test_circuits_hold_no_open_state():
    with pytest.raises(qd.InputError, match="cannot hold an open state"):
        qd.run(lambda box, _: box.prepare(), TABLE, engine=hw.QiskitEngine("aer"))
