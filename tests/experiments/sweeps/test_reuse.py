"""A stored row is reused only if the same release and the same code would make it again."""

import functools
import importlib
import subprocess
import sys

import numpy as np
import pytest

import qsim_dpc as qd

PROGRAM = """
import functools
import numpy as np

SCALE, SETTINGS, TABLE, log = 2, {"offset": 1}, np.arange(3), []

class Rule:
    weight = 1
    def apply(self, n):
        return n * self.weight + 10

@functools.cache
def helper(n, power=2):
    return n**power if n < 5 else helper(n - 5)

def unused():
    return 0

def task(n, seed):
    "A docstring."
    log.append(n)
    total = sum(helper(k) for k in {n, 7}) * SCALE
    return {"value": total + SETTINGS["offset"] + TABLE[1] + Rule().apply(n), "seed": seed}
"""


@pytest.fixture
def sweep(tmp_path):
    def run(task, **options):
        store = tmp_path / "store.sqlite"
        return qd.experiments.sweep(task, {"n": [1, 2]}, name="task", store=store, **options)

    return run


def task_of(text):
    """As a notebook defines it, with no file to read the source from."""
    namespace = {"__name__": "notebook"}
    exec(text, namespace)
    return namespace["task"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("* SCALE", "+ SCALE"),
        ("n**power", "n * power + 1"),
        ("power=2", "power=3"),
        ("= 2, {", "= 3, {"),
        ('"offset": 1', '"offset": 5'),
        ("arange(3)", "arange(1, 4)"),
        ("weight = 1", "weight = 2"),
        ("+ 10", "+ 11"),
        ("{n, 7}", "{n, 8}"),
    ],
)
def test_a_change_to_what_the_task_computes_runs_it_again(sweep, tmp_path, old, new):
    before, after = sweep(task_of(PROGRAM)), sweep(task_of(PROGRAM.replace(old, new)))
    assert after.computed == 2
    assert after[1].result["value"] != before[1].result["value"]
    assert after[1].result["seed"] == before[1].result["seed"]
    stored = qd.experiments.read_store(tmp_path / "store.sqlite").to_pandas()
    assert stored.groupby("code_hash").size().tolist() == [2, 2]
    assert sweep(task_of(PROGRAM)).rows == before.rows
    assert sweep(lambda n: {}, reuse_any=True).rows == after.rows


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("A docstring", "Another"),
        ("class Rule", "# A comment.\n\nclass Rule"),
        ("return 0", "return 1"),
    ],
)
def test_other_changes_do_not(sweep, old, new):
    task = task_of(PROGRAM)
    assert [sweep(task).computed, sweep(task).computed] == [2, 0]  # its log has grown
    assert sweep(task_of(PROGRAM.replace(old, new))).computed == 0


WAYS_TO_HOLD_A_NUMBER = {
    "a dict that the task also sets": "d = {'k': K}\ndef f(): d['n'] = 1; return d['k']",
    "update": "class A:\n def update(self): return K\na = A(); f = lambda: a.update()",
    "a function that counts its calls": "def f(): f.calls += 1; return K\nf.calls = 0",
    "an attribute of a function": "f = lambda: f.k\nf.k = K",
    "an array's pure add": "w = jax.numpy.full(2, K); f = lambda: w.at[0].add(1)[1]",
    "vmap": "g = jax.jit(jax.vmap(lambda x: K * x)); f = lambda: g(np.ones(1))[0]",
    "vectorize": "g = np.vectorize(lambda x: K); f = lambda: g(1)",
    "singledispatch": "g = functools.singledispatch(abs); g.register(int, lambda n: K)\n"
    "f = lambda: g(1)",
    "arguments": "import argparse; args = argparse.Namespace(k=K); f = lambda: args.k",
    "slots": "class A: __slots__ = ('k',)\na = A(); a.k = K; f = lambda: a.k",
    "an enum": "import enum\nclass E(enum.Enum):\n A = 1\n def k(self): return K\n"
    "a = E.A; f = lambda: a.k()",
    "a class body": "k = K\ndef f():\n class A: j = k\n return A.j",
    "a call by name": "def g(): return K\nf = lambda: globals()['g']()",
    "a generator": "r = np.random.default_rng(K); f = lambda: r.random()",
    "a key": "key = jax.random.key(K); f = lambda: jax.random.uniform(key)",
    "a frame with intervals": "import pandas as pd; d = pd.DataFrame({'x': [K, 1]})\n"
    "d['bin'] = pd.cut(d.x, 2); f = lambda: d.x[0]",
    "distances": "d = qd.DistanceOracle([0, K]); f = lambda: qd.cluster(d).delta.min()",
    "a long chain": "c = K\nfor _ in range(3000): c = [c]\ndef f():\n d = c\n"
    " for _ in range(3000): d = d[0]\n return d",
    "a lock": "import threading; both = threading.Lock(), K; f = lambda: both[1]",
}


