import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from support import ROOT

from dripp import DriPP, simulate

CASES = json.loads((ROOT / "tests/data/em-reference.json").read_text())["cases"]
SOLVERS = ["default", "paper"]


def plain_nll(theta, activations, drivers, spans, lower, upper):
    """The likelihood, written with SciPy and nothing of ours."""
    rate = np.full(len(activations), theta[0])
    total = theta[0] * np.diff(spans).sum()
    for onsets, (alpha, m, sigma) in zip(
        drivers.values(), np.reshape(theta[1:], (-1, 3)), strict=True
    ):
        law = stats.truncnorm((lower - m) / sigma, (upper - m) / sigma, m, sigma)
        rate += alpha * law.pdf(np.subtract.outer(activations, onsets)).sum(axis=1)
        total += (
            alpha * np.diff(law.cdf(np.array(spans)[None] - np.array(onsets)[:, None, None])).sum()
        )
    return total - np.log(rate).sum()


def theta_of(model):
    return np.append(model.baseline_, np.column_stack([model.alpha_, model.m_, model.sigma_]))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_paper_solver_matches_the_authors_values(case):
    model = DriPP(case["lower"], case["upper"], solver="paper", n_iter=case["n_iter"])
    model.fit(case["activations"], case["drivers"], case["duration"])
    for name, expected in case["expected"].items():
        np.testing.assert_allclose(getattr(model, f"{name}_"), expected, atol=1e-6)
    assert len(model.history_) == case["n_iter"] + 1


@pytest.mark.parametrize(("seed", "m", "sigma"), [(0, 0.3, 0.05), (1, 0.05, 0.3), (2, 0.7, 0.2)])
def test_default_solver_matches_an_optimiser_with_gaps_and_overlaps(seed, m, sigma):
    rng = np.random.default_rng(seed + 100)
    drivers = {name: np.sort(rng.uniform(0, 80, 70)) for name in "ab"}
    spans = [(start, start + 3.1) for start in range(0, 80, 4)]
    times = simulate(
        drivers,
        80,
        baseline=0.5,
        alpha=1.5,
        m=[m, 0.5],
        sigma=[sigma, 0.1],
        lower=0,
        upper=0.8,
        random_state=seed,
    )
    seen = times[times % 4 <= 3.1]
    model = DriPP(0, 0.8).fit(times, drivers, 80, spans)

    problem = (seen, drivers, spans, 0, 0.8)
    bounds = [(1e-6, 9), *[(0, 9), (0, 0.8), (0.005, 1.6)] * 2]
    found = optimize.minimize(
        plain_nll,
        [0.5, 1.5, m, sigma, 1.5, 0.5, 0.1],
        problem,
        bounds=bounds,
        method="SLSQP",
        tol=1e-12,
    )
    assert model.nll_ == pytest.approx(plain_nll(theta_of(model), *problem), abs=1e-8)
    assert model.nll_ == pytest.approx(found.fun, abs=1e-4)
    np.testing.assert_allclose(theta_of(model), found.x, atol=5e-3)
    assert (np.diff(model.history_.nll) <= 1e-9).all()


def test_the_best_random_start_reaches_the_smart_start_s_fit():
    case = CASES[3]
    events = case["activations"], case["drivers"], case["duration"]
    fits = [
        DriPP(0, 2, "paper", 500, "random", random_state=seed).fit(*events) for seed in range(4)
    ]
    assert fits[0].history_.baseline[0] != fits[1].history_.baseline[0]
    assert min(fits, key=lambda fit: fit.nll_).m_ == pytest.approx(case["expected"]["m"], abs=1e-3)


def test_no_kernel_reaches_into_the_next_run():
    onsets, late = [[9.9]] * 20, [[0.1]] * 20
    model = DriPP(0, 0.5).fit(late, {"a": onsets}, [10] * 20)
    assert (model.alpha_[0], model.baseline_) == (0, pytest.approx(0.1))


def test_equal_delays_do_not_collapse_sigma():
    onsets = np.arange(1.0, 30)
    model = DriPP(resolution=0.01).fit(onsets + 0.1, {"a": onsets}, 31)
    assert (model.alpha_[0], model.m_[0], model.sigma_[0]) == pytest.approx((1, 0.1, 0.01))


