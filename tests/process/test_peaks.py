"""Falls and several peaks: drawing them, and finding them again."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from dripp import DriPP, Fall, Rise, simulate
from dripp.process.arguments import find_resolution

ONSETS = 1 + np.cumsum(np.random.default_rng(0).uniform(2, 3, 150))
DURATION = ONSETS[-1] + 3
DIP_AND_REBOUND = [Fall(depth=0.8, m=0.3, sigma=0.12), Rise(alpha=0.7, m=0.8, sigma=0.08)]


def draw(peaks, onsets=ONSETS, duration=DURATION, upper=1.2, baseline=4):
    where = {"lower": 0, "upper": upper, "random_state": 0}
    return simulate({"a": onsets}, duration, baseline=baseline, peaks={"a": peaks}, **where)


def plain_rate(times, onsets, baseline, depth, centre, width, alpha, m, sigma):
    """A dip and a rebound on a support of 1.2 s, written with SciPy and nothing of ours."""
    delays = np.subtract.outer(times, onsets)
    dips = depth * np.exp(-(((delays - centre) / width) ** 2) / 2) * (delays >= 0) * (delays <= 1.2)
    rebounds = alpha * stats.truncnorm.pdf(delays, -m / sigma, (1.2 - m) / sigma, m, sigma)
    return baseline * (1 - dips).prod(axis=1) + rebounds.sum(axis=1)


def test_simulated_falls_multiply_where_they_overlap():
    within = np.array([0, 0.1, 0.25])
    onsets = np.add.outer(np.arange(0, 3000, 2.0), within).ravel()
    times, phases = draw(DIP_AND_REBOUND, onsets, 3000), np.linspace(0, 2, 2001)
    rate = plain_rate(phases, within, 4, 0.8, 0.3, 0.12, 0.7, 0.8, 0.08)
    total = integrate.cumulative_trapezoid(rate, phases, initial=0)
    assert len(times) == pytest.approx(1500 * total[-1], abs=4 * np.sqrt(len(times)))
    assert stats.kstest(times % 2, lambda t: np.interp(t, phases, total / total[-1])).pvalue > 0.01


def test_a_dip_and_a_rebound_match_an_optimiser_with_gaps_and_overlaps():
    onsets = np.sort(np.random.default_rng(1).uniform(0, 60, 50))
    times, spans = draw(DIP_AND_REBOUND, onsets, 60, baseline=25), [(0, 25), (30, 60)]
    times = np.append(times, draw(DIP_AND_REBOUND[1:] * 3, onsets, 60, baseline=0))
    model = DriPP(0, 1.2).fit(times, {"a": onsets}, 60, spans)
    fall, rise = sorted(model.peaks_["a"], key=lambda peak: peak.m)
    ours = [model.baseline_, fall.depth, fall.m, fall.sigma, rise.alpha, rise.m, rise.sigma]

    nodes = np.arange(0.0025, 60, 0.005)
    seen, nodes = (t[(t <= 25) | (t >= 30)] for t in (times, nodes))

    def nll(values):
        expected = 0.005 * plain_rate(nodes, onsets, *values).sum()
        return expected - np.log(plain_rate(seen, onsets, *values)).sum()

    bounds = [
        (0.8 * value, min(1.2 * value, 0.99 if i == 1 else 99)) for i, value in enumerate(ours)
    ]
    found = optimize.minimize(nll, ours, bounds=bounds, method="SLSQP", tol=1e-3)
    assert model.nll_ == pytest.approx(nll(ours), abs=0.1)
    assert nll(ours) - found.fun < 0.1
    np.testing.assert_allclose(model.intensity(nodes[::97]), plain_rate(nodes[::97], onsets, *ours))


def test_a_dip_and_its_rebound_each_get_a_row_with_intervals():
    model = DriPP(0, 1.2).fit(draw(DIP_AND_REBOUND), {"a": ONSETS}, DURATION)
    dip, rebound = model.summary(0, by_peak=True).sort_values("latency").itertuples()
    assert (dip.verdict, rebound.verdict) == ("suppressed", "induced")
    lost = 4 * 0.8 * 0.12 * np.sqrt(2 * np.pi)
    assert dip.change_low < -lost < dip.change_high < 0 and dip.latency_low < 0.3 < dip.latency_high
    assert dip.depth == pytest.approx(0.8, abs=0.1) and np.isnan(rebound.depth)
    assert rebound.change == pytest.approx(0.7, abs=0.25)
    assert rebound.latency == pytest.approx(0.8, abs=0.03)
    link = model.summary(0).iloc[0]
    assert link.n_peaks == 2 and link.change == pytest.approx(dip.change + rebound.change)
    assert (link.verdict, link.alpha) == ("suppressed", dip.change)


def test_a_fall_that_lasts_for_seconds_is_one_plateau():
    onsets, times = 8.3 * np.arange(1, 46), np.random.default_rng(0).uniform(0, 390, 3000)
    moving = (times % 8.3 > 0.4) & (times % 8.3 < 4.2) & (np.arange(len(times)) % 5 < 3)
    model = DriPP(0, 5.1).fit(times[~moving], {"a": onsets}, 390)
    (fall,) = model.peaks_["a"]
    assert fall.flatness > 2 and fall.depth == pytest.approx(0.6, abs=0.1)
    assert (fall.m - fall.sigma, fall.m + fall.sigma) == pytest.approx((0.4, 4.2), abs=0.3)


def test_the_paper_s_solver_fits_no_fall_but_calls_none_a_rise():
    model = DriPP(0, 1.2, "paper").fit(draw(DIP_AND_REBOUND[:1]), {"a": ONSETS}, DURATION)
    row = model.summary(0).iloc[0]
    assert [type(peak) for peak in model.peaks_["a"]] == [Rise]
    assert row.verdict == "suppressed" and np.isnan(row.latency) and row.alpha == model.alpha_[0]


def test_alpha_is_negative_only_for_a_suppressed_link():
    model = DriPP(0, 1.2).fit(draw(DIP_AND_REBOUND[:1]), {"a": ONSETS}, DURATION)
    assert model.summary(0).alpha[0] == model.alpha_[0] < 0
    row = model.summary(0, n_surrogates=19).iloc[0]  # too few for any link
    assert (row.verdict, row.alpha, row.ratio) == ("unlinked", 0, 0) and np.isnan(row.latency)


@pytest.mark.parametrize(
    ("peaks", "cause"),
    [
        ({"b": [Rise(1, 0.2, 0.1)]}, "no driver 'b'"),
        ({"a": [Fall(1.5, 0.2, 0.1)]}, "depth from 0 to 1"),
        ({"a": [Rise(-1, 0.2, 0.1)]}, "alpha >= 0"),
        ({"a": [(1, 0.2, 0.1)]}, "Rise and Fall"),
    ],
)
def test_wrong_peaks_are_named(peaks, cause):
    with pytest.raises(ValueError, match=cause):
        simulate({"a": [1]}, 10, baseline=1, lower=0, upper=1, peaks=peaks)


samples = st.lists(st.integers(0, 120), max_size=20).map(lambda x: np.array(x) / 20)


@given(samples, samples, samples)
def test_the_histogram_counts_each_pair_of_an_activation_and_an_onset(times, a, b):
    model = DriPP(0.1, 0.5, "paper", 0, resolution=0.05).fit(times, {"a": a, "b": b}, 6)
    histogram = model.solver_.histogram
    assert histogram.seconds.sum() == pytest.approx(6) and histogram.counts.sum() == len(times)
    in_order = [histogram.lags[p] for p in histogram.grid.design.as_given]
    for lags, onsets in zip(in_order, (a, b), strict=True):
        delays = np.rint(20 * np.subtract.outer(times, onsets))
        assert (histogram.counts @ lags).tolist() == [(delays == n).sum() for n in range(2, 11)]


@given(st.floats(12, 190), st.floats(0, 1), st.sampled_from([3, 4, 12]), st.integers(0, 99))
def test_a_grid_is_found_whatever_its_rate_start_and_rounding(sfreq, start, decimals, seed):
    times = np.sort(np.random.default_rng(seed).uniform(0, 200, 300))
    on_grid = (start + np.rint(times * sfreq) / sfreq).round(decimals)
    assert find_resolution([on_grid]) == pytest.approx(1 / sfreq, rel=1e-4)
    assert find_resolution([times]) == 0.005


def test_a_strict_rhythm_or_a_few_events_are_not_taken_for_a_grid():
    assert (
        find_resolution([np.arange(100.0) + 0.1]) == find_resolution([ONSETS[:9].round(2)]) == 0.005
    )
    times = draw([]).round(2)
    assert DriPP().fit(times, {"a": ONSETS}, DURATION + 1).resolution_ == 0.01
    assert DriPP(resolution=0.002).fit(times, {"a": ONSETS}, DURATION + 1).resolution_ == 0.002