@pytest.mark.parametrize("way", WAYS_TO_HOLD_A_NUMBER)
def test_a_number_that_changes_is_noticed_wherever_it_is_held(sweep, way):
    def run(number):
        program = WAYS_TO_HOLD_A_NUMBER[way].replace("K", str(number))
        imports = "import functools, jax, numpy as np, qsim_dpc as qd"
        return sweep(task_of(f"{imports}\n{program}\ntask = lambda n: {{'value': float(f())}}"))

    first, second, again = run(2), run(3), run(2)
    assert first[0].result != second[0].result
    assert (again.computed, again.rows) == (0, first.rows)


def test_closures_and_partial_functions(sweep):
    def scaled(factor):
        return lambda n: {"value": n * factor}

    def power(n, exponent):
        return {"value": n**exponent}

    tasks = [scaled(2), scaled(3), *(functools.partial(power, exponent=k) for k in (4, 5))]
    assert [sweep(task)[1].result["value"] for task in tasks] == [4, 6, 16, 32]
    assert [sweep(task).computed for task in tasks] == [0] * 4


def test_another_release_runs_it_again(sweep, monkeypatch):
    task = task_of(PROGRAM)
    sweep(task)
    module = importlib.import_module("qsim_dpc.experiments.sweeps.sweep")
    monkeypatch.setattr(module, "__version__", "99.0")
    assert [sweep(task, reuse_any=True).computed, sweep(task).computed] == [0, 2]


def test_growth_notices_a_changed_program(tmp_path):
    def queries(reads):
        program = task_of(f"def task(n, account, random): account.read(range(n), [0] * {reads})")
        store = tmp_path / "store.sqlite"
        return qd.experiments.growth(program, [2, 4], runs=1, store=store).queries.means[0].value

    assert [queries(1), queries(3)] == [1, 3]


@pytest.mark.slow
@pytest.mark.parametrize("place", ["import functools", "    log.append(n)"])
def test_a_script_resumes_in_a_new_process_until_a_module_of_its_own_changes(tmp_path, place):
    ending = "print(qd.experiments.sweep(task, {'n': [1]}, store='s.sqlite').computed)"
    script = PROGRAM.replace("* SCALE", "* mine.factor()").replace(place, f"{place}; import mine")
    (tmp_path / "script.py").write_text(f"{script}import qsim_dpc as qd\n{ending}")

    def computed(factor):
        (tmp_path / "mine.py").write_text(f"def factor(): return {factor}")
        command = [sys.executable, "-B", "script.py"]
        return int(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout)

    assert [computed(2), computed(2), computed(30)] == [1, 0, 1]


def test_the_seed_of_heights_chooses_the_samples():
    def samples(**seed):
        result = qd.experiments.heights("ball:d=2", sizes=[50, 100], runs=3, **seed)
        return {row.parameters["sample_seed"] for row in result.rows}, result.height.samples

    (usual, heights), (other, other_heights) = samples(), samples(seed=1)
    assert usual == {0, 1, 2}
    assert not usual & other
    assert not np.array_equal(heights, other_heights)
