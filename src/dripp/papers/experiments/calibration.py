"""How often the test calls a link, and how well the fit describes it, on simulated events."""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from dripp.papers.experiments import designs
from dripp.papers.experiments.designs import Rng, Session
from dripp.process.estimator import DriPP
from dripp.process.peaks import Rise
from dripp.process.significance import run_tests

LEVEL = 0.05
_SUPPORT = 0.03, 0.8
_N_SURROGATES = 399
_TWO_PEAKS, _NEAR = (0.2, 0.5), 0.02

# Each outcome of one simulation, under its measure and a word on what it is about.
Outcomes = dict[tuple[str, str], bool]


@dataclass(frozen=True)
class Simulation:
    """The arguments of `DriPP.fit`, and a seed for the test."""

    activations: np.ndarray
    drivers: dict[str, np.ndarray]
    duration: float
    seed: int

    def fit(self, **options: Any) -> DriPP:
        return DriPP(*_SUPPORT, **options).fit(self.activations, self.drivers, self.duration)

    def are_linked(self) -> list[bool]:
        """Say which drivers pass the test, before a correction that can only call fewer.

        The test does not use the fit, so no time is spent on one.
        """
        tally = self.fit(solver="paper", n_iter=0).solver_.tally
        outcomes = run_tests(tally, _N_SURROGATES, np.random.default_rng(self.seed))
        linked = {p: own.p_value <= LEVEL for own in outcomes for p in own.group.drivers}
        return [linked[p] for p in range(len(self.drivers))]


def _false_link(simulation: Simulation) -> Outcomes:
    return {("false links", ""): simulation.are_linked()[0]}


def _found(simulation: Simulation) -> Outcomes:
    row = simulation.fit().summary(simulation.seed, n_surrogates=_N_SURROGATES, n_resamples=0)
    return {("links found", ""): row.p_value[0] <= LEVEL and row.alpha[0] > 0}


def _only_the_leader(simulation: Simulation) -> Outcomes:
    leader, follower = simulation.are_linked()
    return {("false links", "follower"): follower, ("links found", "leader"): leader}


def _covered(row: pd.Series, alpha: float, latency: float) -> Outcomes:
    return {
        ("alpha covered", ""): row.alpha_low <= alpha <= row.alpha_high,
        ("latency covered", ""): row.latency_low <= latency <= row.latency_high,
    }


def _has_more_peaks(model: DriPP) -> Outcomes:
    return {("false peaks", "a second"): len(model.peaks_["A"]) > 1}


def _one_peak(simulation: Simulation) -> Outcomes:
    return _has_more_peaks(simulation.fit())


def _plain_response(simulation: Simulation) -> Outcomes:
    model = simulation.fit()
    row = model.summary(simulation.seed, n_surrogates=1).iloc[0]
    return _covered(row, 0.8, designs.LATENCY) | _has_more_peaks(model)


def _fall(simulation: Simulation) -> Outcomes:
    model = simulation.fit()
    row = model.summary(simulation.seed, n_surrogates=_N_SURROGATES).iloc[0]
    start, stop = designs.FALL_START, designs.FALL_STOP
    change = -designs.FALL_DEPTH * designs.FALL_RATE * (stop - start)
    rises = [peak for peak in model.peaks_["A"] if isinstance(peak, Rise)]
    return {
        ("links found", "suppressed"): row.verdict == "suppressed",
        ("false peaks", "a rise"): bool(rises),
    } | _covered(row, change, (start + stop) / 2)


def _both_peaks(simulation: Simulation) -> Outcomes:
    peaks = simulation.fit().summary(simulation.seed, n_surrogates=_N_SURROGATES, by_peak=True)
    peaks = peaks.sort_values("latency")
    both = len(peaks) == 2 and (abs(peaks.latency - _TWO_PEAKS) <= _NEAR).all()
    later = peaks.iloc[-1].rename({"change_low": "alpha_low", "change_high": "alpha_high"})
    return {("links found", "both within 20 ms"): both} | _covered(later, 0.8, _TWO_PEAKS[1])


