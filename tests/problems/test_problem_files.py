"""Problem files, read in Python and solved by `minimum`."""

import gzip
import importlib.util
import tracemalloc

import pytest

import qsim_dpc as qd

pytest.importorskip("pyscipopt")

WCNF = "p wcnf 3 4 20\n20 1 3 0\n5 -1 0\n3 -3 0\n1 2 0\n"
QUBO = "c a comment\np qubo 0 3 2 2\n0 0 -1\n2 2 -2.5\n0 2 3\n1 2 1e-3\n"
LP = "\\ a bag\nMaximize\n v: 5 tent + 4 map + 3 cup\nSubject To\n w: 2 tent + map + cup <= 2\n"
LP += "Binary\n tent map cup\nEnd\n"
EDGES = "3 3\n1 2 4\n2 3 1\n1 3 -2\n"
COUNTED = "3 4\n1 1 -2\n3 3 -1\n1 3 2\n2 3 -0.5\n"
GRAPH = "c a path\np edge 3 2\ne 1 2\ne 2 3\n"
MPS = """NAME bag
ROWS
 N  price
 G  load
COLUMNS
    tent  price  5  load  2
    map  price  4
    map  load  1
RHS
    rhs  load  1
BOUNDS
 BV bnd  tent
 BV bnd  map
ENDATA
"""
OPB = "* #variable= 2 #constraint= 1\nmin: +5 x1 +4 ~x2 ;\n+2 x1 +1 ~x2 >= 1 ;\n"
TABLES = {
    WCNF: [10, 6, 10, 5, 4, 9, 3, 8],
    QUBO: [0, -1, 0, -1, -2.5, -0.5, -2.499, -0.499],
    MPS: [10, 5, 4, 9],
    OPB: [4, 9, 14, 5],
    LP: [0, 5, 4, -13, 3, -13, 7, -13],
}


def table(name, format=None):
    return qd.BinaryProblem.load(name, format).oracle.values.tolist()


@pytest.mark.parametrize("text", TABLES, ids=["wcnf", "qubo", "mps", "opb", "lp"])
def test_resaved_files_are_recognised_and_read_alike(file, text):
    for content in (
        text,
        text.replace("\n", " \r\n\r\n").encode("utf-8-sig"),
        text.replace("\n", "\r").encode("utf-16"),
        gzip.compress(text.rstrip().encode()),
    ):
        assert table(file(content)) == TABLES[text]


