"""Trials made of known atoms, and the distance of learnt atoms from them."""

from itertools import permutations

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve

LENGTH = 64
# Learnt atoms are twice as long, so that the taper leaves room for the whole true shape.
LEARNT_LENGTH = 2 * LENGTH
NAMES = ("triangle", "square")


def true_atoms() -> np.ndarray:
    """Return one period of a triangle and of a square wave, of zero mean and unit norm."""
    phase = (np.arange(LENGTH) + 0.5) / LENGTH
    atoms = np.array([1 - 4 * np.abs(phase - 0.5), np.sign(0.5 - phase)])
    return atoms / np.linalg.norm(atoms, axis=1, keepdims=True)


def time_courses(codes: np.ndarray) -> np.ndarray:
    """Convolve codes (trials, atoms, positions) with the true atoms."""
    return fftconvolve(codes, true_atoms()[None], axes=2)


def aligned(v: np.ndarray) -> np.ndarray:
    """Return the learnt waveform for each true atom, shifted and signed to match it.

    The true atoms lie in the middle of `3 * LENGTH` samples, as do `padded_truth`'s.
    """
    padded = np.pad(v, [(0, 0), (2 * LENGTH, 2 * LENGTH)])
    options = {}
    for i, learnt in enumerate(padded):
        for k, true in enumerate(true_atoms()):
            matches = np.correlate(learnt[LENGTH:-LENGTH], true)
            start = np.abs(matches).argmax()
            options[i, k] = np.sign(matches[start]) * learnt[start : start + 3 * LENGTH]
    pairings = [
        np.array([options[i, k] for k, i in enumerate(p)]) for p in permutations(range(len(v)), 2)
    ]
    return max(pairings, key=lambda atoms: np.vdot(atoms, padded_truth()))


def padded_truth() -> np.ndarray:
    return np.pad(true_atoms(), [(0, 0), (LENGTH, LENGTH)])


def squared_distance(v: np.ndarray) -> float:
    """Return the sum over the true atoms of the squared distance to their unit-norm match."""
    return float(2 * len(NAMES) - 2 * np.vdot(aligned(v), padded_truth()))


def as_table(v: np.ndarray) -> pd.DataFrame:
    """Return `shape, sample, true, learnt` for a figure."""
    samples = np.arange(-LENGTH, 2 * LENGTH)
    shapes = zip(NAMES, padded_truth(), aligned(v), strict=True)
    return pd.concat(
        pd.DataFrame({"shape": n, "sample": samples, "true": t, "learnt": x}) for n, t, x in shapes
    )
