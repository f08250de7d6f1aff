"""All that can be said of one atom's links: strength, tests, intervals and verdicts."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from dripp.design.lags import pair
from dripp.process import intervals
from dripp.process.further_peaks import needed_gain
from dripp.process.histogram import Grid
from dripp.process.intervals import Resamples
from dripp.process.model import LEAST_BASELINE, Model
from dripp.process.peaks import Fall
from dripp.process.significance import LinkTests, Outcome
from dripp.process.solvers import Solver
from dripp.stats.correction import false_discovery_rate
from dripp.vocabulary import ALPHA, CALLED, CHANGE, TIMING, Doubt, with_interval

_HEAD_START = 1.0  # in log-likelihood, for the earliest of drivers that fit equally well
_CHI_SQUARED = 3.84  # the likelihood ratio at the end of a 95% interval


def t_test(grid: Grid, p: int) -> float:
    """Compare the chance of an activation per sample, inside a driver's supports and outside.

    Return Student's two-sided p-value; NaN where either side has no sample.
    """
    timeline, onsets = grid.design.timeline, grid.design.onsets[p]
    lower, upper = grid.design.supports[p]
    starts = onsets + lower
    stops = np.minimum(onsets + upper, np.append(starts[1:], np.inf))  # overlaps count once
    covered = timeline.integral(np.column_stack([starts, stops]).ravel())
    seconds = np.diff(covered)[::2].sum()
    within = len(np.unique(pair(grid.activations, onsets, lower, upper)[0]))

    samples = np.array([seconds, timeline.duration - seconds]) / timeline.resolution
    if samples.min() < 2:
        return np.nan
    chance = np.minimum([within, len(grid.activations) - within] / samples, 1)
    spread = np.sqrt(chance * (1 - chance) * samples / (samples - 1))
    if not spread.any():
        return float(chance[0] == chance[1])
    groups = np.column_stack([chance, spread, samples]).ravel()
    return float(stats.ttest_ind_from_stats(*groups).pvalue)


def rescaled_gaps(grid: Grid, model: Model) -> np.ndarray:
    """Return the gaps between activations, mapped so that a true model makes them uniform."""
    design = grid.design
    expected = design.timeline.integral(
        grid.activations, lambda t: model.integral(t, design.onsets)
    )
    return -np.expm1(-np.diff(expected, prepend=0))


def goodness_of_fit(gaps: np.ndarray) -> float:
    """Return the Kolmogorov-Smirnov p-value of `rescaled_gaps`; NaN without any."""
    return float(stats.kstest(gaps, "uniform").pvalue) if len(gaps) else np.nan


@dataclass(frozen=True)
class Assessment:
    """A row per driver and a row per peak, in the user's order and still without verdicts."""

    links: pd.DataFrame
    peaks: pd.DataFrame
    resamples: list[Resamples]  # behind each row of the links
    rescaled_gaps: np.ndarray


def _redundant(solver: Solver, outcomes: Sequence[Outcome], level: float) -> frozenset[int]:
    """Return the drivers with which a group's response could only be split by chance.

    The least needed goes first, while the rest fit as well.
    """
    left_out: set[int] = set()
    for outcome in outcomes:
        kept = outcome.group.drivers
        while len(kept) > 1 and outcome.p_value <= level and solver.fits_falls:
            losses = {p: solver.without(left_out | {p}).nll for p in kept}
            p = min(kept, key=lambda p: losses[p] + _HEAD_START * (p == kept[0]))
            if losses[p] - solver.without(left_out).nll > needed_gain(solver.histogram):
                break
            left_out.add(p)
            kept.remove(p)
    return frozenset(left_out)


def _estimate(name: str, value: float, interval: Any) -> dict[str, float]:
    return dict(zip(with_interval(name), (value, *interval), strict=True))


def _latency(p: int, k: int, model: Model) -> float:
    return model.latency_and_jitter(p, k)[0]


