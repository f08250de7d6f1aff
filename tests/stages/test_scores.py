"""Planned measures, beside plain MNE and SciPy, and on planted truths."""

import mne
import numpy as np
import pandas as pd
import pytest
from scenes import EIGHT, bumps, eight, noise
from scipy import stats
from scipy.io import loadmat, savemat

import dripp
from dripp.config import Read
from dripp.errors import InputError
from dripp.recordings.loading import load_run

P3 = {"P3": {"channels": ["Pz", "POz"], "window": (0.3, 0.5)}}
MU = {"mu": {"channels": ["C3"], "window": (0.3, 0.9), "band": (8, 13), "baseline": (-0.5, 0)}}
PLAIN = {"keep_artifacts": True, "no_clean": True, "n_atoms": 2}
CELLS = {name: name for name in "abcd"}
CROSSED = {"a": 1, "b": -1, "c": -1, "d": 1}


def scores_of(results, measure):
    return results.scores[results.scores.measure == measure].set_index("term")


def plain_trials(epochs, measure, baseline=(-0.2, 0)):
    """Each trial's mean in the window and in the baseline."""
    epochs = epochs.copy().pick(measure["channels"])
    ends = measure["window"], measure.get("baseline", baseline)
    return [epochs.copy().crop(*x).get_data().mean(axis=(1, 2)) for x in ends]


def plain_amplitudes(epochs, measure):
    return 1e6 * np.subtract(*plain_trials(epochs, measure))


def plain_percent(raw, driver, measure, tmin, tmax):
    raw = raw.copy().pick(measure["channels"]).filter(*measure["band"])
    raw.apply_hilbert(envelope=True).apply_function(lambda x: x**2)
    epochs = mne.Epochs(raw, None, [driver], tmin, tmax, None, preload=True)
    during, before = plain_trials(epochs, measure)
    return 100 * (during.mean() / before.mean() - 1), len(epochs)


@pytest.fixture(scope="module")
def factorial():
    """Four conditions of unequal counts, with an interaction of 12 µV at the peak, and blinks."""
    rng = np.random.default_rng(0)
    onsets = (2 + np.cumsum(rng.uniform(2, 2.4, 130)) * 250).round() / 250 + 2
    cells, load = rng.choice(list(CELLS), 130, p=[0.4, 0.2, 0.25, 0.15]), rng.normal(size=130)
    data, times = noise(rng, 300) / 2, np.arange(300 * 250) / 250
    for name, size in zip(CELLS, (10, 20, 15, 37), strict=True):
        data += bumps(onsets[cells == name] + 0.4, "Pz", size, 0.06, 300)
    is_low = (np.abs(times[:, None] - onsets[cells == "a"] - 0.6) < 0.5).any(axis=1)
    data[2] += 2e-5 * np.sin(2 * np.pi * 10.3 * times) * np.where(is_low, 0.5, 1)
    data += bumps(onsets[5::12] + 0.7, "Fz", 300, 0.05, 300)
    raw = eight(data, **{name: onsets[cells == name] for name in CELLS})
    return raw, pd.DataFrame({"onset": onsets, "trial_type": cells, "load": load})


OPTIONS = PLAIN | {
    "support": (0, 1),
    "reference": ["C4", "Oz"],
    "reject": {"eeg": 150e-6},
    "measures": P3 | MU,
    "contrasts": [("a", "b"), {"interaction": CROSSED}],
    "covariates": {"a": ["load"]},
}


@pytest.fixture(scope="module")
def planned(factorial):
    return dripp.analyze(factorial[0], CELLS, events=factorial[1], sfreq=250, **OPTIONS)


@pytest.fixture(scope="module")
def theirs(factorial):
    raw = factorial[0].copy().filter(0.1, 40).set_eeg_reference(["C4", "Oz"])
    return mne.Epochs(raw, tmin=-0.5, tmax=1, baseline=(-0.2, 0), metadata=factorial[1],
                      reject={"eeg": 150e-6}, preload=True)  # fmt: skip


