"""The `PhasicEvents` estimator."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits

from dripp.atoms import clustering, snippets
from dripp.atoms.arrays import as_runs
from dripp.errors import InputError, suggest

_FEWEST_SNIPPETS = 10


@dataclass(eq=False)
class PhasicEvents:
    """Brief bursts in one band of one channel, as a marked point process (Loza et al. 2017).

    Parameters
    ----------
    band
        The lowest and highest frequency, in Hz.
    duration
        The length of an atom, in seconds: about that of an event.
    n_atoms
        The number of waveforms.
    random_state
        The seed of the restarts.
    noise_rule
        "skewness" or "kurtosis": the moment that sets the noise threshold.
    n_restarts
        The dictionaries learnt, of which the least coherent is kept.

    Attributes
    ----------
    events_
        A row per event: `time` of its centre, in seconds; `duration`, for which its envelope
        stands above the noise threshold, up to an atom's; `amplitude`, its projection on its
        atom, in the signal's unit; `frequency` in Hz; and `atom`. For a list of runs, also `run`.
    atoms_
        The waveforms, (atoms, times), of unit norm. The first explains most.
    starts_
        The sample of its run at which each event's atom begins.
    threshold_
        The amplitude that an event has to reach.
    """

    band: tuple[float, float] = (11, 16)
    duration: float = 1.0
    n_atoms: int = 8
    random_state: int | None = 0
    noise_rule: str = "skewness"
    n_restarts: int = 20

    def check(self, sfreq: float) -> None:
        """Refuse settings that cannot work at this sampling rate."""
        if not 0 < self.band[0] < self.band[1] < sfreq / 2:
            raise InputError(f"band must rise from above 0 to below Nyquist, {sfreq / 2:g} Hz.")
        if self.noise_rule not in snippets.RULES:
            raise InputError(f"Unknown noise_rule. {suggest(self.noise_rule, snippets.RULES)}")
        if min(self.n_atoms, self.n_restarts) < 1 or not 1 <= self.duration * self.band[1] < np.inf:
            raise InputError(
                "n_atoms and n_restarts must be positive, and duration a cycle or more."
            )

    def _check_signal(self, runs: list[np.ndarray], sfreq: float) -> None:
        if len(runs[0]) != 1:
            raise InputError(f"PhasicEvents takes one channel, not {len(runs[0])}.")
        if not all(np.isfinite(run).all() for run in runs):
            raise InputError("The signal holds NaN or infinite values. Split it around them.")
        lengths = [run.shape[1] // round(self.duration * sfreq) for run in runs]
        if min(lengths) < 1 or sum(lengths) < _FEWEST_SNIPPETS or not any(map(np.ptp, runs)):
            raise InputError(
                f"The signal is flat or too short: it has to last {_FEWEST_SNIPPETS} times "
                "the duration of an atom, and each run once."
            )

    def fit(self, signal: Any, sfreq: float) -> "PhasicEvents":
        """Learn the atoms and find the events of one channel, or of a list of its runs."""
        runs, several = as_runs(signal)
        self.check(sfreq)
        self._check_signal(runs, sfreq)
        length = round(self.duration * sfreq)
        traces = [snippets.band_pass(run[0].astype(float), self.band, sfreq) for run in runs]
        bounds = np.cumsum([0, *map(len, traces)])
        starts = [snippets.embed(trace, length) for trace in traces]
        run = np.repeat(np.arange(len(runs)), list(map(len, starts)))
        start, trace = np.concatenate(starts) + bounds[run], np.concatenate(traces)
        windows = sliding_window_view(trace, length)
        norms = np.linalg.norm(windows[start], axis=1)
        self.threshold_ = snippets.noise_threshold(norms, self.noise_rule)

        # A snippet may slide by one cycle either way, within its run, to meet an atom's phase.
        reach = int(np.ceil(sfreq / self.band[0]))
        shifts = np.arange(-reach, reach + 1) if reach <= 32 else np.arange(-32, 33) * reach // 32
        run, start = (x[norms >= self.threshold_, None] for x in (run, start))
        places = np.clip(start + shifts, bounds[run], bounds[run + 1] - length)
        candidates, rng = windows[places], np.random.default_rng(self.random_state)
        with threadpool_limits(1):
            tries = [
                clustering.cluster(candidates, self.n_atoms, rng) for _ in range(self.n_restarts)
            ]
            atoms = min(tries, key=clustering.coherence)
            shift, atom, amplitude = clustering.assign(candidates, atoms)

        kept = amplitude >= self.threshold_
        order = np.argsort(-np.bincount(atom, kept * amplitude**2, len(atoms)), kind="stable")
        self.atoms_ = atoms[order]
        first = places[np.arange(len(shift)), shift]
        spectra = np.abs(np.fft.rfft(windows[first], 16 * length))
        # A sine of this height, over a whole snippet, has the threshold for its norm.
        loud = snippets.envelope(trace) >= self.threshold_ * np.sqrt(2 / length)
        loud = sliding_window_view(loud, length)[first]
        rise, fall = loud.argmax(axis=1), length - loud[:, ::-1].argmax(axis=1)
        first = first - bounds[run[:, 0]]
        self.starts_ = first[kept]
        events = pd.DataFrame(
            {
                "time": (first + (rise + fall - 1) / 2) / sfreq,
                "duration": (fall - rise) / sfreq,
                "amplitude": amplitude,
                "frequency": np.fft.rfftfreq(16 * length, 1 / sfreq)[spectra.argmax(axis=1)],
                "atom": np.argsort(order)[atom],
            }
        )
        self.events_ = (events.assign(run=run[:, 0]) if several else events)[kept].reset_index(
            drop=True
        )
        return self
