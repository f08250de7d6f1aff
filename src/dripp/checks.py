"""Find a recording's mistakes from its headers, before the long work starts."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dripp.atoms.engines import ENGINES
from dripp.config import Decompose, Measure, Settings
from dripp.errors import InputError, listing
from dripp.recordings.channel_types import key
from dripp.recordings.channels import check_known, in_signal, of_any_run
from dripp.recordings.loading import Run
from dripp.recordings.repeats import check_distinct
from dripp.results.dictionary import SharedAtoms
from dripp.results.outputs import Outputs
from dripp.signal.pieces import PART_SECONDS
from dripp.signal.plan import Plan, make_plan

MOST_BYTES = 32e9
_LATEST = 60.0  # seconds from an event. A later window was given in milliseconds.
_MANY_STIMULI = 20  # within one support


def working_bytes(n_atoms: int, length: int, n_times: float) -> float:
    """Estimate the memory that learning needs beside the signal: products and Gram matrices."""
    return 16 * n_atoms * n_times + 16 * n_atoms**2 * length


def most_samples(settings: Decompose, sfreq: float) -> float:
    """Return how much of the signal the engine gets at a time."""
    if settings.learn_from == "auto":
        return PART_SECONDS * sfreq if settings.whitens else math.inf
    return math.inf if settings.learn_from == "all" else settings.learn_from * sfreq


def atom_length(settings: Decompose, sfreq: float, longest: int, n_times: int) -> int:
    """Return an atom's length in samples, if the `longest` stretch of signal can hold it."""
    length = round(settings.atom_duration * sfreq)
    if length < 3:
        raise InputError(
            f"atom_duration: {settings.atom_duration:g} s is under 3 samples at {sfreq:g} Hz. "
            "Raise it."
        )
    if length > longest:
        raise InputError(
            f"atom_duration: an atom of {settings.atom_duration:g} s is longer than a run's "
            f"usable signal, {longest / sfreq:.1f} s. Shorten it; it is in seconds."
        )
    n_times = int(min(n_times, most_samples(settings, sfreq)))
    if (needed := working_bytes(settings.n_atoms, length, n_times)) > MOST_BYTES:
        raise InputError(
            f"{settings.n_atoms} atoms on {n_times} samples would need about {needed / 1e9:.0f} GB "
            f"of memory, past the limit of {MOST_BYTES / 1e9:.0f} GB. Lower n_atoms or sfreq."
        )
    return length


def shared_channels(
    stored: Outputs | SharedAtoms, names: Sequence[str], former_names: Mapping[str, str]
) -> dict[str, str]:
    """Return the stored atoms' name for each of a recording's channels that they have.

    A montage may have renamed the channels of either.
    """
    if isinstance(stored, SharedAtoms):
        own, renamed = stored.ch_names, {}
    else:
        own, renamed = stored.signal.ch_names, stored.preparation.former_names
    known = {key(name): name for name in own}
    pairs = [
        {name: known[key(name)] for name in names if key(name) in known},
        {
            new: known[key(old)]
            for new, old in former_names.items()
            if new in names and key(old) in known
        },
        {old: new for new, old in renamed.items() if new in own and old in names},
    ]
    if len(shared := max(pairs, key=len)) <= len(known) / 2:
        raise InputError(
            f"atoms: the stored ones have {len(known)} channels ({listing(known.values(), 4)}), "
            f"and this recording uses {len(shared)} of them. They need more than half."
        )
    return shared


def cost_of_supports(settings: Settings, onsets: pd.DataFrame) -> list[str]:
    """Return a warning if a support that was given spans many stimuli."""
    given = [settings.fit.support, *settings.fit.driver_support.values()]
    width = max((own[1] - own[0] for own in given if not isinstance(own, str)), default=0)
    runs = (np.unique(own) for _, own in onsets.groupby("run").onset)
    spanned = np.median(np.hstack([t.searchsorted(t + width) - np.arange(len(t)) for t in runs]))
    warning = (
        f"A support of {width:g} s spans some {spanned:.0f} stimuli. Undoing their overlap will be "
        "slow. If the responses are briefer, give a shorter --support (fit.support)."
    )
    return [warning] if spanned > _MANY_STIMULI else []


