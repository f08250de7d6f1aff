"""`dripp.analyze`, `dripp.load` and their results."""

import re

import matplotlib as mpl
import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from support import LATENCY, ONSETS, make_raw, save_raw, top

import dripp
from dripp.options import KEYS

TONE = {"tone": "tone"}
TABLES = ("responses", "links", "peaks", "activations", "onsets", "intensities", "quantiles")


def analyze(raw, drivers=TONE, **options):
    return dripp.analyze(raw, drivers, **{"n_atoms": 2, **options})


def assert_same(first, second, ignoring=()):
    for name in TABLES:
        a, b = (
            getattr(r, name).drop(columns=list(ignoring), errors="ignore") for r in (first, second)
        )
        pd.testing.assert_frame_equal(a, b, check_exact=True)


@pytest.fixture(scope="module")
def results():
    return analyze(make_raw())


def test_the_planted_response_comes_back_and_is_printed(results):
    link = top(results.links, "tone")
    assert (link.latency, link.verdict) == (pytest.approx(LATENCY, abs=0.01), "evoked")
    assert (
        "wave peaks at" in str(results)
        and results.provenance["settings"]["decompose"]["n_atoms"] == 2
    )


def test_nothing_is_changed_written_drawn_or_printed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    raw = make_raw().rename_channels({"C4": "HEOG"})
    before = raw.copy()
    events = pd.DataFrame({"onset": [*ONSETS, 5], "duration": 2, "trial_type": "tone"})
    events.loc[len(ONSETS), "trial_type"] = "BAD_cough"
    with mne.use_log_level("info"):
        found = analyze(raw, events=events, reference="average", bads=["Oz"], montage="biosemi32")
    assert found.signal.ch_names == ["Fz", "Cz", "Pz", "C3"]
    assert found.preparation.seconds_left_out["annotated as bad"] == pytest.approx(2)
    np.testing.assert_array_equal(raw.get_data(), before.get_data())
    assert mne.utils.object_diff(raw.info, before.info) == ""
    assert raw.annotations == before.annotations
    assert (list(tmp_path.iterdir()), plt.get_fignums(), *capsys.readouterr()) == ([], [], "", "")


def test_events_may_be_a_table_an_array_or_a_file(results, tmp_path):
    raw = make_raw(first_samp=777).set_annotations(None)
    table = pd.DataFrame({"trial_type": "tone", "onset": ONSETS, "note": None}, ONSETS)
    table.to_csv(tmp_path / "events.csv", index=False)
    array = np.array([(round(200 * t) + 777, 0, 7) for t in ONSETS])
    assert_same(analyze(raw, events=table), results)
    assert_same(analyze([raw], events=[tmp_path / "events.csv"], cores=1), results)
    assert_same(analyze(raw, {"tone": np.unique(array[:, 2])}, events=array), results)


def test_runs_may_be_files_or_raws_or_a_bids_tree(tmp_path):
    files = [save_raw(tmp_path / f"{n}_raw.fif", seed=n) for n in range(2)]
    from_files = analyze(files)
    assert_same(analyze([mne.io.read_raw(files[0]), str(files[1])]), from_files)
    assert set(from_files.links.recording) == {"0_raw"} and set(from_files.links.n_stimuli) == {80}

    for subject in "12":
        place = mne_bids.BIDSPath(subject, task="a", root=tmp_path / "bids", datatype="eeg")
        options = {"event_id": {"tone": 1}, "format": "EDF", "allow_preload": True}
        place = mne_bids.write_raw_bids(make_raw(), place, **options)
    assert_same(analyze(place.root, subjects="2"), analyze(place), ignoring=["recording"])
    with pytest.raises(ValueError, match="has 2 recordings"):
        analyze(place.root)


def test_keywords_reach_their_settings():
    found = analyze(
        make_raw(),
        offset={"tone": 0.05},
        no_clean=True,
        support=np.array([0, 0.4]),
        fit={"level": 0.01},
        seed=3,
    )
    settings = found.provenance["settings"]
    assert (settings["prepare"]["clean"], settings["fit"]["level"]) == (False, 0.01)
    assert (found.support, found.provenance["seed"]) == ((0, 0.4), 3)
    assert top(found.links, "tone").latency == pytest.approx(LATENCY - 0.05, abs=0.01)


@pytest.mark.parametrize("flag", KEYS)
def test_every_flag_is_a_keyword(flag):
    with pytest.raises(ValueError, match=r"^(?!analyze has no keyword)"):
        dripp.analyze(None, TONE, **{flag[2:].replace("-", "_"): 1})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_atom": 3}, "Did you mean 'n_atoms'"),
        ({"n_atoms": 0}, "^n_atoms: "),
        ({"support": (0.5, 0.1)}, "^support: 0.5 to 0.1 is reversed"),
        ({"support": (0, 1), "fit": {"support": (0, 2)}}, "twice"),
        ({"fit": {"levle": 0.1}}, "Did you mean 'level'"),
        ({"drivers": {"a": "flash"}}, r"the Raw has no event labelled 'flash'.*tone \(40\)"),
        ({"drivers": ["tone"]}, "^drivers: "),
        ({"events": [None, None]}, r"1 run\(s\) need a list of as many"),
        ({"events": ONSETS}, "MNE events array"),
        ({"events": pd.DataFrame({"when": ONSETS, "value": 1})}, "no column named 'onset'"),
        ({"events": pd.DataFrame({"onset": 1000 * ONSETS, "value": 1})}, "milliseconds"),
        ({"subjects": "01"}, "BIDS root"),
        ({"seed": -1}, "seed must be"),
        ({"raw": np.zeros((3, 1000))}, "mne.io.RawArray"),
        ({"raw": "missing.edf"}, "missing.edf does not exist"),
    ],
)
def test_mistakes_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        analyze(**{"raw": make_raw(), **options})