@dataclass(frozen=True)
class Case:
    activations: str
    draw: Callable[[Session, Rng], np.ndarray]
    judge: Callable[[Simulation], Outcomes]
    n_stimuli: int = 70
    rests: bool = False
    lag: tuple[float, float] | None = None  # mean and spread, of a second driver with no effect
    sfreq: float | None = None  # of a grid that all times are rounded to, and the fit is not told


_in_step = partial(designs.heartbeat, gap=designs.GAP / 2)
_FOLLOWED: dict[str, Callable[[Session, Rng], np.ndarray]] = {
    "two peaks": partial(designs.two_peaks, latencies=(0.15, 0.55)),
    "skewed peak": designs.skewed,
    "dip and rebound": designs.dip_and_rebound,
    "dead time": designs.dead_time,
}
CASES = [
    Case("Poisson", designs.poisson, _false_link),
    Case("bursts", designs.bursts, _false_link),
    Case("drift and rests", designs.drift, _false_link, rests=True),
    Case("heartbeat", designs.heartbeat, _false_link),
    Case("heartbeat in step", _in_step, _false_link),
    *(
        Case(f"{sfreq} Hz grid", partial(designs.poisson, rate=4), _false_link, 600, sfreq=sfreq)
        for sfreq in (80, 100, 128, 150)
    ),
    Case("driven by another", designs.driven, _only_the_leader, lag=(0.3, 0.08)),
    *(Case(name, draw, _only_the_leader, lag=(0.35, 0.1)) for name, draw in _FOLLOWED.items()),
    Case("alpha 0.3", partial(designs.driven, alpha=0.3), _found),
    Case("alpha 0.8", designs.driven, _plain_response),
    Case("alpha 0.8 in bursts", designs.driven_in_bursts, _plain_response),
    Case("one skewed peak", designs.skewed, _one_peak),
    Case("peaks 0.3 s apart", partial(designs.two_peaks, latencies=_TWO_PEAKS), _both_peaks),
    Case("fall", designs.fall, _fall, n_stimuli=150),
    Case("gradual fall", designs.gradual_fall, _fall, n_stimuli=150),
]


def _trial(case: Case, stimuli: str, rng: Rng) -> Outcomes:
    session = designs.session(case.n_stimuli, stimuli, case.rests, rng)
    drivers = {"A": session.onsets}
    if case.lag:
        drivers["B"] = session.onsets + rng.normal(*case.lag, len(session.onsets))
    times = case.draw(session, rng)
    if case.sfreq:
        times, drivers["A"] = (np.rint(t * case.sfreq) / case.sfreq for t in (times, drivers["A"]))
    times = times[(times >= 0) & (times <= session.duration)]
    return case.judge(Simulation(times, drivers, session.duration, int(rng.integers(2**32))))


def run_case(case: Case, stimuli: str, n_simulations: int, seed: int) -> pd.DataFrame:
    """Return the rate of each of a case's outcomes, with its exact 95% interval."""
    rng = np.random.default_rng([seed, zlib.crc32(f"{case.activations} {stimuli}".encode())])
    counts = pd.DataFrame([_trial(case, stimuli, rng) for _ in range(n_simulations)]).sum()
    rows = []
    for (measure, detail), count in counts.items():
        test = stats.binomtest(int(count), n_simulations)
        name = f"{case.activations}: {detail}" if detail else case.activations
        rows.append((measure, name, stimuli, test.n, test.statistic, *test.proportion_ci()))
    return pd.DataFrame(
        rows, columns=["measure", "activations", "stimuli", "n", "rate", "low", "high"]
    )


def study(n_simulations: int, seed: int, shard: int, n_shards: int) -> pd.DataFrame:
    """Run a shard of the cases, each under periodic and under jittered stimuli."""
    return pd.concat(
        run_case(case, stimuli, n_simulations, seed).assign(case=number)
        for number, case in list(enumerate(CASES))[shard::n_shards]
        for stimuli in ("periodic", "jittered")
    )


def joined(shards: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(shards).sort_values("case", kind="stable").drop(columns="case")
