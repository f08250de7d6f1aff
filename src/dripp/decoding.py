"""Decode users' text files, as editors and spreadsheets save them."""

import codecs
import re
from contextlib import suppress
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
# Western text has its accented letters among plain ones. These bytes stand together instead.
_FOREIGN = re.compile(
    rb"[\x80-\xff]{4,}"
    rb"|(?<![A-Za-z\x80-\xff])(?=[\x80-\xbf]*[\xc0-\xff])[\x80-\xff]{2,}(?![A-Za-z\x80-\xff])"
    rb"|(?:[\x81-\x83\x88-\x9f][\x40-\xfc]){2,}"  # Shift JIS, whose second bytes may be plain
)
OTHER_CODE_PAGE = (
    "seems to be in a Cyrillic or East Asian code page. Name it with --encoding (read.encoding), "
    "such as cp1251, gbk or shift_jis"
)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def is_foreign(data: bytes) -> bool:
    """Say whether text is plainly neither UTF-8 nor in a Western code page."""
    if _is_utf8(data):
        return False
    return _n_high_bytes(b"".join(_FOREIGN.findall(data))) > _n_high_bytes(data) / 2


def _n_high_bytes(data: bytes) -> int:
    return len(data) - len(data.decode("ascii", "ignore"))


def _as_windows(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error("dripp-windows", _as_windows)


def read_text(path: Path, code_page: str | None = None) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and other bytes by `code_page` or as Western Windows."""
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
    if encoding == "utf-8-sig" and code_page and not _is_utf8(data):
        encoding = code_page
    elif encoding == "utf-8-sig" and b"\0" not in data and is_foreign(data):
        raise InputError(f"{path} {OTHER_CODE_PAGE}, or save it as UTF-8.")
    try:
        text = data.decode(encoding, "dripp-windows" if encoding == "utf-8-sig" else "strict")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not text in a known encoding. Save it as UTF-8 CSV or TSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def original_bytes(label: str) -> bytes | None:
    """Return the bytes that a reader took for Western text, or None if it cannot have."""
    for encoding in ("latin-1", "cp1252"):
        with suppress(UnicodeEncodeError):
            return label.encode(encoding)
    return None


def decode_label(label: str, code_page: str | None) -> str:
    """Decode such a label again: as UTF-8 if it is that, and else by `code_page`."""
    if (data := original_bytes(label)) is None:
        return label
    return data.decode() if _is_utf8(data) else data.decode(code_page or "cp1252", "replace")
