"""Digests of the library code behind each script, and the versions of what it runs on."""

import hashlib
import re
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# These decide no result: settings reach a job as parameters, which Snakemake compares.
_IGNORED = ("dripp.config", "dripp.errors", "dripp.workflow.job", "dripp.workflow.code_digest")
_IMPORT = re.compile(r"^\s*from (dripp[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _imported(file: Path) -> set[Path]:
    modules = set()
    for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        modules |= {module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))}
    files = {
        _PACKAGE.parent / f"{name.replace('.', '/')}.py"
        for name in modules
        if not name.startswith(_IGNORED)
    }
    return set(filter(Path.is_file, files))


@cache
def _digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()


@cache
def code_version(script: Path) -> str:
    """Return a digest of every module that `script` imports, directly or not.

    Snakemake watches a rule's script, but not the library behind it.
    """
    seen: set[Path] = set()
    todo = set(_imported(script))
    while todo:
        seen.add(file := todo.pop())
        todo |= _imported(file) - seen
    return hashlib.sha256(b"".join(map(_digest, sorted(seen)))).hexdigest()[:16]


def package_versions() -> dict[str, str]:
    names = (
        "dripp",
        "numpy",
        "scipy",
        "numba",
        "mne",
        "mne-bids",
        "alphacsc",
        "pandas",
        "snakemake",
    )
    return {name: metadata.version(name) for name in names}
