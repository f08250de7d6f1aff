"""What the releases stored still opens, and the paper's recipe still gives their results."""

import io
import json
import os
import re
import subprocess
import tarfile

import mne
import numpy as np
import pandas as pd
import pytest
from support import ROOT, dripp, top

import dripp as package
from dripp.config import Threshold
from dripp.stages.threshold import find_activations
from dripp.storage import load_table

FIRST_COMMIT, SECOND_COMMIT = "804c9d8", "d6939d4"


def test_stored_results_open_without_their_settings(tmp_path):
    results = package.load(ROOT / "tests/data/format-1")
    assert results.atoms.v.shape == (2, 50)
    assert results.preparation.stretches == [(0, 0, 2000)]
    assert results.signal.get_data().shape == (2, 2000)
    assert set(results.links.origin) == {"simulated"}
    assert len(results.onsets) and len(results.intensities) and len(results.quantiles)
    stored = load_table(ROOT / "tests/data/format-1/links.tsv")
    pd.testing.assert_frame_equal(results.links.iloc[:, : stored.shape[1]], stored)
    assert results.peaks.change.tolist() == stored.alpha[stored.q_value < 0.05].tolist() != []
    assert results.responses.latency.tolist() == stored.latency[stored.q_value < 0.05].tolist()
    assert len(results.trials) == len(results.onsets) * len(results.responses)
    assert results.trials.probability.max() > 0.5 and results.contrasts.empty
    again = find_activations(results.atoms, Threshold())
    pd.testing.assert_frame_equal(again, results.activations, check_dtype=False)
    results.report(tmp_path / "report.html")
    assert "SIMULATED" in (tmp_path / "report.html").read_text()


STORED = ROOT / "tests/data/second-release"
TABLES = {"responses": "responses", "links": "links", "peaks": "link_peaks"}
TABLES |= {name: name for name in ("trials", "contrasts", "activations", "intensities", "onsets")}


def assert_as_stored(results):
    for attribute, name in TABLES.items():
        stored = load_table(STORED / f"{name}.tsv")
        now = getattr(results, attribute).iloc[:, : stored.shape[1]]
        pd.testing.assert_frame_equal(now, stored, check_dtype=False)
    assert results.support == (0, 0.8)
    released = [
        ["After usual", "positive wave", "Fz", "peaks at 203 ms", "199 to 206"],
        ["After rare", "positive wave", "Pz", "peaks at 593 ms", "589 to 597"],
        ["After rare", "positive wave", "Fz", "peaks at 194 ms", "190 to 199"],
    ]
    for sentence, facts in zip(results.sentences, released, strict=True):
        assert all(fact in sentence for fact in facts)


def test_the_second_release_s_folder_opens_whole_and_can_be_saved_again(tmp_path):
    results = package.load(STORED)
    assert_as_stored(results)
    assert "3 guided atoms" in results.methods
    results.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "SIMULATED" in page and page.count("<td>rare minus usual</td>") == 2
    results.save(tmp_path / "again")
    assert_as_stored(package.load(tmp_path / "again"))


def test_the_third_release_s_folder_opens_whole_and_can_be_saved_again(tmp_path):
    folder = ROOT / "tests/data/third-release"
    package.load(folder).save(tmp_path / "again")
    sentences = json.loads((folder / "settings.json").read_text())["findings"]
    for results in map(package.load, (folder, tmp_path / "again")):
        for attribute, name in (TABLES | {"effects": "effects"}).items():
            stored = load_table(folder / f"{name}.tsv").astype(
                {"response": "Int64"} if name == "effects" else {}
            )
            pd.testing.assert_frame_equal(getattr(results, attribute), stored, check_dtype=False)
        for sentence in results.sentences:  # their words have changed, and their numbers have not
            words = re.sub(r"95% CI |; q [=<] [\d.]*\d| \(ER[DS]\)", "", sentence)
            assert words.replace("is time-locked to", "keeps time with") in sentences
        assert results.atoms.guided.any() and "guided atoms" in results.methods
        assert results.evoked("rare").data.max() == pytest.approx(1.07047e-4, rel=1e-4)
        assert results.topography(0).tolist() == pytest.approx([0.429, 1, 0.4882], abs=1e-4)
    results.report(tmp_path / "report.html")
    assert "SIMULATED" in (tmp_path / "report.html").read_text()


def test_the_second_release_s_atoms_code_a_signal_and_every_table_keeps_its_columns(tmp_path):
    stored = package.load(STORED)
    events = stored.onsets.rename(columns={"driver": "trial_type"})
    drivers, options = {"rare": "rare", "usual": "usual"}, {"highpass": 0, "lowpass": 0}
    options |= {"atoms": STORED, "guided": True, "contrasts": [("rare", "usual")]}
    results = package.analyze(stored.signal, drivers, events=events, **options)
    np.testing.assert_allclose(results.atoms.u[:4], stored.atoms.u, atol=1e-6)
    results.save(tmp_path)
    for file in ROOT.glob("tests/data/*/*.tsv"):
        if file.stem not in (
            "stimuli",
            "trials",
            "rhythms",
        ):
            columns = list(load_table(file))
            assert list(load_table(tmp_path / file.name))[: len(columns)] == columns, file


