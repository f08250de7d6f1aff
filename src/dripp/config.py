"""Every setting, with its type, default and description. The docs are generated from these."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationInfo,
    model_validator,
)

from dripp.errors import suggest

Auto = Literal["auto"]
Fraction = Annotated[float, Field(gt=0, le=1)]


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _locate(path: Path, info: ValidationInfo) -> Path:
    """Take a relative path from the folder of the config that names it."""
    return ((info.context or {}).get("folder", Path()) / path.expanduser()).absolute()


def _locate_montage(name: str, info: ValidationInfo) -> str:
    return str(_locate(Path(name), info)) if Path(name).suffix else name


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError(
            f"{ends[0]:g} to {ends[1]:g} is reversed or empty: give the lower end first"
        )
    return ends


Names = Annotated[list[str], BeforeValidator(_as_list)]
Subject = Annotated[str, Field(pattern=r"^(sub-)?[A-Za-z0-9+]+$")]
File = Annotated[Path, AfterValidator(_locate)]
Files = Annotated[list[File], BeforeValidator(_as_list)]
Range = Annotated[tuple[NonNegativeFloat, NonNegativeFloat], AfterValidator(_in_order)]


class Section(BaseModel):
    """A group of settings that knows no key but its own."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else []:
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}. {suggest(str(key), cls.model_fields)}")
        return {} if values is None else values


class Read(Section):
    """What a file cannot state itself."""

    sfreq: PositiveFloat | None = None
    """Sampling rate in Hz of a CSV, text or NPY signal that has no time column."""
    unit: Literal["V", "mV", "uV", "µV", "μV", "nV"] | None = None
    """Unit of a CSV, text or NPY signal. It changes the amplitudes, and no link."""
    stim_channel: str | None = None
    """Channel or column of trigger codes. By default it is found by type or name."""


class Maxwell(Section):
    """Maxwell filtering of MEGIN (Elekta) recordings."""

    calibration: File | None = None
    """The site's fine-calibration file."""
    crosstalk: File | None = None
    """The site's cross-talk file."""
    st_duration: PositiveFloat | None = 10.0
    """Window of the temporal extension (tSSS) in seconds; null for none."""


class Prepare(Section):
    """From raw files to a clean signal."""

    picks: Names = []
    """Channel types or names. By default gradiometers, else magnetometers, else EEG."""
    bads: Names = []
    """Channels to leave out, besides those that the file marks."""
    montage: Annotated[str, AfterValidator(_locate_montage)] | None = None
    """A standard montage's name, or a positions file. By default the file's, else 10-05."""
    reference: Literal["average"] | None = None
    """`average` re-references EEG. By default the reference stays as recorded."""
    highpass: NonNegativeFloat | Auto = "auto"
    """In Hz; 0 for none. `auto` is 2 for MEG and 1 otherwise."""
    lowpass: NonNegativeFloat | Auto = "auto"
    """In Hz; 0 for none. `auto` is 40, or none with a notch or a high-pass from 20 Hz up."""
    notch: PositiveFloat | None = None
    """Mains frequency in Hz. Its harmonics are removed too."""
    sfreq: PositiveFloat | Auto = "auto"
    """Rate to resample to. `auto` is 150 Hz or three times the low-pass, and never upsamples."""
    clean: bool = True
    """Leave out flat, saturated and huge stretches, and dead or very noisy channels."""
    maxwell: Maxwell | None = None
    """Maxwell-filter first; `{}` takes the defaults. MaxShield recordings need it."""


class Decompose(Section):
    """From the signal to atoms and their codes."""

    engine: Literal["numba", "robust", "mpp", "alphacsc"] = "numba"
    """The method; docs/engines.md says which suits which data."""
    n_atoms: Annotated[int, Field(ge=1, le=200)] = 20
    """Number of atoms."""
    atom_duration: PositiveFloat = 0.5
    """Length of an atom in seconds."""
    reg: Fraction | Auto = "auto"
    """The penalty as a fraction of lambda max. `auto` sets it from the noise level."""
    n_iter: PositiveInt = 100
    """Most iterations. At least one per atom is always run."""
    tol: PositiveFloat = 1e-4
    """Stop when an iteration lowers the objective by less than this fraction."""
    algorithm: Literal["greedy", "batch"] = "greedy"
    """`batch` starts all atoms at once, from random chunks of the signal."""
    rank1: bool = True
    """False gives each channel a waveform of its own. It needs the `alphacsc` engine."""
    tail_exponent: Annotated[float, Field(ge=0.5, le=2)] = 1.2
    """The `robust` engine's alpha: 2 is Gaussian noise, and lower discounts more."""
    band: Range = (11, 16)
    """The `mpp` engine's band in Hz. The default is that of sleep spindles."""
    noise_rule: Literal["skewness", "kurtosis"] = "skewness"
    """The moment that sets the `mpp` engine's noise threshold."""

    @model_validator(mode="after")
    def _full_rank_needs_alphacsc(self) -> Self:
        if not self.rank1 and self.engine != "alphacsc":
            raise ValueError("full-rank atoms need the alphacsc engine")
        return self


class Threshold(Section):
    """From codes to activations."""

    percentile: Annotated[float, Field(ge=0, le=100)] = 0
    """Keep the amplitudes from this percentile up; 0 keeps all."""
    per_atom: bool = False
    """Take the percentile within each atom, not over all of them."""
    absolute: NonNegativeFloat | None = None
    """Keep the amplitudes from this value up, in the signal's unit. Overrides the percentile."""


