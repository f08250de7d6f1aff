"""What the figures show. Each course is read from the same estimate as its size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from dripp.design.lags import Support
from dripp.design.terms import with_margins
from dripp.glm.estimate import Estimate, standard_error
from dripp.glm.sizes import Reading
from dripp.responses.activations import Counts
from dripp.responses.scores import Planned
from dripp.responses.table import Recorded
from dripp.results.views import Course, DriverView, TrialsView, Views
from dripp.signal.units import common_unit
from dripp.vocabulary import Shown, shown_as

_SMOOTHING = 0.01  # of a rate, as a share of the time shown
_AFTER = 0.5  # seconds that are shown after a wave's latency


def course_of(estimate: Estimate, factor: float = 1.0) -> Course:
    mean, error = estimate.value.astype(float), standard_error(estimate.shares)
    return Course(estimate.times, factor * mean, factor * error)


def near(estimate: Estimate, reading: Reading) -> Estimate:
    """Leave out what comes long after a wave."""
    last = reading.peak.latency + _AFTER * reading.meter.glm.time_scale
    return estimate.cropped(Support(-np.inf, max(last, 0))) if reading.peak.is_wave else estimate


def _of_driver(recorded: Recorded, driver: str) -> DriverView:
    cleaned = recorded.cleaned.average(driver)
    after = cleaned.value.T
    before = recorded.whole.average(driver).value.T if recorded.artifacts.are_subtracted else after
    return DriverView(cleaned.times, after, before, common_unit(recorded.prepared).name)


def _rate(row: Any, recorded: Recorded, counts: Counts) -> Course:
    design, timeline = recorded.design, counts.timeline
    p = design.names.index(row.driver)
    lags = timeline.lags(with_margins(design.supports[p], timeline.time_scale))
    rate = counts.train(row.atom)[:, 0] / timeline.resolution
    rate = gaussian_filter1d(rate, _SMOOTHING * len(lags))
    places = timeline.epochs(design.onsets[p], lags)
    trials = pd.DataFrame(np.where(places >= 0, rate[places], np.nan))
    return Course(lags * timeline.resolution, trials.mean().to_numpy(), trials.sem().to_numpy())


def find_views(
    responses: pd.DataFrame,
    readings: Sequence[Reading | None],
    recorded: Recorded,
    counts: Counts,
    images: list[TrialsView],
    planned: Planned | None = None,
) -> Views:
    """Return all but those of the effects. With `planned` measures, the averages are theirs."""
    courses = [
        course_of(near(reading.course, reading), recorded.unit(reading.peak)[1])
        if reading and shown_as(row) != Shown.RATE
        else _rate(row, recorded, counts)
        for row, reading in zip(responses.itertuples(), readings, strict=True)
    ]
    drivers = {name: _of_driver(recorded, name) for name in recorded.design.named_supports}
    if planned:
        whole = recorded.whole if recorded.artifacts.are_subtracted else recorded.cleaned
        both = zip(planned.averages(planned.glm), planned.averages(whole.glm), strict=True)
        for (name, delays, after), (*_, before) in both:
            drivers[name] = DriverView(delays, after, before, drivers[name].unit)
    return Views(list(drivers.values()), courses, images, [], [])
