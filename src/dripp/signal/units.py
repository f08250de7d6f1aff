"""The field's unit for each type of channel, and signals whose size belies it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dripp.errors import listing
from dripp.recordings.readers.units import PLAUSIBLE
from dripp.signal.quality import level
from dripp.signal.stretches import Prepared

_LEVEL_SECONDS = 60  # from which the signal's size is judged
# Ratios of two runs' levels: from one unit to the next, what that may be off by, and too much.
_PREFIX, _NATURAL, _ODD = 1000.0, 3.0, 10.0


class Unit(NamedTuple):
    name: str
    factor: float  # from the SI unit
    plausible: tuple[float, float]  # standard deviations of a filtered signal


_OF_TYPES = {
    "eeg": Unit("µV", 1e6, PLAUSIBLE),
    "grad": Unit("fT/cm", 1e13, (1, 2e3)),
    "mag": Unit("fT", 1e15, (10, 1e5)),
    "csd": Unit("mV/m²", 1e3, (0, np.inf)),
}
_OF_OTHERS = Unit("µV", 1e6, (0.3, 5e3))  # as of depth and grid electrodes


def unit_of(prepared: Prepared, channel: int) -> Unit:
    """Return a channel's unit, with the factor from its values in the prepared signal."""
    kind = prepared.signal.get_channel_types()[channel]
    unit = _OF_TYPES.get(kind, _OF_OTHERS)
    return unit._replace(factor=unit.factor / prepared.preparation.type_scales[kind])


def common_unit(prepared: Prepared) -> Unit:
    """Return that of the commonest sensor type, to whose level the others are scaled."""
    types = prepared.signal.get_channel_types()
    return unit_of(prepared, types.index(max(dict.fromkeys(types), key=types.count)))


def unit_notes(prepared: Prepared) -> Iterator[str]:
    """Warn where the signal's size is not that of its kind. A file may lack its unit, or lie."""
    longest = max(prepared.unread_stretches(), key=lambda own: own.shape[1])
    data = longest[:, : round(_LEVEL_SECONDS * prepared.preparation.sfreq)]
    types = np.array(prepared.signal.get_channel_types())
    for kind in dict.fromkeys(types):
        name, factor, (least, most) = unit_of(prepared, int(np.argmax(types == kind)))
        usual = factor * np.median([level(row) for row in data[types == kind]])
        if usual > 0 and not least <= usual <= most:
            yield (
                f"The {kind} channels vary by {usual:.2g} {name}, which is far too "
                f"{'much' if usual > most else 'little'}. The file's unit is probably wrong, and "
                f"so are the sizes in {name}. For a table or an array, --unit (read.unit) gives it."
            )


def to_one_unit(
    levels: np.ndarray, kind: str, names: Sequence[str]
) -> tuple[np.ndarray, list[str]]:
    """Return what to multiply each run by, and notes. `levels` are 0 for runs without signal.

    A run in another unit differs by a power of a thousand from those whose level is plausible.
    """
    _, factor, (least, most) = _OF_TYPES.get(kind, _OF_OTHERS)
    known = levels[levels > 0]
    if len(known) < 2:
        return np.ones(len(levels)), []
    plausible = known[(factor * known >= least) & (factor * known <= most)]
    usual = np.quantile(plausible if len(plausible) else known, 0.5, method="lower")
    ratios = np.where(levels > 0, levels / usual, 1)
    gains = _PREFIX ** -np.rint(np.log(ratios) / np.log(_PREFIX))
    gains[np.abs(np.log(ratios * gains)) > np.log(_NATURAL)] = 1

    def runs(chosen: np.ndarray) -> str:
        return listing((f"{names[k]} ({ratios[k]:.2g} times)" for k in np.flatnonzero(chosen)), 4)

    start, notes = f"In size, the {kind} channels of some runs differ from the others", []
    if (gains != 1).any():
        notes.append(
            f"{start} as if they had another unit: {runs(gains != 1)}. dripp has scaled them by "
            "the nearest power of 1000."
        )
    if (is_odd := np.abs(np.log(ratios * gains)) > np.log(_ODD)).any():
        notes.append(
            f"{start}: {runs(is_odd)}. Check their unit and gain. The quieter runs count for "
            "little, and much louder ones are left out."
        )
    return gains, notes
