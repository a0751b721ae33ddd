"""Schedules, formulas and verdicts on the command line."""

import io
import math
import sys

import numpy as np
import pytest

import qsim_dpc as qd

# Of 64 assignments, those with x1, not x2, x3, x4 and not x5: indices 13 and 45.
FORMULA = "p cnf 6 6\n1 0\n-1 -2 0\n2 3 0\n-3 4 0\n-5 -4 0\n6 -6 0\n"
CONTRADICTION = FORMULA.replace("6 -6 0", "5 0")
MANY = "--trials 200 --seed 0"


def lines(values):
    return "".join(f"{value}\n" for value in values)


def field(text, name):
    return next(line for line in text.splitlines() if line.startswith(name))[len(name) :].strip()


def test_a_trial_that_holds_any_best_value_has_found_it(cli, file):
    line = f"minimum {file(lines(np.arange(1, 4097) % 4 + 10))} --budget 20 --trials 1000 --seed 0"
    result = cli(f"{line} --json").json
    assert result["correct"] == [value == 10 for value in result["value"]]
    assert sum(result["correct"]) >= 990
    assert result["law"]["mean"] == qd.minimum_cost(4096, optima=1024).mean
    assert (result["true_optima"], result["keeps_eps"]) == (1024, True)
    assert field(cli(line).out, "Found") == f"in {sum(result['correct']):,} of 1,000 trials"


@pytest.mark.parametrize(("flags", "optima"), [("--optima 4", 4), ("--budget 20", 16), ("", 1)])
def test_the_classical_rival_counts_on_as_many_optima(cli, file, flags, optima):
    result = cli(f"minimum {file(lines(np.arange(64) % 4 + 10))} {flags} {MANY} --json").json
    missed = [math.comb(64 - optima, reads) / math.comb(64, reads) for reads in range(65)]
    assert result["classical_queries"] == sum(chance > 0.01 for chance in missed)
    is_cheaper = np.mean(result["queries"]) < result["classical_queries"]
    assert result["cheaper"] == ("quantum" if is_cheaper else "classical")


@pytest.mark.parametrize("flags", ["--budget 5", "--optima 32", "--schedule 0,1"])
def test_a_cheap_run_that_mostly_fails_does_not_win(cli, flags, tmp_path):
    line = f"minimum --size 64 {MANY} {flags}"
    result = cli(f"{line} --json").json
    assert max(result["queries"]) < 64
    assert (result["keeps_eps"], result["cheaper"]) == (False, None)
    failed = 1 - np.mean(result["correct"])
    assert failed == pytest.approx(result["law"]["failure_probability"], abs=0.18)  # 5σ
    assert field(cli(f"{line} --plot", tmp_path / "a.png").out, "Lower cost").startswith("no win")


def test_an_iteration_costs_two_queries(cli):
    result = cli("minimum --size 64 --seed 0 --json").json
    ledger = result["ledger"]
    assert result["queries"] == 2 * ledger["iterations"] + ledger["checks"] + ledger["reads"]
    assert ledger["calls"] + ledger["reads"] < 64 < result["queries"]
    assert result["cheaper"] == "classical"


def test_schedules_set_the_budget_and_the_law(cli):
    line = f"minimum --size 64 {MANY} --schedule"
    tuned, listed = cli(f"{line} tuned --json").json, field(cli(f"{line} tuned").out, "Schedule")
    assert tuned["budget"] == qd.tuned_schedule(64).calls
    assert tuned["law"]["failure_probability"] == pytest.approx(tuned["failure_bound"])
    assert cli(line, listed.removeprefix("fixed: "), "--json").json == tuned
    law = qd.minimum_cost(64, schedule=qd.RandomSchedule(4 / 3))
    grown = cli(f"{line} growth=4/3 --json").json
    assert (grown["budget"], grown["law"]["mean"]) == (law.budget(), law.mean)


def test_maximize(cli, file):
    text = cli("minimum --maximize --seed 0", file("gain\n5\n3\n1\n8\n4\n")).out
    assert field(text, "True maximum") == "index 3, value 8: the answer matches"


def test_search_satisfies_a_formula_from_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FORMULA.encode())))
    result = cli(f"search - {MANY} --json").json
    solutions = {13: [1, -2, 3, 4, -5, -6], 45: [1, -2, 3, 4, -5, 6], -1: None}
    assert result["assignment"] == [solutions[index] for index in result["index"]]
    assert {13, 45} <= set(result["index"])
    assert (result["n_marked"], result["classical_queries"]) == (2, 65 / 3)


def test_search_in_zeros_and_ones(cli, file):
    name = file(lines((np.arange(64) == 40).astype(int)))
    assert field(cli(f"search {name} --seed 0").out, "Found") == "index 40"
    hasty = cli(f"search {name} --budget 3 {MANY} --json").json
    assert (hasty["cheaper"], hasty["correct"]) == (None, hasty["found"])
    assert "entry 1 is 2" in cli("search", file("0\n2\n1\n")).err


def test_a_contradiction_has_no_solution_but_a_best_assignment(cli, file):
    name = file(CONTRADICTION)
    found = field(cli(f"search {name} --seed 0").out, "Found")
    assert found.startswith("nothing")
    assert found.endswith("at most 0.01")
    assert cli(f"search {name} --budget 1 --json").json["cheaper"] is None
    text = cli(f"minimum {name} --seed 0").out
    true = set(map(int, field(text, "Assignment").split()))
    clauses = [set(map(int, line.split())) for line in CONTRADICTION.splitlines()[1:]]
    assert sum(clause.isdisjoint(true) for clause in clauses) == 1
    assert "1 of 6 clauses unsatisfied" in field(text, "Found")
    assert "leave out --maximize" in cli(f"minimum {name} --maximize").err
    assert "only `search` and `minimum`" in cli(f"cluster {name}").err


@pytest.mark.parametrize("command", ["decide", "subset"])
def test_a_decision_with_no_bound_does_not_win_by_giving_up(cli, command):
    line = f"{command} gaussians:n=64,k=3 0 3 --budget 0 --seed 0"
    result = cli(f"{line} --json").json
    assert result["distance_queries"] < result["all_pairs_queries"]
    assert (result["keeps_eps"], result["cheaper"]) == (False, None)
    assert field(cli(line).out, "Lower cost").startswith("no winner")


def test_a_decision_takes_a_schedule(cli):
    line = "decide toy 0 2 --seed 0"
    tuned, usual = (cli(f"{line} --json {flag}").json for flag in ("--schedule tuned", ""))
    assert tuned["distance_queries"] < usual["distance_queries"]
    assert "for a fixed list" in cli(f"{line} --schedule 0,1,1").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("minimum --size 8 --schedule tuned --budget tight", "leave out --budget"),
        ("decide toy 0 1 --schedule 0,1 --budget 9", "leave out --budget"),
        ("compare toy --schedule tuned --budget tight", "leave out --budget"),
        ("scaling toy --schedule tuned --budget tight", "leave out --budget"),
        ("subset toy 0 1 --schedule 0,1 --eps 0.1", "could not be honoured"),
        ("compare toy --schedule 0,1", "a fixed list cannot"),
        ("scaling --minimum --schedule 0,1", "a fixed list cannot"),
        ("minimum --size 8 --schedule 1.5", "such as growth=4/3"),
        ("minimum --size 8 --schedule growth=1/0", "such as growth=4/3"),
        ("minimum --size 8 --schedule growth=1", "growth must be"),
        ("minimum --size 8 --optima 9", "--optima must be"),
    ],
)
def test_bad_input_gets_one_line(cli, line, message):
    code, out, err = cli(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
