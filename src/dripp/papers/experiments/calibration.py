"""How often the test calls a link and the intervals cover the truth, on simulated events."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from dripp.process.estimator import DriPP
from dripp.process.simulation import simulate

LEVEL = 0.05
_SUPPORT = {"lower": 0.03, "upper": 0.8}
_LATENCY, _JITTER = 0.2, 0.02
_BLOCKS, _PER_BLOCK, _GAP, _REST = 5, 14, 2.0, 20.0
Rng = np.random.Generator


@dataclass(frozen=True)
class Session:
    """Seventy stimuli, two seconds apart on average."""

    onsets: np.ndarray
    duration: float
    blocks: np.ndarray  # start and stop of each stretch of stimulation


def _session(stimuli: str, rests: bool, rng: Rng) -> Session:
    gaps = np.full((_BLOCKS, _PER_BLOCK), _GAP)
    if stimuli == "jittered":
        gaps += rng.uniform(-0.5, 0.5, gaps.shape)
    gaps[1:, 0] += _REST * rests
    onsets = np.cumsum(gaps).reshape(gaps.shape)
    blocks = onsets[:, [0, -1]] + [-_GAP / 2, _GAP / 2]
    return Session(onsets.ravel(), onsets[-1, -1] + _GAP, blocks)


def _poisson(session: Session, rng: Rng, rate: float = 1.0) -> np.ndarray:
    return rng.uniform(0, session.duration, rng.poisson(rate * session.duration))


def _in_bursts(centres: np.ndarray, size: float, spread: float, rng: Rng) -> np.ndarray:
    members = np.repeat(centres, rng.poisson(size, len(centres)))
    return members + rng.normal(0, spread, len(members))


def _bursts(session: Session, rng: Rng) -> np.ndarray:
    return _in_bursts(_poisson(session, rng, 0.25), 4, 0.05, rng)


def _drift(session: Session, rng: Rng) -> np.ndarray:
    """A rate that swings over a minute, and falls to a quarter during rests."""
    times = _poisson(session, rng, 3.0)
    swing = (1 + 0.8 * np.sin(2 * np.pi * (times / 60 + rng.random()))) / 1.8
    at_work = np.searchsorted(session.blocks.ravel(), times) % 2 == 1
    return times[rng.random(len(times)) < swing * np.where(at_work, 1, 0.25)]


def _heartbeat(session: Session, rng: Rng, gap: float | None = None) -> np.ndarray:
    """Beats 0.7 to 1.1 s apart unless `gap` says, each varying by 3%."""
    gaps = (gap or rng.uniform(0.7, 1.1)) * rng.normal(1, 0.03, int(2 * session.duration))
    return np.cumsum(gaps) - rng.random()


def _driven(session: Session, rng: Rng, alpha: float) -> np.ndarray:
    kernel = {"alpha": alpha, "m": _LATENCY, "sigma": _JITTER, **_SUPPORT}
    return simulate({"A": session.onsets}, session.duration, baseline=1, **kernel, random_state=rng)


def _driven_in_bursts(session: Session, rng: Rng) -> np.ndarray:
    """Alpha 0.8 again, but as bursts of two on average, after four stimuli in ten."""
    answered = session.onsets[rng.random(len(session.onsets)) < 0.4]
    centres = answered + rng.normal(_LATENCY, _JITTER, len(answered))
    return np.append(_in_bursts(centres, 2, 0.01, rng), _poisson(session, rng))


@dataclass(frozen=True)
class Case:
    measure: str
    activations: str
    draw: Callable[[Session, Rng], np.ndarray]
    rests: bool = False
    follower: bool = False  # test a second driver, 0.3 +/- 0.08 s after the one that acts


CASES = [
    Case("false links", "Poisson", _poisson),
    Case("false links", "bursts", _bursts),
    Case("false links", "drift and rests", _drift, rests=True),
    Case("false links", "heartbeat", _heartbeat),
    Case("false links", "heartbeat in step", partial(_heartbeat, gap=_GAP / 2)),
    Case("false links", "driven by another", partial(_driven, alpha=0.8), follower=True),
    Case("links found", "alpha 0.3", partial(_driven, alpha=0.3)),
    Case("coverage", "alpha 0.8", partial(_driven, alpha=0.8)),
    Case("coverage", "alpha 0.8 in bursts", _driven_in_bursts),
]


def _trial(case: Case, stimuli: str, rng: Rng) -> dict[str, bool]:
    session = _session(stimuli, case.rests, rng)
    drivers = {"A": session.onsets}
    if case.follower:
        drivers["B"] = session.onsets + rng.normal(0.3, 0.08, len(session.onsets))
    times = case.draw(session, rng)
    model = DriPP(_SUPPORT["lower"], _SUPPORT["upper"]).fit(
        times[(times >= 0) & (times <= session.duration)], drivers, session.duration
    )
    seed = int(rng.integers(2**32))
    if case.measure != "coverage":
        # The uncorrected p-value: the correction can only call fewer links.
        row = model.summary(seed, n_surrogates=399, n_resamples=0).iloc[-1]
        return {case.measure: row.p_value <= LEVEL}
    row = model.summary(seed, n_surrogates=1).iloc[0]
    return {
        "alpha covered": row.alpha_low <= 0.8 <= row.alpha_high,
        "latency covered": row.latency_low <= _LATENCY <= row.latency_high,
    }


def run_case(case: Case, stimuli: str, n_simulations: int, seed: int) -> pd.DataFrame:
    """Return the rate of each of a case's outcomes, with its exact 95% interval."""
    rng = np.random.default_rng([seed, zlib.crc32(f"{case.activations} {stimuli}".encode())])
    counts = pd.DataFrame([_trial(case, stimuli, rng) for _ in range(n_simulations)]).sum()
    rows = []
    for name, count in counts.items():
        test = stats.binomtest(int(count), n_simulations)
        rows.append(
            (name, case.activations, stimuli, test.n, test.statistic, *test.proportion_ci())
        )
    return pd.DataFrame(
        rows, columns=["measure", "activations", "stimuli", "n", "rate", "low", "high"]
    )


def study(n_simulations: int, seed: int) -> pd.DataFrame:
    """Run every case under periodic and under jittered stimuli."""
    kinds = ("periodic", "jittered")
    return pd.concat(
        [run_case(case, kind, n_simulations, seed) for case in CASES for kind in kinds]
    )
