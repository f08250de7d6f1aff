"""A prepared recording. It is stored as a FIF file, and JSON that explains it."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dripp.errors import InputError
from dripp.scratch import blocks
from dripp.series import mask_of, spans_of
from dripp.signal.gamma import Gamma
from dripp.signal.highpass import Highpass
from dripp.storage import atomic, read_json, write_json

if TYPE_CHECKING:
    import mne
    import pandas as pd

    from dripp.design.terms import Delays, Design
    from dripp.signal.white import WhiteSignal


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
    # By cause, the run, start and stop in seconds of each brief span that a line replaces.
    bridged: dict[str, list[list[float]]] = field(default_factory=dict)
    former_names: dict[str, str] = field(default_factory=dict)  # of channels that a montage named
    # Constants in seconds or Hz suit responses of the cortex. Each is stretched by this.
    time_scale: float = 1.0
    atom_highpass: float | None = None  # in Hz, if the atoms see the signal through a further one
    # For each channel that was defective for a time, those spans in samples of the FIF file.
    interpolated: dict[str, list[list[int]]] = field(default_factory=dict)
    gamma: Gamma | None = None  # the band that is kept above the low-pass
    reference_electrode: str | None = None  # the one that was all zeros, or a linked pair
    epoch: tuple[float, float] | None = None  # the delays of the epochs, if the signal came so

    @property
    def durations(self) -> list[float]:
        # One sample more, for an onset in the fraction of a sample that resampling cut off.
        return [(n + 1) / self.sfreq for n in self.n_times]

    @property
    def usable_seconds(self) -> float:
        return sum(stop - start for _, start, stop in self.stretches) / self.sfreq

    @property
    def recorded_seconds(self) -> float:
        """That is without the gaps in which epochs were laid out."""
        return self.usable_seconds + sum(self.seconds_left_out.values())

    @property
    def usable_spans(self) -> np.ndarray:
        """The stretches, as samples of the FIF file."""
        return np.array([np.add(ends, self.first_sample(run)) for run, *ends in self.stretches])

    def samples_of(self, trials: "pd.DataFrame") -> np.ndarray:
        """Return the samples of the FIF file that rows of `run, onset, start, end` span."""
        onsets, *delays = (np.rint(trials[x] * self.sfreq) for x in ("onset", "start", "end"))
        ends = np.clip(
            [onsets + delays[0], onsets + delays[1] + 1], 0, np.take(self.n_times, trials.run)
        )
        return (ends + np.cumsum([0, *self.n_times])[trials.run]).T.astype(int)

    def first_sample(self, run: int) -> int:
        """Return where a run begins in the FIF file."""
        return sum(self.n_times[:run])

    def within_runs(self, onsets: "pd.DataFrame") -> "pd.DataFrame":
        return onsets[onsets.onset.between(0, onsets.run.map(self.durations.__getitem__))]

    def design(
        self,
        onsets: "pd.DataFrame",
        settings: "Delays",
        for_glm: bool = False,
        others: "pd.DataFrame | None" = None,
        baseline: tuple[float, float] | None = None,
    ) -> "Design":
        """Lay the drivers' onsets out on these runs, and those of any other events."""
        from dripp.design.terms import Design  # slow to import

        runs = self.durations, 1 / self.sfreq, settings, self.time_scale
        return Design.of_table(onsets, *runs, for_glm, others, baseline, self.epoch)

    def save(self, path: str | Path) -> None:
        write_json(asdict(self), path)

    @classmethod
    def load(cls, path: str | Path) -> "Preparation":
        if not Path(path).stat().st_size:
            raise InputError(f"{Path(path).parent} has no signal: it could not be prepared.")
        values = read_json(path)
        values["stretches"] = [Stretch(*row) for row in values["stretches"]]
        values["gamma"] = Gamma(*values["gamma"]) if values.get("gamma") else None
        return cls(**values)


