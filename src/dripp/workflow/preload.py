"""Imported by the server of `warm`, so that each job finds these libraries loaded."""

import atexit
import gc
import os
from contextlib import suppress
from importlib import import_module

_LIBRARIES = [
    *("snakemake.script", "pydantic.main", "pandas", "scipy.signal", "numba.np.linalg"),
    *("matplotlib.pyplot", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"),
    *("mne.io._read_raw", "mne.io.fiff", "mne.preprocessing.ecg", "mne.report.report"),
]

gc.disable()
with suppress(ImportError, AttributeError):  # where a module has moved, jobs load it themselves
    for name in _LIBRARIES:
        import_module(name)
    import_module("numba.core.registry").cpu_target.target_context.refresh()
gc.freeze()  # a collection in a job would touch, and so copy, all these pages
gc.enable()
atexit.register(os._exit, 0)  # taking them down again would keep the terminal waiting
