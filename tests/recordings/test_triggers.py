import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import (
    SAMPLES,
    SIGNAL,
    counts,
    names_of,
    onsets,
    opened,
    pulses,
    with_lines,
    write_edf,
    write_egi,
)
from support import CHANNELS, ONSETS

from dripp.config import Read
from dripp.recordings.triggers import read_channel


def events_in(channel, name="STI", **settings):
    return read_channel(name, np.array(channel, float), 1000, Read(**settings))


def codes_in(channel, name="STI", **settings):
    events = events_in(channel, name, **settings).events
    return [(round(1000 * event.onset), int(event.labels[0])) for event in events]


@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        ([0, 0, 1, 3, 3, 3, 3, 2, 0, 0], [(3, 3)]),  # the lines switch a sample apart
        ([0, 0, 3, 1, 1, 1, 0, 0], [(3, 1)]),
        ([0, 1, 1, 1, 0, 0, 1, 0, 0, 1, 1, 1, 0], [(1, 1), (9, 1)]),  # a spike among pulses
        ([0, 4, 4, 4, 0, 4, 4, 4, 0, 0], [(1, 4)]),  # a dropout
        ([2, 0, 1, 0, 0, 3, 1, 0], [(0, 2), (2, 1), (5, 3), (6, 1)]),  # one-sample markers
        ([0, 32, 32, 33, 33, 1, 1, 0], [(1, 32), (3, 1)]),  # a button held during a stimulus
        ([5, 5, 5, 0, 0, 5, 5, 5], [(5, 5)]),
        ([65280, 65281, 65281, 65280], [(1, 1)]),
        ([0, 0, 0], []),
        ([3], [(0, 3)]),
    ],
)
def test_trigger_traps(channel, expected):
    assert codes_in(channel) == expected


def test_biosemi_status_bits():
    status = np.array([0, 0, 9, 9, 9, 0, 0, 0]) + 2**20 + 2**16 * np.array([1, 1, 1, 0, 0, 0, 1, 1])
    assert codes_in(status, "Status") == [(2, 9)]


@given(
    st.lists(
        st.tuples(st.integers(2, 9), st.integers(1, 255), st.integers(2, 9)), min_size=1, max_size=9
    )
)
def test_clean_pulses_are_read_as_mne_reads_them(pulses):
    channel = np.concatenate([[0] * gap + [code] * n for gap, code, n in pulses] + [[0]])
    expected = mne.find_events(
        mne.io.RawArray(channel[None], mne.create_info(["STI"], 100, "stim"))
    )
    np.testing.assert_array_equal(codes_in(channel), expected[:, [0, 2]])


@st.composite
def trains(draw, codes=range(1, 255), widths=(3, 40)):
    """A line of pulses on zero, at 1000 Hz, with the sample and code of each."""
    pulse = st.tuples(st.integers(200, 900), st.sampled_from(codes), st.integers(*widths))
    parts, written = [], []
    for gap, code, width in draw(st.lists(pulse, min_size=6, max_size=25)):
        written.append((sum(map(len, parts)) + gap, code))
        parts += [np.zeros(gap, int), np.full(width, code)]
    return np.concatenate([*parts, np.zeros(300, int)]), written


@given(trains(range(1, 2**16, 37)), st.booleans())
def test_sixteen_bit_codes(train, signed):
    line, written = train
    assert codes_in(line.astype(np.int16) if signed else line) == written


@given(trains(widths=(1, 1)))
def test_markers_of_one_sample(train):
    assert codes_in(train[0]) == train[1]


@given(trains(range(1, 9)))
def test_codes_held_until_the_next(train):
    line, written = train
    for sample, code in written:
        line[sample:] = code
    changes = [
        now for now, last in zip(written, [(0, 0), *written], strict=False) if now[1] != last[1]
    ]
    assert codes_in(line, stim_style="held") == changes
    found = events_in(line)
    # A code that alternates with the others, and outlasts them, is said to be a resting value.
    if len(changes) > 4 and "rests at" not in " ".join(found.notes):
        assert codes_in(line) == changes


