"""Reasons not to take a recording's result at face value."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dripp.errors import listing
from dripp.report.findings import as_text, of_recording
from dripp.report.wording import (
    describe_interpolated,
    doubts_of_contrasts,
    doubts_of_links,
    name_atoms,
)
from dripp.results.links import is_significant
from dripp.results.outputs import Outputs
from dripp.signal.stretches import Preparation

_FEW_TRIALS = 20
_EDGE = 0.5  # seconds
# A wave's duration at half its height, in periods of the high-pass: from here it loses a twelfth.
_SLOW = 0.08
_FOR_SLOW_WAVES = 0.1  # Hz


def cautions(results: Outputs) -> list[str]:
    """Return one sentence for each reason that applies."""
    of_reading = [note for record in results.records.values() for note in record.notes]
    of_signal = [*results.preparation.notes, *_of_losses(results.preparation)]
    return [
        *of_reading,
        *of_signal,
        *_of_measures(results),
        *_of_length(results),
        *_of_slow_waves(results),
        *_of_atoms(results),
        *_of_stimuli(results),
        *_of_links(results),
        *doubts_of_contrasts(results.contrasts),
        *_of_letters(results),
    ]


def with_notes(results: Outputs) -> dict[str, Any]:
    """Return what settings.json holds: the provenance, the notes, and the findings in words."""
    return results.provenance | {
        "notes": cautions(results),
        "findings": as_text(of_recording(results)),
    }


def _of_letters(results: Outputs) -> Iterator[str]:
    names = [results.title, *results.drivers, *results.signal.ch_names, *results.effects.term]
    if foreign := [name for name in dict.fromkeys(names) if not name.isascii()]:
        from dripp.report.style import can_draw  # slow to import

        if missing := [name for name in foreign if not can_draw(name)]:
            yield (
                f"No font on this computer has the letters of {listing(missing, 4)}, so the "
                "figures show boxes. For Chinese, Japanese or Korean, install Noto Sans CJK."
            )


def _of_losses(preparation: Preparation) -> Iterator[str]:
    lost = 1 - preparation.usable_seconds / preparation.recorded_seconds
    # A mere break in the signal costs one sample.
    if seconds := [
        f"{s:.1f} s were {why}" for why, s in preparation.seconds_left_out.items() if s > 0.05
    ]:
        yield f"{lost:.1%} of the time was left out: {listing(seconds)}."
    left_out = preparation.channels_left_out.items()
    found = [f"{n} ({why})" for n, why in left_out if why not in ("marked bad", "the reference")]
    if found:
        yield f"These channels were left out: {listing(found, 10)}."
    if mended := describe_interpolated(preparation):
        yield f"These channels were interpolated while they were bad: {listing(mended, 10)}."


def _of_measures(results: Outputs) -> Iterator[str]:
    settings, epoch = results.provenance["settings"], results.preparation.epoch
    for name, used in results.scores.groupby("measure", sort=False).channels.first().items():
        measure, n_used = settings["measures"][name], len(used.split(", ")) if pd.notna(used) else 0
        if n_used < len(set(measure["channels"])):
            yield f"The measure {name!r} has {n_used} of its channels. The others were left out."
        usual = -results.records["responses"].constants["baseline"], 0
        start, _ = measure["baseline"] or settings.get("baseline") or usual
        if epoch and measure["band"] and round(start - epoch[0], 1) < _EDGE:
            yield (
                f"The baseline of {name!r} lies at the start of the epochs, where a filter is "
                f"inexact. Epochs that start {_EDGE:g} s before it give a truer change in power."
            )


def _of_length(results: Outputs) -> Iterator[str]:
    if (discounted := results.atoms.discounted_seconds) > 0:
        yield f"The robust engine discounted {discounted:.1f} s, which do not count as observed."
    if (seconds := results.preparation.usable_seconds) < 60 * results.preparation.time_scale:
        yield f"There are only {seconds:.0f} s of signal, so weak responses will be missed."


def _of_slow_waves(results: Outputs) -> Iterator[str]:
    responses, highpass = results.responses, results.signal.info["highpass"]
    waves = responses[(responses.verdict == "evoked") & responses.label.isna()]
    if len(slow := waves[(waves.end - waves.start) * highpass > _SLOW]):
        names = f"response{'s' * (len(slow) > 1)} {listing(map(str, slow.response))}"
        suited = _FOR_SLOW_WAVES / results.preparation.time_scale
        advice = f" For a slow ERP such as the P300 or the N400, use --highpass {suited:g}."
        yield (
            f"The high-pass filter of {highpass:g} Hz may distort a wave as slow as {names}. It "
            "makes such a wave smaller, and adds lobes of the opposite sign beside it."
        ) + advice * bool(highpass > suited)


def _of_atoms(results: Outputs) -> Iterator[str]:
    counts = results.links.groupby("atom").n_activations.first()
    if (counts < 5).mean() > 0.6:
        yield (
            f"{(counts < 5).sum()} of {len(counts)} atoms have too few activations. The recording "
            "is too short for so many atoms, or the penalty or the threshold is too high."
        )
    explained = results.atoms.total_explained_variance
    if explained < 0.05 and not results.atoms.whitened:  # whitened atoms do not seek variance
        yield f"The atoms explain only {explained:.1%} of the signal's variance."
    # An atom with most of its energy in a few seconds has learnt one artifact.
    events = results.activations.assign(energy=lambda table: table.amplitude**2)
    windows = events.groupby(["atom", "run", events.time // 5 * 5]).energy.sum()
    shares = windows / windows.groupby("atom").transform("sum")
    taken = shares[shares > 0.5].reset_index().groupby(["run", "time"]).size()
    if results.preparation.usable_seconds >= 60:
        for (run, time), n in taken[taken >= max(len(counts) / 5, 2)].items():
            yield (
                f"{n} atoms are active mostly in run {run} from {time:.0f} to {time + 5:.0f} s. If "
                "that is an artifact, annotate it as BAD or use the robust engine."
            )


def _is_periodic(onsets: pd.DataFrame) -> bool:
    gaps = onsets.groupby("run").onset.diff().dropna()
    return len(gaps) > 5 and (np.abs(gaps / gaps.median() - 1) < 0.01).mean() > 0.75


def _has_long_events(onsets: pd.DataFrame) -> bool:
    return "duration" in onsets and onsets.duration.max() > 5


def _of_stimuli(results: Outputs) -> Iterator[str]:
    if n_outside := len(results.all_onsets) - len(results.onsets):
        yield f"{n_outside} stimuli lie outside the recording. Do the events belong to it?"
    is_long = results.support[1] > 10 * results.preparation.time_scale
    if is_long and not _has_long_events(results.onsets):
        yield f"The support ends {results.support[1]:g} seconds after a stimulus. Did you mean ms?"
    if few := [repr(name) for name, n in results.n_trials.items() if n < _FEW_TRIALS]:
        yield f"With few stimuli (under {_FEW_TRIALS}), the results for {listing(few)} are rough."
    for driver, onsets in results.onsets.groupby("driver", sort=False):
        if (
            _is_periodic(onsets)
            and np.ptp(results.supports[driver]) > 1.05 * onsets.onset.diff().median()
        ):
            yield (
                f"Driver {driver!r} is strictly periodic, and the support is longer than its "
                "period: a latency may be off by a whole period."
            )


def _of_links(results: Outputs) -> Iterator[str]:
    links = results.links
    yield from doubts_of_links(links)
    significant = links[is_significant(links) & links.label.isna() & ~links.guided]
    # A fall lasts past its centre.
    ends = significant.m + significant.sigma.where(significant.alpha < 0, 0)
    uppers = significant.driver.map(
        {name: upper for name, (_, upper) in results.link_supports.items()}
    )
    for upper, cut in significant[ends >= uppers.astype(float) - 1e-6].groupby(uppers):
        yield (
            f"The response of {name_atoms(cut)} may outlast the support, which "
            f"ends at {upper:.3g} s. To see its end, give a longer --support (fit.support)."
        )
