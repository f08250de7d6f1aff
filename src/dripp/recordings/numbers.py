"""Numbers whose comma or point may be a decimal mark, or may group thousands."""

import re
from collections.abc import Iterable

from dripp.errors import InputError

_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([,.'\u2019\s])\d{3}(\1\d{3})*([.,]\d+)?")
_NUMBER = re.compile(r"[-+−]?[\d.,'\u2019\s]*\d")
_HUNDREDS = re.compile(r"[-+−]?[1-9]\d\d")


def has_decimal_comma(cells: Iterable[str]) -> bool:
    """Say whether some cell's comma can only be a decimal mark, as in 0,25."""
    return any(re.fullmatch(r"[-+−]?\d*,\d+", x) and not _GROUPED.fullmatch(x) for x in cells)


def ambiguous(cells: Iterable[str], may_be_all: bool = True) -> str | None:
    """Return a cell of a column that may have a thousands separator, as 1,314 beside 983.

    Unless they `may_be_all` so, such commas are decimal marks if no other cell lacks one.
    """
    numbers = sorted(filter(_NUMBER.fullmatch, set(cells)))
    is_likely = any(map(_HUNDREDS.fullmatch, numbers))
    for mark in ",.'\u2019 \u00a0\u202f":
        marked = [cell for cell in numbers if mark in cell]
        found = [(match := _GROUPED.fullmatch(cell)) and match[1] == mark for cell in marked]
        if marked and all(found) and (is_likely or (mark != "." and may_be_all)):
            return marked[0]
    return None


def refusal(cell: str, column: str) -> InputError:
    return InputError(
        f"{column} has {cell!r}, in which the mark may be a decimal one or may group thousands. "
        "Write its numbers with a decimal point, and without thousands separators."
    )
