"""Events in a trigger channel."""

import mne
import numpy as np

from dripp.errors import InputError, suggest

_COMPOSITE = ("STI101", "STI 014", "STI014", "Status", "UPPT001")


def trigger_channels(raw: mne.io.BaseRaw, name: str | None) -> list[str]:
    """Return the named channel, else the one that sums the trigger lines, else all lines."""
    if name is not None:
        if name not in raw.ch_names:
            raise InputError(f"There is no trigger channel {name!r}. {suggest(name, raw.ch_names)}")
        return [name]
    found = [raw.ch_names[i] for i in mne.pick_types(raw.info, stim=True, exclude=[])]
    return [name for name in _COMPOSITE if name in found][:1] or found


def find_triggers(channel: np.ndarray, biosemi: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Return the sample and the code of each trigger.

    `mne.find_events` either keeps one-sample glitches or drops one-sample markers. Here
    a single sample is a glitch only beside, or among, longer pulses.
    """
    values = np.rint(np.nan_to_num(channel)).astype(np.int64)
    if biosemi or values.min() < -1:  # status bits, or a 16-bit code read as signed
        values &= 0xFFFF
    values &= ~(np.bitwise_and.reduce(values) & ~0xFF)  # unused high lines that stay on
    starts = np.flatnonzero(np.diff(values, prepend=values[0] - 1))
    codes, lengths = values[starts], np.diff(starts, append=len(values))

    long_pulse = np.pad((codes != 0) & (lengths > 2), 1)
    usually_long = [c for c in np.unique(codes[codes != 0]) if np.median(lengths[codes == c]) > 2]
    dropout = (codes == 0) & long_pulse[:-2] & (np.roll(codes, 1) == np.roll(codes, -1))
    spike = (codes != 0) & (long_pulse[:-2] | long_pulse[2:] | np.isin(codes, usually_long))
    real = (lengths > 1) | ~(spike | dropout)
    starts, codes, lengths = starts[real], codes[real], lengths[real]
    changes = np.diff(codes, prepend=codes[:1] - 1) != 0
    starts, codes, lengths = starts[changes], codes[changes], lengths[changes]

    before, after = np.append(0, codes[:-1]), np.append(codes[1:], 0)
    # Pulses that overlap add their bits: 32, 33, 1 is a 32 and then a 1.
    added = codes & ~before
    overlap = (before != 0) & (codes & before == before) & ((after == before) | (after == added))
    onset = (added != 0) | ((codes != 0) & (lengths == 1))
    onset &= (starts > 0) | (lengths == 1)  # a pulse under way began before the data
    return starts[onset], np.where(overlap, added, codes)[onset]
