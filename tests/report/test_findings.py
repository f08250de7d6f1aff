"""The opening of the report, against MNE and against simulated truths."""

import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import mne
import numpy as np
import pytest
from scenes import SFREQ, as_raw, background, patch, stimuli, waves

import dripp
from dripp.report import atoms, findings, pages
from dripp.report.style import styled
from dripp.report.wording import amount
from dripp.results.titles import title_of
from dripp.signal.shapes import Waveform

SECONDS = 300
FALL = (0.5, 2.0)


@pytest.fixture(scope="module")
def results():
    """After `cue`, a negative wave at Oz at 150 ms; and 80% of the 12 Hz bursts at C3 are lost."""
    rng = np.random.default_rng(0)
    cues = stimuli(rng, SECONDS, gap=(4, 5))
    bursts = rng.uniform(0, SECONDS, 2 * SECONDS)
    delays = bursts - cues[np.maximum(cues.searchsorted(bursts) - 1, 0)]
    bursts = bursts[(delays < FALL[0]) | (delays > FALL[1]) | (rng.random(len(bursts)) < 0.2)]
    mu = waves(bursts, SECONDS, 0.1, 12, rng.uniform(0, 2 * np.pi, len(bursts)))
    data = background(rng, SECONDS) + np.outer(3 * patch("C3"), mu)
    data -= np.outer(4 * patch("Oz"), waves(cues + 0.15, SECONDS))
    raw = as_raw(data, cue=cues, sham=stimuli(rng, SECONDS, gap=(3, 6)))
    return dripp.analyze(raw, {"cue": "cue", "sham": "sham"}, n_atoms=6, support=(0, 3))


def test_each_response_is_told_in_a_sentence(results):
    text = " ".join(results.sentences)
    wave = (
        r"After cue, a negative wave peaks at (\d+) ms \(.+?\) over Oz: (\S+) µV \(.+?\), in nearly"
    )
    latency, size = map(float, re.search(wave, text).groups())
    assert latency == pytest.approx(150, abs=10) and size < 0
    fall = r"the power of a 12 Hz rhythm over C3 falls by (\d+)% \(.+?\) from (\S+) to (\S+) s,"
    depth, *ends = map(float, re.search(fall, text).groups())
    assert depth == pytest.approx(80, abs=15) and ends == pytest.approx(FALL, abs=0.2)
    assert re.search(r"Its bursts are \d+% fewer", text) and "Its reliability is" in text
    assert "sham" not in text and len(results.sentences) == len(results.responses)


def test_python_s_views_tell_the_same_sentences_and_the_repr_is_short(results):
    assert all(text in str(results) and text in results._repr_html_() for text in results.sentences)
    assert re.fullmatch(r"<Results of .{1,40}: 2 brain responses>", repr(results))
    of_parts = (results.atoms, results.artifacts)
    assert max(len(repr(own)) for own in of_parts) < 200


def test_at_a_steady_pace_the_average_has_mne_s_baseline():
    """Each event's baseline lies just after the last one's support, in every trial."""
    rng, cues = np.random.default_rng(0), np.arange(3, 117, 1.5)
    data = background(rng) + np.outer(3 * patch("Pz"), waves(cues + 0.4, width=0.06))
    results = dripp.analyze(as_raw(data, cue=cues), {"cue": "cue"}, n_atoms=2)
    theirs = mne.Epochs(results.cleaned, tmin=-0.2, tmax=1, preload=True).average()
    ours, wave = results.evoked("cue"), results.responses.iloc[0]
    np.testing.assert_allclose(ours.data, theirs.data, atol=0.02 * theirs.data.max())
    course = results.views.courses[0]
    at_channel = 1e6 * np.interp(course.delays, theirs.times, theirs.get_data(wave.channel)[0])
    np.testing.assert_allclose(course.mean, at_channel, atol=0.02 * wave["size"])
    assert "high-pass" not in str(results)


@pytest.mark.parametrize(("width", "is_slow"), [(0.02, False), (0.06, True)])
def test_a_slow_wave_gets_a_warning_of_the_user_s_high_pass(width, is_slow):
    cues = stimuli(rng := np.random.default_rng(0), 60)
    raw = as_raw(background(rng, 60, 3) + 4 * waves(cues + 0.4, 60, width), cue=cues)
    results = dripp.analyze(raw, {"cue": "cue"}, n_atoms=1, highpass=1)
    assert ("--highpass 0.1" in str(results)) == is_slow


def test_each_card_bears_out_its_sentence(results):
    for row, (delays, mean, error) in zip(
        results.responses.itertuples(), results.views.courses, strict=True
    ):
        ends = (row.latency - 0.004, row.latency + 0.004) if row.kind == "wave" else FALL
        shown = mean[(delays >= ends[0]) & (delays <= ends[1])].mean()
        assert shown == pytest.approx(row.size, rel=0.1) and 0 < error.mean() < abs(shown) / 3
        head = results.plot_response(row.response).axes[0].images[0]
        assert np.nanmin(head.get_array()) == pytest.approx(
            head.get_clim()[0], rel=0.2
        )  # both are blue
    fall = results.views.courses[1]
    assert abs(fall.mean[fall.delays > 2.4].mean()) < 30


