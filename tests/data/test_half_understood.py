"""A file is read exactly, or the user is told what was not understood."""

import gzip
import itertools
import re
import textwrap

import numpy as np
import pytest
import scipy.sparse
from scipy.spatial.distance import pdist, squareform

import qsim_dpc as qd
from qsim_dpc.data import readers
from qsim_dpc.data.table import Reading
from tests.data.files import mat, text

FLAGS = {
    "--id-column 0": {"id_column": "0"},
    "--header": {"header": True},
    "--no-header": {"header": False},
    "--format matrix": {"format": "matrix"},
}
HALVES = {
    "square": lambda i, j: True,
    "lower": lambda i, j: j < i,
    "lower and diagonal": lambda i, j: j <= i,
    "upper": lambda i, j: j > i,
    "upper and diagonal": lambda i, j: j >= i,
}
LINE = np.array([0, 0.5, 1.25, 8, 9.5])
MATRIX = np.abs(LINE[:, None] - LINE)


def names_of(kind, n, generator):
    return {
        "none": [],
        "words": [f"{letter}x" for letter in "abcdefghi"[:n]],
        "blanks": [f"plot {k + 1}" for k in range(n)],
        "numbers": list(map(str, generator.choice(900, n, replace=False) + 100)),
        "from 0": list(map(str, range(n))),
        "from 1": list(map(str, range(1, n + 1))),
    }[kind]


def written(matrix, half, names, where, count, sign):
    names = [f'"{name}"' if sign == " " and " " in name else name for name in names]
    rows = [[len(matrix)]] * count
    if names and where != "rows":
        rows.append([""] * (where == "both") + names)
    for i, row in enumerate(matrix):
        start = names[i : i + (where != "header")]
        rows.append(start + [f"{x:g}" for j, x in enumerate(row) if HALVES[half](i, j)])
    return text(rows, sign)


