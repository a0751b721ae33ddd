"""What the text of one cell means."""

import re

MISSING = frozenset({"", "?", "-", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "<na>"})

_NUMBER = re.compile(r"[-+−]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|inf|infinity)", re.I | re.A)
# Digits with a currency, a percent sign, brackets or thousands separators.
_DRESSED_NUMBER = re.compile(r"[-+−($€£¥\s]*\d[\d.,'’\s]*[-)%$€£¥\s]*")
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2}(\d\d)?")
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")


def is_number(cell: str) -> bool:
    """Whether it is a plain number, with a decimal point or a decimal comma."""
    return _NUMBER.fullmatch(cell) is not None


def means_a_number(cell: str) -> bool:
    """Whether it was meant as a number, even in a form that is not read."""
    dressed = _DRESSED_NUMBER.fullmatch(cell) and not _DOTTED_DATE.fullmatch(cell)
    return is_number(cell) or bool(dressed)


def is_word(cell: str) -> bool:
    """Whether it is text, and neither a number nor the mark of a missing one."""
    return cell.lower() not in MISSING and not means_a_number(cell)


def may_group_thousands(cell: str) -> bool:
    """Whether its comma could as well separate thousands, as in 1,234."""
    return _MAYBE_THOUSANDS.fullmatch(cell) is not None


def plain(cell: str) -> str:
    """A number in the spelling that `float` and `int` take."""
    return cell.replace(",", ".").replace("−", "-")