def _describe_peaks(resamples: Resamples, p: int) -> Iterator[dict[str, Any]]:
    model, unknown = resamples.model, (np.nan, np.nan)
    changes = resamples.interval(lambda refit: refit.changes(p)).T
    for k, (peak, change) in enumerate(zip(model.peaks[p], model.changes(p), strict=True)):
        latency, jitter = model.latency_and_jitter(p, k)
        # A peak of size 0 has no interval if it took no part in the refits.
        from_zero = (0.0, changes[k, 1]) if changes[k, 1] > 0 else unknown
        latencies = resamples.interval(partial(_latency, p, k)) if change else unknown
        yield {
            "peak": k,
            **_estimate("latency", latency, latencies),
            "jitter": jitter,
            **_estimate("change", change, changes[k] if change else from_zero),
            "depth": peak.depth if isinstance(peak, Fall) else np.nan,
        }


def _describe_link(solver: Solver, resamples: Resamples, p: int, main: dict) -> dict[str, Any]:
    """Return a driver's row, given that of its main peak."""
    model, grid, full = resamples.model, solver.grid, solver.solution
    gain = solver.without([p]).nll - full.nll if full.model.alpha(p) else 0.0
    net = size = main["change_low"], main["change_high"]
    if len(model.peaks[p]) > 1:
        net = tuple(resamples.interval(lambda refit: sum(refit.changes(p))))
    return {
        **main,
        **_estimate("alpha", main["change"], size),
        **_estimate("change", sum(model.changes(p)), net),
        "n_activations": len(grid.activations),
        "n_stimuli": len(grid.design.onsets[p]),
        "baseline": model.baseline,
        "m": model.peaks[p][0].m,
        "sigma": model.peaks[p][0].sigma,
        "ratio": model.alpha(p) / max(model.baseline, LEAST_BASELINE),
        "llr": max(2 * gain, 0.0),
        "n_peaks": np.count_nonzero(model.changes(p)),
    }


def _own_part(link: dict[str, Any], joint: Model, p: int, has_rivals: bool) -> dict[str, Any]:
    """Return the size of a driver that was tested with others, in the fit that has them all.

    Its interval reaches to zero if the others could have caused all of the response.
    """
    share = abs(joint.alpha(p) / link["alpha"]) if has_rivals and link["alpha"] else 1
    columns = {name: share * link[name] for name in ("alpha", "change", "ratio")}
    if has_rivals or link["llr"] < _CHI_SQUARED:
        for name, low, high in ALPHA, CHANGE:
            ends = [0, columns[name], link[low], link[high]]
            columns |= {low: np.min(ends), high: np.max(ends)}
    return columns


def _of_test(solver: Solver, outcome: Outcome, model: Model, p: int) -> dict[str, Any]:
    """Return what the test of its group says about a driver. The strongest speaks for all."""
    group, is_own = outcome.group, outcome.group.doubt == Doubt.FIXED_LAG and model.alpha(p)
    shown = p if is_own else max(group.drivers, key=lambda q: abs(model.alpha(q)))
    is_fall = model.alpha(shown) < 0 if solver.fits_falls else outcome.is_fall
    doubt = group.doubt or (Doubt.CLOSE_DRIVERS if outcome.rivals else None)
    partners = [q for q in (*group.drivers, *outcome.rivals) if q != p]
    return {
        "p_value": outcome.p_value if is_fall or model.alpha(shown) else 1.0,
        "jitter_p": outcome.jitter_p,
        "rhythm_p": outcome.rhythm_p,
        "joint_with": solver.grid.design.named(partners),
        "doubt": doubt and doubt.value,
        "tested_fall": is_fall,
        "tested_jitter": model.latency_and_jitter(shown)[1],
    }


