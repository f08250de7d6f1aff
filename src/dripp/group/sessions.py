"""The recordings of one data set, as the group analysis needs them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from dripp.group.matching import Features, coarse_spectrum
from dripp.recordings.channel_types import key
from dripp.results.layout import ATOMS, JOINT, MAPS, SIGNAL
from dripp.results.maps import Key, Map, Maps, load_map
from dripp.results.patterns import Patterns
from dripp.signal import fif
from dripp.signal.shapes import Waveform


@dataclass(frozen=True)
class Session:
    """One recording's subject and atoms. Its maps and sensors stay in its folder, if it has one."""

    subject: str
    channels: list[str]
    u: np.ndarray
    v: np.ndarray
    sfreq: float
    joint: Patterns
    source: "Path | tuple[Maps, mne.Info]"

    @classmethod
    def load(cls, subject: str, folder: Path) -> "Session":
        """Read the atoms without their codes, which are far larger."""
        with np.load(folder / ATOMS, allow_pickle=False) as file:
            channels, u, v, sfreq = (file[name] for name in ("channels", "u", "v", "sfreq"))
        joint = Patterns.load(folder / JOINT)
        return cls(subject, channels.tolist(), u, v, float(sfreq), joint, folder)

    @cached_property
    def contents(self) -> Maps:
        """Its units and bands, and at least the names of its maps."""
        if isinstance(self.source, Path):
            return Maps.load(self.source / MAPS, with_arrays=False)
        return self.source[0]

    def map_of(self, key: Key) -> Map | None:
        for number, own in enumerate(self.contents.terms):
            if own.key == key:
                return (
                    load_map(self.source / MAPS, number) if isinstance(self.source, Path) else own
                )
        return None

    def info(self) -> mne.Info:
        if isinstance(self.source, Path):
            return fif.read_info(self.source / SIGNAL)
        return self.source[1]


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
        return next(iter(self.sessions.values())).contents.time_scale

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
            units[self.columns(name)] = own.contents.units
        return units

    @cached_property
    def keys(self) -> list[Key]:
        """What any recording has a map of."""
        terms = (term for own in self.sessions.values() for term in own.contents.terms)
        return list(dict.fromkeys(term.key for term in terms))

    def of_joint_responses(self) -> "Cohort":
        """Return the cohort with the atoms of its joint responses, in place of its own."""
        sessions = {
            n: replace(own, u=own.joint.u, v=own.joint.v) for n, own in self.sessions.items()
        }
        return Cohort(sessions, self.level)

    def column(self, channel: str) -> int:
        return self._columns[channel]

    def columns(self, recording: str) -> list[int]:
        """Return where a recording's channels are among those of all recordings."""
        return [self._columns[name] for name in self.sessions[recording].channels]

    def with_subjects(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Add `participant_id` to a table with `recording`, and number its rows anew."""
        subjects = [self.sessions[name].subject for name in rows.recording]
        return rows.assign(participant_id=subjects).reset_index(drop=True)

    def features(self, rows: pd.DataFrame) -> Features:
        """Describe rows of `recording, atom, latency, jitter`. A map has its wave's sign."""
        u = np.full((len(rows), max(self._columns.values()) + 1), np.nan, np.float32)
        spectra = []
        for i, (name, atom) in enumerate(zip(rows.recording, rows.atom, strict=True)):
            own = self.sessions[name]
            u[i, self.columns(name)] = own.u[atom] * np.sign(max(own.v[atom], key=abs))
            spectra.append(coarse_spectrum(Waveform(own.v[atom], own.sfreq, self.time_scale)))
        timing = (
            rows[["latency", "jitter"]].fillna({"jitter": 0}).to_numpy(np.float32) / self.time_scale
        )
        return Features(u, np.array(spectra), *timing.T)
