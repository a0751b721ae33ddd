"""Every released command, flag, JSON key and CSV column is still there."""

import json
from pathlib import Path

import pytest

from tests.promises import describe
from tests.promises.examples import POINTS, SWEEPS

COMMANDS = (
    "assign cluster compare crosscheck decide doctor heights minimum resources scaling search "
    "subset toy"
)
DATA = "data.csv --id-column name --label-column kind --cutoff 2 --rho-min 1 --delta-min 50"
WITH_OUT = {
    "assign": f"assign {DATA} new.csv --strategy nearest-first --seed 1",
    "cluster": f"cluster {DATA}",
    "decide": f"decide {DATA} 2 3 --trials 3 --seed 1",
    "subset": f"subset {DATA} 2 3 4 --trials 3 --seed 1",
}
OTHERS = {
    "compare": f"compare {DATA} --pairs 2 --trials 3 --seed 1",
    "minimum": "minimum --size 8 --trials 3 --seed 1",
    "minimum of a formula": "minimum small.cnf --schedule tuned --trials 3 --seed 1",
    "minimum of a column": "minimum data.csv --column x --maximize --optima 1 --seed 1",
    "search": "search small.cnf --trials 3 --seed 1",
    "toy": "toy --runs 3 --seed 1",
    "doctor": "doctor",
    "heights --paper": "heights --paper --sizes 100,200,400 --runs 2",
}
HEAVY = (
    "doctor",
    "heights --paper",
    "minimum of a column",
    "minimum of a formula",
    "scaling",
    "scaling --minimum",
    "search",
    "toy",
)


def cases(names):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in HEAVY)) for name in names]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = ["name,x,kind", *(f"p{k},{x},{'ab'[k % 2]}" for k, x in enumerate(POINTS))]
    Path("data.csv").write_text("\n".join(rows))
    Path("new.csv").write_text("\n".join(rows[:3]))
    Path("small.cnf").write_text("p cnf 3 2\n1 -2 0\n2 3 0\n")


def columns(name):
    return {"columns": Path(name).read_text().splitlines()[0].replace(",", " ")}


def test_the_version_flag(cli):
    assert cli("--version").out.startswith("qsim-dpc ")


@pytest.mark.parametrize("name", COMMANDS.split())
def test_arguments_and_flags(cli, keeps_interface, name):
    keeps_interface(f"{name} --help", describe.command(cli(f"{name} --help").out))


@pytest.mark.parametrize("name", WITH_OUT)
def test_keys_and_columns(cli, keeps_interface, name):
    printed = cli(f"{WITH_OUT[name]} --json --out out.csv").json
    keeps_interface(f"{name} --json", describe.contents(printed))
    keeps_interface(f"{name} --out", columns("out.csv"))
    assert cli(f"{WITH_OUT[name]} --out out.json").code == 0
    keeps_interface(f"{name} --json", describe.contents(json.loads(Path("out.json").read_text())))


@pytest.mark.parametrize("name", cases(SWEEPS))
def test_keys_and_columns_of_sweeps(cli, keeps_interface, name):
    printed = cli(f"{SWEEPS[name]} --json --out out.csv").json
    keeps_interface(f"{name} --json", describe.contents(printed))
    keeps_interface(f"{name} --out", columns("out.csv"))


@pytest.mark.parametrize("name", cases(OTHERS))
def test_keys(cli, keeps_interface, name):
    keeps_interface(f"{name} --json", describe.contents(cli(f"{OTHERS[name]} --json").json))


@pytest.mark.slow
def test_keys_of_resources(cli, keeps_interface):
    pytest.importorskip("qualtran")
    line = "resources --size 64 --toffolis-per-query 100 --classical-seconds-per-query 1e-7 --json"
    keeps_interface("resources --json", describe.contents(cli(line).json))
    assert cli(f"decide {DATA} 2 3 --seed 1 --out decision.json").code == 0
    printed = cli("resources decision.json --dimension 1 --json").json
    keeps_interface("resources --dimension --json", describe.contents(printed))


def test_keys_of_saved_parameters(cli, keeps_interface):
    assert cli(f"cluster {DATA} --save-parameters saved.json").code == 0
    saved = json.loads(Path("saved.json").read_text())
    keeps_interface("cluster --save-parameters", describe.contents(saved))


def test_a_nested_key_may_be_added_but_not_removed():
    released = describe.contents({"a": [{"b": 1, "c": 2}]})
    assert not describe.broken(released, describe.contents({"a": [{"b": 1, "c": 2, "d": 3}]}))
    assert describe.broken(released, describe.contents({"a": [{"b": 1}]}))
    assert describe.broken(released, describe.contents({"a": 1}))
