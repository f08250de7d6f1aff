"""The folders of format 1. No other file knows what their three releases stored.

The first release has links alone, and its settings in one file. The second adds responses, trials
and contrasts. The third adds sizes, effects, artifacts and what the figures show. In all of them,
each response has an atom, which may be a guided one: an atom that was made from an average.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from dripp.results import layout
from dripp.results.atoms import Decomposition
from dripp.results.links import NAMES, Links, is_significant
from dripp.results.provenance import SECTIONS, Record, finish_times
from dripp.results.responses import Responses, load_trials
from dripp.results.views import Views
from dripp.signal.stretches import Prepared
from dripp.storage import empty_table, load_table, read_json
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


def is_older(folder: Path) -> bool:
    is_first = not (folder / layout.STIMULI).is_file()
    return not _has(folder, "regress") and (is_first or _has(folder, "trials"))


def stage_files(folder: Path) -> dict[str, list[str]]:
    """Return each stage, and the files that it cannot lack."""
    files = {stage: layout.STAGE_FILES[stage] if stage in _OF_FIRST else [] for stage in _STAGES}
    later = _SINCE_SECOND + _SINCE_FORMAT_2
    files = {stage: [f for f in names if f not in later] for stage, names in files.items()}
    return files | ({"trials": _SINCE_SECOND} if _has(folder, "trials") else {})


def records_of_summary(folder: Path) -> dict[str, Record]:
    """Return the records of the first release, from settings.json. Even that may be missing."""
    if not (folder / layout.SETTINGS).is_file():
        return {}
    summary, records = read_json(folder / layout.SETTINGS), dict[str, Record]()
    more = {"onsets": {"recording": summary["recording"]}, "fit": {"seed": summary["seed"]}}
    for stage in _OF_FIRST:
        settings = {k: v for k, v in summary["settings"].items() if k in SECTIONS[stage]}
        settings |= more.get(stage, {})
        records[stage] = Record(settings, summary["versions"], None, finish_times(records, stage))
    return records


def with_filters(prepared: Prepared) -> Prepared:
    """Put the filters into the signal's header. Before the third release, it lacked them."""
    info, choices = prepared.signal.info, prepared.preparation.choices
    for name, key in ("High-pass", "highpass"), ("Low-pass", "lowpass"):
        if hertz := re.match(r"[\d.]+", choices.get(name, "")):
            with info._unlock():
                info[key] = float(hertz[0])
    return prepared


def load_links(folder: Path) -> Links:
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


def load_responses(folder: Path, atoms: Decomposition) -> Responses | None:
    """Return what was stored of the responses. Before the third release, that has no views."""
    if not (folder / layout.TRIALS).is_file():
        return None

    def optional(name: str, load: Any, default: Any) -> Any:
        return load(folder / name) if (folder / name).is_file() else default

    table = load_table(folder / layout.RESPONSES).reindex(columns=[*NAMES, *RESPONSE_COLUMNS])
    signs = np.sign(atoms.v[np.arange(len(atoms.v)), atoms.peaks])
    trials = load_trials(folder / layout.TRIALS)
    effects = optional(layout.EFFECTS, load_table, empty_table(EFFECT_COLUMNS))
    return Responses(
        Responses.typed(table),
        (atoms.u * signs[:, None])[table.atom],
        trials.reindex(columns=trials.columns.union(TRIAL_SIZE, sort=False)),
        optional(layout.CONTRASTS, load_table, empty_table([*NAMES, *CONTRAST_COLUMNS])),
        effects.astype({"response": "Int64"}),
        optional(layout.VIEWS, Views.load, Views([], [], [], [], [])),
    )


def remove_leftovers(folder: Path) -> None:
    """Clear a folder in which a new run has replaced an older one."""
    for name in _NO_LONGER_WRITTEN:
        (folder / name).unlink(missing_ok=True)
