"""Find a recording's mistakes from its headers and events, before the long work starts."""

import mne

from dripp.atoms.engines import ENGINES
from dripp.config import Dataset
from dripp.errors import InputError
from dripp.recordings.files import Recording
from dripp.recordings.onsets import find_onsets
from dripp.recordings.plan import make_plan
from dripp.recordings.readers import read_runs
from dripp.stages.limits import atom_length


def check_recording(recording: Recording, dataset: Dataset) -> None:
    """Raise the error that a later stage would."""
    with mne.use_log_level("error"):
        raws = read_runs(recording, dataset.read)
        plan = make_plan(recording, raws, dataset.prepare)
        lengths = [int(raw.duration * plan.sfreq) for raw in raws]
        atom_length(dataset.decompose, plan.sfreq, min(lengths), sum(lengths))
        find_onsets(recording, raws, dataset.drivers, dataset.offsets, dataset.read.stim_channel)
    band, highest = dataset.decompose.band, plan.lowpass or plan.sfreq / 2
    if (
        ENGINES[dataset.decompose.engine].in_band
        and not (plan.highpass or 0) <= band[0] < band[1] <= highest
    ):
        raise InputError(
            f"band: {band[0]:g} to {band[1]:g} Hz is not within the prepared signal's "
            f"{plan.highpass or 0:g} to {highest:g} Hz. Set highpass, lowpass and sfreq to "
            "cover it."
        )
    longest = max(raw.duration for raw in raws)
    if dataset.fit.support != "auto" and dataset.fit.support[1] > longest:
        raise InputError(
            f"support: {dataset.fit.support[1]:g} s is longer than the recording, {longest:.0f} s. "
            "Give it in seconds."
        )
