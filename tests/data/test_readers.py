import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest

from qsim_dpc import InputError
from qsim_dpc.data import content, readers

POINTS = [[1.5, -2.0], [3.25, 4.0], [0.5, 600.0]]
PLAIN = b"1.5,-2\n3.25,4\n0.5,6e2\n"


def zipped(*members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for number, member in enumerate(members):
            archive.writestr(f"{number}.csv", member)
    return stream.getvalue()


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.fixture
def file(tmp_path):
    def write(data):
        path = tmp_path / "data"
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        return path

    return write


FORMS = {
    "plain": PLAIN,
    "gzip": gzip.compress(PLAIN),
    "bzip2": bz2.compress(PLAIN),
    "xz": lzma.compress(PLAIN),
    "zip": zipped(PLAIN),
    "npy": npy(np.asfortranarray(POINTS, ">f4")),
    "header": b"x,y\n" + PLAIN,
    "windows": b"\xef\xbb\xbf" + PLAIN.replace(b"\n", b"\r\n"),
    "utf-16": PLAIN.decode().replace(",", "\t").encode("utf-16"),
    "decimal commas": "sep=;\ngröße;y\n1,5;-2\n3,25;4\n0,5;600,0\n".encode("cp1252"),
    "quoted decimal commas": '"1,5","-2"\n"3,25",4\n"0,5",600\n',
    "white space": "# comment\n 1.5 \t -2\n\n3.25   4 \n0.5\t600",
    "title": "Run 3,,\n,,\nx,y,\n1.5,-2,\n3.25,4,\n0.5,600,\n",
    "pandas": ",0,1\n0,1.5,-2\n1,3.25,4\n2,0.5,600\n",
    "pandas without index": "0,1\n1.5,-2.0\n3.25,4.0\n0.5,600.0\n",
    "R": '"x" "y"\n"1" 1.5 -2\n"2" 3.25 4\n"3" 0.5 600\n',
    "text column": '1.5,"a, b",-2\n3.25,c,4\n0.5,d,600\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_table(file, form):
    assert readers.load(str(file(FORMS[form]))).points.tolist() == POINTS


@pytest.mark.parametrize("column", ["kind", "1", 1, "-2"])
def test_a_label_column_by_name_or_number(file, column):
    dataset = readers.load(str(file("x,kind,y\n1.5,01,-2\n3.25,2,4\n0.5,b,600\n")), column)
    assert dataset.points.tolist() == POINTS
    assert dataset.labels.tolist() == ["01", "2", "b"]


def test_columns_that_are_set_aside_are_named(file):
    notes = readers.load(str(file("id,x,name\n7,1.5,a\n8,2.5,b\n"))).notes
    assert "column 0 ('id') was set aside: row numbers" in notes
    assert "column 2 ('name') was set aside: text" in notes


BAD = [
    ("x,y\n1,2\n3,\n", r"row 1 \(line 3\), column 1 \('y'\) is empty"),
    ("1,2\n3,nan\n", r"row 1 \(line 2\), column 1 holds 'nan'"),
    ("1,2\n#N/A,4\n", "column 0 holds '#N/A'"),
    ("1,oops\n3,4\n5,6\n", "row 0 .* holds 'oops'"),
    ("1,2\n3,1e999\n", "holds '1e999'"),
    ("1,2%\n3,4%\n", "holds '2%'"),
    ("1\n2,3\n4,5\n", "decimal sign or separate two columns"),
    ("cost\n" + "2,25\n" * 9, "decimal signs or separate two columns"),
    ("1\n" + "2.5,3\n" * 9, "row 0 .* has 1 cells where the others have 2"),
    ("1,234\t5\n2,345\t6\n", "decimal sign or a thousands separator"),
    ("1,5;2.5\n3,5;4\n", "one decimal sign"),
    ("a,1\nb,2\nTotal,3\n", "'Total' row"),
    ("", "it is empty"),
    ("x,y\n", "no rows"),
    ("a,b\nc,d\n", "no column of numbers"),
    (b"\x00\x01\x02", "neither text"),
    (gzip.compress(PLAIN)[:-9], "cut short"),
    (zipped(PLAIN, PLAIN), "archive of 2 files"),
    (npy(POINTS)[:-8], "not a readable .npy"),
    (npy(np.array([{}], object)), "not a readable .npy"),
    (npy(np.ones((2, 2, 2))), "table of real numbers"),
    (npy([[1, 2], [np.nan, 3]]), "row 1, column 0 holds nan"),
]


@pytest.mark.parametrize(("data", "message"), BAD, ids=range(len(BAD)))
def test_bad_files(file, data, message):
    with pytest.raises(InputError, match=message):
        readers.load(str(file(data)))


def test_the_size_limit_counts_after_decompression(file, monkeypatch):
    monkeypatch.setattr(content, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="after decompression"):
        readers.load(str(file(gzip.compress(PLAIN * 100))))


@pytest.mark.parametrize(
    ("text", "column", "values"),
    [
        (f"{2**62 + 1}\n{2**62}\n", None, [2**62 + 1, 2**62]),
        ("cost\ninf\n-1.5\n", None, [np.inf, -1.5]),
        ("3,1,2\n", None, [3, 1, 2]),
        ("a,b\n1,2\n3,4\n", "b", [2, 4]),
    ],
)
def test_values(file, text, column, values):
    assert readers.read_values(file(text), column).tolist() == values


def test_several_columns_of_values_need_a_choice(file):
    with pytest.raises(InputError, match="choose one with --column"):
        readers.read_values(file(PLAIN))


@pytest.mark.parametrize(
    ("name", "label", "shape"),
    [
        ("semicolon_data.csv", 2, (200, 2)),
        ("flame_mixed_whitespace.txt", 2, (240, 2)),
        ("iris.data", None, (150, 4)),
        ("aggregation.data.gz", None, (788, 2)),
    ],
)
def test_files_from_public_repositories(reference_data, name, label, shape):
    assert readers.load(str(reference_data / "user-files" / name), label).points.shape == shape
