import subprocess
import sys

import pytest

import qsim_dpc as qd


def modules_after(code):
    script = f"{code}\nimport sys; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stdout.split())


def test_importing_and_help_load_nothing_heavy():
    code = "from qsim_dpc.cli.main import run; run(['--help']); run(['decide', '--help'])"
    heavy = {"jax", "numpy", "pandas", "matplotlib", "qiskit"}
    assert not modules_after(code) & {*heavy, "charset_normalizer", "clevercsv", "xopen"}


def test_the_python_interface_loads_no_optional_library():
    code = "from qsim_dpc import *"
    assert not modules_after(code) & {"pandas", "matplotlib", "qiskit", "hypothesis"}


def test_unknown_names():
    with pytest.raises(AttributeError, match="attribute nothing"):
        qd.nothing  # noqa: B018
