"""Code a whitened signal with one atom on its own, so that the learnt atoms do not change."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from dripp.atoms import greedy
from dripp.atoms.arrays import Code, Dictionary, Signal
from dripp.atoms.whitened import whiten_atoms
from dripp.atoms.workers import workers
from dripp.series import robust_deviation
from dripp.signal.white import WhiteSignal

_SAME_WAVE = 0.5  # the correlation of a waveform with itself, shifted
_LEAST_PENALTY = 1.0  # in deviations of the noise: a weak response is a nudge to many peaks
_CONTEXT = 2  # in atoms' lengths: the signal around an activation that bears on it


def _one_for_each_wave(code: Code, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join the neighbouring coefficients over which the coder spreads one slow wave."""
    autocorrelation = np.correlate(v, v, "full")[len(v) - 1 :]
    reach = np.argmax(autocorrelation < _SAME_WAVE)
    wave = np.cumsum(np.diff(code.times, prepend=code.times[:1]) > reach)
    sizes = np.bincount(wave, code.values)
    return np.rint(np.bincount(wave, code.values * code.times) / sizes).astype(int), sizes


def code_alone(
    white: WhiteSignal, atom: Dictionary, height: float, where: np.ndarray | None = None
) -> pd.DataFrame:
    """Return `sample, amplitude`. The atom's wave usually has this height, in noise deviations.

    `where` marks the samples at which the atom's middle may lie. By default, these are all.
    """
    (u, v), growth = whiten_atoms(atom, white.whitener)
    trace = white.seen_through(u[0])
    noise = robust_deviation(np.correlate(trace, v[0]))
    # Half way to a strong response's height, few activations are missed and few are noise.
    penalty = max(_LEAST_PENALTY * noise, height / 2)
    where = np.ones(len(trace), bool) if where is None else where
    trace *= maximum_filter1d(where, 2 * _CONTEXT * white.length + 1)  # silence costs no time
    signal = Signal.join(np.split(trace[None], white.bounds[1:-1], axis=1), white.length)
    alone = Dictionary(np.ones((1, 1), np.float32), v.astype(np.float32))
    with workers(1) as threads:
        code = greedy.encode(signal, alone, penalty / signal.scale, True, threads)
    samples, sizes = _one_for_each_wave(code, v[0])
    mean_gain = sliding_window_view(white.gains.for_coding, len(v[0]))[samples] @ v[0] ** 2
    amplitudes = sizes * signal.scale / (growth[0] * mean_gain)
    table = pd.DataFrame({"sample": samples, "amplitude": amplitudes})
    return table[where[samples + white.length // 2]]