def test_scores_and_their_tests_are_those_of_mne_and_scipy(planned, theirs, factorial):
    ours, trials = (
        scores_of(planned, "P3"),
        {x: plain_amplitudes(theirs[x], P3["P3"]) for x in CELLS},
    )
    for name, values in trials.items():
        row, test = ours.loc[name], stats.ttest_1samp(values, 0)
        assert row.n_trials == len(values) == planned.n_trials[name]
        assert row.n_trials + row.n_rejected == (factorial[1].trial_type == name).sum()
        expected = values.mean(), stats.sem(values), test.statistic, *test.confidence_interval()
        np.testing.assert_allclose(
            [row.estimate, row.sme, row.t, row.low, row.high], expected, 1e-3
        )
    assert ours.n_rejected[list(CELLS)].sum() == 11
    welch = stats.ttest_ind(trials["a"], trials["b"], equal_var=False)
    np.testing.assert_allclose(ours.loc["a - b", ["t", "df"]].tolist(), [welch[0], welch.df], 1e-3)
    assert ours.p_value["a - b"] == pytest.approx(welch.pvalue, 0.01)
    total = sum(weight * trials[name].mean() for name, weight in CROSSED.items())
    assert ours.estimate["interaction"] == pytest.approx(total, abs=0.01)
    line = stats.linregress(theirs["a"].metadata.load, trials["a"])
    found = ours.loc["load", ["estimate", "sme", "p_value"]].tolist()
    np.testing.assert_allclose(found, [line.slope, line.stderr, line.pvalue], 0.01)


def test_the_trials_and_the_average_give_the_same_score(planned, theirs, tmp_path):
    planned.save(tmp_path)
    for results in planned, dripp.load(tmp_path):
        trials = results.trials.drop_duplicates(["driver", "onset"]).groupby("driver")
        for measure in "P3", "mu":
            ours = scores_of(results, measure).loc[list(CELLS)]
            np.testing.assert_allclose(trials[measure].mean(), ours.estimate, 1e-5)
            assert trials[measure].count().tolist() == ours.n_trials.tolist()
    pd.testing.assert_frame_equal(results.scores, planned.scores)
    for evoked in mne.read_evokeds(tmp_path / "evoked-ave.fif"):
        plain = theirs[evoked.comment].average()
        assert evoked.nave == plain.nave
        np.testing.assert_allclose(evoked.data, plain.data, atol=2e-8)


def test_a_planted_fall_in_power_is_scored(planned):
    ours = scores_of(planned, "mu")
    assert -76 < ours.estimate["a"] < -60 and ours.p_value["a"] < 1e-6  # noise lessens its -75%
    assert ours.low["b"] < 0 < ours.high["b"] and set(ours.unit) == {"%"}


def test_the_search_and_the_links_take_a_weighted_contrast(planned):
    sizes = planned.effects.query("term == 'interaction' and measure == 'size' and channel == 'Pz'")
    row = sizes.sort_values("q_value").iloc[0]
    assert (
        row.q_value < 0.05 and row.low < 12 * (1 - np.exp(-((2 / 1.5) ** 2)) / 2 - 0.32) < row.high
    )
    links = planned.contrasts[planned.contrasts.term == "interaction"]
    assert set(links["first"]) == {"a + d"} and links.p_value.notna().all()
    assert "interaction, (a + d) - (b + c)" in str(planned)


@pytest.mark.parametrize("kind", ["object", "fif", "set"])
def test_the_same_data_as_epochs_gives_the_same_scores(factorial, planned, kind, tmp_path):
    raw = factorial[0].copy().filter(0.1, 40)
    epochs = mne.Epochs(raw, tmin=-1, tmax=1.3, baseline=None, metadata=factorial[1], preload=True)
    before, source, options = epochs.get_data().copy(), epochs, OPTIONS
    if kind == "fif":
        epochs.save(source := tmp_path / "a-epo.fif")
    elif kind == "set":  # MNE exports no metadata
        epochs.set_annotations(None).export(source := tmp_path / "a.set")
        options = OPTIONS | {"covariates": {}}
    results = dripp.analyze(source, CELLS, **options)
    both = results.scores.merge(planned.scores, on=["measure", "term"])
    assert len(both) == len(results.scores) >= 12 and (both.n_trials_x == both.n_trials_y).all()
    assert ((both.estimate_x - both.estimate_y).abs() < np.where(both.unit_x == "%", 3, 0.3)).all()
    assert not any("left out" in note or "inexact" in note for note in results.notes)
    np.testing.assert_array_equal(epochs.get_data(), before)


def test_power_at_the_edge_of_epochs_gets_a_note(factorial):
    epochs = mne.Epochs(factorial[0], tmin=-0.5, tmax=1.3, baseline=None)
    notes = dripp.analyze(epochs, CELLS, measures=P3 | MU, **PLAIN).notes
    assert ["'mu'" in note for note in notes if "inexact" in note] == [True]


