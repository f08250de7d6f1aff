"""The dense products between signal, dictionary and code."""

from functools import partial

import numpy as np

from dripp.atoms.arrays import BLOCK, Code, Dictionary, Signal
from dripp.atoms.workers import Workers
from dripp.compiled import compiled


@compiled
def add_correlation(series: np.ndarray, taps: np.ndarray, out: np.ndarray) -> None:
    """Add `sum_l taps[l] * series[t + l]` to each `out[t]`."""
    whole = len(taps) - len(taps) % 6
    for lag in range(0, whole, 6):  # six taps per pass over `out`
        x = series[lag:]
        a, b, c = taps[lag], taps[lag + 1], taps[lag + 2]
        d, e, f = taps[lag + 3], taps[lag + 4], taps[lag + 5]
        for t in range(len(out)):
            out[t] += (
                a * x[t] + b * x[t + 1] + c * x[t + 2] + d * x[t + 3] + e * x[t + 4] + f * x[t + 5]
            )
    for lag in range(whole, len(taps)):
        x, a = series[lag:], taps[lag]
        for t in range(len(out)):
            out[t] += a * x[t]


@compiled
def _project(data: np.ndarray, u: np.ndarray, out: np.ndarray, first: int, stop: int) -> None:
    for start in range(first * BLOCK, stop * BLOCK, BLOCK):
        block = np.dot(u, data[start : start + BLOCK].T)
        for k in range(len(u)):
            target, row = out[k, start : start + BLOCK], block[k]
            for t in range(len(row)):
                target[t] = row[t]


def project(
    signal: Signal, u: np.ndarray, workers: Workers, out: np.ndarray | None = None
) -> np.ndarray:
    """Return the signal seen through each topography, as (atoms, times)."""
    seen = np.empty((len(u), len(signal.data)), np.float32) if out is None else out
    workers.split(partial(_project, signal.data, u, seen), signal.n_blocks)
    return seen


@compiled
def _correlate(
    projected: np.ndarray, v: np.ndarray, out: np.ndarray, first: int, stop: int
) -> None:
    for k in range(len(v)):
        for t in range(first * BLOCK, min(stop * BLOCK, out.shape[1]), BLOCK):
            piece = out[k, t : t + BLOCK]
            piece[:] = 0
            add_correlation(projected[k, t:], v[k], piece)


def correlate(projected: np.ndarray, v: np.ndarray, workers: Workers) -> np.ndarray:
    """Return each atom's correlation with the signal, as (atoms, positions)."""
    out = np.empty((len(v), projected.shape[1] - v.shape[1] + 1), np.float32)
    workers.split(partial(_correlate, projected, v, out), -(-out.shape[1] // BLOCK))
    return out


@compiled
def _gram(spatial: np.ndarray, v: np.ndarray, out: np.ndarray, first: int, stop: int) -> None:
    n_atoms, length = v.shape
    n_lags = -(-(2 * length - 1) // 64) * 64  # whole vectors leave no scalar remainder
    padded, row = np.zeros(n_lags + length, np.float32), np.empty(n_lags, np.float32)
    for k in range(first, stop):
        for i in range(length):
            padded[length - 1 + i] = v[k, i]
        for j in range(n_atoms):
            row[:] = 0
            add_correlation(padded, v[j], row)
            for lag in range(2 * length - 1):
                out[k, lag * n_atoms + j] = spatial[k, j] * row[lag]


def gram(dictionary: Dictionary, workers: Workers) -> np.ndarray:
    """Return the inner products of all atoms at all lags.

    Entry `[k, (length - 1 + lag) * n_atoms + j]` pairs atom `k` with atom `j` that starts
    `lag` samples later. So a row is, in one piece, all that a coefficient of `k` affects.
    """
    u, v = dictionary
    out = np.empty((len(v), (2 * v.shape[1] - 1) * len(v)), np.float32)
    spatial = u @ u.T
    workers.split(partial(_gram, spatial, v, out), len(v))
    return out


@compiled
def sources(code: Code, v: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Return each atom's waveform convolved with its code, as (atoms, stop - start)."""
    length = v.shape[1]
    out = np.zeros((len(v), stop - start), np.float32)
    for i in range(np.searchsorted(code.times, start - length + 1), len(code.times)):
        offset, k, value = code.times[i] - start, code.atoms[i], code.values[i]
        if offset >= stop - start:
            break
        target, shape = out[k, max(offset, 0) : offset + length], v[k, max(-offset, 0) :]
        for t in range(len(target)):
            target[t] += value * shape[t]
    return out


def residual(
    signal: Signal, dictionary: Dictionary, code: Code, start: int, stop: int
) -> np.ndarray:
    """Return what the code leaves unexplained between two samples, as (times, channels)."""
    data = signal.data[start:stop]
    return data - sources(code, dictionary.v, start, start + len(data)).T @ dictionary.u