def test_supports_that_cover_the_whole_recording():
    onsets = np.cumsum(np.random.default_rng(0).uniform(0.3, 0.9, 300)) - 0.3
    times = simulate(
        {"a": onsets},
        onsets[-1],
        baseline=1,
        alpha=0.8,
        m=0.2,
        sigma=0.02,
        lower=0,
        upper=3,
        random_state=0,
    )
    assert DriPP(0, 3).fit(times, {"a": onsets}, onsets[-1]).latency_[0] == pytest.approx(
        0.2, abs=0.01
    )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("times", "onsets"), [([], [1.0]), ([5.0], [1.0]), ([5.0], []), ([], [])])
def test_nothing_to_link_gives_alpha_zero(solver, times, onsets):
    row = DriPP(solver=solver).fit(times, {"a": onsets}, 10).summary(0).iloc[0]
    assert (row.alpha, row.ratio, row.llr, row.p_value) == (0, 0, 0, 1)
    assert row.baseline == len(times) / 10
    assert np.isfinite([row.m, row.sigma]).all()
    assert row.verdict == "too few events"


on_a_grid = st.lists(st.integers(0, 200), max_size=25).map(lambda x: np.array(x) / 20)


@given(on_a_grid, on_a_grid, on_a_grid, st.sampled_from(SOLVERS), st.sampled_from([0.05, 0.5, 20]))
def test_any_events_give_finite_results(times, a, b, solver, upper):
    model = DriPP(0, upper, solver).fit(times, {"a": a, "b": b}, 10)
    summary = model.summary(0, n_surrogates=19, n_resamples=5)
    assert np.isfinite(summary[["baseline", "alpha", "m", "sigma", "ratio", "llr", "q_value"]]).all(
        axis=None
    )
    assert (summary.latency.isna() == (summary.alpha == 0)).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([np.nan], {"a": [1]}, 10), "finite"),
        (([11], {"a": [1]}, 10), "outside the duration"),
        (([1], {"a": [1500]}, 10), "seconds"),
        (([1], {}, 10), "drivers"),
        (([1], {"a": [1]}, 0), "positive"),
        (([[1]], {"a": [[1]]}, [10, 10]), "per run"),
        (([1], {"a": [1]}, 10, [(0, 6), (5, 9)]), "overlap"),
    ],
)
def test_mistakes_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        DriPP().fit(*arguments)


def test_inputs_are_left_unsorted():
    times, onsets = np.array([3.0, 1.1]), np.array([2.9, 1.0])
    DriPP().fit(times, {"a": onsets}, 10)
    assert (times.tolist(), onsets.tolist()) == ([3.0, 1.1], [2.9, 1.0])


def test_intensity_sums_every_onset_within_reach():
    case = CASES[1]
    model = DriPP(0.03, 0.8).fit(case["activations"], case["drivers"], case["duration"])
    times = np.array([150.3, 20.4, 77.7])
    expected = model.baseline_ + sum(
        (model.response(name, times[:, None] - np.array(onsets)) - model.baseline_).sum(axis=1)
        for name, onsets in case["drivers"].items()
    )
    np.testing.assert_allclose(model.intensity(times), expected)


def test_simulation_follows_the_model_where_kernels_overlap():
    onsets = np.repeat(np.arange(0, 2000, 2.0), 3) + np.tile([0, 0.05, 0.1], 1000)
    times = simulate(
        {"a": onsets},
        2000,
        baseline=0.5,
        alpha=1,
        m=0.1,
        sigma=0.2,
        lower=0,
        upper=0.8,
        random_state=0,
    )
    law = stats.truncnorm(-0.5, 3.5, 0.1, 0.2)
    assert len(times) == pytest.approx(4000, abs=4 * np.sqrt(4000))
    phases = stats.kstest(
        times % 2, lambda t: (0.5 * t + sum(law.cdf(t - s) for s in (0, 0.05, 0.1))) / 4
    )
    assert phases.pvalue > 0.01
