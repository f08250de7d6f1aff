"""The settings that only the papers' data sets and experiments have."""

from typing import Annotated, Literal

from pydantic import (
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
)

from dripp.config import Config, Dataset
from dripp.config.section import File, Fraction, Section


class StandIn(Section):
    """The simulated data that replaces `sample`, `somato` or `camcan` where it is not on disk."""

    always: bool = False
    """Simulate even if the real data is there."""
    duration: Annotated[float, Field(ge=20)] | None = None
    """In seconds. By default as long as the real one, but 230 s for Cam-CAN's 543 s."""
    sfreq: Annotated[float, Field(ge=250)] | None = None
    """In Hz. By default the real one's. A lower rate keeps the noise at each frequency."""
    n_subjects: NonNegativeInt = 0
    """Made-up Cam-CAN subjects, with a planted effect of age. With 0, the paper's three."""


class PaperDataset(Dataset):
    """Recordings that share their drivers and settings."""

    source: Literal["files", "bids", "eegbci", "sample", "somato", "camcan"] = "files"  # type: ignore[assignment]
    """`files` are listed under `recordings`. The others are found under `root`."""
    root: File | None = None
    """The BIDS tree. For `eegbci`, `sample` and `somato`, by default where MNE keeps them."""
    figure_atoms: dict[str, NonNegativeInt] = {}
    """Atoms for the paper's figures by role, as in `{blink: 3}`. By default they are found."""
    stand_in: StandIn = Field(default_factory=StandIn)


class Paper(Section):
    """The experiments of Allain et al. (2022)."""

    durations: Annotated[list[Annotated[float, Field(ge=20)]], Field(min_length=1)] = [
        100, 215, 464, 1000, 2154, 4642, 10000,
    ]  # fmt: skip
    """Lengths T of the synthetic study, in seconds."""
    fractions: Annotated[list[Fraction], Field(min_length=1)] = [0.1, 0.3, 0.6]
    """Shares P/S of the stimulus grid that are kept."""
    n_seeds: Annotated[int, Field(ge=2)] = 30
    """Repetitions of each case."""
    n_shards: PositiveInt = 3
    """Jobs that share the sweep."""
    percentiles: list[Annotated[float, Field(ge=0, le=100)]] = [0, 20, 40, 60, 80]
    """Thresholds of Figure A.3."""
    upper_bounds: list[PositiveFloat] = [0.5, 1, 2, 5, 10]
    """Ends of the support in Figure A.4, in seconds."""
    n_components: Annotated[int, Field(ge=2)] = 40
    """Independent components of Figures A.5 and A.6."""


class Calibration(Section):
    """The study of the test's error rates and of the intervals' coverage."""

    n_simulations: Annotated[int, Field(ge=2)] = 400
    """Simulations of each case of events."""
    n_recordings: Annotated[int, Field(ge=1)] | None = None
    """Simulations of each case of a whole recording. By default one for every 20 of events."""
    n_shards: Annotated[int, Field(ge=1, le=16)] = 8
    """Jobs that share the cases. Their number changes no result."""


class Companions(Section):
    """The experiments of the other engines' papers, built by the target `companions`."""

    by_default: bool = False
    """Build them without being asked for."""
    lfp: File | None = None
    """The rodent striatal LFP of Jas et al. (2017), as NPY at 350 Hz. By default simulated."""
    dreams: File | None = None
    """The folder of the DREAMS spindle excerpts. By default, simulated nights."""
    n_seeds: PositiveInt = 10
    """Repetitions of the robust experiment. The recovery experiment has a third as many."""
    n_trials: Annotated[int, Field(ge=10)] = 100
    """Trials of each simulated signal."""
    noise_levels: Annotated[list[PositiveFloat], Field(min_length=1)] = [1e-3, 1e-2, 0.1, 1]
    """Noise variances of the recovery experiment."""
    simulated_duration: Annotated[float, Field(ge=60)] = 1800
    """Length of the simulated LFP and nights, in seconds."""


class PaperConfig(Config):
    """A whole run."""

    datasets: Annotated[dict[str, PaperDataset], Field(min_length=1)]  # type: ignore[assignment]
    """Each data set's name and settings."""
    require_real_data: bool = False
    """Fail at once where a data set is missing, rather than use simulated data (a stand-in)."""
    paper: Paper | None = None
    """Build the paper's figures; `{}` takes the defaults."""
    calibration: Calibration | None = None
    """Run the calibration study; `{}` takes the defaults."""
    companions: Companions = Field(default_factory=Companions)
    """Settings of the target `companions`."""
