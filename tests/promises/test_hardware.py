"""The released hardware interface is still there, and its journals replay and resume."""

import json

import numpy as np
import pytest

import qsim_dpc as qd
from tests.promises import describe
from tests.promises.examples import (
    FEW_POINTS,
    MARKED,
    PARAMETERS,
    UNEVEN,
    UNEVEN_PARAMETERS,
    VALUES,
)

pytest.importorskip("qiskit")

import qsim_dpc_hardware as hw

DECISION = "same_cluster chains distance_queries seed"
TUNED = {"schedule": "tuned"}
VERSION_1 = {
    "find_minimum": (qd.find_minimum, [VALUES[:4]], {}, "index calls_to_minimum seed"),
    "search": (qd.search, [MARKED], {}, "index found seed"),
    "durr_hoyer": (qd.decide, [FEW_POINTS, 0, 3, PARAMETERS], {}, DECISION),
    "quantum_nearest_first": (
        qd.decide,
        [UNEVEN, 2, 30, UNEVEN_PARAMETERS],
        {"strategy": "quantum-nearest-first", "eps": 0.2},
        DECISION,
    ),
}
# Six entries are padded to eight, which the list and the budgets allow for.
VERSION_2 = {
    "tuned_minimum": (qd.find_minimum, [VALUES[:6]], TUNED, "index calls_to_minimum budget seed"),
    "tuned_decision": (qd.decide, [FEW_POINTS, 0, 3, PARAMETERS], TUNED, DECISION),
    "find_maximum": (qd.find_maximum, [VALUES[:6]], {"start": 1}, "index budget seed"),
    "find_smallest": (qd.find_smallest, [VALUES[:4], 2], {}, "index budget seed"),
    "padded_search": (qd.search, [MARKED[:6]], {}, "index found budget seed"),
}
PAIR = "1 4"
RUNS = VERSION_1 | VERSION_2
QUICK = [*VERSION_1, "tuned_minimum"]


def run(name, engine, seed=None):
    function, arguments, options, attributes = RUNS[name]
    result = function(*arguments, **options, trials=3, seed=seed, engine=engine)
    return describe.plain(describe.outcome(result, attributes))


