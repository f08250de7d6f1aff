"""Users' tables, as editors and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np

from dripp.decoding import read_text
from dripp.errors import InputError, listing
from dripp.recordings.exports import WORKBOOKS, flatten_eprime, sheets_as_text

MISSING = frozenset({"", "n/a", "na", "nan", "null", "none", "#n/a", "-"})
_DELIMITERS = "\t;,| "
_UNIT = r"[(\[]?([numµμ]?v|m?s|sec|a\.?u\.?|units?|-)[)\]]?"
_NO_NAME = re.compile(rf"(?i)\s*({_UNIT}|n/?a|nan|[-+.,\de]*\d)?\s*")  # in a row below the header


def plain(name: str) -> str:
    """Reduce a column's name to lower-case words, without a unit in brackets."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]\s*$", "", name).lower()))


def is_number(cell: str) -> bool:
    """Say whether a cell holds a number, with a decimal point or comma."""
    return bool(re.fullmatch(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", cell, re.IGNORECASE))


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

    def portable_texts(self, column: int) -> list[str]:
        """Return a column with `n/a` where it is empty, and its numbers with decimal points."""
        cells = self.texts(column)
        given = [cell for cell in cells if cell.lower() not in MISSING]
        if not (given and all(map(is_number, given))):  # a condition may well be named `none`
            return [cell or "n/a" for cell in cells]
        marks = str.maketrans({"−": "-", ",": "," if "." in "".join(given) else "."})
        return ["n/a" if cell.lower() in MISSING else cell.translate(marks) for cell in cells]

    def numbers(self, column: int) -> np.ndarray:
        """Return a column as floats, with NaN for missing values."""
        cells = self.texts(column)
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            commas = not any("." in cell for cell in cells)  # else a comma may group thousands
        values = np.full(len(cells), np.nan)
        for i, cell in enumerate(cells):
            if cell.lower() in MISSING:
                continue
            try:
                values[i] = float((cell.replace(",", ".") if commas else cell).replace("−", "-"))
            except ValueError:
                name = repr(self.header[column]) if self.header else column + 1
                raise InputError(
                    f"{self.name}, line {self.lines[i]}: {cell!r} in column {name} is not a plain "
                    "number. Use one kind of decimal mark, and no units or thousands separators."
                ) from None
        return values


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Return the rows that are not empty, with their line numbers."""
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]


def _named_layout(sample: str, names: Collection[str]) -> tuple[str, int] | None:
    """Return the separator and the header's line that show most of the expected `names`."""
    scores = {
        (delimiter, line): sum(plain(cell) in names for cell in row)
        for delimiter in _DELIMITERS
        for line, row in _split(sample, delimiter)[:50]
        if len(row) > 1
    }
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    lone = (line for line, row in _split(sample, "\t")[:1] if plain(row[0]) in names)
    return next((("\t", line) for line in lone), None)  # a table of one column


def _numeric_layout(sample: str) -> tuple[str, int]:
    """Return the separator that finds most numbers, and the line above them; 0 if none."""

    def n_numbers(row: list[str]) -> int:
        return sum(is_number(cell.strip()) for cell in row)

    splits = {delimiter: _split(sample, delimiter) for delimiter in _DELIMITERS}
    counts = {mark: sum(n_numbers(row) for _, row in rows[-20:]) for mark, rows in splits.items()}
    # "1,5" is one number where something else parts the columns, or the header is one word.
    if all(is_number(",".join(row)) for _, row in splits[","][1:]) and len(splits[","][0][1]) == 1:
        counts[","] = 0
    delimiter = next(
        (mark for mark in "\t;" if counts[mark] > 20), max(counts, key=counts.__getitem__)
    )
    rows = splits[delimiter]
    usual = median(n_numbers(row) for _, row in rows)
    first = next(i for i, (_, row) in enumerate(rows) if n_numbers(row) > usual / 2 or not usual)
    named = [line for line, row in rows[:first] if not all(map(_NO_NAME.fullmatch, row))]
    return delimiter, named[-1] if named else 0


def _gives_units(row: list[str]) -> bool:
    return all(re.fullmatch(f"(?i)({_UNIT})?", cell.strip()) for cell in row)


def _sheet(path: Path, names: Collection[str]) -> str:
    """Return the text of a workbook's one sheet, or of the one with the expected columns."""
    sheets = sheets_as_text(path)
    fitting = [name for name, text in sheets.items() if _named_layout(text, names)] or list(sheets)
    if len(fitting) > 1:
        raise InputError(
            f"{path} has tables on several sheets: {listing(fitting)}. Save each as its own file."
        )
    return sheets[fitting[0]] if fitting else ""


def read_table(path: Path, names: Collection[str] = (), code_page: str | None = None) -> Table:
    """Read a delimited table or a workbook, skipping titles, comments and empty rows.

    The header is the row with most of the expected column `names`, or else the one above
    the first row of numbers.
    """
    if path.suffix.lower() in WORKBOOKS:
        text = _sheet(path, names)
    else:
        text = flatten_eprime(read_text(path, code_page).rstrip("\x1a"))
    sample = text[: text.find("\n", 200_000) + 1 or None]
    if not re.search(r"\w", sample):
        raise InputError(f"{path} is empty.")
    try:
        delimiter, top = _named_layout(sample, names) or _numeric_layout(sample)
        split = dict(_split(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}. Look for an unclosed quote.") from None
    titles = split.get(top, [])
    header = [cell.strip().lstrip("# ") for cell in titles if cell != "#"]  # NumPy comments it out
    if len(header) == 1 and min(map(len, list(split.values())[-3:])) > 1 and delimiter != ",":
        header = []  # a title above several columns
    rows = {
        line: row
        for line, row in split.items()
        if line > top
        and row != titles
        and not re.match(r"#(\s|$)", row[0])
        and not (line == top + 1 and _gives_units(row))
    }

    n_columns = len(header) or max(map(len, rows.values()), default=0)
    for line, row in rows.items():
        if "\n" in row[-1] and text.count('"') % 2:
            raise InputError(f"{path}, line {line}: a quote is never closed. Close or remove it.")
        if any(cell.strip() for cell in row[n_columns:]):
            remedy = "If a column has no name, add one to the header."
            if delimiter == "," and not any("." in cell for cell in row):
                remedy += " With decimal commas, separate the columns by tabs or semicolons."
            raise InputError(
                f"{path}, line {line}: {len(row)} cells for {n_columns} column names. {remedy}"
            )
        row += [""] * (n_columns - len(row))
    if not header and not rows:
        raise InputError(f"{path} is empty.")
    return Table(str(path), header, list(rows.values()), list(rows))
