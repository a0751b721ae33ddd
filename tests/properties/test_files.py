"""Tables in random dialects read back the same, and damaged files give an error of ours."""

import contextlib
import csv
import gzip
import io
import lzma

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qsim_dpc import InputError
from qsim_dpc.data import readers
from qsim_dpc.data.table import Reading
from tests.data.files import mat, npy, npz, text, xlsx, zipped

NAMES = ["x", "größe", "weight (kg)", "a,b", 'say "z"']
WORDS = ["north", "New York", "a;b", "é", 'q"r', "two\nlines"]


@st.composite
def dialects(draw):
    delimiter = draw(st.sampled_from(",;\t| "))
    header = draw(st.booleans())
    return {
        "delimiter": delimiter,
        "decimal": draw(st.sampled_from(".,")),
        "form": draw(st.sampled_from(["{!r}", "{:.2f}", "{:.6e}", "{:+.5f}"])),
        "quoting": draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        "ending": draw(st.sampled_from(["\n", "\r\n", "\r"])),
        "encoding": draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])),
        "header": header,
        "index": header and draw(st.sampled_from([None, "pandas", "R"])),
        "above": draw(st.sampled_from(["", '# 1, 2; "', "Results", "Results of run 3 in 2024"])),
        "words": draw(st.sampled_from([None, 0, 99])),
        "gap": draw(st.integers(0, 20)),
        "pack": draw(st.sampled_from([bytes, gzip.compress, lzma.compress, zipped])),
    }


def saved(table, d):
    """The file, and the numbers that it spells."""
    spelt = [[d["form"].format(value) for value in row] for row in table.tolist()]
    rows = [[cell.replace(".", d["decimal"]) for cell in row] for row in spelt]
    names = NAMES[: table.shape[1]]
    if d["words"] is not None:
        names.insert(d["words"], "place")
        for number, row in enumerate(rows):
            row.insert(d["words"], WORDS[number % (5 if d["delimiter"] == " " else 6)])
    if d["index"]:
        rows = [[str(number + 1), *row] for number, row in enumerate(rows)]
        names = ["", *names] if d["index"] == "pandas" else names
    rows.insert(d["gap"], [])
    stream = io.StringIO(newline="")
    stream.write(d["above"] + d["ending"])
    writer = csv.writer(stream, delimiter=d["delimiter"], quoting=d["quoting"])
    writer.writerows([names] * d["header"] + rows)
    content = stream.getvalue().replace("\r\n", d["ending"]).encode(d["encoding"])
    return d["pack"](content), np.array(spelt, float)


@settings(max_examples=400)
@given(dialects(), st.integers(3, 12), st.integers(2, 5), st.integers(0, 999))
def test_a_table_in_any_dialect(tmp_path, dialect, height, width, seed):
    content, numbers = saved(np.random.default_rng(seed).normal(0, 500, (height, width)), dialect)
    (tmp_path / "table").write_bytes(content)
    assert readers.load(str(tmp_path / "table")).points.tolist() == numbers.tolist()


ROWS = [[0.5, 1, 2], [1.5, 3, 4], [2.5, 5, 7], [3.5, 1, 1]]
WHOLE = {
    "csv": text([["id", "x", "y"], *ROWS]).encode(),
    "triplets": b"1 2 0.5\n1 3 0.7\n1 4 1\n2 3 0.1\n2 4 2\n3 4 3\n",
    "utf-16": text(ROWS, ";").encode("utf-16"),
    "gzip": gzip.compress(text(ROWS).encode(), mtime=0),
    "arff": b"@relation r\n@attribute x real\n@attribute c {a,b}\n@data\n1,a\n2,b\n",
    "npy": npy(ROWS),
    "npz": npz(a=ROWS, b=[1, 2, 3, 4]),
    "xlsx": xlsx(s=ROWS),
    "mat": mat(a=ROWS),
}


@pytest.mark.parametrize("kind", WHOLE)
def test_damage_gives_numbers_or_an_input_error(file, kind):
    """Any other exception, or a warning, fails the test."""
    whole, generator, refused = WHOLE[kind], np.random.default_rng(0), 0
    for attempt in range(6 if kind == "mat" else 300):
        damaged = bytearray(whole[: generator.integers(len(whole))] if attempt % 3 == 0 else whole)
        for place in generator.integers(len(whole), size=attempt % 3 * 2):
            damaged[place] = generator.choice([*b'\n",;. 0-e', generator.integers(256)])
        try:
            assert np.isfinite(readers.load(file(bytes(damaged))).points).all()
        except InputError as error:
            refused += "\n" not in str(error)
    assert refused


@settings(max_examples=1000)
@given(
    st.lists(st.sampled_from([*'0012,,;\t .-"#\n\n\nx', "1e999", "id", "nan"]), max_size=24),
    st.sampled_from([{}, {"header": True}, {"header": False}, {"format": "triplets"}]),
)
def test_any_short_text_gives_numbers_or_an_input_error(file, pieces, flags):
    with contextlib.suppress(InputError):
        points = readers.load(file("".join(pieces)), Reading(**flags)).points
        assert points.size
        assert np.isfinite(points).all()
