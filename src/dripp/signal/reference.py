"""What the EEG's reference is, as far as the signal and its header tell."""

from collections.abc import Collection

import mne
import numpy as np

from dripp.recordings import channels
from dripp.scratch import Sliceable
from dripp.signal import quality
from dripp.signal.mixing import Mixed
from dripp.signal.plan import Plan
from dripp.signal.projectors import is_average
from dripp.vocabulary import Reference

_MIRRORED, _FEWEST_TO_TELL = -0.9999, 3  # a correlation; channels


def inspect(
    data: Sliceable, plan: Plan, dropped: Collection[int], samples: np.ndarray
) -> tuple[bool, int | None]:
    """Say whether the channels' mean is zero. If not, return the one that holds only zeros."""
    eeg = mne.pick_types(plan.info, eeg=True)
    if not (alive := [i for i in eeg if i not in dropped]) or not len(samples):
        return False, None
    others = np.array([data[i, samples] for i in alive])
    silent = quality.SILENT * np.median([quality.level(row) for row in others])
    if quality.level(others.mean(axis=0)) <= silent:
        return True, None

    def is_zero(channel: int) -> bool:
        name = [plan.info.ch_names[channel]]
        return all(
            np.abs(run.raw.get_data(channels.indices(run.raw, name))).max() < silent
            for run in plan.runs
        )

    zeros = [i for i in eeg if i in dropped and is_zero(i)]
    return False, zeros[0] if len(zeros) == 1 else None


def linked_pair(mixed: Mixed, info: mne.Info, samples: np.ndarray) -> str | None:
    """Return the two electrodes that mirror each other, as linked mastoids do."""
    if len(eeg := mne.pick_types(info, eeg=True)) < _FEWEST_TO_TELL:
        return None
    rows = np.array([mixed.data[mixed.kept[i], samples] for i in eeg])
    correlations = np.nan_to_num(np.corrcoef(rows))
    pair = eeg[list(np.unravel_index(correlations.argmin(), correlations.shape))]
    names = sorted(info.ch_names[i] for i in pair)
    return " and ".join(names) if correlations.min() < _MIRRORED else None


def to_channels(info: mne.Info, reference: list[int]) -> np.ndarray:
    """Return the matrix that takes the mean of some channels from the electrodes of their types."""
    types, matrix = np.array(info.get_channel_types()), np.eye(info["nchan"])
    matrix[np.flatnonzero(np.isin(types, types[reference]))[:, None], reference] -= 1 / len(
        reference
    )
    return matrix


def kind_of(info: mne.Info, has_no_mean: bool) -> Reference:
    """Take the prepared signal's header."""
    if has_no_mean or any(map(is_average, info["projs"])):
        return Reference.AVERAGE
    return Reference.CUSTOM if info["custom_ref_applied"] else Reference.RECORDED


def note_on_zeros(name: str, is_averaged: bool) -> str:
    if is_averaged:
        return (
            f"{name} holds only zeros, and is taken for the reference electrode: the new one gives "
            "it its signal back. If it is just dead, name it in --bads (prepare.bads)."
        )
    return (
        f"{name} holds only zeros. If it is the reference electrode, --reference average "
        "(prepare.reference) gives it its signal back."
    )
