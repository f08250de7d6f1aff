"""The tables of single trials, contrasts and effects. The trials have the user's columns too."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from dripp.results.layout import CONTRASTS, EFFECTS, JOINT, STIMULI, TRIALS
from dripp.results.links import NAMES
from dripp.results.patterns import Patterns
from dripp.storage import empty_table, load_table, load_texts, write_table
from dripp.vocabulary import (
    CONTRAST_COLUMNS,
    EFFECT_COLUMNS,
    JOINT_COLUMNS,
    TRIAL_COLUMNS,
    TRIAL_SIZE,
)

_OURS = [*NAMES, *TRIAL_COLUMNS, *TRIAL_SIZE]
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
    effects: pd.DataFrame

    @classmethod
    def none(cls) -> "SingleTrials":
        stimuli, trials, contrasts = map(empty_table, ([], _OURS, [*NAMES, *CONTRAST_COLUMNS]))
        return cls(
            stimuli,
            trials,
            contrasts,
            Patterns.of([], JOINT_COLUMNS),
            empty_table(EFFECT_COLUMNS).astype({"response": "Int64"}),
        )

    def save(self, folder: Path) -> None:
        write_table(self.stimuli, folder / STIMULI)
        write_table(self.trials, folder / TRIALS)
        write_table(self.contrasts, folder / CONTRASTS)
        write_table(self.effects, folder / EFFECTS)
        self.joint.save(folder / JOINT)

    @classmethod
    def load(cls, folder: Path) -> "SingleTrials":
        texts, trials = load_texts(folder / TRIALS), load_table(folder / TRIALS)
        own = texts.columns.difference(_OURS)
        trials[own] = texts[own]
        effects = cls.none().effects  # the second release has none
        if (folder / EFFECTS).is_file():
            effects = load_table(folder / EFFECTS).astype({"response": "Int64"})
        return cls(
            load_texts(folder / STIMULI),
            trials.reindex(columns=trials.columns.union(TRIAL_SIZE, sort=False)),
            load_table(folder / CONTRASTS),
            Patterns.load(folder / JOINT),
            effects,
        )


def with_numbers(trials: pd.DataFrame, stimuli: pd.DataFrame) -> pd.DataFrame:
    """Convert the user's columns that hold only numbers. Without trials, the stimuli tell."""
    own = trials.drop(columns=_OURS) if len(trials) else stimuli.filter(trials.columns)
    trials = trials.copy()
    for name, cells in own.items():
        if cells.dropna().astype(str).str.fullmatch(_NUMBER).all():
            trials[name] = pd.to_numeric(trials[name])
    return trials
