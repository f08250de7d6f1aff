"""Labelled events."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Event:
    """An onset, in seconds from the start of the data, and the labels that select it."""

    onset: float
    labels: tuple[str, ...]
    duration: float = 0.0  # in seconds, where its source gives one
    channels: tuple[str, ...] = ()  # where it concerns only some
    cells: Mapping[str, str] = field(default_factory=dict, compare=False)  # of its table's row


@dataclass(frozen=True)
class Noted:
    """Events, with a sentence for each thing that was dropped or guessed in reading them."""

    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __add__(self, other: "Noted") -> "Noted":
        return Noted(self.events + other.events, self.notes + other.notes)


def normal_label(text: str) -> str:
    """Collapse spaces, and write a whole number such as `1.0` as `1`."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(unicodedata.normalize("NFC", text).split()))


def matching(wanted: str, labels: Iterable[str]) -> set[str]:
    """Return the labels that a user's label selects. `*` is a wildcard."""
    pattern = re.compile(".*".join(map(re.escape, normal_label(wanted).split("*"))))
    return set(filter(pattern.fullmatch, labels))


def label_order(label: str) -> str:
    """Return a sort key under which 9 comes before 10."""
    return label.zfill(12) if label.isdigit() else label


def describe(events: list[Event]) -> list[str]:
    """Return each label with its count, as in `tone or 1 (72)`."""
    counts = Counter(event.labels for event in events)
    in_order = sorted(counts, key=lambda labels: label_order(labels[0]))
    return [f"{' or '.join(labels)} ({counts[labels]})" for labels in in_order]
