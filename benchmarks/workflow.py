"""What the workflow itself costs: compilation, imports, and planning a cohort."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import inputs
from dripp.recordings.onsets import find_onsets
from dripp.recordings.readers import read_runs
from dripp.report.atoms import sheet
from dripp.report.recording_page import write_report
from dripp.report.style import save
from dripp.results.outputs import Outputs
from dripp.results.signal import load_stretches
from dripp.stages.decompose import decompose
from dripp.stages.fit import link_recording, recorded_events
from dripp.stages.prepare import prepare
from dripp.stages.threshold import find_activations
from dripp.storage import read_json
from dripp.workflow.catalog import find_entries
from dripp.workflow.config_file import load_config


def _dripp(*words: object, **variables: str) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "dripp", *map(str, words)]
    subprocess.run(command, env=os.environ | variables, check=True, capture_output=True, text=True)
    return time.perf_counter() - start


def _stages(done: Path, out: Path) -> None:
    """Do a finished run's work again in this process, where everything is already loaded."""
    (entry,) = find_entries(load_config(done / "config.yaml")).values()
    dataset, results = entry.dataset, Outputs(done / entry.folder)
    with threadpool_limits(1):
        raws = read_runs(entry.recording, dataset.read)
        onsets = find_onsets(entry.recording, raws, dataset.drivers, {}, None)
        signal, preparation = prepare(entry.recording, raws, dataset.prepare)
        atoms = decompose(load_stretches(signal, preparation), preparation, dataset.decompose, 0)
        events = recorded_events(
            atoms, find_activations(atoms, dataset.threshold), onsets, preparation
        )
        link_recording(events, preparation, dataset.fit, 0)
        save(sheet(results), [out / "atoms.pdf", out / "atoms.png"], dpi=120)
        write_report(results, [], read_json(results.folder / "settings.json"), out / "report.html")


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
        work = inputs.fastest(partial(_stages, folder / "one", folder / "again"))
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
