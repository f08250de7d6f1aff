import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dripp import DriPP, simulate
from dripp.config import Fit
from dripp.design.terms import Design
from dripp.process.beats import beats_of_atoms
from dripp.stages.fit import Train, link_trains

ONSETS = np.cumsum(np.random.default_rng(0).uniform(1.5, 2.5, 70))
DURATION = ONSETS[-1] + 2


def driven(onsets=ONSETS, alpha=0.8, m=0.2, sigma=0.02, duration=DURATION, seed=0):
    kernel = {"alpha": alpha, "m": m, "sigma": sigma, "lower": 0, "upper": 1}
    return simulate({"a": onsets}, duration, baseline=1, **kernel, random_state=seed)


def test_one_link_among_eighty_survives_the_correction():
    trains = [driven(alpha=0.8 * (atom == 7), seed=atom) for atom in range(40)]
    activations = pd.concat(
        pd.DataFrame({"atom": k, "run": 0, "time": t}) for k, t in enumerate(trains)
    )
    onsets = pd.DataFrame(
        {
            "driver": ["a"] * 70 + ["b"] * 70,
            "run": 0,
            "onset": [*ONSETS, *(ONSETS + 0.9 + np.sin(ONSETS) / 4)],
        }
    )
    fit = Fit(support=(0, 0.5), n_resamples=40)
    design = Design.of_table(onsets, [DURATION], 0.005, fit)
    each = {atom: Train.of(own, design) for atom, own in activations.groupby("atom")}
    links = link_trains(each, fit, seed=0).table
    assert links[links.q_value < 0.05][["atom", "driver", "verdict"]].to_numpy().tolist() == [
        [7, "a", "evoked"]
    ]
    np.testing.assert_allclose(links.q_value, stats.false_discovery_control(links.p_value))


def test_verdict_follows_the_jitter_and_its_setting():
    model = DriPP(0, 1).fit(driven(alpha=1.5, m=0.5, sigma=0.12), {"a": ONSETS}, DURATION)
    assert model.summary(0).verdict[0] == "induced"
    assert model.summary(0, evoked_jitter=0.2).verdict[0] == "evoked"
    pd.testing.assert_frame_equal(model.summary(3), model.summary(3))


def test_drivers_that_share_their_onsets_are_tested_jointly():
    summary = DriPP(0, 1).fit(driven(), {"a": ONSETS[2:], "b": ONSETS[:-2]}, DURATION).summary(0)
    assert summary.verdict.tolist() == ["evoked", "evoked"]
    assert summary.joint_with.tolist() == ["b", "a"]
    assert summary.alpha.sum() == pytest.approx(0.8, abs=0.25)


def test_drivers_at_a_fixed_lag_are_tested_jointly_and_the_response_is_given_once():
    drivers = {"later": ONSETS + 0.3, "first": ONSETS}
    summary = DriPP(0, 1).fit(driven(m=0.5), drivers, DURATION).summary(0).set_index("driver")
    assert set(summary.verdict) == {"evoked"} and set(summary.doubt) == {"fixed lag"}
    assert summary.joint_with.tolist() == ["first", "later"]
    assert summary.latency["first"] == pytest.approx(0.5, abs=0.01) and summary.alpha["later"] == 0


def test_a_cue_and_the_targets_that_follow_it_are_tested_jointly():
    rare = np.arange(len(ONSETS)) % 3 == 0
    drivers = {"cue": ONSETS, "rare": ONSETS[rare] + 0.4, "usual": ONSETS[~rare] + 0.4}
    times = np.append(driven(m=0.1), drivers["rare"] + np.linspace(0.27, 0.33, rare.sum()))
    model = DriPP(0, 1).fit(times, drivers, DURATION)
    assert set(model.summary(0).doubt) == {"fixed lag"}
    peaks = model.summary(0, by_peak=True)
    assert peaks.driver.tolist() == ["cue", "rare"]
    np.testing.assert_allclose(peaks.latency, [0.1, 0.3], atol=0.015)