def test_other_spellings(file):
    assert table(file("h 1 3 0\n5 -1 0\n3 -3 0\n1 2 0")) == TABLES[WCNF]
    assert table(file("p wcnf 1 2\n90 1 0\n2 -1 0")) == [90, 2]
    assert table(file(LP.replace("Maximize", "MAXIMISE"))) == TABLES[LP]
    assert table(file(EDGES), "maxcut") == [0, 2, 5, -1, -1, 5, 2, 0]
    assert table(file("2 1\n1 2\n"), "maxcut") == [0, 1, 1, 0]
    assert table(file(GRAPH), "maxcut") == [0, 1, 2, 1, 1, 2, 1, 0]
    assert table(file(COUNTED), "qubo") == [0, -2, 0, -2, -1, 1, -2, 0]
    for edges in (2, 4):
        both_ways = f"p edge 3 {edges}\ne 1 2\ne 2 1\ne 3 2\ne 2 3\n"
        assert table(file(both_ways), "maxcut") == table(file(GRAPH), "maxcut")
    for top in ("*SENSE:Maximize\n", "OBJSENSE\n MAX\n"):
        assert table(file(top + MPS)) == [-10, 5, 4, 9]
    ranged = LP.replace("<= 2", "- Rgw = 1").replace("Binary", "Bounds\n 0 <= Rgw <= 1\nBinary")
    assert table(file(ranged)) == [-13, 5, 4, -13, 3, -13, 7, -13]
    fixed = LP.replace("Binary", "Bounds\n cup = 1\n map <= 0\nBinary")
    assert table(file(fixed)) == [3, -9]  # only `tent` is left to vary


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("wcnf", WCNF[:-6], "line 1 declares 4 clauses, but the file has 3"),
        ("wcnf", "3 1 2\n1 2 0\n", "line 1 must be a weight or h"),
        ("wcnf", "3 1 0 1 2 0\n", "one closing 0"),
        ("wcnf", "1,5 1 0\n", "line 1 holds '1,5'"),
        ("wcnf", "1 1 0\nh -31 0\n", "line 2 makes 31 variables"),
        ("wcnf", "", "no clause"),
        ("opb", "", "no variable"),
        (None, WCNF.replace(" ", ";"), "line 1 must be `p wcnf"),
        (None, QUBO.replace(" ", ","), "line 2 must be `p qubo"),
        (None, QUBO.replace("0 2 3\n", ""), "line 2 declares 2 couplers"),
        (None, QUBO.replace("1 2 1e", "0 2 1e"), "line 6 repeats the pair 0 2 of line 5"),
        (None, QUBO.replace("-2.5", "nan"), "line 4 holds 'nan'"),
        (None, "p qubo 0 512 0 0", "at most 30"),
        (None, EDGES, "give format="),
        ("maxcut", EDGES.replace("1 2 4", "0 2 4"), "line 2 holds the node 0"),
        ("maxcut", EDGES.replace("1 2 4", "1 2"), "line 2 must be `I J WEIGHT`"),
        ("maxcut", "800 19176\n", "at most 30"),
        ("lp", "\nhello", "must start with Minimize"),
        (None, LP[:-4], "not `End`"),
        (None, LP.replace("<= 2", "<= map"), "line 5 .*expected value as right hand side"),
        (None, LP.replace(" map cup", " map"), "'cup' is a continuous variable"),
        (None, LP.replace("End", "SOS\n s: S1:: map:1 cup:2\nEnd"), "of the kind SOS1"),
        (None, LP.replace("Binary", "Minimize\n map\nBinary"), "line 6 starts a second"),
        (None, LP.replace("5 tent", f"{2**53 + 1} tent"), "line 3 .* would round"),
        (None, LP.replace("<= 2", "<= 2 - map"), "line 5 has more than a number"),
        (None, LP.replace("w: ", "w: 1 <= "), "line 5 has more than a number"),
        (None, LP.replace("<= 2", "<= 2; map >= 1"), "line 5 has more than a number"),
        (None, LP.replace("5 tent", "3 5 tent"), "line 3 .*two consecutive values"),
        (None, LP.replace("+ 4 map", "+ 4 map cup"), "line 3 .*expected sign"),
        (None, LP.replace("5 tent", "1e-30 tent"), "line 3 .* would take for 0"),
        (None, LP.replace("Binary", "General"), "'tent' is an integer variable that lacks a bound"),
        (None, LP.replace("<= 2", "= 1 -> map <= 0").replace("2 tent + map + ", ""), "indicator"),
        (None, MPS.replace("map  load", "map  lode"), "lode"),
        (None, "min: +1 x1 x2 ;\n+1 x1 +1 x2 >= 1 ;\n", "is not read"),
        (None, "# vartype=BINARY\n0 1 2.5\n", "dimod's COO format"),
        (None, MPS.replace("price  4", "price  4,5"), "line 7 holds '4,5'"),
        (None, MPS.replace("map  load", "map  price"), "line 8 repeats the entry"),
        (None, MPS.replace("BOUNDS", "    other  load  2\nBOUNDS"), "line 11 starts a second set"),
        (None, MPS + "QUADOBJ\n    map  map  2\n", "line 15 comes after"),
        (None, LP + "Bounds\n cup = 1\nEnd", "line 9 comes after"),
        (None, OPB.replace("~x2 ;", "~x2 +5 ;"), "line 2 has a number with no variable"),
        (None, OPB + "min: +1 x1 ;\n", "line 4 starts a second"),
        (None, OPB.replace(">=", ">"), "line 3 starts neither"),
        (None, OPB.replace(">=", "<"), "line 3 starts neither"),
        (None, OPB.replace("~x2 ;", "~x2"), "line 2 starts neither"),
        (None, OPB.replace("5 x1", "5*x1"), "line 2 starts neither"),
        (None, OPB.replace("constraint= 1", "constraint= 2"), "declares 2 constraints, but"),
        (None, MPS.replace("rhs  load", "rhs price 0 price 0 load"), "line 10 has 7 words"),
        (None, MPS.replace("map  load", "my map  load"), "line 8 has 4 words"),
        (None, MPS.replace("BV bnd  map", "UI bnd  map  1,000"), "line 13 holds '1,000'"),
        (None, MPS.replace("BV bnd  map", "UI bnd  map  1 000"), "line 13 has 5 words"),
        (None, MPS.replace("ENDATA", "QUADOBJ\n" + 2 * " map tent 1\n"), "line 16 repeats"),
        ("lp", LP.replace("Maximize\n v:", "max(5"), "must start with Minimize or Maximize"),
        ("lp", LP.replace("Maximize\n v:", "max_value:"), "must start with Minimize or Maximize"),
        (None, "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 -1\n", "Matrix Market"),
        (None, GRAPH, "--format maxcut"),
        ("maxcut", COUNTED, "line 2 joins the node 1 to itself"),
    ],
)
def test_damage_gets_its_line_and_cause(file, format, text, message):
    with pytest.raises(qd.InputError, match=message):
        table(file(text), format)


