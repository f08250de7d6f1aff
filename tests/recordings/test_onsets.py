import mne
import numpy as np
import pytest
from support import ONSETS, make_raw

from dripp.config import Events, Prepare, Read
from dripp.errors import InputError
from dripp.recordings.files import Recording
from dripp.recordings.loading import Run, load_runs
from dripp.stages.onsets import find_onsets
from dripp.stages.prepare import prepare


def onsets_of(path, labels=("tone",), events=(), offset=0.0):
    recording = Recording(dataset="d", name="r", runs=[path], events=events)
    runs = load_runs(recording, Read())
    return find_onsets(
        runs, Events(drivers={"a": list(labels)}, offsets={"a": offset})
    ).onsets.onset.to_numpy()


def with_trigger(raw):
    pulses = np.zeros((1, raw.n_times))
    for sample in np.rint(ONSETS * raw.info["sfreq"]).astype(int):
        pulses[0, sample : sample + 5] = 7
    stim = mne.io.RawArray(
        pulses, mne.create_info(["STI 014"], raw.info["sfreq"], "stim"), raw.first_samp
    )
    return raw.add_channels([stim], force_update_info=True)


@pytest.mark.parametrize("date", [None, 1e9])
@pytest.mark.parametrize("first_samp", [0, 25800])
@pytest.mark.parametrize("labels", [["tone"], ["7"], ["7", "t*"]])
def test_onsets_count_from_the_start_of_a_cropped_file(tmp_path, date, first_samp, labels):
    raw = with_trigger(make_raw(first_samp=first_samp)).set_meas_date(date)
    raw.crop(10).save(tmp_path / "a_raw.fif")
    np.testing.assert_allclose(
        onsets_of(tmp_path / "a_raw.fif", labels), ONSETS[ONSETS >= 10] - 10, atol=1e-4
    )


@pytest.mark.parametrize("name", ["a-eve.fif", "a.eve", "a-eve.txt"])
def test_mne_event_files(tmp_path, name):
    raw = with_trigger(make_raw(first_samp=25800))
    raw.save(tmp_path / "a_raw.fif")
    mne.write_events(tmp_path / name, mne.find_events(raw))
    np.testing.assert_allclose(onsets_of(tmp_path / "a_raw.fif", ["7"], [tmp_path / name]), ONSETS)


@pytest.mark.parametrize("scale", [200, 1000])
def test_samples_and_milliseconds_are_refused(tmp_path, scale):
    make_raw().save(tmp_path / "a_raw.fif")
    (tmp_path / "e.csv").write_text(
        "onset,trial_type\n" + "".join(f"{t * scale:.0f},tone\n" for t in ONSETS)
    )
    with pytest.raises(InputError, match="samples or milliseconds"):
        onsets_of(tmp_path / "a_raw.fif", events=[tmp_path / "e.csv"])


def test_simultaneous_events_offsets_and_unknown_labels(tmp_path):
    raw, path = make_raw(), tmp_path / "a_raw.fif"
    raw.annotations.append(ONSETS[:3], 0, "flash [left]")
    raw.annotations.append(1, 1, "BAD_blink")
    raw.save(path)
    np.testing.assert_allclose(
        onsets_of(path, ["flash [left]"], offset=0.03), ONSETS[:3] + 0.03, atol=1e-4
    )
    assert len(onsets_of(path, ["*"])) == len(ONSETS)
    with pytest.raises(InputError, match=r"'Tone'.*flash \[left\] \(3\), tone \(40\)"):
        onsets_of(path, ["Tone"])


def test_a_table_may_outlast_a_cropped_run_and_mark_bad_spans(tmp_path):
    make_raw(first_samp=700).crop(0, 15).save(tmp_path / "a_raw.fif")
    rows = "".join(f"{t},0,tone\n" for t in ONSETS)
    (tmp_path / "e.csv").write_text(f"onset,duration,trial_type\n5,2,BAD_move\n{rows}")
    recording = Recording(
        dataset="d", name="r", runs=[tmp_path / "a_raw.fif"], events=[tmp_path / "e.csv"]
    )
    np.testing.assert_allclose(onsets_of(recording.runs[0], ["*"], recording.events), ONSETS)
    _, account = prepare(load_runs(recording, Read()), Prepare(sfreq=100))
    assert account.stretches == [(0, 0, 500), (0, 700, 1500)]


def selected(marks, labels=("press",)):
    raw = make_raw().set_annotations(None)
    for label, times in marks.items():
        raw.annotations.append(times, 0, label)
    return find_onsets([Run(raw, "a")], Events(drivers={"a": list(labels)}))


@pytest.mark.parametrize("bounces", [[0.006], [0.004, 0.011, 0.02]])
def test_a_button_that_bounces_counts_once(bounces):
    found = selected({"press": np.add.outer(ONSETS, [0, *bounces]).ravel()})
    np.testing.assert_allclose(found.onsets.onset, ONSETS, atol=1e-5)
    assert "bounces" in found.notes[0]


@pytest.mark.parametrize(
    "times",
    [
        np.arange(1, 50, 0.025),
        np.add.outer(ONSETS, 0.025 * np.arange(20)).ravel(),
        np.add.outer(ONSETS, [0, 0.1]).ravel(),
        1 + np.cumsum(0.002 + np.random.default_rng(0).exponential(0.1, 400)),
    ],
    ids=["steady", "trains", "pairs", "random"],
)
def test_fast_stimuli_are_no_bounces(times):
    found = selected({"press": times})
    assert len(found.onsets) == len(times) and not found.notes


def test_a_label_that_differs_only_in_case_or_punctuation_is_named():
    marks = {"go_left": ONSETS[:20], "Go left": ONSETS[20:30], "go_right": ONSETS[30:]}
    (note,) = selected(marks, ["go_left"]).notes
    assert "Go left (10)" in note and "right" not in note
    assert not selected({"1": ONSETS[:20], "-1": ONSETS[20:]}, ["1"]).notes
