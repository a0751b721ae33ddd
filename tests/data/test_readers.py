import bz2
import gzip
import lzma

import numpy as np
import pytest

from qsim_dpc import InputError
from qsim_dpc.data import readers
from qsim_dpc.data.table import Reading
from tests.data.files import PLAIN, POINTS, mat, npy, npz, xlsx, zipped

ARFF = """% A comment
@RELATION a test
@attribute 'the x' INTEGER
@attribute\ty\tnumeric
@attribute when date "yyyy-MM-dd"
@attribute class{1,2}
@data
1.5,-2,2020-01-01,1
3.25,4,2020-01-02,2
0.5,600,2020-01-03,1
"""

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
    "white space and decimal commas": "1,5 -2,0\n3,25 4,0\n0,5 600,0\n",
    "gzip in zip": zipped(gzip.compress(PLAIN)),
    "title": "Run 3,,\n,,\nx,y,\n1.5,-2,\n3.25,4,\n0.5,600,\n",
    "pandas": ",0,1\n0,1.5,-2\n1,3.25,4\n2,0.5,600\n",
    "pandas without index": "0,1\n1.5,-2.0\n3.25,4.0\n0.5,600.0\n",
    "R": '"x" "y"\n"1" 1.5 -2\n"2" 3.25 4\n"3" 0.5 600\n',
    "utf-16 with no mark": PLAIN.decode().encode("utf-16-be"),
    "units": b"x,y\n(cm),[kg]\n" + PLAIN,
    "no units": b"x,y\n-,-\n" + PLAIN,
    "NumPy's header": b"# x,y\n" + PLAIN,
    "a count": b"3\n" + PLAIN,
    "two indexes": ",,x,y\n0,0,1.5,-2\n0,1,3.25,4\n1,0,0.5,600\n",
    "metadata": b"Rows,3\nBy,someone\n\nx,y\n" + PLAIN,
    "title of words": "Run 3 of 2024\n1.5 -2\n3.25 4 # checked\n0.5 600\n",
    "ids with a hash": "#A1,1.5,-2\nB2,3.25,4\n# left out\n#C3,0.5,600\n",
    "markdown": "| x | y |\n|---|---|\n| 1.5 | -2 |\n| 3.25 | 4 |\n| 0.5 | 600 |\n",
    "Fortran": "% x y\n1.5D+00 -2.0D+00\n3.25D+00 4.0D+00\n5.0D-01 6.0D+02\n",
    "pandas with labels": "0,1,label\n1.5,-2,0\n3.25,4,0\n0.5,600,1\n",
    "arff": ARFF,
    "arff under a title": "Run 3\n" + ARFF,
    "npz": npz(points=POINTS, weights=[1, 2, 3], cutoff=2, notes=np.array([{}])),
    "records": npy(np.array([("a", *row) for row in POINTS], "U1,f8,f8")),
    "mat": mat(X=POINTS, y=[1, 2, 1], about="three points"),
    "xlsx": xlsx(notes=[["Version", 2]], data=[["Run 3"], [], ["x", "y"], *POINTS]),
    "xlsx off the corner": xlsx(data=[[], [None, "x", "y"], *([None, *row] for row in POINTS)]),
    "xlsx of text": gzip.compress(xlsx(data=[["1,5", -2], ["3,25", "4"], ["0,5", 600]])),
    "text column": '1.5,"a, b",-2\n3.25,c,4\n0.5,d,600\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_table(file, form):
    assert readers.load(file(FORMS[form])).points.tolist() == POINTS


