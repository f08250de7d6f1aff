import html

import mne
import numpy as np
import pandas as pd
import pytest
from support import make_raw

from dripp import analyze
from dripp.config import Events
from dripp.design.lags import choose_supports
from dripp.recordings.loading import Run
from dripp.stages.onsets import find_onsets


def events(driver, start, gap, duration):
    onsets = start + gap * np.arange(15)
    return pd.DataFrame({"driver": driver, "run": 0, "onset": onsets, "duration": duration})


@pytest.mark.parametrize(
    ("drivers", "upper"),
    [
        ([("flash", 1, 2, 0)], 1),
        ([("flash", 1, 2, 0.2)], 1),
        ([("flash", 1, 2, 200)], 1),  # milliseconds
        ([("flash", 1, 0.5, 0.5)], 0.5),
        ([("move", 4.2, 8.3, 0)], 2),
        ([("move", 4.2, 8.3, 4.1)], 5.1),
        ([("move", 4.2, 8.3, 4.1), ("rest", 0, 8.3, 4.2)], 4.2),
        ([("block", 0, 120, 60)], 20),
    ],
)
def test_auto_sees_events_whole_but_stops_at_the_next(drivers, upper):
    onsets = pd.concat(events(*driver) for driver in drivers)
    assert set(choose_supports(onsets, "auto", {}).values()) == {(0, upper)}
    assert set(choose_supports(onsets, (0, 0.4), {}).values()) == {(0, 0.4)}


@pytest.mark.parametrize(
    ("column", "cells", "durations"),
    [
        ("duration", [4, "n/a", -1], [4, 0, 0]),
        ("duration (ms)", [400, 400, 400], [0, 0, 0]),
        ("duration", ["long", "short", "long"], [0, 0, 0]),
        ("other", [1, 2, 3], [0, 0, 0]),
    ],
)
def test_a_table_s_durations_count_only_in_seconds(column, cells, durations):
    table = pd.DataFrame({"onset": [1, 11, 21], "trial_type": "a", column: cells})
    onsets = find_onsets([Run(make_raw(), "run", table)], Events(drivers={"a": ["a"]})).onsets
    assert onsets.duration.tolist() == durations


def test_a_rhythm_that_stops_during_a_movement_is_suppressed_throughout(tmp_path):
    rng, times = np.random.default_rng(0), np.arange(0, 240, 0.01)
    bursts = rng.uniform(0, 240, 300)
    bursts = bursts[(bursts % 8 < 4.3) | (rng.random(300) < 0.15)]
    lags = times[:, None] - bursts
    wave = (np.cos(2 * np.pi * 10 * lags) * np.exp(-((lags / 0.1) ** 2))).sum(axis=1)
    signal = np.outer([6, 3, -2], wave) + rng.normal(size=(3, len(times)))
    raw = mne.io.RawArray(1e-5 * signal, mne.create_info(["C3", "Cz", "C4"], 100, "eeg"))
    raw.set_annotations(mne.Annotations(np.arange(4, 236, 8), 4, "move"))

    results = analyze(raw, {"move": "move"}, n_atoms=1, reg=0.3)
    (link,) = results.links.itertuples()
    assert results.support == (0, 5) and link.verdict == "suppressed"
    assert link.latency == pytest.approx(2.15, abs=0.3) and results.peaks.depth[0] > 0.7
    assert "suppressed" in set(results.responses.verdict) and "falls" in str(results)
    results.report(tmp_path / "report.html")
    assert results.sentences[0] in html.unescape((tmp_path / "report.html").read_text())