@given(trains(), st.sampled_from([255, 65535]), st.booleans())
def test_a_line_that_rests_high(train, rest, inverted):
    line, written = train
    expected = [(sample, 255 - code if inverted else code) for sample, code in written]
    line = 255 - line if inverted else np.where(line, line, rest)
    assert codes_in(line) == expected


@given(trains(range(1, 8)), st.sampled_from([8, 128, 256, 2**14]))
def test_a_bit_that_stays_on(train, bit):
    assert codes_in(train[0] + bit) == train[1]


@given(trains(), st.integers(8, 15), st.integers(41, 197))
def test_a_high_bit_that_toggles(train, bit, period):
    line, written = train
    line = line + 2**bit * (np.arange(len(line)) // period % 2)
    assert codes_in(line, stim_mask="0xFF") == written
    if any(line[sample] >= 2**bit <= line[sample - 1] for sample, _ in written):
        assert [found for found in codes_in(line) if found[1] != 2**bit] == written


@given(trains(), st.sampled_from([1e-3, 1e-6]))
def test_codes_in_another_unit(train, unit):
    assert codes_in(train[0] * unit) == train[1]


@given(
    trains([1], widths=(15, 60)),
    st.sampled_from([3.5, 5, 0.004, -2.5, 2900]),
    st.floats(0.002, 0.04),
    st.floats(-1, 1),
    st.booleans(),
)
def test_analog_pulses(train, height, noise, offset, is_counted):
    line, written = train
    smooth = np.convolve(line, np.ones(5) / 5, "same") + offset
    volts = height * (smooth + np.random.default_rng(0).normal(0, noise, len(line)))
    found = events_in(np.rint(volts) if is_counted and height > 100 else volts).events
    assert len({event.labels for event in found}) == 1
    np.testing.assert_allclose([1000 * e.onset for e in found], [s for s, _ in written], atol=2.01)


def test_held_codes_that_look_like_overlapping_pulses():
    line = np.repeat([0, *[1, 3, 1, 2] * 8], 300)
    assert [code for _, code in codes_in(line)] == [1, 3, 1, 2] * 8
    in_trials = np.repeat([0, 3, 1] * 4, 300)
    assert "--stim-style held" in events_in(in_trials).notes[0]
    assert [code for _, code in codes_in(in_trials, stim_style="held")] == [3, 1] * 4


def test_long_stimuli_are_no_resting_value_unless_said():
    line = np.repeat([0, 5] * 9, [400, 2000] * 9)
    assert {code for _, code in codes_in(line)} == {5}
    assert {code for _, code in codes_in(line, stim_rest=5)} == {0}


def test_analog_pulses_of_two_heights_on_a_flickering_screen():
    flicker = np.arange(60_000) % 17 < 6
    light = (pulses(ONSETS[::2], 0.2, 1000, 0.1) + pulses(ONSETS[1::2], 0.4, 1000, 0.1)) * flicker
    found = events_in(light + np.random.default_rng(0).normal(0, 0.002, 60_000)).events
    assert [event.labels for event in found] == [("0.2",), ("0.4",)] * 20
    np.testing.assert_allclose([event.onset for event in found], ONSETS, atol=0.012)


def test_noise_has_no_pulse():
    found = events_in(np.random.default_rng(0).normal(size=60_000))
    assert (found.events, "no clear pulse" in found.notes[0]) == ([], True)


@given(st.lists(st.integers(1, 7), min_size=40, max_size=40))
def test_each_line_has_a_label_of_its_own(codes):
    codes = np.array(codes)
    lines = {f"STI 00{bit + 1}": ONSETS[codes >> bit & 1 == 1] for bit in range(3)}
    run = opened(with_lines({name: pulses(times, 5) for name, times in lines.items()}))
    for name, times in lines.items():
        np.testing.assert_allclose(onsets(run, name), times)
    if sum(map(len, lines.values())) > 40:
        assert "5" not in counts(run)
        np.testing.assert_allclose(onsets(run, f"sum/{codes[0]}"), ONSETS[codes == codes[0]])


def test_a_second_port_is_read_beside_the_sum():
    lines = {
        "STI001": pulses(ONSETS, 5),
        "STI101": pulses(ONSETS),
        "STI102": pulses(ONSETS[:9] + 0.4),
    }
    assert counts(opened(with_lines(lines))) == {"1": 40, "STI102": 9, "STI102/1": 9}
    lines = {"STI001": pulses(ONSETS, 5), "STI101": pulses(ONSETS, 0)}
    assert counts(opened(with_lines(lines)))["STI001"] == 40


def test_egi_tracks_keep_their_names_even_in_a_fif(tmp_path):
    path = write_egi(tmp_path / "a.raw", {"DIN2": pulses(ONSETS[9:]), "DIN1": pulses(ONSETS[:9])})
    mne.io.read_raw_egi(path).save(tmp_path / "a_raw.fif")
    for file in (path, tmp_path / "a_raw.fif"):
        assert counts(opened(file)) == {"DIN1": 9, "DIN2": 31}


@pytest.mark.parametrize("name", ["MARKER", "Trigger", "X1"])
@pytest.mark.parametrize(("rate", "unit"), [(200, "uV"), (100, "uV"), (50, ""), (1000, "mV")])
def test_an_edf_marker_in_any_unit_and_at_any_rate(tmp_path, name, rate, unit):
    line = pulses(ONSETS[::2], 3, rate, 0) + pulses(ONSETS[1::2], 8, rate, 0)
    marker = edfio.EdfSignal(line, rate, label=name, physical_dimension=unit)
    run = opened(
        write_edf(tmp_path / "a.edf", [marker]), stim_channel="X1" if name == "X1" else None
    )
    assert (counts(run), names_of(run, "eeg")) == ({"3": 20, "8": 20}, CHANNELS)
    np.testing.assert_allclose(onsets(run, "3"), ONSETS[::2], atol=0.51 / rate)


@pytest.mark.parametrize(("column", "named"), [("Marker", None), ("Shown", "Shown")])
@pytest.mark.parametrize("width", [1, 30])
def test_a_marker_column_of_text(tmp_path, column, named, width):
    cells = np.full(12000, "", object)
    for sample, label in zip(SAMPLES, ["face", "12"] * 20, strict=True):
        cells[sample : sample + width] = label
    pd.DataFrame(SIGNAL.T, columns=CHANNELS).assign(**{column: cells}).to_csv(tmp_path / "a.csv")
    run = opened(tmp_path / "a.csv", sfreq=200, stim_channel=named)
    assert counts(run) == {"face": 20, "12": 20}
    np.testing.assert_allclose(onsets(run, "face"), ONSETS[::2])


@pytest.mark.parametrize("noise", [0.2, 0.6, 1.5])
@pytest.mark.parametrize("rest", [0, 5])
def test_a_line_that_only_flickers_gives_no_event(noise, rest):
    steps = np.rint(rest + noise * np.random.default_rng(0).normal(size=12000))
    assert not counts(opened(with_lines({"STI 001": 0.0061 * steps})))
    busy = opened(with_lines({"STI 001": 0.0061 * steps + pulses(ONSETS, 5)}))
    np.testing.assert_allclose([event.onset for event in busy.stimuli.events], ONSETS, atol=0.006)


def test_a_second_port_is_read_and_a_summed_line_is_not():
    presses = ONSETS[::2] + 0.55
    lines = {"STI 014": pulses(ONSETS, 4), "STI 003": pulses(ONSETS, 5)}
    run = opened(with_lines(lines | {"STI 013": pulses(presses, 256)}))
    np.testing.assert_allclose(onsets(run, "STI 013/256"), presses, atol=0.003)
    assert counts(run)["4"] == len(ONSETS) and "STI 003" not in counts(run)
