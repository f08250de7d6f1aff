"""A fitted recording, laid out for cutting it into trials."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dripp.atoms.matching import Matcher
from dripp.process.peaks import Support
from dripp.results.atoms import Decomposition
from dripp.results.outputs import Outputs
from dripp.results.signal import Prepared
from dripp.stages.epochs import Axis


@dataclass(frozen=True)
class Aligned:
    results: Outputs

    @property
    def atoms(self) -> Decomposition:
        return self.results.atoms

    @cached_property
    def support(self) -> Support:
        return Support(*self.results.support)

    @property
    def length(self) -> int:
        """The samples of an atom."""
        return self.atoms.v.shape[1]

    @cached_property
    def signal_axis(self) -> Axis:
        """Its places are the samples of `matcher`."""
        return Axis.of(self.results.preparation, self.atoms.stretches, self.support, self.length)

    @cached_property
    def event_axis(self) -> Axis:
        """Its places are the samples at which activations could be seen."""
        return Axis.of(self.results.preparation, self.atoms.seen, self.support, self.length)

    def _placed(self, table: pd.DataFrame, times: pd.Series) -> pd.DataFrame:
        seconds = self.signal_axis.seconds(table.run, times)
        return table.assign(seconds=seconds, axis_sample=self.signal_axis.samples(seconds))

    @cached_property
    def onsets(self) -> pd.DataFrame:
        """The stimuli within their runs, with their `seconds` and `axis_sample` on the axes."""
        return self._placed(self.results.onsets, self.results.onsets.onset)

    @cached_property
    def activations(self) -> pd.DataFrame:
        """With the same two columns."""
        events = self.results.activations.astype({"atom": int, "amplitude": float})
        return self._placed(events, events.time)

    @cached_property
    def matcher(self) -> Matcher:
        """The signal in units of its noise."""
        runs = Prepared(self.results.signal, self.results.preparation).unread_stretches(self.length)
        return Matcher(runs, self.atoms.sfreq, self.length, self.atoms.noise)

    def lags(self, start: float, stop: float) -> np.ndarray:
        """Return the samples from one delay to another, both included."""
        first, last = self.signal_axis.samples(np.array([start, stop]))
        return np.arange(first, last + 1)
