"""The signals that are timed, and the clock."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import mne
import numpy as np

from dripp.config import Prepare, Read
from dripp.papers.standins import protocols, signal
from dripp.recordings.loading import Run
from dripp.recordings.readers import read_signal
from dripp.signal.stretches import Prepared
from dripp.stages.prepare import prepare

mne.set_log_level("error")
DATA = Path(os.environ["DRIPP_TEST_DATA"]).absolute() if os.environ.get("DRIPP_TEST_DATA") else None
MEG = "meg-sample/sample_24s_raw.fif"
MEG_SETTINGS = Prepare(picks=["grad"], notch=60, highpass=2, sfreq=150)
_COUNT_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def cost_of(*command: object) -> tuple[float, float]:
    """Return a command's seconds, and the megabytes of its largest process.

    A process inherits its parent's peak memory, so a small one in between does the count.
    """
    start = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", _COUNT_PEAK, *map(str, command)])
    return time.perf_counter() - start, int(printed) / 1e3


def fastest(work: Callable[[], Any], repeats: int = 3) -> float:
    """Return the least of several times, which leaves out a first call's compilation."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def prepared(raw: mne.io.BaseRaw, settings: Prepare) -> Prepared:
    return prepare([Run(raw, "bench")], settings)


def real(name: str, settings: Prepare) -> np.ndarray:
    assert DATA is not None
    return prepared(read_signal(DATA / name, Read()), settings).signal.get_data()


def stand_in(duration: float | None) -> tuple[mne.io.RawArray, protocols.Protocol]:
    rng = np.random.default_rng(0)
    protocol = protocols.sample(duration, rng)
    return signal.render(protocol, "STI 014", rng), protocol


@cache
def paper_size() -> np.ndarray:
    """The simulated `sample`: 204 channels, 278 s at 150 Hz."""
    return prepared(stand_in(None)[0], MEG_SETTINGS).signal.get_data()
