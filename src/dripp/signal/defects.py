"""What the defects of the filtered runs cost: a channel, a time, or one channel for a time."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from dripp.config import Prepare
from dripp.scratch import Sliceable
from dripp.series import mask_of, spans_of
from dripp.signal import quality, repair
from dripp.signal.mixing import Mixed

_MARGIN = 0.25  # seconds on each side of a defect, where the filters still ring
_SHORTEST = 2.0  # seconds between two defects of a channel, for it to count as working
_ENOUGH, _PER_RUN, _FEWEST = 50_000, 2500, 20  # samples: for a covariance, and for a level
# The share of its time from which a channel is left out: if it can be interpolated, and if not.
_DEAD, _COSTLY = 0.9, 0.2


def thinned(mask: np.ndarray, enough: int = _ENOUGH) -> np.ndarray:
    """Return enough of the marked samples to measure a level."""
    return np.flatnonzero(mask)[:: mask.sum() // enough + 1].copy()


@dataclass
class Defects:
    """It keeps the account while the runs, which lie end to end, are judged step by step."""

    of_channels: list[dict[str, np.ndarray]]  # each one's spans, by kind
    types: np.ndarray
    bounds: np.ndarray  # of the runs
    rate: float  # samples per second at the usual time scale
    settings: Prepare
    usable: np.ndarray
    lost: dict[str, int] = field(default_factory=dict)  # samples, by reason
    interpolated: dict[int, np.ndarray] = field(default_factory=dict)  # each channel's spans

    def leave_out(self, reason: str, spans: np.ndarray, margin: float = _MARGIN) -> None:
        mask = self._mask(spans + round(margin * self.rate) * np.array([-1, 1])) & self.usable
        self.lost[reason] = self.lost.get(reason, 0) + int(mask.sum())
        self.usable[mask] = False

    def _mask(self, *spans: np.ndarray) -> np.ndarray:
        return mask_of(np.vstack(spans), len(self.usable))

    def _broken(self, channel: int) -> np.ndarray:
        return self._mask(*self.of_channels[channel].values())

    def _widened(self, broken: np.ndarray) -> np.ndarray:
        margin, shortest = (round(seconds * self.rate) for seconds in (_MARGIN, _SHORTEST))
        runs = np.split(broken, self.bounds[1:-1])
        return np.hstack([repair.widened(run, margin, shortest) for run in runs])

    def levels(self, data: Sliceable, bounds: np.ndarray) -> np.ndarray:
        """Return each channel's level between some bounds while it works, or 0 if it never does."""
        levels = np.zeros((len(self.types), len(bounds) - 1))
        for channel in range(len(levels)):
            samples = thinned(self.usable & ~self._broken(channel), _PER_RUN * len(self.bounds))
            parts = np.split(data[channel, samples], np.searchsorted(samples, bounds[1:-1]))
            levels[channel] = [quality.level(x) if len(x) >= _FEWEST else 0 for x in parts]
        return levels

    def _odd(self, levels: np.ndarray, ignored: Collection[int]) -> dict[int, str]:
        alive = [i for i, level in enumerate(levels) if i not in ignored and self.settings.clean]
        odd = quality.odd_channels(levels[alive], self.types[alive])
        return {alive[k]: why for k, why in odd.items()}

    def unusable_channels(self, data: Sliceable) -> dict[int, str]:
        """Return the channels to leave out, and why. One that is odd in some runs loses those."""
        channels, is_plain = range(len(self.types)), self.settings.is_plain
        if len(self.bounds) > 2 and not is_plain and self.settings.clean:
            runs = [
                self._odd(levels, np.flatnonzero(levels == 0))
                for levels in self.levels(data, self.bounds).T
            ]
            for odd, span in zip(runs, pairwise(self.bounds), strict=True):
                for channel in odd.keys() - set(channels).intersection(*runs):
                    self.of_channels[channel][f"odd in {span}"] = np.array([span])
        # A dropout of all is no channel's fault.
        working = self.usable & (sum(map(self._broken, channels)) < len(channels))
        most = (_COSTLY if is_plain else _DEAD) * working.sum()
        masks = (self._broken(channel) & working for channel in channels)
        lost = [(mask if is_plain else self._widened(mask) & working).sum() for mask in masks]
        dropped = {channel: "dead" for channel in channels if lost[channel] > most}
        levels = self.levels(data, self.bounds[[0, -1]])[:, 0]
        return dropped | self._odd(levels, dropped if is_plain else np.flatnonzero(levels == 0))

    def of_most(self, channels: list[int]) -> dict[int, np.ndarray]:
        """Leave out the times at which most channels are broken. Return the other broken spans."""
        most = 0 if self.settings.is_plain else len(channels) / 2
        is_lost = sum(map(self._broken, channels), np.zeros(len(self.usable), int)) > most
        for kind in quality.KINDS if channels else []:
            of_kind = self._mask(*(self.of_channels[channel][kind] for channel in channels))
            self.leave_out(kind, spans_of(of_kind & is_lost))
        return {channel: spans_of(self._broken(channel) & self.usable) for channel in channels}

    def interpolate(
        self, broken: Mapping[int, np.ndarray], channels: list[int], layers: list[Sliceable]
    ) -> bool:
        """Mend some spans in each form of the signal, by the first one's covariance, if any."""
        spans = {i: spans_of(self._widened(self._mask(x))) for i, x in broken.items() if len(x)}
        if not spans or self.settings.is_plain:
            return False
        for channel, new in spans.items():
            known = self.interpolated.get(channel, new)
            self.interpolated[channel] = spans_of(self._mask(known, new))
        samples, none = thinned(self.usable), np.empty((0, 2), int)
        works = np.array([~self._mask(self.interpolated.get(i, none))[samples] for i in channels])
        precision = repair.precision_of(np.array([layers[0][i, samples] for i in channels]), works)
        for data in {id(layer): layer for layer in layers}.values():
            repair.interpolate(data, channels, precision, spans, self.usable, self.bounds)
        return True

    def of_size(self, mixed: Mixed, scales: Mapping[int, float], layers: list[Sliceable]) -> None:
        """Mend the huge spans that single channels cause, and leave out the others."""

        def huge() -> np.ndarray:
            return quality.huge_spans(mixed.norms(), self.usable, self.rate, self.settings.clean)

        causes = repair.causes_of(spans := huge(), mixed.data, scales)
        is_mended = self.interpolate(causes, list(scales), [mixed.data, *layers])
        self.leave_out("huge", huge() if is_mended else spans)
