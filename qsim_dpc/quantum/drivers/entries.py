"""Marking a table by a user's NumPy function `marks(value, index)`, which speaks of one entry.

The function is called once, on stand-ins for all values and all indices. A stand-in allows only
what treats each entry apart, and never shows what it holds. So `marks` needs no tracing, and can
learn nothing: `value == value.min()` is refused.
"""

from collections.abc import Callable, Mapping, Set, ValuesView
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Mask, Numbers

Marks = Callable[[Any, Any], Any]

# Functions that treat each entry apart, with the positions at which they may take a stand-in.
_ELEMENTWISE: dict[Callable[..., Any], tuple[int, ...]] = {
    np.where: (0, 1, 2),
    np.clip: (0, 1, 2),
    np.isclose: (0, 1),
    np.round: (0,),
    np.isin: (0,),
    np.searchsorted: (1,),
}


class Entries(NDArrayOperatorsMixin):
    """Stands in for one number of each entry of a table."""

    __slots__ = ("_array",)

    def __init__(self, array: Numbers) -> None:
        self._array = array

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or ufunc.signature or ufunc.ntypes == 1:  # 1: made by frompyfunc
            _refuse(f"{ufunc.__name__}.{method}".removesuffix(".__call__"))
        if not all(isinstance(out, Entries) for out in options.pop("out", ())) or options:
            _refuse(f"{ufunc.__name__} with options")
        result = ufunc(*map(self._aligned, operands))  # `x &= y` gives a new stand-in
        return tuple(map(Entries, result)) if ufunc.nout > 1 else Entries(result)

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> Any:
        places = _ELEMENTWISE.get(function, ())
        hidden = [k for k, operand in enumerate(operands) if isinstance(operand, Entries)]
        is_search = function is np.where and len(operands) == 1
        if not hidden or not set(hidden) <= set(places) or is_search or len(operands) > 3:
            _refuse(f"numpy.{function.__name__}")
        if "out" in options or (function is np.round and len(operands) > 2):
            _refuse(f"numpy.{function.__name__} with out")
        plain = [self._aligned(x) if k in places else _listed(x) for k, x in enumerate(operands)]
        return Entries(function(*plain, **{name: _listed(x) for name, x in options.items()}))

    def astype(self, dtype: DTypeLike) -> "Entries":
        """Each number in another type."""
        return Entries(self._array.astype(dtype))

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        _refuse(".dtype, nor jax.numpy, which asks for it" if name == "dtype" else f".{name}")

    def _reveal(self, *arguments: object, **options: object) -> NoReturn:
        """Refuse whatever would turn the stand-in into a Python or NumPy value."""
        _refuse("if, and, or, not, in, indexing or a conversion")

    __array__ = __bool__ = __float__ = __getitem__ = __int__ = __iter__ = __len__ = _reveal
    __hash__ = __index__ = __reduce_ex__ = __round__ = _reveal

    def __repr__(self) -> str:
        return "<the entry's number>"

    def _aligned(self, operand: Any) -> Any:
        """An operand as NumPy takes it: a number, or an array with one number for each entry."""
        if isinstance(operand, Entries):
            return operand._array
        if operand is None or isinstance(operand, int | float):
            return operand
        array = np.asarray(operand)
        if array.dtype.hasobject or array.shape not in ((), self._array.shape):
            raise InputError(
                f"marks may combine an entry with a number, or with an array of {self._array.size}"
                f" numbers, one for each index; got {array.dtype}{[*array.shape]}"
            )
        return array


def marked_by(marks: Marks, table: Numbers, indices: Numbers) -> Mask:
    """The mask of the entries of `table` that `marks` accepts. `indices` counts them from 0."""
    if not callable(marks):
        raise InputError(f"marks must be a function of value and index, got {checks.shown(marks)}")
    result = marks(Entries(table), Entries(indices))
    mask = result._array if isinstance(result, Entries) else np.asarray(result)
    if mask.dtype != bool or mask.shape not in ((), table.shape):
        raise InputError(
            f"marks must return one boolean for each of the {table.size:,} entries, "
            f"got {mask.dtype}{[*mask.shape]}"
        )
    return mask if mask.ndim else np.full(table.shape, mask)


def _listed(operand: object) -> object:
    """A set or a dict as a list. `numpy.isin` would take it for one object, and match nothing."""
    return list(operand) if isinstance(operand, Set | Mapping | ValuesView) else operand


def _refuse(what: str) -> NoReturn:
    """Raise the error for an operation that would let `marks` see or compare several entries."""
    raise InputError(
        f"marks speaks of one entry and cannot look at it, so it cannot use {what}. Use "
        "arithmetic, comparisons, &, | and ~, or elementwise functions such as numpy.isin(index, "
        "known). In place of array[index], write array: it is taken to have a number for each index"
    )
