import pytest

from qsim_dpc.data import readers


@pytest.mark.parametrize(
    "data",
    [
        '"1,234.5",2\n"3,000",4\n',
        "1.234,5;2\n3.000;4\n",
        "1\xa0234,500\t2,000\n3\xa0000,000\t4,000\n",
    ],
)
def test_thousands_are_read_where_a_cell_shows_them(file, data):
    assert readers.load(file(data)).points.tolist() == [[1234.5, 2], [3000, 4]]
