"""Dictionary learning that discounts corrupted samples (Jas et al. 2017)."""

import numpy as np

from dripp.atoms.arrays import Code, Dictionary, Signal
from dripp.atoms.engines.interface import Atoms
from dripp.atoms.engines.plain import PlainEngine
from dripp.atoms.robust import Weighting
from dripp.atoms.workers import Workers


class WeightedEngine(PlainEngine):
    def _weighting(self, signal: Signal, threads: Workers) -> Weighting:
        return Weighting(signal, self.task.tail_exponent, self.task.random_state, threads)

    def _learn(self, signal: Signal, level: float | None, threads: Workers) -> Atoms:
        weighting = self._weighting(signal, threads)
        learner, steps = self._start(weighting.start(), level, threads)
        return self._finish(learner, weighting.alternate(learner, steps))

    def _encode(
        self, signal: Signal, dictionary: Dictionary, level: float, refit: bool, threads: Workers
    ) -> tuple[Code, np.ndarray]:
        weighting = self._weighting(signal, threads)
        return weighting.encode(dictionary, level, refit), weighting.weights
