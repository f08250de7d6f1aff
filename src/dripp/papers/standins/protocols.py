"""What happens in each stand-in: the paper's stimuli, and the responses planted in it.

A source's `peak` is the norm over all gradiometers, in T/m. In the real `sample`, that is
5.4e-11 for either evoked response, 1.4e-10 for the heart and 1.2e-10 for a blink.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Waveform = Callable[[np.ndarray], np.ndarray]  # of the time from its peak
Dipole = tuple[tuple[float, float, float], tuple[float, float, float]]  # place and direction


@dataclass(frozen=True)
class Source:
    """A waveform with one topography. Without dipoles, it comes from the chest."""

    name: str
    dipoles: list[Dipole]
    waveform: Waveform
    peak: float
    times: np.ndarray
    latency: float | None = None  # planted, for the sources that follow a stimulus
    spread: float = 0.2  # of the logarithm of its size from one time to the next


@dataclass(frozen=True)
class Protocol:
    sfreq: float
    duration: float
    mains: float
    onsets: np.ndarray
    codes: np.ndarray
    sources: list[Source]


def _bumps(*bumps: tuple[float, float, float]) -> Waveform:
    """Return a sum of Gaussians, each given by its height, time and width."""
    return lambda t: np.sum(
        [h * np.exp(-(((t - at) / width) ** 2) / 2) for h, at, width in bumps], 0
    )


def _burst(hertz: float, harmonic: float, width: float) -> Waveform:
    def wave(t: np.ndarray) -> np.ndarray:
        cycles = np.cos(2 * np.pi * hertz * t) + harmonic * np.cos(4 * np.pi * hertz * t)
        return cycles / (1 + harmonic) * np.exp(-((t / width) ** 2) / 2)

    return wave


def _at_random(rate: float, duration: float, rng: np.random.Generator) -> np.ndarray:
    """Return random times at least half a second apart: a blink cannot fall on another."""
    n = max(round(rate * duration), 5)
    return np.sort(rng.uniform(0, duration - n / 2, n)) + np.arange(n) / 2


def _spontaneous(duration: float, blink: float, rng: np.random.Generator) -> list[Source]:
    gaps = (
        0.97
        + 0.05 * np.sin(np.arange(2 * duration) * 1.4)
        + rng.normal(0, 0.03, int(np.ceil(2 * duration)))
    )
    eyes: list[Dipole] = [((x, 0.085, 0.01), (0, 0.3, 1)) for x in (-0.032, 0.032)]
    beat = _bumps((1, 0, 0.009), (-0.3, -0.025, 0.008), (-0.25, 0.028, 0.01), (0.15, 0.25, 0.04))
    occipital: list[Dipole] = [((-0.008, -0.04, 0.07), (1, 0, 0.2))]
    return [
        Source("heartbeat", [], beat, 1.35e-10, np.cumsum(gaps), spread=0.08),
        Source(
            "blink", eyes, _bumps((1, 0, 0.05)), blink, _at_random(0.17, duration, rng), spread=0.12
        ),
        Source("alpha", occipital, _burst(10.5, 0, 0.13), 5e-11, _at_random(0.25, duration, rng)),
    ]


def _evoked(name: str, onsets: np.ndarray, latency: float, rng: np.random.Generator) -> Source:
    dipoles: dict[str, list[Dipole]] = {
        "auditory": [((x, 0.015, 0.055), (0, 0.5, 1)) for x in (-0.055, 0.055)],
        "visual": [((0.04, -0.03, 0.045), (0.3, 0.3, 1))],
    }
    wave = _bumps((1, 0, 0.017), (-0.3, -0.05, 0.015), (-0.3, 0.075, 0.035))
    times = onsets + latency + rng.normal(0, 0.006, len(onsets))
    return Source(
        name, dipoles[name], wave, {"auditory": 5e-11, "visual": 4.4e-11}[name], times, latency
    )


def _onsets(first: float, gaps: np.ndarray, last: float) -> np.ndarray:
    onsets = first + np.cumsum(np.append(0, gaps))
    return onsets[onsets < last]


def sample(duration: float | None, rng: np.random.Generator) -> Protocol:
    """Tones and checkerboards in turn, 0.75 s apart on average; now and then a smiley."""
    duration = duration or 277.7
    onsets = _onsets(
        3.6, rng.uniform(0.593, 0.907, int(2 * duration)), min(duration - 1, 0.85 * duration + 3.6)
    )
    codes = np.resize([2, 3, 1, 4], len(onsets))
    codes[15::21] = 5
    sources = [
        _evoked("auditory", onsets[codes <= 2], 0.086, rng),
        _evoked("visual", onsets[np.isin(codes, [3, 4])], 0.188, rng),
    ]
    presses = onsets[codes == 5] + 0.45
    onsets, codes = np.append(onsets, presses), np.append(codes, [32] * len(presses))
    return Protocol(
        600.615, duration, 60, onsets, codes, sources + _spontaneous(duration, 1.2e-10, rng)
    )


# Name, dipole, frequency, bursts per shock, and their jitter: the paper shows three mu-waves.
_MU_WAVES: list[tuple[str, Dipole, float, float, float]] = [
    ("mu", ((0.048, 0.015, 0.085), (0, 1, 0)), 9.0, 1.5, 0.25),
    ("mu 2", ((0.06, 0.02, 0.06), (0, 0, 1)), 8.0, 0.9, 0.18),
    ("mu 3", ((-0.055, 0.015, 0.07), (0, 1, 0.3)), 10.0, 0.9, 0.32),
]


def somato(duration: float | None, rng: np.random.Generator) -> Protocol:
    """111 shocks to the left median nerve; mu bursts rebound about a second after each."""
    duration = duration or 897.0
    onsets = _onsets(6.8, rng.uniform(7, 9, 110), duration - 3)
    sources = _spontaneous(duration, 1.0e-10, rng)
    for name, dipole, hertz, per_shock, jitter in _MU_WAVES:
        causes = np.repeat(onsets, rng.poisson(per_shock, len(onsets)))
        times = np.append(
            causes + rng.normal(1.0, jitter, len(causes)), _at_random(0.05, duration, rng)
        )
        sources.append(Source(name, [dipole], _burst(hertz, 0.35, 0.13), 7e-11, times, 1.0))
    return Protocol(300.3075, duration, 50, onsets, np.ones(len(onsets), int), sources)


CAMCAN_LABELS = {
    1: "audiovis/300Hz",
    2: "audiovis/600Hz",
    3: "audiovis/1200Hz",
    4: "catch/0",
    5: "catch/1",
}


def camcan(duration: float | None, rng: np.random.Generator) -> Protocol:
    """120 tones with checkerboards, and four of each alone. Latencies vary by subject.

    A real run lasts about 543 s, and also holds button presses.
    """
    duration = duration or 230.0
    onsets = _onsets(3.0, rng.uniform(1.1, 2.3, 127), duration - 1)
    n_alone = max(len(onsets) // 32, 1)
    both = np.resize([1, 2, 3], len(onsets) - 2 * n_alone)
    codes = rng.permutation(np.append(both, [4, 5] * n_alone))
    sources = [
        _evoked("auditory", onsets[codes != 5], round(rng.uniform(0.09, 0.11), 3), rng),
        _evoked("visual", onsets[codes != 4], round(rng.uniform(0.16, 0.19), 3), rng),
    ]
    return Protocol(
        1000.0, duration, 50, onsets, codes, sources + _spontaneous(duration, 0.8e-10, rng)
    )


PROTOCOLS = {"sample": sample, "somato": somato, "camcan": camcan}
