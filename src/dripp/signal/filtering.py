"""Filter and resample one run, a few channels at a time."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import mne
import numpy as np
from scipy.fft import next_fast_len

from dripp.config import Prepare
from dripp.recordings import channels
from dripp.recordings.channel_types import key
from dripp.recordings.events import Event
from dripp.recordings.gaps import SKIPPED
from dripp.recordings.loading import Run
from dripp.recordings.readers.faults import reading
from dripp.scratch import Sliceable, allocate
from dripp.series import mask_of, spans_of
from dripp.signal import meg, pulses, quality
from dripp.signal.gamma import Gamma
from dripp.signal.plan import Plan
from dripp.vocabulary import Bridged

_GROUP_BYTES = 250_000_000
_MOST_GROUPS = 12  # each one reads the file again, so their number must not grow with its length
_ANNOTATED, MISSING, _AT_BREAKS = quality.MARKED, "missing from the file", "at breaks"


@dataclass(frozen=True)
class FilteredRun:
    """A run at the new rate. Spans are (start, stop) in its samples."""

    data: Sliceable  # (channels, times), float32
    gamma: Sliceable  # the same of its gamma band; without channels, if there is none
    marked: dict[str, np.ndarray]  # the spans of its gaps, by kind
    defects: list[dict[str, np.ndarray]]  # of each channel, by kind
    notes: list[str]
    bridged: dict[str, np.ndarray] = field(default_factory=dict)  # by cause, in seconds


def _marked_spans(gaps: Iterable[Event], sfreq: float) -> dict[str, np.ndarray]:
    """Return the gaps in samples. One of no length still breaks the signal in two."""
    spans: dict[str, list[tuple[int, int]]] = {MISSING: [], _ANNOTATED: [], _AT_BREAKS: []}
    for gap in gaps:
        start, length = round(gap.onset * sfreq), max(round(gap.duration * sfreq), 1)
        kind = _AT_BREAKS if length == 1 else _ANNOTATED
        spans[MISSING if gap.labels == (SKIPPED,) else kind].append((start, start + length))
    return {why: np.array(own, int).reshape(-1, 2) for why, own in spans.items()}


def _marked_for(name: str, gaps: Iterable[Event], raw: mne.io.BaseRaw) -> np.ndarray:
    """Return the spans in which one channel is marked as bad, or is missing."""
    if key(name) in map(key, raw.info["bads"]) or key(name) not in map(key, raw.ch_names):
        return np.array([[0, raw.n_times]])
    gaps = (gap for gap in gaps if key(name) in map(key, gap.channels))
    return np.vstack(list(_marked_spans(gaps, raw.info["sfreq"]).values()))


def _resample(data: np.ndarray, old: float, new: float, band: Gamma | None = None) -> np.ndarray:
    """Resample the signal, or its gamma `band`, so that sample `i` lies at `i / new`.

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
        if band:
            target[:] = band.of(padded, old, round(length * new / old))[: len(target)]
        else:
            target[:] = mne.filter.resample(padded, up=new, down=old, npad=0)[: len(target)]
    return out


def _filter(data: np.ndarray, sfreq: float, plan: Plan) -> np.ndarray:
    if plan.notches:
        data = mne.filter.notch_filter(data, sfreq, plan.notches, copy=False)
    if plan.highpass or plan.lowpass:
        # MNE's transition bands are in Hz, and suit the usual time scale.
        scale = plan.time_scale
        low, high = (own and own * scale for own in (plan.highpass, plan.lowpass))
        # MNE's usual padding ends in zeros, which a long filter would reach from a short stretch.
        pad = "reflect" if plan.atom_highpass else "reflect_limited"
        data = mne.filter.filter_data(data, sfreq * scale, low, high, copy=False, pad=pad)
    return data


def new_length(run: Run, plan: Plan) -> int:
    return int(run.raw.n_times * (plan.sfreq / run.raw.info["sfreq"]) + 1e-6)


def filter_run(
    run: Run, first: Run, plan: Plan, settings: Prepare, onsets: np.ndarray
) -> FilteredRun:
    """Bridge the pulses, filter each stretch between gaps on its own, and resample.

    `first` is the first run, and `onsets` are this one's stimuli.
    """
    raw, notes = meg.maxwell_filtered(run, first, settings) if settings.maxwell else (run.raw, [])
    sfreq, ratio = raw.info["sfreq"], plan.sfreq / raw.info["sfreq"]
    gaps, of_channels = list[Event](), list[Event]()
    costly = set(map(key, plan.info.ch_names if settings.is_plain else []))
    for gap in run.gaps.events:
        is_of_all = not gap.channels or costly.intersection(map(key, gap.channels))
        (gaps if is_of_all else of_channels).append(gap)
    marked, usual_rate = _marked_spans(gaps, sfreq), sfreq * plan.time_scale
    picks, brief = channels.indices(raw, plan.info.ch_names), {}
    if settings.blank:
        brief[Bridged.MARKED], marked[_ANNOTATED] = pulses.split_marks(
            marked[_ANNOTATED], usual_rate
        )
    in_gap = mask_of(np.vstack([*marked.values()]), raw.n_times)
    if isinstance(settings.blank, tuple):
        brief[Bridged.BLANKED] = pulses.around(onsets, settings.blank, sfreq, raw.n_times)
    elif settings.blank:
        with reading(run.name):
            brief[Bridged.FOUND] = pulses.find_pulses(raw, picks, in_gap, plan.time_scale)
    ignored = in_gap | mask_of(np.vstack([np.empty((0, 2), int), *brief.values()]), raw.n_times)
    out = allocate(len(picks), new_length(run, plan))
    gamma = allocate(len(picks) * bool(plan.gamma), out.shape[1])

    def rescaled(spans: np.ndarray) -> np.ndarray:
        ends = np.column_stack([np.floor(spans[:, 0] * ratio), np.ceil(spans[:, 1] * ratio)])
        return np.clip(ends, 0, out.shape[1]).astype(int)

    defects = []
    n_groups = min(8 * len(picks) * raw.n_times // _GROUP_BYTES + 1, _MOST_GROUPS, len(picks))
    for group in np.array_split(np.arange(len(picks)), n_groups):
        with reading(run.name):
            data = raw.get_data([picks[i] for i in group])
        for number, row in zip(group, data, strict=True):
            bad = _marked_for(plan.info.ch_names[number], of_channels, raw)
            unknown = ignored | mask_of(bad, len(row))
            found = quality.find_defects(row, unknown, usual_rate, settings.clean)
            found[quality.MARKED] = bad
            quality.bridge(row, ignored | mask_of(np.vstack([*found.values()]), len(row)))
            defects.append({kind: rescaled(spans) for kind, spans in found.items()})
            if plan.gamma:  # the jump across a gap would be a click
                steps = np.diff(row, prepend=row[0]) * ~(in_gap | np.roll(in_gap, 1))
                gamma[number] = _resample(steps.cumsum()[None], sfreq, plan.sfreq, plan.gamma)[0]
        for start, stop in spans_of(~in_gap):
            data[:, start:stop] = _filter(data[:, start:stop], sfreq, plan)
        for row in data:
            quality.bridge(row, in_gap)
        out[group] = data if ratio == 1 else _resample(data, sfreq, plan.sfreq)
        del data, row  # before the next group is read
    marked = {why: rescaled(spans) for why, spans in marked.items()}
    bridged = {str(why): spans / sfreq for why, spans in brief.items()}
    return FilteredRun(out, gamma, marked, defects, notes, bridged)
