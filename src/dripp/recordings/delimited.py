"""Users' tables, as editors and spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import median

import numpy as np

from dripp.decoding import read_text
from dripp.errors import InputError, listing
from dripp.recordings.exports import WORKBOOKS, flatten_eprime, sheets_as_text
from dripp.recordings.numbers import ambiguous, has_decimal_comma, refusal

MISSING = frozenset({"", "n/a", "na", "nan", "null", "none", "#n/a", "-"})
_DELIMITERS = "\t;,| "  # the later in this list, the likelier it is to stand within a cell
_LINES_TRIED = 50  # as the header, and below it
_UNIT = r"[(\[]?([numµμ]?v|m?s|sec|a\.?u\.?|units?|-)[)\]]?"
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

    @cached_property
    def _has_decimal_comma(self) -> bool:
        return has_decimal_comma(cell.strip() for row in self.rows for cell in row)

    def _named(self, column: int) -> str:
        return f"column {self.header[column]!r}" if self.header else f"column {column + 1}"

    def portable_texts(self, column: int) -> list[str]:
        """Return a column with `n/a` where it is empty, and its numbers with decimal points."""
        cells = self.texts(column)
        given = [cell for cell in cells if cell.lower() not in MISSING]
        if not (given and all(map(is_number, given))):  # a condition may well be named `none`
            return [cell or "n/a" for cell in cells]
        is_unsure = "." in "".join(given) or (ambiguous(given) and not self._has_decimal_comma)
        marks = str.maketrans({"−": "-", ",": "," if is_unsure else "."})
        return ["n/a" if cell.lower() in MISSING else cell.translate(marks) for cell in cells]

    def numbers(self, column: int) -> np.ndarray:
        """Return a column as floats, with NaN for missing values."""
        cells = self.texts(column)
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            commas = not any("." in cell for cell in cells)  # else a comma may group thousands
        if (cell := ambiguous(cells, may_be_all=False)) and not self._has_decimal_comma:
            raise refusal(cell, f"{self.name}: {self._named(column)}")
        values = np.full(len(cells), np.nan)
        for i, cell in enumerate(cells):
            if cell.lower() in MISSING:
                continue
            try:
                values[i] = float((cell.replace(",", ".") if commas else cell).replace("−", "-"))
            except ValueError:
                raise InputError(
                    f"{self.name}, line {self.lines[i]}: {cell!r} in {self._named(column)} is "
                    "not a plain number. Use one kind of decimal mark, and no units or thousands "
                    "separators."
                ) from None
        return values


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Return the rows that are not empty, with their line numbers."""
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]


def _fit_under(header: list[str], rows: list[list[str]]) -> bool:
    """Say whether most rows are split too, and have no more cells than the header."""
    fitting = [len(row) > 1 and not "".join(row[len(header) :]).strip() for row in rows]
    return 2 * sum(fitting) >= len(fitting)


def _named_layout(sample: str, names: Collection[str]) -> tuple[str, int] | None:
    """Return the separator, and the line that shows most of the expected `names`.

    The first separator that makes a table wins. A later one may find more names, by cutting a
    name such as `Reaction Time` in two.
    """
    layouts = []
    for delimiter in _DELIMITERS:
        lines = _split(sample, delimiter)
        scores = [
            sum(plain(cell) in names for cell in row) * (len(row) > 1)
            for _, row in lines[:_LINES_TRIED]
        ]
        if any(scores):
            (top, header), *below = lines[np.argmax(scores) :][:_LINES_TRIED]
            layouts.append((_fit_under(header, [row for _, row in below]), (delimiter, top)))
    if layouts:
        return max(layouts, key=lambda own: own[0])[1]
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
    in_every_row = (
        mark for mark in "\t;" if counts[mark] and median(len(row) for _, row in splits[mark]) > 1
    )
    delimiter = next(in_every_row, max(counts, key=counts.__getitem__))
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

    longest = max(map(len, rows.values()), default=0)
    n_columns = len(header) or longest
    if delimiter == " " and 0 < longest < n_columns:
        raise InputError(
            f"{path}: the header has {n_columns} words, and no row has over {longest} cells. With "
            "names of several words or empty cells, separate the columns by tabs or commas."
        )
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