@pytest.mark.parametrize(
    ("objective", "constraint", "values"),
    [
        ("x1 + 0x2", "x1 <= 1", [0, 1, 0, 1]),
        ("x1 + 2x2", "x1 <= 1e30 d: x2 >= -1e+20", [0, 1, 2, 3]),
        ("x1 + x2 + 2 ONE_VAR_CONSTANT", "ONE_VAR_CONSTANT = 1", [2, 3, 3, 4]),
        ("3 + x1 - 2 x2", "x1 + 1 + x2 <= 3", [3, 4, 1, 2]),
        ("1e-10 x1 + x2", "1e-12 x1 + 1e-12 x2 <= 1e-12", [0, 1e-10, 1, 2 + 1e-10]),
        ("x1 + x1 + [ 2 x2 ^ 2 + x1 * x2 + 3 x2 * x1 ] / 2", "x1 + x1 - x2 <= 1", [0, 6, 1, 5]),
        ("x1 + x2", "[ x1 * x2 + x1 ^2 ] - x2 <= 0", [0, 3, 1, 3]),
    ],
)
def test_lp_numbers_as_cplex_reads_them(file, objective, constraint, values):
    assert table(file(f"min\n {objective}\nst\n c: {constraint}\nbinary\n x1 x2\nend")) == values


@pytest.mark.parametrize("start", ["Maximize:\n", "Maximize :\n v:", "max:", "MAX\n::", "max+"])
def test_a_colon_after_the_direction_keeps_the_objective(file, start):
    assert table(file(LP.replace("Maximize\n v:", start))) == TABLES[LP]


@pytest.mark.parametrize(("start", "maximize"), [("min :", False), ("Min:", False), ("MAX:", True)])
def test_the_direction_of_an_opb_file_as_people_type_it(file, start, maximize):
    problem = qd.BinaryProblem.load(file(OPB.replace("min:", start)))
    assert (problem.maximize, problem.oracle.values[[0, 1, 3]].tolist()) == (maximize, [4, 9, 5])


def test_a_constraint_may_fix_a_continuous_variable(file):
    """PuLP writes an empty sum as `__dummy`, and adds the constraint that it is 0."""
    text = LP.replace(" w:", " _dummy: __dummy = 0\n empty: __dummy <= 1\n w:")
    assert table(file(text)) == TABLES[LP]
    with pytest.raises(qd.InputError, match="not fixed"):  # its lower bound is 0
        table(file(text.replace("__dummy = 0", "__dummy = -1")))


@pytest.mark.parametrize(
    ("old", "new", "maximize"),
    [
        ("NAME", "* a note\n*SENSE:Maximize\nNAME", True),
        ("NAME bag", "*SENSE:Minimize\nNAME bag\nOBJSENSE\n    MAX", True),
        ("NAME bag", "*SENSE:Maximize\nNAME bag\nOBJSENSE\n    MIN", False),
        ("price  4", "price  4  $ in pounds", False),
        ("ENDATA", "QUADOBJ\n    map  tent  0\nENDATA", False),
        ("BOUNDS", "RANGES\n    rng  load  1e+100\nBOUNDS", False),
    ],
)
def test_mps_with_comments_directions_and_entries_that_add_nothing(file, old, new, maximize):
    problem = qd.BinaryProblem.load(file(MPS.replace(old, new)))
    assert (problem.maximize, problem.oracle.values[1:].tolist()) == (maximize, [5, 4, 9])


@pytest.mark.parametrize(
    ("text", "cause"), [("p edge 47 1\ne 1 2\n", "at most 30"), (GRAPH + "n 1 5\n", "must be `I J")]
)
def test_a_graph_that_does_not_read_gets_its_cause_and_no_flag(cli, file, text, cause):
    code, _, err = cli("minimum", file(text))
    assert (code, cause in err, "--format" in err) == (2, True, False)


def test_only_integer_programs_need_scip(file, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda n: None if n == "pyscipopt" else find(n)
    )
    assert table(file(QUBO)) == TABLES[QUBO]
    with pytest.raises(ModuleNotFoundError, match="problems extra"):
        table(file(LP))


@pytest.mark.parametrize(
    ("text", "flags", "value", "assignment"),
    [
        (WCNF, "", "cost 3", "-1 2 3"),
        (LP, "", "value 7", "tent=0 map=1 cup=1"),
        pytest.param(QUBO, "", "value -2.5", "0=0 1=0 2=1", marks=pytest.mark.slow),
        pytest.param(LP, "--trials 3", "value 7", "tent=0 map=1 cup=1", marks=pytest.mark.slow),
        (EDGES, "--format maxcut", "cut 5", ""),
    ],
)
def test_minimum_prints_names_and_the_files_own_sign(cli, file, text, flags, value, assignment):
    out = cli(f"minimum {file(text)} --seed 0 {flags}").out
    assert value in out
    assert assignment in out
    assert "WRONG" not in out


