"""The recordings of one data set, as the group analysis needs them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from dripp.recordings.channel_types import key
from dripp.results.layout import ATOMS, ESTIMATES, SIGNAL
from dripp.results.maps import Key, Maps
from dripp.signal import fif
from dripp.signal.scalp import Scalp


@dataclass(frozen=True)
class Session:
    """One recording of a subject. Its sensors' places stay in its file, if it has one."""

    subject: str
    channels: list[str]
    maps: Maps
    source: Path | mne.Info

    @classmethod
    def load(cls, subject: str, folder: Path) -> "Session":
        with np.load(folder / ATOMS, allow_pickle=False) as file:
            channels = file["channels"].tolist()
        return cls(subject, channels, Maps.open(folder / ESTIMATES), folder / SIGNAL)

    def info(self) -> mne.Info:
        return fif.read_info(self.source) if isinstance(self.source, Path) else self.source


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
    def _columns(self) -> dict[str, int]:
        """Each name's place among the channels of all recordings. The common ones come first."""
        counts = Counter(name for own in self.sessions.values() for name in own.channels)
        of_keys = Counter[str]()
        for name, count in counts.items():
            of_keys[key(name)] += count
        in_order = sorted(of_keys, key=lambda own: of_keys[own] < len(self.sessions) / 2)
        column_of_key = dict(zip(in_order, range(len(in_order)), strict=True))
        return {name: column_of_key[key(name)] for name in counts}

    @cached_property
    def n_common(self) -> int:
        """The number of channels that at least half of the recordings have."""
        counts = np.bincount(np.hstack([self.columns(name) for name in self.sessions]))
        return int((counts >= len(self.sessions) / 2).sum())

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
        return self._columns[channel]

    def columns(self, recording: str) -> list[int]:
        """Return where a recording's channels are among those of all recordings."""
        return [self._columns[name] for name in self.sessions[recording].channels]

    def with_subjects(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Add `participant_id` to a table with `recording`, and number its rows anew."""
        subjects = [self.sessions[name].subject for name in rows.recording]
        return rows.assign(participant_id=subjects).reset_index(drop=True)
