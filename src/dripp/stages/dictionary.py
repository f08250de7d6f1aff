"""Learn one dictionary for a study from its recordings, which are read one at a time."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import mne
import numpy as np
import pandas as pd
from scipy.signal import resample
from threadpoolctl import threadpool_limits

from dripp.atoms.arrays import Dictionary
from dripp.atoms.engines.interface import Atoms
from dripp.atoms.shared import Excerpt, excerpt_of, learn_shared
from dripp.checks import atom_length, most_samples
from dripp.config import Decompose
from dripp.errors import InputError
from dripp.recordings.channel_types import key
from dripp.results.dictionary import SharedAtoms
from dripp.signal.noise import Whitener
from dripp.signal.scalp import Scalp
from dripp.signal.shapes import Waveform
from dripp.signal.stretches import Preparation, Prepared
from dripp.stages.decompose import engine_for, filters_of, length_of_atoms
from dripp.vocabulary import Label

_SECONDS = 1800.0  # that all subjects give together, however many they are


@dataclass
class _Pool:
    """What is kept of the recordings. Channels go by their `key`."""

    excerpts: list[tuple[Excerpt, pd.Index, float]] = field(default_factory=list)
    sensors: dict[str, tuple[str, str, np.ndarray]] = field(default_factory=dict)
    # The sum of the matrices that take whitened sensors back to the channels.
    mixing: pd.DataFrame = field(default_factory=pd.DataFrame)
    slowest: tuple[Preparation, Whitener] | None = None  # that with the lowest sampling rate

    def add(self, subject: str, prepared: Prepared, settings: Decompose, seconds: float) -> None:
        info, preparation = prepared.signal.info, prepared.preparation
        white = prepared.whitened(length_of_atoms(preparation, settings))
        band = preparation.atom_highpass or info["highpass"], info["lowpass"]
        keys = pd.Index(map(key, info.ch_names))
        self.excerpts.append((excerpt_of(subject, white, seconds, band), keys, white.sfreq))
        sensors = zip(info.ch_names, info.get_channel_types(), info["chs"], strict=True)
        for name, kind, channel in sensors:
            self.sensors.setdefault(key(name), (name, kind, channel["loc"]))
        mixing = white.whitener.mixing @ white.whitener.to_sensors.T
        mixing = pd.DataFrame(mixing / np.linalg.norm(mixing), keys, keys)
        self.mixing = self.mixing.add(mixing, fill_value=0).fillna(0)
        if not self.slowest or preparation.sfreq < self.slowest[0].sfreq:
            self.slowest = preparation, white.whitener

    def common_channels(self) -> list[str]:
        counts = Counter(name for _, keys, _ in self.excerpts for name in keys)
        if common := [name for name, n in counts.items() if n > len(self.excerpts) / 2]:
            return common
        raise InputError(
            "shared: no channel is in most of the recordings, so they cannot share atoms. Give "
            "the channels the same names, or make a data set for each system."
        )

    def info(self, channels: list[str], sfreq: float) -> mne.Info:
        names, kinds, places = zip(*map(self.sensors.get, channels), strict=True)
        info = mne.create_info(names, sfreq, kinds)
        for channel, place in zip(info["chs"], places, strict=True):
            channel["loc"] = place
        return info

    def aligned(self, channels: list[str], sfreq: float, length: int) -> list[Excerpt]:
        """Hand the excerpts over, at one rate. A channel that a recording lacks is silent."""

        def align(rows: np.ndarray, ratio: float, piece: np.ndarray) -> np.ndarray:
            piece = piece[rows] * (rows >= 0)[:, None]
            if ratio == 1:
                return piece
            n_times = max(round(ratio * piece.shape[1]), length)
            return resample(piece, n_times, axis=1) / math.sqrt(ratio)  # the noise keeps its level

        excerpts = []
        while self.excerpts:
            excerpt, keys, rate = self.excerpts.pop(0)
            excerpts.append(excerpt.map(partial(align, keys.get_indexer(channels), sfreq / rate)))
        return excerpts


def learn_dictionary(
    recordings: Sequence[tuple[str, Callable[[], Prepared]]],
    settings: Decompose,
    seed: int,
    n_threads: int = 1,
) -> SharedAtoms:
    """Take each recording's subject, and what opens it. Every subject gives an equal share."""
    n_sessions, pool = Counter(subject for subject, _ in recordings), _Pool()
    in_all = _SECONDS if settings.learn_from == "auto" else most_samples(settings, sfreq=1)
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        for subject, opened in recordings:
            pool.add(subject, opened(), settings, in_all / len(n_sessions) / n_sessions[subject])
        assert pool.slowest
        (preparation, whitener), channels = pool.slowest, pool.common_channels()
        sfreq, length = preparation.sfreq, length_of_atoms(preparation, settings)
        excerpts, info = pool.aligned(channels, sfreq, length), pool.info(channels, sfreq)
        n_times = sum(piece.shape[1] for excerpt in excerpts for piece in excerpt.pieces)
        atom_length(settings, sfreq, length, n_times)  # refuses what memory cannot hold
        mixing, scalp = pool.mixing.loc[channels, channels].to_numpy(), Scalp.of(info)

        def in_the_signal(atoms: Dictionary | Atoms) -> Dictionary:
            return Dictionary.of_unit_norm(atoms.u @ mixing.T, whitener.colour_waveforms(atoms.v))

        def label(u: np.ndarray, v: np.ndarray) -> str | None:
            wave = Waveform(v, sfreq, preparation.time_scale)
            return scalp.label(u, wave) or (Label.MUSCLE if scalp.may_be_muscle(u, wave) else None)

        engine = engine_for(settings, length, sfreq, seed, n_threads)
        atoms = learn_shared(engine, excerpts, lambda x: list(map(label, *in_the_signal(x))))
        u, v = in_the_signal(atoms)
    return SharedAtoms(
        *(u, v, info.ch_names, sfreq, list(n_sessions)),
        white_u=atoms.u,
        white_v=atoms.v,
        penalty=atoms.penalty,
        n_iter=atoms.n_iter,
        settings=settings.model_dump(mode="json", exclude={"shared", "guided"}),
        filters=filters_of(preparation),
        time_scale=preparation.time_scale,
    )
