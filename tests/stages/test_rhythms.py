"""Simulated rhythms and waves: each is told once, with its true size."""

import mne
import numpy as np
import pytest
from scenes import SFREQ, as_raw, background, patch, stimuli, waves

import dripp
from dripp.errors import InputError
from dripp.glm.sizes import shown_at_channel
from dripp.results.glm_peaks import Peak, Shape
from dripp.results.maps import Key

SECONDS = 200
TIMES = np.arange(SECONDS * SFREQ) / SFREQ
QUICK = {"n_atoms": 4, "cores": 1, "fit": {"n_resamples": 60}}


def within(times, onsets, start, end):
    delays = times[:, None] - onsets
    return ((delays >= start) & (delays < end)).any(axis=1)


def band_noise(rng, low, high, times=TIMES):
    course = mne.filter.filter_data(rng.normal(size=len(times)), 1 / times[1], low, high)
    return course / course.std()


def analyzed(data, cues, **options):
    return dripp.analyze(as_raw(data, cue=cues), {"cue": "cue"}, **QUICK | options)


@pytest.mark.parametrize("keeps_phase", [True, False])
def test_a_steady_response_and_its_harmonic_are_two_lines_and_no_waves(keeps_phase):
    rng = np.random.default_rng(0)
    cues = stimuli(rng, SECONDS, gap=(4.5, 5.5))
    delays = TIMES[:, None] - cues
    turns = 2 * np.pi * (15 * delays + (0 if keeps_phase else rng.random(len(cues))))
    train = ((np.sin(turns) + np.sin(2 * turns) / 2) * ((delays >= 0) & (delays < 3))).sum(axis=1)
    results = analyzed(
        background(rng, SECONDS) + np.outer(0.4 * patch("Oz"), train), cues, support=(0, 4)
    )
    row, harmonic = results.responses.itertuples()
    assert (row.kind, row.verdict, row.unit) == ("rhythm", "induced", "%") and row.size_low > 0
    assert (row.frequency, harmonic.frequency) == pytest.approx((15, 30), abs=0.3)
    assert (row.start, row.end) == pytest.approx((0, 3), abs=0.35)
    assert row.channel == "Oz" and np.corrcoef(results.topography(0), patch("Oz"))[0, 1] > 0.8


def test_left_and_right_motor_cortex_and_posterior_alpha_stay_apart():
    rng = np.random.default_rng(1)
    cues = stimuli(rng, SECONDS, gap=(3.5, 4.5))
    data, gain = background(rng, SECONDS), 1 - within(TIMES, cues, -0.4, 1.2) / 2
    for name in ("C3", "C4", "Oz"):
        data += np.outer(2 * patch(name, 0.05), band_noise(rng, 9, 12) * gain)
    rows = analyzed(data, cues, support=(-0.8, 1.5), n_atoms=6).responses
    places = sorted(rows.channel.replace(["O1", "O2"], "Oz"))  # they lie under 3 cm from it
    assert places == ["C3", "C4", "Oz"] and set(rows.verdict) == {"suppressed"}
    np.testing.assert_allclose(rows[["start", "end"]], [[-0.4, 1.2]] * 3, atol=0.15)
    np.testing.assert_allclose(rows["size"], -75, rtol=0.15)


@pytest.mark.parametrize(("rate", "amplitude"), [(0.4, 1), (1, 0.63)])
def test_fewer_bursts_are_told_from_weaker_ones(rate, amplitude):
    rng = np.random.default_rng(2)
    cues, peaks = stimuli(rng, SECONDS, gap=(3.5, 4)), rng.uniform(0, SECONDS, 2 * SECONDS)
    is_after = within(peaks, cues, 0.2, 1.8)
    kept = ~is_after | (rng.random(len(peaks)) < rate)
    phases = rng.uniform(0, 2 * np.pi, len(peaks))
    course = sum(
        size * waves(peaks[own], SECONDS, 0.05, 20, phases[own])
        for size, own in ((1, ~is_after), (amplitude, kept & is_after))
    )
    data = background(rng, SECONDS) + np.outer(4 * patch("C3"), course)
    results = analyzed(data, cues, support=(0, 2))
    (row,) = results.responses.itertuples()
    assert row.size == pytest.approx(-60, abs=15)
    assert row.rate_change == pytest.approx(100 * (rate - 1), abs=20)
    assert row.amplitude_change == pytest.approx(100 * (amplitude - 1), abs=10)
    assert ("fewer" in results.sentences[0], "weaker" in results.sentences[0]) == (
        rate < 1,
        rate == 1,
    )


