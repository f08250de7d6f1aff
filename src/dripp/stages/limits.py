"""What a decomposition can be asked to do."""

import math

from dripp.atoms.pieces import PART_SECONDS
from dripp.config import Decompose
from dripp.errors import InputError

MOST_BYTES = 32e9


def working_bytes(n_atoms: int, length: int, n_times: float) -> float:
    """Estimate the memory that learning needs beside the signal: products and Gram matrices."""
    return 16 * n_atoms * n_times + 16 * n_atoms**2 * length


def most_samples(settings: Decompose, sfreq: float) -> float:
    """Return how much of the signal the engine gets at a time."""
    if settings.learn_from == "auto":
        return PART_SECONDS * sfreq if settings.whitens else math.inf
    return math.inf if settings.learn_from == "all" else settings.learn_from * sfreq


def atom_length(settings: Decompose, sfreq: float, longest: int, n_times: int) -> int:
    """Return an atom's length in samples, if the `longest` stretch of signal can hold it."""
    length = round(settings.atom_duration * sfreq)
    if length < 3:
        raise InputError(
            f"atom_duration: {settings.atom_duration:g} s is under 3 samples at {sfreq:g} Hz. "
            "Raise it."
        )
    if length > longest:
        raise InputError(
            f"atom_duration: an atom of {settings.atom_duration:g} s is longer than a run's "
            f"usable signal, {longest / sfreq:.1f} s. Shorten it; it is in seconds."
        )
    n_times = int(min(n_times, most_samples(settings, sfreq)))
    if (needed := working_bytes(settings.n_atoms, length, n_times)) > MOST_BYTES:
        raise InputError(
            f"{settings.n_atoms} atoms on {n_times} samples would need about {needed / 1e9:.0f} GB "
            f"of memory, past the limit of {MOST_BYTES / 1e9:.0f} GB. Lower n_atoms or sfreq."
        )
    return length
