"""The channel by which a researcher would name a topography."""

from typing import TYPE_CHECKING

import numpy as np

from dripp.results.atoms import Decomposition
from dripp.signal.scalp import Scalp

if TYPE_CHECKING:
    import mne

_USUAL_CHANNELS = 0.75  # their share
_AT_THE_RIM = 0.5  # what a pole counts for there
_AS_STRONG = 0.8  # of the named channel's weight: so strong a channel might have been named


def _weights(u: np.ndarray, levels: np.ndarray | None) -> np.ndarray:
    """An average is least sure at the eyes and at poor electrodes.

    So if the `levels` of the noise are given, a channel that is noisier than most counts for that
    much less.
    """
    if levels is None:
        return np.abs(u)
    return np.abs(u) / np.maximum(levels, np.quantile(levels, _USUAL_CHANNELS))


def named_channel(u: np.ndarray, levels: np.ndarray | None, info: "mne.Info") -> int:
    """An average reference gives each wave an opposite pole at the rim, which is not named."""
    weights, at_the_rim = _weights(u, levels), np.isin(np.arange(len(u)), Scalp.of(info).rim)
    pole = np.sign(u[np.where(at_the_rim, _AT_THE_RIM * weights, weights).argmax()])
    return int(np.where(np.sign(u) == pole, weights, 0).argmax())


def main_channel(atoms: Decomposition, atom: int, is_artifact: bool, info: "mne.Info") -> int:
    """Return the channel of an atom. An artifact's is simply its strongest."""
    if is_artifact:
        return int(np.abs(atoms.u[atom]).argmax())
    levels = atoms.noise.get("levels") if atom in atoms.of_averages else None
    return named_channel(atoms.u[atom], levels, info)


def rival_channels(u: np.ndarray, levels: np.ndarray | None, channel: int) -> np.ndarray:
    """Return the channels that might have been named in place of one, and that one."""
    weights, shares = _weights(u, levels), u / u[channel]
    is_as_clear = weights >= _AS_STRONG * weights[channel]
    return np.flatnonzero(is_as_clear & (shares >= _AS_STRONG) & (shares <= 1))
