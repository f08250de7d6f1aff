"""All that the stages stored for one recording, for figures and experiments to read."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import mne
import pandas as pd

from dripp.results.atoms import Decomposition
from dripp.results.signal import Preparation, open_signal
from dripp.storage import load_table


@dataclass(frozen=True)
class Outputs:
    """A recording's folder. Each file is read when first needed."""

    folder: Path

    @classmethod
    def beside(cls, file: str | Path) -> "Outputs":
        return cls(Path(file).parent)

    @cached_property
    def signal(self) -> mne.io.Raw:
        return open_signal(self.folder / "signal_raw.fif")

    @cached_property
    def preparation(self) -> Preparation:
        return Preparation.load(self.folder / "signal.json")

    @cached_property
    def all_onsets(self) -> pd.DataFrame:
        return load_table(self.folder / "onsets.tsv")

    @cached_property
    def onsets(self) -> pd.DataFrame:
        """Those within their run."""
        ends = self.all_onsets.run.map(self.preparation.durations.__getitem__)
        return self.all_onsets[self.all_onsets.onset.between(0, ends)]

    @cached_property
    def atoms(self) -> Decomposition:
        return Decomposition.load(self.folder / "atoms.npz")

    @cached_property
    def activations(self) -> pd.DataFrame:
        return load_table(self.folder / "activations.tsv")

    @cached_property
    def links(self) -> pd.DataFrame:
        return load_table(self.folder / "links.tsv")

    @cached_property
    def intensities(self) -> pd.DataFrame:
        return load_table(self.folder / "intensities.tsv")

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        return load_table(self.folder / "quantiles.tsv")

    @property
    def drivers(self) -> list[str]:
        return list(self.links.driver.unique())

    @property
    def support(self) -> tuple[float, float]:
        return self.intensities.delay.min(), self.intensities.delay.max()

    @property
    def origin(self) -> str:
        return self.links.origin[0]

    @property
    def title(self) -> str:
        dataset, recording = self.links.dataset[0], self.links.recording[0]
        return dataset if dataset == recording else f"{dataset}: {recording}"
