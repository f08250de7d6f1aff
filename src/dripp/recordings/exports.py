"""Files that hold a table without being delimited text: workbooks, and E-Prime's own logs."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from dripp.errors import InputError

WORKBOOKS = (".xlsx", ".xlsm")
_FRAME = r"(?s)\*\*\* LogFrame Start \*\*\*(.*?)\*\*\* LogFrame End \*\*\*"


def _as_text(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def sheets_as_text(path: Path) -> dict[str, str]:
    """Return each sheet that is not empty, by name, as tab-separated text."""
    import openpyxl  # slow to import

    try:
        book = openpyxl.load_workbook(path, data_only=True)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except Exception as error:
        raise InputError(f"Cannot read {path} as a workbook ({error}). Save it as CSV.") from None
    sheets = {sheet.title: _as_text(sheet.values) for sheet in book.worksheets}
    return {name: text for name, text in sheets.items() if re.search(r"\w", text)}


def flatten_eprime(text: str) -> str:
    """Return an E-Prime log as a table with a row per frame, and any other text as it is."""
    if not text.startswith("*** Header Start ***"):
        return text
    frames = [
        dict(re.findall(r"(?m)^[ \t]*([^:\n]+):[ \t]*(.*)$", frame))
        for frame in re.findall(_FRAME, text)
    ]
    names = list({name: None for frame in frames for name in frame})
    return _as_text([names, *([frame.get(name) for name in names] for frame in frames)])
