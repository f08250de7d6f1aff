"""Settings of a process that is dripp's own. They are not for a user's Python."""

import atexit
import gc
import os

_OBJECTS_PER_COLLECTION = 50_000
_BLAS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
ONE_THREAD = dict.fromkeys(_BLAS, "1")  # dripp runs its own threads


def tune_process() -> None:
    """Call this before NumPy is imported."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)  # else it goes through the imports over and over
    atexit.register(gc.freeze)
    os.environ.update(ONE_THREAD)
