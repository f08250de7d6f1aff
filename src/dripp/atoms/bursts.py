"""Learn the waveforms of the bursts in one band of one channel, and find them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from dripp.atoms import clustering, snippets
from dripp.errors import InputError

N_RESTARTS = 20
_FEWEST_SNIPPETS = 10
_MOST_SHIFTS = 32  # on each side
_PADDING = 16  # times a snippet's length, for a finer spectrum


def check_band(band: tuple[float, float], sfreq: float, duration: float) -> None:
    """Refuse a band that the sampling rate, or an atom's duration, cannot hold."""
    if not 0 < band[0] < band[1] < sfreq / 2:
        raise InputError(f"band needs 0 < low < high < Nyquist, which is {sfreq / 2:g} Hz.")
    if not 1 <= duration * band[1] < np.inf:
        raise InputError("An atom's duration must be at least one cycle of the band.")


def _check_traces(traces: Sequence[np.ndarray], length: int) -> None:
    if not all(np.isfinite(trace).all() for trace in traces):
        raise InputError("The signal holds NaN or infinite values. Split it around them.")
    counts = [len(trace) // length for trace in traces]
    if min(counts) < 1 or sum(counts) < _FEWEST_SNIPPETS or not any(map(np.ptp, traces)):
        raise InputError(
            f"The signal is flat or too short: it has to last {_FEWEST_SNIPPETS} times "
            "the duration of an atom, and each run once."
        )


class Candidates:
    """A channel's runs, band-passed and cut into snippets of an atom's length."""

    def __init__(
        self, traces: Sequence[np.ndarray], band: tuple[float, float], sfreq: float, length: int
    ) -> None:
        _check_traces(traces, length)
        self.band, self.sfreq, self.length = band, sfreq, length
        traces = [snippets.band_pass(trace.astype(float), band, sfreq) for trace in traces]
        starts = [snippets.embed(trace, length) for trace in traces]
        self.trace = np.concatenate(traces)
        self.bounds = np.cumsum([0, *map(len, traces)])
        self.runs = np.repeat(np.arange(len(traces)), list(map(len, starts)))  # of each snippet
        self.starts = np.concatenate(starts) + self.bounds[self.runs]
        self.windows = sliding_window_view(self.trace, length)
        self.norms = np.linalg.norm(self.windows[self.starts], axis=1)

    @property
    def energy(self) -> float:
        return float(np.square(self.trace).sum())

    def noise_threshold(self, rule: str) -> float:
        return snippets.noise_threshold(self.norms, rule)

    def _places(self, threshold: float) -> np.ndarray:
        """Return where each snippet above the threshold may start, as (snippets, shifts).

        It may slide by one cycle either way, within its run, to meet an atom's phase.
        """
        reach = int(np.ceil(self.sfreq / self.band[0]))
        n_shifts = min(reach, _MOST_SHIFTS)
        shifts = np.arange(-n_shifts, n_shifts + 1) * reach // n_shifts
        run, start = (x[self.norms >= threshold, None] for x in (self.runs, self.starts))
        return np.clip(start + shifts, self.bounds[run], self.bounds[run + 1] - self.length)

    def learn(
        self, threshold: float, n_atoms: int, n_restarts: int, seed: int | None
    ) -> np.ndarray:
        """Return the least coherent of several dictionaries, as (atoms, times)."""
        windows, rng = self.windows[self._places(threshold)], np.random.default_rng(seed)
        tries = [clustering.cluster(windows, n_atoms, rng) for _ in range(n_restarts)]
        return min(tries, key=clustering.coherence)

    def detect(self, threshold: float, atoms: np.ndarray) -> pd.DataFrame:
        """Return `time, duration, amplitude, frequency, atom, run, sample` for each burst."""
        places, length, sfreq = self._places(threshold), self.length, self.sfreq
        shift, atom, amplitude = clustering.assign(self.windows[places], atoms)
        first = places[np.arange(len(shift)), shift]
        spectra = np.abs(np.fft.rfft(self.windows[first], _PADDING * length))
        # A sine of this height, over a whole snippet, has the threshold for its norm.
        loud = snippets.envelope(self.trace) >= threshold * np.sqrt(2 / length)
        loud = sliding_window_view(loud, length)[first]
        rise, fall = loud.argmax(axis=1), length - loud[:, ::-1].argmax(axis=1)
        run = self.runs[self.norms >= threshold]
        sample = first - self.bounds[run]
        events = {
            "time": (sample + (rise + fall - 1) / 2) / sfreq,
            "duration": (fall - rise) / sfreq,
            "amplitude": amplitude,
            "frequency": np.fft.rfftfreq(_PADDING * length, 1 / sfreq)[spectra.argmax(axis=1)],
            "atom": atom,
            "run": run,
            "sample": sample,
        }
        return pd.DataFrame(events)[amplitude >= threshold].reset_index(drop=True)
