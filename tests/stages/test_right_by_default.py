"""Recordings as people really have them give the planted truth, with no setting."""

import json

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from scenes import EIGHT, bumps, eight, noise, stimuli

import dripp
from dripp.errors import InputError

QUICK = {"n_atoms": 3, "cores": 1, "fit": {"n_resamples": 40}}


def analyzed(raw, *drivers, **options):
    return dripp.analyze(raw, {name: name for name in drivers or ["cue"]}, **QUICK | options)


def brain(results):
    return results.responses[results.responses.label.isna()]


def assert_wave(results, channel, latency, size):
    (row,) = brain(results).itertuples()
    assert row.channel == channel and row.latency == pytest.approx(latency, abs=0.02)
    assert row.size == pytest.approx(size, rel=0.2)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("names", [["tone"], [f"word {k}" for k in range(100)]], ids=len)
def test_an_unnamed_event_keeps_its_response(rng, names):
    cues = stimuli(rng, gap=(2, 3))
    tones = cues + rng.uniform(0.3, 0.45, len(cues))
    raw = eight(noise(rng) + bumps(tones + 0.15), cue=cues)
    raw.annotations.append(tones, 0, np.resize(names, len(tones)))
    results = analyzed(raw)
    assert results.responses.empty and "were modelled as nuisance terms" in results.methods
    assert set(results.links.driver) == {"cue"}
    assert len(analyzed(raw, no_other_events=True).responses)


def test_a_close_event_is_not_lost_among_commoner_ones(rng):
    cues = stimuli(rng, gap=(2, 3))
    tones = cues + rng.uniform(0.3, 0.45, len(cues))
    others = {name: stimuli(rng, gap=(1, 3)) for name in "abcdefg"}
    raw = eight(noise(rng) + bumps(tones + 0.15, size=40), cue=cues, tone=tones, **others)
    assert analyzed(raw).responses.empty


def test_a_driver_s_size_is_free_of_an_unnamed_event(rng):
    cues = stimuli(rng, gap=(2, 3))
    tones = cues + rng.uniform(0.1, 0.5, len(cues))
    raw = eight(noise(rng) + bumps(cues + 0.4) + bumps(tones + 0.1, size=40), cue=cues, tone=tones)
    assert_wave(analyzed(raw), "Cz", 0.4, 20)


@pytest.mark.parametrize(("lag", "share"), [(0, 1), (0, 0.5), (0.2, 1), (0.9, 1)])
def test_an_event_that_cannot_be_told_from_a_driver_stays_with_it(rng, lag, share):
    cues = stimuli(rng, gap=(2, 3))
    marks = cues[rng.random(len(cues)) < share] + lag
    results = analyzed(eight(noise(rng) + bumps(cues + 0.3), cue=cues, mark=marks))
    assert_wave(results, "Cz", 0.3, 20)
    assert "nuisance" not in results.methods


def test_the_paper_s_recipe_models_no_other_event(rng):
    raw = eight(noise(rng), cue=stimuli(rng), tone=stimuli(rng))
    assert "nuisance" not in analyzed(raw, reg=0.2).methods
    assert "(tone)" in analyzed(raw, reg=0.2, other_events="tone").methods
    with pytest.raises(InputError, match="'tones', which other_events needs"):
        analyzed(raw, other_events="tones")


def during(cues, start, stop, seconds=120, sfreq=250):
    delays = np.arange(seconds * sfreq)[:, None] / sfreq - cues
    return ((delays >= start) & (delays < stop)).any(axis=1)


@pytest.mark.parametrize("hertz", [35, 40, 45, 80])
def test_a_steady_response_is_found_above_the_low_pass(rng, hertz):
    cues, times = stimuli(rng, gap=(3.5, 4.5)), np.arange(120 * 250) / 250
    line = 2e-6 * during(cues, 0, 2) * np.sin(2 * np.pi * hertz * times)
    data = noise(rng) + np.outer(np.eye(8)[1], line) + 2e-5 * np.sin(2 * np.pi * 50 * times)
    results = analyzed(raw := eight(data, cue=cues), support=(0, 2))
    (row,) = results.responses.itertuples()
    assert (row.channel, row.frequency) == ("FCz", pytest.approx(hertz, abs=0.3))
    band = raw.notch_filter(50).filter(hertz - 0.5, hertz + 0.5, method="iir").get_data("FCz")[0]
    on, off = (np.mean(band[during(cues, *span)] ** 2) for span in ((0, 2), (2, 3.5)))
    assert row.size == pytest.approx(100 * (on / off - 1), rel=0.35)


