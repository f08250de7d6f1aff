"""Planned measures on real EEG: beside plain MNE, and after made-up stimuli."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

import dripp
from benchmarks.inputs import DATA
from dripp.config import Settings
from dripp.glm.model import Glm
from dripp.responses.scores import Planned
from dripp.stages.covariates import find_covariates
from dripp.stages.reject import epochs_of

_UNCLEANED: dict[str, Any] = {"keep_artifacts": True, "no_clean": True, "n_atoms": 2}
_ROOM = 0.5  # seconds before the baseline, in which a band-pass settles
_GAPS = {"apart": (1.3, 2.0), "overlapping": (0.3, 0.7), "fixed rate": (0.713, 0.713)}  # seconds
_GAPS["a period from baseline to window"] = 0.5, 0.5


def _plain(raw: mne.io.BaseRaw, epochs: mne.Epochs, measure: dict[str, Any]) -> float:
    raw = raw.copy().pick(measure["channels"])
    if "band" in measure:
        raw.filter(*measure["band"]).apply_hilbert(envelope=True).apply_function(lambda x: x**2)
    evoked = mne.Epochs(raw, epochs.events, None, epochs.tmin, epochs.tmax, None).average()
    spans = measure["window"], measure.get("baseline", (-0.2, 0))
    during, before = (evoked.copy().crop(*span).data.mean() for span in spans)
    return 100 * (during / before - 1) if "band" in measure else 1e6 * (during - before)


def _compared(pattern: str, drivers: list[str], measures: dict, span: tuple, limit: float) -> list:
    assert DATA
    files = sorted(DATA.glob(pattern))
    runs = [mne.io.read_raw(file, preload=True).filter(0.1, 40) for file in files]
    raw = mne.concatenate_raws(runs).set_eeg_reference()
    every = mne.Epochs(raw, None, drivers, span[0] - _ROOM, span[1], None, preload=True)
    kept = every.copy().crop(span[0]).drop_bad({"eeg": limit})
    options: dict[str, Any] = _UNCLEANED | {
        "measures": measures,
        "reject": {"eeg": limit},
        "other_events": [],
    }
    options |= {"support": (0, span[1]), "reference": "average"}
    ours, cut = (
        dripp.analyze(x, {x: x for x in drivers}, **options).scores for x in (files, every)
    )
    return [
        {
            "unit": row.unit,
            "from MNE's": abs(row.estimate - _plain(raw, kept[row.term], measures[row.measure])),
            "trials from MNE's": abs(row.n_trials - len(kept[row.term])),
            "as epochs": abs(row.estimate - other.estimate),
            "trials as epochs": abs(row.n_trials - other.n_trials),
            "rejected": row.n_rejected,
        }
        for row, other in zip(ours.itertuples(), cut.itertuples(), strict=True)
        if row.n_trials or len(kept[row.term])
    ]


def against_mne() -> Iterator[str]:
    """With dripp's own filters and rate, and MNE at the recorded rate."""

    def erps(*channels: str) -> dict[str, Any]:
        windows = (0.1, 0.2), (0.3, 0.5)
        return {f"{x} {y}": {"channels": [x], "window": y} for x in channels for y in windows}

    mu = {"window": (0.5, 3.5), "band": (8, 13), "baseline": (-1, 0)}
    of_motor = erps("Pz..") | {x: {"channels": [x], **mu} for x in ("C3..", "C4..")}
    sets: dict[str, list[tuple]] = {
        "oddball": [
            ("eeg-oddball/*.fif", ["target", "nontarget"], erps("Pz", "Fz"), (-0.2, 0.8), 1.2e-4)
        ],
        "eeglab": [
            ("eeg-eeglab/*.set", ["square"], erps("EEG 013", "EEG 021"), (-0.2, 0.8), 1.2e-4)
        ],
        "motor": [
            (f"eeg-motor-cohort/S{n:03}/*.edf", ["T1", "T2"], of_motor, (-1, 4), 9e-4)
            for n in range(1, 13)
        ],
    }
    for name, recordings in sets.items():
        table = pd.DataFrame([row for each in recordings for row in _compared(*each)])
        for unit, rows in table.groupby("unit"):
            largest = ", ".join(f"{k} {x:.2g}" for k, x in rows.drop(columns="unit").max().items())
            yield f"{name}, {len(rows)} scores in {unit}, at most: {largest}"


def _made_up(
    results: dripp.Results, glm: Glm, gap: tuple, rng: np.random.Generator
) -> pd.DataFrame:
    times = (
        2
        + np.cumsum(rng.uniform(gap[0], gap[1], (3, int(120 / gap[0]))), axis=1)
        + rng.random((3, 1))
    )
    onsets = pd.DataFrame({"run": np.nonzero(times < 120)[0], "onset": times[times < 120]})
    onsets["driver"] = rng.choice(["a", "b"], len(onsets), p=[0.2, 0.8])
    stimuli = pd.DataFrame({"x": rng.normal(size=len(onsets))}).astype(str)
    place = {"channels": [rng.choice(results.signal.ch_names)], "window": (0.3, 0.5)}
    settings = Settings.model_validate(
        {"drivers": {"a": "a", "b": "b"}, "contrasts": ["a", "b"], "fit": {"support": (0, 1)}}
        | {"measures": {"mean": place, "power": place | {"band": (8, 13)}}}
    )
    design = results.preparation.design(onsets, settings.fit, True).on(glm.timeline)
    planned = Planned(
        replace(results, all_onsets=onsets),
        replace(glm, design=design),
        epochs_of(design, settings),
    )
    return planned.scores(settings, find_covariates(onsets, stimuli, {"b": ["x"]}))[0]


def false_scores() -> Iterator[str]:
    """How often a score of made-up stimuli is significant, with the default cleaning."""
    assert DATA
    rng, tables = np.random.default_rng(0), []
    for folder in sorted(DATA.glob("eeg-motor-imagery/S*"))[::2]:
        results = dripp.analyze(
            sorted(folder.glob("*.edf")), {"a": "T1", "b": "T2"}, n_atoms=2, support=(0, 1)
        )
        design = results.preparation.design(results.onsets, results.fit_settings, True)
        glm = Glm.of(results.prepared, results.artifacts, design)
        for name, gap in _GAPS.items():
            tables += [_made_up(results, glm, gap, rng).assign(gap=name) for _ in range(50)]
    for names, p_values in pd.concat(tables).groupby(["gap", "measure"]).p_value:
        shares = (f"{(p_values < level).sum()} under {level:g}" for level in (0.05, 0.001))
        yield f"SIMULATED stimuli, {', '.join(names)}: {', '.join(shares)}, of {p_values.count()}"


def false_in_epochs() -> Iterator[str]:
    """How often epochs that were cut at random have a response, or a link."""
    assert DATA
    for span in (-0.2, 0.8), (-1, 2):
        counts, rng = np.zeros(3, int), np.random.default_rng(0)
        for file in sorted(DATA.glob("eeg-motor-imagery/S*/*.edf")):
            raw = mne.io.read_raw(file, preload=True).filter(0.1, 40)
            samples = np.cumsum(160 * (np.ptp(span) + rng.uniform(0, 0.4, 120))).astype(int)
            events = np.column_stack([samples, 0 * samples, 1 + 0 * samples])
            results = dripp.analyze(mne.Epochs(raw, events, 1, *span), {"a": 1}, n_atoms=10)
            counts += 1, len(results.responses) > 0, (results.links.q_value < 0.05).any()
        yield "SIMULATED stimuli, {} to {} s: of {}, {} have a response and {} a link".format(
            *span, *counts
        )
