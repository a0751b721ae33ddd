"""Ctrl-C as a terminal sends it: to the whole process group of a real command."""

import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

from qsim_dpc.experiments import read_store

pytestmark = pytest.mark.slow

PATIENCE = 120  # seconds, only so that a hang ends
PRELUDE = """
import gc, os, signal, sys, time
from pathlib import Path
from qsim_dpc.cli import main
def press():
    os.killpg(0, signal.SIGINT)
"""


@contextmanager
def started(script, *arguments, folder, stderr=subprocess.PIPE, inherited="default_int_handler"):
    setting = f"signal.signal(signal.SIGINT, signal.{inherited})"
    with subprocess.Popen(
        [sys.executable, "-c", f"{PRELUDE}{setting}\n{script}\nmain.main()", *arguments],
        env=os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "false", "FOLDER": str(folder)},
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def ending(script, *arguments, **options):
    """The exit code and both streams, which close only when every worker is gone too."""
    with started(script, *arguments, **options) as process:
        out, err = process.communicate(timeout=PATIENCE)
        return process.returncode, out, err


def command(body):
    """A script in which `body` is the work of a command."""
    lines = "".join(f"\n    {line}" for line in body.strip().splitlines())
    head = "from qsim_dpc.cli.commands import app\n@app.command()\ndef work():"
    return f"{head}{lines}\nsys.argv[1:] = ['work']"


@pytest.mark.parametrize("module", ["typer", "numpy", "jaxlib.xla_client", "jax.numpy"])
def test_during_an_import(module, tmp_path):
    script = f"sys.addaudithook(lambda e, a: e == 'import' and a[0] == {module!r} and press())"
    assert ending(script, "minimum", "--size", "64", folder=tmp_path) == (130, "", "")


def test_while_jaxlib_builds_its_enums_where_an_exception_would_abort(tmp_path):
    script = """
import enum
build = enum.EnumType.__call__
def pressing(*arguments, **options):
    loader = sys._getframe(1).f_back
    if "jaxlib" in getattr(loader.f_locals.get("self"), "path", ""):
        press()
    return build(*arguments, **options)
enum.EnumType.__call__ = pressing
"""
    assert ending(script, "minimum", "--size", "64", folder=tmp_path) == (130, "", "")


@pytest.mark.parametrize("delay", [0, 0.05, 0.2])
def test_during_a_compilation(delay, tmp_path):
    script = f"""
import threading, jax.monitoring
def lowered(event, seconds, **_):
    if event.endswith("jaxpr_to_mlir_module_duration"):
        threading.Timer({delay}, press).start()
jax.monitoring.register_event_duration_secs_listener(lowered)
"""
    line = "minimum --size 1024 --budget 2000000000"
    assert ending(script, *line.split(), folder=tmp_path) == (130, "", "")


def test_a_call_that_never_returns_is_left_and_the_cursor_is_shown(tmp_path):
    body = """
import hashlib, threading
threading.Timer(0.2, press).start()
hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1, 6400)
"""
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "wb") as stderr:
        assert ending(command(body), folder=tmp_path, stderr=stderr)[0] == 130
        stderr.write(b".")
        stderr.flush()
        assert shown.read(1000).startswith(b"\x1b[?25h")


@pytest.mark.parametrize(
    "fate",
    [
        "press()",
        "gc.callbacks.append(lambda *_: (gc.callbacks.clear(), press())); gc.collect()",
        "try: press(); time.sleep(9)\n        except KeyboardInterrupt: pass",
        "try: press(); time.sleep(9)\n        except KeyboardInterrupt: raise ImportError",
        "try: press(); time.sleep(9)\n        except KeyboardInterrupt: raise InputError('no')",
    ],
    ids=["raised", "in the collector", "swallowed", "import error", "input error"],
)
def test_whatever_becomes_of_the_exception_the_command_cleans_up(fate, tmp_path):
    body = f"""
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.files import replacing
with replacing(Path(os.environ["FOLDER"], "result")):
    try:
        {fate}
        while True:
            time.sleep(0.01)
    finally:
        press()  # an impatient user
        print("cleaned up")
"""
    assert ending(command(body), folder=tmp_path) == (130, "cleaned up\n", "")
    assert not list(tmp_path.iterdir())


def test_an_ignored_signal_stays_ignored(tmp_path):
    script = command("press(); time.sleep(2); print('done')")
    assert ending(script, folder=tmp_path, inherited="SIG_IGN") == (0, "done\n", "")


def test_busy_local_workers_go_quietly_and_the_store_keeps_its_rows(tmp_path):
    body = """
from qsim_dpc.experiments import sweep
def task(seconds):
    time.sleep(seconds)
    return {"slept": seconds}
store = Path(os.environ["FOLDER"], "store")
sweep(task, {"seconds": [0, 1000]}, name="sleep", store=store, workers=2)
"""
    store = tmp_path / "store"
    with started(command(body), folder=tmp_path) as process:
        deadline = time.monotonic() + PATIENCE
        while not (store.exists() and b"slept" in store.read_bytes()):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        time.sleep(0.5)
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=PATIENCE) == ("", "")
    assert process.returncode == 130
    assert [row.result for row in read_store(store)] == [{"slept": 0}]


@pytest.mark.parametrize(("own", "seen"), [("", "false"), ("os.environ[name] = 'true'", "true")])
def test_the_command_line_does_not_preallocate_unless_told_to(own, seen, tmp_path):
    setting = f"name = 'XLA_PYTHON_CLIENT_PREALLOCATE'; os.environ.pop(name, None)\n{own}\n"
    script = setting + command("print(os.environ[name])")
    assert ending(script, folder=tmp_path) == (0, f"{seen}\n", "")
