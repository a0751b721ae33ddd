"""Every usual way to save one triangle gives the whole matrix."""

import numpy as np
import pytest

from qsim_dpc import InputError
from qsim_dpc.data.readers import load
from qsim_dpc.data.table import Reading
from tests.data.files import npy, text, xlsx

LINE = np.array([0.25, 1.5, 2.75, 20.5, 21.25, 23.0])
MATRIX = np.abs(LINE[:, None] - LINE)
NAMES = ["elm", "yew", "box", "bay", "fig", "gum"]


def triangle(lower, diagonal, gap, names):
    """With `gap` in the other half, or nothing."""
    rows = []
    for i, row in enumerate(MATRIX.tolist()):
        kept = [diagonal if i == j else (j < i) == lower for j in range(6)]
        cells = [x if keep else gap for x, keep in zip(row, kept, strict=True)]
        rows.append(NAMES[i : i + bool(names)] + [cell for cell in cells if cell is not None])
    top = {"phylip": [[6]], "both": [["", *NAMES]]}.get(names, [])
    return top + rows


@pytest.mark.parametrize("lower", [True, False])
@pytest.mark.parametrize("diagonal", [True, False])
@pytest.mark.parametrize("names", [None, "rows", "phylip", "both"])
def test_a_triangle_in_text_or_a_workbook(file, lower, diagonal, names):
    forms = [text(triangle(lower, diagonal, None, names), sign) for sign in ",\t "]
    forms += [text(triangle(lower, diagonal, gap, names)) for gap in ("", "NA", 0)]
    forms += [text(triangle(lower, diagonal, "", names), ";").replace(".", ",")]
    forms += [xlsx(d=triangle(lower, diagonal, "", names))]
    for form in forms:
        found = load(file(form))
        assert (found.is_matrix, found.points.tolist()) == (True, MATRIX.tolist()), form
        assert not names or found.ids.tolist() == NAMES, form


def test_an_array_with_nan_in_one_half(file):
    half = np.where(np.tri(6, dtype=bool), np.nan, MATRIX)
    assert load(file(npy(half))).points.tolist() == MATRIX.tolist()


def test_a_matrix_whose_names_are_numbers(file):
    ids = [310, 77, 5120, 48, 902, 13]
    rows = [["run 2", *ids], *([name, *row] for name, row in zip(ids, MATRIX, strict=True))]
    found = load(file(text(rows, "\t")))
    assert found.points.tolist() == MATRIX.tolist()
    assert list(map(int, found.ids)) == ids


def test_a_first_column_that_may_be_names_or_distances(file):
    path = file("1\n2,5\n3,7,4\n4,9,8,6\n")
    with pytest.raises(InputError, match="--format matrix or --id-column 0"):
        load(path)
    assert load(path, Reading(format="matrix")).points[0].tolist() == [0, 1, 2, 3, 4]
    assert load(path, Reading(id_column="0")).points[0].tolist() == [0, 5, 7, 9]


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("cell", ["#DIV/0!", "NA", "about 3"])
@pytest.mark.parametrize("row", [2, 4])
def test_a_bad_cell_in_a_triangle_is_named(file, row, column, cell):
    rows = triangle(lower=True, diagonal=False, gap=None, names=None)[1:]
    rows[row][column] = cell
    with pytest.raises(InputError, match=f"triangle of distances, but line {row + 1} holds"):
        load(file(text(rows)))
