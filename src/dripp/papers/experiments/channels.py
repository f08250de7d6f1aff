"""The experiments of Dupré la Tour et al. (2018): what more channels give, and cost."""

import time
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from dripp.atoms.estimator import GreedyCDL
from dripp.papers.experiments import planted

_CHANNELS = (1, 5, 25, 50)
_REGS = (0.03, 0.1, 0.3)


def trials(n_trials: int, n_channels: int, variance: float, rng: np.random.Generator) -> np.ndarray:
    """Return overlapping atoms with a sine and a cosine as maps, both in full on channel 0."""
    shape = (n_trials, 2, 640)
    codes = rng.random(shape) * (rng.random(shape) < 0.05)
    angles = np.linspace(0, 2 * np.pi, n_channels, endpoint=False)
    maps = np.array([np.sin(angles), np.cos(angles)])
    maps[:, 0] = 1
    clean = maps.T @ planted.time_courses(codes)
    return clean + rng.normal(0, np.sqrt(variance), clean.shape)


def recovery(n_trials: int, variances: Sequence[float], n_seeds: int, seed: int) -> pd.DataFrame:
    """Return the loss of the recovered waveforms, at the best of three penalties (Figure 3)."""
    rows = []
    for n_channels, variance, repetition in product(_CHANNELS, variances, range(n_seeds)):
        signal = trials(n_trials, n_channels, variance, np.random.default_rng([seed, repetition]))
        fits = (GreedyCDL(2, planted.LEARNT_LENGTH, reg, 60, tol=1e-5).fit(signal) for reg in _REGS)
        rows.append(
            (n_channels, variance, repetition, min(planted.squared_distance(f.v_) for f in fits))
        )
    return pd.DataFrame(rows, columns=["n_channels", "variance", "repetition", "loss"])


def scaling(signal: np.ndarray, seed: int) -> pd.DataFrame:
    """Return the time of an iteration on random subsets of the channels (Figure 2)."""
    rng, rows = np.random.default_rng(seed), []
    cdl = GreedyCDL(2, 128, 0.1, n_iter=20, tol=0)
    cdl.fit(signal[:2, :1000])  # so that no fit is timed with the compiler
    for n_channels, _ in product((*_CHANNELS, 100, len(signal)), range(5)):
        chosen = signal[rng.permutation(len(signal))[:n_channels]]
        start = time.perf_counter()
        cdl.fit(chosen)
        rows.append((len(chosen), (time.perf_counter() - start) / cdl.n_iter_))
    table = pd.DataFrame(rows, columns=["n_channels", "seconds"]).groupby("n_channels").median()
    return table.assign(relative=table.seconds / table.seconds[1]).reset_index()
