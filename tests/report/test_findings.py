"""The opening of the report, against MNE and against simulated truths."""

import re

import mne
import numpy as np
import pandas as pd
import pytest
from scenes import SFREQ, as_raw, background, patch, stimuli, waves

import dripp
from dripp.signal.shapes import Waveform

SECONDS = 300
FALL = (0.5, 2.0)


@pytest.fixture(scope="module")
def results():
    """After `cue`, a negative wave at Oz at 150 ms; and 80% of the 12 Hz bursts at C3 are lost."""
    rng = np.random.default_rng(0)
    cues = stimuli(rng, SECONDS, gap=(4, 5))
    bursts = rng.uniform(0, SECONDS, 2 * SECONDS)
    delays = bursts - cues[np.maximum(cues.searchsorted(bursts) - 1, 0)]
    bursts = bursts[(delays < FALL[0]) | (delays > FALL[1]) | (rng.random(len(bursts)) < 0.2)]
    mu = waves(bursts, SECONDS, 0.1, 12, rng.uniform(0, 2 * np.pi, len(bursts)))
    data = background(rng, SECONDS) + np.outer(3 * patch("C3"), mu)
    data -= np.outer(4 * patch("Oz"), waves(cues + 0.15, SECONDS))
    raw = as_raw(data, cue=cues, sham=stimuli(rng, SECONDS, gap=(3, 6)))
    return dripp.analyze(raw, {"cue": "cue", "sham": "sham"}, n_atoms=6, support=(0, 3))


def test_each_response_is_told_in_a_sentence(results):
    text = " ".join(results.sentences)
    evoked = re.search(r"After cue, a negative wave strongest at Oz peaks at (\d+) ms", text)
    assert int(evoked[1]) == pytest.approx(150, abs=10)
    fall = r"After cue, a 12 Hz rhythm strongest at C3 falls by (\d+)% from (\S+) to (\S+) s\."
    depth, *ends = map(float, re.search(fall, text).groups())
    assert depth == pytest.approx(80, abs=15) and ends == pytest.approx(FALL, abs=0.2)
    assert "sham" not in text and len(results.sentences) == len(results.responses)


def epochs_by_mne(results, tmin, tmax):
    onsets = results.onsets.onset[results.onsets.driver == "cue"]
    events = np.column_stack([np.rint(onsets * SFREQ), 0 * onsets, 0 * onsets + 1]).astype(int)
    return mne.Epochs(results.signal, events, tmin=tmin, tmax=tmax, baseline=None, preload=True)


def test_the_average_is_mne_s(results):
    ours = results.epochs["cue"]
    theirs = epochs_by_mne(results, *ours.delays[[0, -1]])
    assert ours.n_trials == len(theirs) > 50
    np.testing.assert_allclose(ours.average, theirs.average().data, atol=1e-12)


def test_the_power_falls_where_the_bursts_are_lost(results):
    view = results.epochs["cue"]
    assert [results.signal.ch_names[channel] for channel in view.channels] == ["C3"]
    change = pd.DataFrame(view.power_change, view.frequencies, view.delays)
    during = change.loc[:, 0.8:1.7].mean(axis=1)
    assert during.idxmin() == pytest.approx(12, abs=1.5) and -0.9 < during.min() < -0.6
    assert abs(change.loc[11:13, 2.4:].mean(axis=None)) < 0.3


def test_every_wave_of_the_average_is_a_response(results):
    assert "has a wave" not in str(results)
    rng, planted = np.random.default_rng(0), {0.1: "Oz", 0.3: "T7", 0.5: "C4", 0.7: "Fz"}
    cues, data = stimuli(rng), background(rng)
    for latency, name in planted.items():  # too weak for any learnt atom, and the last is weakest
        data += np.outer((1.6 - latency / 2) * patch(name), waves(cues + latency, width=0.02))
    four = dripp.analyze(as_raw(data, cue=cues), {"cue": "cue"}, n_atoms=2)
    assert sorted(four.responses.latency) == pytest.approx(list(planted), abs=0.015)
    assert "has a wave" not in str(four)


def test_a_driver_s_figure_marks_each_of_its_responses(results):
    figure = results.plot_driver("cue")
    numbers = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert numbers == list(map(str, results.responses.response))
    assert "No brain response" in str(results.plot_driver("sham").texts)
    with pytest.raises(ValueError, match="Did you mean 'cue'"):
        results.plot_driver("cues")


def test_the_report_opens_with_the_findings_and_ends_with_the_atoms(results, tmp_path):
    results.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    in_order = [
        "The average and the power after cue",
        results.sentences[0],
        "The average and the power after sham",
        "sorted by latency",
        "No artifact that",
        "Usable signal",
        "was analysed with dripp",
        "atoms follow a stimulus",
    ]
    places = [page.index(text) for text in in_order]
    assert places == sorted(places)


@pytest.mark.parametrize(("width", "expected"), [(0.1, True), (0.06, True), (0.015, False)])
def test_two_cycles_are_told_as_a_rhythm_and_a_spike_is_not(width, expected):
    times = np.arange(-0.25, 0.25, 1 / SFREQ)
    burst = np.exp(-0.5 * (times / width) ** 2) * np.sin(2 * np.pi * 11 * times)
    assert Waveform(burst, SFREQ).oscillates == expected
