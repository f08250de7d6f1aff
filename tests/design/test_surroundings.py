"""The scan of a term's surroundings, against plain NumPy and against its own level."""

import numpy as np
import pytest
from scipy.signal import lfilter

from dripp.design.lags import Support
from dripp.design.surroundings import Scan, Surroundings
from dripp.design.terms import Term
from dripp.design.timeline import Timeline
from dripp.stats.resampling import Rotations, max_test

SUPPORT = Support(0, 1)


def scan_of(seed, n_trials, n_features):
    """Skewed features that drift, at ten frames a second."""
    rng = np.random.default_rng(seed)
    onsets = 5 + np.cumsum(rng.uniform(1.5, 2.5, n_trials))
    timeline = Timeline.of([onsets[-1] + 5], 0.1, SUPPORT)
    frames = np.arange(timeline.n_samples)
    noise = lfilter([1], [1, -0.8], rng.exponential(size=(len(frames), n_features)), axis=0)
    around = Surroundings.of(Term(onsets, SUPPORT, SUPPORT), timeline, 1, frames)
    means = around.averaging(len(frames)) @ (noise + frames[:, None] / 100).astype(np.float32)
    return Scan(around, means), means, rng


@pytest.mark.parametrize(("seed", "n_trials", "n_features"), [(0, 4, 1), (1, 30, 70), (2, 130, 5)])
def test_a_surrogate_is_the_scan_of_the_rotated_epochs(seed, n_trials, n_features):
    scan, means, rng = scan_of(seed, n_trials, n_features)
    around, is_open = scan.around, np.ones(n_features, bool)
    shifts = rng.integers(around.n_bins, size=around.n_blocks)
    epochs = means.reshape(around.n_blocks, around.n_bins, -1)
    scores = Scan(
        around, np.vstack([np.roll(own, -n, 0) for own, n in zip(epochs, shifts, strict=True)])
    ).scores
    tops = [scan.top_scores(shifts[None], is_open, falls)[0] for falls in (True, False)]
    assert tops == pytest.approx([np.abs(scores).max(), max(scores.max(), 0)], rel=2e-3)


def test_the_rotations_hold_their_level_under_drift_and_skew():
    def p_value(seed):
        scan, _, rng = scan_of(seed, 20, 3)
        rotations = Rotations(np.full(scan.around.n_blocks, scan.around.n_bins))
        return max_test(
            lambda own: scan.top_scores(own, np.ones(3, bool), True), rotations, 1999, rng
        ).p_value

    p_values = np.array([p_value(seed) for seed in range(1000)])
    for level, most in {0.05: 67, 0.01: 18, 0.001: 4}.items():  # the binomial's 99% quantiles
        assert (p_values <= level).sum() <= most