@pytest.mark.parametrize(("kind", "label"), [("eeg", "muscle"), ("mag", "")])
def test_a_notch_changes_no_other_filter(rng, kind, label):
    cues = stimuli(rng)
    fast = mne.filter.filter_data(rng.normal(size=120 * 250), 250, 70, 90)
    data = noise(rng) + bumps(cues + 0.6, "C3", 8, 0.1) * fast / fast.std()
    raw = eight(data * (1 if kind == "eeg" else 1e-8), kind, cue=cues)
    plain, notched = (analyzed(raw, notch=notch) for notch in (None, 50))
    assert plain.signal.info["lowpass"] == notched.signal.info["lowpass"] == 40
    for results in plain, notched:
        row = results.responses.sort_values("size").iloc[-1]
        assert row.frequency == pytest.approx(80, abs=5) and row.start < 0.6 < row.end
        assert set(results.responses.label.fillna("")) == {label}


@pytest.mark.parametrize("scale", [1, 1e3, 1e6, 3e4, 1e9])
@pytest.mark.parametrize("suffix", ["csv", "edf"])
def test_a_file_without_a_unit_gets_the_only_plausible_one(rng, tmp_path, scale, suffix):
    cues = stimuli(rng, 40)
    data, path = (
        scale * (noise(rng, 40) + bumps(cues + 0.3, size=50, seconds=40)),
        tmp_path / f"a.{suffix}",
    )
    if suffix == "csv":
        pd.DataFrame(data.T, columns=EIGHT).to_csv(path, index=False)
    else:
        edfio.Edf(
            [edfio.EdfSignal(x, 250, label=n) for x, n in zip(data, EIGHT, strict=True)]
        ).write(path)
    options = {"events": pd.DataFrame({"onset": cues, "trial_type": "cue"})}
    options |= {"input_sfreq": 250} if suffix == "csv" else {}
    if scale in (1, 1e3, 1e6):
        assert_wave(analyzed(path, **options), "Cz", 0.3, 50)
    else:
        with pytest.raises(InputError, match="--unit"):
            analyzed(path, **options)


def test_a_loose_electrode_costs_no_trial(rng):
    cues = stimuli(rng)
    data, is_loose = (
        noise(rng) + bumps(cues + 0.3, "Pz"),
        during(stimuli(rng, gap=(0.7, 1.1)), 0, 0.25),
    )
    data[0] = (data[0] + 50 * is_loose * noise(rng)[0]).clip(-4e-4, 4e-4)
    results = analyzed(eight(data, cue=cues))
    assert results.preparation.usable_seconds == 120 and results.n_trials["cue"] == len(cues)
    assert_wave(results, "Pz", 0.3, 20)


@pytest.mark.parametrize(
    ("defect", "n_with_wave"),
    [("marked", 1), ("marked", 8), ("flat", 1), ("noisy", 1), ("not finite", 8), ("huge", 1)],
)
def test_a_channel_that_fails_in_one_run_has_its_size_from_the_others(rng, defect, n_with_wave):
    runs = []
    for run in range(3):
        cues = stimuli(rng, 60)
        data = noise(rng, 60)
        data[-n_with_wave:] += bumps(cues + 0.1, "Oz", width=0.02, seconds=60)[-n_with_wave:]
        if run == 1 and defect != "marked":
            gains = {"flat": 0, "noisy": 20, "not finite": np.nan}
            data[-1] *= gains.get(defect, 1 + 300 * during(np.array([10]), 0, 25, 60))
        runs.append(eight(data, cue=cues))
        runs[-1].info["bads"] = ["Oz"] * (run == 1 and defect == "marked")
    results = analyzed(runs)
    assert results.preparation.usable_seconds == 180 and "Oz (" in " ".join(results.notes)
    assert_wave(results, "Oz", 0.1, 20)
    assert 1e6 * results.evoked("cue").get_data("Oz").max() == pytest.approx(20, rel=0.2)
    (of_cohort,) = results.maps.terms.values()
    assert of_cohort.wave.sum(axis=0)[:, -1].max() == pytest.approx(20, rel=0.2)


