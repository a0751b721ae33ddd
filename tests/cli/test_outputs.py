"""Outputs destroy nothing, are refused before the work, and survive a failing standard output."""

import errno
import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from qsim_dpc._base import files
from qsim_dpc._base.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs links, pipes and /dev/full")

POINTS = "x\n0\n1\n9\n10\n"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text(POINTS)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def assert_refused(cli, line, message):
    before = contents()
    code, out, err = cli(line)
    assert (code, out, err.count("\n"), contents()) == (2, "", 1, before)
    assert message in err


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return open(writer, "w")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("decide toy 0 1 --backend aer --journal j.json --out j.json", "overwrite the journal"),
        ("decide toy 0 1 --backend aer --journal new.json --out ./new.json", "the journal"),
        ("toy --backend aer --journal j.png --plot j.png", "--plot would overwrite the journal"),
        ("decide toy 0 1 --replay j.json --out j.json", "overwrite the input"),
        ("search a.csv --backend aer --journal a.csv", "--journal would overwrite the input"),
        ("minimum a.csv --plot soft.png", "--plot would overwrite the input"),
        ("compare toy --pairs a.csv --plot soft.png", "overwrite the input"),
        ("assign toy a.csv --out hard.csv", "overwrite the input"),
        ("heights a.csv --store a.csv", "--store would overwrite the input"),
        ("cluster toy --parameters j.json --save-parameters j.json", "overwrite the input"),
        ("cluster toy --out p.json --save-parameters p.json", "overwrite the file of --out"),
        ("cluster toy --out loop.csv", "symbolic links"),
        ("cluster toy --out folder.csv", "it is a folder"),
        (f"cluster toy --out {'n' * 300}.csv", "too long"),
        ("heights ball --store nowhere/s.sqlite", "folder does not exist"),
        ("heights ball --out a.json", "must end in .csv,"),
    ],
    ids=lambda text: text[:60],
)
def test_paths_are_checked_against_each_other_before_any_work(cli, line, message):
    Path("j.json").write_text("paid shots")
    Path("soft.png").symlink_to("a.csv")
    Path("hard.csv").hardlink_to("a.csv")
    Path("loop.csv").symlink_to("loop.csv")
    Path("folder.csv").mkdir()
    assert_refused(cli, line, message)


def test_the_file_behind_a_redirection_is_not_overwritten(cli, monkeypatch):
    with open("a.csv") as sys_stdin, monkeypatch.context() as patch:
        patch.setattr(sys, "stdin", sys_stdin)
        assert_refused(cli, "cluster - --out a.csv", "overwrite the input")
    with open("a.csv", "a") as sys_stdout, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", sys_stdout)
        assert_refused(cli, "cluster toy --out a.csv", "standard output are the same")


def test_a_file_that_is_piped_in_is_known_by_its_content(cli, monkeypatch):
    reader, writer = os.pipe()
    os.write(writer, POINTS.encode())
    os.close(writer)
    Path("old.csv").write_text("an earlier result")
    with open(reader) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        assert_refused(cli, "cluster - --out a.csv", "overwrite the input")
        assert cli("cluster - --clusters 2 --json --out old.csv").json["size"] == 4


def test_a_replaced_file_keeps_its_mode_and_a_new_one_follows_the_umask(cli):
    Path("a.csv").chmod(0o640)
    Path("usual").touch()
    long = "n" * 250 + ".json"
    assert cli("cluster toy --out a.csv --save-parameters", long).code == 0
    assert Path("a.csv").read_text().startswith("point,")
    assert stat.S_IMODE(os.stat("a.csv").st_mode) == 0o640
    assert os.stat(long).st_mode == os.stat("usual").st_mode


def test_a_named_pipe_is_written_to_and_not_replaced(cli):
    os.mkfifo("pipe.json")
    with open(os.open("pipe.json", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        assert cli("cluster toy --out pipe.json").code == 0
        assert json.load(reader)["size"] == 8
    assert Path("pipe.json").is_fifo()


def test_a_protected_file_is_not_replaced(cli, monkeypatch):
    monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)  # root may always write
    assert_refused(cli, "cluster toy --out a.csv", "a.csv: it is read-only")


def test_a_read_only_mount_gets_one_line(cli, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    assert_refused(cli, "cluster toy --out b.csv", "cannot write b.csv: Read-only file system")
    monkeypatch.setattr(Path, "open", refuse)  # as if it was mounted so only during the work
    monkeypatch.setattr(Path, "unlink", refuse)
    with pytest.raises(InputError, match="Read-only"), files.replacing(Path("b.csv")):
        pass


def test_a_disk_that_fills_up_keeps_the_old_file_and_the_result_is_printed(cli, monkeypatch):
    def fill(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fill)
    code, out, err = cli("cluster toy --json --out a.csv")
    assert (code, json.loads(out)["size"], contents()) == (2, 8, {"a.csv": POINTS.encode()})
    assert err.endswith("cannot write a.csv: No space left on device\n")


@pytest.mark.parametrize(("name", "code"), [("stdout", 141), ("stderr", 0)])
def test_a_closed_pipe_loses_no_file(cli, monkeypatch, name, code):
    with closed_pipe() as pipe, monkeypatch.context() as patch:
        pipe.reconfigure(line_buffering=True)
        patch.setattr(sys, name, pipe)
        done = cli("cluster a.csv --clusters 2 --out b.json")
    assert (done.code, "error" in done.err) == (code, False)
    assert json.loads(Path("b.json").read_text())["size"] == 4


@pytest.mark.parametrize("line", ["cluster toy --out b.json", "--help", "--version"])
def test_a_full_standard_output_gets_one_line(cli, monkeypatch, line):
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        code, _, err = cli(line)
    assert code == 2
    assert err.endswith("error: cannot write to standard output: No space left on device\n")
    assert Path("b.json").exists() == ("--out" in line)


@pytest.mark.slow
def test_the_process_adds_no_complaint_as_it_exits():
    command = [sys.executable, "-m", "qsim_dpc", "--version"]
    with open("/dev/full", "w") as full, closed_pipe() as pipe:
        ends = [subprocess.run(command, stdout=to, stderr=subprocess.PIPE) for to in (full, pipe)]
    assert [(end.returncode, end.stderr.count(b"\n")) for end in ends] == [(2, 1), (141, 0)]
