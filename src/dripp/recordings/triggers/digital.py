"""Codes on a digital port."""

from typing import NamedTuple

import numpy as np

from dripp.config import Read
from dripp.series import robust_deviation

_LOW_BYTE, _TWO_BYTES = 0xFF, 0xFFFF
_UNITS = (1e3, 1e6)  # a marker channel declared in mV or µV comes in volts
_ROUNDING = 0.4  # how far from a whole number a code may lie
_NOISE_PEAKS = 3  # in deviations of the step between two samples
_FEWEST_CHANGES = 30  # from which a line can be seen to wander
_LEAST_VOLTS = 0.5  # a line with a smaller range holds no whole code
_MOST_STEPS, _BLIP = 16, 3  # of the converter, and samples: the height and the length of a flicker
_CROWDED = 0.15  # of the median gap: by chance, a tenth of the gaps is shorter
_REST_RATIO = 3  # how much longer than the pulses a resting value lasts


class Codes(NamedTuple):
    samples: np.ndarray
    codes: np.ndarray
    notes: list[str]  # each goes on from the channel's name


class _Steps(NamedTuple):
    """The stretches of one value."""

    starts: np.ndarray
    codes: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "_Steps":
        starts = np.flatnonzero(np.diff(values, prepend=values[0] - 1))
        return cls(starts, values[starts], np.diff(starts, append=len(values)))

    def only(self, kept: np.ndarray) -> "_Steps":
        return _Steps(*(column[kept] for column in self))


def _is_whole(values: np.ndarray) -> bool:
    """Allow for a coarse scale in the file, and for a sample on each edge of a pulse."""
    misfits, usual = np.abs(values - np.rint(values)), np.median(values)
    if misfits.max() < 1e-3:
        return True
    noise = float(robust_deviation(np.diff(values, prepend=values[0])))
    unsure = misfits + _NOISE_PEAKS * noise > _ROUNDING
    in_pulses = np.abs(values - usual) > _ROUNDING
    return all(own.sum() <= len(own) / 10 for own in (unsure[in_pulses], unsure[~in_pulses]))


def _wanders(codes: np.ndarray) -> bool:
    """Say whether whole numbers are a voltage in a converter's steps: small, quick changes."""
    steps = _Steps.of(codes)
    if len(steps.codes) < _FEWEST_CHANGES:
        return False
    small = np.abs(np.diff(steps.codes)) < np.ptp(codes) / 3
    quick = steps.lengths[1:] <= 2
    return np.mean(small & quick) > 0.7 or small.sum() > 0.2 * len(codes)


def is_idle(values: np.ndarray) -> bool:
    """Say whether a line only flickers between a few steps of its converter.

    Markers of one sample look like that too. But they leave a rest of zero or leave it to one
    side, and keep their distance. Noise has no memory.
    """
    starts, codes, lengths = _Steps.of(values)
    levels, which = np.unique(codes, return_inverse=True)
    if len(levels) < 2 or np.ptp(levels) > _MOST_STEPS * np.diff(levels).min():
        return False
    rest = levels[np.bincount(which, lengths).argmax()]
    is_off, is_faint = codes != rest, np.ptp(levels) < _LEAST_VOLTS
    has_two_sides = levels[0] < rest < levels[-1]
    if np.median(lengths[is_off]) > _BLIP or not (is_faint or has_two_sides):
        return False
    if len(gaps := np.diff(starts[is_off])) < _FEWEST_CHANGES:
        return is_faint and (rest != 0 or has_two_sides)
    return bool(np.quantile(gaps, 0.05) <= max(_BLIP, _CROWDED * np.median(gaps)))


def as_codes(values: np.ndarray, surely: bool = False) -> np.ndarray | None:
    """Return a channel as whole numbers. Unless it is `surely` digital, None for a voltage."""
    if 0 < np.ptp(values) < _LEAST_VOLTS:
        n_levels = len(np.unique(values))
        fitting = (unit for unit in _UNITS if len(np.unique(np.rint(values * unit))) == n_levels)
        values = values * next(fitting, _UNITS[-1])
    codes = np.rint(values).astype(np.int64)
    return codes if surely or (_is_whole(values) and not _wanders(codes)) else None


def _own_lines(values: np.ndarray) -> list[int]:
    """Return the high bits that switch regardless of the low byte, as a button's line does."""
    steps = _Steps.of(values).codes
    low = steps & _LOW_BYTE
    low_changes, lines = np.diff(low) != 0, []
    for bit in (2**k for k in range(8, 32) if steps.min() >= 0):
        is_on = steps & bit != 0
        switches = is_on[1:] != is_on[:-1]
        crossings = (switches & ~low_changes & (low[1:] != 0)) | (
            is_on[1:] & ~switches & low_changes
        )
        if crossings.any() and (switches & low_changes).sum() <= switches.sum() / 4:
            lines.append(bit)
    return lines


