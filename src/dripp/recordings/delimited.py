"""Users' tables, as editors and spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile
from pathlib import Path
from statistics import median

import numpy as np

from dripp.decoding import read_text
from dripp.errors import InputError, listing
from dripp.recordings.exports import WORKBOOKS, flatten_eprime, sheets_as_text
from dripp.recordings.numbers import ambiguous, has_decimal_comma, is_number, refusal, with_points

MISSING = frozenset({"", "n/a", "na", "nan", "null", "none", "#n/a", "-"})
_DELIMITERS = "\t;,|"
_SAMPLED, _LOOKED_AT = 200, 50_000  # lines, and letters, from which the layout is judged
_UNIT = r"[(\[]?([numµμ]?v|m?s|sec|a\.?u\.?|units?|-)[)\]]?"
_OF_UNIT = re.compile(rf"(?i)\s*({_UNIT})?\s*")
_NO_NAME = re.compile(rf"(?i)\s*({_UNIT}|n/?a|nan|[-+.,\de]*\d)?\s*")  # in a row below the header


def plain(name: str) -> str:
    """Reduce a column's name to lower-case words, without a unit in brackets."""
    return "_".join(
        re.findall(r"[^\W_]+", re.sub(r"[(\[\uff08].*?[)\]\uff09]\s*$", "", name).lower())
    )


def distinct(names: Iterable[str]) -> list[str]:
    """Give each column a name of its own. A repeated or empty one gets the column's number."""
    given, found = list(names), dict[str, None]()
    for number, name in enumerate(given, 1):
        own = name
        while not own or own in found or (own != name and own in given):
            own = f"{own or 'column'}_{number}"
        found[own] = None
    return list(found)


def plain_names(names: Collection[str]) -> list[str]:
    """Return `plain` names. Brackets are kept where they tell two columns apart."""
    counts = Counter(map(plain, names))
    return distinct(plain(name if counts[plain(name)] == 1 else f"{name}.") for name in names)


@dataclass(frozen=True)
class Table:
    """A table's cells as text. `header` is empty where the file has none."""

    name: str  # what messages call it
    header: list[str]
    rows: list[list[str]]
    lines: list[int]  # of each row in the file, for messages

    def find(self, *names: str) -> int | None:
        """Return the column of the first of `names` that the header has."""
        known = [plain(name) for name in self.header]
        name = next((name for name in names if name in known), None)
        if name is not None and known.count(name) > 1:
            raise InputError(f"{self.name} has two columns named {name!r}. Remove one.")
        return None if name is None else known.index(name)

    def require(self, *names: str) -> int:
        """Return `find`'s column, or say that it is missing."""
        if (column := self.find(*names)) is None:
            raise InputError(
                f"{self.name} has no column named {names[0]!r}. Its columns: "
                f"{listing(self.header)}."
            )
        return column

    def named(self, name: str) -> int:
        """Return the column that a user named. Without a header, its number counts from 1."""
        if self.header.count(name) == 1:
            return self.header.index(name)
        if not self.header and name.isdigit() and 1 <= int(name) <= len(self.rows[0]):
            return int(name) - 1
        if (column := self.find(plain(name))) is None:
            raise InputError(
                f"{self.name} has no column named {name!r}. Its columns: {listing(self.header)}."
            )
        return column

    def texts(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows]

    @cached_property
    def _has_decimal_comma(self) -> bool:
        return has_decimal_comma(cell.strip() for row in self.rows[:_SAMPLED] for cell in row)

    def portable_texts(self, column: int) -> list[str]:
        """Return a column with `n/a` where it is empty, and its numbers with decimal points."""
        cells = self.texts(column)
        given = [cell for cell in cells if cell.lower() not in MISSING]
        if not (given and all(map(is_number, given))):  # a condition may well be named `none`
            return [cell or "n/a" for cell in cells]
        cells = with_points(cells, self._has_decimal_comma)
        return ["n/a" if cell.lower() in MISSING else cell for cell in cells]

    def numbers(self, column: int) -> np.ndarray:
        """Return a column as floats, with NaN for missing values."""
        cells = self.texts(column)
        with suppress(ValueError):
            return np.array(cells, dtype=float)
        name = f"column {self.header[column]!r}" if self.header else f"column {column + 1}"
        has_commas = any("," in cell for cell in cells)
        cells = with_points(cells, has_commas and self._has_decimal_comma)
        if cell := ambiguous(cells, may_be_all=False):
            raise refusal(cell, f"{self.name}: {name}")
        values = np.full(len(cells), np.nan)
        for i, cell in enumerate(with_points(cells, has_commas)):
            try:
                values[i] = np.nan if cell.lower() in MISSING else float(cell)
            except ValueError:
                raise InputError(
                    f"{self.name}, line {self.lines[i]}: {cell!r} in {name} is not a plain number. "
                    "Use one kind of decimal mark, and no units or thousands separators."
                ) from None
        return values


