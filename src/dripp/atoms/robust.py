"""The robust engine: alpha-stable noise, by Monte Carlo EM (Jas et al. 2017).

Alpha-stable noise is Gaussian with a random variance, the *impulse*. The E-step gives each
sample a weight, the expected inverse of its impulse; all channels share it. The M-step is
weighted learning. It is done by the plain engine, on a signal in which each sample is moved
towards the model by one minus its weight: that majorises the weighted squares, and keeps
the Gram matrix the same at all times.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dripp.atoms import greedy, products
from dripp.atoms.arrays import BLOCK, Code, Dictionary, Signal
from dripp.atoms.workers import Workers

_N_DRAWS = 20_000
_N_ROUNDS = 4  # of weighting, for a fixed dictionary
_WARM_UP = 10  # iterations after the last atom is added


def draw_impulses(exponent: float, rng: np.random.Generator) -> np.ndarray:
    """Draw positive stable variances of index `exponent / 2`, by Kanter's formula."""
    index, angle = exponent / 2, rng.uniform(0, np.pi, _N_DRAWS)
    tail = (np.sin((1 - index) * angle) / rng.exponential(size=_N_DRAWS)) ** (1 / index - 1)
    return np.sin(index * angle) / np.sin(angle) ** (1 / index) * tail


def expected_inverse(squares: np.ndarray, impulses: np.ndarray, n_channels: int) -> np.ndarray:
    """Return E[1 / impulse] given each mean square over channels, by importance sampling."""
    log_odds = -n_channels / 2 * (np.log(impulses) + squares[:, None] / impulses)
    odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
    return odds @ (1 / impulses) / odds.sum(axis=1)


class Weighting:
    """The E-step. A weight depends on one number, so it is tabulated once."""

    def __init__(self, signal: Signal, exponent: float, seed: int | None, workers: Workers) -> None:
        self.signal, self.exponent, self.workers = signal, exponent, workers
        self.weights = np.ones(len(signal.data), np.float32)
        self.working = replace(signal, data=signal.data.copy())
        self.power = np.einsum("tc,tc->t", signal.data, signal.data)
        impulses = draw_impulses(exponent, np.random.default_rng(seed))
        impulses /= np.median(impulses)
        # Beyond the reach of the draws, the tail's power law makes weights fall as 1 / square.
        self.squares = np.geomspace(1, max(np.quantile(impulses, 0.998), 2), 100)
        table = expected_inverse(self.squares, impulses, signal.data.shape[1])
        self.table = table / table[0]

    def _weigh(self, squares: np.ndarray) -> np.ndarray:
        if self.exponent == 2:
            return np.ones_like(squares)
        beyond = np.maximum(squares / self.squares[-1], 1)
        return np.interp(squares, self.squares, self.table) / beyond

    def update(self, dictionary: Dictionary, code: Code, single_samples: bool) -> None:
        """Weigh the samples by the residual, and rewrite `working` accordingly.

        A sample is judged by the level of the residual around it, which a long artifact
        raises and a brief event does not. It is judged by its own size only if
        `single_samples`: until the atoms are learnt, every true event is an outlier.
        """
        from scipy.ndimage import median_filter  # slow to import

        signal, residual = self.signal, self.working.data

        def subtract(first: int, stop: int) -> None:
            for t in range(first * BLOCK, stop * BLOCK, BLOCK):
                residual[t : t + BLOCK] = products.residual(signal, dictionary, code, t, t + BLOCK)

        self.workers.split(subtract, signal.n_blocks)
        squares = np.einsum("tc,tc->t", residual, residual, dtype=float)
        level = median_filter(squares, 4 * signal.n_times_atom + 1)
        usual = np.median(level[level > 0]) if level.any() else np.inf
        self.weights[:] = self._weigh(level / usual)
        if single_samples:
            # Against the signal's power, not the residual's: else an event that an atom
            # fits badly would be discounted, and the atom would never improve.
            power = np.average(self.power, weights=self.weights)
            self.weights[:] = np.minimum(self.weights, self._weigh(squares / power))
        residual *= self.weights[:, None] - 1
        residual += signal.data

    def start(self) -> Signal:
        """Return the signal as weighted before any atom is known."""
        nothing = Dictionary.empty(self.signal.data.shape[1], self.signal.n_times_atom)
        self.update(nothing, Code.empty(), single_samples=False)
        return self.working

    def alternate(self, learner: greedy.Learner, steps: Iterator[float]) -> Iterator[float]:
        """Follow each of the `steps` of a learner on `working` by new weights."""
        for turn, objective in enumerate(steps):
            self.update(learner.dictionary, learner.code, turn >= learner.n_atoms + _WARM_UP)
            learner.reread_signal()
            yield objective

    def encode(self, dictionary: Dictionary, penalty: float, refit: bool) -> Code:
        """Code the signal with a fixed dictionary, weighing it afresh."""
        self.start()
        for round_ in range(_N_ROUNDS):
            code = greedy.encode(self.working, dictionary, penalty, False, self.workers)
            self.update(dictionary, code, single_samples=round_ > 0)
        return greedy.encode(self.working, dictionary, penalty, refit, self.workers)