def _check_measure(what: str, measure: Measure, plan: Plan) -> None:
    names, former = plan.info.ch_names, plan.runs[0].former_names
    check_known(what, measure.channels, [*of_any_run(plan.runs).ch_names, *former.values()])
    for channel in measure.channels:
        if not in_signal([channel], [*names, *plan.left_out], former):
            raise InputError(f"{what}: {channel} is not analysed. Add it to the picks.")
    if (
        len(set(np.take(plan.info.get_channel_types(), in_signal(measure.channels, names, former))))
        > 1
    ):
        raise InputError(f"{what}: its channels have different types, and so different units.")
    lowest, highest = (
        plan.highpass or 0,
        min(plan.lowpass or plan.sfreq / 2.25, plan.info["lowpass"]),
    )
    if (band := measure.band) and not lowest < band[0] < band[1] <= highest:
        raise InputError(
            f"{what}: {band[0]:g} to {band[1]:g} Hz is not between the high-pass and the low-pass, "
            f"{lowest:g} and {highest:g} Hz. Set highpass and lowpass to cover it."
        )


def _check_delays(what: str, start: float, end: float, plan: Plan) -> None:
    slack, longest = 1 / plan.info["sfreq"], max(run.raw.duration for run in plan.runs)
    if plan.epoch and not plan.epoch[0] - slack <= start < end <= plan.epoch[1] + slack:
        raise InputError(
            f"{what}: {start:g} to {end:g} s is outside the epochs, which last from "
            f"{plan.epoch[0]:.3g} to {plan.epoch[1]:.3g} s."
        )
    delay = max(start, end, key=abs)
    if abs(delay) > longest or (what != "support" and abs(delay) > _LATEST * plan.time_scale):
        limit = f"the recording, {longest:.0f} s" if abs(delay) > longest else "a trial can be"
        raise InputError(f"{what}: {delay:g} s is longer than {limit}. Give it in seconds.")


def _check_trials(plan: Plan, settings: Settings) -> None:
    """Check the limits, the measures, the supports and the baseline."""
    for kind in settings.reject.keys() - (types := dict.fromkeys(plan.info.get_channel_types())):
        raise InputError(
            f"reject: no {kind} channel is analysed. Give limits only for {listing(types)}, or "
            "add that type to the picks."
        )
    supports = settings.fit.support, *settings.fit.driver_support.values()
    spans: list[tuple[str, Any]] = [("support", x) for x in supports if x != "auto"]
    for name, measure in settings.measures.items():
        _check_measure(what := f"measure {name!r}", measure, plan)
        spans += [(what, measure.window), (what, measure.baseline)]
        has_no_time = plan.epoch and plan.epoch[0] >= min(measure.window[0], 0)
        if has_no_time and not (settings.baseline or measure.baseline):
            raise InputError(f"{what}: the epochs have no time before it. Give a baseline.")
    for what, ends in [*spans, ("baseline", settings.baseline)]:
        if ends:
            _check_delays(what, ends[0], ends[1], plan)


def check_runs(
    runs: Sequence[Run], settings: Settings, stored: Outputs | SharedAtoms | None = None
) -> None:
    """Raise the error that a later stage would. `stored` has the atoms to use, if any."""
    ENGINES[settings.decompose.engine].check_installed()
    check_distinct(runs)
    plan = make_plan(runs, settings.preparing)
    if stored:
        shared_channels(stored, plan.info.ch_names, plan.runs[0].former_names)
    lengths = [int(run.raw.duration * plan.sfreq) for run in runs]
    atom_length(settings.decompose, plan.sfreq, min(lengths), sum(lengths))
    band, highest = settings.decompose.band, plan.lowpass or plan.sfreq / 2
    lowest = plan.atom_highpass or plan.highpass or 0
    if ENGINES[settings.decompose.engine].in_band and not lowest <= band[0] < band[1] <= highest:
        raise InputError(
            f"band: {band[0]:g} to {band[1]:g} Hz is not within the prepared signal's "
            f"{lowest:g} to {highest:g} Hz. Set highpass, lowpass and sfreq to cover it."
        )
    _check_trials(plan, settings)