@pytest.mark.parametrize("gap", [(0.3, 0.45), (1.2, 2)])
def test_the_restless_time_before_and_after_a_task_is_no_baseline(gap):
    rng, runs = np.random.default_rng(0), []
    for _ in range(8):
        data, cues = background(rng, 30, 4), 4 + stimuli(rng, 22, gap)
        is_outside = ~within(TIMES[: data.shape[1]], cues[:1], -0.5, np.ptp(cues) + 1.5)
        runs.append(as_raw(data * (1 + is_outside / 2), cue=cues))
    assert dripp.analyze(runs, {"cue": "cue"}, support=(0, 1), **QUICK).responses.empty


def with_high_gamma(kind):
    rng, times = np.random.default_rng(3), np.arange(120 * 600) / 600
    cues = stimuli(rng, gap=(2, 3))
    data = np.array(
        [band_noise(rng, 1, 30, times) * 5 + rng.normal(size=len(times)) for _ in range(6)]
    )
    data[2] += 0.7 * band_noise(rng, 70, 150, times) * within(times, cues, 0.1, 0.6)
    data += np.sin(2 * np.pi * 120 * times)
    raw = mne.io.RawArray(1e-5 * data, mne.create_info(list("abcdef"), 600, kind))
    return dripp.analyze(
        raw.set_annotations(mne.Annotations(cues, 0, "move")), {"move": "move"}, **QUICK
    )


def test_high_gamma_is_found_in_electrodes_on_the_cortex():
    results = with_high_gamma("ecog")
    (row,) = results.responses.itertuples()
    assert row.channel == "c" and row.frequency_low < 80 and row.frequency_high > 140
    assert (row.start, row.end) == pytest.approx((0.1, 0.6), abs=0.05)
    before = (150 - 65) / 300 + 0.5  # the band's part of the white noise, and the mains
    assert row.size == pytest.approx(100 * 0.7**2 / before, rel=0.25)


@pytest.fixture(scope="module")
def two_lobes():
    rng = np.random.default_rng(4)
    cues = stimuli(rng)
    course = 2 * waves(cues + 0.2, width=0.025) - 1.6 * waves(cues + 0.29, width=0.025)
    return analyzed(background(rng) + np.outer(patch("Cz"), course), cues)


def test_both_lobes_of_a_wave_are_responses_with_their_sizes(two_lobes):
    rows = two_lobes.responses.sort_values("latency")
    assert list(rows.kind) == ["wave"] * 2 and list(rows.unit) == ["µV"] * 2
    np.testing.assert_allclose(rows.latency, [0.2, 0.29], atol=0.012)
    np.testing.assert_allclose(rows["size"], [20, -16], rtol=0.2)
    assert (rows.size_low < rows["size"]).all() and (rows["size"] < rows.size_high).all()
    assert (rows.start < rows.latency).all() and (rows.latency < rows.end).all()
    assert [two_lobes.topography(n)["Cz"] for n in rows.response] == [1, -1]
    assert rows.reliability.min() > 0.8 and "unit is probably wrong" not in str(two_lobes)


def test_without_overlap_the_evoked_is_mne_s(two_lobes):
    ours = two_lobes.evoked("cue")
    theirs = mne.Epochs(two_lobes.cleaned, tmin=ours.tmin, tmax=0.6, preload=True).average()
    assert ours.tmin == pytest.approx(-0.2, abs=0.01) and ours.nave == theirs.nave
    np.testing.assert_allclose(ours.crop(None, 0.6).data, theirs.data, atol=1e-6)
    with pytest.raises(InputError, match="no driver 'cues'"):
        two_lobes.evoked("cues")


def test_a_slow_wave_s_ringing_is_no_response_and_its_pole_is_not_the_rim_s():
    rng = np.random.default_rng(5)
    cues = stimuli(rng, gap=(2, 3))
    data = background(rng) + np.outer(4 * patch("Pz", 0.13), waves(cues + 0.4, width=0.09))
    (row,) = analyzed(data, cues, reference="average").responses.itertuples()
    assert row.size > 0 and row.channel in ("Pz", "CP1", "CP2", "PO3", "PO4")


def test_a_signal_in_the_wrong_unit_gets_a_warning():
    rng = np.random.default_rng(6)
    results = analyzed(1000 * background(rng, n_channels=4), stimuli(rng), n_atoms=1)
    assert "far too much. The file's unit is probably wrong" in str(results)


def test_power_that_drifts_is_no_response_of_conditions_in_blocks():
    rng = np.random.default_rng(7)
    cues = stimuli(rng, SECONDS, gap=(2, 2.5))
    alpha = band_noise(rng, 9, 12) * np.linspace(0.5, 3, len(TIMES))
    data = background(rng, SECONDS, 8) + np.outer(np.linspace(0, 1, 8), alpha)
    raw = as_raw(data, early=cues[cues < SECONDS / 2], late=cues[cues > SECONDS / 2])
    assert dripp.analyze(raw, {"early": "early", "late": "late"}, **QUICK).responses.empty