def test_an_eeglab_epoch_is_named_after_the_event_at_its_zero(factorial, tmp_path):
    mne.Epochs(factorial[0], tmax=0.8, preload=True)[:3].export(path := tmp_path / "a.set")
    header = loadmat(path, simplify_cells=True)
    rows = [("cue", 20, 1, 0), ("tone", 51, 1, 3.5), ("flash", 302, 2, 1), ("tone", 400, 2, 0)]
    types = [(name, object) for name in ("type", "latency", "epoch", "load")]
    header["event"] = np.array([*rows, (7, 553, 3, [])], types)
    savemat(path, {name: x for name, x in header.items() if not name.startswith(("_", "epoch"))})
    events = load_run(path, None, Read()).stimuli.events
    assert [event.labels[0] for event in events] == ["tone", "flash", "7"]
    assert [event.cells["load"] for event in events] == ["3.5", "1.0", "n/a"]


def test_nothing_is_filtered_across_the_ends_of_epochs(factorial):
    epochs = mne.Epochs(factorial[0], tmin=-0.2, tmax=0.8, baseline=None, preload=True)
    offsets = np.random.default_rng(0).normal(0, 1e-2, (len(epochs), 8, 1))
    moved = mne.EpochsArray(
        epochs.get_data() + offsets, epochs.info, epochs.events, -0.2, epochs.event_id
    )
    first, second = (dripp.analyze(x, CELLS, measures=P3, **PLAIN) for x in (epochs, moved))
    assert first.supports["a"] == (0, 0.8) and len(first.preparation.stretches) == len(epochs)
    np.testing.assert_allclose(first.scores.estimate, second.scores.estimate, atol=0.01)
    expected = [plain_amplitudes(epochs[name], P3["P3"]).mean() for name in CELLS]
    np.testing.assert_allclose(scores_of(first, "P3").estimate[list(CELLS)], expected, atol=0.3)


def test_atoms_links_and_bursts_are_found_in_epochs():
    rng, times = np.random.default_rng(1), np.arange(-250, 501) / 250
    data = noise(rng, 301)[:, : 100 * 751].reshape(8, 100, 751).swapaxes(0, 1) / 2
    delays = times - rng.normal(1.0, 0.1, (100, 1))
    phases = 2 * np.pi * (20 * delays + rng.random((100, 1)))
    data[:, 1:4] += (3e-5 * np.exp(-0.5 * (delays / 0.08) ** 2) * np.cos(phases))[:, None]
    results = dripp.analyze(
        mne.EpochsArray(data, eight(data[0]).info, tmin=-1), {"cue": 1}, n_atoms=4
    )
    link = results.links.sort_values("llr").iloc[-1]
    assert link.q_value < 0.01 and link.latency == pytest.approx(1, abs=0.06)
    assert results.bursts.trial.nunique() > 90
    assert results.bursts.frequency.median() == pytest.approx(20, abs=1)
    assert set(results.responses.verdict) == {"induced"}


def test_activations_do_not_pile_up_at_the_ends_of_epochs():
    """They would pass for a link, since the ends keep time with the stimuli."""
    rng = np.random.default_rng(3)
    data = noise(rng, 300) / 2 + bumps(rng.uniform(0, 300, 400), "Cz", 40, 0.05, 300)
    epochs = mne.EpochsArray(data.reshape(8, 300, 250).swapaxes(0, 1), eight(data).info, tmin=-0.2)
    results = dripp.analyze(epochs, {"cue": 1}, n_atoms=2)
    counts = np.histogram(results.atoms.codes["sample"] % 300, np.arange(150, 228, 7))[0]
    assert counts.max() < 2 * np.median(counts) and (results.links.q_value > 0.05).all()


@pytest.mark.parametrize("gap", [(0.3, 0.6), (0.4, 0.4)])
def test_with_overlap_a_score_is_right_where_the_plain_average_is_not(gap):
    """A large response of `b` tends to come just before `a`."""
    rng = np.random.default_rng(2)
    onsets = 2 + np.cumsum(rng.uniform(*gap, 1000))
    onsets = onsets[onsets < 295]
    is_a = np.cumsum(rng.random(len(onsets)) < 0.7) % 2 == 0
    a, b = onsets[is_a], onsets[~is_a]
    data = (
        noise(rng, 300) / 4
        + bumps(a + 0.2, "Pz", 6, 0.04, 300)
        + bumps(b + 0.62, "Pz", 25, 0.07, 300)
    )
    raw, measure = eight(data, a=a, b=b), {"channels": ["Pz"], "window": (0.15, 0.25)}
    options = {"measures": {"x": measure}, "contrasts": [("a", "b")], **PLAIN}
    row = scores_of(dripp.analyze(raw, {"a": "a", "b": "b"}, **options), "x").loc["a - b"]
    truth = 6 * np.exp(-0.5 * (np.linspace(-0.05, 0.05) / 0.04) ** 2).mean()
    epochs = mne.Epochs(raw.filter(0.1, 40), tmax=0.3, preload=True)
    plain = (
        plain_amplitudes(epochs["a"], measure).mean()
        - plain_amplitudes(epochs["b"], measure).mean()
    )
    assert abs(row.estimate - truth) < 0.6 and abs(plain - truth) > 3


def test_the_paper_s_high_pass_does_not_shrink_a_measure(factorial, planned):
    options = OPTIONS | {"covariates": {}, "reg": 0.2, "sfreq": 250}
    ours = scores_of(dripp.analyze(factorial[0], CELLS, **options), "P3").estimate
    np.testing.assert_allclose(ours, scores_of(planned, "P3").estimate[ours.index], atol=0.05)


def test_a_stimulus_that_two_drivers_select_keeps_its_whole_response(factorial, theirs):
    drivers = {"left": ["a", "b"], "right": ["c", "d"], "easy": ["a", "c"], "hard": ["b", "d"]}
    options = OPTIONS | {"contrasts": [], "covariates": {}}
    ours = scores_of(dripp.analyze(factorial[0], drivers, **options), "P3")
    for name, labels in drivers.items():
        expected = plain_amplitudes(theirs[labels], P3["P3"]).mean()
        assert ours.estimate[name] == pytest.approx(expected, abs=0.2)


def test_a_lone_reference_is_dropped_and_a_baseline_serves_the_search(factorial):
    raw = factorial[0].copy().rename_channels({"Fz": "EXG1"})
    results = dripp.analyze(raw, CELLS, reference="exg1", baseline=(-0.6, -0.3), sfreq=250, **PLAIN)
    assert results.signal.ch_names == EIGHT[1:] and "re-referenced to EXG1" in results.methods
    plain = raw.filter(0.1, 40).set_eeg_reference(["EXG1"]).get_data()[1:]
    np.testing.assert_allclose(
        results.signal.get_data()[:, 5000:-5000], plain[:, 5000:-5000], atol=1e-8
    )
    assert np.abs(results.evoked("a").crop(-0.6, -0.3).data.mean(axis=1)).max() < 1e-9


def test_a_bad_channel_or_a_driver_without_trials_costs_no_other_score(factorial):
    raw = factorial[0].copy()
    raw.annotations.append(factorial[1].onset[5::12] + 0.1, 0, "blinked")
    options = {"reject": {"eeg": 150e-6}, "bads": ["POz", "C3"], "measures": P3 | MU, **PLAIN}
    results = dripp.analyze(raw, {"a": "a", "e": "blinked"}, contrasts=[("a", "e")], **options)
    assert results.scores.estimate.notna().tolist() == [True] + [False] * 5
    assert scores_of(results, "P3").loc["e", ["n_trials", "n_rejected"]].tolist() == [0, 11]
    assert "'P3' has 1 of its channels" in str(results) and "too few data" in str(results)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"measures": {"x": {"channels": ["Pzz"], "window": (0, 1)}}},
            "Did you mean 'Pz'",
        ),
        ({"measures": {"x": {"channels": "Pz", "window": (300, 500)}}}, "in seconds"),
        ({"measures": {"x": {"channels": "Pz", "window": (0, 1), "band": (30, 60)}}}, "low-pass"),
        ({"measures": {"latency": P3["P3"]}}, "Choose another name"),
        ({"measures": P3, "picks": ["Cz", "Pz"]}, "POz is not analysed"),
        ({"contrasts": {"x": {"a": 1, "bb": -1}}}, "no driver 'bb'. Did you mean 'b'"),
        ({"contrasts": {"x": {"a": 1, "b": 1}}}, "this sum is 2"),
        ({"contrasts": {"a": {"a": 1, "b": -1}}}, "a driver and a contrast"),
        ({"reference": ["Ozz"]}, "reference: there is no channel 'Ozz'. Did you mean 'Oz'"),
        ({"reference": "Oz", "bads": "Oz"}, "Oz is marked bad"),
        ({"reject": {"eeg": 150}}, "150e-6"),
        ({"reject": {"eog": 1e-4}}, "no eog channel is analysed"),
        ({"reject": {"eeg": 1e-6}}, "every trial exceeds the limit"),
        ({"epochs": True, "measures": MU}, "-0.5 to 0 s is outside the epochs"),
        ({"epochs": True, "support": (0, 1)}, "support: 0 to 1 s is outside the epochs"),
    ],
)
def test_a_mistake_shows_before_any_atom_is_learnt(factorial, options, cause, monkeypatch):
    monkeypatch.setattr("dripp.api.decompose", None)
    raw = factorial[0].copy().crop(0, 40)
    source = mne.Epochs(raw, tmax=0.95) if options.pop("epochs", False) else raw
    with pytest.raises(InputError, match=cause):
        dripp.analyze(source, {"a": "a", "b": "b"}, **options)


def test_a_cohort_has_a_t_test_of_its_subjects_scores(factorial, tmp_path):
    options, each = {"measures": P3, "contrasts": {"x": CROSSED}, **PLAIN}, {}
    for k in range(3):
        raw = factorial[0].copy().crop(95 * k, 95 * k + 105)
        each[f"s{k}"] = dripp.analyze(
            raw, CELLS, sfreq=150 + 50 * k, bads=["Fz"] * (k == 1), **options
        )
    each["s2"].save(tmp_path / "s2")
    people = pd.DataFrame({"age": [20, 30, 40]}, list(each))
    study = dripp.combine(each | {"s2": tmp_path / "s2"}, people)
    values = [scores_of(results, "P3").estimate["x"] for results in each.values()]
    row, test = study.scores.set_index("term").loc["x"], stats.ttest_1samp(values, 0)
    np.testing.assert_allclose([row.t, row.df, row.p_value], [test[0], 2, test[1]], 1e-6)
    long = study.subject_scores.query("term == 'x'")
    assert long.estimate.tolist() == values and long.age.tolist() == [20, 30, 40]
    study.save(tmp_path / "group")
    grand = mne.read_evokeds(tmp_path / "group/grand-ave.fif", "a")
    mean = 1e6 * grand.copy().pick(["Pz", "POz"]).crop(0.3, 0.5).data.mean()
    assert grand.nave == 3 and mean == pytest.approx(study.scores.estimate[0], abs=0.15)
    assert len(study.plot_measure("P3").axes) == 2


def _plain_raw(files):
    runs = [mne.io.read_raw(file, preload=True) for file in files]
    return mne.concatenate_raws([raw.filter(0.1, 40) for raw in runs])


@pytest.mark.parametrize(
    ("pattern", "drivers", "channels", "reference", "limit"),
    [
        ("eeg-oddball/*.fif", ["target", "nontarget"], ["Pz", "CPz"], ["T9", "T10"], 150e-6),
        ("eeg-eeglab/*.set", ["square"], ["EEG 021"], "average", 120e-6),
    ],
)
def test_real_erps_are_scored_as_in_plain_mne(data, pattern, drivers, channels, reference, limit):
    files, measure = sorted(data.glob(pattern)), {"channels": channels, "window": (0.3, 0.5)}
    raw, options = _plain_raw(files), {"reference": reference, "reject": {"eeg": limit}}
    options |= {"support": (0, 0.8), "measures": {"P3": measure}, "other_events": [], **PLAIN}
    ours = scores_of(dripp.analyze(files, {name: name for name in drivers}, **options), "P3")
    raw.set_eeg_reference(reference)
    epochs = mne.Epochs(raw, None, drivers, -0.2, 0.8, reject={"eeg": limit}, preload=True)
    for name in drivers:
        assert ours.n_trials[name] == len(epochs[name]) and ours.n_rejected.sum() > 0
        assert ours.estimate[name] == pytest.approx(
            plain_amplitudes(epochs[name], measure).mean(), abs=0.3
        )


@pytest.mark.parametrize("subject", ["S002", "S007"])
def test_real_power_is_scored_as_in_plain_mne(data, subject):
    files = sorted((data / "eeg-motor-cohort").rglob(f"{subject}*.edf"))
    mu = {"channels": ["C3.."], "window": (0.5, 3.5), "band": (8, 13), "baseline": (-1, 0)}
    options = {"reference": "average", "support": (0, 4), "measures": {"mu": mu}, **PLAIN}
    ours = scores_of(dripp.analyze(files, {"T1": "T1", "T2": "T2"}, **options), "mu")
    raw = _plain_raw(files).set_eeg_reference()
    for name in "T1", "T2":
        percent, n_trials = plain_percent(raw, name, mu, -1, 4)
        assert ours.n_trials[name] == n_trials and abs(ours.estimate[name] - percent) < 3
