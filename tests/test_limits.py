"""What cannot finish is refused before it starts, and what is long says so."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc._base import memory, progress
from qsim_dpc.cli import waiting

POINTS = np.random.default_rng(0).normal(size=(20, 2))
TABLE = np.arange(16) / 16


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("heights gaussians --sizes 50,100 --runs 1000000000", "1,000,000 tasks"),
        ("scaling gaussians --sizes 50,100 --runs 1000000000", "1,000,000 tasks"),
        ("heights gaussians --sizes 250..999999999999", "100,000,000 points"),
        ("heights gaussians --workers 100000", "1,024 local workers"),
        ("crosscheck --backend aer --shots 100000000000", "100,000,000 shots"),
        ("crosscheck --backend aer --iterations 1000000000", "10,000 Grover iterations"),
    ],
)
def test_work_beyond_a_stated_limit(cli, tmp_path, monkeypatch, line, message):
    if "aer" in line:
        pytest.importorskip("qiskit_aer")
    monkeypatch.chdir(tmp_path)
    code, _, err = cli(line)
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert f"the limit is {message}" in err


def test_an_endless_sweep():
    with pytest.raises(qd.InputError, match="1,000,000 tasks"):
        qd.experiments.sweep(lambda n: {}, {"n": itertools.count()})


@pytest.mark.parametrize(
    "run",
    [
        lambda eps: qd.decide(POINTS, 0, 1, qd.cluster(POINTS, n_clusters=2).parameters, eps=eps),
        lambda eps: qd.compare_sums(TABLE, TABLE, eps=eps),
        lambda eps: qd.estimate_mean(TABLE, accuracy=0.1, eps=eps),
        lambda eps: qd.find_minimum(qd.Oracle(TABLE.reshape(4, 4)).maximum(), eps=eps),
    ],
)
def test_an_eps_too_small_to_split(run):
    with pytest.raises(qd.InputError, match="eps is too small to split"):
        run(5e-324)


@pytest.mark.parametrize(
    ("line", "job"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("4:memory:/slurm/job_7/step_0", "memory/slurm/job_7/memory.limit_in_bytes"),
        ("4:memory:/outside/the/container", "memory/memory.limit_in_bytes"),
    ],
)
def test_a_limit_on_any_cgroup_above_ours_is_seen(tmp_path, monkeypatch, line, job):
    (tmp_path / "own").write_text(f"2:cpu:/\n{line}\n")
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    (tmp_path / job).parent.mkdir(parents=True)
    (tmp_path / job).write_text("max\n")
    assert memory.available_bytes() > 0
    (tmp_path / job).write_text("4096\n")
    assert memory.available_bytes() == 0


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
@pytest.mark.parametrize(
    "line", ["cluster gaussians:n=100000000,d=4", "minimum --size 300000000 --engine subspace"]
)
def test_ulimit_is_seen(line):
    script = f'ulimit -v 4000000; exec "$0" -m qsim_dpc {line}'
    done = subprocess.run(["sh", "-c", script, sys.executable], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "of memory, but" in done.stderr


def test_long_work_is_forecast_once_and_again_if_it_slows(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr("qsim_dpc.cli.waiting.time.monotonic", lambda: now[0])
    with waiting.ProgressBars()("Densities", 1080) as advance:
        for seconds in [100] + [10] * 9 + [300]:  # the first goes into compiling
            now[0] += seconds
            advance(1)
    first, second = capsys.readouterr().err.splitlines()
    assert first.startswith("Densities: about 3 hours")
    assert second.startswith("Densities: about 12 hours")


def test_short_work_gets_no_forecast(capsys):
    forecast = waiting.TimeLeft("Densities", 50)
    for second in range(51):
        forecast.update(second, second)
    assert not capsys.readouterr().err


def test_a_clustering_reports_its_progress_in_tiles():
    """The first blocks hold most of the pairs, so a forecast from blocks would double."""
    seen = {}

    class Record:
        def __init__(self, description, total):
            self.amounts = seen.setdefault(description.split(",")[0], [total])

        def __enter__(self):
            return self.amounts.append

        def __exit__(self, *_):
            pass

    with progress.reporting(Record), qd.on_device("cpu"):
        qd.cluster(np.random.default_rng(0).normal(size=(512, 2)), n_clusters=1)
    assert seen["Densities"][:5] == [10, 4, 3, 2, 1]