def as_released(commit, tmp_path_factory):
    """Return the variables under which `dripp` is a release. Its results differ by processor."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True)
    if archive.returncode:
        pytest.skip("this copy has no git history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return {"PYTHONPATH": os.fspath(folder / "src")}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return as_released(FIRST_COMMIT, tmp_path_factory)


MEG, EEG = "meg-sample/sample_24s_raw.fif", "eeg-eeglab/test_raw.set"
REAL = {
    MEG: (
        {"auditory": [1, 2], "visual": [3, 4]},
        {"bads": ["MEG 2443"], "notch": [60], "atom_duration": [1], "support": [0.03, 0.5]},
    ),
    EEG: ({"square": ["square"]}, {"support": [0, 0.8]}),
}


@pytest.mark.slow
@pytest.mark.parametrize("file", REAL)
def test_python_and_the_command_give_the_release_s_links(data, release, tmp_path, file):
    drivers, options = REAL[file]
    options = options | {"n_atoms": [6], "reg": [0.1]}
    words = ["analyze", data / file, "--out", tmp_path, "--cores", 1]
    words += [f"--driver={name}={','.join(map(str, labels))}" for name, labels in drivers.items()]
    for name, values in options.items():
        words += [f"--{name.replace('_', '-')}", *values]
    dripp(*words, env=release)
    released, opened = load_table(tmp_path / "links.tsv"), package.load(tmp_path)
    assert not list(tmp_path.glob("data/*/provenance")), "the release did not write this"
    assert (
        opened.provenance["settings"]["decompose"]["reg"] == 0.1 and opened.signal.get_data().any()
    )
    assert top(released, next(iter(drivers))).q_value < 0.05

    keywords = {name: values if len(values) > 1 else values[0] for name, values in options.items()}
    in_python = package.analyze(mne.io.read_raw(data / file), drivers, **keywords)
    dripp(*words)  # goes on in the release's folder
    assert list(tmp_path.glob("data/*/provenance/fit.json"))
    by_command = load_table(tmp_path / "links.tsv")
    for links in (in_python.links, package.load(tmp_path).links):
        pd.testing.assert_frame_equal(links, by_command, check_exact=True)
    pd.testing.assert_frame_equal(opened.links[released.columns], released, check_exact=True)
    pd.testing.assert_frame_equal(in_python.activations, opened.activations, check_exact=True)

    # The test of a link has changed since, and a link may have gained a fall or a further peak.
    assert list(by_command.columns[: released.shape[1]]) == list(released.columns)
    clear = released.q_value < 0.01
    assert clear.any() and (by_command.q_value[clear] < 0.05).all()
    same = clear & (by_command.n_peaks == 1) & (by_command.alpha > 0)
    strongest = top(released, next(iter(drivers)))
    assert same.any() and abs(by_command.latency[strongest.name] - strongest.latency) < 0.005
    np.testing.assert_allclose(by_command.latency[same], released.latency[same], atol=0.001)
    np.testing.assert_allclose(by_command.alpha[same], released.alpha[same], rtol=0.02)


@pytest.mark.parametrize("file", ["eeg-muse/n170-2/run-1.csv", "eeg-motor/S001R03.edf"])
@pytest.mark.slow
def test_without_whitening_and_the_glm_the_release_s_atoms_come_back(data, release, tmp_path, file):
    labels = ["1", "2"] if "muse" in file else ["T1", "T2"]
    words = ["analyze", data / file, f"--driver=a={','.join(labels)}", "--n-atoms", 5]
    dripp(*words, "--cores", 1, "--out", tmp_path, env=release)
    then = package.load(tmp_path)
    earlier = {"whiten": False, "guided": False, "unit": "V"}  # see CHANGELOG.md
    now = package.analyze(data / file, {"a": labels}, n_atoms=5, **earlier)
    np.testing.assert_array_equal(now.atoms.u, then.atoms.u)
    np.testing.assert_array_equal(now.atoms.v, then.atoms.v)
    pd.testing.assert_frame_equal(now.activations, then.activations, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["default", "paper"])
@pytest.mark.parametrize("file", REAL)
def test_a_numeric_reg_gives_the_second_release_s_links(data, tmp_path_factory, file, solver):
    drivers, options = REAL[file]
    out = tmp_path_factory.mktemp("out")
    words = ["analyze", data / file, "--out", out, "--n-atoms", 6, "--reg", 0.1, "--solver", solver]
    words += [f"--driver={name}={','.join(map(str, labels))}" for name, labels in drivers.items()]
    for name, values in options.items():
        words += [f"--{name.replace('_', '-')}", *values]
    dripp(*words, env=as_released(SECOND_COMMIT, tmp_path_factory))
    then = package.load(out)
    dripp(*words)  # goes on in the release's folder
    now = package.load(out)

    np.testing.assert_array_equal(now.atoms.u, then.atoms.u)
    np.testing.assert_array_equal(now.atoms.v, then.atoms.v)
    pd.testing.assert_frame_equal(now.activations, then.activations, check_exact=True)
    fitted = ["baseline", "alpha", "latency", "jitter", "llr", "n_peaks", "verdict", "label"]
    pd.testing.assert_frame_equal(now.links[fitted], then.links[fitted], atol=1e-4)


@pytest.mark.parametrize("folder", ["format-1", "second-release"])
def test_nothing_was_subtracted_in_an_earlier_release(folder):
    results = package.load(ROOT / "tests/data" / folder)
    np.testing.assert_array_equal(results.cleaned.get_data(), results.signal.get_data())
    assert set(results.drivers) <= set(results.cleaned.annotations.description)