def test_what_is_saved_loads_unchanged(results, tmp_path):
    analyze([make_raw(), make_raw(seed=1)]).save(tmp_path)
    results.save(tmp_path)
    assert not (tmp_path / "annotations/run-1.txt").exists()
    dripp.load(tmp_path).save(tmp_path)
    loaded = dripp.load(str(tmp_path))
    assert_same(loaded, results)
    assert (loaded.provenance, loaded.notes) == (results.provenance, results.notes)
    np.testing.assert_array_equal(loaded.atoms.v, results.atoms.v)
    np.testing.assert_array_equal(loaded.signal.get_data(), results.signal.get_data().astype("f4"))


def test_saving_loses_nothing(results, tmp_path, monkeypatch):
    (tmp_path / "links.tsv").write_text("mine")
    with pytest.raises(ValueError, match="no earlier save wrote it"):
        results.save(tmp_path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("links.tsv", "mine")]

    results.save(tmp_path / "out")
    monkeypatch.setattr(np, "savez", lambda *_, **__: open("/no/space"))  # noqa: PTH123, SIM115
    with pytest.raises(OSError):
        analyze(make_raw(seed=1)).save(tmp_path / "out")
    assert_same(dripp.load(tmp_path / "out"), results)


def test_a_folder_without_whole_results_is_refused(results, tmp_path):
    with pytest.raises(ValueError, match="holds no recording"):
        dripp.load(tmp_path)
    results.save(tmp_path)
    (tmp_path / "atoms.npz").unlink()
    with pytest.raises(ValueError, match="decompose stage has not finished"):
        dripp.load(tmp_path)


@pytest.mark.parametrize("date", [None, 1e9])
def test_annotations_land_on_the_responses_of_a_cropped_run(date):
    raw = make_raw(first_samp=25800).set_meas_date(date).crop(10)
    found = analyze([make_raw(seed=1), raw])
    raw.set_annotations(found.to_annotations(run=1))
    events, _ = mne.events_from_annotations(raw, {f"atom/{top(found.links, 'tone').atom}": 1})
    peaks = (ONSETS[ONSETS > 10] + LATENCY) * 200 + 25800
    assert np.median(np.abs(events[:, 0] - peaks[:, None]).min(axis=1)) <= 1
    with pytest.raises(ValueError, match="no run 2"):
        found.to_annotations(2)


def test_plots_are_figures_and_leave_matplotlib_as_it_was(results, tmp_path):
    before = dict(mpl.rcParams)
    one, sheet = results.plot_atom(1), results.plot_atoms()
    results.report(tmp_path / "report.html")
    assert one.get_suptitle() == "Atom 1" and (len(one.axes), len(sheet.axes)) == (6, 6)
    response = results.plot_response(0)
    assert re.fullmatch(r"tone: evoked at (19|20)\d ms \(response 0\)", response.get_suptitle())
    assert (
        plt.get_fignums() == [one.number, sheet.number, response.number]
        and dict(mpl.rcParams) == before
    )
    assert " of 2 atoms follow a stimulus" in (tmp_path / "report.html").read_text()
    with pytest.raises(ValueError, match="no atom 2"):
        results.plot_atom(2)


@pytest.mark.parametrize(
    ("options", "section"),
    [
        ({"engine": "robust"}, "Loud samples were discounted"),
        ({"engine": "mpp", "band": (3, 12)}, "as a marked point process"),
    ],
)
def test_other_engines_feed_the_same_fit_and_report(tmp_path, options, section):
    analyze(make_raw(), **options).save(tmp_path)
    found = dripp.load(tmp_path)
    link = top(found.links, "tone")
    assert link.q_value < 0.05 and link.latency == pytest.approx(LATENCY, abs=0.015)
    found.report(tmp_path / "report.html")
    assert section in (tmp_path / "report.html").read_text()


def test_an_artifact_that_takes_the_atoms_is_located():
    raw = make_raw()
    raw[:, 4200:4440] = 30 * raw.get_data(start=4200, stop=4440)
    assert "run 0 from 20 to 25 s" in str(analyze(raw, n_atoms=6, no_clean=True, whiten=False))


def test_a_threshold_that_keeps_nothing_still_gives_whole_results(tmp_path):
    analyze(make_raw(), threshold={"absolute": 1}).save(tmp_path)
    found = dripp.load(tmp_path)
    assert "too few" in str(found) and len(found.to_annotations()) == 0
