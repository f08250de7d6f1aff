"""What every reader returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import mne
import numpy as np

from dripp.recordings.events import Event


@dataclass(frozen=True)
class Opened:
    """A run's signal, with a sentence for each thing that was dropped or guessed in reading it."""

    raw: mne.io.BaseRaw
    notes: list[str] = field(default_factory=list)
    first_stamp: float = 0.0  # where the file has time stamps of its own, in seconds
    # Returns a channel and its rate as the file holds them, where `raw` has resampled it.
    read_alone: Callable[[str], tuple[np.ndarray, float]] | None = None
    unitless: Sequence[str] = ()  # the channels for which the file states no unit
    epoch: tuple[float, float] | None = None  # the delays of its epochs, if it came as such
    events: Sequence[Event] = ()  # one for each of those