def test_runs_that_lack_different_channels_lose_none(rng):
    runs = []
    for lacking in "Oz", "Fz", "Cz":
        cues = stimuli(rng, 60)
        data = noise(rng, 60) + bumps(cues + 0.1, "Oz", width=0.02, seconds=60)
        runs.append(eight(data, cue=cues).drop_channels(lacking))
    results = analyzed(runs)
    assert sorted(results.signal.ch_names) == sorted(EIGHT)
    assert results.preparation.usable_seconds == 180
    assert_wave(results, "Oz", 0.1, 20)


def test_the_paper_s_recipe_leaves_out_just_the_span_that_is_marked_for_a_channel(rng):
    raw = eight(noise(rng), cue=stimuli(rng))
    raw.annotations.append(30, 10, "BAD_loose", [["Cz"]])
    assert analyzed(raw, reg=0.2).preparation.usable_seconds == pytest.approx(110, abs=0.02)


@pytest.mark.parametrize(("share", "wave"), [(0.8, 0), (0.35, 0), (0.35, 15)])
def test_a_headband_s_blinks_are_no_response_of_the_brain(rng, share, wave):
    cues = stimuli(rng, gap=(2, 3))
    blinks = (cues + rng.normal(0.6, 0.03, len(cues)))[rng.random(len(cues)) < share]
    data = noise(rng)[::2] + np.outer([-100, 40, 40, -95], bumps(blinks, size=1, width=0.07)[3])
    data -= np.outer([1, 0, 0, 1], bumps(cues + 0.17, size=wave, width=0.025)[3])
    results = analyzed(eight(data, names=["TP9", "AF7", "AF8", "TP10"], cue=cues))
    assert brain(results).latency.tolist() == pytest.approx([0.17] * bool(wave), abs=0.02)
    assert "blink" in set(results.responses.label)


def test_the_heart_s_field_is_no_heartbeat_evoked_potential(rng):
    beats = stimuli(rng, gap=(0.75, 1.05))
    heart = bumps(beats, size=1, width=0.012)[3] + bumps(beats + 0.2, size=0.3)[3]
    eeg = (
        noise(rng)
        + np.outer([-15, -7, -14, 2, 20, 21, 27, 30], heart)
        + bumps(beats + 0.4, size=12)
    )
    ecg = 1e3 * heart + 1e-5 * rng.normal(size=len(heart))
    raw = eight(np.vstack([eeg, ecg]), ["eeg"] * 8 + ["ecg"], [*EIGHT, "ECG"], cue=beats)
    results = analyzed(raw)
    assert brain(results).latency.tolist() == pytest.approx([0.4], abs=0.02)
    assert set(results.responses.label.dropna()) == {"heartbeat"}


def test_the_room_s_field_is_projected_out_of_opms(rng):
    normals, cues = rng.normal(size=(16, 3)), stimuli(rng)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    of_brain = 1e-8 * np.vstack([noise(rng) + bumps(cues + 0.1, size=40), noise(rng)])
    room = 1e-11 * rng.normal(size=(3, of_brain.shape[1])).cumsum(axis=1)
    raw = eight(of_brain + normals @ room, "mag", list("abcdefghijklmnop"), cue=cues)
    raw.info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    for channel, normal in zip(raw.info["chs"], normals, strict=True):
        axes = np.linalg.svd(normal[None])[2][1:]
        channel.update(loc=np.hstack([0.1 * normal, *axes, normal]), coil_type=8002)
    results = analyzed(raw)
    corrected = raw.copy().add_proj(mne.preprocessing.compute_proj_hfc(raw.info))
    theirs = mne.Epochs(corrected.filter(0.1, 40), tmax=0.3).average()
    channel, latency, size = theirs.get_peak(return_amplitude=True)
    assert_wave(results, channel, latency, 1e15 * size)
    runs = [raw.copy().crop(start, start + 59) for start in (0, 60)]
    runs[0].info["bads"] = ["m"]
    assert analyzed(runs).preparation.usable_seconds == pytest.approx(118, abs=0.1)