class Fit(Section):
    """From activations and onsets to links."""

    support: Range | Auto = "auto"
    """Earliest and latest delay in seconds. `auto` follows the gaps between stimuli."""
    solver: Literal["default", "paper"] = "default"
    """`paper` is the published EM, to the letter."""
    n_iter: PositiveInt | None = None
    """The paper solver's steps (50), or the default solver's most cycles (1000)."""
    level: Annotated[float, Field(ge=1e-4, lt=1)] = 0.05
    """False-discovery rate: a link is called where its q-value is below this."""
    evoked_jitter: PositiveFloat = 0.06
    """A link is evoked up to this jitter in seconds, and induced above it."""
    min_events: NonNegativeInt = 5
    """With fewer activations or stimuli than this, the verdict is `too few events`."""
    n_surrogates: Annotated[int, Field(ge=19)] | None = None
    """Most surrogates per test. By default, enough for one link to pass the correction."""
    n_resamples: Annotated[int, Field(ge=40)] = 200
    """Resamples of the trials, for the intervals."""


class RecordingFiles(Section):
    """One subject's session."""

    runs: Annotated[Files, Field(min_length=1)]
    """Signal files, which share one dictionary."""
    events: Files = []
    """An event table for each run. By default, the runs' own triggers and annotations."""

    @model_validator(mode="after")
    def _one_table_per_run(self) -> Self:
        if self.events and len(self.events) != len(self.runs):
            raise ValueError(
                f"{len(self.runs)} run(s) need as many event files, not {len(self.events)}"
            )
        return self


class StandIn(Section):
    """The simulation that replaces `sample`, `somato` or `camcan` where it is not on disk."""

    always: bool = False
    """Simulate even if the real data is there."""
    duration: Annotated[float, Field(ge=20)] | None = None
    """In seconds. By default, as long as the real recording."""


class Dataset(Section):
    """Recordings that share their drivers and settings."""

    source: Literal["files", "bids", "sample", "somato", "camcan"] = "files"
    """`files` are listed under `recordings`. The others are found under `root`."""
    root: File | None = None
    """The BIDS tree. For `sample` and `somato`, by default where MNE keeps them."""
    recordings: dict[str, RecordingFiles] = {}
    """Each recording's name and files."""
    subjects: Annotated[list[Subject], BeforeValidator(_as_list)] = []
    """BIDS subjects. By default all."""
    exclude: Names = []
    """BIDS subjects, or recordings, to leave out."""
    sessions: Names = []
    """BIDS sessions. By default all, each as a recording of its own."""
    tasks: Names = []
    """BIDS tasks. By default all, each as a recording of its own."""
    runs: Names = []
    """BIDS runs. By default all."""
    drivers: Annotated[dict[str, Annotated[Names, Field(min_length=1)]], Field(min_length=1)]
    """Each driver's labels: annotations, trial types or trigger codes. `*` is a wildcard."""
    offsets: dict[str, float] = {}
    """Seconds to add to a driver's onsets, for a known stimulus delay."""
    figure_atoms: dict[str, NonNegativeInt] = {}
    """Atoms for the paper's figures by role, as in `{blink: 3}`. By default they are found."""
    read: Read = Field(default_factory=Read)
    prepare: Prepare = Field(default_factory=Prepare)
    decompose: Decompose = Field(default_factory=Decompose)
    threshold: Threshold = Field(default_factory=Threshold)
    fit: Fit = Field(default_factory=Fit)
    stand_in: StandIn = Field(default_factory=StandIn)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.source == "files") != bool(self.recordings):
            raise ValueError("give either `recordings`, or a `source` such as bids")
        if self.source == "bids" and self.root is None:
            raise ValueError("a BIDS source needs its `root`")
        for name in self.offsets.keys() - self.drivers.keys():
            raise ValueError(f"an offset names no driver {name!r}. {suggest(name, self.drivers)}")
        return self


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
    """Simulations of each case."""


class Companions(Section):
    """The experiments of the other engines' papers, built by the target `companions`."""

    by_default: bool = False
    """Build them without being asked for."""
    lfp: File | None = None
    """The rodent striatal LFP of Jas et al. (2017), as NPY at 350 Hz. By default simulated."""
    dreams: File | None = None
    """The folder of the DREAMS spindle excerpts. By default, simulated nights."""
    n_seeds: PositiveInt = 10
    """Repetitions of the robust experiment. That of recovery takes a third as many."""
    n_trials: Annotated[int, Field(ge=10)] = 100
    """Trials of each simulated signal."""
    noise_levels: Annotated[list[PositiveFloat], Field(min_length=1)] = [1e-3, 1e-2, 0.1, 1]
    """Noise variances of the recovery experiment."""
    simulated_duration: Annotated[float, Field(ge=60)] = 1800
    """Length of the simulated LFP and nights, in seconds."""


class Config(Section):
    """A whole run."""

    results: Path = Path("results")
    """Output folder of `snakemake` and `make`. The command line uses `--out`."""
    seed: NonNegativeInt = 0
    """Seed of every random draw."""
    require_real_data: bool = False
    """Fail at once where a data set is missing, rather than simulate a stand-in."""
    datasets: Annotated[dict[str, Dataset], Field(min_length=1)]
    """Each data set's name and settings."""
    paper: Paper | None = None
    """Build the paper's figures; `{}` takes the defaults."""
    calibration: Calibration | None = None
    """Run the calibration study; `{}` takes the defaults."""
    companions: Companions = Field(default_factory=Companions)
    """Settings of the target `companions`."""
