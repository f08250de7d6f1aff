"""Simulated signals on other clocks, jobs that would take too long, and tables without rows."""

import mne
import numpy as np
import pandas as pd
import pytest
from pandas.api.types import is_bool_dtype, is_numeric_dtype
from scenes import SFREQ, background, patch, stimuli, waves
from support import ONSETS, make_raw

import dripp
from dripp.checks import cost_of_supports
from dripp.config import Settings
from dripp.errors import InputError

QUICK = {"n_atoms": 4, "cores": 1, "fit": {"n_resamples": 60}}
SECONDS = ["latency", "latency_low", "latency_high", "jitter", "start", "end"]


def on_clock(scale):
    """Two waves and a fall of alpha, with every second lasting `scale` seconds."""
    rng = np.random.default_rng(0)
    cues, times = stimuli(rng, gap=(2, 3)), np.arange(120 * SFREQ) / SFREQ
    alpha = mne.filter.filter_data(rng.normal(size=len(times)), SFREQ, 9, 12)
    alpha[(np.abs(times[:, None] - cues - 0.6) < 0.35).any(axis=1)] *= 0.3
    data = background(rng) + np.outer(8 * patch("C3"), alpha)
    data += np.outer(2 * patch("Oz"), waves(cues + 0.12, width=0.015))
    data += np.outer(-2 * patch("Cz"), waves(cues + 0.3))
    raw = mne.io.RawArray(1e-5 * data[3:29], mne.create_info(26, SFREQ / scale, "ecog"))
    raw.set_annotations(mne.Annotations(scale * cues, 0, "cue"))
    filters = {"highpass": 1 / scale, "lowpass": 40 / scale, "atom_duration": 0.5 * scale}
    rows = dripp.analyze(raw, {"cue": "cue"}, **filters, **QUICK).responses
    return rows.assign(**(rows[SECONDS] / scale), frequency=rows.frequency * scale)


@pytest.fixture(scope="module")
def usual():
    rows = on_clock(1)
    assert list(rows.kind) == ["wave", "wave", "rhythm"]
    return rows


@pytest.mark.parametrize("scale", [1 / 50, 1 / 3, 20])
def test_the_same_samples_on_another_clock_give_the_same_responses(usual, scale):
    rows, words = on_clock(scale), ["kind", "verdict", "channel"]
    pd.testing.assert_frame_equal(rows[words], usual[words])
    np.testing.assert_allclose(rows[SECONDS], usual[SECONDS], atol=0.01)
    for name in ("size", "frequency", "reliability"):
        np.testing.assert_allclose(rows[name], usual[name], rtol=0.03)


@pytest.mark.parametrize(
    ("seconds", "highpass", "scale"),
    [(0.2, "auto", 1), (2, 1, 1), (1, 0.1, 1), (0.2, 3, 0.4), (0.01, "auto", 0.02)],
)
def test_a_somewhat_other_atom_alone_keeps_the_time_scale(seconds, highpass, scale):
    sections = {"decompose": {"atom_duration": seconds}, "prepare": {"highpass": highpass}}
    assert Settings(drivers={"a": "1"}, **sections).preparing.time_scale == scale


def test_many_drivers_get_a_warning_and_too_many_are_refused():
    raw = make_raw().set_annotations(mne.Annotations(np.linspace(1, 58, 50), 0, np.arange(50)))
    drivers = {f"d{n}": str(n) for n in range(50)}
    with pytest.raises(InputError, match="50 are past the limit of 40"):
        dripp.analyze(raw, drivers)
    (warning,) = Settings(drivers=drivers, decompose={"guided": False}).cost_of_drivers()
    assert "50 drivers will be slow" in warning


def test_a_support_that_spans_many_stimuli_gets_a_warning():
    onsets = pd.DataFrame({"run": 0, "onset": np.arange(0, 600, 0.31)})
    (warning,) = cost_of_supports(Settings(drivers={"a": "1"}, fit={"support": (0, 20)}), onsets)
    assert "spans some 65 stimuli" in warning
    assert not cost_of_supports(Settings(drivers={"a": "1"}, fit={"support": (0, 2)}), onsets)


def test_a_table_without_rows_has_the_types_of_one_with_rows(tmp_path):
    events = pd.DataFrame({"onset": np.linspace(1, 58, len(ONSETS)), "trial_type": "tone"})
    full = dripp.analyze(make_raw(), {"tone": "tone"}, **QUICK)
    none = dripp.analyze(make_raw(), {"tone": "tone"}, events=events, **QUICK)
    none.save(tmp_path)
    other = dripp.analyze(make_raw(1), {"tone": "tone"}, events=events, **QUICK)
    for results in (none, dripp.load(tmp_path), dripp.combine({"a": other, "b": tmp_path})):
        assert results.responses.latency.round().empty and results.effects.estimate.round().empty
    for name in ("responses", "trials"):
        for column, values in getattr(none, name).items():
            of_full = getattr(full, name)[column]
            assert is_numeric_dtype(values) == is_numeric_dtype(of_full), column
            assert is_bool_dtype(values) == is_bool_dtype(of_full), column
