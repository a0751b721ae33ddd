import subprocess
import sys

import pytest


def test_decide_on_a_noisy_backend_and_its_replay(cli, tmp_path):
    journal = tmp_path / "run.jsonl"
    text = cli("decide toy 0 7 --backend fake_perth --seed 0 --journal", journal).out
    assert "ε holds only without noise" in text
    assert "on the fake_perth engine" in text
    assert cli("decide toy 0 7 --replay", journal).out == text


@pytest.mark.slow
def test_toy_prints_both_counts_and_draws(cli, tmp_path):
    text = cli("toy --seed 0 --plot", tmp_path / "toy.svg").out
    assert "Ideal + checks" in text
    assert "classical wins at 0 of 7 points" in text
    assert (tmp_path / "toy.svg").exists()


def test_crosscheck_gives_its_verdict_as_the_exit_code(cli, tmp_path):
    (tmp_path / "values.txt").write_text("5\n3\ninf\n")
    result = cli("crosscheck --seed 0 --json", tmp_path / "values.txt").json
    assert [mask["marked"] for mask in result["masks"]] == [[], [1], [0, 1]]
    assert result["verdict"] == "agree"
    code, out, _ = cli("crosscheck --backend fake_perth --tables 2 --tolerance 0.02 --seed 0")
    assert (code, "DISAGREE" in out) == (1, True)


def test_crosscheck_at_its_defaults_takes_six_qubits_with_one_marked_entry(cli, file):
    result = cli("crosscheck --seed 0 --json", file("0\n" * 63 + "1\n")).json
    assert (result["verdict"], result["iterations"]) == ("agree", 2)


def test_crosscheck_prints_and_draws_several_widths(cli, tmp_path):
    line = "crosscheck --qubits 2..3,4 --marked 1 --tables 1 --shots 999 --seed 0 --plot"
    out = cli(line, tmp_path / "a.svg").out
    rows = [row.split() for row in out.split("Guessing")[1].splitlines() if row.startswith("[")]
    ideal_and_guessing = [["1.000", "0.500"], ["0.781", "0.250"], ["0.473", "0.125"]]
    assert [row[-2:] for row in rows] == ideal_and_guessing
    assert (tmp_path / "a.svg").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("minimum --size 5000 --backend aer", "limited to 10"),
        ("decide gaussians:n=5000 0 1 --backend ibm_fez", "limited to 10"),
        ("minimum --size 4 --backend aer --engine subspace", "only one of"),
        ("minimum --size 4 --journal a.jsonl", "--journal needs --backend"),
        ("toy --backend perth", "backend must be aer"),
        ("toy --replay nowhere.jsonl", "no journal"),
        ("toy --backend aer --journal nowhere/a.jsonl", "folder does not exist"),
        ("toy --runs 1", "runs must be"),
        ("toy --no-idle-noise", "--idle-noise needs --backend"),
        ("toy --backend aer --no-idle-noise --decoupling", "needs idle noise"),
        ("toy --backend ibm_fez --max-seconds 0", "--max-seconds must be"),
        ("crosscheck --qubits 6..3", "--qubits must be widths"),
        ("crosscheck --qubits 3,11", "limited to 10"),
        ("crosscheck --qubits 3 --size 8", "only one of"),
        ("crosscheck --qubits 2,3 --marked 4", "--marked must be"),
        ("crosscheck --plot a.txt", "--plot must end in"),
        ("crosscheck --size 2", "pure noise would pass"),
    ],
)
def test_bad_input(cli, line, message):
    code, out, err = cli(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_without_the_extra_a_hardware_command_says_how_to_install_it():
    script = "import sys; sys.modules['qiskit'] = None; from qsim_dpc.cli.main import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "crosscheck"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert 'pip install ".[hardware]"' in done.stderr