def _resting_value(values: np.ndarray) -> int:
    """Return the value to which the line comes back between pulses; 0 if there is none."""
    _, codes, lengths = _Steps.of(values)
    levels, which = np.unique(codes, return_inverse=True)
    usual = int(levels[np.bincount(which, lengths).argmax()])
    at_rest = codes == usual
    if usual == 0 or at_rest.sum() < max(2, len(codes) / 5):
        return 0
    if (codes[1:-1] == 0).any():  # long stimuli look like this too, so ask for more
        is_clear = at_rest[0] and at_rest.sum() > 2 and np.mean(values == usual) > 0.9
        return usual if is_clear else 0
    all_lines_high = usual in (-1, _LOW_BYTE, _TWO_BYTES) and at_rest.mean() > 0.4
    is_long = np.median(lengths[at_rest]) > _REST_RATIO * np.median(lengths[~at_rest])
    return usual if all_lines_high or is_long else 0


def _without_glitches(steps: _Steps, rest: int) -> _Steps:
    """`mne.find_events` either keeps one-sample glitches or drops one-sample markers.

    Here a single sample is a glitch only beside, or among, longer pulses.
    """
    _, codes, lengths = steps
    is_on = codes != rest
    long_pulse = np.pad(is_on & (lengths > 2), 1)
    usually_long = [c for c in np.unique(codes[is_on]) if np.median(lengths[codes == c]) > 2]
    dropout = ~is_on & long_pulse[:-2] & (np.roll(codes, 1) == np.roll(codes, -1))
    spike = is_on & (long_pulse[:-2] | long_pulse[2:] | np.isin(codes, usually_long))
    steps = steps.only((lengths > 1) | ~(spike | dropout))
    return steps.only(np.diff(steps.codes, prepend=steps.codes[:1] - 1) != 0)


def _are_held(codes: np.ndarray) -> bool:
    """Say whether codes follow each other with no zero between, as overlapping pulses cannot."""
    before, after = codes[:-1], codes[1:]
    n_direct, n_returns = ((before != 0) & (after != 0)).sum(), (after == 0).sum()
    n_swaps = ((after & ~before != 0) & (before & ~after != 0)).sum()  # bits go on and off at once
    return n_direct >= 4 and (
        n_returns <= 1 or (n_direct > 3 * n_returns and n_swaps > n_direct / 10)
    )


def _every_change(steps: _Steps, rest: int, notes: list[str]) -> Codes:
    onsets = steps.only((steps.codes != rest) & ((steps.starts > 0) | (steps.lengths == 1)))
    return Codes(onsets.starts, onsets.codes, notes)


def _pulses(steps: _Steps, notes: list[str]) -> Codes:
    """Pulses that overlap add their bits: 32, 33, 1 is a 32 and then a 1."""
    starts, codes, lengths = steps
    before, after = np.append(0, codes)[:-1], np.append(codes, 0)[1:]
    added = codes & ~before
    overlap = (before != 0) & (codes & before == before) & ((after == before) | (after == added))
    onset = (added != 0) | ((codes != 0) & (lengths == 1))
    if n_ends := (~onset & (codes != 0)).sum():
        notes = [
            *notes,
            f"changes {n_ends} time(s) to a code that is taken for the end of an overlapping "
            "pulse. If every change is an event, give --stim-style held (read.stim_style).",
        ]
    onset &= (starts > 0) | (lengths == 1)  # a pulse under way began before the data
    return Codes(starts[onset], np.where(overlap, added, codes)[onset], notes)


def _of_one_port(values: np.ndarray, settings: Read) -> Codes:
    style, rest, notes = settings.stim_style, settings.stim_rest or 0, []
    if settings.stim_rest is None and style != "held" and (rest := _resting_value(values)):
        notes = [
            f"rests at {rest}, which is not an event. --stim-rest (read.stim_rest) sets that value."
        ]
    if rest > 0 and ((values & rest == rest) | (values == 0)).all() and values.max() > rest:
        values, rest = values & ~rest, 0  # lines that stay on are no part of a code
        notes = [f"{note} Its bits are taken off the codes." for note in notes]
    steps = _without_glitches(_Steps.of(values), rest)
    if style == "auto" and not rest and _are_held(steps.codes):
        style = "held"
        notes.append("holds each code until the next, so a code that is repeated cannot be seen.")
    return _every_change(steps, rest, notes) if rest or style == "held" else _pulses(steps, notes)


def find_codes(values: np.ndarray, settings: Read, biosemi: bool = False) -> Codes:
    """Return the sample and the code of each trigger."""
    if biosemi or values.min() < -1:  # status bits, or a 16-bit code read as signed
        values = values & _TWO_BYTES
    if settings.stim_mask is not None:
        return _of_one_port(values & settings.stim_mask, settings)
    always_high = np.bitwise_and.reduce(values) & ~_LOW_BYTE
    if settings.stim_rest is not None:
        settings = settings.model_copy(update={"stim_rest": int(settings.stim_rest & ~always_high)})
    values = values & ~always_high
    lines = _own_lines(values)
    parts = [_of_one_port(values & ~sum(lines), settings)]
    parts += [_pulses(_without_glitches(_Steps.of(values & bit), 0), []) for bit in lines]
    notes = parts[0].notes
    if lines:
        notes.append(
            f"has high bits that switch on their own: {', '.join(map(str, lines))}. They are "
            "events apart from the codes. --stim-mask (read.stim_mask) leaves bits out."
        )
    samples, codes = np.hstack([[part.samples, part.codes] for part in parts])
    order = np.argsort(samples, kind="stable")
    return Codes(samples[order], codes[order], notes)
