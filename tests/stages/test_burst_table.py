"""results.bursts: planted bursts, each once, with their sizes and their trials."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import as_raw, background, patch, stimuli, waves
from scipy.signal import hilbert

import dripp
from dripp.responses.burst_table import bursts_in

HALF_HEIGHT = 2.355  # a Gaussian's duration, in deviations


@pytest.fixture(scope="module")
def planted():
    """Two runs, with a beta burst 0.5 s after each cue, and alpha bursts at other times."""
    rng, runs, cues = np.random.default_rng(0), [], []
    for _ in range(2):
        cues.append(onsets := stimuli(rng, 60, gap=(2.2, 2.8)))
        beta = waves(onsets + 0.5, 60, 0.1, 20, rng.uniform(0, 7, len(onsets)))
        alpha = waves(onsets[::2] + 1.6, 60, 0.2, 10, rng.uniform(0, 7, len(onsets[::2])))
        data = background(rng, 60) + np.outer(4 * patch("C3"), beta)
        runs.append(as_raw(data + np.outer(6 * patch("Oz"), alpha), cue=onsets))
    return dripp.analyze(runs, {"cue": "cue"}, n_atoms=6, support=(0, 1)), cues


def test_each_burst_has_one_row_with_its_size(planted):
    results, cues = planted
    truths = {
        "C3": (20, 0.1, 40, np.hstack(cues)),
        "Oz": (10, 0.2, 60, [*cues[0][::2], *cues[1][::2]]),
    }
    for channel, (hertz, width, size, times) in truths.items():
        rows = results.bursts[results.bursts.channel == channel]
        assert len(rows) == len(times) < (results.activations.atom.isin(rows.atom)).sum()
        assert rows.frequency.median() == pytest.approx(hertz, rel=0.03)
        assert rows.duration.median() == pytest.approx(HALF_HEIGHT * width, rel=0.1)
        assert rows.amplitude.median() == pytest.approx(size, rel=0.1) and set(rows.unit) == {"µV"}


def test_a_burst_knows_its_trial_if_it_has_one(planted):
    results, cues = planted
    beta, alpha = (results.bursts[results.bursts.channel == name] for name in ("C3", "Oz"))
    assert beta.trial.tolist() == list(range(len(beta))) and set(beta.driver) == {"cue"}
    assert beta.run.tolist() == [0] * len(cues[0]) + [1] * len(cues[1])
    np.testing.assert_allclose(beta.onset - beta.lag, np.hstack(cues), atol=1e-3)
    np.testing.assert_allclose(beta.lag + beta.duration / 2, 0.5, atol=0.05)
    assert alpha[["driver", "trial", "lag"]].isna().all(axis=None)


def test_the_table_is_stored(planted, tmp_path):
    planted[0].save(tmp_path)
    pd.testing.assert_frame_equal(dripp.load(tmp_path).bursts, planted[0].bursts)
    assert (tmp_path / "bursts.tsv").read_text().startswith("atom\trun\tonset\tduration\tfrequency")


def test_noise_has_a_burst_every_few_minutes_at_most():
    noise = mne.filter.filter_data(np.random.default_rng(0).normal(size=150 * 3600), 150, 14, 28)
    assert len(bursts_in(hilbert(noise), 150)) < 20


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(10, 35), st.floats(0.12, 0.5), st.floats(-12, 12))
def test_a_burst_is_measured_at_any_scale(hertz, width, exponent):
    times, noise = np.arange(-10, 10, 1 / 150), np.random.default_rng(0).normal(size=(2, 3000))
    values = (
        np.exp(-0.5 * (times / width) ** 2 + 2j * np.pi * hertz * times) + [1e-3, 1e-3j] @ noise
    )
    (row,) = bursts_in(10**exponent * values, 150).itertuples()
    found = row.frequency, (row.stop - row.start) / 150, row.amplitude / 10**exponent
    assert found == pytest.approx((hertz, HALF_HEIGHT * width, 1), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("subject", [2, 4, 6])
def test_bursts_in_real_eeg_are_counted(data, subject):
    from benchmarks.shared import bursts_of

    assert list(bursts_of(subject, "C3", 20, 0.3, 40).values()) == pytest.approx([1] * 5, rel=0.2)