def test_a_lag_beyond_the_support_joins_nothing():
    summary = DriPP(0, 0.5).fit(driven(), {"a": ONSETS, "b": ONSETS + 0.7}, DURATION).summary(0)
    assert summary.verdict.tolist() == ["evoked", "unlinked"] and summary.doubt.isna().all()


def test_a_broad_response_is_not_lost_between_a_stimulus_and_its_button_press():
    rows = []
    for seed in range(20):
        presses = ONSETS + np.random.default_rng(seed).normal(0.35, 0.04, len(ONSETS))
        times = driven(m=0.6, sigma=0.1, seed=seed)
        model = DriPP(0, 1).fit(times, {"image": ONSETS, "press": presses}, DURATION)
        rows.append(model.summary(seed, n_surrogates=199, n_resamples=0).iloc[0])
    image = pd.DataFrame(rows)
    assert (image.verdict == "induced").mean() >= 0.85
    assert (image.doubt == "close drivers").mean() >= 0.7  # the data cannot really tell
    assert image.latency.median() == pytest.approx(0.6, abs=0.03)


def test_of_two_close_drivers_neither_is_picked_unless_the_data_tell():
    presses = ONSETS + np.random.default_rng(0).normal(0.35, 0.04, len(ONSETS))
    drivers = {"image": ONSETS, "press": presses}
    broad = DriPP(0, 1).fit(driven(m=0.6, sigma=0.1), drivers, DURATION).summary(0)
    assert set(broad.doubt) == {"close drivers"} and broad.joint_with.tolist() == ["press", "image"]
    np.testing.assert_allclose(broad.latency, [0.6, 0.25], atol=0.06)  # three standard errors
    sharp = DriPP(0, 1).fit(driven(m=0.6, sigma=0.005), drivers, DURATION).summary(0)
    assert sharp.verdict.tolist() == ["evoked", "unlinked"] and sharp.doubt.isna().all()


def test_of_two_close_drivers_each_has_an_interval_of_its_own():
    for seed in range(3):
        presses = ONSETS + np.random.default_rng(seed).normal(0.35, 0.04, len(ONSETS))
        times = driven(m=0.6, sigma=0.1, seed=seed)
        both = DriPP(0, 1).fit(times, {"image": ONSETS, "press": presses}, DURATION).summary(seed)
        truth = DriPP(0, 1).fit(times, {"image": ONSETS}, DURATION).summary(seed).alpha[0]
        assert both.alpha.sum() == pytest.approx(truth, rel=0.15)
        assert both.alpha_low[1] <= 0 and both.alpha_low[0] <= truth <= both.alpha_high[0]


def test_a_further_peak_has_a_p_value_of_its_own():
    rng = np.random.default_rng(0)
    times = np.append(driven(alpha=2), rng.normal(ONSETS[::7] + 0.7, 0.01))
    model = DriPP(0, 1).fit(times, {"a": ONSETS}, DURATION)
    main, further = model.summary(0, n_surrogates=99_999, by_peak=True).itertuples()
    assert further.latency == pytest.approx(0.7, abs=0.01)
    assert main.p_value < further.p_value <= further.q_value < 0.05


PERIODIC = 2.0 * np.arange(1, 61)


def test_a_rhythm_in_step_is_no_finding_and_says_why():
    rows = []
    for seed in range(20):
        beats = np.cumsum(np.random.default_rng(seed).normal(1, 0.02, 125)) + seed / 20
        model = DriPP(0, 1).fit(beats, {"a": PERIODIC}, 130)
        rows.append(model.summary(seed, n_resamples=0).iloc[0])
    links = pd.DataFrame(rows)
    withdrawn = links[links.doubt == "rhythm in step"]
    assert len(withdrawn) >= 16 and set(withdrawn.verdict) == {"unlinked"}
    assert (withdrawn.q_value > 0.05).all()


