"""Naming the points of a decision, and an answer that can be read alone."""

import re

import pytest

from qsim_dpc.experiments.reference import Reference

SITES = "site,x\nmill,0\nweir,1\nford,2.2\nbarn,3\ncafé,20\ndock,21.5\npier,22\nbuoy,23.2\n"
NUMBERED = "id,x\n7,0\n1,1\n0,2.2\n30,20\n2,21.5\n5,22\n"
EXACT = "--strategy nearest-first"


@pytest.mark.parametrize(
    ("data", "points", "positions"),
    [
        (SITES, "mill barn", [0, 3]),
        (SITES, "6 cafe\u0301", [6, 4]),
        (NUMBERED, "0 2", [0, 2]),
        (NUMBERED, "0 30 --by-id", [2, 3]),
        ("fox wolf 0.2\nfox cat 3\nwolf cat 3.1\n", "cat wolf", [2, 1]),
    ],
)
@pytest.mark.parametrize("command", ["decide", "subset"])
def test_points_by_name(cli, file, command, data, points, positions):
    assert cli(f"{command} {file(data)} {points} {EXACT} --json").json["points"] == positions


@pytest.mark.parametrize(
    ("data", "points", "message"),
    [
        (SITES, "mill bran", "has the id 'bran'; the closest is 'barn'"),
        (SITES, "0 1 --by-id", "has the id '0'"),
        (SITES, "mill --sede", "No such option: --sede"),
        (NUMBERED, "0 30", "for the point with that id, give --by-id"),
        (NUMBERED.replace("7,", "1,"), "0 1 --by-id", r"2 points have the id '1'.*\[0, 1\]"),
        ("0\n1\n5\n", "0 mill", "the points have no ids"),
    ],
)
def test_a_name_that_is_not_one_point(cli, file, data, points, message):
    finished = cli(f"subset {file(data)} {points}")
    assert (finished.code, finished.err.count("\n")) == (2, 1)
    assert re.search(message, finished.err)


def test_renumbered_points_are_named_by_their_rows(cli, file):
    data = file(SITES.replace("weir,1", "weir,"))
    answer = cli(f"decide {data} 1 barn --drop-incomplete {EXACT}").out
    assert "points 1 and 2 (rows 2 and 3 of the file; ids ford and barn)" in answer
    line = f"decide {file(SITES)} 0 3 --sample 4 {EXACT}"
    assert "(rows {} and {} of the file;".format(*cli(line, "--json").json["rows"]) in cli(line).out


def test_the_answer_gives_the_number_of_clusters_and_says_if_it_was_guessed(cli, file):
    line = f"decide {file(SITES)} mill dock {EXACT}"
    assert re.search("^Clusters +2, guessed", cli(line).out, re.M)
    assert re.search("^Clusters +3$", cli(line, "--clusters", 3).out, re.M)
    printed = cli(line, "--json", "--cutoff", "20%").json
    assert (printed["n_clusters"], printed["same_cluster"]) == (2, False)
    assert printed["chosen_from_data"] == ["cutoff", "n_clusters", "rho_min", "delta_min"]


def test_a_strategy_that_loses_to_all_pairs_names_cheaper_ones(cli):
    line = "decide toy 0 7 --seed 0"
    advice = re.search("Cheaper to try +--strategy (\\S+); or (\\S+),", cli(line).out)
    for strategy in advice.groups():
        cost = cli(line, "--json", "--strategy", strategy).json["distance_queries"]
        assert cost < cli(line, "--json").json["distance_queries"]
    assert "Cheaper" not in cli(f"{line} {EXACT}").out


def test_what_was_read_is_said_before_the_clustering_begins(cli, file, monkeypatch):
    def run_out_of_memory(*arguments):
        raise MemoryError

    monkeypatch.setattr(Reference, "of", run_out_of_memory)
    assert cli(f"decide {file(SITES)} 0 1").err.startswith("read 8 points")


def test_saved_parameters_are_refused_on_data_of_another_size(cli, file, tmp_path):
    data, saved = file(SITES), tmp_path / "saved.json"
    assert cli(f"cluster {data} --save-parameters {saved}").code == 0
    finished = cli(f"cluster {data} --parameters {saved} --sample 6")
    assert finished.code == 2
    assert re.search("hold for 8 points, and these are 6.*--clusters K", finished.err)
