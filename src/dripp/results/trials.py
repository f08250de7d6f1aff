"""The tables of single trials and of contrasts. The trials' last columns are the user's own."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from dripp.results.layout import CONTRASTS, JOINT, STIMULI, TRIALS
from dripp.results.links import NAMES
from dripp.results.patterns import Patterns
from dripp.storage import load_table, load_texts, write_table
from dripp.vocabulary import CONTRAST_COLUMNS, JOINT_COLUMNS, TRIAL_COLUMNS

_OURS = [*NAMES, *TRIAL_COLUMNS]
_NUMBER = r"[-+]?(?!0\d)(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"  # `007` is a code


def as_own_columns(stimuli: pd.DataFrame) -> pd.DataFrame:
    """Put `event_` before a name that is one of ours, or that a spreadsheet would run."""
    names = list(stimuli)
    for i, name in enumerate(names):
        if name in _OURS or name.startswith(("=", "+", "-", "@")):
            while name in names:
                name = f"event_{name}"
            names[i] = name
    return stimuli.mask(stimuli == "n/a").set_axis(names, axis="columns")


class SingleTrials(NamedTuple):
    """The user's columns are text here."""

    stimuli: pd.DataFrame  # those columns, for each row of the onsets
    trials: pd.DataFrame
    contrasts: pd.DataFrame
    joint: Patterns

    @classmethod
    def none(cls) -> "SingleTrials":
        tables = (pd.DataFrame(columns=names) for names in ([], _OURS, [*NAMES, *CONTRAST_COLUMNS]))
        stimuli, trials, contrasts = tables
        return cls(stimuli, trials, contrasts, Patterns.of([], JOINT_COLUMNS))

    def save(self, folder: Path) -> None:
        write_table(self.stimuli, folder / STIMULI)
        write_table(self.trials, folder / TRIALS)
        write_table(self.contrasts, folder / CONTRASTS)
        self.joint.save(folder / JOINT)

    @classmethod
    def load(cls, folder: Path) -> "SingleTrials":
        own = load_texts(folder / TRIALS).drop(columns=_OURS)
        return cls(
            load_texts(folder / STIMULI),
            load_table(folder / TRIALS)[_OURS].join(own),
            load_table(folder / CONTRASTS),
            Patterns.load(folder / JOINT),
        )


def with_numbers(trials: pd.DataFrame) -> pd.DataFrame:
    """Convert those of the user's columns that hold nothing but numbers."""
    own = trials.drop(columns=_OURS)
    trials = trials.copy()
    for name, cells in own.items():
        if cells.dropna().astype(str).str.fullmatch(_NUMBER).all():
            trials[name] = pd.to_numeric(cells)
    return trials
