"""Atoms that start from each driver's average, and their codes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dripp.atoms import greedy
from dripp.atoms.arrays import Code, Dictionary, Signal, peak_signs
from dripp.atoms.averaging import Average
from dripp.atoms.bumps import Search
from dripp.atoms.loudness import Gains
from dripp.atoms.parts import Part, PartFinder
from dripp.atoms.pieces import PART_SECONDS, Piece, deal
from dripp.atoms.white_signal import WhiteSignal
from dripp.atoms.workers import workers
from dripp.scratch import Sliceable, allocate, blocks
from dripp.series import robust_deviation

_N_FOLDS = 5
_SAME_WAVE = 0.5  # the correlation of a waveform with itself, shifted
_LEAST_PENALTY = 1.0  # in deviations of the noise: a weak response is a nudge to many peaks


@dataclass(frozen=True)
class GuidedAtom:
    u: np.ndarray
    v: np.ndarray
    lag: int  # of the waveform's peak in the average
    p_value: float
    height: float  # of its wave in the average, in deviations of the noise
    codes: pd.DataFrame  # run, sample, amplitude


def _one_for_each_wave(code: Code, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join the neighbouring coefficients over which the coder spreads one slow wave."""
    autocorrelation = np.correlate(v, v, "full")[len(v) - 1 :]
    reach = np.argmax(autocorrelation < _SAME_WAVE)
    wave = np.cumsum(np.diff(code.times, prepend=code.times[:1]) > reach)
    sizes = np.bincount(wave, code.values)
    return np.rint(np.bincount(wave, code.values * code.times) / sizes).astype(int), sizes


@dataclass(frozen=True)
class Scaled:
    """The first components of a whitened signal, times its gains. `[samples]` reads some."""

    white: Sliceable  # (samples, components)
    gains: np.ndarray
    shape: tuple[int, int]

    def __getitem__(self, samples: slice | np.ndarray) -> np.ndarray:
        return self.white[samples][:, : self.shape[1]] * self.gains[samples, None]


