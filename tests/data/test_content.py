import gzip
import io

import numpy as np
import pytest

from qsim_dpc import InputError
from qsim_dpc.data import content, readers
from tests.data.files import PLAIN, POINTS, mat, npz, xlsx


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(xlsx(data=POINTS))))
    assert readers.load("-").points.tolist() == POINTS


MANY = np.zeros((999, 9))


@pytest.mark.parametrize(
    "data",
    [
        PLAIN * 999,
        gzip.compress(PLAIN * 999),
        npz(a=MANY),
        mat(a=MANY.astype(bool)),
        xlsx(data=POINTS),
    ],
    ids=range(5),
)
def test_the_size_limit_counts_after_decompression(file, monkeypatch, data):
    monkeypatch.setattr(content, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="after decompression"):
        readers.load(file(data))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("header", ["µs,°C", "größe,José", "time (µs),price in €"])
@pytest.mark.parametrize("row", ["1.5,2", "+1.6e-01,+2.0e+00"])
def test_names_survive_each_encoding(encoding, header, row):
    written = "\n".join([header, *[row] * 9])
    assert content.decode(written.encode(encoding))[0] == written


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("header", ["µs,°C", "Preis €,Größe", "ÄÖÜ±,§²³"])
def test_signs_in_a_header_survive_every_encoding(header, encoding):
    text = f"{header}\n+1.6e-01,-2.0e+00\n"
    assert content.decode(text.encode(encoding))[0] == text
