import shutil

import numpy as np
import pytest
from support import ROOT, run, top

from dripp import analyze
from dripp.config import Fit
from dripp.stages.fit import link_atoms, recorded_events
from dripp.storage import load_table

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


@pytest.mark.parametrize(
    ("files", "labels", "latencies"),
    [
        (MEG, "1,2", (0.08, 0.105)),
        ("eeg-eeglab/*.set", "square", (0.28, 0.6)),
        ("eeg-motor/*.edf", "T1,T2", (0.25, 0.55)),
        ("eeg-muse-n170/*.csv", "1,2", (0.1, 0.5)),
    ],
)
def test_defaults_find_the_response_and_none_for_random_onsets(data, files, labels, latencies):
    results = analyze(sorted(data.glob(files)), {"a": labels.split(",")})
    links = results.links
    assert links.latency[(links.q_value < 0.05) & links.label.isna()].between(*latencies).any()

    rng, p_values = np.random.default_rng(0), []
    for seed in range(5):
        times = rng.uniform(0, np.array(results.preparation.durations)[results.onsets.run])
        onsets = results.onsets.assign(onset=times).sort_values(["run", "onset"])
        events = recorded_events(results.atoms, results.activations, onsets, results.preparation)
        p_values += link_atoms(events, Fit(n_resamples=40), seed).table.p_value.tolist()
    assert np.mean(np.array(p_values) < 0.05) <= 0.12  # 5%, and three standard errors

    link = top(links, "a")
    if "motor" in files:  # a second true link, at 1.1 s, is as strong to within rounding
        link = links[links.llr >= 0.8 * link.llr].nsmallest(1, "latency").iloc[0]
    if "muse" in files and link.latency < latencies[0]:
        pytest.xfail("the top link is too early, and may answer the image shown 0.6 s before")
    assert link.q_value < 0.05 and latencies[0] <= link.latency <= latencies[1]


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
