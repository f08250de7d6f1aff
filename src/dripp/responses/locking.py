"""Which of two close drivers a response keeps time with, such as a stimulus or the press after it.

Trials are aligned on each driver in turn. The response is higher on the one that it follows.
"""

import numpy as np
from scipy.stats import t

from dripp.design.regression import Regression
from dripp.responses.curves import score_of_mean
from dripp.responses.measuring import Recorded
from dripp.responses.per_trial import Model, Reading

_FEWEST_PAIRS = 8
_USUAL = 0.95  # the share of the lags between two drivers that the curves have to reach


def _paired(onsets: np.ndarray, others: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the onsets that have a partner, and by how much that is later than it usually is."""

    def to_nearest(times: np.ndarray) -> np.ndarray:
        return others[np.searchsorted((others[:-1] + others[1:]) / 2, times)] - times

    lags = to_nearest(onsets)
    lags = to_nearest(onsets + np.median(np.sort(lags)[np.abs(np.sort(lags)) <= 2 * reach]))
    is_paired = np.abs(lags) < reach
    return onsets[is_paired], lags[is_paired] - lags[is_paired].mean()


class Locking:
    def __init__(self, recorded: Recorded, level: float) -> None:
        self.recorded, self.level = recorded, level
        self._models: dict[int, Model] = {}

    def _model(self, group: int) -> Model:
        """Return the regression without a group's rivals, which would take a share of it."""
        if group not in self._models:
            design = self.recorded.design
            terms, rivals = design.terms(self.recorded.atoms.margin), design.rivals[group]
            left_out = {group, *map(design.group_of, rivals)}
            others = [own for number, own in enumerate(terms) if number not in left_out]
            regression = Regression([terms[group], *others], design.timeline)
            self._models[group] = Model(self.recorded, regression)
        return self._models[group]

    def _advantage(self, reading: Reading, rival: int) -> float:
        """Return how much higher a response is on its own driver, if that is significant."""
        design = self.recorded.design
        p, (group, member) = (
            design.names.index(reading.row.driver),
            design.member(reading.row.driver),
        )
        reach = max(design.supports[p].width, design.supports[rival].width) / 2
        onsets, lags = _paired(design.onsets[p], design.onsets[rival], reach)
        if len(onsets) < _FEWEST_PAIRS:
            return 0.0
        further = np.quantile(np.abs(lags), _USUAL)
        curves = reading.curves(self._model(group), 0, onsets - member.lag, member.lag, further)
        score = score_of_mean(curves.at(curves.peak) - curves.at(curves.peak + lags))
        return score if abs(score) > t.isf(self.level / 2, len(onsets) - 1) else 0.0

    def driver_of(self, reading: Reading) -> str | None:
        """Return the driver that a response follows, if it has a rival and the data can tell."""
        design = self.recorded.design
        rivals = design.rivals[design.member(reading.row.driver)[0]]
        advantages = [self._advantage(reading, rival) for rival in rivals]
        if not advantages or min(advantages) == 0:
            return None
        return (
            reading.row.driver
            if min(advantages) > 0
            else design.names[rivals[np.argmin(advantages)]]
        )