def test_the_lights_of_a_real_flicker_recording_are_found(data):
    names = ["13Hz", "17Hz", "21Hz", "rest"]
    file = data / "eeg-flicker/subject-3_run-1_raw.fif"
    rows = dripp.analyze(file, {name: name for name in names}, **QUICK).responses
    rises = rows[rows.verdict == "induced"]
    assert rises.groupby("driver").frequency.min().to_dict() == pytest.approx(
        {"13Hz": 13, "17Hz": 17, "21Hz": 21}, abs=0.3
    )


@pytest.mark.slow
def test_a_light_is_not_taken_for_the_power_of_a_beat_with_its_topography(data):
    drivers = {name: name for name in ("13Hz", "17Hz", "21Hz", "rest")}
    rows = dripp.analyze(data / "eeg-flicker/subject-5_run-2_raw.fif", drivers).responses
    assert rows.frequency[rows.driver == "21Hz"].between(20.5, 21.5).any()


def map_of_power(results, start, end, driver="cue"):
    """Return the relative change in power, as (bands, channels)."""
    stored = results.maps.terms[Key.of_driver(driver)]
    return stored.power.sum(axis=0)[(stored.frames > start) & (stored.frames < end), :, 1].mean(
        axis=0
    )


@pytest.mark.parametrize("pace", [0.96, 1.2, 2.04])
def test_at_a_steady_pace_the_map_of_power_is_as_sure_as_its_trials_allow(pace):
    """Every channel and band falls alike. A baseline from single trials would scatter them."""
    cues, depth = np.arange(3, 117, pace), 0.5
    gain = np.exp(-depth / 2 * within(np.arange(120 * SFREQ) / SFREQ, cues, 0.2, 0.6))
    results = analyzed(gain * background(np.random.default_rng(0)), cues, guided=False)
    change = map_of_power(results, 0.3, 0.5)
    assert change.mean() == pytest.approx(
        np.expm1(-depth), rel=0.3
    )  # a frame is longer than the fall
    assert change.std() < np.sqrt(2 / len(cues))  # a frame and a baseline, which each vary by 1


def test_the_map_of_a_fall_that_fills_most_of_the_time_has_its_whole_depth():
    cues, depth = np.arange(3, 195, 7.2), 1.0
    gain = np.exp(-depth / 2 * within(TIMES, cues, 0, 5))
    data = gain * background(np.random.default_rng(0), SECONDS)
    during = map_of_power(analyzed(data, cues, guided=False, support=(0, 5)), 0.5, 4.5)
    assert during.mean() == pytest.approx(np.expm1(-depth), rel=0.05)


def test_a_cohort_gets_the_whole_fall_of_a_driver_in_blocks():
    cues, depth = np.arange(3, 195, 4.0), 1.0
    cues, others = cues[cues // 36 % 2 == 0], cues[cues // 36 % 2 == 1]
    gain = np.exp(-depth / 2 * within(TIMES, cues, 0, 3))
    raw = as_raw(gain * background(np.random.default_rng(0), SECONDS), cue=cues, other=others)
    drivers = {"cue": "cue", "other": "other"}
    results = dripp.analyze(raw, drivers, guided=False, support=(0, 3), **QUICK)
    changes = [map_of_power(results, 0.5, 2.5, driver).mean() for driver in drivers]
    assert changes == pytest.approx([np.expm1(-depth), 0], abs=0.07)


def test_the_joins_of_short_runs_make_no_fall_between_them():
    rng = np.random.default_rng(0)
    runs = [as_raw(rng.normal(size=(6, 300)), cue=[rng.uniform(0.3, 0.8)]) for _ in range(200)]
    assert dripp.analyze(runs, {"cue": "cue"}, **QUICK).responses.empty


def test_a_peak_has_to_show_at_its_channel_unless_its_driver_has_no_other():
    drivers, t_values = "aaabbcccdd", [0, 5, 2.5, 0, 1, 2.5, 5, 1, 0, 2.5]
    peaks = [Peak(Shape.WAVE, 1, 0, np.ones(1), 0, 0, 0)] * len(drivers)
    peaks[7] = peaks[7]._replace(shape=Shape.BAND)
    evidence = [np.array([t - 1, t + 1]) for t in t_values]
    assert shown_at_channel(peaks, evidence, drivers) == [1, 3, 5, 6, 9]