@pytest.mark.parametrize("jitter", [0, 0.004, 0.02, 0.05])
def test_a_response_to_every_periodic_stimulus_is_not_taken_for_a_rhythm(jitter):
    times = np.random.default_rng(0).normal(PERIODIC + 0.3, jitter)
    row = DriPP(0, 1).fit(times, {"a": PERIODIC}, 130).summary(0).iloc[0]
    assert (row.verdict, row.doubt) == ("evoked", None)


@pytest.mark.parametrize("seed", range(5))
def test_a_response_to_few_periodic_stimuli_is_not_taken_for_a_rhythm(seed):
    times = np.random.default_rng(seed).normal(PERIODIC[:20] + 0.3, 0.005)
    row = DriPP(0, 1, resolution=0.01).fit(times, {"a": PERIODIC[:20]}, 42).summary(0).iloc[0]
    assert row.verdict == "evoked"


def test_atoms_that_share_a_rhythm_get_the_beats_of_their_source():
    rng = np.random.default_rng(0)
    beats, strays = np.cumsum(rng.normal(1, 0.03, 120)), np.sort(rng.uniform(0, 120, 28))
    design = DriPP(0, 1).fit(beats, {"a": PERIODIC}, 130).solver_.grid.design
    trains = [*(beats[own] for own in np.equal.outer(range(3), rng.integers(3, size=120))), strays]
    sources = np.equal.outer(*[[0, 0, 0, 1]] * 2)
    *shared, none = beats_of_atoms(trains, sources, design)
    assert not len(none) and all(len(own) > 100 and set(own) <= set(beats) for own in shared)


def test_t_test_matches_scipy_on_the_samples():
    samples, onsets = (
        np.unique((driven(alpha=0.3) * 100).astype(int)),
        np.round(ONSETS * 100).astype(int),
    )
    n = int(DURATION * 100) + 1
    active, within = (
        np.isin(np.arange(n), samples),
        np.isin(np.arange(n), onsets[:, None] + np.arange(1, 51)),
    )
    model = DriPP(0.005, 0.505, resolution=0.01).fit(samples / 100, {"a": onsets / 100}, n / 100)
    assert model.summary(0).ttest_p[0] == pytest.approx(
        stats.ttest_ind(active[within], active[~within]).pvalue
    )


def test_goodness_of_fit_accepts_the_model_and_rejects_a_rhythm():
    def gof(times):
        return DriPP(0, 1).fit(times, {"a": ONSETS}, DURATION).summary(0, n_resamples=0).gof_p[0]

    assert np.mean([gof(driven(seed=seed)) < 0.05 for seed in range(40)]) <= 0.1
    assert gof(np.arange(0, DURATION, 0.93)) < 1e-6


# Over a baseline as low as the paper's, 400 of its steps often do recover the response.
@pytest.mark.parametrize(("baseline", "n_steps"), [(0.094, 50), (1, 400)])
def test_a_wide_support_loses_the_response_only_for_the_paper_s_solver(data, baseline, n_steps):
    events = pd.read_csv(next(data.glob("bids-sample-sidecars/**/*_events.tsv")), sep="\t")
    drivers = {
        k: events.onset[events.trial_type.str.startswith(k)].to_numpy()
        for k in ("Auditory", "Visual")
    }
    times = simulate(
        drivers,
        277.7,
        baseline=baseline,
        alpha=[0.786, 0],
        m=0.086,
        sigma=0.008,
        lower=0,
        upper=0.5,
        random_state=0,
    )
    for upper in (0.5, 2, 10):
        assert DriPP(0, upper).fit(times, drivers, 277.7).latency_[0] == pytest.approx(
            0.086, abs=0.005
        )
    assert (
        not abs(DriPP(0, 10, "paper", n_steps).fit(times, drivers, 277.7).latency_[0] - 0.086)
        < 0.01
    )
