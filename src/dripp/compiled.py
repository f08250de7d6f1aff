"""The one way that hot loops are compiled: serial, cached, and free of the GIL."""

import hashlib
import inspect
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding
from numba.core import event
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_OPTIONS["no_cfunc_wrapper"] = True  # no function is passed as a value, so compile less
_COMPILING = "Compiling for this processor. That adds up to a minute, to the first run only."


class _Announcer(event.Listener):
    """Says once why a first run is slow. Loading from the cache is no such event."""

    has_spoken = False

    def on_start(self, start: Any) -> None:
        if start.data["dispatcher"].py_func.__module__.startswith("dripp.") and not self.has_spoken:
            self.has_spoken = True
            logging.getLogger("dripp").warning(_COMPILING)

    def on_end(self, end: Any) -> None:
        """The stage's own progress goes on from here."""


event.register("numba:compile", _Announcer())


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


def is_cached(package: str) -> bool:
    """Say whether an earlier process has compiled anything of one of dripp's packages."""
    return any(Path(_cache_folder(Path(__file__).parent / package)).glob("*/*.nbi"))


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
