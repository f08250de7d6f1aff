"""On a first run, compile the fit in a second process, while the first compiles the coding."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_A_SMALL_FIT = """
import dripp, numpy
drivers, support = {"a": numpy.arange(1.0, 99)}, {"lower": 0, "upper": 0.8}
for peak in (dripp.Rise(1, 0.4, 0.1), dripp.Fall(0.9, 0.4, 0.1)):
    times = dripp.simulate(drivers, 100, baseline=5, peaks={"a": [peak]}, random_state=0, **support)
    dripp.DriPP(**support).fit(times, drivers, 100).summary(0, n_surrogates=9, n_resamples=9)
"""


@contextmanager
def compiling_ahead(has_spare_core: bool) -> Iterator[None]:
    from dripp.compiled import is_cached  # imports numba

    if not has_spare_core or is_cached("process"):
        yield
        return
    command = [sys.executable, "-P", "-c", _A_SMALL_FIT]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()