def is_read_or_told(path, matrix, flags):
    """Whether the file gives `matrix`, at once or by the flags that its messages name."""
    try:
        found = readers.load(path, Reading(**flags))
        if found.is_matrix and np.array_equal(found.points, matrix):
            return True
        said = " ".join(found.notes)
    except qd.InputError as error:
        said = str(error)
    named = [more for flag, more in FLAGS.items() if flag in said and not set(more) & set(flags)]
    return any(is_read_or_told(path, matrix, flags | more) for more in named)


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2, 3))])
@pytest.mark.parametrize("kind", ["none", "words", "blanks", "numbers", "from 0", "from 1"])
def test_no_form_of_a_matrix_is_misread(file, kind, seed):
    generator, misread = np.random.default_rng([seed, len(kind)]), []
    places = ["rows"] if kind == "none" else ["rows", "header", "both"]
    for half, where, count, sign in itertools.product(HALVES, places, (False, True), ",;\t "):
        n = int(generator.integers(4, 10))
        whole = generator.integers(1, 99, n * (n - 1) // 2)
        matrix = squareform(whole / generator.choice([1, 4]))
        content = written(matrix, half, names_of(kind, n, generator), where, count, sign)
        if not is_read_or_told(file(content), matrix, {}):
            misread.append(content)
    assert not misread, f"{len(misread)}\n" + "\n".join(sorted(misread, key=len)[:8])


@pytest.mark.parametrize("half", HALVES)
@pytest.mark.parametrize("width", [30, 200])
@pytest.mark.parametrize(
    ("names", "style"),
    [
        (["Oak 1", "Oak 2", "silverpine", "7b", "12"], "{:10}"),
        (["silverpine", "copperleaf", "blackthorn", "whitebeams", "sweetbriar"], "{:10}"),
        (["Oak 1", "Elm 1", "Yew 3", "Bay 4", "Box 5"], "{:10}"),
        (["EU", "NA", "SA", "AF", "AS"], "{:10}"),
        (["a_very_long_name", "b", "c", "d", "e"], "{} "),
        (["31", "7", "500", "12", "44"], "{}\t"),
    ],
)
def test_phylip(file, half, width, names, style):
    lines = ["    5"]
    for i, name in enumerate(names):
        numbers = " ".join(f"{x:.6f}" for j, x in enumerate(MATRIX[i]) if HALVES[half](i, j))
        lines.append(style.format(name) + "\n ".join(textwrap.wrap(numbers, width)))
    found = readers.load(file("\n".join(lines)))
    assert (found.points.tolist(), found.ids.tolist()) == (MATRIX.tolist(), names)


@pytest.mark.parametrize("half", HALVES)
@pytest.mark.parametrize("sign", ",\t ")
@pytest.mark.parametrize("names", [[], list("abcde"), ["31", "7", "500", "12", "44"]])
def test_a_count_that_fits_no_reading_stops(file, half, sign, names):
    content = "8\n" + written(MATRIX, half, names, "rows", False, sign)
    flags = {"id_column": "0"} if names else {}
    with pytest.raises(qd.InputError, match="states 8 points, but the rows below it hold 5"):
        readers.load(file(content), Reading(**flags))


def test_a_count_binds_points_too_but_a_year_is_a_title(file):
    table = "x,y\n1.5,2\n3,4.5\n5,6\n"
    assert len(readers.load(file("3\n" + table)).points) == 3
    assert len(readers.load(file("2019\n" + table)).points) == 3
    with pytest.raises(qd.InputError, match="states 4 points"):
        readers.load(file("4\n" + table))


@pytest.mark.parametrize("row", range(3))
def test_an_empty_value_is_an_error(cli, file, row):
    cells = ["7", "3.5", "5"]
    cells[row] = '""'
    done = cli("minimum", file("\n".join(["cost", *cells])))
    assert done.code == 2
    assert f"row {row} (line {row + 2}), column 0 ('cost') is empty" in done.err


@pytest.mark.parametrize("repeats", [1, 300_000])
def test_an_empty_line_among_values_is_noted(file, repeats):
    content = "cost\n" + "7.5\n" * repeats + "\n3\n\n"
    values, note = readers.read_values(file(content), None, Reading())
    assert len(values) == repeats + 1
    assert f"indices do not count the lines [{repeats + 2}]" in note


CLOSE = [(i, j, MATRIX[i, j]) for i, j in itertools.combinations(range(5), 2) if MATRIX[i, j] < 2]
FAR = np.where(MATRIX < 2, MATRIX, np.inf)


@pytest.mark.parametrize(
    "content",
    [
        text(("vwxyz"[i], "vwxyz"[j], d) for i, j, d in CLOSE),
        text([("i", "j", "distance"), *CLOSE]),
        text((i, j, FAR[i, j]) for i, j in itertools.combinations(range(5), 2)),
        text(FAR),
        written(FAR, "lower", [], "rows", False, " "),
        written(FAR, "upper and diagonal", list("vwxyz"), "rows", True, " "),
    ],
)
def test_far_stands_for_missing_and_infinite_distances(file, content):
    with pytest.raises(qd.InputError, match="--far D"):
        readers.load(file(content))
    assert readers.load(file(content), Reading(far=9)).points.tolist() == FAR.clip(0, 9).tolist()
    with pytest.raises(qd.InputError, match=r"above the largest distance listed, 1\.5"):
        readers.load(file(content), Reading(far=1.5))


def test_far_fills_empty_cells_and_takes_no_coordinates(cli, file):
    path = file(text(FAR).replace("inf", ""))
    assert readers.load(path, Reading(far=9)).points.tolist() == FAR.clip(0, 9).tolist()
    assert "--far is for distances" in cli("cluster --far 9", file("1.5,2\n3,4\n5,7\n")).err


def test_numbers_inside_cells(file):
    with pytest.raises(qd.InputError, match=r"cells such as '1:0\.5', whose numbers cannot"):
        readers.load(file("0 1:0.5 2:3\n1 1:2.5 2:4\n1 1:7 2:5\n"))
    notes = readers.load(file("at;x;when\nlat 1.5;3;9:05\nlat 7.5;5;10:30\n")).notes
    assert [note for note in notes if "not read" in note] == [
        "column 0 ('at') has cells such as 'lat 1.5', whose numbers are not read"
    ]


@pytest.mark.parametrize(
    "content",
    [
        "0 1:2 3:4\n1 2:5\n0 1:1 2:2 3:3\n1 1:4 2:4 3:4\n",
        "NAME: towns\nNODE_COORD_SECTION\n1 0.5 2\n2 4 4.5\n3 7 1\nEOF\n",
        "3 10\n5 4\n6 2\n9 7\n",
    ],
    ids=["LIBSVM", "TSPLIB", "knapsack"],
)
def test_no_flag_is_named_that_would_not_help(cli, file, content):
    said = cli("minimum", file(content)).err
    assert "the kinds that are read" in said
    assert "--" not in said


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("1 1:12.5 2:30.1\n0 1:14.5 2:22.0\n1 1:11.0 2:25.5\n", "whose numbers cannot be read"),
        ("a,b,1\na,c,2\nb,d,3\na,b,1\n", "--far"),
        ("Trees\n5\n1.5\n2.5 1\n9 7.5 6.5\n", "states 5 points"),
    ],
)
def test_what_is_half_understood_stops(file, content, said):
    with pytest.raises(qd.InputError, match=said):
        readers.load(file(content))


