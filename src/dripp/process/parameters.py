"""The paper's model, in the form that the compiled EM takes."""

from typing import NamedTuple

import numpy as np

from dripp.compiled import compiled
from dripp.process.model import Model
from dripp.process.peaks import Rise, Support


class Parameters(NamedTuple):
    """A baseline, and one rise for each driver."""

    baseline: float
    alpha: np.ndarray
    m: np.ndarray
    sigma: np.ndarray

    @classmethod
    def of(cls, model: Model) -> "Parameters":
        """Return the parameters of a model that `is_paper_s`."""
        rises = [(model.alpha(p), rise.m, rise.sigma) for p, rise in model.each_peak()]
        return cls(float(model.baseline), *np.array(rises, float).T.copy())

    def model(self, support: Support) -> Model:
        rises = zip(self.alpha.tolist(), self.m.tolist(), self.sigma.tolist(), strict=True)
        return Model(float(self.baseline), tuple((Rise(*rise),) for rise in rises), support)


class History(NamedTuple):
    """The parameters at each step of a run. Every array has a row for each step."""

    baseline: np.ndarray
    alpha: np.ndarray
    m: np.ndarray
    sigma: np.ndarray

    def at(self, step: int) -> Parameters:
        return Parameters(*(values[step] for values in self))


@compiled
def empty_history(n_steps: int, n_drivers: int) -> History:
    shape = (n_steps, n_drivers)
    return History(np.empty(n_steps), np.empty(shape), np.empty(shape), np.empty(shape))


@compiled
def record(history: History, step: int, now: Parameters) -> None:
    history.baseline[step] = now.baseline
    for p in range(len(now.alpha)):
        history.alpha[step, p] = now.alpha[p]
        history.m[step, p] = now.m[p]
        history.sigma[step, p] = now.sigma[p]


@compiled
def first_steps(history: History, n: int) -> History:
    return History(history.baseline[:n], history.alpha[:n], history.m[:n], history.sigma[:n])
