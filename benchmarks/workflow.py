"""What the workflow itself costs: compilation, imports, and planning a cohort."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import dripp
from benchmarks import inputs
from dripp.report.atoms import SHEET_DPI, sheet
from dripp.report.pages import write_recording
from dripp.report.style import save, styled


def _dripp(*words: object, **variables: str) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "dripp", *map(str, words)]
    subprocess.run(command, env=os.environ | variables, check=True, capture_output=True, text=True)
    return time.perf_counter() - start


def _work(run: Path, out: Path) -> None:
    """Do the command's work in this process, where everything is already loaded."""
    results = dripp.analyze(run, {"auditory": [1, 2], "visual": [3, 4]}, cores=1)
    with threadpool_limits(1), styled():
        results.save(out)
        save(sheet(results, Figure()), [out / "atoms.pdf", out / "atoms.png"], SHEET_DPI)
        write_recording(results, out / "report.html", (out / "atoms.png").read_bytes())


def startup() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run = inputs.DATA / inputs.MEG if inputs.DATA else folder / "simulated_raw.fif"
        if inputs.DATA is None:
            inputs.stand_in(24)[0].save(run)
        words = ["analyze", run, "--driver", "auditory=1,2", "--driver", "visual=3,4", "--out"]
        cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
        cold = _dripp(*words, folder / "cold", **cache)
        warm = _dripp(*words, folder / "warm", **cache)
        yield (
            f"{run.name}: first run {cold:.0f} s, of which compiling {cold - warm:.0f} s; "
            f"then {warm:.0f} s"
        )

        total = _dripp(*words, folder / "one", "--cores", 1, **cache)
        work = inputs.fastest(partial(_work, run, folder / "again"))
        yield (
            f"on one core: {total:.1f} s, of which work {work:.1f} s, and start-up "
            f"{total - work:.1f} s"
        )


def dry_runs() -> Iterator[str]:
    for n_subjects in (40, 160, 643):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for n in range(n_subjects):
                (place := folder / f"bids/sub-{n}/meg").mkdir(parents=True)
                for suffix in ("meg.fif", "events.tsv", "channels.tsv"):
                    (place / f"sub-{n}_task-smt_{suffix}").touch()
            (folder / "c.yaml").write_text(
                "datasets: {d: {source: bids, root: bids, drivers: {a: 1}}}"
            )
            seconds = _dripp("run", folder / "c.yaml", "--out", folder / "out", "--dry-run")
        yield (
            f"dry run of {n_subjects} subjects: {seconds:.1f} s, "
            f"{1e3 * seconds / n_subjects:.0f} ms each"
        )
