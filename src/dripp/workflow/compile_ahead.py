"""On a first run, compile the fit in a second process, while the first compiles the coding.

As a program, it compiles both. Processes that start together would else each compile it all.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_PACKAGES = ("atoms", "design", "process")  # of which the small analysis runs compiled code
_A_SMALL_FIT = """
import dripp, numpy
drivers, support = {"a": numpy.arange(1.0, 99)}, {"lower": 0, "upper": 0.8}
for peak in (dripp.Rise(1, 0.4, 0.1), dripp.Fall(0.9, 0.4, 0.1)):
    times = dripp.simulate(drivers, 100, baseline=5, peaks={"a": [peak]}, random_state=0, **support)
    dripp.DriPP(**support).fit(times, drivers, 100).summary(0, n_surrogates=9, n_resamples=9)
"""
_A_SMALL_ANALYSIS = """
import dripp, mne, numpy
noise = numpy.random.default_rng(0).normal(size=(4, 6000))
raw = mne.io.RawArray(1e-5 * noise, mne.create_info(4, 150, "eeg"), verbose=False)
raw.set_annotations(mne.Annotations(numpy.arange(2.0, 38), 0, "a"))
dripp.analyze(raw, {"a": "a"}, n_atoms=2, cores=1)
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


def _compile_all() -> None:
    from dripp.compiled import is_cached

    if not all(map(is_cached, _PACKAGES)):
        with compiling_ahead(has_spare_core=True):
            subprocess.run([sys.executable, "-P", "-c", _A_SMALL_ANALYSIS], check=True)


if __name__ == "__main__":
    _compile_all()
