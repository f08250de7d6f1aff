"""The recordings of one data set, as the group analysis needs them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from dripp.group.matching import Features, coarse_spectrum
from dripp.recordings.channel_types import key
from dripp.results.layout import ATOMS, JOINT
from dripp.results.patterns import Patterns
from dripp.signal.shapes import Waveform


class Session(NamedTuple):
    """One recording's subject and atoms."""

    subject: str
    channels: list[str]
    u: np.ndarray
    v: np.ndarray
    sfreq: float
    joint: Patterns

    @classmethod
    def load(cls, subject: str, folder: Path) -> "Session":
        """Read the atoms without their codes, which are far larger."""
        with np.load(folder / ATOMS, allow_pickle=False) as file:
            channels, u, v, sfreq = (file[name] for name in ("channels", "u", "v", "sfreq"))
        return cls(subject, channels.tolist(), u, v, float(sfreq), Patterns.load(folder / JOINT))


@dataclass(frozen=True)
class Cohort:
    sessions: Mapping[str, Session]  # by recording
    level: float  # of each recording's tests, and of the group's

    @cached_property
    def n_sessions(self) -> pd.Series:
        """By subject."""
        return pd.Series([own.subject for own in self.sessions.values()]).value_counts(sort=False)

    @cached_property
    def _columns(self) -> dict[str, int]:
        names = {name: None for own in self.sessions.values() for name in own.channels}
        keys = dict.fromkeys(map(key, names))
        column_of_key = dict(zip(keys, range(len(keys)), strict=True))
        return {name: column_of_key[key(name)] for name in names}

    def of_joint_responses(self) -> "Cohort":
        """Return the cohort with the atoms of its joint responses, in place of its own."""
        sessions = {
            n: own._replace(u=own.joint.u, v=own.joint.v) for n, own in self.sessions.items()
        }
        return Cohort(sessions, self.level)

    def columns(self, recording: str) -> list[int]:
        """Return where a recording's channels are among those of all recordings."""
        return [self._columns[name] for name in self.sessions[recording].channels]

    def with_subjects(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Add `participant_id` to a table with `recording`, and number its rows anew."""
        subjects = [self.sessions[name].subject for name in rows.recording]
        return rows.assign(participant_id=subjects).reset_index(drop=True)

    def features(self, rows: pd.DataFrame) -> Features:
        """Describe rows of `recording, atom, latency, jitter`."""
        u = np.full((len(rows), max(self._columns.values()) + 1), np.nan, np.float32)
        spectra = []
        for i, (name, atom) in enumerate(zip(rows.recording, rows.atom, strict=True)):
            own = self.sessions[name]
            u[i, self.columns(name)] = own.u[atom]
            spectra.append(coarse_spectrum(Waveform(own.v[atom], own.sfreq)))
        timing = rows[["latency", "jitter"]].fillna({"jitter": 0}).to_numpy(np.float32)
        return Features(u, np.array(spectra), *timing.T)
