"""Each driver's onsets, selected from the runs' events by label."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from dripp.config import Events
from dripp.errors import InputError, listing
from dripp.recordings import events
from dripp.recordings.events import Event
from dripp.vocabulary import FEWEST_EVENTS

# In seconds.
_SIMULTANEOUS = 1e-3  # one stimulus may be there twice: as a trigger and as an annotation
_LONGEST_BOUNCE, _PAUSE = 0.05, 2.0  # a gap counts for its length, but no more than a pause does
_OF_THE_GAP, _BEYOND = 0.05, 4  # a bounce over the usual gap; the clear time after it, in bounces
_MOST_OTHERS, _THE_REST = 6, "other events"  # kinds with a term each, and the term of all the rest
_LAGS = np.linspace(-2, 2, 17)  # from a stimulus, at which another event may matter most
_FASTEST = 20  # events a second. What comes more often is a clock's signal.


class Selection(NamedTuple):
    onsets: pd.DataFrame  # `driver, run, onset, duration`, even those outside their run
    stimuli: pd.DataFrame  # for the same rows, the event table's own columns, as text
    others: pd.DataFrame  # like `onsets`, of the recurring events that no driver names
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


def _as_table(rows: list[tuple[str, int, float, float]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["driver", "run", "onset", "duration"])
    return table.astype({"run": int, "onset": float, "duration": float})


def _excess(lags: list[float]) -> float:
    """Return how many more events come at their commonest lag from a stimulus than at others."""
    counts = np.histogram(lags, _LAGS)[0]
    return float(counts.max() - np.median(counts))


def _other_events(
    unused: Sequence[list[Event]], onsets: pd.DataFrame, seconds: float, settings: Events
) -> pd.DataFrame:
    """Return each run's events under the names of their kinds.

    Those that keep time with the drivers have a kind each, and the rest share one.
    """
    counts, lags = Counter[str](), defaultdict[str, list[float]](list)
    for number, run in enumerate(unused):
        stimuli = np.sort(onsets.onset[onsets.run == number])
        for event in run:
            counts[event.labels[0]] += 1
            near = slice(*np.searchsorted(stimuli, event.onset - _LAGS[[-1, 0]]))
            lags[event.labels[0]] += list(event.onset - stimuli[near])
    in_order = sorted(counts, key=lambda label: (-_excess(lags[label]), label))
    in_order = [label for label in in_order if counts[label] < _FASTEST * seconds]
    kinds = dict.fromkeys(in_order, _THE_REST)
    recurring = [label for label in in_order if counts[label] >= FEWEST_EVENTS]
    kinds |= {label: label for label in recurring[:_MOST_OTHERS]}
    return _as_table(
        [
            (
                kind + " (no driver)" * (kind in settings.drivers),
                number,
                event.onset,
                event.duration,
            )
            for kind in dict.fromkeys(kinds.values())
            for number, run in enumerate(unused)
            for event in _joined(
                [e for e in run if kinds.get(e.labels[0]) == kind], _LONGEST_BOUNCE
            )
        ]
    )


def select_onsets(
    runs: Sequence[list[Event]],
    durations: Sequence[float],
    settings: Events,
    source: str,
    notes: Sequence[str] = (),
    in_cohort: bool = False,
) -> Selection:
    """Return the drivers' stimuli, and the other events.

    `source` names the files in messages, and `notes` may explain a missing label. A recording
    `in_cohort` may lack some labels, as where a subject has made no error.
    """
    known = {label for run in runs for event in run for label in event.labels}
    drivers, offsets, named = settings.drivers, settings.offsets, settings.other_events
    needs = {
        label: f"driver {name!r}" for name in reversed(drivers) for label in drivers[name][::-1]
    }
    lacking = [label for label in reversed(needs) if not events.matching(label, known)]
    may_lack = in_cohort and len(lacking) < len(needs)
    lacking += [label for label in named if named != "auto" and not events.matching(label, known)]
    if lacking and not may_lack:
        existing = listing(events.describe([event for run in runs for event in run]), 60)
        if not (lacking[0].isascii() or existing.isascii()):
            notes = [*notes, "If they look garbled, give --encoding (read.encoding)."]
        raise InputError(
            f"{source} has no event labelled {lacking[0]!r}, which "
            f"{needs.get(lacking[0], 'other_events')} needs. "
            + " ".join([f"Its labels, with their counts: {existing}.", *notes])
        )
    found = [f"No event is labelled {listing(map(repr, lacking))}."] * bool(lacking)
    rows, cells, used = [], [], set()
    for driver, labels in drivers.items():
        if not (chosen := set().union(*(events.matching(label, known) for label in labels))):
            continue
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
    unused = [[event for event in run if used.isdisjoint(event.labels)] for run in runs]
    every = [event for run in unused for event in run]
    found += [note for own in drivers.items() for note in _near_misses(*own, every)]
    if named != "auto":
        wanted = set().union(*(events.matching(label, known) for label in named))
        unused = [[event for event in run if wanted.intersection(event.labels)] for run in unused]
    others = _other_events(unused, onsets := _as_table(rows), sum(durations), settings)
    return Selection(onsets, pd.DataFrame(cells), others, found)
