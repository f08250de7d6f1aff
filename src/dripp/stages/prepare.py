"""From a recording's runs to one clean signal."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import cast

import mne
import numpy as np
import pandas as pd

from dripp.config import Prepare
from dripp.errors import InputError
from dripp.recordings import channels
from dripp.recordings.loading import Run, gather_notes
from dripp.recordings.readers.faults import reading
from dripp.recordings.repeats import check_distinct
from dripp.scratch import OnDisk, Sliceable, allocate, blocks, remove_abandoned
from dripp.series import mask_of, spans_of
from dripp.signal import landmarks, meg, quality
from dripp.signal.filtering import FilteredRun, filter_run, new_length
from dripp.signal.highpass import Highpass
from dripp.signal.mixing import Mixed
from dripp.signal.plan import Plan, make_plan
from dripp.signal.stretches import Preparation, Prepared, Stretch, raw_of
from dripp.signal.units import to_one_unit
from dripp.vocabulary import Label

_MARGIN = 0.25  # seconds left out on each side of a defect, where the filters still ring
_ENOUGH, _FEWEST = 50_000, 20  # samples, to measure a level


def prepare(runs: Sequence[Run], settings: Prepare, onsets: pd.DataFrame | None = None) -> Prepared:
    """Return the runs end to end, with what is unusable zeroed and annotated, and the account.

    `onsets` are read only if the settings give a span to blank around them.
    """
    remove_abandoned()
    check_distinct(runs)
    plan = make_plan(runs, settings)
    runs = plan.runs
    n_times = [new_length(run, plan) for run in runs]
    bounds = np.cumsum([0, *n_times])
    joined = _filter_and_join(runs, plan, settings, bounds, onsets)

    usable, usual_rate = np.ones(bounds[-1], bool), plan.sfreq * plan.time_scale
    lost = {}

    def leave_out(reason: str, spans: np.ndarray, margin: float = _MARGIN) -> None:
        mask = mask_of(spans + round(margin * usual_rate) * np.array([-1, 1]), len(usable)) & usable
        lost[reason] = int(mask.sum())
        usable[mask] = False

    for reason, spans in joined.marked.items():
        leave_out(reason, spans, margin=0)
    types = np.array(plan.info.get_channel_types())
    notes = plan.notes + joined.notes + _bring_to_one_unit(joined, runs, types, bounds, usable)
    whole, joined = joined.data, replace(joined, data=_without_drift(joined.data, plan, bounds))
    dropped = _unusable_channels(joined, types, usable, settings.clean)
    sound = [i for i in range(len(types)) if i not in dropped]
    for kind in joined.defects[0] if sound else []:
        leave_out(kind, np.vstack([joined.defects[i][kind] for i in sound]))
    if (reference := _reference_electrode(joined, plan, dropped, usable)) is not None:
        notes.append(_note_on_reference(plan.info.ch_names[reference], settings))
        if settings.reference:
            del dropped[reference]
    kept = [i for i in range(len(types)) if i not in dropped]
    if not kept or not usable.any():
        raise InputError(
            f"{runs[0].name} has no usable signal: all of it is annotated as bad, flat, "
            "saturated or non-finite. Check the picks, or set prepare.clean to false."
        )
    types, info = types[kept], mne.pick_info(plan.info, kept)
    mixed = Mixed(joined.data, kept, bounds, [_projection(run, info, settings) for run in runs])
    scales = _type_scales(types, np.array([*map(quality.level, mixed.at(_thinned(usable)))]))
    mixed = replace(
        mixed,
        averaged=types == "eeg" if settings.reference else None,
        scales=np.array([scales[kind] for kind in types])[:, None],
    )
    leave_out("huge", quality.huge_spans(mixed.norms(), usable, usual_rate, settings.clean))

    clean = [spans_of(run) for run in np.split(usable, bounds[1:-1])]
    preparation = Preparation(
        sfreq=plan.sfreq,
        n_times=n_times,
        stretches=[Stretch(run, *span) for run, own in enumerate(clean) for span in own.tolist()],
        landmarks=_landmarks(runs, [own / plan.sfreq for own in clean]),
        choices=_choices(plan, settings, types),
        channels_left_out=plan.left_out
        | {plan.info.ch_names[i]: why for i, why in dropped.items()},
        seconds_left_out={reason: n / plan.sfreq for reason, n in lost.items() if n},
        type_scales=scales,
        notes=notes,
        bridged={str(k): own.round(6).tolist() for k, own in joined.bridged.items() if len(own)},
        former_names=dict(runs[0].former_names),
        time_scale=plan.time_scale,
        atom_highpass=plan.atom_highpass,
    )
    return Prepared(_as_raw(replace(mixed, data=whole), info, plan, usable), preparation)


def _without_drift(data: Sliceable, plan: Plan, bounds: np.ndarray) -> Sliceable:
    """Return the signal as the atoms see it. Its quality is judged there: drift is no defect."""
    if not plan.atom_highpass:
        return data
    highpass = Highpass(plan.atom_highpass, plan.sfreq, plan.time_scale)
    filtered = allocate(*data.shape)
    for start, stop in pairwise(bounds):
        for rows in blocks(data.shape[0], stop - start):
            filtered[rows, start:stop] = highpass(data[rows, start:stop])
    return filtered


def _thinned(mask: np.ndarray) -> np.ndarray:
    """Return enough of the marked samples to measure a level."""
    return np.flatnonzero(mask)[:: mask.sum() // _ENOUGH + 1].copy()


def _projection(run: Run, info: mne.Info, settings: Prepare) -> np.ndarray | None:
    projectors = meg.waiting_projectors(run, info, settings) if settings.proj else []
    return meg.projection(projectors, info) if projectors else None


def _unusable_channels(
    joined: FilteredRun, types: np.ndarray, usable: np.ndarray, clean: bool
) -> dict[int, str]:
    """Return the channels to leave out, and why. Their defects then cost the others no time."""
    spans = [np.vstack(list(defects.values())) for defects in joined.defects]
    dropped = dict.fromkeys(np.flatnonzero(quality.dead_channels(spans, usable)).tolist(), "dead")
    working = {i: _thinned(usable & ~mask_of(own, len(usable))) for i, own in enumerate(spans)}
    alive = [i for i in working if i not in dropped and len(working[i])]
    if clean and alive:
        levels = np.array([quality.level(joined.data[i, working[i]]) for i in alive])
        dropped |= {alive[i]: why for i, why in quality.odd_channels(levels, types[alive]).items()}
    return dropped


def _bring_to_one_unit(
    joined: FilteredRun,
    runs: Sequence[Run],
    types: np.ndarray,
    bounds: np.ndarray,
    usable: np.ndarray,
) -> list[str]:
    """Scale the runs that were stored in another unit, in place, and return notes."""
    if len(runs) == 1:
        return []
    data, notes = cast("np.ndarray | OnDisk", joined.data), []
    levels = np.zeros((len(types), len(runs)))
    for i, defects in enumerate(joined.defects):
        samples = _thinned(usable & ~mask_of(np.vstack([*defects.values()]), len(usable)))
        parts = np.split(data[i, samples], np.searchsorted(samples, bounds[1:-1]))
        levels[i] = [quality.level(own) if len(own) >= _FEWEST else 0 for own in parts]
    names = [run.path.name if run.path else f"run {number}" for number, run in enumerate(runs)]
    for kind in dict.fromkeys(types):
        gains, own = to_one_unit(np.median(levels[types == kind], axis=0), kind, names)
        notes += own
        for run in np.flatnonzero(gains != 1):
            for times in blocks(bounds[run + 1], len(types), bounds[run]):
                data[types == kind, times] *= gains[run]
    return notes


def _reference_electrode(
    joined: FilteredRun, plan: Plan, dropped: Collection[int], usable: np.ndarray
) -> int | None:
    """Return the one EEG channel that the files hold as zeros, if the others' mean is not zero."""
    eeg = mne.pick_types(plan.info, eeg=True)
    alive, samples = [i for i in eeg if i not in dropped], _thinned(usable)
    if not 0 < len(alive) < len(eeg) or not len(samples):
        return None
    others = np.array([joined.data[i, samples] for i in alive])
    silent = quality.SILENT * np.median([quality.level(row) for row in others])

    def is_zero(channel: int) -> bool:
        name = [plan.info.ch_names[channel]]
        return all(
            np.abs(run.raw.get_data(channels.indices(run.raw, name))).max() < silent
            for run in plan.runs
        )

    zeros = [i for i in eeg if i in dropped and is_zero(i)]
    return zeros[0] if len(zeros) == 1 and quality.level(others.mean(axis=0)) > silent else None


