"""Find the samples and channels that hold no usable signal."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from dripp.series import robust_deviation, spans_of

KINDS = NOT_FINITE, FLAT, SATURATED, MARKED = "non-finite", "flat", "saturated", "annotated as bad"
_FLAT_SECONDS = 0.25
_SATURATED_SECONDS = 0.02
_NOISY, SILENT = 5.0, 0.01  # times the usual level of a channel of that type
_HUGE = 100.0  # times the usual level of a sample; blinks on a headband reach 50
_LOUD, _LASTING_SECONDS = 8.0, 1.5  # longer than a blink or a burst of any rhythm
_SWAMPED = 30.0  # times the usual level, where it lasts
_FLAT_LEVEL = 1e-6  # of the loud time: what the filters leave in a flat stretch
_QUIET = 0.3  # the quantile of time that is taken to be undisturbed
_HEAVY = 0.25  # the energy of one second, as a share of all the rest


def find_defects(
    row: np.ndarray, ignored: np.ndarray, sfreq: float, clean: bool
) -> dict[str, np.ndarray]:
    """Return one channel's spans of each kind of defect; unless `clean`, non-finite only."""
    finite = np.isfinite(row) & ~ignored
    defects = {NOT_FINITE: spans_of(~finite & ~ignored)}
    if clean and finite.any():
        held = spans_of((row[1:] == row[:-1]) & finite[1:] & finite[:-1]) + np.array([0, 1])
        lengths = held[:, 1] - held[:, 0]
        flat = lengths >= max(_FLAT_SECONDS * sfreq, 10)
        limits = [row.min(where=finite, initial=np.inf), row.max(where=finite, initial=-np.inf)]
        at_limit = np.isin(row[held[:, 0]], limits) & (
            lengths >= max(_SATURATED_SECONDS * sfreq, 4)
        )
        defects |= {FLAT: held[flat & ~at_limit], SATURATED: held[at_limit]}
    return defects


def bridge(row: np.ndarray, broken: np.ndarray) -> None:
    """Draw straight lines across the `broken` samples, so that filters do not spread them."""
    if broken.all():
        row[:] = 0
    elif broken.any():
        row[broken] = np.interp(np.flatnonzero(broken), np.flatnonzero(~broken), row[~broken])


def level(row: np.ndarray) -> float:
    """Return a robust standard deviation."""
    return float(robust_deviation(row - np.median(row)))


def odd_channels(levels: np.ndarray, types: np.ndarray) -> dict[int, str]:
    """Return the scalp or MEG channels that are far louder or quieter than their kind."""
    odd: dict[int, str] = {}
    for kind in ("grad", "mag", "eeg"):
        if len(members := np.flatnonzero(types == kind)) >= 3:
            ratios = levels[members] / np.median(levels[members])
            odd |= dict.fromkeys(members[ratios > _NOISY].tolist(), "noisy")
            odd |= dict.fromkeys(members[ratios < SILENT].tolist(), "dead")
    return odd


def _undisturbed(
    norms: np.ndarray, lasting: np.ndarray, usable: np.ndarray, window: int
) -> np.ndarray:
    """Say which samples may set the usual level. A loose lead can be loud for most of the time."""
    levels = np.sqrt(np.maximum(uniform_filter1d(norms**2, window), 0))
    heard = usable & (levels >= _FLAT_LEVEL * np.quantile(levels[usable], 0.9))
    return heard & (lasting <= _SWAMPED * np.quantile(levels[heard], _QUIET))


def huge_spans(norms: np.ndarray, usable: np.ndarray, sfreq: float, clean: bool) -> np.ndarray:
    """Return the spans that would take the dictionary for themselves, given each sample's norm.

    They are far too large; or large for too long; or large, and so rare that one second
    weighs as much as a good part of the recording. Waveforms that recur are none of these.
    Unless `clean`, only those that last and are so large that coding them would take minutes.
    """
    if not usable.any():
        return spans_of(usable)
    norms = norms * usable
    window = round(2 * _LASTING_SECONDS * sfreq) + 1
    lasting = median_filter(norms, window)
    usual = np.quantile(norms[_undisturbed(norms, lasting, usable, window)], 0.68)
    if not clean:
        return spans_of(usable & (lasting > _SWAMPED * (usual or np.inf)))
    power = uniform_filter1d(norms**2, max(round(sfreq), 1))
    rest = np.minimum(power, np.quantile(power[usable], 0.95)).sum()
    heavy = (power * sfreq > _HEAVY * rest) & (power > (_LOUD * usual) ** 2)
    return spans_of(usable & ((norms > _HUGE * usual) | (lasting > _LOUD * usual) | heavy))
