"""Where the spans that were bridged lie among the stimuli. They held no signal to respond in."""

from collections.abc import Iterator

import numpy as np

from dripp.design.terms import Design
from dripp.errors import listing
from dripp.series import nearest
from dripp.signal.stretches import Preparation
from dripp.vocabulary import Bridged

_SAME_DELAY = 0.005  # seconds, by which a stimulator's delay may vary
_LEAST_SHARE = 0.25  # of a driver's stimuli


def spans_by_cause(preparation: Preparation, design: Design) -> dict[str, np.ndarray]:
    """Return the (start, stop) of each span on the timeline, by cause."""
    rows = {why: np.array(own) for why, own in preparation.bridged.items()}
    return {why: design.timeline.place(own[:, :1], own[:, 1:]) for why, own in rows.items()}


def bridged_spans(preparation: Preparation, design: Design) -> np.ndarray:
    return np.vstack([np.empty((0, 2)), *spans_by_cause(preparation, design).values()])


def _usual_delays(spans: np.ndarray, onsets: np.ndarray, slack: float) -> np.ndarray | None:
    """Return from when to when the nearest span lasts, if that is the same after many stimuli."""
    if len(onsets) < 2:
        return None
    delays = spans[nearest(spans[:, 0], onsets)] - onsets[:, None]
    starts = np.sort(delays[:, 0])
    n_alike = np.searchsorted(starts, starts + slack, "right") - np.arange(len(starts))
    if n_alike.max() < max(_LEAST_SHARE * len(onsets), 2):
        return None
    start = starts[n_alike.argmax()]
    return np.median(delays[(delays[:, 0] >= start) & (delays[:, 0] <= start + slack)], axis=0)


def bridging_notes(preparation: Preparation, design: Design) -> Iterator[str]:
    """Say what was bridged. Pulses that keep time with a driver are its stimulator's."""
    slack = max(_SAME_DELAY * design.timeline.time_scale, design.timeline.resolution)
    for why, spans in spans_by_cause(preparation, design).items():
        places = [
            "{:z.0f} to {:z.0f} ms after ".format(*1000 * delays) + repr(design.names[p])
            for p in design.as_given
            if (delays := _usual_delays(spans, design.onsets[p], slack)) is not None
        ]
        done = f"{len(spans)} {why} were bridged before filtering"
        if not places:
            yield f"{done}. They follow no driver."
        elif why == Bridged.FOUND:
            yield (
                f"There is a stimulus artifact. {done}, from {listing(places)}. "
                "--blank (prepare.blank) sets another span."
            )
        else:
            yield f"{done}, from {listing(places)}. A response in that time cannot be seen."
