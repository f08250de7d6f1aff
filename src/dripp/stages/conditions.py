"""The stimuli of one contrast, and those that come between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dripp.config import Fit
from dripp.process import coupling
from dripp.process.relabelling import Relabelling
from dripp.stages.aligned import Aligned
from dripp.stages.epochs import Axis
from dripp.vocabulary import Doubt


def _partners(aligned: Aligned, pair: Sequence[str]) -> tuple[dict[str, float], bool]:
    """Return the delays of the drivers that keep a fixed lag to either of a pair.

    Also say whether any of them comes with one far more often than with the other.
    """
    by_driver = {name: np.sort(own.seconds) for name, own in aligned.onsets.groupby("driver")}
    names, delays, is_lopsided = list(by_driver), {}, False
    width, resolution = aligned.support.width, 1 / aligned.atoms.sfreq
    for group in coupling.groups(tuple(by_driver.values()), width, resolution):
        members = {names[member.driver]: member for member in group.members}
        if not (compared := [members.pop(name) for name in pair if name in members]):
            continue
        for name, partner in members.items():
            shares = [np.isin(own.trials, partner.trials).mean() for own in compared]
            delays[name] = partner.lag - compared[np.argmax(shares)].lag
            is_lopsided |= np.ptp([*shares, 0][:2]) > 0.5
    return delays, bool(is_lopsided)


@dataclass(frozen=True)
class Design:
    """Stimuli are samples on the axes of `Aligned`."""

    samples: np.ndarray  # of the compared trials, in the order of time
    is_first: np.ndarray
    runs: np.ndarray
    # Of each other driver, and those that both select. A driver at a fixed lag is not among them:
    # its response cannot be told from theirs, and would take their difference with it.
    others: list[np.ndarray]
    guides: pd.DataFrame  # the atoms that have seen the labels, with latencies after these trials
    has_partner: bool  # that comes with one of the two

    @classmethod
    def of(cls, aligned: Aligned, pair: Sequence[str]) -> "Design":
        onsets, lags = aligned.onsets, aligned.lags(*aligned.support)
        partners, has_partner = _partners(aligned, pair)
        delays = dict.fromkeys(pair, 0.0) | partners
        guides = aligned.atoms.guides[aligned.atoms.guides.driver.isin(list(delays))]

        compared = onsets[onsets.driver.isin(pair)].sort_values("axis_sample")
        in_both = compared.groupby("axis_sample").driver.transform("nunique") > 1
        others = [own for name, own in onsets.groupby("driver") if name not in delays]
        others.append(compared[in_both].drop_duplicates("axis_sample"))
        places = aligned.event_axis.places(compared.axis_sample.to_numpy()[:, None] + lags)
        trials = compared[((places >= 0).mean(axis=1) > 0.5) & ~in_both]
        return cls(
            trials.axis_sample.to_numpy(),
            (trials.driver == pair[0]).to_numpy(),
            trials.run.to_numpy(),
            [own.axis_sample.to_numpy() for own in others],
            guides.assign(latency=guides.latency + guides.driver.map(delays)),
            has_partner,
        )

    @cached_property
    def labels(self) -> Relabelling:
        return Relabelling.of(self.is_first, self.runs)

    @property
    def counts(self) -> dict[str, int]:
        return {"n_first": self.is_first.sum(), "n_second": (~self.is_first).sum()}

    @property
    def doubt(self) -> Doubt | None:
        if self.labels.in_blocks:
            return Doubt.IN_BLOCKS
        return Doubt.FIXED_LAG if self.has_partner else None

    def is_testable(self, settings: Fit) -> bool:
        return min(self.counts.values()) >= max(settings.min_events, 2)

    def epochs(self, axis: Axis, lags: np.ndarray) -> list[np.ndarray]:
        """Return those of the compared trials as one driver, and then those of the others."""
        others = (axis.epochs(samples, lags) for samples in self.others)
        return [axis.places(self.samples[:, None] + lags), *filter(len, others)]
