"""Argument checks. Each error names the argument, what it must be, and what it was."""

import contextlib
import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base.errors import InputError

DEFAULT_EPS = 0.01
INT32_MAX = 2**31 - 1


def shown(value: object) -> str:
    """A value as an error message quotes it: short, on one line, without NumPy's type name."""
    text = " ".join(repr(value.item() if isinstance(value, np.generic) else value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def _scalar(value: Any) -> Any:
    """Unwrap a NumPy or JAX scalar."""
    return value.item() if getattr(value, "shape", None) == () else value


def integer(name: str, value: object, low: int, high: int | None = None) -> int:
    """`value` as an int from `low` to `high`, both included."""
    number = _scalar(value)
    whole = isinstance(number, int) and not isinstance(number, bool)
    if whole and low <= number and (high is None or number <= high):
        return int(number)
    allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} must be an integer {allowed}, got {shown(number)}")


def real(name: str, value: object, *, at_least: float = -math.inf) -> float:
    """`value` as a finite float."""
    number = _scalar(value)
    if _is_real(number) and math.isfinite(number) and number >= at_least:
        return float(number)
    bound = "" if at_least == -math.inf else f" of at least {at_least:g}"
    raise InputError(f"{name} must be a finite number{bound}, got {shown(number)}")


def positive(name: str, value: object) -> float:
    """`value` as a finite float above zero."""
    number = _scalar(value)
    if _is_real(number) and 0 < number < math.inf:
        return float(number)
    raise InputError(f"{name} must be a finite number above 0, got {shown(number)}")


def between(name: str, value: object, low: float, high: float) -> float:
    """`value` as a float from `low` to `high`, both included."""
    number = _scalar(value)
    if _is_real(number) and low <= number <= high:
        return float(number)
    raise InputError(f"{name} must be a number from {low:g} to {high:g}, got {shown(number)}")


def fraction(name: str, value: object) -> float:
    """`value` as a float strictly between 0 and 1."""
    number = _scalar(value)
    if _is_real(number) and 0 < number < 1:
        return float(number)
    raise InputError(f"{name} must lie strictly between 0 and 1, got {shown(number)}")


def error_probability(eps: object) -> float:
    """The allowed probability of failure, where `None` stands for the default."""
    return fraction("eps", DEFAULT_EPS if eps is None else eps)


def fidelity(value: object) -> float:
    """The chance that one iteration goes as it should."""
    return between("fidelity", value, 0, 1)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """`value` as one of the names in `options`."""
    if isinstance(value, str) and value in options:
        return value
    raise InputError(f"{name} must be one of {', '.join(options)}; got {shown(value)}")


def array(name: str, value: object) -> NDArray[Any]:
    """`value` as a rectangular NumPy array, not copied if it is one already."""
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries; fill or drop them first")
    is_known = isinstance(value, list | tuple | numbers.Number) or hasattr(value, "__array__")
    with contextlib.suppress(ValueError):
        if (converted := np.asarray(value)).dtype != object or is_known:
            return converted
    if is_known:
        raise InputError(f"{name} must be rectangular, but its rows differ in length")
    advice = "; pass its toarray()" if hasattr(value, "toarray") else ""
    raise InputError(f"{name} must be an array or a list, got a {type(value).__name__}{advice}")


def indices(name: str, value: object, size: int) -> NDArray[np.int64]:
    """`value` as an array of any shape, whose entries lie from 0 to `size` − 1."""
    entries = array(name, value)
    is_integer = entries.dtype.kind in "iu"
    if entries.size and (not is_integer or entries.min() < 0 or entries.max() >= size):
        raise InputError(f"{name} must be integers from 0 to {size - 1}, got {shown(value)}")
    return entries.astype(np.int64, copy=False)


def unit_interval(name: str, table: NDArray[Any], advice: str) -> None:
    """Refuse a list that has a value below 0 or above 1."""
    if (outside := (table < 0) | (table > 1)).any():
        raise InputError(
            f"{name} must hold values from 0 to 1, but entry {outside.argmax()} is "
            f"{table[outside.argmax()]}; {advice}"
        )


def one_answer(name: str, answers: bool | NDArray[np.bool_]) -> bool:
    """The truth value of a result whose attribute `name` holds these answers."""
    if np.size(answers) != 1:
        raise InputError(
            f"the truth value of {np.size(answers):,} answers is ambiguous; use "
            f"result.{name}.any() or result.{name}.all()"
        )
    return bool(np.all(answers))


def first_true(flags: NDArray[np.bool_]) -> tuple[int, ...]:
    """The position of the first true entry, for naming it in an error."""
    return tuple(int(k) for k in np.unravel_index(np.argmax(flags), flags.shape))


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
