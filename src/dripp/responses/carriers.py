"""The atom whose activations are a rhythm's bursts: a learnt one, or one made for it."""

from collections.abc import Sequence

import numpy as np

from dripp.atoms.arrays import Dictionary
from dripp.atoms.dictionary import taper
from dripp.design.lags import Support, pair
from dripp.responses.rhythms import Rhythm
from dripp.results.atoms import Decomposition
from dripp.signal.shapes import SAME, Waveform, likeness
from dripp.signal.white import WhiteSignal

BURST_HEIGHT = 4.0  # of a made atom's usual burst, in deviations of the noise
_VISIBLE = 3.0  # the normal score of a change in an atom's rate, were its activations Poisson


def _rate_score(times: np.ndarray, onsets: np.ndarray, window: Support) -> float:
    """Compare the activations in a window with those in as long a time on each side of it."""
    within = len(pair(times, onsets, *window)[0])
    around = len(pair(times, onsets, *window.widened(window.width, window.width))[0]) - within
    return (within - around / 2) / np.sqrt(within + around / 4 + 1)


def learnt_carrier(
    rhythm: Rhythm, learnt: Decomposition, times: Sequence[np.ndarray], onsets: np.ndarray
) -> int | None:
    """Return the atom with the rhythm's topography and band whose rate follows it best, if any."""
    scores = {
        atom: np.sign(rhythm.score) * _rate_score(times[atom], onsets, rhythm.window)
        for atom, (u, v) in enumerate(zip(learnt.u, learnt.v, strict=True))
        if likeness(u, rhythm.topography) > SAME and Waveform(v, learnt.sfreq).is_in(rhythm.band)
    }
    return max(
        (atom for atom in scores if scores[atom] > _VISIBLE), key=scores.__getitem__, default=None
    )


def burst_atom(rhythm: Rhythm, white: WhiteSignal) -> Dictionary:
    """Return a cosine under a normal curve, as narrow in frequency as the rhythm's band."""
    times = (np.arange(white.length) - white.length // 2) / white.sfreq
    reach = min(rhythm.frequency - rhythm.band[0], rhythm.band[1] - rhythm.frequency)
    envelope = taper(white.length) * np.exp(-((np.pi * reach * times) ** 2))
    v = envelope * np.cos(2 * np.pi * rhythm.frequency * times)
    u = rhythm.topography * np.sign(max(rhythm.topography, key=abs))
    return Dictionary.of_unit_norm(u[None], v[None])
