"""From a recording's runs to one clean signal."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import Any

import mne
import numpy as np
import pandas as pd

from dripp.config import Prepare
from dripp.errors import InputError
from dripp.recordings.loading import Run, gather_notes
from dripp.recordings.readers.faults import reading
from dripp.recordings.repeats import check_distinct
from dripp.scratch import Sliceable, allocate, blocks
from dripp.series import mask_of, spans_of
from dripp.signal import landmarks, projectors, quality, reference
from dripp.signal.defects import Defects, thinned
from dripp.signal.filtering import MISSING, FilteredRun, filter_run, new_length
from dripp.signal.highpass import Highpass
from dripp.signal.mixing import Mixed
from dripp.signal.plan import Plan, make_plan
from dripp.signal.raws import raw_of
from dripp.signal.stretches import Preparation, Prepared, Stretch
from dripp.signal.units import to_one_unit
from dripp.vocabulary import OF_EACH_RUN, Label, plain_channel

_FEW = 5000  # samples, to know the reference


def prepare(runs: Sequence[Run], settings: Prepare, onsets: pd.DataFrame | None = None) -> Prepared:
    """Return the runs end to end, with what is unusable zeroed and annotated, and the account.

    `onsets` are read only if the settings give a span to blank around them.
    """
    check_distinct(runs)
    plan = make_plan(runs, settings)
    runs = plan.runs
    n_times = [new_length(run, plan) for run in runs]
    bounds = np.cumsum([0, *n_times])
    joined = _filter_and_join(runs, plan, settings, bounds, onsets)

    types, usable = np.array(plan.info.get_channel_types()), np.ones(bounds[-1], bool)
    defects = Defects(joined.defects, types, bounds, plan.sfreq * plan.time_scale, settings, usable)
    for reason, spans in joined.marked.items():
        defects.leave_out(reason, spans, margin=0)
    layers = [joined.data, joined.gamma][: 1 + bool(plan.gamma)]
    notes = plan.notes + joined.notes + _bring_to_one_unit(layers, runs, defects)
    judged = _without_drift(joined.data, plan, bounds)
    dropped = defects.unusable_channels(judged)
    sound = [i for i in range(len(types)) if i not in dropped]
    broken = defects.of_most(sound)
    if not sound or not usable.any():
        raise InputError(
            f"{runs[0].name} has no usable signal: all of it is annotated as bad, flat, "
            "saturated or non-finite. Check the picks, or set prepare.clean to false."
        )
    defects.interpolate(broken, sound, [judged, *layers])
    has_no_mean, zeros = reference.inspect(judged, plan, dropped, some := thinned(usable, _FEW))
    electrode = None if zeros is None else plan.info.ch_names[zeros]
    if electrode:
        of_first = projectors.projection(runs[0], plan.info, settings).projectors
        is_averaged = bool(plan.reference) or any(map(projectors.is_average, of_first))
        notes.append(reference.note_on_zeros(electrode, is_averaged))
        dropped = {i: why for i, why in dropped.items() if i != zeros or not is_averaged}

    kept = [i for i in range(len(types)) if i not in dropped]
    source = mne.pick_info(plan.info, kept)
    projections = [projectors.projection(run, source, settings) for run in runs]
    mixed = Mixed(judged, kept, bounds, [projection.matrix for projection in projections])
    if plan.reference:
        mixed, dropped = _rereferenced(mixed, source, plan, dropped)
        kept = [i for i in kept if i not in dropped]
        electrode = " and ".join(
            sorted(plain_channel(plan.info.ch_names[i]) for i in plan.reference)
        )
    info = _header(mne.pick_info(plan.info, kept), plan, projectors.common(projections))
    scales = _type_scales(types[kept], np.array([*map(quality.level, mixed.at(thinned(usable)))]))
    mixed = replace(mixed, scales=np.array([scales[kind] for kind in types[kept]])[:, None])
    defects.of_size(mixed, {i: scales[types[i]] for i in sound}, layers)

    named = electrode if plan.reference else None
    choices = _choices(plan, settings, info, named or reference.kind_of(info, has_no_mean))
    if any(len(each.projectors) > len(info["projs"]) for each in projections):
        choices["Projectors"] = OF_EACH_RUN
    clean = [spans_of(run) for run in np.split(usable, bounds[1:-1])]
    preparation = Preparation(
        sfreq=plan.sfreq,
        n_times=n_times,
        stretches=[Stretch(run, *span) for run, own in enumerate(clean) for span in own.tolist()],
        landmarks=_landmarks(runs, [own / plan.sfreq for own in clean]),
        choices=choices,
        channels_left_out=plan.left_out
        | {plan.info.ch_names[i]: why for i, why in dropped.items()},
        seconds_left_out={
            reason: n / plan.sfreq
            for reason, n in defects.lost.items()
            if n and not (plan.epoch and reason == MISSING)
        },
        type_scales=scales,
        notes=notes,
        bridged={str(k): own.round(6).tolist() for k, own in joined.bridged.items() if len(own)},
        former_names=dict(runs[0].former_names),
        time_scale=plan.time_scale,
        atom_highpass=plan.atom_highpass,
        interpolated={plan.info.ch_names[i]: x.tolist() for i, x in defects.interpolated.items()},
        gamma=plan.gamma,
        reference_electrode=electrode or reference.linked_pair(mixed, info, some),
        epoch=plan.epoch,
    )
    signal, *gamma = (_as_raw(replace(mixed, data=data), info, usable) for data in layers)
    return Prepared(signal, preparation, *gamma)


def _rereferenced(
    mixed: Mixed, info: mne.Info, plan: Plan, dropped: dict[int, str]
) -> tuple[Mixed, dict[int, str]]:
    """Re-reference to the named channels. A lone one is then all zeros, and is dropped."""
    for i in dropped.keys() & plan.reference:
        raise InputError(
            f"reference: {plan.info.ch_names[i]} is {dropped[i]}, and would spoil every channel. "
            "Choose another reference."
        )
    matrix = reference.to_channels(info, [mixed.kept.index(i) for i in plan.reference])
    matrix = matrix[matrix.any(axis=1)]
    mixed = replace(
        mixed, projections=[matrix if x is None else matrix @ x for x in mixed.projections]
    )
    return mixed, dropped | (
        {plan.reference[0]: "the reference"} if len(plan.reference) == 1 else {}
    )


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


def _bring_to_one_unit(layers: list[Any], runs: Sequence[Run], defects: Defects) -> list[str]:
    """Scale the runs that were stored in another unit, in place, and return notes."""
    if len(runs) == 1:
        return []
    types, bounds, notes = defects.types, defects.bounds, []
    levels = defects.levels(layers[0], bounds)
    names = [run.path.name if run.path else f"run {number}" for number, run in enumerate(runs)]
    for kind in dict.fromkeys(types):
        gains, own = to_one_unit(np.median(levels[types == kind], axis=0), kind, names)
        notes += own
        for data, run in product(layers, np.flatnonzero(gains != 1)):
            for times in blocks(bounds[run + 1], len(types), bounds[run]):
                data[types == kind, times] *= gains[run]
    return notes


def _filter_and_join(
    runs: Sequence[Run],
    plan: Plan,
    settings: Prepare,
    bounds: np.ndarray,
    onsets: pd.DataFrame | None,
) -> FilteredRun:
    n_channels, filtered = len(plan.info.ch_names), []
    data, gamma = (allocate(n, bounds[-1]) for n in (n_channels, n_channels * bool(plan.gamma)))
    for number, (run, start) in enumerate(zip(runs, bounds, strict=False)):
        stimuli = np.empty(0) if onsets is None else onsets.onset[onsets.run == number].to_numpy()
        own = filter_run(run, runs[0], plan, settings, stimuli)
        for times in blocks(own.data.shape[1], n_channels):
            place = slice(start + times.start, start + times.stop)
            data[:, place], gamma[:, place] = own.data[:, times], own.gamma[:, times]
        filtered.append(replace(own, data=data, gamma=gamma))  # lets its own copies go

    def shifted(spans: list[np.ndarray]) -> np.ndarray:
        return np.vstack([part + start for part, start in zip(spans, bounds, strict=False)])

    none = np.empty((0, 2), int)
    defects = [
        {
            kind: shifted([run.defects[i].get(kind, none) for run in filtered])
            for kind in quality.KINDS
        }
        for i in range(n_channels)
    ]
    marked = {why: shifted([run.marked[why] for run in filtered]) for why in filtered[0].marked}
    bridged = {  # with the number of each span's run in front
        why: np.vstack([np.insert(run.bridged[why], 0, n, 1) for n, run in enumerate(filtered)])
        for why in filtered[0].bridged
    }
    notes = gather_notes(runs, (run.notes for run in filtered))
    return FilteredRun(data, gamma, marked, defects, notes, bridged)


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


def _choices(
    plan: Plan, settings: Prepare, info: mne.Info, kind_of_reference: str
) -> dict[str, str]:
    def hertz(values: list[float | None], setting: object = None) -> str:
        text = ", ".join(f"{value:g} Hz" for value in values if value) or "none"
        return text + " (auto)" * isinstance(setting, str)

    counts = ", ".join(f"{n} {kind}" for kind, n in Counter(info.get_channel_types()).items())
    return {
        "Channels": counts + " (auto)" * (not settings.picks),
        "Positions": plan.positions,
        "Maxwell filter": "yes" if settings.maxwell else "no",
        "Projectors": "applied" if settings.applies_projectors else "left as in the file",
        "Reference": str(kind_of_reference),
        "High-pass": hertz([plan.highpass], settings.highpass),
        **({"High-pass of the atoms": hertz([plan.atom_highpass])} if plan.atom_highpass else {}),
        "Low-pass": hertz([plan.lowpass], settings.lowpass),
        **({"Rhythms": f"up to {plan.gamma.top:g} Hz"} if plan.gamma else {}),
        "Notch": hertz([*plan.notches]),
        "Sampling rate": hertz([plan.sfreq], settings.sfreq),
        **({"Time scale": f"{plan.time_scale:g}"} if plan.time_scale != 1 else {}),
    }


def _header(source: mne.Info, plan: Plan, active: list[mne.Projection]) -> mne.Info:
    """Return the sensors' geometry and what was done to the signal, and nothing else."""
    info = mne.create_info(source.ch_names, plan.sfreq, source.get_channel_types())
    for new, old in zip(info["chs"], source["chs"], strict=True):
        new.update({field: old[field] for field in ("loc", "coil_type", "coord_frame")})
    info["dev_head_t"], info["line_freq"] = source["dev_head_t"], source["line_freq"]
    with info._unlock():  # MNE has no public way to set these
        info["dig"], info["projs"] = source["dig"], active
        if not any(map(projectors.is_average, active)):
            info["custom_ref_applied"] = 1 if plan.reference else source["custom_ref_applied"]
        info["highpass"] = max(plan.highpass or 0.0, source["highpass"])
        info["lowpass"] = min(plan.lowpass or plan.sfreq / 2, source["lowpass"])
    return info


def _as_raw(mixed: Mixed, info: mne.Info, usable: np.ndarray) -> mne.io.BaseRaw:
    sfreq = info["sfreq"]
    zeroed = (np.where(usable[times], block, 0.0) for times, block in mixed.blocks())
    raw = raw_of(zeroed, info.copy(), len(usable))
    gaps = spans_of(~usable) / sfreq
    raw.annotations.append(gaps[:, 0], gaps[:, 1] - gaps[:, 0], "BAD_unusable")
    raw.annotations.append(mixed.bounds[1:-1] / sfreq, 0, "BAD boundary")
    return raw
