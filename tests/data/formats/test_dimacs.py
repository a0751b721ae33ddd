import gzip
import itertools

import numpy as np
import pytest

import qsim_dpc as qd

PLAIN = "c two clauses\np cnf 3 2\n1 -2 0\n2 3 0\n"


def read(name):
    return qd.BinaryProblem.load(name).oracle.values.tolist()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace("\n", "\r").encode("utf-16"),
        gzip.compress(PLAIN.encode(), mtime=0),
        PLAIN + "%\n0\n\n",
        PLAIN + "0\n",
        " p  cnf\t3 2 \n1\nc inside\n-2\n0 2 3",
        "p cnf 3 2\n1 1 -2 1 0 2 +3 0",
    ],
)
def test_spellings_of_one_formula(file, content):
    assert read(file(content)) == [1, 1, 1, 0, 0, 0, 1, 0]


def test_an_empty_clause_is_a_clause(file):
    assert read(file("p cnf 1 2\n1 0\n0\n")) == [2, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c\np cnf 3\n", "line 2 must be `p cnf"),
        ("1 2 3 0\n", "line 1 must be `p cnf"),
        ("", "line 1 must be `p cnf"),
        ("p cnf 3 1\n\n1 x 0\n", "line 3 holds 'x'"),
        ("p cnf 3 1\n1 -4 0\n", "line 2 holds the literal -4"),
        ("p cnf 3 2\n1 2\n3 0\n", "line 1 declares 2 clauses, but the file has 1"),
        ("p cnf 3 1\n1 0\n2 0\n", "line 3 has clause 2"),
        ("p cnf 999999999999 1\n1 0\n", "at most 30"),
    ],
)
def test_a_malformed_formula_is_refused_with_its_line(file, text, message):
    with pytest.raises(qd.InputError, match=message):
        read(file(text, "formula.cnf"))


@pytest.mark.parametrize("count", [0, 300])
def test_the_table_counts_unsatisfied_clauses(file, count):
    generator, literals = np.random.default_rng(0), [*range(-6, 0), *range(1, 7)]
    clauses = [frozenset(generator.choice(literals, k % 5).tolist()) for k in range(count)]
    assignments = itertools.product(*((-v, v) for v in range(6, 0, -1)))
    expected = [sum(clause.isdisjoint(true) for clause in clauses) for true in assignments]
    lines = (" ".join(map(str, [*clause, 0])) for clause in clauses)
    assert read(file("\n".join([f"p cnf 6 {count}", *lines]))) == expected
