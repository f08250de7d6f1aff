"""Update topographies and waveforms for a fixed code."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from dripp.atoms.arrays import BLOCK, Code, Dictionary, Signal
from dripp.atoms.products import add_correlation, sources
from dripp.atoms.workers import Workers
from dripp.compiled import compiled

_N_SWEEPS = 2  # over the topographies, per update
_N_STEPS = 8  # on one waveform, per update


def taper(length: int) -> np.ndarray:
    """Return a Tukey window whose flat part is half its length. Very short atoms get none."""
    if length < 5:
        return np.ones(length, np.float32)
    edge = np.minimum(np.arange(length), np.arange(length)[::-1]) / (length - 1)
    return (np.sin(np.pi / 2 * np.minimum(4 * edge, 1)) ** 2).astype(np.float32)


@compiled
def _source_products(
    data: np.ndarray, v: np.ndarray, code: Code, parts: np.ndarray, first: int, stop: int
) -> None:
    for b in range(first, stop):
        block = data[b * BLOCK : (b + 1) * BLOCK]
        courses = sources(code, v, b * BLOCK, b * BLOCK + len(block))
        with_signal, with_sources = np.dot(courses, block), np.dot(courses, courses.T)
        for k in range(len(v)):
            for c in range(block.shape[1]):
                parts[b, k, c] = with_signal[k, c]
            for j in range(len(v)):
                parts[b, k, block.shape[1] + j] = with_sources[k, j]


@compiled
def _add_up(parts: np.ndarray, total: np.ndarray, first: int, stop: int) -> None:
    """Sum the blocks in their own order, whichever thread made each."""
    for k in range(first, stop):
        for b in range(len(parts)):
            for i in range(parts.shape[2]):
                total[k, i] += parts[b, k, i]


@dataclass(frozen=True)
class SourceProducts:
    """The inner products of the atoms' time courses with the signal, and with each other."""

    with_signal: np.ndarray  # (atoms, channels)
    with_sources: np.ndarray  # (atoms, atoms)

    @classmethod
    def of(cls, signal: Signal, v: np.ndarray, code: Code, workers: Workers) -> "SourceProducts":
        shape = signal.n_blocks, len(v), signal.data.shape[1] + len(v)
        parts, total = np.empty(shape, np.float32), np.zeros(shape[1:])
        workers.split(partial(_source_products, signal.data, v, code, parts), len(parts))
        workers.split(partial(_add_up, parts, total), len(v))
        return cls(total[:, : -len(v)], total[:, -len(v) :])

    def explained(self, u: np.ndarray) -> float:
        """Return the signal's sum of squares less the residual's."""
        u = u.astype(float)
        return float(2 * np.vdot(u, self.with_signal) - np.vdot(u @ u.T, self.with_sources))


def update_topographies(u: np.ndarray, products: SourceProducts) -> np.ndarray:
    """Give each atom in turn the best unit-norm topography, given the others."""
    u = u.astype(float)
    others = products.with_sources - np.diag(np.diag(products.with_sources))
    for k in [*range(len(u))] * _N_SWEEPS:
        target = products.with_signal[k] - others[k] @ u
        if (norm := np.sqrt(target @ target)) > 0:
            u[k] = target / norm
    return u.astype(np.float32)


@compiled
def _code_products(
    code: Code,
    projected: np.ndarray,
    targets: np.ndarray,
    lagged: np.ndarray,
    first: int,
    stop: int,
) -> None:
    """Correlate some atoms' codes with their projected signal, and with every atom's code."""
    length = targets.shape[1]
    for k in range(first, stop):
        target, own = targets[k], lagged[k]
        target[:], own[:] = 0, 0
        low = 0
        for i in range(len(code.times)):
            if code.atoms[i] != k:
                continue
            time, value = code.times[i], code.values[i]
            window = projected[k, time : time + length]
            for t in range(length):
                target[t] += value * window[t]
            while code.times[low] <= time - length:
                low += 1
            for j in range(low, len(code.times)):
                if code.times[j] >= time + length:
                    break
                own[code.atoms[j], length - 1 + code.times[j] - time] += value * code.values[j]


@compiled
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += np.float64(a[i]) * b[i]
    return total


