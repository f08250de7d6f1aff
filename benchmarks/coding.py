"""The coding loop against the release's, on every pass of a real, whitened decomposition."""

import importlib.util
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import ModuleType
from unittest import mock

import mne
import numpy as np

from benchmarks import inputs
from benchmarks.release import RELEASE, ROOT
from dripp.atoms import coding
from dripp.atoms.workers import workers
from dripp.config import Decompose, Prepare
from dripp.stages.decompose import decompose


def _released(folder: Path) -> ModuleType:
    source = f"{RELEASE}:src/dripp/atoms/coding.py"
    file = folder / "coding.py"
    file.write_bytes(subprocess.check_output(["git", "-C", ROOT, "show", source]))
    spec = importlib.util.spec_from_file_location(coding.__name__, file)
    assert spec and spec.loader
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def against_release() -> Iterator[str]:
    if inputs.DATA is None:
        yield "DRIPP_TEST_DATA is not set, and this needs a real recording."
        return
    runs = sorted(inputs.DATA.glob("eeg-motor-cohort/S004/*.edf"))
    prepared = inputs.prepared(mne.concatenate_raws(list(map(mne.io.read_raw, runs))), Prepare())
    with mock.patch.object(coding, "improve", wraps=coding.improve) as passes:
        decompose(prepared, Decompose(), 0)
    seconds, are_equal = np.zeros(2), True
    with tempfile.TemporaryDirectory() as folder, workers(1) as one:
        versions = _released(Path(folder)), coding
        for call in passes.call_args_list:
            both = [partial(own.improve, *call.args[:-1], one) for own in versions]
            are_equal &= all(map(np.array_equal, *(work() for work in both)))
            seconds += list(map(inputs.fastest, both))
    yield (
        f"{passes.call_count} passes: the release {seconds[0]:.2f} s, now {seconds[1]:.2f} s, "
        f"{seconds[0] / seconds[1]:.2f} times as fast; the codes are equal: {are_equal}"
    )
