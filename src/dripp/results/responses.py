"""The responses, with their single trials and effects. The trials have the user's columns too."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dripp.results import layout
from dripp.results.links import NAMES
from dripp.results.rates import Rates
from dripp.results.views import Views
from dripp.storage import (
    empty_table,
    load_table,
    load_texts,
    read_arrays,
    write_arrays,
    write_table,
)
from dripp.vocabulary import SCORE_COLUMNS, TRIAL_COLUMNS, TRIAL_SIZE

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


class Responses(NamedTuple):
    table: pd.DataFrame
    topographies: np.ndarray  # (responses, channels), as in the prepared signal
    trials: pd.DataFrame  # the user's columns are text here
    contrasts: pd.DataFrame
    effects: pd.DataFrame
    views: Views
    bursts: pd.DataFrame | None = None  # format 1 has none
    rates: Rates = Rates.none()
    scores: pd.DataFrame = empty_table(SCORE_COLUMNS)

    @staticmethod
    def typed(table: pd.DataFrame) -> pd.DataFrame:
        """A response may have no atom."""
        return table.astype({"atom": "Int64"})

    def save(self, folder: Path) -> None:
        """The table goes last, so that it is never there alone."""
        write_arrays({"topographies": self.topographies}, folder / layout.TOPOGRAPHIES)
        write_table(self.trials, folder / layout.TRIALS)
        write_table(self.contrasts, folder / layout.CONTRASTS)
        write_table(self.effects, folder / layout.EFFECTS)
        write_table(self.scores, folder / layout.SCORES)
        self.views.save(folder / layout.VIEWS)
        self.rates.save(folder / layout.RATES)
        if self.bursts is not None:
            write_table(self.bursts, folder / layout.BURSTS)
        write_table(self.table, folder / layout.RESPONSES)

    @classmethod
    def load(cls, folder: Path) -> "Responses":
        return cls(
            cls.typed(load_table(folder / layout.RESPONSES)),
            read_arrays(folder / layout.TOPOGRAPHIES)["topographies"],
            load_trials(folder / layout.TRIALS),
            load_table(folder / layout.CONTRASTS),
            load_table(folder / layout.EFFECTS).astype({"response": "Int64"}),
            Views.load(folder / layout.VIEWS),
            load_table(folder / layout.BURSTS),
            Rates.load(folder / layout.RATES),
            load_table(folder / layout.SCORES),
        )


def linked_atom(response: Any) -> int | None:
    """Return a row's atom, if the driver changes its rate."""
    return None if pd.isna(response.change) and response.guided else int(response.atom)


def load_trials(path: Path) -> pd.DataFrame:
    texts, trials = load_texts(path), load_table(path)
    of_user = texts.columns.difference(_OURS)
    trials[of_user] = texts[of_user]
    return trials


def with_numbers(trials: pd.DataFrame, stimuli: pd.DataFrame) -> pd.DataFrame:
    """Convert the user's columns that hold only numbers. Without trials, the stimuli tell."""
    own = trials.drop(columns=_OURS) if len(trials) else stimuli.filter(trials.columns)
    trials = trials.copy()
    for name, cells in own.items():
        if cells.dropna().astype(str).str.fullmatch(_NUMBER).all():
            trials[name] = pd.to_numeric(trials[name])
    return trials
