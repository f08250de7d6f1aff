"""A recording as the GLM sees it, and the regressions on its design.

What is regressed is the increment from each sample to the next. Slow noise then costs little, and
no trial needs a baseline of its own. The running sum of the coefficients is the rERP, which is the
plain average wherever responses do not overlap.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
from scipy.signal import lfilter

from dripp.design.lags import Support
from dripp.design.regression import Fitted, Regression
from dripp.design.terms import Design, Term
from dripp.design.timeline import Timeline, inside
from dripp.glm.estimate import Estimate
from dripp.glm.noise import Noise, loudness_weights
from dripp.glm.observed import (
    PART_VALUES,
    bounds_of,
    eye_spans,
    increments_of,
    interpolated_spans,
    parts_of,
)
from dripp.results.artifacts import Artifacts
from dripp.results.glm_peaks import Peak
from dripp.scratch import Sliceable, blocks
from dripp.signal.bridged import bridged_spans
from dripp.signal.gamma import SEAM, SHIFT, Gamma
from dripp.signal.stretches import Prepared

_FRAME = 1 / 16  # seconds from one value of the power to the next
_BLUR = 0.2  # seconds from a break in the signal, within which its power is not known
_LOUDNESS = 0.5  # seconds, over which it is judged
_SLOW = 2.0  # Hz; loudness is also judged from here up, since the increments show only the fast
_PLAIN = 6.0  # the z-score of a wave that surely keeps time with its event, and not with a rival


@dataclass(frozen=True, eq=False)
class Glm:
    """Values are in the unit of the commonest sensor type, to whose level the others are scaled."""

    increments: Sliceable  # (observed samples, channels)
    weights: np.ndarray  # of each sample
    design: Design
    frames: Timeline  # on which the power is regressed
    eyes: np.ndarray  # the sorted spans in which their power was left out
    lowpass: float
    gamma: Callable[[], "Glm"] | None = None  # reads the band above the low-pass, if one was kept
    band: Gamma | None = None  # if it is itself that band
    interpolated: Mapping[int, np.ndarray] = field(default_factory=dict)  # some channels' spans
    left_out: Collection[int] = ()  # groups of other events; see `given`

    @classmethod
    def of(cls, prepared: Prepared, artifacts: Artifacts, design: Design) -> "Glm":
        """Take the usable signal less some artifacts, with the same weight for all of it."""
        increments = increments_of(prepared, artifacts)
        weights = np.ones(increments.shape[0], np.float32)
        weights[bounds_of(prepared)[:-1]] = 0
        timeline = design.timeline.observing_samples(np.array(prepared.preparation.stretches))
        blur, step = (timeline.time_scale * seconds for seconds in (_BLUR, _FRAME))
        breaks = timeline.spans.reshape(-1, 1) + np.array([-blur, blur])
        bridged = bridged_spans(prepared.preparation, design) + np.array([-step, step])
        eyes = eye_spans(prepared, timeline)
        # People move and settle before and after a task, so the power there is no baseline.
        holes = [breaks, bridged, design.outside_task, eyes]
        frames = timeline.without(np.vstack(holes))
        frames = replace(frames, resolution=max(step, timeline.resolution))
        design, band = design.on(timeline), prepared.preparation.gamma
        common = weights, design, frames, np.sort(eyes, axis=0)

        @cache
        def gamma() -> "Glm":
            assert band
            return cls(increments_of(prepared, artifacts, True), *common, band.top, band=band)

        return cls(
            increments,
            *common,
            prepared.signal.info["lowpass"],
            gamma if prepared.gamma is not None else None,
            interpolated=interpolated_spans(prepared, design),
        )

    def working(self, channel: int) -> "Glm":
        """Return it without the time in which a channel was interpolated for long."""
        spans = self.interpolated[channel]
        weights = self.weights * ~inside(self.timeline.times, spans)
        return replace(self, weights=weights, frames=self.frames.without(spans), interpolated={})

    def holding(self, peak: Peak) -> "Glm":
        """Return itself or its gamma band, whichever has a rhythm's frequencies."""
        return self.gamma() if self.gamma and peak.low >= SEAM else self

    def weighted(self, weights: np.ndarray | None = None) -> "Glm":
        """Give less weight to the moments at which the residual is loud, unless that is known."""
        if weights is not None:
            return replace(self, weights=weights)
        weights = self.weights.copy()
        n_smooth = max(round(_LOUDNESS * self.time_scale * self.sfreq), 1)
        leak = np.exp(-2 * np.pi * _SLOW / self.time_scale / self.sfreq, dtype=np.float32)
        for part in parts_of(self.increments):
            fast = self.fitted.residual(part)
            slow = lfilter(np.ones(1, np.float32), np.array([1, -leak], np.float32), fast.T).T
            each = [loudness_weights(band, n_smooth) for band in (fast, slow)]
            weights[part] *= np.minimum(*each)
        return replace(self, weights=weights)

    def alone(self, channel: int) -> np.ndarray:
        """Return the filter that passes one channel."""
        return np.eye(self.increments.shape[1])[:, [channel]]

    def through(self, filters: np.ndarray) -> np.ndarray:
        """Return the increments times (channels, sources)."""
        filters = filters.astype(np.float32)
        parts = blocks(*self.increments.shape)
        return np.vstack([self.increments[times] @ filters for times in parts])

    def change(self, times: np.ndarray, seconds: float) -> np.ndarray:
        """Return how each channel changes in so many seconds before each time."""
        places = self.timeline.epochs(times, self.timeline.lags(Support(-seconds, 0)))
        parts = (
            places[batch]
            for batch in blocks(len(places), places.shape[1] * self.increments.shape[1])
        )
        steps = ((self.increments[x.ravel()].reshape(*x.shape, -1), x >= 0) for x in parts)
        return np.vstack([np.einsum("tlc,tl->tc", values, seen) for values, seen in steps])

    @property
    def timeline(self) -> Timeline:
        return self.design.timeline

    @property
    def shift(self) -> float:
        """The Hz by which the signal was moved down."""
        return SHIFT if self.band else 0.0

    @property
    def sfreq(self) -> float:
        return 1 / self.timeline.resolution

    @property
    def time_scale(self) -> float:
        return self.timeline.time_scale

    @cached_property
    def terms(self) -> list[Term]:
        """One for each group of drivers."""
        return self.design.terms()

    def given(self, found: Sequence[Peak]) -> "Glm":
        """Leave a close other event out of the ERPs, if only its driver has a plain wave.

        The two would split a slow wave by chance, such as a P300 that a press follows.
        """
        design, plain = self.design, {x.term for x in found if x.is_wave and x.z > _PLAIN}
        left_out = [
            number
            for number in design.close_others
            if number not in plain and plain & set(map(design.group_of, design.rivals[number]))
        ]
        return replace(self, left_out=left_out) if left_out else self

    def fit(self, terms: Sequence[Term]) -> Fitted:
        terms = [replace(x, weights=0.0) if x.group in self.left_out else x for x in terms]
        return Regression(terms, self.timeline, self.weights, constant=False).fit(self.increments)

    @cached_property
    def fitted(self) -> Fitted:
        """The fit of the lags at which waves are looked for."""
        return self.fit([replace(term, window=term.around_waves) for term in self.terms])

    def regression_of(self, waves: Sequence[Peak] | None) -> Regression:
        """Return that which takes out the waves that were found or, without a search, the ERPs.

        Fitting more would tie the trials' residuals together, and make their power seem to agree.
        """
        if waves is None:
            return self.fitted.regression
        terms = [
            replace(term, window=Support.around(*spans).within(term.around_waves))
            for number, term in enumerate(self.terms)
            if (spans := [wave.span for wave in waves if wave.is_wave and wave.term == number])
        ]
        # Else the trials without a blink would be left with the opposite of the usual one.
        weights = self.weights * ~inside(self.timeline.times, self.eyes)
        return Regression(terms, self.timeline, weights, constant=False)

    def _alone(self, regression: Regression, channel: int, is_working: bool) -> Fitted:
        """Fit one channel in the time in which it works, or in the rest."""
        during = inside(self.timeline.times, self.interpolated[channel]) != is_working
        within = Regression(regression.terms, self.timeline, regression.weights * during, False)
        return within.fit(self.through(self.alone(channel)))

    def undiluted(self, erp: Estimate, fitted: Fitted, term: int) -> Estimate:
        """Return a term's rERP, with each channel's value from the time in which it works.

        Its shares are no longer quite independent there, so a recording's own search does without.
        """
        changes = np.zeros_like(erp.value)
        for channel in self.interpolated:
            alone = erp_of(self._alone(fitted.regression, channel, True), term, for_test=False)
            changes[:, channel] = alone.value[:, 0] - erp.value[:, channel]
        return erp.map(lambda shares: shares + changes / len(shares))

    def residual(self, regression: Regression) -> Callable[[slice], np.ndarray]:
        """Return what reads it, studentized. An interpolated time has an ERP of its own."""
        fitted, of_channels = regression.fit(self.increments), {}
        for channel, spans in self.interpolated.items():
            fits = (self._alone(regression, channel, works) for works in (False, True))
            courses = (each.studentized(slice(None))[:, 0] for each in fits)
            of_channels[channel] = np.where(inside(self.timeline.times, spans), *courses)

        def read(samples: slice) -> np.ndarray:
            values = fitted.studentized(samples)
            for channel, course in of_channels.items():
                values[:, channel] = course[samples]
            return values

        return read

    def noise_of(self, fitted: Fitted) -> Noise:
        """Return that of the weighted residual, from pieces that are spread over a long signal."""
        n_samples, n_channels = fitted.signal.shape
        pieces = np.array_split(np.arange(n_samples), -(-n_samples * n_channels // 100_000))
        samples = np.hstack(pieces[:: n_samples * n_channels // PART_VALUES + 1])
        residual = fitted.residual(samples) * np.sqrt(self.weights[samples, None])
        return Noise.of_increments(residual, self.sfreq)

    @cached_property
    def frame_samples(self) -> np.ndarray:
        """The observed sample in the middle of each frame."""
        return self.timeline.epochs(self.frames.times, np.zeros(1, int))[:, 0]

    def power_regression(self, terms: Sequence[Term]) -> Regression:
        return Regression(self.design.with_baseline(terms), self.frames)

    @cached_property
    def of_bands(self) -> Regression:
        """That of the power on all drivers."""
        return self.power_regression(self.terms)


def erp_of(
    fitted: Fitted, term: int, units: np.ndarray | None = None, for_test: bool = True
) -> Estimate:
    """Return a term's rERP, against its baseline, from a fit of the increments."""
    regressed = fitted.regression.terms[term]
    steps = Estimate.of(fitted, term, units, for_test=for_test)
    erp = steps.map(lambda shares: shares.cumsum(axis=1))
    return erp.against(fitted.regression.timeline.baseline_of(regressed.support))
