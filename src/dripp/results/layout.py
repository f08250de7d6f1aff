"""The names of the files and folders that results are stored in."""

import hashlib
import os
import re
import unicodedata

_RESERVED = ("figures", "tables", "logs", "standins", "studies", "smoke")


def folder_name(name: str) -> str:
    """Return a name that is safe in any path; a changed one gets a mark that keeps it unique."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    safe = re.sub(r"[^\w-]+", "_", letters).strip("_-")[:80]
    if safe == name and name not in _RESERVED:
        return name
    return f"{safe or 'name'}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:6]}"
