"""What commands write and read back."""

import csv
import json
from pathlib import Path

import pytest

TABLE = "id,x,y,kind\n=a,0,0,u\nb,1,90,u\nc,2,0,u\nd,10,900,v\ne,11,990,v\nf,13,900,v\n"
EXACT = "--strategy nearest-first"


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_cluster_says_what_it_read_and_writes_ids_and_labels(cli, file, tmp_path):
    line = f"cluster {file(TABLE)} --clusters 2 --no-standardize --out"
    finished = cli(line, tmp_path / "out.csv")
    assert "read 6 points with 2 features, in columns 'x', 'y'" in finished.err
    assert "1.000, against the given labels" in finished.out
    first = rows_of(tmp_path / "out.csv")[0]
    assert (first["id"], first["given_label"], first["halo"]) == ("'=a", "u", "False")
    printed = cli(line, tmp_path / "out.json", "--json").json
    assert json.loads((tmp_path / "out.json").read_text()) == printed
    assert (printed["ids"][0], printed["adjusted_rand_index"]) == ("=a", 1)


def test_decide_writes_a_row_for_each_trial(cli, file, tmp_path):
    cli(
        f"decide {file(TABLE)} 0 2 --clusters 2 --no-standardize {EXACT} --trials 2 --out",
        tmp_path / "out.csv",
    )
    found = [(r["id_i"], r["id_j"], r["same_cluster"]) for r in rows_of(tmp_path / "out.csv")]
    assert found == [("'=a", "c", "True")] * 2


def test_saved_parameters_are_given_to_decide(cli, file, tmp_path):
    data, saved = file(TABLE), tmp_path / "parameters.json"
    line = f"cluster {data} --clusters 2 --standardize --metric manhattan --json --save-parameters"
    chosen = cli(line, saved).json["parameters"]
    line = f"decide {data} 0 5 {EXACT} --json --parameters {saved}"
    decision = cli(line, "--standardize").json
    assert (decision["parameters"], decision["parameters_from_data"]) == (chosen, False)
    assert "prepared with --standardize; give the same" in cli(line).err
    assert "no others beside it" in cli(line, "--standardize", "--cutoff", 1).err
    assert "overwrite the input" in cli(line, "--standardize", "--out", saved).err


def test_parameters_of_version_1_open(cli):
    saved = Path(__file__).parent.parent / "fixtures" / "parameters_v1.json"
    assert cli("cluster toy --json --parameters", saved).json["roots"] == [1, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not a file of"),
        ("[]", "not a file of"),
        ('{"format_version": 1}', "'parameters' is missing"),
        ('{"format_version": 2}', "format version 2"),
    ],
)
def test_bad_parameter_files(cli, file, text, message):
    finished = cli("decide toy 0 1 --parameters", file(text))
    assert finished.code == 2
    assert message in finished.err


def test_new_points_are_prepared_as_the_stored_ones_were(cli, file, tmp_path):
    data, new = file(TABLE), file("name,y,x\np,950,11\nq,20,1\nr,0,900\n", "new")
    options = "--clusters 2 --cutoff 1 --standardize --pca 2"
    stored = cli(f"cluster {data} {options} --json").json
    result = cli(f"assign {data} {new} {options} {EXACT} --json").json
    assert result["labels"] == [stored["labels"][4], stored["labels"][0], -1]
    assert result["parameters"] == stored["parameters"]
    assert (result["distance_queries"], result["matches_classical"]) == ([6] * 3, [True] * 3)
    assert "0 (id p)" in cli(f"assign {data} {new} {options} --out", tmp_path / "out.csv").out
    assert [row["id"] for row in rows_of(tmp_path / "out.csv")] == ["p", "q", "r"]
    assert "must hold 2 features" in cli("assign", data, file("1.5,2,3\n", "wide")).err


def test_a_new_point_beside_distances(cli, file):
    data, new = file("0,1,9,9\n1,0,9,9\n9,9,0,2\n9,9,2,0\n"), file("9,9,1,1\n", "new")
    assert cli("assign --clusters 2 --cutoff 3 --json", data, new).json["labels"] == [1]


def test_subset(cli, tmp_path):
    assert cli("subset toy 7 0 2 4 --seed 0 --json").json["labels"] == [1, 0, 0, 1]
    finished = cli(f"subset toy 7 4 {EXACT} --trials 2 --out", tmp_path / "out.csv")
    assert "2 trials match, 0 are wrong" in finished.out
    assert [row["point"] for row in rows_of(tmp_path / "out.csv")] == ["7", "4"] * 2
    assert "from 0 to 7, got -1" in cli("subset toy 0 -1").err


@pytest.mark.parametrize(
    ("data", "new", "flags"),
    [
        (",a,b,c,d\na,0,1,9,9\nb,1,0,9,9\nc,9,9,0,2\nd,9,9,2,0\n", "d,c,b,a\n1,1,9,9\n", ""),
        ("0,0\n1,0\n9,0\n11,0\n", "9.1,0.1\n", "--columns 1,0"),
        ("400,410\n0,0\n1,0\n9,0\n11,0\n", "400,410\n9.1,0.1\n", "--header"),
    ],
)
def test_new_points_are_read_as_the_stored_ones_were(cli, file, data, new, flags):
    line = f"assign --clusters 2 --cutoff 3 --json {flags}"
    assert cli(line, file(data), file(new, "new")).json["labels"] == [1]


@pytest.mark.parametrize("followers", ["inherit", "noise"])
def test_outliers_can_take_the_cluster_that_their_chain_ends_in(cli, file, followers):
    line = f"cluster --rho-min 1.5 --delta-min 5 --cutoff 1 --followers {followers} --json"
    path = file("x\n0\n0.1\n0.2\n0.3\n20\n20.1\n20.2\n30\n30.5\n-9\n")
    assert cli(line, path).json["labels"].count(-1) == (2 if followers == "inherit" else 3)
    labelled = cli(line, path, "--label-outliers").json
    assert labelled["labels"] == [0, 0, 0, 0, 1, 1, 1, 1, 1, 0]
    assert len(labelled["outliers"]) == 2