def test_minimum_says_what_is_not_feasible(cli, file):
    line = f"minimum {file(LP)} --seed 0 --json"
    keys = cli(line).json
    assert keys["assignment"] == {"tent": 0, "map": 1, "cup": 1}
    assert keys["feasible"] is keys["any_feasible"] is keys["maximize"] is True
    one = file("h 1 0\nh 2 0\nh 3 0\n")
    assert "NOT feasible" in cli(f"minimum {one} --budget 0 --seed 0").out
    none = file("h 1 0\nh -1 0\n1 3 0\n")
    assert "no assignment keeps all hard clauses" in cli(f"minimum {none} --seed 0").out
    assert cli(f"minimum {none} --seed 0 --json").json["any_feasible"] is False


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        ("cluster", LP, "it is an LP file, which only `minimum` takes"),
        ("search", WCNF, "only `minimum` takes"),
        ("minimum", EDGES, "give --format maxcut"),
        ("minimum", COUNTED, ": if it is a QUBO, give --format qubo. As"),
        ("minimum --column 1", GRAPH, "it is a DIMACS graph"),
        ("minimum", "the best of them is 42 today\n", "no table"),
        ("minimum", "p sp 3 2\nx 4\ny 5\nz 1\n", "no table"),
        ("minimum", "2 1 0\n3 -1 0\n", "give --format wcnf"),
        ("minimum --column 2", QUBO, "takes no option for columns"),
        ("minimum --format sav", QUBO, "--format must be one of"),
        ("minimum --maximize", LP.replace("Max", "Min"), "leave out --maximize"),
    ],
)
def test_refusals(cli, file, line, text, message):
    code, out, err = cli(line, file(text))
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize("text", ["max\n3\n1\n", "g 2 1\nh 1 0\n", "p,qubo\n1,2\n"])
def test_a_table_is_not_taken_for_a_problem(file, text):
    with pytest.raises(qd.InputError, match="not recognised"):
        table(file(text, "results.lp.csv"))


@pytest.mark.parametrize(
    ("name", "value", "bits"),
    [
        ("awkward/shifts.wcnf", 2, [1, 0, 1]),
        ("awkward/three.qubo", -4, [0, 1, 1]),
        ("awkward/pick_two.lp", 7, [1, 0, 1]),
        ("problems/smallestTest.qubo", -2.5, [1, 0, 1, 1]),
    ],
)
def test_optima_of_outside_files(reference_data, name, value, bits):
    problem = qd.BinaryProblem.load(reference_data / name)
    values = problem.oracle.values
    best = values.argmax() if problem.maximize else values.argmin()
    assert (values[best], list(problem.assignment(best).values())) == (value, bits)


def test_other_outside_files(reference_data, cli):
    folder = reference_data / "problems"
    assert table(folder / "uf20-01.cnf").count(0) == 8
    assert table(folder / "unsat.wcnf.xz") == [1] * 4
    assert "x0=0 x1=2" in cli("minimum --seed 0", folder / "op_ip1.lp").out
    for path in (folder / "simple3.wcnf", folder / "simple6.wcnf"):
        rows = [list(map(float, line.split())) for line in path.read_text().splitlines()]
        for index, value in enumerate(table(path)):
            true = {v if index >> (v - 1) & 1 else -v for v in range(1, 9)}
            assert value == pytest.approx(sum(w for w, *clause in rows if true.isdisjoint(clause)))


def best_of(name):
    problem = qd.BinaryProblem.load(name)
    values = problem.oracle.values
    best = values.argmax() if problem.maximize else values.argmin()
    return values[best], problem.assignment(best)


@pytest.mark.parametrize(
    "name", ["x[0]", "x[-1,a][2]", "inflow", "bin", "größe", "e1", "p%41", "q#1", "int"]
)
def test_a_name_is_kept_as_it_was_written(file, name):
    text = f"Maximize\n 2 a + 3 {name} + [ 8 a * {name} ]/2\nSubject To\nBinary\n a {name}\nEnd"
    assert best_of(file(text)) == (9, {"a": 1, name: 1})


def test_fixed_variables_are_constants_and_bounded_integers_take_bits(file):
    text = """Minimize
     4 unit - 3 n + k + [ 2 n ^ 2 ] / 2
    Subject To
     n - k >= -9
    Bounds
     unit = 0.5
     -2 <= n <= 2
     3 <= k <= 3
    General
     n k
    End"""
    assert table(file(text))[:5] == [15, 9, 5, 3, 3]
    assert min(table(file(text))[5:]) > 15
    assert best_of(file(text)) == (3, {"n": 1, "k": 3})


def test_a_huge_formula_is_refused_without_being_taken_apart(file):
    path = file("h 4001 -17 33 0\n" * 300_000)
    tracemalloc.start()
    with pytest.raises(qd.InputError, match="at most 30 variables"):
        table(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * 16 * 300_000