def assess(
    solver: Solver,
    tests: LinkTests,
    sure: float,
    level: float,
    n_resamples: int,
    rng: np.random.Generator,
) -> Assessment:
    """Test each driver given the others, and resample the trials. For `sure`, see `of_groups`.

    Of close drivers that cannot be told apart, each has the timing that it would have alone.
    """
    design, outcomes = solver.grid.design, tests.of_groups(sure)
    redundant = _redundant(solver, outcomes, level)

    @cache
    def resampled(left_out: frozenset[int]) -> Resamples:
        model = solver.without(left_out).model
        return intervals.resample(solver.histogram, model, left_out, n_resamples, deepcopy(rng))

    gaps = rescaled_gaps(solver.grid, solver.without(redundant).model)
    links, peaks, each = [], [], []
    for p in design.as_given:
        outcome = outcomes[design.group_of(p)]
        each.append(resamples := resampled(redundant.union(outcome.rivals)))
        own = list(_describe_peaks(resamples, p))
        tested = _of_test(solver, outcome, resamples.model, p)
        link = _describe_link(solver, resamples, p, own[0]) | tested | {"driver": design.names[p]}
        if outcome.rivals or len(outcome.group.members) > 1:
            link |= _own_part(link, solver.without(redundant).model, p, bool(outcome.rivals))
            own[0] |= dict(zip(CHANGE, (link[name] for name in ALPHA), strict=True))
        links.append(link | {"ttest_p": t_test(tests.histogram.grid, p)})
        for k, peak in enumerate(own):
            # A further peak counts only if its link does.
            p_value = tested["p_value"]
            if k and p_value <= level:
                p_value = max(p_value, tests.of_peak(resamples.model, p, k, outcome))
            peaks.append(peak | {"driver": design.names[p], "p_value": p_value})
    table = pd.DataFrame(links).assign(gof_p=goodness_of_fit(gaps))
    return Assessment(table, pd.DataFrame(peaks), each, gaps)


def _kind(is_fall: pd.Series, jitter: pd.Series, evoked_jitter: float) -> np.ndarray:
    return np.select([is_fall, jitter <= evoked_jitter], ["suppressed", "evoked"], "induced")


def judge(links: pd.DataFrame, level: float, evoked_jitter: float, min_events: int) -> pd.DataFrame:
    """Give a verdict to links that have their `q_value`."""
    is_unlinked = links.q_value >= level
    verdict = np.select(
        [np.minimum(links.n_activations, links.n_stimuli) < min_events, is_unlinked],
        ["too few events", "unlinked"],
        _kind(links.tested_fall, links.tested_jitter, evoked_jitter),
    )
    but_for_rhythm = false_discovery_rate(links.jitter_p) < level
    in_step = is_unlinked & but_for_rhythm & (links.rhythm_p > links.jitter_p)
    links = links.assign(verdict=verdict, doubt=links.doubt.mask(in_step, Doubt.RHYTHM.value))
    # No row describes a peak that goes against its verdict: a fall that may be chance, or the
    # rise that the paper's solver finds beside a fall.
    suppressed = links.verdict == "suppressed"
    if (against := np.where(suppressed, links.alpha > 0, links.alpha < 0)).any():
        links.loc[against, TIMING] = np.nan
        links.loc[against & ~suppressed, [*ALPHA, "ratio"]] = 0.0
    return links


def judge_peaks(
    peaks: pd.DataFrame, links: pd.DataFrame, level: float, evoked_jitter: float
) -> pd.DataFrame:
    """Return the peaks of the significant links, each with a q-value and a verdict.

    A main peak has those of its link. The further ones are corrected together with the links.
    """
    keys = list(links.columns.intersection(["atom", "driver"]))
    described = links[links.verdict.isin(CALLED) & links.latency.notna()]
    of_links = described[[*keys, "p_value", "q_value", "verdict"]]
    peaks = peaks.rename(columns={"p_value": "own_p"}).merge(of_links)
    further = peaks[peaks.peak > 0]
    q_values = false_discovery_rate([*links.p_value, *further.own_p])[len(links) :]
    q_values = np.maximum(q_values, further.q_value)
    kinds = _kind(further.change < 0, further.jitter, evoked_jitter)
    peaks.loc[further.index, "p_value"] = np.maximum(further.own_p, further.p_value)
    peaks.loc[further.index, "q_value"] = q_values
    peaks.loc[further.index, "verdict"] = np.where(q_values < level, kinds, "unlinked")
    return peaks
