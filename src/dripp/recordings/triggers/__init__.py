"""The events in a run's trigger channels."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import compress

import mne
import numpy as np
from scipy.ndimage import maximum_filter1d

from dripp.config import Read
from dripp.errors import InputError, listing, suggest
from dripp.recordings.events import Event, Noted
from dripp.recordings.triggers.analog import find_pulses
from dripp.recordings.triggers.digital import as_codes, find_codes, is_idle
from dripp.scratch import blocks

# A channel's samples and their rate, by its name.
ChannelReader = Callable[[str], tuple[np.ndarray, float]]

BIOSEMI = "Status"
_SUMS = ("STI101", "STI 014", "STI014", BIOSEMI, "UPPT001")
_SUMMED = re.compile(r"STI ?0\d\d")  # the lines that such a sum may hold
_OF_SYSTEM = re.compile(r"STI[23]01")  # MEGIN's head coils and shielding
_SIMULTANEOUS = 0.003  # seconds
_EDGE, _SLACK = 0.5, 2  # the least step of a line, and the samples by which its sum may lag


def read_channel(name: str, values: np.ndarray, sfreq: float, settings: Read) -> Noted:
    """Return one channel's events, labelled by their codes."""
    values = np.nan_to_num(values)
    is_digital = settings.stim_mask is not None or settings.stim_style in ("pulses", "held")
    if not is_digital and is_idle(values):
        return Noted([], [f"Trigger channel {name!r} holds only noise, and gives no event."])
    codes = None if settings.stim_style == "analog" else as_codes(values, is_digital)
    if codes is None:
        return find_pulses(name, values, sfreq, settings.stim_rest)
    found = find_codes(codes, settings, biosemi=name == BIOSEMI)
    pairs = zip(found.samples, found.codes, strict=True)
    return Noted(
        [Event(sample / sfreq, (str(code),)) for sample, code in pairs],
        [f"Trigger channel {name!r} {note}" for note in found.notes],
    )


def _named(name: str, events: list[Event], shared: set[str]) -> Iterator[Event]:
    """Label a line's events by its name. A code that other lines share selects nothing."""
    is_binary = len({event.labels for event in events}) == 1
    for event in events:
        codes = [label for label in event.labels if label != name]
        coded = [f"{name}/{code}" for code in codes[:1]]
        labels = [name, *coded] if is_binary else [*coded, name]
        yield Event(event.onset, (*labels, *(code for code in codes if code not in shared)))


def _combined(lines: dict[str, Noted]) -> Noted:
    """Where lines fire together, as the bits of one port do, label each onset by their sum."""
    pulses = sorted(
        (event.onset, 2**bit) for bit, line in enumerate(lines.values()) for event in line.events
    )
    onsets, bits = np.reshape(pulses, (-1, 2)).T
    firsts = np.flatnonzero(np.diff(onsets, prepend=-np.inf) > _SIMULTANEOUS)
    if len(firsts) == len(pulses):
        return Noted()
    sums = np.bitwise_or.reduceat(bits.astype(np.int64), firsts)
    worth = listing(f"{name} is {2**bit}" for bit, name in enumerate(lines))
    return Noted(
        [Event(t, (f"sum/{code}",)) for t, code in zip(onsets[firsts], sums, strict=True)],
        [f"Trigger lines fire together. The labels sum/N add them up: {worth}."],
    )


def _summed(raw: mne.io.BaseRaw, main: str, names: list[str]) -> set[str]:
    """Return the lines at nearly all of whose edges the main channel changes too."""
    n_edges, n_own = np.zeros((2, len(names)))
    picks = [raw.ch_names.index(name) for name in (main, *names)]
    for times in blocks(raw.n_times, len(picks)) if names else []:
        edges = np.abs(np.diff(raw.get_data(picks, times.start, times.stop))) > _EDGE
        n_edges += edges[1:].sum(axis=1)
        n_own += (edges[1:] & ~maximum_filter1d(edges[0], 2 * _SLACK + 1)).sum(axis=1)
    return set(compress(names, n_own <= n_edges / 10))


def read_triggers(raw: mne.io.BaseRaw, read: ChannelReader, settings: Read) -> Noted:
    """Return the events of the named trigger channel, or else of all."""
    names = [raw.ch_names[i] for i in mne.pick_types(raw.info, stim=True, exclude=[])]
    if (chosen := settings.stim_channel) is not None:
        if chosen not in raw.ch_names:
            advice = suggest(chosen, raw.ch_names)
            raise InputError(f"There is no trigger channel {chosen!r}. {advice}")
        names = [chosen]

    def line(name: str) -> Noted:
        return read_channel(name, *read(name), settings)

    main = names[0] if len(names) == 1 else next((name for name in _SUMS if name in names), None)
    found = line(main) if main else Noted()
    numbered = [name for name in names if name != main and _SUMMED.fullmatch(name)]
    summed = _summed(raw, main, numbered) if main and found.events else set()
    lines = {
        name: line(name)
        for name in names
        if name != main
        and not _OF_SYSTEM.fullmatch(name)
        and name not in summed
        and name not in raw.annotations.description  # EGI's tracks come as annotations too
    }
    n_lines = Counter(
        code
        for own in [found, *lines.values()]
        for code in {label for event in own.events for label in event.labels}
    )
    # Beside a main channel, a bare code always means one of its own.
    shared = {code for code, n in n_lines.items() if n > 1 or found.events}
    are_bits = not found.events and all(
        len({event.labels for event in own.events}) <= 1 for own in lines.values()
    )
    for name, own in lines.items():
        found += Noted(list(_named(name, own.events, shared)), own.notes)
    return found + _combined(lines) if are_bits and len(lines) <= 32 else found
