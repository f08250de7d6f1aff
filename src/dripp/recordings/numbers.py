"""Numbers whose comma or point may be a decimal mark, or may group thousands."""

import re
import unicodedata
from collections.abc import Iterable

from dripp.errors import InputError

_NUMBER = re.compile(r"(?i)[-+]?(\d+([.,'\u2019\s]\d+)*[.,]?|[.,]\d+)(e[-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.'\u2019 ])\d{3}(\1\d{3})*([.,]\d+)?")
_EUROPEAN = re.compile(r"(?i)[-+]?(\d*|[1-9]\d{0,2}([.'\u2019 ]\d{3})+)(,\d*)?(e[-+]?\d+)?")
_ENGLISH = re.compile(r"[-+]?\d{1,3}([,'\u2019 ]\d{3})+\.\d+")
_HUNDREDS = re.compile(r"[-+]?[1-9]\d\d")
_TO_POINTS = str.maketrans(",", ".", ".'\u2019 ")


def _in_ascii(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-")


def is_number(cell: str) -> bool:
    """Say whether a cell holds a number, with any marks."""
    return bool(_NUMBER.fullmatch(_in_ascii(cell)))


def has_decimal_comma(cells: Iterable[str]) -> bool:
    """Say whether some cell's comma can only be a decimal mark, as in 0,25."""
    return any(re.fullmatch(r"[-+]?\d*,\d+", x) and not _GROUPED.fullmatch(x) for x in cells)


def with_points(cells: list[str], has_commas: bool) -> list[str]:
    """Return a column's numbers plainly, where that is sure. Its table may have decimal commas."""
    cells = list(map(_in_ascii, cells))
    if any(map(_ENGLISH.fullmatch, cells)):
        return [re.sub(r"[,'\u2019 ](?=\d{3})", "", cell) for cell in cells]
    if has_commas and all(map(_EUROPEAN.fullmatch, filter(is_number, cells))):
        return [cell.translate(_TO_POINTS) if is_number(cell) else cell for cell in cells]
    return cells


def ambiguous(cells: Iterable[str], may_be_all: bool = True) -> str | None:
    """Return a cell of a column that may have a thousands separator, as 1,314 beside 983.

    Unless they `may_be_all` so, such commas are decimal marks if no other cell lacks one.
    """
    numbers = sorted(filter(is_number, map(_in_ascii, set(cells))))
    is_likely = any(map(_HUNDREDS.fullmatch, numbers))
    for mark in ",.'\u2019 ":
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
