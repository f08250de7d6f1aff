"""What a user waits for: against an earlier release, and against MNE.

The two versions run at the same time, on one core each, so that both meet the same machine.
"""

import os
import shutil
import site
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import mne
import yaml
from threadpoolctl import threadpool_limits

import dripp
from benchmarks import inputs

ROOT, RELEASE = Path(__file__).parents[1], "0cd39d7"
DRIVERS = {"rest": "T0", "left": "T1", "right": "T2"}
_ONE_CORE = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTEST_XDIST_AUTO_NUM_WORKERS", "CORES")
NO_DATA = "DRIPP_TEST_DATA is not set, and this needs a real recording."
_IN_MEMORY = """
import time, timeit, dripp
work = lambda: dripp.analyze({runs}, {drivers}, cores=1)
print(min(timeit.repeat(work, timer=time.process_time, number=1, repeat=4)))
"""


def _runs() -> list[Path]:
    return sorted(inputs.DATA.glob("eeg-motor-cohort/S004/*.edf")) if inputs.DATA else []


def _set_up(commit: str, folder: Path) -> Path:
    """Clone a commit, with an environment that borrows this one's libraries."""
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "--quiet", "--detach", commit], check=True)
    venv.create(own := folder / ".venv", symlinks=True)
    places = [str(folder / "src"), *site.getsitepackages()]
    next(own.glob("lib/*/site-packages")).joinpath("borrowed.pth").write_text("\n".join(places))
    for name in ("dripp", "snakemake", "pytest"):
        script = Path(shutil.copy(Path(sys.executable).with_name(name), own / "bin"))
        script.write_text(script.read_text().replace(sys.prefix, str(own)))
    subprocess.run([own / "bin/python", "-m", "compileall", "-q", folder / "src"], check=True)
    (own / ".ready").touch()
    return folder


@contextmanager
def both() -> Iterator[list[Path]]:
    """Yield clones of the release, and of the latest commit."""
    with tempfile.TemporaryDirectory() as name:
        yield [_set_up(RELEASE, Path(name, "release")), _set_up("HEAD", Path(name, "now"))]


def _variables(clone: Path) -> dict[str, str]:
    own = {"NUMBA_CACHE_DIR": str(clone / ".venv/cache")} if (clone / ".venv").is_dir() else {}
    return os.environ | dict.fromkeys(_ONE_CORE, "1") | own | {"MAKEFLAGS": ""}


def cost_of(clone: Path, command: tuple[object, ...]) -> tuple[float, float]:
    """Return a command's processor time with that of its children, and the largest one's GB."""
    with tempfile.TemporaryFile() as log:
        words = list(map(str, command))
        process = subprocess.Popen(words, cwd=clone, env=_variables(clone), stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{words} failed in {clone}:\n{log.read().decode()[-3000:]}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def compared(what: str, clones: list[Path], *command: object) -> str:
    with ThreadPoolExecutor() as pool:
        (released, then), (now, peak) = pool.map(cost_of, clones, [command] * len(clones))
    return (
        f"{what}: the release {released:.0f} s and {then:.2f} GB, now {now:.0f} s and "
        f"{peak:.2f} GB, {released / now:.2f} times as fast"
    )


def in_memory() -> Iterator[str]:
    """Time `dripp.analyze` alone, after a first call that imports and compiles."""
    if not (runs := _runs()):
        yield NO_DATA
        return
    code = _IN_MEMORY.format(runs=list(map(str, runs)), drivers=DRIVERS)

    def seconds(clone: Path) -> float:
        words = [str(clone / ".venv/bin/python"), "-c", code]
        return float(subprocess.check_output(words, cwd=clone, env=_variables(clone)))

    with both() as clones, ThreadPoolExecutor() as pool:
        released, now = pool.map(seconds, clones)
    yield f"the release {released:.1f} s, now {now:.1f} s, {released / now:.2f} times as fast"


def commands() -> Iterator[str]:
    if not (runs := _runs()):
        yield NO_DATA
        return
    drivers = [f"--driver={name}={label}" for name, label in DRIVERS.items()]
    cohort = {"source": "eegbci", "root": str(runs[0].parents[1]), "runs": [3, 7, 11]}
    config = {"datasets": {"motor": cohort | {"subjects": [1, 2, 3, 4], "drivers": DRIVERS}}}
    with both() as clones:
        analyze = ".venv/bin/dripp", "analyze", *runs, *drivers, "--cores=1"
        yield compared("the first dripp analyze, which compiles", clones, *analyze, "--out=first")
        yield compared("dripp analyze", clones, *analyze, "--out=second")
        (file := clones[0].with_name("cohort.yaml")).write_text(yaml.safe_dump(config))
        run = ".venv/bin/dripp", "run", file, "--cores=1", "--out=cohort"
        yield compared("dripp run on four subjects", clones, *run)


def make(*targets: str) -> Iterator[str]:
    with both() as clones:
        yield compared(" ".join(["make", *targets]), clones, "make", *targets)


def against_mne() -> Iterator[str]:
    """MNE does the nearest job: ICA, and cluster tests of each driver's ERP and Morlet power."""
    if not _runs():
        yield NO_DATA
        return

    def cleaned() -> mne.io.BaseRaw:
        raw = mne.concatenate_raws([mne.io.read_raw(run, preload=True) for run in _runs()])
        mne.datasets.eegbci.standardize(raw)
        raw.set_montage("standard_1005").filter(1, 40)
        return mne.preprocessing.ICA(20, random_state=0).fit(raw).apply(raw, exclude=[0])

    def tested() -> None:
        for label in DRIVERS.values():
            epochs = mne.Epochs(raw, None, label, -1, 4, preload=True)
            hertz = [6, 9, 12, 16, 22, 30]
            power = epochs.compute_tfr("morlet", hertz, n_cycles=5, decim=10)
            bands = power.apply_baseline((-1, 0), "logratio").data.transpose(2, 0, 3, 1)
            for values in epochs.get_data(tmin=0, tmax=1).swapaxes(1, 2), *bands:
                mne.stats.spatio_temporal_cluster_1samp_test(values, adjacency=neighbours, seed=0)

    with threadpool_limits(1):
        ica, raw = inputs.fastest(cleaned, 2), cleaned()
        neighbours = mne.channels.find_ch_adjacency(raw.info, "eeg")[0]
        tests = inputs.fastest(tested, 1)
    raws = [mne.io.read_raw(run) for run in _runs()]
    ours = inputs.fastest(lambda: dripp.analyze(raws, DRIVERS, cores=1), 2)
    yield f"dripp.analyze {ours:.1f} s; MNE's filter and ICA {ica:.1f} s, and tests {tests:.1f} s"
    yield f"{(ica + tests) / ours:.1f} times as fast as both, and {ours / ica:.1f} times the first"
