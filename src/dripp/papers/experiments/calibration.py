"""How often the tests err and the intervals cover, on simulated events and recordings."""

import math
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from dripp.papers.experiments import scenes, trains
from dripp.papers.experiments.trains import Outcomes, Rng, Session
from dripp.process.estimator import DriPP
from dripp.process.peaks import Rise
from dripp.process.significance import LinkTests, Outcome

LEVEL = 0.05
LEVELS = LEVEL, 0.01, 0.001
_SUPPORT = 0.03, 0.8
_N_SURROGATES, _FOR_POWER = 1999, 399
_PER_RECORDING = 20  # simulations of events, which take about as long
_TWO_PEAKS, _NEAR = (0.2, 0.5), 0.02


@dataclass(frozen=True)
class Simulation:
    """The arguments of `DriPP.fit`, and a seed for the test."""

    activations: np.ndarray
    drivers: dict[str, np.ndarray]
    duration: float
    seed: int

    def fit(self, **options: Any) -> DriPP:
        return DriPP(*_SUPPORT, **options).fit(self.activations, self.drivers, self.duration)

    def tests(self) -> list[Outcome]:
        """Test each driver, before a correction that can only call fewer. That needs no fit."""
        histogram = self.fit(solver="paper", n_iter=0).solver_.histogram
        tests = LinkTests(histogram, _N_SURROGATES, np.random.default_rng(self.seed))
        design, outcomes = histogram.grid.design, tests.of_groups(LEVEL / len(self.drivers))
        return [outcomes[design.group_of(p)] for p in design.as_given]


def _false_link(simulation: Simulation) -> Outcomes:
    return {("false links", ""): simulation.tests()[0].p_value}


def _found(simulation: Simulation) -> Outcomes:
    row = simulation.fit().summary(simulation.seed, n_surrogates=_FOR_POWER, n_resamples=0)
    return {("links found", ""): row.p_value[0] <= LEVEL and row.alpha[0] > 0}


def _only_the_leader(simulation: Simulation) -> Outcomes:
    """To say that one of the two has an effect is no false link, and finds the response."""
    leader, follower = simulation.tests()
    return {
        ("false links", "follower"): 1.0 if follower.rivals else follower.p_value,
        ("links found", "leader"): leader.p_value <= LEVEL,
    }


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
    outcomes, p_value = _covered(row, 0.8, trains.LATENCY) | _has_more_peaks(model), 1.0
    if len(model.peaks_["A"]) > 1:
        peaks = model.summary(simulation.seed, n_resamples=0, by_peak=True)
        p_value = min(peaks.p_value[peaks.peak > 0], default=1.0)
    return outcomes | {("false links", "a second peak"): p_value}


def _fall(simulation: Simulation) -> Outcomes:
    model = simulation.fit()
    row = model.summary(simulation.seed, n_surrogates=_FOR_POWER).iloc[0]
    start, stop = trains.FALL_START, trains.FALL_STOP
    change = -trains.FALL_DEPTH * trains.FALL_RATE * (stop - start)
    rises = [peak for peak in model.peaks_["A"] if isinstance(peak, Rise)]
    return {
        ("links found", "suppressed"): row.verdict == "suppressed",
        ("false peaks", "a rise"): bool(rises),
    } | _covered(row, change, (start + stop) / 2)


def _both_peaks(simulation: Simulation) -> Outcomes:
    peaks = simulation.fit().summary(simulation.seed, n_surrogates=_FOR_POWER, by_peak=True)
    peaks = peaks[peaks.verdict != "unlinked"].sort_values("latency")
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


