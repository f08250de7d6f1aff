"""Draw weights on the sensors: as MNE's map of the scalp or, without positions, as bars."""

from contextlib import suppress

import mne
import numpy as np
from matplotlib.axes import Axes

from dripp.report.style import GREY, literal

_FEWEST_FOR_MAP = 8
_WHOLE_CAP = 16  # with fewer electrodes, a map stays near them
_HELMET = 0.095  # metres; a fitted sphere would draw the head far inside the MEG sensors
_REAL_HEAD = 0.05, 0.15  # radii in metres; some files have positions on a unit sphere
_MARK = {"marker": "o", "markerfacecolor": "white", "markeredgecolor": "black", "markersize": 3.5}


def _map(ax: Axes, weights: np.ndarray, info: mne.Info, marked: str | None) -> None:
    kind = info.get_channel_types()[0]
    radius = np.median([np.linalg.norm(channel["loc"][:3]) for channel in info["chs"]])
    of_eeg = None if _REAL_HEAD[0] < radius < _REAL_HEAD[1] else radius
    # MNE draws the norm of each pair of gradiometers, so a fall in power needs its own colours.
    is_fall = kind == "grad" and weights.max() <= 0
    mne.viz.plot_topomap(
        weights,
        info,
        axes=ax,
        show=False,
        contours=0,
        sensors=False,
        cmap="Blues" if is_fall else None,
        sphere=of_eeg if kind == "eeg" else _HELMET,
        extrapolate="local" if len(weights) < _WHOLE_CAP else "auto",
        image_interp="linear" if len(weights) < _WHOLE_CAP else "cubic",  # which would overshoot
        mask=np.isin(info.ch_names, [marked]) if marked and kind != "grad" else None,
        mask_params=_MARK,
    )


def _in_a_line(places: np.ndarray) -> bool:
    """Say whether sensors span no area, as seen from above."""
    longest, shortest = np.linalg.svd(places[:, :2] - places[:, :2].mean(axis=0), compute_uv=False)
    return bool(shortest < longest / 10)


def topography(ax: Axes, weights: np.ndarray, info: mne.Info, marked: str | None = None) -> None:
    """Draw the commonest sensor type. The `marked` channel gets a ring, but for a gradiometer."""
    types, names = np.array(info.get_channel_types()), list(map(literal, info.ch_names))
    is_common = types == max(dict.fromkeys(types), key=list(types).count)
    places = np.nan_to_num([channel["loc"][:3] for channel in info["chs"]])
    picks = np.flatnonzero(is_common & places.any(axis=1))
    if len(picks) >= max(_FEWEST_FOR_MAP, is_common.sum() / 2) and not _in_a_line(places[picks]):
        with suppress(ValueError, RuntimeError):  # positions that cannot be flattened
            return _map(ax, weights[picks], mne.pick_info(info, picks), marked)
    ax.bar(range(len(weights)), weights, color=GREY)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.spines.bottom.set_visible(False)
    ax.set(ylabel="Weight (a.u.)", yticks=[])
    if len(weights) <= _FEWEST_FOR_MAP:
        ax.set_xticks(range(len(weights)), names, rotation=90 * (len(weights) > 4), fontsize=7)
    else:
        ax.set(xlabel="Channels", xticks=[])
