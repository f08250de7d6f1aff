import shutil

import mne
import numpy as np
import pytest
from support import ROOT, run, top

from dripp import analyze
from dripp.config import Fit, Settings
from dripp.signal.stretches import Prepared
from dripp.storage import load_table
from dripp.validation.comparison import with_other_stimuli
from dripp.validation.plain_average import average_peak

MEG = "meg-sample/sample_24s_raw.fif"
MEG_DRIVERS = {"auditory": [1, 2], "visual": [3, 4]}
MEG_LATENCIES = {"auditory": (0.080, 0.105), "visual": (0.165, 0.200)}


def test_meg_with_the_paper_s_settings(data):
    options = {"picks": "grad", "bads": "MEG 2443", "notch": 60, "highpass": 2, "sfreq": 150}
    options |= {"n_atoms": 20, "atom_duration": 1, "reg": 0.1, "percentile": 0}
    links = analyze(data / MEG, MEG_DRIVERS, support=(0.03, 0.5), **options).links
    for driver, (earliest, latest) in MEG_LATENCIES.items():
        link = top(links, driver)
        assert earliest <= link.latency <= latest and link.alpha >= 0.5 and link.q_value < 0.05
        assert links.alpha[(links.atom == link.atom) & (links.driver != driver)].item() <= 0.15
    assert set(links.verdict[links.label == "heartbeat"]) == {"unlinked"}


def test_eeglab_with_a_fixed_penalty(data):
    options = {"highpass": 1, "lowpass": 40, "n_atoms": 20, "atom_duration": 0.5, "reg": 0.1}
    run = data / "eeg-eeglab/test_raw.set"
    link = top(analyze(run, {"square": "square"}, support=(0, 0.8), **options).links, "square")
    assert 0.28 <= link.latency <= 0.48 and link.alpha >= 0.4 and link.q_value < 0.05


def test_meg_with_defaults_peaks_with_its_averages(data):
    results = analyze(data / MEG, MEG_DRIVERS)
    first = brain(results).drop_duplicates("driver").set_index("driver").latency
    assert first.to_dict() == pytest.approx({"auditory": 0.093, "visual": 0.181}, abs=0.01)
    assert set(results.links.verdict[results.links.label == "heartbeat"]) == {"unlinked"}

    epochs = mne.Epochs(results.cleaned, tmin=-0.2, tmax=0.3, preload=True)
    evoked = results.evoked("auditory").crop(first["auditory"], first["auditory"])
    sphere = mne.make_sphere_model(r0=(0, 0, 0.04), head_radius=None)
    noise = mne.compute_covariance(epochs, tmax=0, method="shrunk")
    ((right, front, up),) = 1000 * mne.fit_dipole(evoked, noise, sphere)[0].pos
    assert 35 < abs(right) < 70 and -15 < front < 35 and 35 < up < 75  # the auditory cortex, in mm


def brain(results):
    return results.responses[results.responses.label.isna()]


def peak_of_average(results, driver="cue"):
    onsets = results.onsets[results.onsets.driver == driver]
    return average_peak(results.prepared, onsets, (0, 0.8), seed=0)


SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("files", "labels", "latencies"),
    [
        ("eeg-eeglab/*.set", "square", (0.28, 0.6)),
        pytest.param("eeg-motor/*.edf", "T1,T2", (0.25, 0.55), marks=SLOW),
        ("eeg-muse-n170/*.csv", "1,2", (0.1, 0.5)),
    ],
)
def test_defaults_lead_with_the_known_response(data, files, labels, latencies):
    first = brain(analyze(sorted(data.glob(files)), {"a": labels.split(",")})).iloc[0]
    assert first.verdict == "evoked" and latencies[0] <= first.latency <= latencies[1]


@pytest.mark.parametrize(
    "files",
    [
        "eeg-speller/subject-7_*",
        pytest.param("eeg-speller/subject-8_*", marks=SLOW),
        pytest.param("eeg-oddball/*.fif", marks=SLOW),
    ],
)
def test_targets_give_the_average_s_peak_in_few_rows(data, files):
    results = analyze(sorted(data.glob(files)), {"target": "target", "other": "nontarget"})
    responses = brain(results).query("driver == 'target'")
    peak = peak_of_average(results, "target")
    assert peak.p_value < 0.01 and (responses.latency.head(3) - peak.latency).abs().min() < 0.05
    rises = responses[responses.verdict != "suppressed"]
    assert (
        len(rises) <= 6 and not rises.round({"latency": 2}).duplicated(["latency", "channel"]).any()
    )


def hand_movements(data, subject):
    return analyze(
        sorted(data.glob(f"eeg-motor-cohort/S{subject:03}/*.edf")), {"cue": ["T1", "T2"]}
    )


def falling_rhythms(results):
    return brain(results).query("verdict == 'suppressed' and 8 <= frequency <= 30")


def test_a_movement_suppresses_the_motor_rhythm_and_its_artifacts_come_last(data):
    results = hand_movements(data, 4)
    assert falling_rhythms(results).channel.str.match(r"(?i)(C|Cp|Fc)[1-6]").any()
    assert {"blink", "muscle"} <= set(results.links.label) and results.responses.label.any()
    assert results.responses.label.notna().is_monotonic_increasing


@SLOW
def test_the_motor_cohort(data):
    cohort = [hand_movements(data, subject) for subject in range(1, 13)]
    assert sum(len(falling_rhythms(results)) > 0 for results in cohort) >= 8
    errors = [(brain(r).latency.head(3) - peak_of_average(r).latency).abs().min() for r in cohort]
    assert np.mean(np.array(errors) < 0.05) >= 0.85


@pytest.mark.parametrize(
    ("files", "labels"),
    [
        (MEG, "1,2"),
        pytest.param("eeg-eeglab/*.set", "square", marks=SLOW),
        pytest.param("eeg-motor/*.edf", "T1,T2", marks=SLOW),
        pytest.param("eeg-muse-n170/*.csv", "1,2", marks=SLOW),
    ],
)
def test_random_onsets_give_no_links(data, files, labels):
    results = analyze(sorted(data.glob(files)), {"a": labels.split(",")}, guided=False)
    prepared, rng, p_values = (
        Prepared(results.signal, results.preparation),
        np.random.default_rng(0),
        [],
    )
    for seed in range(5):
        times = rng.uniform(0, np.array(results.preparation.durations)[results.onsets.run])
        onsets = results.onsets.assign(onset=times).sort_values(["run", "onset"])
        settings = Settings(drivers={"a": "a"}, fit=Fit(n_resamples=40))
        p_values += with_other_stimuli(
            prepared, results.atoms, onsets, settings, seed
        ).links.p_value.tolist()
    assert np.mean(np.array(p_values) < 0.05) <= 0.12  # 5%, and three standard errors


@SLOW
def test_the_sample_rules_take_the_real_file_where_mne_keeps_it(data, tmp_path):
    place = tmp_path / "MNE-sample-data/MEG/sample"
    place.mkdir(parents=True)
    shutil.copy(data / MEG, place / "sample_audvis_raw.fif")
    table = tmp_path / "out/tables/fig4.tsv"
    run(
        "snakemake",
        table,
        "-s",
        ROOT / "Snakefile",
        "-c2",
        "--config",
        f"results={tmp_path / 'out'}",
        cwd=tmp_path,
        env={"MNE_DATA": str(tmp_path)},
    )
    links = load_table(table)
    assert set(links.origin) == {"recorded"}
    for driver, (earliest, latest) in MEG_LATENCIES.items():
        assert (
            earliest
            <= links.latency[(links.role == driver) & (links.driver == driver)].item()
            <= latest
        )