def collisions(figure):
    """The texts of a figure that overlap another, or leave the figure."""
    figure.draw_without_rendering()
    texts = [*figure.texts]
    for ax in figure.axes:
        texts += [ax.title, *ax.texts]
        for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
            if not axis.get_visible():
                continue
            low, high = sorted(axis.get_view_interval())
            shown = (tick for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high)
            texts += [axis.label, *(tick.label1 for tick in shown)]
    boxes = {own: own.get_window_extent() for own in texts if own.get_text() and own.get_visible()}
    outside = [own for own, box in boxes.items() if not figure.bbox.padded(1).contains(*box.max)]
    return outside + [(a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])]


def test_no_labels_collide(results):
    figures = [results.plot_driver("cue"), *map(results.plot_response, range(2))]
    figures += [results.plot_trials(1), results.plot_atoms(), results.plot_atom(0)]
    with styled():
        figures += [pages.overview([pages.Recording(results)]), atoms.linked(results)]
    assert [collisions(figure) for figure in figures] == [[]] * 8


@pytest.mark.parametrize(
    ("name", "files", "n_runs", "title"),
    [
        ("S007R03", ["S007/S007R03.edf", "S007/S007R07.edf"], 2, "S007 (2 runs)"),
        ("S007R03", [], 3, "S007 (3 runs)"),
        ("sub-1_run-1_raw", ["a/sub-1_run-1_raw.fif", "a/b.fif"], 2, "sub-1 (2 runs)"),
        ("run-1_raw", ["oddball/run-1_raw.fif", "oddball/run-2_raw.fif"], 2, "oddball (2 runs)"),
        ("run-1_raw", ["oddball/run-1_raw.fif"], 1, "run-1"),
        ("sub-01_task-a", ["eeg/sub-01_task-a_run-1_eeg.edf"] * 2, 2, "sub-01_task-a"),
    ],
)
def test_the_title_names_the_recording(name, files, n_runs, title):
    assert title_of(name, list(map(Path, files)), n_runs) == title


def test_every_wave_of_the_average_is_a_response(results):
    assert "has a wave" not in str(results)
    rng, planted = np.random.default_rng(0), {0.1: "Oz", 0.3: "T7", 0.5: "C4", 0.7: "Fz"}
    cues, data = stimuli(rng), background(rng)
    for latency, name in planted.items():  # too weak for any learnt atom, and the last is weakest
        data += np.outer((1.6 - latency / 2) * patch(name), waves(cues + latency, width=0.02))
    four = dripp.analyze(as_raw(data, cue=cues), {"cue": "cue"}, n_atoms=2)
    assert sorted(four.responses.latency) == pytest.approx(list(planted), abs=0.015)
    assert "has a wave" not in str(four)


def test_a_driver_s_figure_marks_each_of_its_responses(results):
    figure = results.plot_driver("cue")
    lanes = [text.get_text() for text in figure.axes[1].texts]
    assert lanes == ["0: negative wave, Oz", "1: 12 Hz rhythm falls, C3"]
    assert len(results.plot_driver("sham").axes) == 1
    with pytest.raises(ValueError, match="Did you mean 'cue'"):
        results.plot_driver("cues")


def test_the_report_opens_with_the_findings_and_then_the_atoms(results, tmp_path):
    results.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(text in page.partition("<h2")[0] for text in results.sentences)
    in_order = [
        'alt="The clearest findings"',
        'alt="The linked atoms"',
        "atoms follow a stimulus",
        "Average after cue",
        'alt="Response 0"',
        'alt="Response 1"',
        "Average after sham",
        "For sham, no brain response",
        "Usable signal",
        "No artifact that",
        "was analysed with dripp",
    ]
    places = [page.index(text) for text in in_order]
    assert places == sorted(places) and page.partition("<h2")[0].count("<img") == 1


def test_a_row_whose_interval_includes_zero_is_only_in_the_table(results, tmp_path):
    table = results.responses.copy()
    table.loc[0, "size_high"] = 1.0
    unsure = replace(results, joined=results.joined._replace(table=table))
    unsure.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<td>negative wave</td>" in page and "a negative wave peaks" not in page + str(unsure)
    assert "includes zero, in the table: 1" in str(unsure)
    headlines = findings.headlines(findings.of_recording(unsure))
    assert headlines and all("wave" not in finding.text for finding in headlines)


@pytest.mark.parametrize(("width", "expected"), [(0.1, True), (0.06, True), (0.015, False)])
def test_two_cycles_are_told_as_a_rhythm_and_a_spike_is_not(width, expected):
    times = np.arange(-0.25, 0.25, 1 / SFREQ)
    burst = np.exp(-0.5 * (times / width) ** 2) * np.sin(2 * np.pi * 11 * times)
    assert Waveform(burst, SFREQ).oscillates == expected


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ([4.21, 3.1, 5.3], "+4.2% (95% CI 3.1 to 5.3)"),
        ([-0.3, -35.15, 53.26], "+0% (95% CI -35 to 53)"),
        ([-15.234, -19.62, -0.028], "-15.23% (95% CI -19.62 to -0.03)"),
        ([1, -np.inf, np.inf], "+1.0%"),
    ],
)
def test_an_estimate_has_the_digits_that_its_interval_warrants(estimate, text):
    assert amount(estimate, "%") == text