@pytest.mark.parametrize("row", ["{k},{a},{b},{d},7", "{d},{a},{b}", "{a},{b},{d},{k}"])
def test_named_pairs_among_other_columns_are_read_by_the_flag_that_is_named(file, row):
    pairs = enumerate(zip(itertools.combinations("vwxyz", 2), pdist(LINE[:, None]), strict=True))
    path = file("\n".join(row.format(k=k, a=a, b=b, d=d) for k, ((a, b), d) in pairs))
    with pytest.raises(qd.InputError, match="look like pairs of 5 points") as refusal:
        readers.load(path)
    columns = re.search(r"--columns ([\d,]+\d)", str(refusal.value))[1]
    assert readers.load(path, Reading(columns=columns)).points.tolist() == MATRIX.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "0,0,0,0\n1,0,0,0\n2,3,0,0\nNA,4,5,0\n",
        "NA,1,2,NA\n1,NA,3,4\n2,3,NA,5\nNA,4,5,NA\n",
        "inf,1,2,inf\n1,inf,3,4\n2,3,inf,5\ninf,4,5,inf\n",
        "a,b,1\na,c,2\na,d,NA\nb,c,3\nb,d,4\nc,d,5\n",
    ],
)
def test_far_fills_a_gap_however_it_is_written(file, content):
    found = readers.load(file(content), Reading(far=9))
    assert found.points.tolist() == squareform([1, 2, 9, 3, 4, 5]).tolist()


def test_numbers_that_may_belong_to_names_are_warned_of(file):
    found = readers.load(file("Oak 1\nElm 2 0.5\nYew 3 1.5 1\nBay 4 2.5 2 1\n"))
    assert "put them in quotes" in " ".join(found.notes)


def test_an_empty_value_in_a_row_is_an_error(cli, file):
    assert "column 1 is empty" in cli("minimum", file("1,,3,0\n")).err


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", " \r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: gzip.compress(text.rstrip().encode()),
        lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
        lambda text: text.replace(",", ";").replace(".", ","),
    ],
)
def test_a_resaved_triangle_and_column_of_values_read_alike(file, resave):
    triangle = written(MATRIX, "lower", list("vwxyz"), "rows", False, ",")
    assert readers.load(file(resave(triangle))).points.tolist() == MATRIX.tolist()
    values, _ = readers.read_values(file(resave("id,cost\na,7\nb,3.5\nc,5\n")), None, Reading())
    assert values.tolist() == [7, 3.5, 5]


def test_a_flag_is_named_that_does_help(file):
    path = file("1,5\n2\n3,25\n4,5\n")
    with pytest.raises(qd.InputError, match="--decimal comma"):
        readers.load(path)
    assert readers.load(path, Reading(decimal="comma")).points.size == 4


def test_labels_of_another_length(file):
    path = file(mat(x=np.eye(4, 2), kind=np.arange(5)))
    with pytest.raises(qd.InputError, match="5 labels for 4 rows"):
        readers.load(path, Reading(label_column="kind"))


@pytest.mark.parametrize("end", [" % 5%d", ",", ",{0.5}", ", {2} % heavy"])
def test_what_arff_allows_after_a_row(file, end):
    head = "@relation r\n@attribute x real % m\n@attribute class {a,'5%'} % kinds\n@data\n"
    found = readers.load(file(f"{head}1.5,a{end}\n2,'5%'{end}\n"))
    assert (found.points.tolist(), found.labels.tolist()) == ([[1.5], [2]], ["a", "5%"])
    assert ("weights" in " ".join(found.notes)) == ("{" in end)
    with pytest.raises(qd.InputError, match="not found in nominal declaration, at line 5"):
        readers.load(file(f"{head}1.5,'7%'\n"))


@pytest.mark.parametrize("taker", [qd.DistanceOracle, qd.DistanceOracle.from_matrix, qd.Oracle])
def test_a_wrong_type_is_named(taker):
    with pytest.raises(qd.InputError, match=r"got a csr_matrix; pass its toarray\(\)"):
        taker(scipy.sparse.csr_matrix(MATRIX))
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(2)
    circuit.h([0, 1])
    with pytest.raises(qd.InputError, match="got a QuantumCircuit"):
        taker(circuit)


def test_values_that_could_be_radians():
    places = [[48.9, 2.4], [41.9, 12.5], [-33.9, 151.2]]
    pole, longitude_first = [[1.5708, 0], [0.5, 1]], np.radians(places)[:, ::-1]
    for radians in (np.radians(places), pole, longitude_first):
        with pytest.raises(qd.InputError, match="haversine-degrees or haversine-radians"):
            qd.DistanceOracle(radians, metric="haversine")
    named = {
        "haversine": places,
        "haversine-degrees": places,
        "haversine-radians": np.radians(places),
    }
    for metric, points in named.items():  # Paris and Rome are 1,110 km apart
        assert qd.cluster(points, metric=metric).delta.min() == pytest.approx(1110, abs=10)
