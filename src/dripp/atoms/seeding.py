"""New atoms, from the windows that the dictionary explains worst."""

import numpy as np

from dripp.atoms.arrays import BLOCK, Code, Dictionary, Signal
from dripp.atoms.dictionary import taper
from dripp.atoms.products import residual, sources
from dripp.atoms.workers import Workers


def rank_one(patch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the topography and tapered waveform that best match (times, channels)."""
    window = taper(len(patch)).astype(float)
    tapered = patch * window[:, None]
    if not tapered.any():  # nothing is left to explain, so any atom will do
        tapered = np.outer(window, np.ones(patch.shape[1]))
    # Power iteration: a seed need not be exact, and a full SVD would run on one thread.
    v = tapered[:, np.square(tapered).sum(axis=0).argmax()]
    for _ in range(20):
        u = v @ tapered
        u /= np.linalg.norm(u)
        v = tapered @ u
    return u.astype(np.float32), (v / np.linalg.norm(v)).astype(np.float32)


class Seeder:
    """Hands out seeds, never twice from the same place."""

    def __init__(self, signal: Signal, workers: Workers) -> None:
        self.signal, self.workers = signal, workers
        self.power = np.einsum("tc,tc->t", signal.data, signal.data)
        self.unused = signal.fits[: len(signal.fits) - signal.n_times_atom + 1].copy()

    def seed(
        self, dictionary: Dictionary, code: Code, projected: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return an atom made from the residual; `projected` is `products.project`'s."""
        length = self.signal.n_times_atom
        total = np.zeros(len(self.power) + 1)
        np.cumsum(self.errors(dictionary, code, projected), dtype=float, out=total[1:])
        start = int(np.where(self.unused, total[length:] - total[:-length], -1).argmax())
        if not self.unused[start]:  # a very short signal has run out of places
            start = 0
        self.unused[max(start - length // 4, 0) : start + length // 4 + 1] = False
        u, v = rank_one(residual(self.signal, dictionary, code, start, start + length))
        # Put the peak in the middle, where the taper leaves it whole.
        centred = start + int(np.abs(v).argmax()) - length // 2
        if 0 <= centred < len(self.unused) and self.signal.fits[centred]:
            u, v = rank_one(residual(self.signal, dictionary, code, centred, centred + length))
        return u, v

    def errors(self, dictionary: Dictionary, code: Code, projected: np.ndarray) -> np.ndarray:
        """Return the residual's sum of squares at each sample, without forming the residual."""
        errors, spatial = self.power.copy(), dictionary.u @ dictionary.u.T

        def work(first: int, stop: int) -> None:
            for t in range(first * 2 * BLOCK, stop * 2 * BLOCK, 2 * BLOCK):
                seen = projected[:, t : t + 2 * BLOCK]
                courses = sources(code, dictionary.v, t, t + seen.shape[1])
                errors[t : t + 2 * BLOCK] += (courses * (spatial @ courses - 2 * seen)).sum(axis=0)

        self.workers.split(work, -(-self.signal.n_blocks // 2))
        return errors