@pytest.fixture
def journal(name, released_file):
    version = 1 if name in VERSION_1 else 2
    path = released_file(f"journal_v{version}_{name}.jsonl")
    assert json.loads(path.read_text().splitlines()[0])["format_version"] == version
    return path


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n not in QUICK)) for n in RUNS]
)
def test_a_journal_replays_and_needs_no_new_job(journal, keeps_values, name):
    content = journal.read_bytes()
    replayed = run(name, hw.Replay(journal))
    assert min(replayed["checks"]) >= (1 if name.endswith("search") else 2)
    keeps_values(f"journal {name}", replayed)
    assert run(name, hw.QiskitEngine("aer", journal=journal)) == replayed
    assert journal.read_bytes() == content


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_a_journal_cut_short_resumes(journal, name):
    """New shots depend on Aer's version, so only the answer is compared with the release's."""
    answer = RUNS[name][-1].split()[0]
    expected = run(name, hw.Replay(journal))[answer]
    *kept, last = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join(kept) + last[: len(last) // 2])
    with pytest.raises(qd.InputError, match="resumed"):
        run(name, hw.Replay(journal))
    resumed = run(name, hw.QiskitEngine("aer", journal=journal))
    assert resumed[answer] == expected
    assert resumed == run(name, hw.Replay(journal))
    assert journal.read_bytes().startswith(b"".join(kept))


@pytest.mark.slow
def test_a_journal_of_a_command_replays(cli, released_file, keeps_values):
    def decide(options, path):
        result = cli(f"decide toy 0 7 --json {options}", path).json
        keys = ("same_cluster", "chains", "distance_queries", "seed")
        keeps_values("journal of the command decide", {key: result[key] for key in keys})

    decide("--replay", released_file("journal_v1_command.jsonl"))


@pytest.mark.slow
def test_a_journal_of_a_tuned_command_on_a_noisy_backend_replays(
    cli, released_file, keeps_values, file
):
    values = file("\n".join(map(str, VALUES[:4])))

    def minimum(options, path):
        result = cli(f"minimum --schedule tuned --trials 3 --json {options}", path, values).json
        keys = ("index", "calls_to_minimum", "budget", "queries", "seed")
        keeps_values("journal of the command minimum", {key: result[key] for key in keys})

    minimum("--replay", released_file("journal_v2_command.jsonl"))


@pytest.mark.parametrize(("name", "flags"), [("guessed", ""), ("three", "--clusters 3")])
def test_a_journal_of_version_3_gets_the_parameters_of_its_release(cli, released_file, name, flags):
    """The `.json` beside each journal is what release 0.3.0 printed when it wrote the journal."""
    journal = released_file(f"journal_v3_{name}.jsonl")
    printed = json.loads(released_file(f"journal_v3_{name}.json").read_text())
    data = released_file("journal_v3_points.csv")
    line = f"decide {data} {PAIR} {flags} --json"
    today = cli(line, "--strategy", "all-pairs").json["parameters"]
    assert today["cutoff"] > 2 * printed["parameters"]["cutoff"]
    assert printed.pop("parameters") == pytest.approx(
        cli(line, "--replay", journal).json["parameters"]
    )
    assert printed.items() <= cli(line, "--replay", journal).json.items()

    *kept, _ = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join(kept))
    resumed = cli(line, "--backend", "aer", "--journal", journal).json
    assert resumed["chains"] == printed["chains"]
    assert resumed == cli(line, "--replay", journal).json

    points = np.loadtxt(data, delimiter=",", skiprows=1)
    count = {"n_clusters": 3} if flags else {}
    decision = qd.decide(points, *map(int, PAIR.split()), engine=hw.Replay(journal), **count)
    assert decision.distance_queries == resumed["distance_queries"]


def test_a_journal_of_tuned_calls_on_an_account_replays_and_resumes(released_file):
    """Release 0.3.0 wrote the journal. A simulator would round the shares of the last two calls."""
    journal = released_file("journal_v3_tuned_program.jsonl")

    def queries_and_shares(engine):
        account = qd.Account(0.1, steps=50, seed=0)
        for _ in range(5):
            assert qd.find_minimum([5, 3, 1, 2], **TUNED, engine=engine, account=account).index == 2
        return account.queries, pytest.approx(account.eps_granted)

    assert queries_and_shares(hw.Replay(journal)) == (60, 0.1 * 5 / 55)
    *kept, _ = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join(kept))
    assert queries_and_shares(hw.QiskitEngine("aer", journal=journal)) == (60, 0.1 * 5 / 55)
    assert journal.read_bytes().startswith(b"".join(kept))


def test_the_keys_of_a_journal(keeps_interface, tmp_path):
    engine = hw.QiskitEngine("aer", journal=tmp_path / "run.jsonl")
    hw.crosscheck(MARKED, engine, seed=1)
    lines = list(map(json.loads, engine.journal.read_text().splitlines()))
    keeps_interface("journal", describe.contents(lines))


def test_the_openqasm_header():
    circuit = hw.grover_circuit(MARKED[:6], 1)
    header = "\n".join(line for line in circuit.to_qasm().splitlines() if line.startswith("//"))
    for part in ("format_version: 1", "// size: 6", f"// decoding: {circuit.decoding.tolist()}"):
        assert part in header


@pytest.mark.parametrize(
    "line",
    [
        "crosscheck --tables 2",
        pytest.param("toy --runs 3 --backend aer", marks=pytest.mark.slow),
    ],
)
def test_keys(cli, keeps_interface, line):
    keeps_interface(f"{line} --json", describe.contents(cli(f"{line} --seed 1 --json").json))
