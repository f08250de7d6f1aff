"""Each driver's onsets, selected from the runs' events by label."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from dripp.errors import InputError, listing
from dripp.recordings import events
from dripp.recordings.events import Event

# In seconds.
_SIMULTANEOUS = 1e-3  # one stimulus may be there twice: as a trigger and as an annotation
_LONGEST_BOUNCE, _PAUSE = 0.05, 2.0  # a gap counts for its length, but no more than a pause does
_OF_THE_GAP, _BEYOND = 0.05, 4  # a bounce over the usual gap; the clear time after it, in bounces


class Selection(NamedTuple):
    onsets: pd.DataFrame  # `driver, run, onset, duration`, even those outside their run
    stimuli: pd.DataFrame  # for the same rows, the event table's own columns, as text
    notes: list[str]


def _joined(chosen: list[Event], reach: float) -> list[Event]:
    """Sort the events, and take those that follow one within `reach` for the same."""
    kept: list[Event] = []
    for event in sorted(chosen, key=lambda event: event.onset):
        if kept and event.onset - kept[-1].onset <= reach:
            kept[-1] = replace(kept[-1], duration=max(kept[-1].duration, event.duration))
        else:
            kept.append(event)
    return kept


def _bounce(runs: list[list[Event]]) -> float:
    """Return the seconds for which a contact bounces; 0 if it does not.

    Its markers come in brief clusters that stand well apart. In a train of stimuli, or in stimuli
    at random times, more would follow just after such a cluster.
    """
    gaps = np.hstack([np.diff([event.onset for event in run]) for run in runs])
    if not len(gaps):
        return 0.0
    usual = np.quantile(gaps, 0.5, weights=np.minimum(gaps, _PAUSE), method="inverted_cdf")
    reach = min(_LONGEST_BOUNCE, _OF_THE_GAP * usual)
    n_all, n_near, n_far = (
        sum(len(_joined(run, own)) for run in runs) for own in (0, reach, _BEYOND * reach)
    )
    return reach if n_near - n_far <= min((n_all - n_near) / 2, n_far / 2) else 0.0


def _near_misses(driver: str, labels: list[str], unused: list[Event]) -> Iterator[str]:
    """Name the labels that no driver has, and that look like a slip of the hand."""

    def letters(label: str) -> str:
        is_word = re.search(r"[^\W\d_]", label)  # in a number, the sign and the point count
        return re.sub(r"[^\w*]|_", "", label.casefold()) if is_word else label

    known = {letters(label) for event in unused for label in event.labels}
    alike = set().union(*(events.matching(letters(label), known) for label in labels))
    if missed := [event for event in unused if alike.intersection(map(letters, event.labels))]:
        yield (
            f"These labels differ from those of {driver!r} only in case or punctuation, and are "
            f"left out: {listing(events.describe(missed), 8)}. If they belong to it, add them."
        )


def select_onsets(
    runs: Sequence[list[Event]],
    durations: Sequence[float],
    drivers: Mapping[str, list[str]],
    offsets: Mapping[str, float],
    source: str,
    notes: Sequence[str] = (),
) -> Selection:
    """Return the drivers' stimuli.

    `source` names the files in messages, and `notes` may explain a missing label.
    """
    known = {label for run in runs for event in run for label in event.labels}
    rows, cells, found, used = [], [], [], set()
    for driver, labels in drivers.items():
        chosen: set[str] = set()
        for label in labels:
            if not (matches := events.matching(label, known)):
                existing = listing(events.describe([event for run in runs for event in run]), 60)
                raise InputError(
                    f"{source} has no event labelled {label!r}, which driver {driver!r} needs. "
                    + " ".join([f"Its labels, with their counts: {existing}.", *notes])
                )
            chosen |= matches
        used |= chosen
        marked = [
            _joined([event for event in run if chosen.intersection(event.labels)], _SIMULTANEOUS)
            for run in runs
        ]
        own, bounce = [], _bounce(marked)
        for number, run in enumerate(marked):
            for event in _joined(run, bounce):
                own.append((driver, number, event.onset + offsets.get(driver, 0), event.duration))
                cells.append(event.cells or {"trial_type": event.labels[0]})
        if not any(0 <= time <= durations[number] for _, number, time, _ in own):
            raise InputError(
                f"No onset of driver {driver!r} lies within {source}. Onsets and offsets are "
                "in seconds."
            )
        rows += own
        if n_twice := sum(map(len, marked)) - len(own):
            found.append(
                f"{n_twice} marker(s) of {driver!r} follow another within {1000 * bounce:.0f} ms, "
                "as where a button bounces. Each such group counts once, at its first marker."
            )
    unused = [event for run in runs for event in run if used.isdisjoint(event.labels)]
    found += [note for own in drivers.items() for note in _near_misses(*own, unused)]
    onsets = pd.DataFrame(rows, columns=["driver", "run", "onset", "duration"])
    return Selection(onsets.astype({"onset": float, "duration": float}), pd.DataFrame(cells), found)
