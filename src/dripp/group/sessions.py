"""The recordings of one data set, as the group analysis needs them."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from dripp.recordings.channel_types import key
from dripp.results.layout import (
    ATOMS,
    AVERAGES,
    ESTIMATES,
    PREPARATION,
    RATES,
    SCORES,
    SIGNAL,
    VIEWS,
)
from dripp.results.maps import Key, Maps
from dripp.results.rates import Rates
from dripp.results.views import Course, Views
from dripp.signal import raws
from dripp.signal.scalp import Scalp
from dripp.signal.stretches import Preparation
from dripp.storage import load_table
from dripp.vocabulary import Reference


def reference_of(preparation: Preparation) -> tuple[str, str | None]:
    """Return the kind of a recording's reference, and the electrode that may have served as it."""
    kind = preparation.choices.get("Reference", Reference.RECORDED)
    return kind, None if kind == Reference.AVERAGE else preparation.reference_electrode


class Shapes(NamedTuple):
    """What a cohort needs of a recording's `Decomposition`."""

    channels: np.ndarray
    u: np.ndarray
    v: np.ndarray
    sfreq: float
    dictionary: str


@dataclass(frozen=True)
class Session:
    """One recording of a subject. Its sensors' places stay in its file, if it has one."""

    subject: str
    atoms: Shapes
    maps: Maps
    rates: Rates
    source: Path | mne.Info
    reference: str = Reference.RECORDED
    electrode: str | None = None
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    # These two are read when they are needed.
    courses: Callable[[], Sequence[Course]] = list  # for each row of the scores
    evokeds: Callable[[], list[mne.Evoked]] = list

    @classmethod
    def load(cls, subject: str, folder: Path) -> "Session":
        with np.load(folder / ATOMS, allow_pickle=False) as file:
            atoms = Shapes(*(file[name][()] for name in Shapes._fields))
        estimates = Maps.open(folder / ESTIMATES), Rates.load(folder / RATES)
        reference = reference_of(Preparation.load(folder / PREPARATION))
        planned = load_table(folder / SCORES), lambda: Views.load(folder / VIEWS).scores
        evokeds = partial(mne.read_evokeds, folder / AVERAGES, proj=False, verbose="error")
        return cls(subject, atoms, *estimates, folder / SIGNAL, *reference, *planned, evokeds)

    @cached_property
    def channels(self) -> list[str]:
        return self.atoms.channels.tolist()

    def info(self) -> mne.Info:
        return raws.read_info(self.source) if isinstance(self.source, Path) else self.source


@dataclass(frozen=True)
class Cohort:
    sessions: Mapping[str, Session]  # by recording
    level: float  # of each recording's tests, and of the group's

    @cached_property
    def n_sessions(self) -> pd.Series:
        """By subject."""
        return pd.Series([own.subject for own in self.sessions.values()]).value_counts(sort=False)

    @cached_property
    def time_scale(self) -> float:
        return next(iter(self.sessions.values())).maps.time_scale

    @cached_property
    def references(self) -> dict[str, str]:
        """Each recording's, if they differ. Its ERPs are then brought to the average reference.

        Among recordings with an unknown reference, a lone electrode of zeros is just dead.
        """
        named = {name: own.electrode or own.reference for name, own in self.sessions.items()}
        counts = Counter(named.values())
        for name, own in self.sessions.items():
            if own.reference == Reference.RECORDED in counts and counts[named[name]] == 1:
                named[name] = own.reference
        return named if len(set(map(key, named.values()))) > 1 else {}

    @cached_property
    def _counts(self) -> Counter[str]:
        """How many recordings have each channel, if only as their reference."""
        counts = Counter(key(name) for own in self.sessions.values() for name in own.channels)
        return counts + Counter(key(own) for own in self.references.values() if key(own) in counts)

    @cached_property
    def _columns(self) -> dict[str, int]:
        """Each channel's place among those of all recordings. The common ones come first."""
        in_order = sorted(self._counts, key=lambda own: self._counts[own] < len(self.sessions) / 2)
        return {name: column for column, name in enumerate(in_order)}

    @cached_property
    def n_common(self) -> int:
        """The number of channels that at least half of the recordings have."""
        return sum(count >= len(self.sessions) / 2 for count in self._counts.values())

    @cached_property
    def info(self) -> mne.Info:
        """The common channels, each as the first recording that has it describes it."""
        parts, names = [], dict[int, str]()
        for recording, own in self.sessions.items():
            columns = zip(self.columns(recording), own.channels, strict=True)
            if new := {c: name for c, name in columns if c < self.n_common and c not in names}:
                silence = np.zeros((len(own.channels), 1))
                parts.append(mne.EvokedArray(silence, own.info()).pick(list(new.values())))
                names |= new
        joined = parts[0].add_channels(parts[1:], force_update_info=True)
        return joined.reorder_channels([names[column] for column in sorted(names)]).info

    @cached_property
    def units(self) -> np.ndarray:
        """Those of the channels of all recordings."""
        units = np.empty(max(self._columns.values()) + 1, object)
        for name, own in self.sessions.items():
            units[self.columns(name)] = own.maps.units
        return units

    @cached_property
    def keys(self) -> list[Key]:
        """What any recording has a map of."""
        return list(dict.fromkeys(key for own in self.sessions.values() for key in own.maps.terms))

    @cached_property
    def scalp(self) -> Scalp:
        return Scalp.of(self.info)

    def column(self, channel: str) -> int:
        return self._columns[key(channel)]

    def column_of_reference(self, recording: str) -> list[int]:
        """Return that of a recording's reference electrode, if it is among the channels."""
        name = key(self.references.get(recording, ""))
        return [self._columns[name]] if name in self._columns else []

    def columns(self, recording: str) -> list[int]:
        """Return where a recording's channels are among those of all recordings."""
        return list(map(self.column, self.sessions[recording].channels))

    def lacking(self, subjects: Collection[str]) -> str | None:
        """Name those who are not among some subjects."""
        return ", ".join(name for name in self.n_sessions.index if name not in subjects) or None

    def with_subjects(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Add `participant_id` to a table with `recording`, and number its rows anew."""
        subjects = [self.sessions[name].subject for name in rows.recording]
        return rows.assign(participant_id=subjects).reset_index(drop=True)
