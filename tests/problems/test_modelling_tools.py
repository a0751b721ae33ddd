"""LP files as Pyomo, PuLP and docplex write them, against brute force on the same models."""

import itertools

import numpy as np
import pytest

import qsim_dpc as qd

pytest.importorskip("pyscipopt")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
SIZE = 5


class RandomModel:
    """Whole and fractional coefficients, a constant, and a row that all zeros keep."""

    def __init__(self, seed, is_quadratic):
        random = np.random.default_rng(seed)
        self.linear = (random.choice([*range(-9, 0), *range(1, 10)], SIZE) / 4).tolist()
        self.pairs = np.triu(random.integers(-3, 4, (SIZE, SIZE))) * is_quadratic
        self.rows = random.integers(1, 6, (3, SIZE)) * random.choice([-1, 1, 1], (3, SIZE))
        self.constant, self.maximize = int(random.integers(-9, 9)), bool(seed % 2)
        self.is_quadratic = is_quadratic

    def objective(self, x):
        products = [int(w) * x[i] * x[j] for (i, j), w in np.ndenumerate(self.pairs) if w]
        return sum(w * x[k] for k, w in enumerate(self.linear)) + sum(products) + self.constant

    def constraints(self, x):
        first, second, third = (sum(int(w) * x[k] for k, w in enumerate(r)) for r in self.rows)
        product = 2 * x[0] * x[3] if self.is_quadratic else 0
        return [first + 1 <= 5, second >= -2, third + product <= 4]

    def optimum(self):
        every = itertools.product((0, 1), repeat=SIZE)
        values = [self.objective(x) for x in every if all(self.constraints(x))]
        return max(values) if self.maximize else min(values)


def by_pyomo(model, path):
    pyomo = pytest.importorskip("pyomo.environ")
    written = pyomo.ConcreteModel()
    written.x = pyomo.Var(range(SIZE), domain=pyomo.Binary)
    sense = pyomo.maximize if model.maximize else pyomo.minimize
    written.cost = pyomo.Objective(expr=model.objective(written.x), sense=sense)
    written.rows = pyomo.ConstraintList()
    for constraint in model.constraints(written.x):
        written.rows.add(constraint)
    written.write(path, io_options={"symbolic_solver_labels": True})


def by_pulp(model, path):
    pulp = pytest.importorskip("pulp")
    written = pulp.LpProblem("p", pulp.LpMaximize if model.maximize else pulp.LpMinimize)
    x = [pulp.LpVariable(f"x[{k}]", cat="Binary") for k in range(SIZE)]
    # PuLP leaves an objective's constant out of the file, so a fixed variable carries it.
    unit = pulp.LpVariable("unit", 1, 1)
    written += model.objective(x) + model.constant * (unit - 1)
    for constraint in model.constraints(x):
        written += constraint
    written.writeLP(path)


def by_docplex(model, path):
    written = pytest.importorskip("docplex.mp.model").Model()
    x = written.binary_var_list(SIZE, name=lambda k: f"x({k})")
    written.set_objective("max" if model.maximize else "min", model.objective(x))
    for constraint in model.constraints(x):
        written.add_constraint(constraint)
    written.export_as_lp(path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("write", "is_quadratic"),
    [(by_pulp, False), *itertools.product((by_pyomo, by_docplex), (False, True))],
)
def test_the_optimum_is_that_of_brute_force(write, is_quadratic, tmp_path):
    path = str(tmp_path / "model.lp")
    for seed in range(25):
        model = RandomModel(seed, is_quadratic)
        write(model, path)
        problem = qd.BinaryProblem.load(path)
        values = problem.oracle.values
        best = values.argmax() if problem.maximize else values.argmin()
        x = [value for _, value in sorted(problem.assignment(best).items())]
        assert values[best] == model.objective(x) == model.optimum()
        assert all(model.constraints(x))
