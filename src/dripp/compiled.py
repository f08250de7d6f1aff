"""The one way that hot loops are compiled: serial, cached, and free of the GIL."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


@cache
def _cache_folder(package: Path) -> str:
    """Name the cache after all of a package's compiled code, and after the processor.

    Numba alone misses an edit to a function that another file's function calls, and
    nodes of different kinds that share a folder race for the same file names.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    digest.update(binding.get_host_cpu_features().flatten().encode())
    for file in [Path(__file__), *sorted(package.glob("*.py"))]:
        if b"compiled" in (source := file.read_bytes()):
            digest.update(source)
    root = Path(numba.config.CACHE_DIR or user_cache_path("dripp"))
    return str(root / f"{package.name}-{digest.hexdigest()[:16]}")


def compiled(function: Function) -> Function:
    """Compile `function` on its first call, and keep the result for later processes."""
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no writable folder at all
        return numba.njit(**_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual
