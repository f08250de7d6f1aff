"""The time axis, negative and own supports, and what the drivers' names and order may change."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import as_raw, background, patch, stimuli, waves
from support import ONSETS, dripp, save_raw

from dripp import DriPP, Fall, analyze, load, simulate
from dripp.cli import main
from dripp.design.lags import Support
from dripp.design.terms import Design
from dripp.design.timeline import Timeline, spans_without
from dripp.series import spans_of
from dripp.storage import load_table

masks = st.lists(st.booleans(), min_size=1, max_size=30).filter(any).map(np.array)
spans = st.lists(st.tuples(st.integers(0, 30), st.integers(1, 9)), max_size=6)


@given(
    st.lists(masks, min_size=1, max_size=3), st.sampled_from([1 / 150, 0.01]), st.integers(-9, 0)
)
def test_an_epoch_has_the_observed_samples_of_its_own_run(runs, step, earliest):
    durations, lags = [(len(own) + 1) * step for own in runs], np.arange(-40, 40)
    stretches = np.array([(n, *span) for n, own in enumerate(runs) for span in spans_of(own)])
    timeline = Timeline.of(durations, step, Support(earliest * step, step)).observing_samples(
        stretches
    )
    observed = [(n, t) for n, own in enumerate(runs) for t in np.flatnonzero(own)]
    assert timeline.n_samples == len(observed)
    for n, own in enumerate(runs):
        (places,) = timeline.epochs(timeline.place([n], [(t := len(own) // 2) * step]), lags)
        assert places.tolist() == [
            observed.index((n, x)) if (n, x) in observed else -1 for x in t + lags
        ]


@given(spans, spans)
def test_spans_lose_their_holes_and_nothing_else(kept, holes):
    def cells(pairs):
        return {t for start, stop in pairs for t in range(int(start), int(stop))}

    kept, holes = (np.cumsum(np.reshape(own, (-1, 2)), axis=1) for own in (kept, holes))
    assert cells(spans_without(kept, holes)) == cells(kept) - cells(holes)


@pytest.mark.parametrize(
    ("lag", "spread", "doubt", "is_close"),
    [
        (0, 0, "shared onsets", False),
        (0.3, 0, "fixed lag", False),
        (0.3, 0.08, None, True),
        (0, 9, None, False),
    ],
)
def test_the_onsets_alone_say_which_drivers_cannot_be_told_apart(lag, spread, doubt, is_close):
    rng = np.random.default_rng(0)
    first = 40 + stimuli(rng)
    onsets = {"a": first, "b": np.sort(rng.normal(first + lag, spread))}
    design = Design.of(
        Timeline.of([200], 0.005, Support(0, 1)), onsets, dict.fromkeys("ab", Support(0, 1))
    )
    assert (design.groups[0].doubt, any(design.rivals)) == (doubt, is_close)


@pytest.mark.parametrize("solver", ["default", "paper"])
def test_a_negative_support_is_a_shift_of_the_onsets(solver):
    runs = [0.2 + stimuli(np.random.default_rng(seed)) - 3.1 for seed in (0, 1)]
    truth = {"baseline": 1, "alpha": 0.8, "m": -0.2, "sigma": 0.03, "lower": -0.5, "upper": 0.3}
    times = [simulate({"press": own}, 120, **truth, random_state=0) for own in runs]
    early = DriPP(-0.5, 0.3, solver).fit(times, {"press": runs}, [120, 120])
    later, seen = [own + 0.5 for own in times], [[(0.5, 120.5)]] * 2
    shifted = DriPP(0, 0.8, solver).fit(later, {"press": runs}, [121, 121], seen)
    assert early.latency_ == pytest.approx(shifted.latency_ - 0.5, abs=1e-3)
    assert early.alpha_ == pytest.approx(shifted.alpha_, rel=0.03)
    row = early.summary(0).iloc[0]
    assert row.verdict == "evoked" and row.latency_low < -0.2 < row.latency_high


def test_each_driver_is_fitted_within_its_own_support():
    rng = np.random.default_rng(0)
    drivers = {"press": stimuli(rng, 400, (2, 5)), "tone": stimuli(rng, 400, (2, 5))}
    peaks = {"press": [Fall(0.8, -0.6, 0.15)]}
    truth = {"alpha": [0, 1], "m": 0.1, "sigma": 0.02, "lower": -1, "upper": 1, "peaks": peaks}
    times = simulate(drivers, 400, baseline=4, **truth, random_state=0)
    model = DriPP(0, 0.4, supports={"press": (-1, 0)}).fit(times, drivers, 400)
    np.testing.assert_allclose(model.latency_, [-0.6, 0.1], atol=0.04)
    assert model.summary(0).verdict.tolist() == ["suppressed", "evoked"]
    assert model.response("tone", [-0.6, 0.5]) == pytest.approx(model.baseline_)
    with pytest.raises(ValueError, match="no driver 'pres'"):
        DriPP(supports={"pres": (-1, 0)}).fit(times, drivers, 400)


@pytest.fixture(scope="module")
def task():
    """Two conditions, a cue at a fixed lag before them, and a wave before each button press."""
    rng = np.random.default_rng(0)
    onsets = stimuli(rng, gap=(1.8, 2.4))
    presses, is_a = rng.normal(onsets + 0.6, 0.1), rng.random(len(onsets)) < 0.5
    data = background(rng, n_channels=16) + np.outer(4 * patch("O1")[:16], waves(onsets + 0.15))
    data += np.outer(4 * patch("C3")[:16], waves(presses - 0.1))
    return as_raw(data, a=onsets[is_a], b=onsets[~is_a], cue=onsets - 0.3, press=presses)


def test_neither_the_drivers_order_nor_a_comma_in_a_name_changes_a_number(task):
    def tables(order, names):
        drivers = {names.get(label, label): label for label in order}
        options = {"support": {"press": (-0.4, 0.4)}, "contrasts": [(names.get("a", "a"), "b")]}
        results = analyze(task, drivers, n_atoms=2, fit={"n_resamples": 40}, **options)
        for name in ("links", "peaks", "responses", "trials", "contrasts", "intensities"):
            table = getattr(results, name).replace({new: old for old, new in names.items()})
            table = table.drop(columns=["joint_with", "term"], errors="ignore")
            yield table.sort_values(list(table), ignore_index=True)

    others = tables(["press", "cue", "b", "a"], {"a": "b, cue", "cue": "z,"})
    for first, second in zip(tables(["a", "b", "cue", "press"], {}), others, strict=True):
        assert len(first)
        pd.testing.assert_frame_equal(first, second, check_exact=True, check_dtype=False)


def test_a_wave_before_the_press_is_told_stored_and_drawn(task, tmp_path):
    drivers = {"image": ["a", "b"], "press": "press"}
    analyze(task, drivers, n_atoms=2, support={"press": (-0.4, 0.4)}).save(tmp_path)
    results = load(tmp_path)
    assert results.supports["press"] == (-0.4, 0.4) and results.supports["image"][0] == 0
    found = results.responses.set_index("driver")
    assert found.latency.to_dict() == pytest.approx({"image": 0.15, "press": -0.1}, abs=0.01)
    assert results.trials.groupby("driver").latency.median().press == pytest.approx(-0.1, abs=0.01)
    assert any(text.startswith("Before press, a positive wave") for text in results.sentences)
    assert "-0.4 to 0.4 s for press" in results.methods
    assert results.plot_driver("press").axes[1].get_xlim()[0] < -0.4
    results.report(tmp_path / "report.html")


def test_delays_that_were_never_observed_are_named():
    rng = np.random.default_rng(0)
    raw = as_raw(background(rng, n_channels=4), tone=(onsets := stimuli(rng, gap=(3, 4))))
    raw.annotations.append(onsets + 0.5, 0.1, "BAD_speech")
    results = analyze(raw, {"tone": "tone"}, n_atoms=2, support=(0, 1.5))
    (note,) = (text for text in results.notes if "hardly any trial of 'tone'" in text)
    first, last = (int(word) for word in note.split() if word.isdigit())
    assert (first, last) == pytest.approx((250, 850), abs=20)  # an atom reaches 250 ms each way


def test_the_commands_take_negative_and_own_supports(tmp_path, capsys):
    events, times = tmp_path / "events.tsv", tmp_path / "times.tsv"
    pd.DataFrame({"onset": ONSETS + 0.3, "trial_type": "x"}).to_csv(events, sep="\t", index=False)
    words = ["--driver", "a,b=x", "--driver-support", "a,b=-0.5,0.2"]
    run = save_raw(tmp_path / "a_raw.fif")
    dripp("analyze", run, "--events", events, *words, "--n-atoms", 2, "--out", tmp_path / "out")
    results = load(tmp_path / "out")
    assert results.supports == {"a,b": (-0.5, 0.2)}
    assert results.responses.latency.tolist() == [pytest.approx(-0.1, abs=0.01)]

    pd.DataFrame({"atom": 0, "time": ONSETS + 0.2}).to_csv(times, sep="\t", index=False)
    fit = ["fit", times, events, "--driver", "a=x", "--duration", 60, "--out", tmp_path / "fit"]
    assert main([*map(str, fit), "--support", "-0.5", "0.2"]) == 0
    assert load_table(tmp_path / "fit/links.tsv").latency[0] == pytest.approx(-0.1, abs=0.01)
    for text, cause in [
        ("b=-1,1", "no driver 'b'"),
        ("a=1,-1", "reversed"),
        ("a=1", "--driver-support"),
    ]:
        assert main([*map(str, fit), "--driver-support", text]) == 1
        assert cause in capsys.readouterr().err
