"""Tell the marks of bad signal, and of breaks in it, from the stimuli among which they stand."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dripp.errors import listing
from dripp.recordings.events import Event, Noted, describe, matching

SKIPPED = "BAD_ACQ_SKIP"  # MNE's word for samples that were never recorded
BREAK = "EDGE boundary"

# What recorders and MNE write where the signal is not continuous.
_OF_A_PAUSE = r"(new segment|dc correction)(/.*)?|(\w+/)?discontinuity"
_CODES_OF_BREAKS = ("-99", "32766")  # ERPLAB's and GDF's
_OF_RECORDER = re.compile(rf"(?i){_OF_A_PAUSE}|(bad|edge) boundary|bad_acq_skip")
_OF_NO_LENGTH = re.compile("|".join(["(?i)boundary", _OF_A_PAUSE, *_CODES_OF_BREAKS]))
_IN_CAPITALS = re.compile(r"(BAD|EDGE)(?![A-Z]).*|boundary")
# A text without this has no mark of a gap.
ANY_MARK = "|".join([r"\b(?:bad|edge|boundary)", _OF_A_PAUSE, *_CODES_OF_BREAKS])
_OF_ARTIFACT = re.compile(
    r"(?i)bad[\W_]*(art[ie]fact|blink|break|chann|dat[ae]|e[com]g|eye|flat|interval|jump|manual"
    r"|motion|mov|musc|nan|noise|peak|saccade|segment|signal|span|time).*"
)
_DOUBTFUL = re.compile(r"([Bb]ad|[Ee]dge)(?![a-z]).*")
_MANY_TRIALS = 5


class Sorted(NamedTuple):
    stimuli: list[Event]
    gaps: Noted


def is_plain_gap(text: str) -> bool:
    """Say whether a text marks a gap even in a column that holds no labels."""
    return bool(_OF_RECORDER.fullmatch(text) or re.fullmatch(r"BAD[_ ].+|boundary", text))


def is_break(gap: Event) -> bool:
    """Say whether a gap only cuts the signal in two, so that it needs no duration."""
    label = gap.labels[0]
    return bool(_OF_NO_LENGTH.fullmatch(label) or re.match(r"(?i)edge|bad boundary", label))


def _seems_marked_by_hand(label: str, durations: dict[str, list[float]]) -> bool:
    """MNE takes a small `bad` for a bad span too. A condition has a `good`, or a fixed length."""
    own = durations[label]
    is_fixed = len(own) >= _MANY_TRIALS and max(own) - min(own) < 1e-3
    has_opposite = any("good" in other.lower() for other in durations)
    return label.lower().startswith("bad") and min(own) > 0 and not (is_fixed or has_opposite)


def _gap_labels(durations: dict[str, list[float]], wanted: Sequence[str]) -> set[str]:
    found = set(filter(_OF_RECORDER.fullmatch, durations))
    if wanted:
        return found.union(*(matching(label, durations) for label in wanted))
    return found | {
        label
        for label in durations
        if _IN_CAPITALS.fullmatch(label)
        or label in _CODES_OF_BREAKS
        or _OF_ARTIFACT.fullmatch(label)
        or (_DOUBTFUL.fullmatch(label) and _seems_marked_by_hand(label, durations))
    }


def _notes(gaps: list[Event], doubtful: list[str], chosen: bool) -> list[str]:
    notes = []
    if breaks := describe([gap for gap in gaps if is_break(gap)]):
        notes.append(f"The signal is not continuous, and is cut at: {listing(breaks, 5)}.")
    guessed = describe([g for g in gaps if not is_break(g) and not g.labels[0].startswith("BAD_")])
    remedy = "--bad-labels (read.bad_labels) names the labels of bad spans."
    if guessed and not chosen:
        notes.append(
            f"These are read as bad spans, not as conditions: {listing(guessed, 5)}. {remedy}"
        )
    if doubtful and not chosen:
        notes.append(
            f"These are read as conditions, not as bad spans: {listing(doubtful, 5)}. {remedy}"
        )
    return notes


def _telling_labels(event: Event) -> list[str]:
    """Beside a condition's name, a code such as -99 only stands for a missing value."""
    is_alone = len(event.labels) == 1
    return [label for label in event.labels if is_alone or label not in _CODES_OF_BREAKS]


def sort_out(events: list[Event], bad_labels: Sequence[str]) -> Sorted:
    """Part one source's events into stimuli and gaps. `bad_labels` replace the usual rule."""
    durations: dict[str, list[float]] = defaultdict(list)
    for event in events:
        for label in _telling_labels(event):
            durations[label].append(event.duration)
    marks = _gap_labels(durations, bad_labels)
    stimuli, gaps = [], []
    for event in events:
        if (mark := next(filter(marks.__contains__, _telling_labels(event)), None)) is None:
            stimuli.append(event)
        else:  # EEGLAB gives a boundary the length of what was cut out there
            duration = 0 if _OF_NO_LENGTH.fullmatch(mark) else event.duration
            gaps.append(replace(event, labels=(mark,), duration=duration))
    doubtful = sorted(filter(_DOUBTFUL.fullmatch, durations.keys() - marks))
    return Sorted(stimuli, Noted(gaps, _notes(gaps, doubtful, bool(bad_labels))))
