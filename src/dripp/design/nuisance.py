"""The events that no driver names. They are modelled too, lest a driver get their responses."""

from collections.abc import Mapping

import numpy as np

from dripp.design.coupling import FIXED_REACH, coincide, foretellers, slack_of
from dripp.design.lags import Support
from dripp.design.timeline import Timeline
from dripp.vocabulary import FEWEST_EVENTS

_CAUTION = 2  # times the slack of two drivers: a nuisance term must never take a driver's response


def separable(
    others: Mapping[str, np.ndarray],
    drivers: Mapping[str, np.ndarray],
    supports: Mapping[str, Support],
    timeline: Timeline,
) -> dict[str, np.ndarray]:
    """Return the onsets of the other events whose responses can be told from the drivers'.

    One that comes with a stimulus is another name for it. A kind that keeps a fixed lag to a driver
    is a part of that driver's trials.
    """
    slack, stimuli = slack_of(timeline), np.sort(np.hstack(list(drivers.values())))
    others = {name: times[~coincide(times, stimuli, slack)] for name, times in others.items()}
    others = {name: times for name, times in others.items() if len(times) >= FEWEST_EVENTS}
    names, onsets = [*drivers, *others], [*drivers.values(), *others.values()]
    tied = set[str]()
    for reach, leeway in (0, slack), (FIXED_REACH * timeline.time_scale, _CAUTION * slack):
        windows = [supports[name].widened(reach, reach) for name in names]
        for p, name in enumerate(names if others else []):
            partners = [names[q] for q in foretellers(onsets, windows, p, leeway)]
            if name in drivers:
                tied.update(partners)
            elif drivers.keys() & partners:
                tied.add(name)
    return {name: times for name, times in others.items() if name not in tied}
