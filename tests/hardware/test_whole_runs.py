"""A verdict is wrong here only if a gap strays by over twice its margin: a chance below 10⁻⁶."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc._base import seeds
from tests.hardware.stub_ibm import NAME

VALUES = [5.5, 1, 7, 3, 1, 2.5, 4, 9, 8, 6, 2, 3.5, 5, 7.5]  # with a tie, and padded
QUICK = {"trials": 500, "shots": 300, "seed": 0}


class OneIterationShort(hw.QiskitEngine):
    def measure_rounds(self, marked, requests):
        fewer = np.maximum(requests.iterations - 1, 0)
        return super().measure_rounds(marked, requests._replace(iterations=fewer))


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    return tmp_path_factory.mktemp("whole") / "run.jsonl"


@pytest.fixture(scope="module")
def check(journal):
    engine = hw.QiskitEngine("aer", journal=journal)
    return hw.crosscheck_minimum(VALUES, engine, **QUICK)


def test_aer_agrees_and_classical_wins(check):
    assert (check.verdict, check.fitted_verdict, check.winner) == ("agree", "agree", "classical")
    assert check.interval[0] == 0
    assert check.fidelity.high > 0.99
    # The first threshold is one of two best entries, or else a measurement of 16 finds one.
    for each, expected in zip(check.budgets, [1 / 7, 1 - 6 / 7 * 14 / 16], strict=False):
        assert each.ideal_success == pytest.approx(expected)
    first, second = check.budgets[:2]
    assert (first.queries, first.classical_success) == (1, pytest.approx(1 / 7))
    assert second.queries == 2
    assert second.classical_success == pytest.approx(1 - math.comb(12, 2) / math.comb(14, 2))


def test_the_trials_are_those_of_find_minimum(check):
    engine, seed = hw.QiskitEngine("aer"), seeds.derived(0, 0)
    result = qd.find_minimum(VALUES, engine=engine, trials=500, seed=seed)
    held = [np.mean(result.calls_to_optimum <= calls) for calls in range(result.budget + 1)]
    assert [each.success.value for each in check.budgets] == held
    assert check.budgets[-1].queries == result.queries.mean()


def test_a_replay_gives_the_same_and_the_plot_shows_it(check, journal):
    again = hw.crosscheck_minimum(VALUES, hw.Replay(journal), trials=500, shots=300)
    assert (again.seed, again.distance, again.fidelity) == (0, check.distance, check.fidelity)
    curves = [line.get_ydata().tolist() for line in again.plot(Figure().subplots()).lines]
    rows = [
        (each.classical_success, each.ideal_success, each.fitted_success.value, each.success.value)
        for each in check.budgets
    ]
    assert curves == np.transpose(rows).tolist()


def test_a_wrong_engine_disagrees_with_both_laws():
    check = hw.crosscheck_minimum(range(8), OneIterationShort("aer"), tolerance=0.05, **QUICK)
    assert (check.verdict, check.fitted_verdict) == ("disagree", "disagree")


@pytest.mark.slow
def test_the_fitted_law_predicts_perth_at_sixteen_entries(cli):
    result = cli("crosscheck --minimum --size 16 --backend fake_perth --seed 0 --json").json
    assert result["fitted_distance"] < 0.05 < result["distance"]
    assert result["interval"][0] > 0  # so the ideal law would not have done
    assert (result["fitted_verdict"], result["winner"]) == ("agree", "classical")


def test_the_command_prints_and_draws(cli, tmp_path):
    line = "crosscheck --minimum --trials 500 --shots 300 --budget 12 --seed 0 --plot"
    code, out, _ = cli(line, tmp_path / "a.svg")
    assert (code, (tmp_path / "a.svg").exists()) == (0, True)
    assert out.startswith("The ideal law and aer agree")
    assert "Classical sampling wins" in out


@pytest.mark.slow
def test_a_device_is_rehearsed_capped_and_journalled(cli, device, file):
    values = file("4\n2\n3\n1\n7\n6\n5\n8\n")
    line = f"crosscheck --minimum --trials 20 --shots 50 --seed 0 --json --backend {NAME} --yes"
    assert "Nothing was submitted" in cli(f"{line} --max-shots 210", values).err
    first = cli(line, values)
    assert "Rehearsed on the simulator" in first.err
    replay = line.split("--backend")[0] + f"--replay qsim-dpc-crosscheck-minimum-{NAME}.jsonl"
    assert cli(replay, values).json == first.json


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--trials 5", "--trials needs --minimum"),
        ("--minimum --sample-seed 3", "--sample-seed is for single rounds"),
        ("--minimum --iterations 1", "--iterations is for single rounds"),
        ("--minimum --size 1", "values must differ"),
        ("--minimum --size 2", "pure noise would pass"),
        ("--minimum --size 2000", "limited to 10"),
        ("--minimum --trials 0", "trials must be"),
        ("--minimum --budget 0", "budget must be"),
        ("--minimum --trials 100000000", "use fewer trials"),
    ],
)
def test_bad_input(cli, options, message):
    code, out, err = cli(f"crosscheck {options}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("budget", "eps", "kept"), [(8, 0.01, False), (8, 0.5, True), (40, 0.001, None)]
)
def test_laws_that_agree_need_not_keep_eps(cli, budget, eps, kept):
    line = f"crosscheck --minimum --budget {budget} --eps {eps} --trials 300 --shots 99 --seed 0"
    printed = cli(line, "--json").json
    assert (printed["verdict"], printed["keeps_eps"]) == ("agree", kept)
    if kept is False:
        assert "ε = 0.01 was NOT kept" in cli(line).out


def test_whole_runs_take_a_schedule():
    options = {"schedule": "tuned", "eps": 0.05, "trials": 300, "shots": 99, "seed": 0}
    check = hw.crosscheck_minimum(range(8), hw.QiskitEngine("aer"), **options)
    tuned = qd.find_minimum(range(8), schedule="tuned", eps=0.05)
    assert (check.verdict, check.budgets[-1].queries) == ("agree", tuned.queries)
    assert 1 - check.budgets[-1].ideal_success == pytest.approx(tuned.failure_bound)