@dataclass(frozen=True)
class _Unread:
    """A stretch as (channels, times), of which `[:, start:stop]` reads a part."""

    signal: "mne.io.BaseRaw"
    first: int
    shape: tuple[int, int]
    highpass: Highpass | None

    def _read(self, start: int, stop: int) -> np.ndarray:
        reach = self.highpass.reach if self.highpass else 0
        before, after = min(reach, start), min(reach, self.shape[1] - stop)
        data = self.signal.get_data("all", self.first + start - before, self.first + stop + after)
        data = data.astype(np.float32)
        return (self.highpass(data) if self.highpass else data)[:, before : before + stop - start]

    def __getitem__(self, key: tuple[slice, slice]) -> np.ndarray:
        start, stop, _ = key[1].indices(self.shape[1])
        data = np.empty((self.shape[0], stop - start), np.float32)
        for times in blocks(stop - start, len(data)):  # MNE reads in float64
            data[:, times] = self._read(start + times.start, start + times.stop)
        return data[key[0]]


@dataclass(frozen=True)
class Prepared:
    """The runs end to end, with what is unusable zeroed, and the account of that."""

    signal: "mne.io.BaseRaw"
    preparation: Preparation
    gamma: "mne.io.BaseRaw | None" = None  # see gamma.py
    _white: dict[int, "WhiteSignal"] = field(default_factory=dict, init=False)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.signal, self.preparation))

    def without(self, trials: "pd.DataFrame") -> "Prepared":
        """Return it without the time that only the `rejected` of some trials span."""
        if not trials.rejected.any():
            return self
        preparation, n_times = self.preparation, self.signal.n_times
        spans = preparation.samples_of(trials)
        lost = mask_of(spans[trials.rejected], n_times) & ~mask_of(spans[~trials.rejected], n_times)
        runs = np.split(
            mask_of(preparation.usable_spans, n_times) & ~lost, np.cumsum(preparation.n_times)[:-1]
        )
        kept = [Stretch(k, *span) for k, run in enumerate(runs) for span in spans_of(run).tolist()]
        return replace(self, preparation=replace(preparation, stretches=kept))

    def whitened(self, length: int) -> "WhiteSignal":
        """Return the stretches that can hold an atom, whitened once for all who ask."""
        from dripp.signal.white import WhiteSignal  # slow to import

        if length not in self._white:
            runs = self.unread_stretches(length)
            firsts = [run.first for run in runs]
            self._white[length] = WhiteSignal(runs, self.preparation.sfreq, length, firsts)
        return self._white[length]

    def unread_stretches(self, shortest: int = 0) -> list[_Unread]:
        """Return each stretch that is long enough, as the atoms see it, to be read in parts."""
        signal, preparation = self
        n_channels, hertz = len(signal.ch_names), preparation.atom_highpass
        highpass = Highpass(hertz, preparation.sfreq, preparation.time_scale) if hertz else None
        return [
            _Unread(
                signal, preparation.first_sample(run) + start, (n_channels, stop - start), highpass
            )
            for run, start, stop in preparation.stretches
            if stop - start >= shortest
        ]

    def stretches(self) -> list[np.ndarray]:
        """Return each stretch as the atoms see it: (channels, times), in float32."""
        return [stretch[:, :] for stretch in self.unread_stretches()]

    def save(
        self, signal_file: str | Path, preparation_file: str | Path, gamma_file: str | Path
    ) -> None:
        """Without a gamma band, its file has a single sample."""
        from dripp.signal import raws

        none = [np.zeros((len(self.signal.ch_names), 1))]
        gamma = raws.raw_of(none, self.signal.info, 1) if self.gamma is None else self.gamma
        for raw, path in (self.signal, signal_file), (gamma, gamma_file):
            with atomic(path) as file:
                raws.write_raw(raw, file)
        self.preparation.save(preparation_file)

    @classmethod
    def load(
        cls,
        signal_file: str | Path,
        preparation_file: str | Path,
        gamma_file: str | Path | None = None,
    ) -> "Prepared":
        """Open the files. The signal stays on disk until it is needed."""
        from dripp.signal import raws  # the stages that need only `Preparation` spare MNE

        preparation = Preparation.load(preparation_file)
        gamma = raws.read_raw(gamma_file) if gamma_file and preparation.gamma else None
        return cls(raws.read_raw(signal_file), preparation, gamma)