@compiled
def _apply(lagged: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Multiply `v` by the Toeplitz matrix whose entry (s, t) is `lagged[s - t + length - 1]`."""
    out = np.zeros(len(v), np.float32)
    add_correlation(lagged, v[::-1].copy(), out)
    return out


@compiled
def _improve_waveform(
    v: np.ndarray, target: np.ndarray, lagged: np.ndarray, window: np.ndarray
) -> None:
    """Lower `v H v / 2 - v . target` on the unit sphere, with the flanks held down.

    A ridge that grows as `1 / window - 1` does the tapering: it leaves the middle alone
    and takes the ends to zero. Without it, atoms memorise the noise around their events.
    """
    length = len(v)
    step, scaled = np.empty(length, np.float32), np.empty(length, np.float32)
    ridge, weight = np.zeros(length, np.float32), max(_dot(v, target), 0.0) / 2
    for t in range(length):
        if window[t] > 0:  # elsewhere `v` is zero, and no step moves it
            ridge[t] = weight * (1 / window[t] - 1)
    pushed = _apply(lagged, v)
    for t in range(length):
        pushed[t] += ridge[t] * v[t]
    for _ in range(_N_STEPS):
        for t in range(length):
            scaled[t], step[t] = window[t] * v[t], window[t] * (target[t] - pushed[t])
        tension = _dot(step, v) / _dot(scaled, v)
        for t in range(length):
            step[t] -= tension * scaled[t]  # now tangent to the sphere
        bent = _apply(lagged, step)
        for t in range(length):
            bent[t] += ridge[t] * step[t]
        vhv, shv, shs = _dot(v, pushed), _dot(step, pushed), _dot(step, bent)
        vt, st, ss = _dot(v, target), _dot(step, target), _dot(step, step)
        size = (st - shv) / (shs + max(tension, 0.0) * ss)
        for _ in range(8):
            norm = np.sqrt(1 + size**2 * ss)
            cost = (vhv + 2 * size * shv + size**2 * shs) / (2 * norm**2) - (vt + size * st) / norm
            if cost < vhv / 2 - vt:
                break
            size /= 2
        else:
            return
        for t in range(length):
            v[t] += size * step[t]
        norm = np.sqrt(_dot(v, v))
        for t in range(length):
            v[t] /= norm
            pushed[t] = (pushed[t] + size * bent[t]) / norm


@compiled
def _discount(target: np.ndarray, v: np.ndarray, spatial: np.ndarray, lagged: np.ndarray) -> None:
    """Take from an atom's `target` what other atoms explain, given its products with them."""
    for j in range(len(v)):
        overlap = _apply(lagged[j], v[j])
        for t in range(len(target)):
            target[t] -= spatial[j] * overlap[t]


@compiled
def _discount_later(
    v: np.ndarray,
    spatial: np.ndarray,
    targets: np.ndarray,
    lagged: np.ndarray,
    first: int,
    stop: int,
) -> None:
    for k in range(first, stop):
        _discount(targets[k], v[k + 1 :], spatial[k, k + 1 :], lagged[k, k + 1 :])


@compiled
def _sweep_waveforms(
    v: np.ndarray, spatial: np.ndarray, targets: np.ndarray, lagged: np.ndarray, window: np.ndarray
) -> None:
    for k in range(len(v)):
        _discount(targets[k], v[:k], spatial[k, :k], lagged[k, :k])
        _improve_waveform(v[k], targets[k], lagged[k, k], window)


def update_waveforms(
    dictionary: Dictionary, projected: np.ndarray, code: Code, workers: Workers
) -> np.ndarray:
    """Improve each atom's waveform in turn, given the signal seen through `dictionary.u`."""
    u, v = dictionary.u, dictionary.v.copy()
    n_atoms, length = v.shape
    targets = np.empty_like(v)
    lagged = np.empty((n_atoms, n_atoms, 2 * length - 1), np.float32)
    workers.split(partial(_code_products, code, projected, targets, lagged), n_atoms)
    spatial = u @ u.T
    # An atom meets the later ones as they are now, so only the earlier ones have to wait.
    workers.split(partial(_discount_later, v, spatial, targets, lagged), n_atoms)
    _sweep_waveforms(v, spatial, targets, lagged, taper(length))
    return v
