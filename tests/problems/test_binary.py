"""Tables against dimod's energies and against brute force."""

import itertools
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import qsim_dpc as qd

dimod = pytest.importorskip("dimod")
SEEDS = st.integers(0, 2**32)


def assignments(problem):
    return [problem.assignment(index) for index in range(problem.oracle.size)]


@given(SEEDS, st.integers(1, 7), st.sampled_from(["SPIN", "BINARY"]), st.sampled_from([0, 1, 17]))
def test_tables_equal_dimods_energies(seed, count, vartype, digits):
    random = np.random.default_rng(seed)
    model = dimod.BQM(random.normal(0, 9, (count, count)).round(digits), "BINARY")
    model = dimod.BQM(model.linear, model.quadratic, 3, vartype)
    model.relabel_variables({k: f"x{k}" for k in range(count)})
    problem = qd.BinaryProblem.from_dimod(model)
    assert problem.oracle.values == pytest.approx(model.energies(assignments(problem)), abs=1e-10)
    assert digits or problem.oracle.values.dtype.kind == "i"


@given(SEEDS, st.sampled_from(["<=", ">=", "=="]))
def test_what_dimod_calls_infeasible_is_worse_than_all_else(seed, sense):
    random, model = np.random.default_rng(seed), dimod.CQM()
    a, b, s, n = *dimod.Binaries("ab"), dimod.Spin("s"), dimod.Integer("n", upper_bound=1)

    def expression():
        return sum(int(random.integers(-3, 4)) * x for x in (a, b, s, n, a * s, n * n, b * n))

    model.set_objective(expression() - 2)
    model.add_constraint(expression(), sense, 1)
    problem = qd.BinaryProblem.from_dimod(model)
    each, table = assignments(problem), problem.oracle.values
    energies = model.objective.energies(each)
    feasible = np.array([model.check_feasible(one) for one in each])
    assert table[feasible].tolist() == energies[feasible].tolist()
    assert (table[~feasible] > energies.max()).all()


LITERALS = st.lists(st.sampled_from([*range(-5, 0), *range(1, 6)]), max_size=6)
WEIGHTS = st.sampled_from(["h", "1", "-4", "0.1", "0.2", "0.3", "1e-3", "3000000000"])


@given(clauses=st.lists(st.tuples(WEIGHTS, LITERALS), min_size=1, max_size=9))
def test_weighted_formulas_equal_brute_force(tmp_path_factory, clauses):
    path = tmp_path_factory.getbasetemp() / "random.wcnf"
    path.write_text("".join(f"{w} {' '.join(map(str, clause))} 0\n" for w, clause in clauses))
    problem = qd.BinaryProblem.load(path)
    worst = 1 + sum(abs(Fraction(w)) for w, _ in clauses if w != "h")
    for value, each in zip(problem.oracle.values, assignments(problem), strict=True):
        broken = [w for w, clause in clauses if not any(each[abs(v)] == (v > 0) for v in clause)]
        assert value == float(worst if "h" in broken else sum(map(Fraction, broken)))


def test_whole_coefficients_stay_exact():
    problem = qd.BinaryProblem.from_qubo({(0, 0): 2**62, (1, 1): 1})
    assert problem.oracle.values.tolist() == [0, 2**62, 1, 2**62 + 1]
    with pytest.raises(qd.InputError, match="beyond 64 bits"):
        _ = qd.BinaryProblem.from_qubo({(0, 0): 2**62, (1, 1): 2**62}).oracle


@pytest.mark.parametrize("weights", [(0.1, 0.2, 0.3), (1 / 3, 1 / 7, 1 / 3 + 1 / 7)])
def test_rounding_breaks_no_equation(weights):
    model, (a, b) = dimod.CQM(), dimod.Binaries("ab")
    model.add_constraint(weights[0] * a + weights[1] * b == weights[2])
    assert qd.BinaryProblem.from_dimod(model).oracle.values.tolist() == [1, 1, 1, 0]


@pytest.mark.parametrize(
    "form", [np.array, np.ndarray.tolist, pd.DataFrame, scipy.sparse.csr_array]
)
def test_forms_of_a_matrix(form):
    matrix = np.random.default_rng(0).integers(-9, 9, (4, 4))
    bits = np.array(list(itertools.product((0, 1), repeat=4)))[:, ::-1]
    table = qd.BinaryProblem.from_qubo(form(matrix)).oracle.values
    assert table.tolist() == [x @ matrix @ x for x in bits]


@pytest.mark.parametrize(
    ("call", "argument", "message"),
    [
        ("from_qubo", np.ones((2, 3)), "square"),
        ("from_qubo", dimod.BQM("SPIN"), "got a BinaryQuadraticModel"),
        ("from_qubo", np.eye(31), "at most 30"),
        ("from_qubo", pd.DataFrame(np.eye(31)), "at most 30"),
        ("from_qubo", [[np.nan]], "finite"),
        ("from_qubo", {"a": 1}, "pairs of names"),
        ("from_dimod", {}, "got a dict"),
        ("from_dimod", dimod.Integer("n"), "53 binary variables"),
        ("from_dimod", dimod.BQM(31, "SPIN"), "at most 30"),
        ("load", 3, "name of a file"),
    ],
)
def test_bad_arguments(call, argument, message):
    with pytest.raises(qd.InputError, match=message):
        getattr(qd.BinaryProblem, call)(argument)
