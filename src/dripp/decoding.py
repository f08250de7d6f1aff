"""Decode users' text files, as editors and spreadsheets save them."""

import codecs
from pathlib import Path
from typing import Any

from dripp.errors import InputError

_LARGEST = 1_000_000_000  # bytes; parsing takes some fifteen times as much memory
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def _as_windows(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error("dripp-windows", _as_windows)


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and any other bytes as the Western Windows code page."""
    try:
        if (size := path.stat().st_size) > _LARGEST:
            raise InputError(
                f"{path} holds {size / 1e9:.1f} GB of text, past the limit of 1 GB: it would "
                f"need about {15 * size / 1e9:.0f} GB of memory. Save it as NPY or FIF."
            )
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    unmarked = "utf-8-sig"
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if even + odd > len(data[:200]) / 4:
        unmarked = "utf-16-le" if odd > even else "utf-16-be"
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    try:
        text = data.decode(encoding, "dripp-windows" if encoding == "utf-8-sig" else "strict")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not text in a known encoding. Save it as UTF-8 CSV or TSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
