"""Hashes of parameters and data, which are the same on every machine."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError


def hashed(*parts: object) -> str:
    """SHA-256 of JSON values, whatever the order of their keys."""
    text = json.dumps(parts, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def as_json(what: str, value: object) -> str:
    """`value` as JSON, with NumPy's numbers and arrays as Python's. Floats keep every bit."""

    def plain(item: object) -> object:
        if not hasattr(item, "tolist"):
            raise TypeError(f"got {checks.shown(item)}")
        return item.tolist()

    try:
        return json.dumps(value, default=plain, separators=(",", ":"))
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold numbers, text, lists and dicts only; {error}") from None


def digest(data: Any) -> str:
    """A hash of arrays, tables and plain values, and of lists and dicts of these."""
    if isinstance(data, Mapping):
        return hashed("mapping", sorted((repr(key), digest(item)) for key, item in data.items()))
    if isinstance(data, list | tuple):
        return hashed("sequence", list(map(digest, data)))
    if hasattr(data, "to_dict"):  # from pandas, whose labels are part of the data
        columns = data.items() if data.ndim == 2 else [(data.name, data)]
        return digest([np.asarray(data.index), [(k, np.asarray(v)) for k, v in columns]])
    if not hasattr(data, "__array__"):
        return hashed("value", as_json("data", data))
    array = np.asarray(data)
    if array.dtype.hasobject:  # its bytes are addresses
        return digest(array.tolist())
    array = array.astype(array.dtype.newbyteorder("<"), copy=False)
    content = hashlib.sha256(array.tobytes()).hexdigest()
    return hashed("array", array.dtype.str, array.shape, content)
