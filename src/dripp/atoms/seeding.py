"""New atoms, from the windows that the dictionary explains worst."""

from functools import partial

import numpy as np

from dripp.atoms.arrays import BLOCK, Code, Dictionary, Signal
from dripp.atoms.dictionary import taper
from dripp.atoms.products import residual, sources
from dripp.atoms.workers import Workers
from dripp.compiled import compiled


def rank_one(patch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the topography and tapered waveform that best match (times, channels)."""
    window = taper(len(patch))
    tapered = patch * window[:, None]
    if not tapered.any():  # nothing is left to explain, so any atom will do
        tapered = np.outer(window, np.ones(patch.shape[1]))
    # Power iteration: a seed need not be exact, and a full SVD would run on one thread.
    v = tapered[:, np.square(tapered).sum(axis=0).argmax()]
    for _ in range(12):
        u = v @ tapered
        u /= np.linalg.norm(u)
        v = tapered @ u
    return u.astype(np.float32), (v / np.linalg.norm(v)).astype(np.float32)


@compiled
def _take_explained(
    errors: np.ndarray,
    spatial: np.ndarray,
    v: np.ndarray,
    code: Code,
    projected: np.ndarray,
    first: int,
    stop: int,
) -> None:
    for start in range(first * BLOCK, stop * BLOCK, BLOCK):
        target = errors[start : start + BLOCK]
        courses = sources(code, v, start, start + len(target))
        mixed = np.dot(spatial, courses)
        for k in range(len(v)):
            seen = projected[k, start:]
            for t in range(len(target)):
                target[t] += courses[k, t] * (mixed[k, t] - seen[t] - seen[t])


class Seeder:
    """Hands out seeds, never twice from the same place.

    Every other seed comes from a brief window. Over a whole atom's length, the background
    outweighs a sharp response, which would then never be seeded.
    """

    def __init__(self, signal: Signal, workers: Workers) -> None:
        self.signal, self.workers = signal, workers
        self.measure_power()
        self.n_seeds = 0
        self.unused = signal.fits[: len(signal.fits) - signal.n_times_atom + 1].copy()

    def measure_power(self) -> None:
        self.power = np.einsum("tc,tc->t", self.signal.data, self.signal.data)

    def seed(
        self, dictionary: Dictionary, code: Code, projected: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return an atom made from the residual; `projected` is `products.project`'s."""
        length = self.signal.n_times_atom
        total = np.zeros(len(self.power) + 1)
        np.cumsum(self.errors(dictionary, code, projected), dtype=float, out=total[1:])
        self.n_seeds += 1
        margin = 0 if self.n_seeds % 2 else max(length - max(length // 8, 5), 0) // 2
        inner = total[margin : len(total) - margin]
        errors = inner[length - 2 * margin :] - inner[: 2 * margin - length]
        start = int(np.where(self.unused, errors, -1).argmax())
        if not self.unused[start]:  # a very short signal has run out of places
            start = 0
        self.unused[max(start - length // 4, 0) : start + length // 4 + 1] = False
        u, v = rank_one(
            residual(self.signal, dictionary, code, start + margin, start + length - margin)
        )
        if margin:
            return u, np.pad(v, margin)
        # Put the peak in the middle, where the taper leaves it whole.
        centred = start + int(np.abs(v).argmax()) - length // 2
        if 0 <= centred < len(self.unused) and self.signal.fits[centred]:
            u, v = rank_one(residual(self.signal, dictionary, code, centred, centred + length))
        return u, v

    def errors(self, dictionary: Dictionary, code: Code, projected: np.ndarray) -> np.ndarray:
        """Return the residual's sum of squares at each sample, without forming the residual."""
        errors, (u, v) = self.power.copy(), dictionary
        if len(u):
            work = partial(_take_explained, errors, u @ u.T, v, code, projected)
            self.workers.split(work, self.signal.n_blocks)
        return errors
