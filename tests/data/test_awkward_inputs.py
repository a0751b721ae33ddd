"""Files that fit a wrong reading as well as the right one."""

import itertools

import numpy as np
import pytest

from qsim_dpc import InputError
from qsim_dpc.data.readers import load
from qsim_dpc.data.table import Reading
from tests.data.files import npy, text

XS = [0.25, 1.5, 2.75, 20.5, 21.25, 23.0]
ARFF = "@relation r\n@attribute {} numeric\n@attribute mass numeric\n@data\n"


def named(name, column):
    return text([(name, "mass"), *zip(column, XS, strict=True)])


@pytest.mark.parametrize(
    "name", ["PatientID", "IDNumber", "id_no", "sample.id", "userid", "SiteId"]
)
@pytest.mark.parametrize("arff", [False, True])
def test_an_id_is_no_feature_however_it_is_joined(file, name, arff):
    ids = [7301, 88, 90412, 5, 613, 42]
    content = ARFF.format(name) + text(zip(ids, XS, strict=True)) if arff else named(name, ids)
    found = load(file(content))
    assert found.points.ravel().tolist() == XS
    assert list(map(str, found.ids)) == list(map(str, ids))


@pytest.mark.parametrize("name", ["width", "acid", "grid", "Humidity", "LIPID"])
def test_a_word_that_holds_those_letters_stays_a_feature(file, name):
    assert load(file(named(name, [3, 9, 4, 1, 7, 12]))).points.shape == (6, 2)


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_rounded_distances_are_distances(cli, file, dtype):
    rows = np.random.default_rng(1).normal(size=(2, 30)).repeat(4, axis=0)
    rows += np.random.default_rng(2).normal(0, 0.3, rows.shape)
    rows = (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(dtype)
    matrix = 1 - rows @ rows.T
    assert matrix.diagonal().any()
    done = cli("cluster --clusters 2 --cutoff 0.3 --json", file(npy(matrix)))
    assert "distances between 8" in done.err
    assert done.json["labels"] in ([0] * 4 + [1] * 4, [1] * 4 + [0] * 4)


def test_pairs_with_further_columns_are_not_points(file):
    pairs = itertools.product(zip("abcdef", XS, strict=True), repeat=2)
    path = file(text([(a, b, abs(x - y), 0.5, 77) for (a, x), (b, y) in pairs], "\t"))
    with pytest.raises(InputError, match=r"pairs of 6 points.*--columns 0,1,2.*--format points"):
        load(path)
    assert load(path, Reading(columns="0,1,2")).points[0].tolist() == [x - XS[0] for x in XS]


def test_commas_that_may_be_decimal_signs_are_pointed_out(file):
    path = file("1,25\n3,5\n17,75\n4,125\n")
    assert "--decimal comma makes them one" in " ".join(load(path).notes)
    assert load(path, Reading(decimal="comma")).points.ravel().tolist() == [1.25, 3.5, 17.75, 4.125]


@pytest.mark.parametrize("word", ["missing", "NA", "unknown"])
def test_a_first_row_without_numbers_is_no_header(file, word):
    rows = [("name", "a", "b"), ("s0", word, word), *((f"s{k}", k / 4, -k) for k in range(1, 9))]
    with pytest.raises(InputError, match=rf"line 2\), column 1 \('a'\) holds '{word}'"):
        load(file(text(rows)))


@pytest.mark.parametrize("name", ["%ash", "#7b"])
def test_an_id_that_starts_as_a_comment_does_keeps_its_row(file, name):
    ids = ["oil", "salt", name, "fibre", "water", "sugar"]
    found = load(file("% by weight\n" + named("name", ids)))
    assert (found.ids.tolist(), found.points.ravel().tolist()) == (ids, XS)
    is_doubtful = name == "%ash"  # an id such as #7b is never taken for a comment
    assert ("line 5 was read as data" in " ".join(found.notes)) == is_doubtful


def test_arff_with_spaces_between_its_cells(file):
    found = load(file(ARFF.format("age") + text([(3, 1.5), (4, 2.5)], " ")))
    assert found.points.tolist() == [[3, 1.5], [4, 2.5]]


@pytest.mark.parametrize(
    "content",
    [
        ARFF.format("age") + "1,2\n?,3\n4,5.5\n",
        "age,mass\n1,2\n,3\n4,5.5\n",
        npy([[1, 2], [np.nan, 3], [4, 5.5]]),
    ],
    ids=["arff", "csv", "npy"],
)
def test_incomplete_rows_are_refused_or_dropped(cli, file, content):
    path = file(content)
    assert "--drop-incomplete" in cli("cluster", path).err
    done = cli("cluster --clusters 1 --drop-incomplete --json", path)
    assert done.json["rows"] == [0, 2]
    assert "incomplete, rows [1]" in done.err
    assert (
        "(rows 0 and 2 of the file)"
        in cli("decide --clusters 1 --drop-incomplete --strategy all-pairs", path, 0, 1).out
    )


@pytest.mark.parametrize("first", [0, 1])
def test_a_regular_grid_is_points(file, first):
    grid = [(x, y, (x + 2 * y) / 8) for x, y in itertools.product(range(first, 5), repeat=2)]
    assert load(file(text([("x", "y", "z"), *grid]))).points.tolist() == list(map(list, grid))


def test_a_huge_sparse_arff_is_refused_before_its_zeros_are_written(file):
    attributes = "".join(f"@attribute a{k} numeric\n" for k in range(20_000))
    with pytest.raises(InputError, match="20,000 sparse rows of 20,000 columns"):
        load(file(f"@relation r\n{attributes}@data\n" + "{0 1}\n" * 20_000))
