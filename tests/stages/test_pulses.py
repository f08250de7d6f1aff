"""A simulated stimulator's pulses, and the spans that users bridge themselves."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import stimuli
from scipy.signal import lfilter

import dripp
from dripp.series import mask_of
from dripp.signal import pulses

SFREQ, SECONDS = 1000, 80
TIMES = np.arange(SECONDS * SFREQ) / SFREQ
SPREAD = np.exp(-(((np.arange(8) - 2) / 2.5) ** 2))
ONSETS = stimuli(np.random.default_rng(0), SECONDS).round(3)


def recording(course=0 * TIMES):
    rng = np.random.default_rng(3)
    noise = lfilter([0.22], [1, -0.975], rng.normal(size=(8, len(TIMES))))
    data = 1e-5 * (noise + 0.2 * rng.normal(size=noise.shape)) + np.outer(SPREAD, course)
    raw = mne.io.RawArray(data, mne.create_info(8, SFREQ, "eeg"))
    return raw.set_annotations(mne.Annotations(ONSETS, 0, "shock"))


def after_each(shape):
    return np.convolve(
        np.bincount(np.rint(ONSETS * SFREQ).astype(int), minlength=len(TIMES)), shape
    )[: len(TIMES)]


def analyzed(raw, **options):
    return dripp.analyze(raw, {"shock": "shock"}, n_atoms=4, cores=1, **options)


WAVE = after_each(3e-5 * np.exp(-(((TIMES[:300] - 0.1) / 0.04) ** 2)))
SHAPES = {
    "square": 0.01 * np.ones(5),
    "with a slow recovery": 0.01 * np.exp(-np.arange(60) / 3),
    "a train of 40 ms": 0.002 * np.tile([1, -0.5, 0, 0], 10),
}


def test_the_noise_alone_has_no_pulse_and_no_response():
    results = analyzed(recording())
    # Some noises are near a response by chance, and any change might tip them over.
    assert results.links.p_value.min() > 0.05 and not results.preparation.bridged


@pytest.mark.parametrize("shape", SHAPES)
def test_a_pulse_is_named_and_makes_no_response(shape):
    results = analyzed(recording(after_each(SHAPES[shape])))
    assert results.responses.empty and "There is a stimulus artifact" in str(results)
    assert len(results.preparation.bridged["pulses"]) == len(ONSETS)
    assert f"across {len(ONSETS)} pulses" in results.methods


def test_the_wave_after_a_pulse_is_found():
    (row,) = analyzed(recording(after_each(SHAPES["square"]) + WAVE)).responses.itertuples()
    assert row.latency == pytest.approx(0.1, abs=0.01)


def test_a_pulse_that_is_too_small_to_bridge_is_labelled():
    rows = analyzed(recording(after_each(SHAPES["square"] / 200))).responses
    assert list(rows.label) == ["stimulator"]


def test_brief_bad_spans_hide_no_wave():
    raw = recording(WAVE)
    raw.annotations.append(ONSETS - 0.002, 0.012, "BAD_pulse")
    results = analyzed(raw)
    assert list(results.responses.latency) == [pytest.approx(0.1, abs=0.01)]
    assert "from -2 to 10 ms after 'shock'" in str(results)


def test_a_span_that_is_given_is_bridged_and_makes_no_fall():
    smooth = after_each(0.001 * np.hanning(120))
    results = analyzed(recording(smooth), blank=(-0.01, 0.13))
    assert results.responses.empty and "from -10 to 131 ms after 'shock'" in str(results)


@pytest.mark.parametrize("options", [{"reg": 0.1}, {"blank": None}])
def test_the_paper_s_recipe_bridges_nothing_and_nor_does_null(options):
    assert not analyzed(recording(after_each(SHAPES["square"])), **options).preparation.bridged


def test_a_span_in_milliseconds_is_refused():
    with pytest.raises(ValueError, match=r"blank.*It is in seconds"):
        analyzed(recording(), blank=(-2, 10))


def test_an_epileptic_spike_is_no_pulse():
    raw = recording(after_each(5e-4 * np.exp(-(((TIMES[:100] - 0.05) / 0.008) ** 2))))
    assert not len(pulses.find_pulses(raw, list(range(8)), np.zeros(raw.n_times, bool), 1))


@given(st.lists(st.floats(-1, 11), max_size=8), st.floats(-0.5, 0.5), st.floats(1e-6, 0.5))
def test_a_blanked_span_holds_every_sample_between_its_ends(onsets, start, width):
    spans = pulses.around(np.array(onsets), (start, start + width), 100, 1000)
    delays = np.arange(1000)[:, None] / 100 - onsets
    assert mask_of(spans, 1000)[((delays >= start) & (delays <= start + width)).any(axis=1)].all()
    assert not mask_of(spans, 1000)[(np.abs(delays - start) > width + 0.01).all(axis=1)].any()