def _rows(text: str) -> dict[int, list[str]]:
    """Return the rows that are not empty, by their line numbers."""
    from clevercsv import Detector  # slow to import

    lines = [line for line in text[:_LOOKED_AT].split("\n")[:_SAMPLED] if line.strip()]
    # Cells hold spaces, so these part the columns only where nothing else can.
    marks = [mark for mark in _DELIMITERS if 2 * sum(mark in line for line in lines) >= len(lines)]
    dialect = Detector().detect("\n".join(lines), marks or [" "])
    if (delimiter := (dialect and dialect.delimiter) or "\t") == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    numbered = ((reader.line_num, row) for row in reader)
    return {line: row for line, row in numbered if re.search(r"\w", "".join(row))}


def _header_line(rows: dict[int, list[str]], names: Collection[str]) -> int:
    """Return the line with most of the expected `names`, or else that above the numbers, or 0."""
    first = dict(islice(rows.items(), _SAMPLED))
    known = {line: sum(plain(cell) in names for cell in row) for line, row in first.items()}
    if any(known.values()):
        return max(known, key=lambda line: (known[line], len(rows[line]) > 1))
    counts = {line: sum(is_number(cell.strip()) for cell in row) for line, row in first.items()}
    usual = median(counts.values())
    above = takewhile(lambda line: usual and counts[line] <= usual / 2, first)
    return max((line for line in above if not all(map(_NO_NAME.fullmatch, rows[line]))), default=0)


def _text_of(path: Path, names: Collection[str], code_page: str | None) -> str:
    """Of a workbook, take its one sheet, or the one with the expected columns."""
    if path.suffix.lower() not in WORKBOOKS:
        return flatten_eprime(read_text(path, code_page).rstrip("\x1a"))
    sheets = sheets_as_text(path)
    cells = {name: re.split("[\t\n]", text[:_LOOKED_AT]) for name, text in sheets.items()}
    fitting = [name for name in sheets if set(map(plain, cells[name])) & set(names)] or list(sheets)
    if len(fitting) > 1:
        raise InputError(
            f"{path} has tables on several sheets: {listing(fitting)}. Save each as its own file."
        )
    return sheets[fitting[0]] if fitting else ""


def read_table(path: Path, names: Collection[str] = (), code_page: str | None = None) -> Table:
    """Read a delimited table or a workbook, skipping titles, comments and empty rows."""
    try:
        rows = _rows(text := _text_of(path, names, code_page))
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}. Look for an unclosed quote.") from None
    if not rows:
        raise InputError(f"{path} is empty.")
    titles = rows.get(top := _header_line(rows, names), [])
    header = [cell.strip().lstrip("# ") for cell in titles if cell != "#"]  # NumPy comments it out
    rows = {
        line: row
        for line, row in rows.items()
        if line > top
        and row != titles
        and not re.match(r"#(\s|$)", row[0])
        and not (line == top + 1 and all(map(_OF_UNIT.fullmatch, row)))
    }
    longest = max(map(len, rows.values()), default=0)
    if len(header) == 1 < longest and not re.search(r"\d,\d", text):
        header = []  # a title above several columns
    n_columns = len(header) or longest
    if 0 < longest < n_columns and not re.search("[\t;,|]", text):
        raise InputError(
            f"{path}: the header has {n_columns} words, and no row has over {longest} cells. With "
            "names of several words or empty cells, separate the columns by tabs or commas."
        )
    for line, row in rows.items():
        if "\n" in row[-1] and text.count('"') % 2:
            raise InputError(f"{path}, line {line}: a quote is never closed. Close or remove it.")
        if any(cell.strip() for cell in row[n_columns:]):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells for {n_columns} column names. Give each "
                "column a name. With decimal commas, separate the columns by tabs or semicolons."
            )
        row += [""] * (n_columns - len(row))
    if not header and not rows:
        raise InputError(f"{path} is empty.")
    return Table(str(path), header, list(rows.values()), list(rows))
