import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from reading import account, counts, onsets, opened
from support import ONSETS, make_raw

from dripp.config import Events
from dripp.decoding import decode, read_text
from dripp.errors import InputError
from dripp.stages.onsets import find_onsets


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a-annot.fif", None])
@pytest.mark.parametrize("date", [1_600_000_000, 1_600_000_000.25, None])
@pytest.mark.parametrize("first_samp", [0, 8600])
def test_mne_s_annotation_files_keep_their_origin(tmp_path, name, date, first_samp):
    raw = make_raw(first_samp=first_samp).set_meas_date(date)
    raw.annotations.append(raw.first_time + 10, 2, "BAD_cough")
    source = tmp_path / name if name else raw.annotations.copy()
    if name:
        raw.annotations.save(source)
    run = opened(raw.set_annotations(None), source)
    np.testing.assert_allclose(onsets(run, "tone"), ONSETS, atol=1e-4)
    assert account(run).stretches == [(0, 0, 1000), (0, 1200, 6000)]


def test_annotations_of_another_day_are_refused(tmp_path):
    make_raw().set_meas_date(1.6e9).annotations.save(tmp_path / "a.txt")
    raw = make_raw().set_meas_date(1e9)
    with pytest.raises(InputError, match=r"counts from 2020.*made at 2001.*--onset-zero"):
        counts(opened(raw, tmp_path / "a.txt"))
    assert counts(opened(raw, tmp_path / "a.txt", onset_zero=0)) == {"tone": 40}


@pytest.mark.parametrize("column", ["event_type", "stim_type"])
def test_other_usual_label_columns(column):
    table = pd.DataFrame({"onset": ONSETS, "trial_type": "n/a", column: ["face", "press"] * 20})
    assert counts(opened(make_raw(), table)) == {"face": 20, "press": 20}


def test_a_psychopy_table_with_rows_that_are_no_trials(tmp_path):
    trials = pd.DataFrame(
        {"kind": ["face", "house"] * 20, "side": "left", "image.started": ONSETS + 31}
    )
    pd.concat([pd.DataFrame({"welcome.started": [0.1]}), trials]).to_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match=r"--onset-column.*image\.started"):
        counts(opened(make_raw(), tmp_path / "a.csv"))
    columns = {"onset_column": "image.started", "label_column": ["kind", "side"]}
    run = opened(make_raw(), tmp_path / "a.csv", onset_zero=31, **columns)
    np.testing.assert_allclose(onsets(run, "face/left"), ONSETS[::2])
    assert run.stimuli.notes == ["1 of the event table's 41 rows have no onset, and were left out."]
    assert "--onset-zero" in opened(make_raw(), tmp_path / "a.csv", **columns).stimuli.notes[0]


def test_a_log_without_a_header(tmp_path):
    (tmp_path / "a.log").write_text(
        "".join(f"{t:.4f} \tEXP \timage: autoDraw = True\n" for t in ONSETS)
    )
    run = opened(make_raw(), tmp_path / "a.log", onset_column="1", label_column="3")
    np.testing.assert_allclose(onsets(run, "image: autoDraw = True"), ONSETS)


@pytest.mark.parametrize("exported", [False, True])
def test_e_prime_counts_milliseconds(tmp_path, exported):
    times = np.rint(1000 * ONSETS + 20_000).astype(int)
    if exported:
        text = "study-1-1.edat3\nSubject\tKind\tStim.OnsetTime\n" + "".join(
            f"1\tgo\t{t}\n" for t in times
        )
    else:
        frame = (
            "\t*** LogFrame Start ***\n\tKind: go\n\tStim.OnsetTime: {}\n\t*** LogFrame End ***\n"
        )
        text = "*** Header Start ***\nSubject: 1\n*** Header End ***\n" + "".join(
            map(frame.format, times)
        )
    (tmp_path / "a.txt").write_text(text, "utf-16")
    columns = {"onset_column": "Stim.OnsetTime", "label_column": "Kind"}
    run = opened(make_raw(), tmp_path / "a.txt", onset_zero=20_000, **columns)
    np.testing.assert_allclose(onsets(run, "go"), ONSETS)


def test_onsets_in_samples():
    table = pd.DataFrame({"onset (samples)": 200 * ONSETS, "duration": 100, "trial_type": "tone"})
    run = opened(make_raw(), table, onset_unit="samples")
    np.testing.assert_allclose(onsets(run, "tone"), ONSETS)
    assert run.stimuli.events[0].duration == 0.5


