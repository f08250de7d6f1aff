"""The `PhasicEvents` estimator."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from dripp.atoms import snippets
from dripp.atoms.arrays import as_runs
from dripp.atoms.bursts import N_RESTARTS, Candidates, check_band
from dripp.errors import InputError, suggest
from dripp.sklearn_base import Estimator


@dataclass(eq=False, repr=False)
class PhasicEvents(Estimator):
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
    n_restarts: int = N_RESTARTS

    def check(self, sfreq: float) -> None:
        """Refuse settings that cannot work at this sampling rate."""
        check_band(self.band, sfreq, self.duration)
        if self.noise_rule not in snippets.RULES:
            raise InputError(f"Unknown noise_rule. {suggest(self.noise_rule, snippets.RULES)}")
        if min(self.n_atoms, self.n_restarts) < 1:
            raise InputError("n_atoms and n_restarts must be positive.")

    def fit(self, signal: Any, sfreq: float) -> "PhasicEvents":
        """Learn the atoms and find the events of one channel, or of a list of its runs."""
        runs, several = as_runs(signal)
        self.check(sfreq)
        if len(runs[0]) != 1:
            raise InputError(f"PhasicEvents takes one channel, not {len(runs[0])}.")
        length = round(self.duration * sfreq)
        candidates = Candidates([run[0] for run in runs], self.band, sfreq, length)
        threshold = candidates.noise_threshold(self.noise_rule)
        with threadpool_limits(1):
            atoms = candidates.learn(threshold, self.n_atoms, self.n_restarts, self.random_state)
            events = candidates.detect(threshold, atoms)

        energies = np.bincount(events.atom, events.amplitude**2, len(atoms))
        order = np.argsort(-energies, kind="stable")
        self.threshold_, self.atoms_ = threshold, atoms[order]
        self.starts_ = events.pop("sample").to_numpy()
        events["atom"] = np.argsort(order)[events.atom]
        self.events_ = events if several else events.drop(columns="run")
        return self
