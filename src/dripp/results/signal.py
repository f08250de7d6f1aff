"""A prepared recording. It is stored as a FIF file, and JSON that explains it."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dripp.storage import atomic, read_json, write_json

if TYPE_CHECKING:
    import mne

_BLOCK = 50_000  # samples converted at a time, so that no whole float64 copy is made
_BUFFER_SECONDS = 20  # in the file; MNE pays for each buffer that it writes or reads


class Stretch(NamedTuple):
    """Usable signal without a break, in samples from the start of its run."""

    run: int
    start: int
    stop: int


@dataclass(frozen=True)
class Preparation:
    """What preparing found and chose. In the FIF file, the runs lie end to end."""

    sfreq: float
    n_times: list[int]  # of each run
    stretches: list[Stretch]
    landmarks: dict[str, list[list[float]]]  # times of heartbeats, blinks and so on, per run
    choices: dict[str, str]
    channels_left_out: dict[str, str]  # name: reason
    seconds_left_out: dict[str, float]  # reason: total
    type_scales: dict[str, float]  # what each sensor type was multiplied by
    notes: list[str] = field(default_factory=list)  # on what reading dropped or guessed

    @property
    def durations(self) -> list[float]:
        # One sample more, for an onset in the fraction of a sample that resampling cut off.
        return [(n + 1) / self.sfreq for n in self.n_times]

    @property
    def usable_seconds(self) -> float:
        return sum(stop - start for _, start, stop in self.stretches) / self.sfreq

    def first_sample(self, run: int) -> int:
        """Return where a run begins in the FIF file."""
        return sum(self.n_times[:run])

    def save(self, path: str | Path) -> None:
        write_json(asdict(self), path)

    @classmethod
    def load(cls, path: str | Path) -> "Preparation":
        values = read_json(path)
        values["stretches"] = [Stretch(*row) for row in values["stretches"]]
        return cls(**values)


class Prepared(NamedTuple):
    """The runs end to end, with what is unusable zeroed, and the account of that."""

    signal: "mne.io.BaseRaw"
    preparation: Preparation

    def stretches(self) -> list[np.ndarray]:
        """Return each stretch as (channels, times), in float32 as the file holds it."""
        signal, preparation = self
        data = np.empty((len(signal.ch_names), signal.n_times), np.float32)
        for t in range(0, signal.n_times, _BLOCK):
            data[:, t : t + _BLOCK] = signal.get_data("all", t, t + _BLOCK)
        return [
            data[:, preparation.first_sample(run) :][:, start:stop]
            for run, start, stop in preparation.stretches
        ]

    def save(self, signal_file: str | Path, preparation_file: str | Path) -> None:
        with atomic(signal_file) as file:
            self.signal.save(file, fmt="single", buffer_size_sec=_BUFFER_SECONDS)
        self.preparation.save(preparation_file)

    @classmethod
    def load(cls, signal_file: str | Path, preparation_file: str | Path) -> "Prepared":
        """Open the files. The signal stays on disk until it is needed."""
        import mne  # the stages that need only `Preparation` spare the import

        signal = mne.io.read_raw_fif(signal_file, verbose="error")
        return cls(signal, Preparation.load(preparation_file))