class Matcher:
    """A signal in units of its noise, with its runs end to end."""

    def __init__(
        self,
        runs: Sequence[Sliceable],
        sfreq: float,
        length: int,
        noise: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        self.sfreq, self.length = sfreq, length
        self.bounds = np.cumsum([0, *(run.shape[1] for run in runs)])
        self.gains = Gains(*np.empty((2, self.bounds[-1]), np.float32))
        self.power = 0.0  # the signal's own sum of squares
        for number, part in enumerate(deal(runs, length, PART_SECONDS * sfreq)):
            signals = [piece.read(runs) for piece in part]
            self.whitener, white, gains = WhiteSignal.of(signals, length, noise or {})
            noise = self.whitener.arrays
            if not number:
                self.white = allocate(self.bounds[-1], len(self.whitener.spatial))
            for of_piece in zip(part, signals, white, gains, strict=True):
                self._keep(*of_piece)

    def _keep(self, piece: Piece, signal: np.ndarray, white: np.ndarray, gains: Gains) -> None:
        place, core = slice(*self.bounds[piece.run] + [piece.start, piece.stop]), piece.core
        self.white[place] = white[:, core].T
        self.gains.for_learning[place] = gains.for_learning[core]
        self.gains.for_coding[place] = gains.for_coding[core]
        self.power += np.einsum("ct,ct->", signal[:, core], signal[:, core], dtype=float)

    def for_averaging(self, most_components: int | None = None) -> Scaled:
        """Return the signal with its loud moments scaled down."""
        n_times, n_components = self.white.shape
        shape = n_times, min(n_components, most_components or n_components)
        return Scaled(self.white, self.gains.for_learning, shape)

    def for_coding(self) -> Scaled:
        """Return the signal with only its loudest moments scaled down."""
        return Scaled(self.white, self.gains.for_coding, (self.bounds[-1], self.white.shape[1]))

    def seen_through(self, u: np.ndarray) -> np.ndarray:
        """Return `for_coding`, projected on a whitened topography."""
        u = u.astype(np.float32)
        trace = np.hstack([self.white[times] @ u for times in blocks(self.bounds[-1], len(u))])
        return trace * self.gains.for_coding

    def explained(self, v: np.ndarray, codes: pd.DataFrame) -> float:
        """Return the share of the variance that one atom's `run, sample, amplitude` explain."""
        times = self.bounds[codes.run] + codes["sample"].to_numpy(int)
        train = np.bincount(times, codes.amplitude, minlength=1)
        return float(np.square(np.convolve(train, v)).sum() / self.power)

    def atoms(
        self, average: Average, n_surrogates: int, rng: np.random.Generator
    ) -> Iterator[GuidedAtom]:
        """Yield an atom for each distinct part. The lags have half an atom to spare at each end."""
        whole = average.shares.sum(axis=0)
        searched = range(self.length // 2, len(whole) - self.length // 2)
        if not whole[searched].any():
            return
        search = Search(average.shares, searched, self.sfreq, self.whitener)
        search.draw_surrogates(n_surrogates, rng)
        finder = PartFinder(whole, searched, search, self.whitener, self.sfreq, self.length)
        for part in finder.parts():
            u, v = part.atom(whole, self.whitener)
            lag = part.lag + int(np.abs(v).argmax()) - self.length // 2
            sign = peak_signs(v)[0]
            height, codes = self._height(part, whole), self._code(part, average)
            yield GuidedAtom(sign * u[0], sign * v[0], lag, part.p_value, height, codes)

    def code_alone(self, atom: Dictionary, height: float) -> pd.DataFrame:
        """Return `run, sample, amplitude` for an atom that was guided by another signal."""
        return self._by_run(self._code_with(atom, height))

    def _height(self, part: Part, average: np.ndarray) -> float:
        (u, v), _ = self.whitener.whiten_atoms(part.atom(average, self.whitener))
        return float(part.cut_out(average @ u[0]) @ v[0])

    def _code(self, part: Part, average: Average) -> pd.DataFrame:
        """Code each block with an atom that has not seen it, since that would find itself there."""
        whole, middle = average.shares.sum(axis=0), self.length // 2
        fold_of_block = np.arange(len(average.shares)) % _N_FOLDS
        fold_of_sample = np.repeat(fold_of_block, np.diff(average.borders))
        tables = []
        for fold in np.unique(fold_of_block):
            others = whole - average.shares[fold_of_block == fold].sum(axis=0)
            others = others if others.any() else whole
            table = self._code_with(part.atom(others, self.whitener), self._height(part, others))
            tables.append(table[fold_of_sample[table.time + middle] == fold])
        return self._by_run(pd.concat(tables).sort_values("time", ignore_index=True))

    def _by_run(self, codes: pd.DataFrame) -> pd.DataFrame:
        run = np.searchsorted(self.bounds, codes.time, "right") - 1
        return pd.DataFrame(
            {"run": run, "sample": codes.time - self.bounds[run], "amplitude": codes.amplitude}
        )

    def _code_with(self, atom: Dictionary, height: float) -> pd.DataFrame:
        """Return `time, amplitude` for one atom, whose wave usually has this height."""
        (u, v), growth = self.whitener.whiten_atoms(atom)
        trace = self.seen_through(u[0])
        noise = robust_deviation(np.correlate(trace, v[0]))
        # Half way to a strong response's height, few activations are missed and few are noise.
        penalty = max(_LEAST_PENALTY * noise, height / 2)

        signal = Signal.join(np.split(trace[None], self.bounds[1:-1], axis=1), self.length)
        alone = Dictionary(np.ones((1, 1), np.float32), v.astype(np.float32))
        with workers(1) as threads:
            code = greedy.encode(signal, alone, penalty / signal.scale, True, threads)
        times, sizes = _one_for_each_wave(code, v[0])
        felt = np.correlate(self.gains.for_coding, v[0] ** 2)[times]  # the mean gain
        return pd.DataFrame({"time": times, "amplitude": sizes * signal.scale / (growth[0] * felt)})
