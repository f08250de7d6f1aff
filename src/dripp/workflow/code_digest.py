"""A digest of the code behind a rule, which comments, docstrings and layout do not change.

Snakemake would watch only the rule's script, and only by its date.
"""

import ast
import hashlib
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

_SOURCES = Path(__file__).parents[2]
_KEPT = user_cache_path("dripp") / "digests"
_PARSER = sys.version.encode() + Path(__file__).read_bytes()
# These decide no result: settings reach a job as parameters, which Snakemake compares.
_IGNORED = ("dripp.config", "dripp.papers.settings", "dripp.errors", "dripp.workflow.job")


class _Code(NamedTuple):
    digest: bytes
    imports: frozenset[Path]  # dripp's own files


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _files_of(modules: set[str]) -> frozenset[Path]:
    own = (name for name in modules if name.startswith("dripp.") and not name.startswith(_IGNORED))
    paths = [_SOURCES.joinpath(*name.split(".")) for name in own]
    files = [file for path in paths for file in (path.with_suffix(".py"), path / "__init__.py")]
    return frozenset(filter(Path.is_file, files))


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Walk the tree, but no expression: those are most of it, and hold no import."""
    yield node
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        for statement in getattr(node, block, []):
            yield from _statements(statement)


def _parse(source: bytes, file: Path) -> list[str]:
    """Return the digest of a module, and then the names that it imports."""
    tree, modules = ast.parse(source, file), set()
    for node in _statements(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [statement for statement in body if not _is_docstring(statement)]
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return [hashlib.sha256(ast.dump(tree).encode()).hexdigest(), *modules]


@cache
def _read(file: Path) -> _Code:
    """Parsing would take a second of every run, so its results are kept by the source's hash."""
    source = file.read_bytes()
    kept = _KEPT / hashlib.sha256(_PARSER + source).hexdigest()
    try:
        digest, *modules = json.loads(kept.read_bytes())
    except (OSError, ValueError):  # not there, or half written
        digest, *modules = parsed = _parse(source, file)
        with suppress(OSError):
            _KEPT.mkdir(parents=True, exist_ok=True)
            kept.write_text(json.dumps(parsed))
    return _Code(bytes.fromhex(digest), _files_of(set(modules)))


@cache
def code_digest(script: Path) -> str:
    """Return a digest of `script`, and of every module of dripp that it imports, however deep."""
    seen: set[Path] = set()
    todo = {script}
    while todo:
        seen.add(file := todo.pop())
        todo |= _read(file).imports - seen
    return hashlib.sha256(b"".join(sorted(_read(file).digest for file in seen))).hexdigest()[:16]
