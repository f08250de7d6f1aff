import csv
import io
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dripp.config import Read
from dripp.errors import InputError
from dripp.recordings.clocks import Clock
from dripp.recordings.delimited import distinct, plain_names, read_table
from dripp.recordings.event_tables import expected_columns, read_contents

CLEAN = "onset\tduration\ttrial_type\n1.5\t0\tcafé\n2.25\t0\ttone\n"
EXPECTED = [(1.5, "café"), (2.25, "tone")]


def events_of(folder, content):
    (folder / "events.tsv").write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_table(folder / "events.tsv", expected_columns(Read()))
    events = read_contents(table, Clock(duration=math.inf), Read()).stimuli.events
    return sorted((event.onset, event.labels[0]) for event in events)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        *(CLEAN.replace("\t", mark) for mark in (",", ";", ", ", "   ", "|")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\t\n", "\n\t\t\n")),
        CLEAN.replace("\t", ";").replace(".", ","),
        CLEAN.replace("é", "e\u0301"),
        'onset,duration,trial_type\n"1,5",0,café\n"2,25",0,tone\n',
        f"```\n{CLEAN}```\n",
        CLEAN.replace("1.5", "１．５"),
        "Session 3, 2024\n" + CLEAN.replace("\t", " "),
        CLEAN.replace("type\n", "type\n(s)\t(s)\t\n"),
        "sep=;\n" + CLEAN.replace("\t", ";"),
        "Session 3, 2024\n\n" + CLEAN,
        "Subject\t12\t\n" + CLEAN,
        "Export; of; today\n" + CLEAN,
        "Session 3, 2024\n" + CLEAN.replace("\t", ","),
        "# a comment\n" + CLEAN + "# the end\n",
        CLEAN.replace("onset", " Onset (s) ").replace("trial_type", "Trial Type"),
        CLEAN + "n/a\t0\ttone\n3\t0\tn/a\n",
        'trial_type,note,onset\ntone,,2.25\ncafé,"a, b",1.5\n',
        "onset\ttrial_type\ta\tb\tc\n1.5\tcafé\n2.25\ttone\n",
        "onset\ttrial_type\nn/a\ttone\n1.5\tcafé\n2.25\ttone\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    assert events_of(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("onset,trial_type\n1,5,tone\n2,25,tone\n", "decimal commas"),
        ("onset;trial_type\n983;tone\n1,234;tone\n", "'1,234'.*thousands"),
        ("onset;trial_type\n1.5;tone\n2,5;tone\n", "line 3.*decimal mark"),
        ("start\ttrial_type\n1\ttone\n", "no column named 'onset'.*start"),
        ("onset\tOnset\ttrial_type\n1\t2\ttone\n", "two columns"),
        ("onset (ms)\ttrial_type\n1\ttone\n", "seconds"),
        ("1.5\ttone\n2.5\ttone\n", "no header"),
        ('onset,trial_type\n1,"tone\n2,tone\n', "quote"),
        (CLEAN.encode("utf-16-be"), "--encoding"),
        (b"PK\x03\x04\x00\x00\x00\x00\x81", "not text"),
    ],
)
def test_ambiguous_tables_are_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        events_of(tmp_path, content)


@given(
    st.lists(st.integers(-(10**8), 10**8), min_size=1, max_size=6),
    st.sampled_from([",.", ".,", " ,", "\u00a0,", "'."]),
)
def test_numbers_with_both_marks_are_read_as_they_are_meant(tmp_path_factory, cents, marks):
    values = [*(n / 100 for n in cents), 0.25, 1234.5]
    cells = (f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in values)
    path = tmp_path_factory.mktemp("table") / "signal.tsv"
    path.write_text("n\tCz\n" + "".join(f"1\t{cell}\n" for cell in cells), "utf-8")
    table = read_table(path)
    assert table.numbers(1).tolist() == list(map(float, table.portable_texts(1))) == values


labels = (
    st.text("abé,;/$ '\"=", min_size=1, max_size=6)
    .map(lambda text: f"x{text}x".replace("  ", " "))
    .filter(lambda t: "  " not in t)
)


@given(
    st.lists(st.tuples(st.floats(0, 1e4), labels), min_size=1, max_size=8), st.sampled_from("\t,;")
)
def test_what_a_csv_writer_writes_is_read_back(tmp_path_factory, rows, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([("onset", "trial_type"), *rows])
    assert events_of(tmp_path_factory.mktemp("table"), text.getvalue()) == sorted(rows)


@given(st.text('onset,trial_y\t;"\n 1.#', max_size=60))
def test_no_text_gives_any_other_error(tmp_path_factory, text):
    try:
        found = events_of(tmp_path_factory.mktemp("table"), text)
    except InputError as error:
        assert "events.tsv" in str(error)
    else:
        assert all(isinstance(onset, float) for onset, _ in found)


@pytest.mark.parametrize("mark", ["\t", ";", ",", "|"])
@pytest.mark.parametrize("label", ["condition", "Trial Type"])
def test_names_of_several_words_do_not_decide_the_separator(tmp_path, mark, label):
    rows = [
        ["onset", label, "Reaction Time", "Event Code", "duration"],
        ["1.5", "tone", "", "3", "0"],
        ["2.5", "tone loud", "0.4", "4", "0"],
    ]
    content = "".join(mark.join(row) + "\n" for row in rows)
    assert events_of(tmp_path, content) == [(1.5, "tone"), (2.5, "tone loud")]


def test_such_names_between_spaces_are_refused(tmp_path):
    with pytest.raises(InputError, match="the header has 4 words"):
        events_of(tmp_path, "onset Reaction Time condition\n1.5 0.4 tone\n2.5 0.3 tone\n")


def test_onsets_alone_are_events(tmp_path):
    assert events_of(tmp_path, "onset\tduration\n1.5\tn/a\n") == [(1.5, "event")]


@given(st.lists(st.text("aA_ (2)-", max_size=5), max_size=6))
def test_no_two_columns_become_one(names):
    for found in (distinct(names), plain_names(names)):
        assert len(set(found)) == len(names) and all(found)
