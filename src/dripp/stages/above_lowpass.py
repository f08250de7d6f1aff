"""Look in the unfiltered runs for a strong response that the low-pass has removed."""

from collections.abc import Iterator, Sequence

import mne
import numpy as np
from scipy.signal import welch

from dripp.config import Fit
from dripp.design.terms import Design
from dripp.recordings import channels
from dripp.recordings.loading import Run
from dripp.signal.stretches import Prepared
from dripp.stats.resampling import SignFlips, max_test
from dripp.vocabulary import plain_channel

_ABOVE, _HIGHEST, _OF_RATE = 1.25, 200.0, 0.45  # times the low-pass; Hz; of the sampling rate
_AFTER_PULSES, _LONGEST, _SEGMENT = 0.05, 1.0, 0.25  # seconds: from a stimulus, a window, its parts
_FEWEST_TRIALS, _MOST_TRIALS = 10, 60
_STRONG = 1.5  # the ratio of two powers
_OF_LEVEL, _N_SURROGATES = 0.1, 1999  # a note should seldom be false


def _log_ratios(
    raw: mne.io.BaseRaw,
    picks: list[int],
    starts: np.ndarray,
    seconds: float,
    band: tuple[float, float],
) -> Iterator[np.ndarray]:
    """Yield (channels, frequencies) for the times at which a baseline and its window start.

    The last column is the mean of the others, for a broad change.
    """
    sfreq = raw.info["sfreq"]
    length = round(seconds * sfreq)
    for samples in np.rint(starts * sfreq).astype(int):
        if samples[0] < 0 or samples[1] + length > raw.n_times:
            continue
        both = np.array([raw.get_data(picks, first, first + length) for first in samples])
        frequencies, power = welch(both, sfreq, nperseg=min(round(_SEGMENT * sfreq), length))
        with np.errstate(divide="ignore", invalid="ignore"):  # flat or missing signal
            ratios = np.log(power[1] / power[0])[
                :, (frequencies >= band[0]) & (frequencies <= band[1])
            ]
        if ratios.size:
            ratios = np.where(np.isfinite(ratios), ratios, 0)
            yield np.column_stack([ratios, ratios.mean(axis=1)])


def _strongest(ratios: np.ndarray, sure: float, seed: int) -> int | None:
    """Return the channel of the surest strong rise in (trials, channels, frequencies), if any."""
    values = ratios.reshape(len(ratios), -1)
    scaled = values / np.maximum(np.linalg.norm(values, axis=0), np.finfo(float).tiny)
    scores = np.where(values.mean(axis=0) > np.log(_STRONG), scaled.sum(axis=0), 0)
    flips, rng = SignFlips(len(values)), np.random.default_rng(seed)
    test = max_test(
        lambda signs: (signs @ scaled).max(axis=1), flips, _N_SURROGATES, rng, scores.max()
    )
    return int(scores.argmax() // ratios.shape[2]) if test.p_value < sure else None


def notes_above_lowpass(
    runs: Sequence[Run], prepared: Prepared, design: Design, settings: Fit, seed: int
) -> list[str]:
    """Compare the first second of each support with as long a time before it."""
    names, lowpass, timeline = (
        prepared.signal.ch_names,
        prepared.signal.info["lowpass"],
        design.timeline,
    )
    former_names = prepared.preparation.former_names
    sfreq, notes = runs[0].raw.info["sfreq"], list[str]()
    band = _ABOVE * lowpass, min(_HIGHEST, _OF_RATE * sfreq)
    for p in design.as_given if band[0] < band[1] else []:
        support, onsets = design.supports[p], design.onsets[p]
        start = support.lower + _AFTER_PULSES
        if (seconds := min(support.upper - start, _LONGEST)) < _SEGMENT:
            continue
        onsets = onsets[:: len(onsets) // _MOST_TRIALS + 1]
        starts = onsets[:, None] + [min(support.lower, 0) - _AFTER_PULSES - seconds, start]
        ratios = [
            trial
            for number, run in enumerate(runs)
            if run.raw.info["sfreq"] == sfreq
            for trial in _log_ratios(
                run.raw,
                channels.indices(run.raw, [former_names.get(name, name) for name in names]),
                starts[timeline.run_of(onsets) == number] - timeline.runs[number, 0],
                seconds,
                band,
            )
        ]
        sure = _OF_LEVEL * settings.level / len(design.names)
        if (
            len(ratios) >= _FEWEST_TRIALS
            and (best := _strongest(np.array(ratios), sure, seed)) is not None
        ):
            notes.append(
                f"After {design.names[p]!r}, the power at {plain_channel(names[best])} rises "
                f"strongly above the low-pass of {lowpass:g} Hz. It may be the brain's or a "
                "muscle's. To analyse it, give a higher --lowpass (prepare.lowpass)."
            )
    return notes
