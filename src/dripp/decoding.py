"""Users' text files, as editors and spreadsheets save them."""

import math
from pathlib import Path

from charset_normalizer import from_bytes

from dripp.errors import InputError

_LARGEST = 1_000_000_000  # bytes; parsing takes some fifteen times as much memory


def decode(data: bytes, source: object, code_page: str | None = None) -> str:
    """Decode UTF-8, UTF-16, or else the given code page or that of Western Windows.

    Only validity counts. By their looks, short labels such as `été` or `→` would be misjudged.
    """
    encodings = ["utf_8", "utf_16", code_page or "cp1252"]
    matches = from_bytes(data, cp_isolation=encodings, threshold=math.inf)
    match = min(matches, key=lambda match: match.encoding != "utf_8", default=None)
    if match is None or "\0" in str(match):
        raise InputError(
            f"{source} is not text in a known encoding. Save it as UTF-8, or name its encoding "
            "with --encoding (read.encoding), such as cp1251, gbk or shift_jis."
        )
    return str(match)


def read_text(path: Path, code_page: str | None = None) -> str:
    try:
        if (size := path.stat().st_size) > _LARGEST:
            raise InputError(
                f"{path} holds {size / 1e9:.1f} GB of text, past the limit of 1 GB: it would "
                f"need about {15 * size / 1e9:.0f} GB of memory. Save it as NPY or FIF."
            )
        text = decode(path.read_bytes(), path, code_page)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
