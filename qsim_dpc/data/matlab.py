"""Turning a .mat file into an .npz file, through SciPy.

This runs as a program of its own, because a damaged file can crash SciPy's reader outright.
"""

import io
import math
import sys
import zipfile
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

_NUMERIC = ("double", "single", "logical", "int", "uint", "sparse")


def convert(raw: bytes, most_bytes: int) -> bytes:
    """The numeric variables. Their shapes are checked before any is unpacked."""
    source: Any = io.BytesIO(raw)
    listed = scipy.io.whosmat(source)
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_NUMERIC)}
    if 8 * sum(map(math.prod, shapes.values())) > most_bytes:
        raise ValueError(
            "it holds more than 1 GiB, counted after decompression, which is the limit"
        )
    found = scipy.io.loadmat(source, variable_names=list(shapes))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in shapes:
            array = found[name].toarray() if scipy.sparse.issparse(found[name]) else found[name]
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return stream.getvalue()


if __name__ == "__main__":
    sys.stdout.buffer.write(convert(sys.stdin.buffer.read(), int(sys.argv[1])))
