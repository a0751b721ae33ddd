"""Families that hold every table of some kind, least first, and two tests of an answer."""

import itertools
from typing import Any

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.types import Indices, Mask, Numbers


def every_ordering(*, up_to: int) -> list[Indices]:
    """One table for each order of its entries, with ties. Comparisons tell no others apart.

    Args:
        up_to: The most entries, at most 8. There are 541 tables of five, and 545,835 of eight.

    Returns:
        The tables of each size from 1 on. Their values are 0, 1, and so on, with none left out.

    >>> [table.tolist() for table in every_ordering(up_to=2)]
    [[0], [0, 0], [0, 1], [1, 0]]
    """
    tables, of_size = [[0]], [[0]]
    for _ in range(checks.integer("up_to", up_to, 1, 8) - 1):
        of_size = sorted(longer for table in of_size for longer in _with_one_more(table))
        tables += of_size
    return list(map(np.array, tables))


def _with_one_more(table: list[int]) -> list[list[int]]:
    """The orderings that add an entry to this one: tied with a value, or in any gap."""
    levels = max(table) + 1
    tied = [[*table, level] for level in range(levels)]
    return tied + [[*(x + (x >= new) for x in table), new] for new in range(levels + 1)]


def every_mask(*, up_to: int) -> list[Mask]:
    """Every mask of each size.

    Args:
        up_to: The most entries, at most 16.

    Returns:
        The masks of each size from 1 on.

    >>> len(every_mask(up_to=3))
    14
    """
    sizes = range(1, checks.integer("up_to", up_to, 1, 16) + 1)
    return [np.array(mask) for n in sizes for mask in itertools.product((False, True), repeat=n)]


def every_count(size: int) -> list[Mask]:
    """One mask for each number of marked entries. That is all, if no index is treated specially.

    Args:
        size: N, at most 16,384.

    Returns:
        The masks whose first 0, 1, …, N entries are marked.

    >>> [int(mask.sum()) for mask in every_count(3)]
    [0, 1, 2, 3]
    """
    size = checks.integer("size", size, 1, 2**14)
    return [np.arange(size) < count for count in range(size + 1)]


def is_minimum(answer: Any, table: Numbers) -> bool:
    """Whether an answer is the index of any entry with the least value.

    Args:
        answer: What an algorithm returned.
        table: The table that it ran on.

    Returns:
        `False` also for an answer that is no index of the table.

    >>> is_minimum(2, np.array([1, 5, 1])), is_minimum(-1, np.array([1, 5, 1]))
    (True, False)
    """
    return _is_index(answer, table) and bool(table[answer] == np.min(table))


def is_found(answer: Any, table: Numbers) -> bool:
    """Whether an answer is the index of a marked entry, or is −1 where none is marked.

    Args:
        answer: What an algorithm returned.
        table: The mask that it ran on.

    Returns:
        `False` also for an answer that is no index of the table.

    >>> is_found(-1, np.array([False, False])), is_found(-1, np.array([False, True]))
    (True, False)
    """
    if not np.any(table):
        return _is_whole(answer) and bool(answer == -1)
    return _is_index(answer, table) and bool(table[answer])


def _is_index(answer: Any, table: Numbers) -> bool:
    return _is_whole(answer) and bool(0 <= answer < len(table))


def _is_whole(answer: object) -> bool:
    """Whether an answer is one integer, also in an array with no axes. A boolean is none."""
    is_array = getattr(answer, "shape", None) == () and np.asarray(answer).dtype.kind in "iu"
    return is_array or type(answer) is int
