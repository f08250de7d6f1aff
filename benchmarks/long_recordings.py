"""Long recordings, made by laying the runs of the real motor cohort end to end."""

import tempfile
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path

import mne
import pandas as pd

import dripp
from benchmarks import inputs
from benchmarks.release import both, compared
from dripp.results.links import significant_links
from dripp.signal.shapes import likeness

_RUN_SECONDS = 123
_NEAR, _ALIKE = 0.05, 0.8  # for two links to match: seconds or else a jitter, and their maps
_NO_DATA = "DRIPP_TEST_DATA is not set, and this needs real recordings."


def _joined(hours: float) -> mne.io.BaseRaw:
    """The runs come round again where there are too few."""
    assert inputs.DATA is not None
    files = sorted(inputs.DATA.glob("eeg-motor-cohort/*/*.edf"))
    chosen = islice(cycle(files), round(3600 * hours / _RUN_SECONDS))
    return mne.concatenate_raws([mne.io.read_raw(file) for file in chosen])


def eight_hours() -> Iterator[str]:
    if inputs.DATA is None:
        yield _NO_DATA
        return
    with tempfile.TemporaryDirectory() as name:
        (raw := _joined(8)).save(file := Path(name, "long_raw.fif"))
        words = ".venv/bin/dripp", "analyze", file, "--driver=cue=T1,T2", "--cores=1", "--out=out"
        with both() as clones:
            yield compared(f"{raw.duration / 3600:.1f} h of 64 channels", clones, *words)
            files = clones[1].glob("out/**/*.usage.txt")
            usage = {own.name.split(".")[0]: pd.read_csv(own, sep="\t") for own in files}
    yield ", ".join(
        f"{stage} {own.s[0]:.0f} s {own.max_rss[0]:.0f} MB" for stage, own in usage.items()
    )


def _matched(a: dripp.Results, b: dripp.Results) -> list[bool]:
    """Say which links of the brain in `a` are in `b` too."""
    return [
        any(
            other.verdict == own.verdict
            and abs(other.latency - own.latency) <= max(_NEAR, own.jitter)
            and likeness(a.atoms.u[own.atom], b.atoms.u[other.atom]) > _ALIKE
            for other in significant_links(b.links).itertuples()
        )
        for own in significant_links(a.links[a.links.label.isna()]).itertuples()
    ]


def part_against_all() -> Iterator[str]:
    """Learning is chaotic. A run on all but 2% of the signal shows how much must differ."""
    if inputs.DATA is None:
        yield _NO_DATA
        return
    raw, drivers, everything = _joined(1), {"cue": ["T1", "T2"]}, {"learn_from": "all"}
    whole = dripp.analyze(raw, drivers, decompose=everything)
    others = {
        "a part": dripp.analyze(raw, drivers),
        "all but the first 2%": dripp.analyze(
            raw.copy().crop(0.02 * raw.duration), drivers, decompose=everything
        ),
    }
    for name, other in others.items():
        found, back = _matched(whole, other), _matched(other, whole)
        yield (
            f"learnt from {name}: has {sum(found)} of the whole's {len(found)} links, "
            f"and {back.count(False)} others"
        )
