"""Read a prepared recording's usable samples end to end, as the GLM takes them."""

from collections.abc import Iterator

import numpy as np

from dripp.design.terms import Design
from dripp.design.timeline import Timeline
from dripp.results.artifacts import Artifacts
from dripp.scratch import Sliceable, allocate, blocks
from dripp.series import mask_of, spans_of
from dripp.signal.scalp import FEWEST_CHANNELS
from dripp.signal.stretches import Prepared
from dripp.signal.units import common_unit
from dripp.vocabulary import Label

PART_VALUES = 8_000_000
_LONG = 0.05  # of the time
_OF_EYES = 0.3  # seconds on each side of a blink or a saccade


def parts_of(signal: Sliceable) -> Iterator[slice]:
    """Cut a long signal into equal parts, each of which is judged by its own noise."""
    n_parts = -(-signal.shape[0] * signal.shape[1] // PART_VALUES)
    cuts = np.linspace(0, signal.shape[0], n_parts + 1).astype(int).tolist()
    return map(slice, cuts[:-1], cuts[1:])


def bounds_of(prepared: Prepared) -> np.ndarray:
    return np.cumsum([0, *(stop - start for _, start, stop in prepared.preparation.stretches)])


def increments_of(prepared: Prepared, artifacts: Artifacts, of_gamma: bool = False) -> Sliceable:
    """Return the (samples, channels) of the stretches end to end."""
    signal = prepared.gamma if of_gamma and prepared.gamma is not None else prepared.signal
    preparation, bounds = prepared.preparation, bounds_of(prepared)
    factor = common_unit(prepared).factor
    increments = allocate(bounds[-1], len(signal.ch_names))
    for (run, start, stop), place in zip(preparation.stretches, bounds, strict=False):
        first = preparation.first_sample(run) + start
        for times in blocks(stop - start, len(signal.ch_names)):
            samples = first + np.arange(max(times.start - 1, 0), times.stop)
            data = signal.get_data("all", samples[0], samples[-1] + 1).astype(np.float32)
            data = factor * artifacts.remove(data, None if of_gamma else samples)
            steps = np.diff(data, prepend=data[:, : int(times.start == 0)])
            increments[place + times.start : place + times.stop] = steps.T
    return increments


def interpolated_spans(prepared: Prepared, design: Design) -> dict[int, np.ndarray]:
    """Return when each channel was interpolated, if that is long enough to change its sizes.

    A channel that works in none of a driver's trials has no other time to be read in.
    """
    (signal, preparation), timeline, found = prepared, design.timeline, {}
    firsts = np.cumsum([0, *preparation.n_times])
    for name, spans in preparation.interpolated.items():
        runs = np.split(mask_of(np.array(spans), firsts[-1]), firsts[1:-1])
        stretches = [(run, *span) for run, mask in enumerate(runs) for span in spans_of(mask)]
        holes = timeline.observing_samples(np.array(stretches)).spans
        seen = (timeline.without(holes).train(design.onsets[p]).any() for p in design.as_given)
        if np.diff(spans).sum() > _LONG * firsts[-1] and all(seen):
            found[signal.ch_names.index(name)] = holes
    return found


def eye_spans(prepared: Prepared, timeline: Timeline) -> np.ndarray:
    """Return when the eyes move, if too few channels are there to subtract them.

    Their power fills every band, so people who hold still after a stimulus would show an ERD.
    """
    landmarks, times = prepared.preparation.landmarks, [np.empty(0)]
    if len(prepared.signal.ch_names) < FEWEST_CHANNELS:
        for label in (Label.BLINK, Label.EYE_MOVEMENT):
            times += [timeline.place(*run) for run in enumerate(landmarks.get(label, []))]
    return np.hstack(times)[:, None] + np.array([-_OF_EYES, _OF_EYES])
