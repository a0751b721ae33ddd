import json
from pathlib import Path

import numpy as np
import pytest

import qsim_dpc as qd
import qsim_dpc_hardware as hw

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "journal_v1.jsonl"


def minimum(engine, values=(3, 1, 2, 0), seed=None):
    result = qd.find_minimum(values, budget=9, engine=engine, seed=seed)
    return result.index, result.ledger, result.seed


@pytest.fixture
def journal(tmp_path):
    path = tmp_path / "run.jsonl"
    path.write_bytes(VERSION_1.read_bytes())
    return path


def test_a_journal_of_format_1_replays():
    assert minimum(hw.Replay(VERSION_1)) == (3, qd.Ledger(2, 7, 1), 7)


def test_a_journal_cut_off_anywhere_resumes_to_the_same_result(journal):
    content, expected = journal.read_bytes(), minimum(hw.Replay(journal))
    ends = [position for position, byte in enumerate(content) if byte == ord("\n")]
    for cut in (0, 9, *ends, *(end + 1 for end in ends)):
        journal.write_bytes(content[:cut])
        resumed = minimum(hw.QiskitEngine("aer", journal=journal), seed=7)
        assert resumed == minimum(hw.Replay(journal))
        assert resumed[0] == expected[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"format_version":1', b'"format_version":5', "version 5.*upgrade"),
        (b'{"format"', b"x,y", "not a qsim-dpc journal"),
        (b'"outcomes":[[', b'"outcomes":[[9,', "damaged at line 4"),
        (b'"decoding":[', b'"decoding":[0,', "damaged at line 3"),
        (b'"shots":', b'"shots":-', "damaged at line 3"),
        (b'"marked":"0000"', b'"marked":[0,0,0,0]', "damaged at line 3"),
        (b'"seed"', b'"', "damaged at line 2"),
        (b'"aer"', b'"fake_perth"', "is of a run on fake_perth"),
    ],
)
def test_a_journal_that_cannot_be_used_is_left_alone(journal, old, new, message):
    content = journal.read_bytes().replace(old, new, 1)
    journal.write_bytes(content)
    with pytest.raises(qd.InputError, match=message):
        hw.QiskitEngine("aer", journal=journal)
    assert journal.read_bytes() == content


@pytest.mark.parametrize("version", [1, 2])
def test_a_resumed_run_keeps_the_circuits_that_its_journal_names(tmp_path, version):
    def outcomes(path, **options):
        engine = hw.QiskitEngine("fake_perth", journal=path, **options)
        return hw.crosscheck([0, 0, 0, 0, 0, 1, 0, 0], engine, shots=300, seed=0).masks[0].counts

    path, paper = tmp_path / "run.jsonl", {"synthesis": "multi-controlled"}
    expected = outcomes(
        path, **paper, **{1: {"idle_noise": False}, 2: {"decoupling": True}}[version]
    )
    header = json.loads(path.read_text().splitlines()[0]) | {"format_version": version}
    if version == 1:
        del header["idle_noise"], header["decoupling"], header["time"]
    path.write_text(json.dumps(header, separators=(",", ":")) + "\n")
    assert outcomes(path).tolist() == expected.tolist() != outcomes(None, **paper).tolist()
    for other in ({"synthesis": "parity"}, {"decoupling": version == 1}):
        with pytest.raises(qd.InputError, match="is of a run on fake_perth with multi-controlled"):
            outcomes(path, **other)


def test_another_run_does_not_get_the_shots(journal):
    with pytest.raises(qd.InputError, match=r"another run: find_minimum\(budget=9\) with seed 7;"):
        minimum(hw.Replay(journal), seed=8)
    with pytest.raises(qd.InputError, match="another run"):
        qd.find_minimum((3, 1, 2, 0), budget=5, engine=hw.Replay(journal))
    with pytest.raises(qd.InputError, match="other data"):
        minimum(hw.QiskitEngine("aer", journal=journal), values=(0, 1, 2, 3))


def test_a_program_on_an_unseeded_account_resumes_from_its_journal(tmp_path):
    def program(**limits):
        engine = hw.QiskitEngine("fake_perth", journal=tmp_path / "run.jsonl", **limits)
        account = qd.Account(0.3)
        results = [qd.search([0, 1, 0, 0], engine=engine, account=account)]
        if limits:
            return results[0].seed
        results.append(qd.find_minimum([3, 1, 2, 0], engine=engine, account=account.part("last")))
        assert (account.queries, account.failure_bound) == (sum(r.queries for r in results), None)
        return [(each.seed, each.index, each.ledger) for each in results], engine.jobs

    seed, whole = program(max_shots=10**6), program()
    assert (whole[0][0][0], program()) == (seed, whole)


def test_a_decision_is_replayed_with_its_recorded_parameters(tmp_path, monkeypatch):
    points, path = [0, 1, 2.2, 10, 11, 12.5], tmp_path / "run.jsonl"
    first = qd.decide(points, 0, 4, engine=hw.QiskitEngine("aer", journal=path), seed=0)
    recorded = json.loads(path.read_text().splitlines()[1])["parameters"]
    assert vars(first.parameters).items() <= recorded.items()

    monkeypatch.setattr("qsim_dpc.clustering.cutoffs._neighbourhood_radius", lambda source: 9.0)
    assert qd.cluster(points).parameters.cutoff == 9  # as if a later release had other rules
    again = qd.decide(points, 0, 4, engine=hw.Replay(path))
    assert (again.parameters, again.ledger) == (first.parameters, first.ledger)

    for other_points, keywords in [(points, {"n_clusters": 3}), (np.multiply(points, 2), {})]:
        with pytest.raises(qd.InputError, match=r"another run.*other parameters \(cutoff="):
            qd.decide(other_points, 0, 4, engine=hw.Replay(path), **keywords)


def test_a_decision_that_is_resumed_from_its_journal_is_charged_once(tmp_path):
    points, account = [0, 1, 2.2, 3, 10, 11, 12.5, 13], qd.Account(seed=0)

    def decide(max_shots):
        engine = hw.QiskitEngine("aer", journal=tmp_path / "run.jsonl", max_shots=max_shots)
        return qd.decide(points, 0, 7, engine=engine, account=account)

    for max_shots in (5, 6):
        with pytest.raises(hw.BackendError, match="max_shots"):
            decide(max_shots)
        assert account.queries == 7 + 6  # the rows of both points
    assert decide(10**5).distance_queries == account.queries
    assert account.eps_granted == 0.005
