"""Find the brief spans that are bridged before any filter, such as a stimulator's pulses.

A filter would spread a pulse over seconds, and its ringing would pass for responses. To cut the
signal there instead would hide half an atom's length on each side.
"""

import mne
import numpy as np
from scipy.ndimage import binary_closing

from dripp.series import mask_of, robust_deviation, spans_of

_LONGEST = 0.1  # seconds
_BETWEEN_EDGES = 0.015  # seconds for which a pulse may hold its level
_FEWEST = 5  # in a run; rarer ones cost little if they are left out
_MOST_CHANNELS = 8  # that are read
# The fourth difference passes an edge, but no wave of the brain, which is smooth at a sample's
# scale. The first shows for how long the amplifier recovers. Limits are in their usual deviations.
_EDGE_ORDER, _EDGE, _MOVING = 4, 20.0, 4.0


def split_marks(spans: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Part the (start, stop) samples that are marked as bad into those to bridge, and the rest."""
    is_brief = spans[:, 1] - spans[:, 0] < round(_LONGEST * sfreq)
    is_brief &= is_brief.sum() >= _FEWEST
    return spans[is_brief], spans[~is_brief]


def around(onsets: np.ndarray, span: tuple[float, float], sfreq: float, n_times: int) -> np.ndarray:
    """Return the samples from one delay to another around each onset, and at least one."""
    first, last = np.rint((onsets[:, None] + span) * sfreq).astype(int).T
    return spans_of(mask_of(np.column_stack([first, last + 1]), n_times))


def _on_most_channels(data: np.ndarray, order: int, limit: float) -> np.ndarray:
    """Say at which samples a difference of this order is past the limit on half of the rows."""
    n_past = np.zeros(data.shape[1], np.int8)
    for row in data:
        differences = np.abs(np.diff(row, order))
        if (moving := differences[differences > 0]).size:  # neither flat nor missing
            n_past[(order + 1) // 2 :][: len(differences)] += (
                differences > limit * robust_deviation(moving)
            )
    return 2 * n_past >= len(data)


def find_pulses(
    raw: mne.io.BaseRaw, picks: list[int], in_gap: np.ndarray, time_scale: float
) -> np.ndarray:
    """Return the (start, stop) samples of the brief, steep edges that recur on most channels.

    This does not use the stimuli, so new drivers need no new decomposition.
    """
    sfreq = raw.info["sfreq"] * time_scale
    data = raw.get_data(picks[:: -(-len(picks) // _MOST_CHANNELS)])
    data[:, in_gap] = np.nan
    data[np.isinf(data)] = np.nan
    edges = _on_most_channels(data, _EDGE_ORDER, _EDGE)
    if not edges.any():
        return spans_of(edges)
    disturbed = edges | _on_most_channels(data, 1, _MOVING)
    spans = spans_of(binary_closing(disturbed, np.ones(round(_BETWEEN_EDGES * sfreq) + 1)))
    spans, _ = split_marks(spans[[edges[start:stop].any() for start, stop in spans]], sfreq)
    for span in spans:  # the recovery goes on under the noise, for about as long again
        span[1] += edges[slice(*span)][::-1].argmax()
    return spans_of(mask_of(spans, raw.n_times) & ~in_gap)
