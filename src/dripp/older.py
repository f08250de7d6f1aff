"""The folders of format 1. No other file knows what their three releases stored.

The first release has links alone, and its settings in one file. The second adds responses, trials
and contrasts. The third adds sizes, effects, artifacts and what the figures show. In all of them,
each response has an atom, which may be a guided one: an atom that was made from an average.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import mne
import numpy as np
import pandas as pd

from dripp.config import Settings
from dripp.design.terms import Design
from dripp.glm.sizes import Reading
from dripp.responses.activations import Counts
from dripp.responses.burst_table import find_bursts
from dripp.responses.joining import as_link
from dripp.responses.table import Recorded
from dripp.responses.trials import find_trials
from dripp.responses.views import find_views
from dripp.results import layout
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.results.dictionary import SharedAtoms
from dripp.results.folders import find_atoms
from dripp.results.links import NAMES, Links, is_significant
from dripp.results.maps import Maps
from dripp.results.outputs import Outputs, checked_records
from dripp.results.provenance import SECTIONS, Record, finish_times
from dripp.results.responses import Responses, load_trials
from dripp.results.views import Views
from dripp.signal.scalp import Scalp
from dripp.signal.stretches import Prepared
from dripp.stages.covariates import find_predictors
from dripp.stages.regress import regress
from dripp.stages.responses import find_responses
from dripp.storage import empty_table, load_table, load_texts, read_json
from dripp.vocabulary import (
    ALPHA,
    CHANGE,
    CONTRAST_COLUMNS,
    EFFECT_COLUMNS,
    PEAK_COLUMNS,
    RESPONSE_COLUMNS,
    TEST_COLUMNS,
    TRIAL_SIZE,
    Doubt,
)

Opened = TypeVar("Opened", bound=Outputs)

_STAGES = ["prepare", "onsets", "decompose", "clean", "guide", "threshold", "fit", "trials"]
_OF_FIRST = ["prepare", "onsets", "decompose", "threshold", "fit"]
_SINCE_SECOND = [layout.PEAKS, layout.STIMULI, layout.RESPONSES, layout.TRIALS, layout.CONTRASTS]
_SINCE_FORMAT_2 = [layout.GAMMA, layout.OTHER_EVENTS]
_NO_LONGER_WRITTEN = [
    *("learnt.npz", "waves.npz", "rhythms.tsv", "joint_responses.npz", "maps.npz"),
    *(layout.RECORD.format(stage=stage) for stage in ("guide", "trials")),
]


def _has(folder: Path, stage: str) -> bool:
    return (folder / layout.RECORD.format(stage=stage)).is_file()


def _is_older(folder: Path) -> bool:
    is_first = not (folder / layout.STIMULI).is_file()
    return not _has(folder, "regress") and (is_first or _has(folder, "trials"))


def _records(folder: Path) -> dict[str, Record]:
    """The first release has them in settings.json. Even that may be missing."""
    files = {stage: layout.STAGE_FILES[stage] if stage in _OF_FIRST else [] for stage in _STAGES}
    later = _SINCE_SECOND + _SINCE_FORMAT_2
    files = {stage: [f for f in names if f not in later] for stage, names in files.items()}
    files |= {"trials": _SINCE_SECOND} if _has(folder, "trials") else {}
    last = "fit" if any(_has(folder, stage) for stage in _STAGES) else None
    if (records := checked_records(folder, files, last)) or not (
        folder / layout.SETTINGS
    ).is_file():
        return records
    summary = read_json(folder / layout.SETTINGS)
    more = {"onsets": {"recording": summary["recording"]}, "fit": {"seed": summary["seed"]}}
    for stage in _OF_FIRST:
        settings = {k: v for k, v in summary["settings"].items() if k in SECTIONS[stage]}
        settings |= more.get(stage, {})
        records[stage] = Record(settings, summary["versions"], None, finish_times(records, stage))
    return records


def _with_filters(prepared: Prepared) -> Prepared:
    """Put the filters into the signal's header. Before the third release, it lacked them."""
    info, choices = prepared.signal.info, prepared.preparation.choices
    for name, key in ("High-pass", "highpass"), ("Low-pass", "lowpass"):
        if hertz := re.match(r"[\d.]+", choices.get(name, "")):
            with info._unlock():
                info[key] = float(hertz[0])
    return prepared


def _links(folder: Path) -> Links:
    """Give the links today's columns. In the first release, each had one rise, or none."""
    links = load_table(folder / layout.LINKS)
    if "n_peaks" in links:
        peaks = load_table(folder / layout.PEAKS)
    else:
        links = links.assign(
            n_peaks=(links.alpha > 0).astype(int),
            **{change: links[alpha] for change, alpha in zip(CHANGE, ALPHA, strict=True)},
            doubt=links.joint_with.mask(links.joint_with.notna(), Doubt.SHARED_ONSETS.value),
            guided=False,
        )
        peaks = links[is_significant(links) & (links.alpha > 0)].assign(peak=0, depth=np.nan)
    peaks = peaks.reindex(columns=[*NAMES, "atom", *PEAK_COLUMNS, "guided", *TEST_COLUMNS])
    curves = (load_table(folder / name) for name in (layout.INTENSITIES, layout.QUANTILES))
    return Links(links, peaks.reset_index(drop=True), *curves)


