"""Users' text files and tables, as editors and spreadsheets save them."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from dripp.errors import InputError, listing

if TYPE_CHECKING:
    import numpy as np

MISSING = frozenset({"", "n/a", "na", "nan", "null", "none", "#n/a", "-"})
_LARGEST = 1_000_000_000  # bytes; parsing takes some fifteen times as much memory
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and failing those the Western Windows code page."""
    try:
        if (size := path.stat().st_size) > _LARGEST:
            raise InputError(
                f"{path} holds {size / 1e9:.1f} GB of text, past the limit of 1 GB: it would "
                f"need about {15 * size / 1e9:.0f} GB of memory. Save it as NPY or FIF."
            )
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:
        encodings = ["utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8-sig", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path} is not text in a known encoding. Save it as UTF-8 CSV or TSV.")


def plain(name: str) -> str:
    """Reduce a column's name to lower-case words, without a unit in brackets."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]\s*$", "", name).lower()))


def is_number(cell: str) -> bool:
    """Say whether a cell holds a number, with a decimal point or comma."""
    return bool(re.fullmatch(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", cell, re.IGNORECASE))


@dataclass(frozen=True)
class Table:
    """A table's cells as text. `header` is empty where the file has none."""

    path: Path
    header: list[str]
    rows: list[list[str]]
    lines: list[int]  # of each row in the file, for messages

    def find(self, *names: str) -> int | None:
        """Return the column of the first of `names` that the header has."""
        known = [plain(name) for name in self.header]
        name = next((name for name in names if name in known), None)
        if name is not None and known.count(name) > 1:
            raise InputError(f"{self.path} has two columns named {name!r}. Remove one.")
        return None if name is None else known.index(name)

    def require(self, *names: str) -> int:
        """Return `find`'s column, or say that it is missing."""
        if (column := self.find(*names)) is None:
            raise InputError(
                f"{self.path} has no column named {names[0]!r}. Its columns: {listing(self.header)}."
            )
        return column

    def texts(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows]

    def numbers(self, column: int) -> "np.ndarray":
        """Return a column as floats, with NaN for missing values."""
        import numpy as np  # reading a config needs no NumPy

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
                    f"{self.path}, line {self.lines[i]}: {cell!r} in column {name} is not a plain "
                    "number. Use one kind of decimal mark, and no units or thousands separators."
                ) from None
        return values


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Return the rows that are neither empty nor comments, with their line numbers."""
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]


def _delimiter(text: str) -> str:
    """Return the first separator that splits most rows, a header included, alike."""
    sample = text[:100_000]
    for delimiter in "\t;,|":
        rows = [row for _, row in _split(sample, delimiter)]
        split = [row for row in rows if len(row) > 1]
        if split and len(split) >= min(len(rows) / 2, len(rows) - 4):
            # "1,5" under a header of one word is a decimal comma, not two columns.
            lone_header = len(rows[0]) == 1 and all(is_number(",".join(row)) for row in rows[1:])
            if not (delimiter == "," and lone_header):
                return delimiter
    widths = [len(row) for _, row in _split(sample, " ")]
    return " " if sum(width > 1 for width in widths) > len(widths) / 2 else "\t"


def read_table(path: Path, has_header: bool = False) -> Table:
    """Read a delimited table, skipping titles, comments and empty rows.

    The data begins at the first number, unless it may hold none and surely `has_header`.
    """
    text = re.sub(r"\Asep=.\n", "\n", read_text(path)).rstrip("\x1a")
    try:
        rows = _split(text, _delimiter(text))
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}. Look for an unclosed quote.") from None
    # A header may be commented out, as NumPy writes it; any other comment is dropped.
    rows = [(line, row) for line, row in rows if not (len(row) == 1 and row[0].startswith("#"))]
    if not rows:
        raise InputError(f"{path} is empty.")

    def filled(row: list[str]) -> int:
        return sum(bool(cell.strip()) for cell in row)

    def is_data(row: list[str]) -> bool:
        return any(is_number(cell.strip()) for cell in row)

    width = Counter(filled(row) for _, row in rows[-1000:]).most_common(1)[0][0]
    top = next(i for i, (_, row) in enumerate(rows) if filled(row) >= width - (width > 2))
    first = next((i for i in range(top, len(rows)) if is_data(rows[i][1])), top + 1)
    first = top + 1 if has_header else first
    # Of the rows above the data, the header is the last of the fullest.
    above = max(range(first), key=lambda i: (filled(rows[i][1]), i), default=None)
    header: list[str] = []
    if above is not None:
        header = [cell.strip().lstrip("# ") for cell in rows[above][1]]
        header = header[1:] if rows[above][1][0] == "#" else header
        rows = [(line, row) for line, row in rows[above + 1 :] if row != rows[above][1]]
    rows = [(line, row) for line, row in rows if not row[0].startswith("# ")]

    n_columns = len(header) or len(rows[0][1])
    for line, row in rows:
        if any("\n" in cell for cell in row) and text.count('"') % 2:
            raise InputError(f"{path}, line {line}: a quote is never closed. Close or remove it.")
        if filled(row[n_columns:]):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells for {n_columns} columns. With decimal "
                "commas, separate the columns by tabs or semicolons."
            )
        row += [""] * (n_columns - len(row))
    return Table(path, header, [row for _, row in rows], [line for line, _ in rows])