def test_a_waiting_projector_is_applied_as_in_mne_s_epochs(rng, tmp_path):
    cues = stimuli(rng)
    raw = eight(noise(rng) + bumps(cues + 0.2), cue=cues).set_eeg_reference(projection=True)
    analyzed(raw).save(tmp_path / "out")
    ours, theirs = (
        dripp.load(tmp_path / "out").evoked("cue"),
        mne.Epochs(raw.filter(0.1, 40)).average(),
    )
    assert repr(ours.info["projs"]) == repr(theirs.info["projs"])
    assert ours.data.max(axis=1) == pytest.approx(theirs.data.max(axis=1), abs=1e-6)


def test_the_header_keeps_the_reference_and_the_file_s_own_filters(rng):
    raw = eight(noise(rng), cue=stimuli(rng)).set_eeg_reference(["Oz", "Fz"]).filter(0.5, 30)
    results = analyzed(raw)
    for info in results.cleaned.info, results.evoked("cue").info:
        assert (info["highpass"], info["lowpass"], info["custom_ref_applied"]) == (0.5, 30, 1)


def test_a_dipole_lies_where_mne_s_own_average_puts_it(data):
    raw = mne.io.read_raw(data / "meg-sample/sample_24s_raw.fif", preload=True)
    results = dripp.analyze(raw, {"a": [1, 2]}, picks="mag", keep_artifacts=True, **QUICK)
    events = mne.pick_events(mne.find_events(raw), [1, 2])
    theirs = mne.Epochs(raw.pick("mag").filter(0.1, 40), events).average()
    covariance = mne.read_cov(data / "meg-sample/sample_audvis-cov.fif")
    covariance["projs"] = []  # so that only the averages' own count
    sphere = mne.make_sphere_model((0, 0, 0.04), 0.09)
    places = [
        mne.fit_dipole(
            mne.EvokedArray(x.get_data(tmin=0.08, tmax=0.11).mean(1)[:, None], x.info),
            covariance,
            sphere,
        )[0].pos
        for x in (results.evoked("a"), theirs)
    ]
    assert np.linalg.norm(np.subtract(*places)) < 0.005


def events_with(tmp_path, cues, cells):
    rows = [f"{onset:.3f}\tcue\t{cell}" for onset, cell in zip(cues, cells, strict=True)]
    (path := tmp_path / "a_events.tsv").write_text(
        "\n".join(["onset\ttrial_type\tx", *rows]), "utf-8"
    )
    return {"events": path, "covariates": {"cue": "x"}}


@pytest.mark.parametrize("mark", [",", ".", "'", "\u00a0"])
def test_a_thousands_separator_is_refused_by_name(rng, tmp_path, mark):
    cues = stimuli(rng, 30)
    cells = [f"{value:,d}".replace(",", mark) for value in rng.integers(600, 1400, len(cues))]
    with pytest.raises(InputError, match=r"column 'x' has .1.*thousands"):
        analyzed(eight(noise(rng, 30)), **events_with(tmp_path, cues, cells))


def test_a_decimal_comma_is_still_read(rng, tmp_path):
    cues = stimuli(rng, 30)
    values = rng.uniform(0.6, 1.4, len(cues)).round(3)
    options = events_with(tmp_path, cues, [f"{value:.3f}".replace(".", ",") for value in values])
    assert analyzed(eight(noise(rng, 30)), **options).stimuli.x.astype(float).tolist() == list(
        values
    )


def test_a_sidecar_s_levels_make_a_column_categorical(rng, tmp_path):
    codes = rng.integers(1, 4, len(cues := stimuli(rng)))
    raw = eight(noise(rng) + bumps(cues + 0.2) + bumps(cues[codes == 2] + 0.2, size=30))
    levels = {"1": "house", "2": {"Description": "face"}, "3": "car"}
    (tmp_path / "a_events.json").write_text(json.dumps({"x": {"Levels": levels}}))
    effects = analyzed(raw, **events_with(tmp_path, cues, codes)).effects
    (row,) = effects.query("q_value < 0.05 and measure == 'size'").itertuples()
    assert row.effect == "face minus car" and row.low < 30 < row.high
