"""Simulated responses come back at their sizes, whatever the pace and the length of the support."""

import mne
import numpy as np
import pytest
from scenes import SFREQ, as_raw, background, patch, stimuli, waves

import dripp
from benchmarks.artifacts import runs_of
from benchmarks.sizes import SCENES, sizes_in

SECONDS = 200
QUICK = {"n_atoms": 3, "cores": 1, "fit": {"n_resamples": 40}}
CHANNELS = ["Fz", "Cz", "Pz", "Oz", "C3", "C4", "PO3", "PO4"]


def analyzed(rng, channel, microvolts, drivers, **options):
    data = background(rng, SECONDS) + np.outer(patch(channel), microvolts / 10)
    raw = as_raw(data, **drivers).pick(CHANNELS)
    return dripp.analyze(raw, {name: name for name in drivers}, **QUICK | options)


def assert_waves(results, *planted):
    """Take the driver, the channel, the latency and the size of each."""
    rows = results.responses.sort_values(["latency", "driver"])
    assert [(row.kind, row.driver, row.channel) for row in rows.itertuples()] == [
        ("wave", *wave[:2]) for wave in planted
    ]
    assert rows.latency.tolist() == pytest.approx([wave[2] for wave in planted], abs=0.025)
    assert rows["size"].tolist() == pytest.approx([wave[3] for wave in planted], rel=0.15)


@pytest.mark.parametrize(
    ("gap", "latency", "width", "options"),
    [
        pytest.param((0.2, 0.3), 0.15, 0.06, {"highpass": 0.1, "support": (0, 0.5)}, id="overlap"),
        pytest.param((1, 1), 0.2, 0.04, {}, id="fixed rate"),
        pytest.param((0.4, 0.4), 0.15, 0.04, {}, id="fixed and fast"),
        pytest.param((0.9, 1.1), 0.2, 0.04, {}, id="nearly fixed"),
        pytest.param((1.2, 2), 0.3, 0.04, {"support": (0, 10)}, id="long support"),
    ],
)
def test_one_wave_is_one_row_with_its_size(gap, latency, width, options):
    rng = np.random.default_rng(0)
    tones = stimuli(rng, SECONDS, gap)
    results = analyzed(
        rng, "Cz", 20 * waves(tones + latency, SECONDS, width), {"tone": tones}, **options
    )
    assert_waves(results, ("tone", "Cz", latency, 20))
    assert 1e6 * results.evoked("tone").get_data("Cz").max() == pytest.approx(20, rel=0.15)


def test_a_slow_wave_is_not_shrunk():
    rng = np.random.default_rng(0)
    tones = stimuli(rng, SECONDS, (2, 3))
    results = analyzed(rng, "Cz", 40 * waves(tones + 0.6, SECONDS, 0.2), {"tone": tones})
    assert_waves(results, ("tone", "Cz", 0.6, 40))


def test_a_wave_that_starts_before_its_press_is_not_shrunk():
    rng = np.random.default_rng(0)
    cues = stimuli(rng, SECONDS, (1.5, 2.5))
    presses = cues + rng.uniform(0.3, 0.6, len(cues))
    course = 60 * (waves(cues + 0.2, SECONDS, 0.04) - waves(presses + 0.06, SECONDS, 0.04))
    results = analyzed(rng, "Cz", course, {"cue": cues, "press": presses})
    assert_waves(results, ("press", "Cz", 0.06, -60), ("cue", "Cz", 0.2, 60))


def test_a_small_wave_beside_a_large_one_is_no_ringing():
    rng = np.random.default_rng(0)
    flashes = stimuli(rng, SECONDS)
    course = 10 * waves(flashes + 0.1, SECONDS, 0.015) - 30 * waves(flashes + 0.17, SECONDS, 0.02)
    results = analyzed(rng, "Oz", course, {"flash": flashes})
    assert_waves(results, ("flash", "Oz", 0.1, 10), ("flash", "Oz", 0.17, -30))


@pytest.mark.parametrize("gap", [(0.2, 0.3), (0.3, 0.3)])
def test_a_target_s_wave_is_found_beyond_the_next_stimuli(gap):
    rng = np.random.default_rng(0)
    is_target = rng.random(len(onsets := stimuli(rng, SECONDS, gap))) < 0.12
    drivers = {"target": onsets[is_target], "standard": onsets[~is_target]}
    results = analyzed(rng, "Pz", 20 * waves(drivers["target"] + 0.45, SECONDS), drivers)
    assert_waves(results, ("target", "Pz", 0.45, 20))
    assert results.supports["target"] == (0, 1)


def test_the_last_trial_s_flicker_is_no_baseline():
    rng, times = np.random.default_rng(0), np.arange(SECONDS * SFREQ) / SFREQ
    onsets, hertz = stimuli(rng, SECONDS, (3.5, 3.6)), {"slow": 20, "fast": 30}
    drivers, course = {"slow": onsets[::2], "fast": onsets[1::2]}, 0 * times
    for name, starts in drivers.items():
        delays = times[:, None] - starts
        course += (np.sin(2 * np.pi * hertz[name] * delays) * ((delays >= 0) & (delays < 3))).sum(
            axis=1
        )
    rows = analyzed(rng, "Oz", 5 * course, drivers, support=(0, 3.5)).responses
    assert set(rows.verdict) == {"induced"} and len(rows) == 2
    assert rows.set_index("driver").frequency.to_dict() == pytest.approx(hertz, abs=0.3)


def test_sizes_are_read_from_a_tenth_of_a_hertz_up_unless_the_user_says_otherwise():
    rng = np.random.default_rng(0)
    raw = as_raw(background(rng, 60, 2), tone=stimuli(rng, 60))
    for options, filters in [
        ({}, (0.1, 1)),
        ({"highpass": 0.5}, (0.5, None)),
        ({"reg": 0.1}, (1, None)),
    ]:
        results = dripp.analyze(raw, {"tone": "tone"}, **QUICK, **options)
        assert (results.cleaned.info["highpass"], results.preparation.atom_highpass) == filters
        (for_atoms,) = results.prepared.stretches()
        theirs = mne.filter.filter_data(raw.get_data(), SFREQ, max(filter(None, filters)), 40)
        np.testing.assert_allclose(for_atoms[:, 600:-600], theirs[:, 600:-600], atol=3e-7)


@pytest.mark.slow
def test_waves_that_are_planted_in_real_eeg_have_their_sizes(data):
    found = [
        row
        for number, name in enumerate(SCENES)
        for subject in (2, 4, 6)
        for row in sizes_in(runs_of("eeg-motor-imagery", subject), name, 10 * number + subject)
    ]
    assert all("ratio" in row for row in found)
    assert np.median([abs(row["ratio"] - 1) for row in found]) < 0.15
    assert np.mean([row["covered"] for row in found]) > 0.85
