import numpy as np
import pytest

from qsim_dpc import InputError
from qsim_dpc.data import readers
from qsim_dpc.data.table import Reading
from tests.data.files import text


@pytest.mark.parametrize("header", ["# x,y,class", "%fat,%protein,class"])
def test_a_header_that_looks_like_a_comment(file, header):
    dataset = readers.load(file(f"{header}\n1.5,2,7\n3,4,7\n"), Reading(header=True))
    assert (dataset.points.tolist(), dataset.labels.tolist()) == ([[1.5, 2], [3, 4]], ["7", "7"])


@pytest.mark.parametrize("last", ["1.5,2\n", "1.5,oops\n"])
def test_a_large_table_is_read_as_a_small_one_is(file, monkeypatch, last):
    name = file("Title\n\nx,y\n" + text((0.1 * row, row * row) for row in range(300)) + last)

    def outcome():
        try:
            return readers.load(name).points.tolist()
        except InputError as error:
            return str(error)

    slow = outcome()
    monkeypatch.setattr("qsim_dpc.data.formats.delimited._CHARACTERS_IN_HEAD", 500)
    assert outcome() == slow
    assert "oops" in last or readers.read_table(name, Reading()).lines is None


@pytest.mark.parametrize("delimiter", [",", "\t", "  "])
def test_a_large_table_keeps_every_digit(file, monkeypatch, delimiter):
    monkeypatch.setattr("qsim_dpc.data.formats.delimited._CHARACTERS_IN_HEAD", 500)
    rows = [(2**62 + k, x) for k, x in enumerate(np.random.default_rng(0).normal(size=300))]
    table = readers.read_table(file(text(rows, delimiter)), Reading())
    assert list(zip(*(column.tolist() for column in table.columns), strict=True)) == rows
