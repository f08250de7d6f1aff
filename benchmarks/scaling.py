"""Time and memory against the length of the recording."""

import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import inputs
from dripp.config import Clean, Decompose, Fit, Read, Threshold
from dripp.recordings.readers import read_signal
from dripp.stages.clean import clean
from dripp.stages.decompose import decompose
from dripp.stages.fit import fit
from dripp.stages.regress import regress
from dripp.stages.threshold import find_activations
from dripp.workflow import resources
from dripp.workflow.catalog import find_entries
from dripp.workflow.config_file import load_config


def _costs(duration: float, folder: Path) -> pd.DataFrame:
    costs = {}

    def measure(stage: str, work: Callable[[], Any]) -> Any:
        seconds = inputs.fastest(work)
        tracemalloc.start()
        result = work()
        costs[stage] = seconds, tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        return result

    raw, protocol = inputs.stand_in(duration)
    raw.save(folder / "a_raw.fif", overwrite=True)
    raw = read_signal(folder / "a_raw.fif", Read())
    prepared = measure("prepare", lambda: inputs.prepared(raw, inputs.MEG_SETTINGS))
    settings = Decompose(n_iter=30, tol=1e-12)
    learnt = measure("decompose", lambda: decompose(replace(prepared), settings, 0))
    onsets = pd.DataFrame(
        {"driver": "tone", "run": 0, "onset": protocol.onsets[protocol.codes <= 2]}
    )
    design = prepared.preparation.design(onsets, Fit())
    # As in a job of its own, a stage gets no signal that is whitened already.
    artifacts, _ = measure("clean", lambda: clean(replace(prepared), design, Clean()))
    activations = measure("threshold", lambda: find_activations(learnt, Threshold()))
    measure(
        "fit", lambda: fit(learnt, activations, artifacts, design, prepared, Fit(), 0, ("", "", ""))
    )
    measure("regress", lambda: regress(prepared, artifacts, design, [], Fit().level, 0))
    return pd.DataFrame(costs, ["seconds", "megabytes"])


def tenfold() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        short, long = (_costs(duration, Path(folder)) for duration in (120, 1200))
    for stage, (seconds, megabytes) in (long / short).items():
        yield (
            f"{stage}, 1200 s against 120 s: {seconds:.1f} times the time, {megabytes:.1f} "
            "times the memory"
        )


def an_hour() -> Iterator[str]:
    """Run the whole of `dripp analyze` on an hour of 204 channels at 1 kHz."""
    piece = inputs.stand_in(120)[0].resample(1000).pick(["grad", "stim"])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        piece.save(folder / "piece_raw.fif")
        whole = mne.concatenate_raws([mne.io.read_raw(folder / "piece_raw.fif") for _ in range(30)])
        whole.set_annotations(None).save(folder / "hour_raw.fif")
        words = ["analyze", folder / "hour_raw.fif", "--driver", "a=1,2", "--out", folder / "out"]
        _, peak = inputs.cost_of(sys.executable, "-m", "dripp", *words)
        (entry,) = find_entries(load_config(folder / "out/config.yaml")).values()
        for file in sorted(folder.glob("out/logs/*/*/*.usage.txt")):
            usage = pd.read_csv(file, sep="\t").iloc[0]
            stage = file.name.split(".")[0]
            asked = (
                f"{resources.minutes(stage, entry, 1)} min, "
                f"{resources.memory_mb(stage, entry, 1)} MB"
            )
            yield (
                f"{file.name}: {usage.s:.0f} s, {usage.max_rss:.0f} MB; a cluster is asked "
                f"for {asked}"
            )
        yield f"largest process, by the system's exact count: {peak:.0f} MB"
