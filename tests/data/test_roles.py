import pytest

from qsim_dpc import InputError
from qsim_dpc.data import readers
from qsim_dpc.data.table import Reading
from tests.data.files import POINTS, npz, text


@pytest.mark.parametrize("column", ["kind", "1", 1, "-2"])
def test_a_label_column_by_name_or_number(file, column):
    dataset = readers.load(
        str(file("x,kind,y\n1.5,01,-2\n3.25,2,4\n0.5,b,600\n")), Reading(label_column=str(column))
    )
    assert dataset.points.tolist() == POINTS
    assert dataset.labels.tolist() == ["01", "2", "b"]


def test_columns_that_are_set_aside_are_named(file):
    notes = readers.load(str(file("id,x,name\n7,1.5,a\n8,2.5,b\n"))).notes
    assert "column 0 ('id') holds ids" in notes
    assert "column 2 ('name') was set aside: text" in notes


def test_columns_ids_and_labels(file):
    name = file("name,a,b,c,kind\n007,1,2,3,u\n008,4,5,7,u\n")
    chosen = readers.load(name, Reading(columns="C,1-2", id_column="name"))
    assert chosen.points.tolist() == [[3, 1, 2], [7, 4, 5]]
    assert (chosen.ids.tolist(), chosen.labels.tolist()) == (["007", "008"], ["u", "u"])
    with pytest.raises(InputError, match="is in --columns, and labels"):
        readers.load(name, Reading(columns="a", label_column="a"))
    beside = readers.load(file(npz(X=POINTS, y=[7, 8, 7])), Reading(label_column="y"))
    assert beside.labels.tolist() == [7, 8, 7]


def test_a_first_column_that_counts_the_rows_is_an_index(file):
    dataset = readers.load(file(text((row, 0.5 * row) for row in range(1, 9))))
    assert (dataset.points.shape, dataset.ids[0]) == ((8, 1), "1")