def _optional(file: Path, load: Any, default: Any) -> Any:
    return load(file) if file.is_file() else default


def _responses(folder: Path, atoms: Decomposition) -> Responses | None:
    """Return what was stored of the responses. Before the third release, that has no views."""
    if not (folder / layout.TRIALS).is_file():
        return None

    table = load_table(folder / layout.RESPONSES).reindex(columns=[*NAMES, *RESPONSE_COLUMNS])
    signs = np.sign(atoms.v[np.arange(len(atoms.v)), atoms.peaks])
    trials = load_trials(folder / layout.TRIALS)
    effects = _optional(folder / layout.EFFECTS, load_table, empty_table(EFFECT_COLUMNS))
    return Responses(
        Responses.typed(table),
        (atoms.u * signs[:, None])[table.atom],
        trials.reindex(columns=trials.columns.union(TRIAL_SIZE, sort=False)),
        _optional(folder / layout.CONTRASTS, load_table, empty_table([*NAMES, *CONTRAST_COLUMNS])),
        effects.astype({"response": "Int64"}),
        _optional(folder / layout.VIEWS, Views.load, Views([], [], [], [], [])),
    )


def _read(kind: type[Opened], folder: Path) -> Opened:
    records, atoms = _records(folder), Decomposition.load(folder / layout.ATOMS)
    return kind(
        _with_filters(Prepared.load(folder / layout.SIGNAL, folder / layout.PREPARATION)),
        load_table(folder / layout.ONSETS),
        _optional(folder / layout.STIMULI, load_texts, pd.DataFrame()),
        _optional(folder / layout.ARTIFACTS, Artifacts.load, Artifacts.none()),
        atoms,
        load_table(folder / layout.ACTIVATIONS),
        *_links(folder),
        records,
        joined=_responses(folder, atoms),
    )


def _views(results: Outputs, design: Design) -> Views:
    """Return what the figures show of responses that are known by their table and their atoms."""
    table, scalp = results.responses, Scalp.of(results.signal.info)
    recorded = Recorded(results.prepared, results.artifacts, design)

    def reading(row: Any) -> Reading:
        peak = as_link(row, results.atoms, design, scalp).peak
        peak = peak._replace(channel=results.signal.ch_names.index(row.channel))
        return recorded.read(peak.shifted(-design.member(row.driver)[1].lag), row.driver)

    readings = [reading(row) if row.verdict == "evoked" else None for row in table.itertuples()]
    counts = Counts(results.atoms, results.activations, results.links, design)
    _, images = find_trials(table, readings, recorded, counts, results.onsets, pd.DataFrame())
    return find_views(table, readings, recorded, counts, images)


def _setup(results: Outputs, *stored: str) -> tuple[Settings, Design]:
    """Return settings that suffice for some results, with these of their own sections."""
    values = {"drivers": {name: [name] for name in results.drivers}, "fit": results.fit_settings}
    values |= {name: own for name, own in results.provenance["settings"].items() if name in stored}
    settings = Settings.model_validate(values)
    return settings, results.preparation.design(results.all_onsets, settings.fit)


def read_whole(kind: type[Opened], folder: Path) -> Opened:
    """Open a recording's folder of any release, and compute what an older one lacks."""
    results = _read(kind, folder) if _is_older(folder) else kind.read(folder)
    if results.joined and results.views.drivers:
        return results
    settings, design = _setup(results)
    with mne.use_log_level("error"):
        if not results.joined:
            return replace(results, joined=find_responses(results, design, [], settings, False, 0))
        return replace(results, joined=results.joined._replace(views=_views(results, design)))


def read_for_atoms(path: Path) -> Outputs | SharedAtoms:
    """Open a study's dictionary, or a recording's folder of any release up to its fit."""
    if (folder := find_atoms(path)).is_file():
        return SharedAtoms.load(folder)
    return _read(Outputs, folder) if _is_older(folder) else Outputs.read(folder, until="fit")


def maps_of(results: Outputs) -> Maps:
    """Estimate what a cohort is tested on from the stored signal."""
    settings, design = _setup(results, "drivers", "contrasts", "covariates")
    prepared, onsets = results.prepared, results.all_onsets
    with mne.use_log_level("error"):
        predictors = find_predictors(prepared, onsets, results.stimuli, design, settings)
        return regress(prepared, results.artifacts, design, predictors, None, 0).maps


def bursts_of(results: Outputs) -> pd.DataFrame:
    """Find the bursts in the stored signal."""
    with mne.use_log_level("error"):
        recorded = Recorded(results.prepared, results.artifacts, _setup(results)[1])
        return find_bursts(results, recorded.cleaned)


def remove_leftovers(folder: Path) -> None:
    """Clear a folder in which a new run has replaced an older one."""
    for name in _NO_LONGER_WRITTEN:
        (folder / name).unlink(missing_ok=True)
