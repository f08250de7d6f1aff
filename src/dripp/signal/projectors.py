"""The projectors (SSP) of a run: the file's, the average reference, and OPMs' uniform field."""

from collections.abc import Sequence
from typing import NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF

from dripp.config import Prepare
from dripp.recordings.loading import Run

_OF_OPM = range(8000, 9000)  # MNE's coil types
_FEWEST_OPM = 8  # the uniform field takes three dimensions of their signal


class Projection(NamedTuple):
    matrix: np.ndarray | None  # (channels, channels), if there is anything to apply
    projectors: list[mne.Projection]  # all that are active afterwards


def is_average(projector: mne.Projection) -> bool:
    return bool(projector["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF)


def of_file(run: Run, info: mne.Info, settings: Prepare) -> list[mne.Projection]:
    """Return the run's projectors that touch the channels of `info`."""
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    # Maxwell filtering does the work of MEG projectors, and makes them invalid.
    names = {name for name, kind in types.items() if not settings.maxwell or kind == "eeg"}
    return [own for own in run.raw.info["projs"] if names.intersection(own["data"]["col_names"])]


def _of_uniform_field(info: mne.Info) -> list[mne.Projection]:
    """OPMs are magnetometers in the open room, whose field is far larger than the brain's."""
    picks = [
        number
        for number, channel in enumerate(info["chs"])
        if channel["coil_type"] in _OF_OPM and np.isfinite(channel["loc"]).all()
    ]
    if len(picks) < _FEWEST_OPM:
        return []
    return mne.preprocessing.compute_proj_hfc(info, picks=picks)


def projection(run: Run, info: mne.Info, settings: Prepare) -> Projection:
    """Return what MNE's Epochs would apply to the channels of `info`."""
    given = of_file(run, info, settings)
    active = [projector for projector in given if projector["active"]]
    wanted = given + _of_uniform_field(info) if settings.applies_projectors else []
    if not (wanted or settings.reference):
        return Projection(None, active)
    bare = mne.create_info(info.ch_names, info["sfreq"], info.get_channel_types())
    # An average is made anew, since the file's lacks the channels that are bad in its run.
    others = [projector for projector in wanted or active if not is_average(projector)]
    identity = mne.io.RawArray(np.eye(len(info.ch_names)), bare).add_proj(others)
    is_averaged = settings.reference or len(others) < len(wanted or active)
    if is_averaged and not settings.reference_channels:
        identity.set_eeg_reference("average", projection=True, ch_type="eeg")
    return Projection(identity.apply_proj().get_data(), identity.info["projs"])


def common(projections: Sequence[Projection]) -> list[mne.Projection]:
    """Return the projectors that hold for all runs."""
    first, *others = (projection.projectors for projection in projections)
    return [projector for projector in first if all(projector in other for other in others)]