BAD = [
    ("x,y\n1,2\n3,\n", r"row 1 \(line 3\), column 1 \('y'\) is empty"),
    ("1,2\n3,nan\n", r"row 1 \(line 2\), column 1 holds 'nan'"),
    ("1,2\n#N/A,4\n", "column 0 holds '#N/A'"),
    ("1,oops\n3,4\n5,6\n", "row 0 .* holds 'oops'"),
    ("1,2\n3,1e999\n", "holds '1e999'"),
    ("1,2%\n3,4%\n", "holds '2%'"),
    ("1\n2,3\n4\n5\n6\n", "has 2 cells where the others have 1.*--decimal"),
    ("cost\n" + "2,25\n" * 9, "decimal signs or separate two columns"),
    ("1\n" + "2.5,3\n" * 9, "row 0 .* has 1 cells where the others have 2"),
    ("1,234\t5\n2,345\t6\n", "decimal sign or a thousands separator"),
    ("1,5;2.5\n3,5;4\n", "one decimal sign"),
    ("a,1\nb,2\nTotal,3\n", "'Total' row"),
    ("", "it is empty"),
    ("x,y\n", "no rows"),
    ("a,b\nc,d\n", "no column of numbers"),
    ('1,2,"a\n3,4,b\n5,6,c\n', "line 1 opens a quote"),
    ("x,y\n1.5 cm,2\n2.5 cm,3\n", "holds '1.5 cm'"),
    ("name,x\na,oops\nb,2\nc,3\n", "holds 'oops'"),
    ("a,1.5\nb,2.5,3\nc,1,2\nd,4,5\n", "has 2 cells where the others have 3"),
    ("name,x,y\na,#VALUE!,#VALUE!\nb,1,2\nc,3,4\n", "holds '#VALUE!'"),
    ("5.25,4.74;\n1.5,2.5;\n", "holds '4.74;'"),
    ("[5, 3, 1, 2, 4]", r"holds '\[5,?'"),
    ("[[1, 2], [3, 4]]", "JSON or markup"),
    (ARFF.replace("3.25", "?"), r"row 1, column 0 \('the x'\) holds '\?'"),
    (xlsx(data=[[1, 2, "=A1+B1"], [3, 4, "=A2+B2"]]), "cell C1 is a formula with no saved value"),
    (b"MATLAB 7.3".ljust(124) + b"\0\2IM", "-v7"),
    (mat(X=POINTS)[:176] + b"M" + mat(X=POINTS)[177:], "not a readable .mat"),  # crashes SciPy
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
        readers.load(file(data))


AMBIGUOUS = [
    ("1,234\t5\n2,345\t6\n", {"decimal": "point"}, [1234, 5]),
    ("1,234\t5\n2,345\t6\n", {"decimal": "comma"}, [1.234, 5]),
    ("1.234;5\n987;6\n", {"decimal": "comma"}, [1234, 5]),
    ("cost\n" + "2,25\n" * 8, {"decimal": "comma"}, [2.25]),
    ("cost\n" + "2,25\n" * 8, {"delimiter": ","}, [2, 25]),
    ("land,2019,2020\na,5,6\nb,7,8\n", {"header": True}, [5, 6]),
    ("400,410,425\n" + "1.5,2.5,3.5\n" * 6, {"header": True}, [1.5, 2.5, 3.5]),
    ("0,1\n" + "1.5,2\n" * 6, {"header": True}, [1.5, 2]),
    ("0,1,2\n" + "7,8,9\n" * 6, {"header": True}, [7, 8, 9]),
    ("6 2\n" + "0.5 7\n" * 6, {"header": True}, [0.5, 7]),
    ("3,5\n10,05\n", {"decimal": "comma"}, [3.5]),
    ("-0,5\n3,25\n", {"decimal": "comma"}, [-0.5]),
    ("9,5\n" * 10 + "10,4\n", {"decimal": "comma"}, [9.5]),
    (xlsx(a=POINTS, b=POINTS[1:]), {"sheet": "b"}, POINTS[1]),
    (npz(a=POINTS, b=POINTS[1:]), {"sheet": "b"}, POINTS[1]),
]


@pytest.mark.parametrize(("data", "flag", "first"), AMBIGUOUS, ids=range(len(AMBIGUOUS)))
def test_an_ambiguous_file_is_refused_with_the_flag_that_settles_it(file, data, flag, first):
    with pytest.raises(InputError, match=f"--({next(iter(flag))}|variable)"):
        readers.load(file(data))
    assert readers.load(file(data), Reading(**flag)).points[0].tolist() == first


@pytest.mark.parametrize(
    ("data", "column", "values"),
    [
        (f"{2**62 + 1}\n{2**62}\n", None, [2**62 + 1, 2**62]),
        ("cost\ninf\n-1.5\n", None, [np.inf, -1.5]),
        ("3,1,2\n", None, [3, 1, 2]),
        ("a,b\n1,2\n3,4\n", "b", [2, 4]),
    ],
)
def test_values(file, data, column, values):
    assert readers.read_values(file(data), column, Reading())[0].tolist() == values


def test_several_columns_of_values_need_a_choice(file):
    with pytest.raises(InputError, match="choose one with --column"):
        readers.read_values(str(file(PLAIN)), None, Reading())
