"""Reading MATLAB's .mat files, through SciPy.

A damaged file can crash SciPy's reader outright. So this module runs itself as a child process,
which converts the file to .npz.
"""

import contextlib
import io
import math
import re
import subprocess
import sys
import zipfile
from typing import Any

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc.data import content
from qsim_dpc.data.formats import arrays
from qsim_dpc.data.table import Table

_NUMERIC = ("double", "single", "logical", "int", "uint", "sparse")


def is_mat(raw: bytes) -> bool:
    """Whether `raw` has the header of version 5 or later: a text, a version and a byte order."""
    return re.fullmatch(rb"\0[\1\2]IM|[\1\2]\0MI", raw[124:128]) is not None


def read_table(raw: bytes, wanted: str | None) -> Table:
    """The variable called `wanted`, or else the only one that is a table."""
    if raw.startswith(b"MATLAB 7.3"):
        raise InputError("it is a MATLAB 7.3 file, which is not read; save it with the option -v7")
    command = [sys.executable, "-P", "-m", __name__, str(content.MAX_BYTES)]
    finished = subprocess.run(command, input=raw, capture_output=True, check=False)
    if finished.returncode:
        said = finished.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"it is not a readable .mat file ({said or 'it is damaged'})")
    return arrays.read_npz(finished.stdout, wanted)


def _as_npz(raw: bytes) -> bytes:
    """The numeric variables as an .npz file. Their size is checked before any is unpacked."""
    import scipy.io
    import scipy.sparse

    source: Any = io.BytesIO(raw)  # the stubs of SciPy allow only paths
    listed: list[Any] = []
    variable: Any
    for name, variable in scipy.io.matlab.varmats_from_mat(source):
        with contextlib.suppress(TypeError):  # a string, a table or a datetime has no shape here
            listed += scipy.io.whosmat(variable) if name else []  # SciPy's workspace has no name
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_NUMERIC)}
    content.check_size(8 * sum(map(math.prod, shapes.values())))
    loaded = scipy.io.loadmat(source, variable_names=list(shapes))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in shapes:
            array = loaded[name].toarray() if scipy.sparse.issparse(loaded[name]) else loaded[name]
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return stream.getvalue()


if __name__ == "__main__":
    content.MAX_BYTES = int(sys.argv[1])
    sys.stdout.buffer.write(_as_npz(sys.stdin.buffer.read()))
