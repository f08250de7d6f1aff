"""Labelled events."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass


@dataclass(frozen=True)
class Event:
    """An onset, in seconds from the start of the data, and the labels that select it."""

    onset: float
    labels: tuple[str, ...]
    duration: float = 0.0  # in seconds, where its source gives one


def normal_label(text: str) -> str:
    """Collapse spaces, and write a whole number such as `1.0` as `1`."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(unicodedata.normalize("NFC", text).split()))


def label_order(label: str) -> str:
    """Return a sort key under which 9 comes before 10."""
    return label.zfill(12) if label.isdigit() else label


def marks_a_gap(description: str) -> bool:
    """Say whether an annotation marks bad signal, or a break in it."""
    return bool(re.match(r"BAD|EDGE|([Bb]ad|[Ee]dge)(?![a-z])|boundary$", description))


def describe(events: list[Event]) -> list[str]:
    """Return each label with its count, as in `tone or 1 (72)`."""
    counts = Counter(event.labels for event in events)
    in_order = sorted(counts, key=lambda labels: label_order(labels[0]))
    return [f"{' or '.join(labels)} ({counts[labels]})" for labels in in_order]
