"""The settings of a whole run: its data sets, and their recordings."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from dripp.config.section import (
    File,
    Files,
    Names,
    Section,
    Subject,
    Subjects,
)
from dripp.config.stages import Settings
from dripp.errors import suggest


class RecordingFiles(Section):
    """One subject's session."""

    runs: Annotated[Files, Field(min_length=1)]
    """Signal files, which share one dictionary."""
    events: Files = []
    """An event table for each run. By default, the runs' own triggers and annotations."""
    subject: Subject | None = None
    """Who was recorded. A person's sessions count once in a group. By default, the recording."""
    bads: Names = []
    """Channels to leave out of this recording, besides those of `prepare.bads`."""

    @model_validator(mode="after")
    def _one_table_per_run(self) -> Self:
        if self.events and len(self.events) != len(self.runs):
            raise ValueError(
                f"{len(self.runs)} run(s) need as many event files, not {len(self.events)}"
            )
        return self


class Dataset(Settings):
    """Recordings that share their drivers and settings."""

    source: Literal["files", "bids", "eegbci"] = "files"
    """`files` are listed under `recordings`. The others are found under `root`."""
    root: File | None = None
    """The BIDS tree. For `eegbci`, PhysioNet's motor set, by default where MNE keeps it."""
    participants: File | None = None
    """A table of `participant_id` and columns such as age. By default a BIDS tree's own."""
    recordings: dict[str, RecordingFiles] = {}
    """Each recording's name and files."""
    subjects: Subjects = []
    """BIDS or `eegbci` subjects. By default all."""
    exclude: Names = []
    """BIDS subjects, or recordings, to leave out."""
    sessions: Names = []
    """BIDS sessions. By default all, each as a recording of its own."""
    tasks: Names = []
    """BIDS tasks. By default all, each as a recording of its own."""
    runs: Names = []
    """BIDS runs, by default all; or `eegbci` runs, by default 3, 7 and 11."""
    acq: Names = []
    """BIDS `acq-` labels; `none` is the file without one. By default one variant of each run."""
    proc: str | None = None
    """The BIDS `proc-` label; `none` is the file without one. By default one variant."""
    datatype: Literal["meg", "eeg", "ieeg"] | None = None
    """The BIDS folder to read. By default the first of meg, eeg and ieeg that a recording has."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.source == "files") != bool(self.recordings):
            raise ValueError("give either `recordings`, or a `source` such as bids")
        if self.source == "bids" and self.root is None:
            raise ValueError("a BIDS source needs its `root`")
        return self


class Validation(Section):
    """The comparison with the standard tests, built by the target `validation`."""

    datasets: Names = []
    """The data sets whose recordings are used. By default all."""
    sizes: list[PositiveFloat] = [0.12, 0.18, 0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.8]
    """Peaks of the planted response, in standard deviations of the background at that channel."""
    jitters: list[NonNegativeFloat] = [0, 0.06]
    """Standard deviations of its latency, in seconds."""
    n_repeats: PositiveInt = 2
    """Runs for each size and jitter, in each recording."""
    n_nulls: NonNegativeInt = 10
    """Runs with made-up stimuli and nothing planted, in each recording."""
    halves: bool = True
    """Whether to analyse each recording's two halves apart, to see which responses come again."""


class Config(Section):
    """A whole run."""

    results: Path = Path("results")
    """Output folder of `snakemake` and `make`. The command line uses `--out`."""
    seed: NonNegativeInt = 0
    """Seed of every random draw."""
    datasets: Annotated[dict[str, Dataset], Field(min_length=1)]
    """Each data set's name and settings."""
    validation: Validation = Field(default_factory=Validation)
    """Settings of the target `validation`."""

    @model_validator(mode="after")
    def _validation_names_data_sets(self) -> Self:
        for name in set(self.validation.datasets) - self.datasets.keys():
            raise ValueError(
                f"validation names no data set {name!r}. {suggest(name, self.datasets)}"
            )
        return self