def _note_on_reference(name: str, settings: Prepare) -> str:
    if settings.reference:
        return (
            f"{name} holds only zeros, and is taken for the reference electrode: the average gives "
            "it its signal back. If it is just dead, name it in --bads (prepare.bads)."
        )
    return (
        f"{name} holds only zeros. If it is the reference electrode, --reference average "
        "(prepare.reference) gives it its signal back."
    )


def _filter_and_join(
    runs: Sequence[Run],
    plan: Plan,
    settings: Prepare,
    bounds: np.ndarray,
    onsets: pd.DataFrame | None,
) -> FilteredRun:
    n_channels, filtered = len(plan.info.ch_names), []
    data = allocate(n_channels, bounds[-1])
    for number, (run, start) in enumerate(zip(runs, bounds, strict=False)):
        stimuli = np.empty(0) if onsets is None else onsets.onset[onsets.run == number].to_numpy()
        own = filter_run(run, runs[0], plan, settings, stimuli)
        for times in blocks(own.data.shape[1], n_channels):
            data[:, start + times.start : start + times.stop] = own.data[:, times]
        filtered.append(replace(own, data=data))  # lets its own copy go

    def shifted(spans: list[np.ndarray]) -> np.ndarray:
        return np.vstack([part + start for part, start in zip(spans, bounds, strict=False)])

    none = np.empty((0, 2), int)
    kinds = (quality.NOT_FINITE, quality.FLAT, quality.SATURATED)
    defects = [
        {kind: shifted([run.defects[i].get(kind, none) for run in filtered]) for kind in kinds}
        for i in range(n_channels)
    ]
    marked = {why: shifted([run.marked[why] for run in filtered]) for why in filtered[0].marked}
    bridged = {  # with the number of each span's run in front
        why: np.vstack([np.insert(run.bridged[why], 0, n, 1) for n, run in enumerate(filtered)])
        for why in filtered[0].bridged
    }
    notes = gather_notes(runs, (run.notes for run in filtered))
    return FilteredRun(data, marked, defects, notes, bridged)