def test_a_workbook(tmp_path):
    table, path = (
        pd.DataFrame({"Onset": ONSETS, "Condition": ["лицо", 7] * 20}),
        tmp_path / "a.xlsx",
    )
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"about": ["a study"]}).to_excel(book, sheet_name="notes")
        table.to_excel(book, sheet_name="run 1", startrow=2, index=False)
    assert counts(opened(make_raw(), path)) == {"лицо": 20, "7": 20}
    with pd.ExcelWriter(path, mode="a") as book:
        table.to_excel(book, sheet_name="run 2")
    with pytest.raises(InputError, match="several sheets: run 1, run 2"):
        counts(opened(make_raw(), path))


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("лицо", "cp1251"),
        ("да", "koi8-r"),
        ("目标", "gbk"),
        ("脸", "gbk"),
        ("ターゲット", "shift_jis"),
        ("顔", "shift_jis"),
        ("표적", "euc-kr"),
        ("目標", "big5"),
    ],
)
def test_other_code_pages_are_named_not_garbled(tmp_path, label, encoding):
    (tmp_path / "a.csv").write_text(f"onset,trial_type\n1,{label}\n2,tone\n", encoding)
    with pytest.raises(InputError, match="--encoding"):
        find_onsets([opened(make_raw(), tmp_path / "a.csv")], Events(drivers={"a": [label]}))
    assert counts(opened(make_raw(), tmp_path / "a.csv", encoding=encoding)) == {
        label: 1,
        "tone": 1,
    }


@pytest.mark.parametrize(
    "text", ["à côté", "Größe", "ação", "créée", "määrä", "±5°", "“µV”", "l’été", "þýðing"]
)
def test_western_text_is_not_taken_for_them(tmp_path, text):
    (tmp_path / "a.txt").write_text(text, "cp1252")
    assert read_text(tmp_path / "a.txt") == text


@given(st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1), st.integers(1, 300))
@example("глаза", 1)
@example("→", 1)
def test_utf_8_is_never_taken_for_a_code_page(label, n_rows):
    text = "onset,trial_type\n" + f"1,{label}\n" * n_rows + "2,tone\n"
    assert decode(text.encode(), "a.csv") == decode(text.encode(), "a.csv", "cp1251") == text


VARIED = np.linspace(0.2, 0.4, 20)


@pytest.mark.parametrize("in_table", [False, True])
@pytest.mark.parametrize(
    ("label", "durations", "other", "is_gap"),
    [
        ("bad_feedback", VARIED, "feedback_good", False),
        ("bad_news", 0.5, "neutral", False),
        ("bad", 0, "ok", False),
        ("edge", VARIED, "centre", False),
        ("BADGE", VARIED, "hat", False),
        ("Badger", VARIED, "fox", False),
        ("BAD_feedback", 0.5, "good", True),
        ("bad blink", 0.5, "good", True),
        ("Bad Interval/Userdefined", 0.5, "tone", True),
        ("bad", VARIED, "tone", True),
        ("boundary", 0, "tone", True),
    ],
)
def test_conditions_are_told_from_bad_spans(in_table, label, durations, other, is_gap):
    own = mne.Annotations(ONSETS[:20], durations, label) + mne.Annotations(ONSETS[20:], 0, other)
    source = (
        (make_raw(), own.to_data_frame(None)) if in_table else (make_raw().set_annotations(own),)
    )
    run = opened(*source)
    assert (counts(run)[label], len(run.gaps.events)) == ((0, 20) if is_gap else (20, 0))
    if label[:3] in ("bad", "edg"):
        assert label in run.gaps.notes[0]
    overruled = opened(*source, bad_labels="BAD_none" if is_gap else label)
    assert counts(overruled)[label] == (20 if is_gap else 0)


@pytest.mark.parametrize("column", ["value", "event_type", "remark"])
@pytest.mark.parametrize(("mark", "resumes"), [("BAD_move", 1200), ("boundary", 1001)])
def test_a_gap_counts_in_any_column(column, mark, resumes):
    table = pd.DataFrame({"onset": [5, 10], "duration": [0, 2], "trial_type": ["tone", "STATUS"]})
    run = opened(make_raw(), table.assign(**{column: ["n/a", mark]}))
    assert account(run).stretches == [(0, 0, 1000), (0, resumes, 6000)]
