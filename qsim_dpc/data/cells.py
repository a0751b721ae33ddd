"""What the text of one cell means."""

import re

MISSING = frozenset({"", "?", "-", ".", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "<na>"})

_GAPS = " '’\u00a0\u202f\u2009"  # between thousands


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands}{_GAPS}])\d{{3}}((?P=gap)\d{{3}})*"
    digits = rf"(\d+|{grouped})([{decimal}]\d*)?|[{decimal}]\d+"
    exponent = r"e[-+]?\d+|d[-+]\d\d+"  # the second is Fortran's
    return re.compile(rf"[-+−]?(({digits})({exponent})?|inf|infinity)", re.I | re.A)


_SPELLINGS = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_PLAIN = {
    "point": str.maketrans("−dD", "-ee", "," + _GAPS),
    "comma": str.maketrans(",−dD", ".-ee", "." + _GAPS),
}
# Digits with a currency, a percent sign, brackets or a unit.
_DRESSED_NUMBER = re.compile(
    r"[-+−(\[{<>~$€£¥'\s]*\d[\d.,'’\s]*(e[-+]?\d+)?[-)\]};%$€£¥]*|"
    r"[-+−]?\d+([.,]\d+ ?| )(°|[^\W\d])[\w/]{0,5}"
)
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2}(\d\d)?")
_ERROR_VALUE = re.compile(r"#[A-Z/0]+[!?]|##+")  # of a spreadsheet
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")


def reads_with(cell: str, decimal: str) -> bool:
    """Whether it is a number if the decimal sign is a `"point"`, or a `"comma"`."""
    return _SPELLINGS[decimal].fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return reads_with(cell, "point") or reads_with(cell, "comma")


def is_integer(cell: str) -> bool:
    """Whether it is digits alone, and fits in 64 bits."""
    return _INTEGER.fullmatch(cell) is not None


def means_a_number(cell: str) -> bool:
    """Whether it was meant as a number, even in a form that is not read."""
    if is_number(cell):
        return True
    return (
        len(cell) < 80
        and bool(_DRESSED_NUMBER.fullmatch(cell))
        and not _DOTTED_DATE.fullmatch(cell)
    )


def is_word(cell: str) -> bool:
    """Whether it is text, and neither a number nor the mark of a missing one."""
    return (
        cell.lower() not in MISSING
        and not _ERROR_VALUE.fullmatch(cell)
        and not means_a_number(cell)
    )


def plain(cell: str, decimal: str) -> str:
    """A number in the spelling that `float` and `int` take."""
    return cell.translate(_PLAIN[decimal])
