import csv
import io
import subprocess
import sys

import numpy as np
import pytest

from qsim_dpc.cli import waiting


def test_decide_gives_answer_costs_and_verdict(cli):
    text = cli("decide toy 0 7 --seed 0").out
    assert text.startswith("No: points 0 and 7 are not in the same cluster.")
    for part in ("the answer matches", "28 for n = 8", "classical all-pairs;", "7 → 5"):
        assert part in text
    assert "chosen from the data" not in text
    assert "chosen from the data" in cli("decide toy 0 7 --clusters 2").out


def test_decide_as_json(cli):
    result = cli("decide toy 0 2 --seed 0 --json").json
    ledger = result["ledger"]
    assert (result["same_cluster"], result["chains"]) == (True, [[0, 1], [2, 1]])
    assert result["distance_queries"] == 13 + 8 * (
        ledger["iterations"] + ledger["calls"] + ledger["reads"]
    )
    assert (result["cheaper"], result["format_version"]) == ("all-pairs", 1)


def test_a_wrong_answer_is_shown_as_wrong(cli):
    matches = cli("decide toy 0 2 --budget 0 --trials 20 --seed 0 --json").json["matches_classical"]
    assert (
        f"{matches.count(False)} are wrong"
        in cli("decide toy 0 2 --budget 0 --trials 20 --seed 0").out
    )
    texts = [cli(f"decide toy 0 2 --budget 0 --seed {seed}").out for seed in range(8)]
    assert any("WRONG" in text for text in texts)
    assert all(("WRONG" in text) == text.startswith("No") for text in texts)


def test_the_seed_never_changes_the_data_and_a_sample_gives_its_rows(cli):
    line = "decide gaussians:n=99,d=2 0 7 --sample 8 --clusters 2"
    first, second = (cli(f"{line} --json --seed {seed}").json for seed in (1, 2))
    assert (first["rows"], first["parameters"]) == (second["rows"], second["parameters"])
    assert "(rows {} and {} of the file)".format(*first["rows"]) in cli(line).out
    assert cli(f"{line} --json --sample-seed 1").json["rows"] != first["rows"]


def test_printed_parameters_give_the_same_clustering(cli):
    flags = cli("cluster gaussians:n=200").out.split("Parameters")[1].splitlines()[0]
    result = cli("cluster gaussians:n=200 --json").json
    assert cli(f"cluster gaussians:n=200 --json {flags}").json == result | {"chosen_from_data": []}
    assert result["delta"][result["roots"][0]] is None


def test_without_thresholds_the_number_of_clusters_is_guessed_and_said(cli, tmp_path):
    points = np.random.default_rng(0).normal(size=(300, 2)) + 20 * (np.arange(300) % 3)[:, None]
    np.save(tmp_path / "three.npy", points)
    result = cli("cluster --json", tmp_path / "three.npy")
    assert len(result.json["roots"]) == 3
    assert "n_clusters" in result.json["chosen_from_data"]
    assert "3, guessed" in cli("cluster", tmp_path / "three.npy").out


def test_results_are_written_and_formulas_stay_text(cli, tmp_path):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    source.write_text("x,name\n0,=1+1\n1,-1\n9,@a\n10,b\n")
    assert cli("cluster --clusters 2 --label-column name", source, "--out", out).code == 0
    rows = list(csv.DictReader(io.StringIO(out.read_text())))
    assert [row["label"] for row in rows] == ["0", "0", "1", "1"]
    assert [row["given_label"] for row in rows] == ["'=1+1", "-1", "'@a", "b"]
    assert "overwrite the input" in cli("cluster", source, "--out", source).err


@pytest.mark.parametrize(
    ("data", "suffix", "start"),
    [
        ("toy", "png", b"\x89PNG"),
        ("ball:n=99,d=3", "pdf", b"%PDF"),
        ("ball:n=1,d=1", "svg", b"<?xml"),
    ],
)
def test_plots(cli, tmp_path, data, suffix, start):
    assert cli(f"cluster {data} --plot", tmp_path / f"forest.{suffix}").code == 0
    assert [path.read_bytes()[: len(start)] for path in tmp_path.iterdir()] == [start]


def test_minimum(cli, tmp_path):
    (tmp_path / "values.txt").write_text("5\n3\n1\n2\n4\n")
    assert (
        "index 2, value 1: the answer matches"
        in cli("minimum --seed 0", tmp_path / "values.txt").out
    )
    result = cli("minimum --size 5 --budget 0 --trials 20 --seed 0 --engine subspace --json").json
    assert result["engine"] == "subspace"
    assert result["correct"] == [calls is not None for calls in result["calls_to_minimum"]]


def test_minimum_sets_the_sample_beside_the_law(cli, tmp_path):
    line = "minimum --size 64 --trials 200 --seed 0"
    text = cli(f"{line} --plot", tmp_path / "calls.png").out
    assert all(part in text for part in ("tight 53 (exact), textbook 1,610", "19.6", "64 reads"))
    assert (tmp_path / "calls.png").exists()
    noisy = cli(f"{line} --fidelity 0.9 --json").json
    assert noisy["budget"] == noisy["tight_budget"] > 53
    assert noisy["law"]["failure_probability"] == noisy["failure_bound"] <= 0.01


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("decide toy -1 0", "point I must be an integer from 0 to 7, got -1"),
        ("decide toy 0 8", "from 0 to 7, got 8"),
        ("decide toy 0", "Missing argument"),
        ("decide toy 0 x", "point J must be a position"),
        ("decide toy 0 1 --clustres 2", "--clustres"),
        ("decide toy 0 1 --eps 2", "eps must lie"),
        ("decide toy 0 1 --budget 9 --eps 0.1", "not both"),
        ("decide nowhere.csv 0 1", "there is no file nowhere.csv"),
        ("decide . 0 1", "directory"),
        ("cluster toy --rho-min 1", "both --rho-min and --delta-min"),
        ("cluster toy --rho-min 100 --delta-min 100", "no point is a root"),
        ("cluster toy --sample 9", "sample must be an integer from 1 to 8"),
        ("cluster toy --pca 3", "pca must be an integer from 1 to 2"),
        ("cluster toy --plot nowhere/a.png", "folder does not exist"),
        ("cluster toy --plot a.bmp", ".png or .svg or .pdf"),
        ("minimum", "FILE of values"),
        ("minimum --size 0", "--size must be"),
        ("minimum --size 1000000000000", "--engine subspace"),
        ("minimum --size 4 --fidelity 2", "fidelity must be a number from 0 to 1, got 2"),
        ("nonsense", "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(cli, line, message):
    code, out, err = cli(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_help_lists_the_usual_options_first_and_the_others_under_headings(cli):
    text = cli("decide --help").out.partition("Options:")[2]
    marks = ["--clusters", "--json", "-- Clustering", "--rho-min", "-- Reading", "--delimiter"]
    places = [text.index(mark) for mark in marks]
    assert places == sorted(places)


def test_long_work_gets_a_bar_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(waiting, "_SECONDS_BEFORE_A_BAR", -1)
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    with waiting.ProgressBars()("Densities", 10) as advance:
        advance(3)
    out, err = capsys.readouterr()
    assert "Densities" in err
    assert not out


@pytest.mark.slow
def test_cover_type(reference_data):
    options = "3 17 --label-column 54 --sample 20000 --standardize --pca 10 --clusters 7 --seed 0"
    data = reference_data / "covertype_100k.csv.xz"
    command = [sys.executable, "-m", "qsim_dpc", "decide", data, *options.split()]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "the answer matches" in text
    assert "statevector" in text
