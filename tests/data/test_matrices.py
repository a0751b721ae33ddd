import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

from qsim_dpc import InputError
from qsim_dpc.data import readers
from qsim_dpc.data.table import Reading
from tests.data.files import npy, text, xlsx

CONDENSED = pdist(np.random.default_rng(0).random((8, 2))).round(6)
MATRIX = squareform(CONDENSED)
NAMES = list("hgfedcba")
UPPER = [(i, j, MATRIX[i, j]) for i, j in itertools.combinations(range(8), 2)]
FROM_ONE = [(i + 1, j + 1, d) for i, j, d in UPPER]

FORMS = {
    "matrix": text(MATRIX),
    "lower half": text(np.tril(MATRIX), " "),
    "pandas": pd.DataFrame(MATRIX).to_csv(),
    "pandas without index": pd.DataFrame(MATRIX).to_csv(index=False),
    "named": pd.DataFrame(MATRIX, NAMES, NAMES).to_csv(sep=";", decimal=","),
    "numbered at will": pd.DataFrame(MATRIX, range(10, 90, 10), range(10, 90, 10)).to_csv(),
    "R": text([range(1, 9), *([k + 1, *row] for k, row in enumerate(MATRIX))], " "),
    "MATLAB's pdist": npy(CONDENSED[None]),
    "from 0": text(UPPER, " "),
    "from 1": text([("i", "j", "d"), *FROM_ONE[::-1]], "\t"),
    "as floats": text(np.array(FROM_ONE)),
    "with an index": pd.DataFrame(UPPER).to_csv(),
    "both ways": text((i, j, MATRIX[i, j]) for i, j in np.ndindex(8, 8)),
    "source and target": text([("source", "target", "weight"), *UPPER]),
    "after a count": text([[8], *UPPER], " "),
    "stacked": pd.DataFrame(MATRIX).stack().to_csv(),
    "stacked by name": pd.DataFrame(MATRIX, NAMES, NAMES).stack().reset_index().to_csv(index=False),
    "blank half": text([*row[: k + 1], *[""] * (7 - k)] for k, row in enumerate(MATRIX)),
    "by name": xlsx(s=[("from", "to", "km"), *((NAMES[i], NAMES[j], d) for i, j, d in UPPER)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_matrix(file, form):
    dataset = readers.load(file(FORMS[form]))
    assert dataset.is_matrix
    assert dataset.points.tolist() == MATRIX.tolist()


def test_a_column_of_the_length_of_a_condensed_vector_needs_a_format(file):
    name = file(npy(CONDENSED))
    with pytest.raises(InputError, match="--format points or --format condensed"):
        readers.load(name)
    assert readers.load(name, Reading(format="condensed")).points.tolist() == MATRIX.tolist()
    assert readers.load(name, Reading(format="points")).points.shape == (28, 1)
    assert readers.load(file("0\n0\n0\n5\n5\n5\n")).points.shape == (6, 1)


def test_ids_beside_two_features_are_not_taken_for_triplets(file):
    rows = [("id", "group", "distance"), *((k, k // 9, k / 7) for k in range(1, 20))]
    assert not readers.load(file(text(rows))).is_matrix


def test_small_whole_numbers_are_not_taken_for_triplets(file):
    answers = np.random.default_rng(0).integers(1, 6, (200, 3))
    assert not readers.load(file(text(answers))).is_matrix


@pytest.mark.parametrize(
    ("rows", "given", "message"),
    [
        (FROM_ONE[:9] + FROM_ONE[10:], None, "pair 2 and 5; 1 of 28.*--format points"),
        (FROM_ONE[:9], None, "pair 2 and 5; 19 of 28"),
        ([row for row in UPPER if 3 not in row], None, "pair 0 and 3; 7 of 28"),
        ([*UPPER, (1, 0, 9)], None, "pair [01] and [01] has the distance"),
        ([(k, *row) for k, row in zip(range(10, 90, 10), MATRIX, strict=True)], None, "--id-col"),
        (MATRIX, "triplets", "three columns"),
        (UPPER, "matrix", "must be square"),
        (UPPER, "condensed", "one row or column"),
        (UPPER, "csv", "--format must be one of points, matrix"),
    ],
)
def test_bad_distances(file, rows, given, message):
    with pytest.raises(InputError, match=message):
        readers.load(file(text(rows)), Reading(format=given))


def test_similarities_are_refused_with_the_way_out(cli, file):
    name = file("1,.9,.1\n.9,1,.2\n.1,.2,1\n")
    assert "similarities, not distances; if the rows are coordinates" in cli("cluster", name).err
    assert cli("cluster --format points", name).code == 0


def test_commands_on_distances(cli, file, tmp_path):
    name = file(FORMS["by name"])
    sample = cli("cluster --clusters 2 --sample 5 --json --plot", tmp_path / "a.png", name).json
    assert sample["ids"] == [NAMES[row] for row in sample["rows"]]
    for point, higher in enumerate(sample["nearest_higher"]):
        rows = sample["rows"][point], sample["rows"][higher]
        assert sample["delta"][point] == (None if higher < 0 else MATRIX[rows])
    assert "(ids h and g)" in cli(f"decide {name} 0 1 --strategy nearest-first").out
    for line in ("cluster --pca 1", "cluster --metric cosine", "heights"):
        assert "coordinates" in cli(line, name).err
