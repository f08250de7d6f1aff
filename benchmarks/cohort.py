"""The group step, on simulated stored results of the size of Cam-CAN."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

import dripp
from benchmarks import inputs
from dripp.recordings.files import Recording
from dripp.results import layout
from dripp.results.maps import Map
from dripp.storage import load_table, write_table
from dripp.workflow.summary import Finished, write_summary

_N_SUBJECTS = 643
_N_COPIES = 3  # of each response, as unlike each other as those of a real recording


def _varied(own: Map, rng: np.random.Generator) -> Map:
    """Add noise that is as large as the map, and as smooth in time."""
    arrays = {name: getattr(own, name) for name in ("wave", "power")}
    for name, values in arrays.items():
        noise = gaussian_filter1d(rng.normal(size=values.shape), 2, axis=1)
        arrays[name] = (values + noise * values.std() / noise.std()).astype(np.float32)
    return own._replace(**arrays)


def _store(template: dripp.Results, folder: Path, rng: np.random.Generator) -> None:
    """Write what the group step reads of a subject, whose maps and latencies are its own."""
    responses = template.responses
    responses = responses.loc[responses.index.repeat(_N_COPIES)]
    responses = responses.assign(
        response=range(len(responses)),
        latency=responses.latency * rng.normal(1, 0.1, len(responses)),
    )
    trials = template.trials
    tables = {
        layout.LINKS: template.links,
        layout.PEAKS: template.peaks,
        layout.RESPONSES: responses,
        layout.TRIALS: trials.loc[trials.index.repeat(_N_COPIES)],
        layout.CONTRASTS: template.contrasts,
        layout.EFFECTS: template.effects,
    }
    for name, table in tables.items():
        write_table(table.assign(recording=folder.name), folder / name)
    maps = template.maps
    varied = {key: _varied(values, rng) for key, values in maps.terms.items()}
    maps._replace(terms=varied).save(folder / layout.ESTIMATES)
    for name in (layout.ATOMS, layout.SIGNAL):
        (folder / name).symlink_to(folder.parent / "template" / name)


def _summarise(out: Path) -> None:
    finished = [
        Finished(
            Recording(dataset="data", name=folder.name, runs=[], origin="simulated"),
            Path(folder.name),
        )
        for folder in sorted(out.glob("sub-*"))
    ]
    write_summary(out, finished, [], {"data": out / "participants.tsv"}, {"data": 0.05})


def group_step() -> Iterator[str]:
    rng, drivers = np.random.default_rng(0), {"auditory": [1, 2], "visual": [3, 4]}
    template = dripp.analyze(inputs.stand_in(120)[0], drivers, contrast=tuple(drivers))
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        template.save(out / "template")
        for n in range(_N_SUBJECTS):
            _store(template, out / f"sub-{n}", rng)
        people = (f"sub-{n}\t{rng.integers(18, 89)}\t{'FM'[n % 2]}" for n in range(_N_SUBJECTS))
        (out / "participants.tsv").write_text("\n".join(["participant_id\tage\tsex", *people]))
        seconds, megabytes = inputs.cost_of(sys.executable, "-m", "benchmarks.cohort", out)
        sizes = {
            n: len(load_table(out / f"{n}.tsv")) for n in ("responses", "trials", "tables/group")
        }
    yield (
        f"{_N_SUBJECTS} subjects, {sizes['responses']} responses, {sizes['trials']} trials, "
        f"{sizes['tables/group']} groups: {seconds:.0f} s and {megabytes:.0f} MB, imports included"
    )


if __name__ == "__main__":
    _summarise(Path(sys.argv[1]))