def _type_scales(types: np.ndarray, levels: np.ndarray) -> dict[str, float]:
    """Bring every sensor type to the level of the commonest, whose unit the signal keeps."""
    usual = {str(t): np.median(levels[types == t]) or 1.0 for t, _ in Counter(types).most_common()}
    return {kind: float(next(iter(usual.values())) / level) for kind, level in usual.items()}


def _landmarks(runs: Sequence[Run], clean: list[np.ndarray]) -> dict[str, list[list[float]]]:
    found: dict[str, list[list[float]]] = {}
    for run, seconds in zip(runs, clean, strict=True):
        raw = run.raw
        usable = mask_of(np.rint(seconds * raw.info["sfreq"]).astype(int), raw.n_times)
        with reading(run.name):
            blinks = landmarks.blinks(raw, usable)
            times = {
                Label.HEARTBEAT: landmarks.heartbeats(raw, usable),
                Label.BLINK: blinks,
                Label.EYE_MOVEMENT: landmarks.eye_movements(raw, usable, blinks),
            }
        for label, own in times.items():
            found.setdefault(label.value, []).append(own.round(4).tolist())
    return found


def _choices(plan: Plan, settings: Prepare, types: np.ndarray) -> dict[str, str]:
    def hertz(values: list[float | None], setting: object = None) -> str:
        text = ", ".join(f"{value:g} Hz" for value in values if value) or "none"
        return text + " (auto)" * isinstance(setting, str)

    counts = ", ".join(f"{n} {kind}" for kind, n in Counter(types).items())
    return {
        "Channels": counts + " (auto)" * (not settings.picks),
        "Positions": plan.positions,
        "Maxwell filter": "yes" if settings.maxwell else "no",
        "Projectors": "applied" if settings.proj else "left as in the file",
        "Reference": settings.reference or "as recorded",
        "High-pass": hertz([plan.highpass], settings.highpass),
        **({"High-pass of the atoms": hertz([plan.atom_highpass])} if plan.atom_highpass else {}),
        "Low-pass": hertz([plan.lowpass], settings.lowpass),
        "Notch": hertz([*plan.notches]),
        "Sampling rate": hertz([plan.sfreq], settings.sfreq),
        **({"Time scale": f"{plan.time_scale:g}"} if plan.time_scale != 1 else {}),
    }


def _as_raw(mixed: Mixed, source: mne.Info, plan: Plan, usable: np.ndarray) -> mne.io.BaseRaw:
    """Wrap the data with its sensors' geometry, and nothing else of the source's header."""
    info = mne.create_info(source.ch_names, plan.sfreq, source.get_channel_types())
    for new, old in zip(info["chs"], source["chs"], strict=True):
        new.update({field: old[field] for field in ("loc", "coil_type", "coord_frame")})
    info["dev_head_t"] = source["dev_head_t"]
    with info._unlock():  # MNE has no public way to set the filters, or head points alone
        info["dig"] = source["dig"]
        info["highpass"], info["lowpass"] = plan.highpass or 0.0, plan.lowpass or plan.sfreq / 2
    zeroed = (np.where(usable[times], block, 0.0) for times, block in mixed.blocks())
    raw = raw_of(zeroed, info, len(usable))
    gaps = spans_of(~usable) / plan.sfreq
    raw.annotations.append(gaps[:, 0], gaps[:, 1] - gaps[:, 0], "BAD_unusable")
    raw.annotations.append(mixed.bounds[1:-1] / plan.sfreq, 0, "BAD boundary")
    return raw
