"""The two rules that set the penalty."""

import numpy as np

from dripp.atoms import products
from dripp.atoms.arrays import Code, Dictionary, Signal
from dripp.atoms.seeding import Seeder
from dripp.atoms.workers import Workers
from dripp.errors import InputError
from dripp.series import robust_deviation

_DEVIATIONS = 2.5
_MOST_SAMPLES = 20_000


def lambda_max(signal: Signal, workers: Workers) -> float:
    """Return the largest correlation of the signal with the first atom."""
    n_times, n_channels = signal.data.shape
    nothing = Dictionary.empty(n_channels, signal.n_times_atom)
    u, v = Seeder(signal, workers).seed(nothing, Code.empty(), np.empty((0, n_times), np.float32))
    correlation = products.correlate(products.project(signal, u[None], workers), v[None], workers)[
        0
    ]
    return float(correlation[signal.fits[: len(correlation)]].max())


def from_noise(signal: Signal) -> float:
    """Return 2.5 robust standard deviations of the strongest spatial component.

    That is the background which an atom has to stand out from, with 3 channels or 300.
    Medians ignore artifacts, and samples that repeat the one before are not counted, so
    that flat stretches do not pass for quiet ones.
    """
    moving = np.flatnonzero((signal.data[1:] != signal.data[:-1]).any(axis=1)) + 1
    if not len(moving):
        raise InputError("The signal is constant, so it has no noise level.")
    samples = signal.data[moving[:: len(moving) // _MOST_SAMPLES + 1]].astype(float)
    samples -= np.median(samples, axis=0)
    # With loud samples capped, no artifact decides the components.
    norms = np.linalg.norm(samples, axis=1, keepdims=True)
    capped = samples / np.maximum(norms, np.quantile(norms, 0.75) or 1.0)
    components = np.linalg.eigh(capped.T @ capped).eigenvectors[:, -5:]
    spread = robust_deviation(samples @ components).max()
    return _DEVIATIONS * float(spread or norms.mean() or 1.0)
