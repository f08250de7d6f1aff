"""The experiment of Loza et al. (2017): sleep spindles, against the marks of scorers.

Scores count samples. One is detected if it lies within half a `duration` of an event's
`time`, and marked if it lies in a scorer's spindle. Nothing is tuned on the marks.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from dripp.atoms.phasic import PhasicEvents
from dripp.atoms.snippets import RULES
from dripp.errors import InputError
from dripp.papers.standins.single_channel import night
from dripp.recordings.delimited import read_table
from dripp.series import mask_of

_EXCERPT = 1800.0  # seconds; the files do not state their rate
_SCORED_UNTIL = {1: 1000.0, 2: _EXCERPT}
# Median sensitivity and specificity in the paper, at its smallest dictionary.
PUBLISHED = {"scorer 1": (0.69, 0.85), "scorer 2": (0.57, 0.88)}


@dataclass(frozen=True)
class Excerpt:
    name: str
    trace: np.ndarray
    sfreq: float
    marks: dict[str, tuple[np.ndarray, float]]  # by scorer: (onset, duration) rows, and their end


def _numbers(path: Path) -> np.ndarray:
    table = read_table(path)
    return np.column_stack([table.numbers(i) for i in range(len(table.rows[0]))])


def dreams_excerpts(folder: Path) -> Iterator[Excerpt]:
    """Yield each excerpt of the DREAMS spindle database (Devuyst et al. 2011) that has marks."""
    files = sorted(folder.glob("excerpt*.txt"))
    if not files:
        raise InputError(f"companions.dreams: {folder} holds no excerpt1.txt. Check the path.")
    for file in files:
        marks = {
            f"scorer {scorer}": (_numbers(path), end)
            for scorer, end in _SCORED_UNTIL.items()
            if (path := folder / f"Visual_scoring{scorer}_{file.name}").exists()
        }
        trace = _numbers(file)[:, 0]
        yield Excerpt(file.stem, trace, round(len(trace) / _EXCERPT), marks)


def simulated_excerpts(duration: float, seed: int) -> Iterator[Excerpt]:
    for number in range(3):
        trace, spindles = night(duration, 100.0, np.random.default_rng([seed, number]))
        yield Excerpt(f"night{number + 1}", trace, 100.0, {"planted": (spindles, duration)})


def score(events: pd.DataFrame, marks: np.ndarray, end: float, sfreq: float) -> dict[str, float]:
    def mask(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        spans = np.rint(sfreq * np.column_stack([starts, starts + lengths])).astype(int)
        return mask_of(spans, round(end * sfreq))

    found, marked = mask(events.time - events.duration / 2, events.duration), mask(*marks.T)
    hits = (found & marked).sum()
    return {
        "sensitivity": hits / max(marked.sum(), 1),
        "specificity": (~found & ~marked).sum() / (~marked).sum(),
        "precision": hits / max(found.sum(), 1),
        "f1": 2 * hits / max(found.sum() + marked.sum(), 1),
    }


def scores(excerpts: Iterator[Excerpt], seed: int, rules: Iterable[str] = RULES) -> pd.DataFrame:
    """Score the noise rules with the paper's smallest dictionary: an atom of 1 s per 8 samples."""
    rows = []
    for excerpt in excerpts:
        for rule in rules:
            model = PhasicEvents((11, 16), 1.0, int(excerpt.sfreq) // 8, seed, rule)
            events = model.fit(excerpt.trace, excerpt.sfreq).events_
            for scorer, (marks, end) in excerpt.marks.items():
                about = {"excerpt": excerpt.name, "rule": rule, "scorer": scorer}
                rows.append(about | score(events, marks, end, excerpt.sfreq))
    return pd.DataFrame(rows)
