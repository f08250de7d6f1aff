"""All that the first release offered still works, and what it stored still opens."""

import inspect
import io
import os
import subprocess
import tarfile
from operator import attrgetter

import mne
import numpy as np
import pandas as pd
import pytest
import yaml
from support import ROOT, dripp, run, top

import dripp as package
from dripp.cli.parser import parse
from dripp.config import Threshold
from dripp.config.manual import reference
from dripp.papers.settings import PaperConfig
from dripp.stages.threshold import find_activations
from dripp.storage import load_table

COMMIT = "804c9d8"
RELEASED = yaml.safe_load((ROOT / "tests/data/first-release.yaml").read_text())


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_flag_is_still_taken(command):
    needed, flags = RELEASED["flags"][command].values()
    for flag, n_values in flags.items():
        assert parse([command, *needed.split(), flag, *["1"] * n_values]).command == command


def test_every_config_key_keeps_its_default():
    found, place = {}, ""
    for line in reference(PaperConfig).splitlines():
        if line.startswith("## "):
            place = line[3:].strip("`") + "." if "`" in line else ""
        elif line.startswith("| `"):
            key, default = (cell.strip(" `") for cell in line.split("|")[1:3])
            found[place + key] = default
    assert RELEASED["config"].items() <= found.items()


def test_every_rule_keeps_its_name(tmp_path):
    listed = run("snakemake", "-s", ROOT / "Snakefile", "--list-rules", cwd=tmp_path).stdout
    assert set(RELEASED["rules"]) <= {line.split()[0] for line in listed.splitlines() if line}


# Every released call still works: the first was wrong for times on a grid, the others were needed.
NEW_DEFAULTS = {
    "DriPP": {"resolution=0.005": "resolution=None"},
    "simulate": {name: f"{name}=None" for name in ("alpha", "m", "sigma")},
}


@pytest.mark.parametrize("name", RELEASED["python"])
def test_every_public_signature_keeps_its_arguments(name):
    function = attrgetter(name)(package)
    now = [
        str(p.replace(annotation=p.empty)) for p in inspect.signature(function).parameters.values()
    ]
    released = [NEW_DEFAULTS.get(name, {}).get(p, p) for p in RELEASED["python"][name]]
    assert now[: len(released)] == released and all("=" in p for p in now[len(released) :])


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


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """The variables under which `dripp` is the first release. Its results differ by processor."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", COMMIT], capture_output=True)
    if archive.returncode:
        pytest.skip("this copy has no git history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return {"PYTHONPATH": os.fspath(folder / "src")}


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
def test_without_whitening_and_guided_atoms_the_release_s_atoms_come_back(
    data, release, tmp_path, file
):
    labels = ["1", "2"] if "muse" in file else ["T1", "T2"]
    words = ["analyze", data / file, f"--driver=a={','.join(labels)}", "--n-atoms", 5]
    dripp(*words, "--cores", 1, "--out", tmp_path, env=release)
    then = package.load(tmp_path)
    now = package.analyze(data / file, {"a": labels}, n_atoms=5, whiten=False, guided=False)
    np.testing.assert_array_equal(now.atoms.u, then.atoms.u)
    np.testing.assert_array_equal(now.atoms.v, then.atoms.v)
    pd.testing.assert_frame_equal(now.activations, then.activations, check_exact=True)
