"""Filter and resample one run, a few channels at a time."""

from dataclasses import dataclass

import mne
import numpy as np
from scipy.fft import next_fast_len

from dripp.config import Prepare
from dripp.errors import InputError
from dripp.recordings import channels, quality
from dripp.recordings.events import marks_a_gap
from dripp.recordings.loading import Run
from dripp.recordings.plan import Plan
from dripp.recordings.readers import reading
from dripp.series import mask_of, spans_of

_GROUP_BYTES = 250_000_000
_MOST_GROUPS = 12  # each one reads the file again, so their number must not grow with its length


@dataclass(frozen=True)
class FilteredRun:
    """A run at the new rate. Spans are (start, stop) in its samples."""

    data: np.ndarray  # (channels, times), float32
    annotated: np.ndarray  # the BAD spans
    defects: list[dict[str, np.ndarray]]  # of each channel, by kind


def _annotated_gaps(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return the BAD spans in samples. One of no length still breaks the signal in two."""
    notes = raw.annotations[
        [i for i, d in enumerate(raw.annotations.description) if marks_a_gap(d)]
    ]
    starts = np.rint((notes.onset - raw.first_time) * raw.info["sfreq"])
    # EEGLAB gives a boundary the length of what was cut out there.
    lengths = np.where(notes.description == "boundary", 0, notes.duration) * raw.info["sfreq"]
    return np.column_stack([starts, starts + np.maximum(np.rint(lengths), 1)]).astype(int)


def _maxwell_filtered(run: Run, settings: Prepare) -> mne.io.BaseRaw:
    assert settings.maxwell is not None
    raw = run.raw.copy()
    bads = set(map(channels.key, [*settings.bads, *raw.info["bads"]]))
    raw.info["bads"] = [name for name in raw.ch_names if channels.key(name) in bads]
    try:
        return mne.preprocessing.maxwell_filter(
            raw,
            calibration=settings.maxwell.calibration,
            cross_talk=settings.maxwell.crosstalk,
            st_duration=settings.maxwell.st_duration,
        )
    except (ValueError, RuntimeError, OSError) as error:
        raise InputError(f"Cannot Maxwell-filter {run.name}: {error}") from error


def _resample(data: np.ndarray, old: float, new: float) -> np.ndarray:
    """Resample so that sample `i` lies at `i / new`.

    An FFT can only map a whole number of samples to another, which stretches time by up
    to half a sample. So pad to a length for which that rounding is slight.
    """
    n_times = data.shape[1]
    lengths = [next_fast_len(n_times + int(old))]
    while len(lengths) < 40 and lengths[-1] < 1.5 * n_times:
        lengths.append(next_fast_len(lengths[-1] + 1))
    length = min(lengths, key=lambda n: round(abs(n * new / old - round(n * new / old)), 2))
    out = np.empty((len(data), int(n_times * new / old + 1e-6)), np.float32)
    for row, target in zip(data, out, strict=True):
        padded = np.concatenate([row, np.linspace(row[-1], row[0], length - n_times)])
        target[:] = mne.filter.resample(padded, up=new, down=old, npad=0)[: len(target)]
    return out


def _filter(data: np.ndarray, sfreq: float, plan: Plan) -> np.ndarray:
    if plan.notches:
        data = mne.filter.notch_filter(data, sfreq, plan.notches, copy=False)
    if plan.highpass or plan.lowpass:
        data = mne.filter.filter_data(data, sfreq, plan.highpass, plan.lowpass, copy=False)
    return data


def filter_run(run: Run, plan: Plan, settings: Prepare) -> FilteredRun:
    """Filter each stretch between BAD spans on its own, and resample."""
    raw = _maxwell_filtered(run, settings) if settings.maxwell else run.raw
    sfreq, ratio = raw.info["sfreq"], plan.sfreq / raw.info["sfreq"]
    gaps = _annotated_gaps(raw)
    in_gap = mask_of(gaps, raw.n_times)
    picks = channels.indices(raw, plan.info.ch_names)
    out = np.empty((len(picks), int(raw.n_times * ratio + 1e-6)), np.float32)

    def rescaled(spans: np.ndarray) -> np.ndarray:
        ends = np.column_stack([np.floor(spans[:, 0] * ratio), np.ceil(spans[:, 1] * ratio)])
        return np.clip(ends, 0, out.shape[1]).astype(int)

    defects = []
    n_groups = min(8 * len(picks) * raw.n_times // _GROUP_BYTES + 1, _MOST_GROUPS, len(picks))
    for group in np.array_split(np.arange(len(picks)), n_groups):
        with reading(run.name):
            data = raw.get_data([picks[i] for i in group])
        for row in data:
            found = quality.find_defects(row, in_gap, sfreq, settings.clean)
            quality.bridge(row, in_gap | mask_of(np.vstack([*found.values()]), len(row)))
            defects.append({kind: rescaled(spans) for kind, spans in found.items()})
        for start, stop in spans_of(~in_gap):
            data[:, start:stop] = _filter(data[:, start:stop], sfreq, plan)
        for row in data:
            quality.bridge(row, in_gap)
        out[group] = data if ratio == 1 else _resample(data, sfreq, plan.sfreq)
    return FilteredRun(out, rescaled(gaps), defects)
