"""What a user waits for, on one real subject: against the first release, and against MNE."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import mne
from threadpoolctl import threadpool_limits

import dripp
from benchmarks import inputs

_COMMIT = "804c9d8"
_DRIVERS = {"rest": "T0", "left": "T1", "right": "T2"}
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
_NO_DATA = "DRIPP_TEST_DATA is not set, and this needs a real recording."


def _runs() -> list[Path]:
    return sorted(inputs.DATA.glob("eeg-motor-cohort/S004/*.edf")) if inputs.DATA else []


def _analyze(sources: Path, flags: list[str]) -> None:
    drivers = [f"--driver={name}={label}" for name, label in _DRIVERS.items()]
    variables = os.environ | _ONE_THREAD | {"PYTHONPATH": str(sources)}
    with tempfile.TemporaryDirectory() as out:
        words = ["analyze", *map(str, _runs()), *drivers, *flags, "--cores=1", f"--out={out}"]
        command = [sys.executable, "-m", "dripp", *words]
        subprocess.run(command, env=variables, check=True, capture_output=True)


def whole_command() -> Iterator[str]:
    if not _runs():
        yield _NO_DATA
        return
    root = Path(__file__).parents[1]
    archive = subprocess.check_output(["git", "-C", root, "archive", _COMMIT])
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        for flags in (["--reg", "0.05"], []):
            both = [partial(_analyze, Path(top, "src"), flags) for top in (folder, root)]
            turns = [[inputs.fastest(work, 1) for work in both] for _ in range(2)]
            released, now = map(min, zip(*turns, strict=True))
            yield (
                f"{' '.join(flags) or 'defaults'}: the release {released:.1f} s, now {now:.1f} s, "
                f"{released / now:.2f} times as fast"
            )


def against_ica() -> Iterator[str]:
    if not _runs():
        yield _NO_DATA
        return

    def filtered() -> mne.io.BaseRaw:
        raws = [mne.io.read_raw(run, preload=True) for run in _runs()]
        return mne.concatenate_raws(raws).filter(1, 40)

    with threadpool_limits(1):
        floor = inputs.fastest(filtered)
        ica = inputs.fastest(lambda: mne.preprocessing.ICA(20, random_state=0).fit(filtered()))
    raws = [mne.io.read_raw(run) for run in _runs()]
    ours = inputs.fastest(lambda: dripp.analyze(raws, _DRIVERS, cores=1), 2)
    yield (
        f"dripp.analyze {ours:.1f} s: {ours / ica:.1f} times MNE's reading, filtering and ICA "
        f"({ica:.1f} s), and {ours / floor:.0f} times its reading and filtering ({floor:.2f} s)"
    )