_in_step = partial(trains.heartbeat, gap=trains.GAP / 2)
_FOLLOWED: dict[str, Callable[[Session, Rng], np.ndarray]] = {
    "two peaks": partial(trains.two_peaks, latencies=(0.15, 0.55)),
    "skewed peak": trains.skewed,
    "dip and rebound": trains.dip_and_rebound,
    "dead time": trains.dead_time,
}
CASES = [
    Case("Poisson", trains.poisson, _false_link),
    Case("bursts", trains.bursts, _false_link),
    Case("drift and rests", trains.drift, _false_link, rests=True),
    Case("heartbeat", trains.heartbeat, _false_link),
    Case("heartbeat in step", _in_step, _false_link),
    *(
        Case(f"{sfreq} Hz grid", partial(trains.poisson, rate=4), _false_link, 600, sfreq=sfreq)
        for sfreq in (80, 100, 128, 150)
    ),
    Case("driven by another", trains.driven, _only_the_leader, lag=(0.3, 0.08)),
    *(Case(name, draw, _only_the_leader, lag=(0.35, 0.1)) for name, draw in _FOLLOWED.items()),
    Case("alpha 0.3", partial(trains.driven, alpha=0.3), _found),
    Case("alpha 0.8", trains.driven, _plain_response),
    Case("alpha 0.8 in bursts", trains.driven_in_bursts, _plain_response),
    Case("one skewed peak", trains.skewed, _one_peak),
    Case("peaks 0.3 s apart", partial(trains.two_peaks, latencies=_TWO_PEAKS), _both_peaks),
    Case("fall", trains.fall, _fall, n_stimuli=150),
    Case("gradual fall", trains.gradual_fall, _fall, n_stimuli=150),
    Case("broad response", trains.broad, _only_the_leader, lag=(0.3, 0.08)),
]


def _trial(case: Case, stimuli: str, rng: Rng) -> Outcomes:
    session = trains.session(case.n_stimuli, stimuli, case.rests, rng)
    drivers = {"A": session.onsets}
    if case.lag:
        drivers["B"] = session.onsets + rng.normal(*case.lag, len(session.onsets))
    times = case.draw(session, rng)
    if case.sfreq:
        times, drivers["A"] = (np.rint(t * case.sfreq) / case.sfreq for t in (times, drivers["A"]))
    times = times[(times >= 0) & (times <= session.duration)]
    return case.judge(Simulation(times, drivers, session.duration, int(rng.integers(2**32))))


def _rates(
    name: str, stimuli: str, trial: Callable[[Rng], Outcomes], n: int, seed: int
) -> pd.DataFrame:
    """Return the rate of each outcome, with its exact 95% interval. A p-value has three."""
    rng, rows = np.random.default_rng([seed, zlib.crc32(f"{name} {stimuli}".encode())]), []
    trials = [trial(rng) for _ in range(n)]
    for measure, detail in dict.fromkeys(key for outcomes in trials for key in outcomes):
        values = np.hstack([own[measure, detail] for own in trials if (measure, detail) in own])
        counts = {(measure, np.nan): values}
        if values.dtype != bool:
            counts = {(measure + f" at {x}" * (x != LEVEL), x): values <= x for x in LEVELS}
        for (words, level), happened in counts.items():
            test = stats.binomtest(int(happened.sum()), len(happened))
            about = f"{name}: {detail}" if detail else name
            rows.append(
                (words, about, stimuli, test.n, test.statistic, *test.proportion_ci(), level)
            )
    columns = ["measure", "activations", "stimuli", "n", "rate", "low", "high", "level"]
    return pd.DataFrame(rows, columns=columns)


def run_case(case: Case, stimuli: str, n_simulations: int, seed: int) -> pd.DataFrame:
    return _rates(case.activations, stimuli, partial(_trial, case, stimuli), n_simulations, seed)


def run_scene(scene: scenes.Scene, n_recordings: int, seed: int) -> pd.DataFrame:
    return _rates(scene.name, scene.stimuli, scene.trial, n_recordings, seed)


def study(
    n_simulations: int, n_recordings: int | None, seed: int, shard: int, n_shards: int
) -> pd.DataFrame:
    """Run a shard of the cases, under periodic and under jittered stimuli, and of the scenes."""
    n_recordings = n_recordings or math.ceil(n_simulations / _PER_RECORDING)
    jobs = [
        *(
            partial(run_case, case, kind, n_simulations)
            for case in CASES
            for kind in ("periodic", "jittered")
        ),
        *(partial(run_scene, scene, n_recordings) for scene in scenes.SCENES),
    ]
    return pd.concat(job(seed).assign(case=n) for n, job in list(enumerate(jobs))[shard::n_shards])


def joined(shards: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(shards).sort_values("case", kind="stable").drop(columns="case")
