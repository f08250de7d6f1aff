"""Find a recording's mistakes from its headers, before the long work starts."""

from collections.abc import Sequence

from dripp.atoms.engines import ENGINES
from dripp.config import Settings
from dripp.errors import InputError
from dripp.recordings.loading import Run
from dripp.recordings.plan import make_plan
from dripp.recordings.repeats import check_distinct
from dripp.results.outputs import Outputs
from dripp.stages.limits import atom_length


def check_runs(runs: Sequence[Run], settings: Settings, stored: Outputs | None = None) -> None:
    """Raise the error that a later stage would. `stored` has the atoms to use, if any."""
    check_distinct(runs)
    plan = make_plan(runs, settings.prepare)
    if stored:
        from dripp.stages.reuse import shared_channels  # slow to import

        shared_channels(stored, plan.info.ch_names)
    lengths = [int(run.raw.duration * plan.sfreq) for run in runs]
    atom_length(settings.decompose, plan.sfreq, min(lengths), sum(lengths))
    band, highest = settings.decompose.band, plan.lowpass or plan.sfreq / 2
    if (
        ENGINES[settings.decompose.engine].in_band
        and not (plan.highpass or 0) <= band[0] < band[1] <= highest
    ):
        raise InputError(
            f"band: {band[0]:g} to {band[1]:g} Hz is not within the prepared signal's "
            f"{plan.highpass or 0:g} to {highest:g} Hz. Set highpass, lowpass and sfreq to "
            "cover it."
        )
    longest = max(run.raw.duration for run in runs)
    if settings.fit.support != "auto" and settings.fit.support[1] > longest:
        raise InputError(
            f"support: {settings.fit.support[1]:g} s is longer than the recording, "
            f"{longest:.0f} s. Give it in seconds."
        )
