"""The settings of each stage."""

from collections.abc import Collection
from itertools import combinations
from math import log
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from dripp.atoms.engines import DEFAULT_ENGINE, ENGINES, FULL_RANK_ENGINES
from dripp.config.planned import Contrasts, Limit, Measure, MeasureName
from dripp.config.section import (
    Auto,
    BitMask,
    Delays,
    File,
    Fraction,
    Montage,
    Names,
    Range,
    Section,
    whole_number,
)
from dripp.errors import InputError, listing, suggest
from dripp.vocabulary import Contrast

_LONGEST_BLANK = 0.5  # seconds

_USUAL_ATOM, _USUAL_HIGHPASS = 0.5, 1.0  # seconds, and Hz
_MANY_DRIVERS, _MOST_DRIVERS = 10, 40  # the GLM has columns for each one's lags
_SOMEWHAT, _FAR = 2, 5  # times as long or as short as the usual atom


def _known_engine(name: str) -> str:
    if name not in ENGINES:
        raise ValueError(f"unknown engine {name!r}. Choose from {listing(map(repr, ENGINES))}")
    return name


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(f"unknown code page {name!r}. Try cp1251, gbk or shift_jis") from None
    return name


def _brief(span: tuple[float, float]) -> tuple[float, float]:
    if span[1] - span[0] > _LONGEST_BLANK:
        raise ValueError(f"a span of over {_LONGEST_BLANK:g} s cannot be bridged. It is in seconds")
    return span


def _as_reference(value: Any) -> Any:
    names = value if isinstance(value, list | tuple) else [value]
    return "average" if [str(name).lower() for name in names] == ["average"] else value or None


class Read(Section):
    """How to read files that do not describe themselves in full."""

    sfreq: PositiveFloat | None = None
    """Sampling rate in Hz of a CSV, text or NPY signal that has no time column."""
    unit: Literal["V", "mV", "uV", "µV", "μV", "nV"] | None = None
    """Unit of a signal whose file states none. By default the only one that suits EEG."""
    stim_channel: str | None = None
    """Channel or column of trigger codes. By default it is found by type or name."""
    stim_mask: BitMask | None = None
    """The bits of the trigger channel that make a code, such as 255 or 0xFF. By default all."""
    stim_style: Literal["auto", "pulses", "held", "analog"] = "auto"
    """`pulses` return to rest, `held` codes stay until the next, and `analog` is a voltage."""
    stim_rest: int | None = None
    """The trigger channel's value between pulses. By default it is found from the channel."""
    label_column: Names = []
    """The event table's column of labels. The texts of several columns are joined by `/`."""
    onset_column: str | None = None
    """The event table's column of onsets. In a table without a header, its number from 1."""
    onset_unit: Literal["s", "ms", "samples"] | None = None
    """Unit of the table's onsets and durations. By default s, or ms for E-Prime's `OnsetTime`."""
    onset_zero: float | None = None
    """The time on the event table's clock, in its unit, at which the signal starts."""
    bad_labels: Names = []
    """The labels that mark bad spans, in place of the usual rule. `*` is a wildcard."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """Code page of labels that are not Unicode or Western, such as cp1251, gbk or shift_jis."""
    stream: str | None = None
    """Name of the signal's stream in an XDF file. By default the one of type EEG."""
    sample_bits: Annotated[Literal[16, 32], BeforeValidator(whole_number)] | None = None
    """Width of a Neuroscan CNT file's samples, where its header does not say."""


class Maxwell(Section):
    """Maxwell filtering of MEGIN (Elekta) recordings."""

    calibration: File | None = None
    """The site's fine-calibration file. By default a BIDS tree's own."""
    crosstalk: File | None = None
    """The site's cross-talk file. By default a BIDS tree's own."""
    st_duration: PositiveFloat | None = 10.0
    """Window of the temporal extension (tSSS) in seconds; null for none."""
    find_bads: bool = True
    """Look for noisy and flat channels first, since the filter would spread them to all."""


class Prepare(Section):
    """From raw files to a clean signal."""

    picks: Names = []
    """Channel types or names. By default gradiometers, else magnetometers, else electrodes."""
    bads: Names = []
    """Channels to leave out, besides those that the file marks."""
    montage: Montage | None = None
    """A standard montage's name, or a positions file. By default the file's, else 10-05."""
    reference: Annotated[Literal["average"] | Names | None, BeforeValidator(_as_reference)] = None
    """`average`, or the channels whose mean is the new reference. By default as recorded."""
    highpass: NonNegativeFloat | Literal["atoms"] | Auto = "auto"
    """In Hz; 0 for none. `auto` is 0.1, and the atoms see 1 (MEG: 2). `atoms` is that alone."""
    lowpass: NonNegativeFloat | Auto = "auto"
    """In Hz; 0 for none. `auto` is 40 (150 if intracranial), and rhythms are sought up to 100."""
    notch: PositiveFloat | None = None
    """Mains frequency in Hz. Its harmonics are removed too."""
    sfreq: PositiveFloat | Auto = "auto"
    """Rate to resample to. `auto` is 150 Hz or three times the low-pass, and never upsamples."""
    clean: bool = True
    """Leave out flat, saturated and huge stretches, and dead or very noisy channels."""
    blank: Annotated[Delays, AfterValidator(_brief)] | Auto | None = "auto"
    """Seconds around each stimulus to bridge. `auto` finds a stimulator's pulses; null is off."""
    proj: bool | Auto = "auto"
    """Apply the file's projectors (SSP), and remove OPMs' uniform field. `auto`: unless `plain`."""
    maxwell: Maxwell | None = None
    """Maxwell-filter first; `{}` takes the defaults. MaxShield recordings need it."""
    time_scale: PositiveFloat | Auto = "auto"
    """How many times as slow as the cortex's the responses are. `auto` goes by `atom_duration`."""
    plain: bool | Auto = "auto"
    """Interpolate no channel, and keep no gamma band. `auto` is so for the paper's recipe."""

    @property
    def is_plain(self) -> bool:
        return self.plain is True

    @property
    def reference_channels(self) -> list[str]:
        return self.reference if isinstance(self.reference, list) else []

    @property
    def applies_projectors(self) -> bool:
        return not self.is_plain if self.proj == "auto" else self.proj


class Decompose(Section):
    """From the signal to atoms and their codes."""

    engine: Annotated[str, AfterValidator(_known_engine)] = DEFAULT_ENGINE
    """The method; docs/method.md says which suits which data."""
    atoms: File | None = None
    """A study's shared_atoms.npz, or a folder of earlier results. Those atoms are used."""
    shared: bool = False
    """Learn one dictionary from all recordings of the data set, and test its atoms across them."""
    n_atoms: Annotated[int, Field(ge=1, le=200)] = 20
    """Number of atoms."""
    atom_duration: PositiveFloat = _USUAL_ATOM
    """Length of an atom in seconds."""
    reg: Fraction | Auto = "auto"
    """The penalty as a fraction of lambda max. `auto` sets it from the noise level."""
    whiten: bool | Auto = "auto"
    """Whiten the signal. `auto` does so for `numba` and `robust`, if `reg` is `auto`."""
    guided: bool | Auto = "auto"
    """Search for waves, rhythms and steady lines with the GLM. `auto` is as `whiten`."""
    learn_from: Annotated[float, Field(ge=60)] | Literal["all"] | Auto = "auto"
    """The most seconds to learn from. `auto` is 1200, or 1800 if shared; `all` if not whitened."""
    n_iter: PositiveInt = 100
    """The largest number of iterations. At least one per atom is always run."""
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
    """The rule for the `mpp` engine's noise threshold. Choose `kurtosis` for sleep spindles."""

    @model_validator(mode="after")
    def _engine_can_do_it(self) -> Self:
        if not self.rank1 and self.engine not in FULL_RANK_ENGINES:
            raise ValueError(f"full-rank atoms need the {listing(FULL_RANK_ENGINES)} engine")
        if ENGINES[self.engine].in_band and self.learn_from not in ("all", "auto"):
            raise ValueError(f"the {self.engine} engine learns from all of the signal")
        if self.whitens and (ENGINES[self.engine].in_band or not self.rank1):
            what = f"the {self.engine} engine" if self.rank1 else "full-rank atoms"
            raise ValueError(f"whitening does not work with {what}")
        if self.shared and not self.cleans:
            raise ValueError("shared atoms need a whitened signal, and a reg of auto")
        return self

    @model_validator(mode="after")
    def _stored_atoms_bring_their_settings(self) -> Self:
        defaults = {name: field.default for name, field in type(self).model_fields.items()}
        changed = {name for name, value in self if value != defaults[name]} - {"atoms", "guided"}
        if self.atoms and changed:
            raise ValueError(f"stored atoms bring their own settings. Leave out {min(changed)}")
        return self

    def _is_on(self, setting: bool | Auto) -> bool:
        by_default = self.reg == "auto" and ENGINES[self.engine].whitens
        return by_default if setting == "auto" else setting

    @property
    def whitens(self) -> bool:
        return self._is_on(self.whiten)

    @property
    def cleans(self) -> bool:
        return self.reg == "auto" and self.whitens

    @property
    def has_glm(self) -> bool:
        return self._is_on(self.guided)


class Clean(Section):
    """From the signal to the sources of its artifacts. A numeric `reg` skips this stage."""

    keep_artifacts: bool = False
    """Label the eyes and the heartbeat, but leave them in the signal."""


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

    support: Delays | Auto = "auto"
    """Earliest and latest delay in seconds; negative is before the event. `auto` starts at 0."""
    driver_support: dict[str, Delays] = {}
    """The support of each driver that has its own, as in `{press: [-1, 1]}`."""
    solver: Literal["default", "paper"] = "default"
    """`paper` is exactly the published EM, with one rise for each driver and no fall."""
    n_iter: PositiveInt | None = None
    """The steps of the paper's solver (50), or the limit on the default solver's cycles (1000)."""
    level: Annotated[float, Field(ge=1e-4, lt=1)] = 0.05
    """The significance level. A link or a response is significant if its q-value is below it."""
    evoked_jitter: PositiveFloat = 0.06
    """A link is evoked up to this jitter in seconds, and induced above it."""
    min_events: NonNegativeInt = 5
    """With fewer activations or stimuli than this, the verdict is `too few events`."""
    n_surrogates: Annotated[int, Field(ge=19)] | None = None
    """The limit on surrogates per link. By default, enough for one to pass the correction."""
    n_resamples: Annotated[int, Field(ge=40)] = 200
    """The number of bootstrap resamples, for the intervals of links and of bursts."""

    @model_validator(mode="before")
    @classmethod
    def _support_may_name_drivers(cls, values: Any) -> Any:
        if not isinstance(values, dict) or not isinstance(values.get("support"), dict):
            return values
        if values.get("driver_support"):
            raise ValueError("give the drivers' own supports in support or in driver_support")
        others = {key: value for key, value in values.items() if key != "support"}
        return others | {"driver_support": values["support"]}


class Events(Section):
    """Which events are drivers, and which others are modelled beside them."""

    drivers: Annotated[dict[str, Annotated[Names, Field(min_length=1)]], Field(min_length=1)]
    """Each driver's labels: annotations, trial types or trigger codes. `*` is a wildcard."""
    offsets: dict[str, float] = {}
    """Seconds to add to a driver's onsets, for a known stimulus delay."""
    other_events: Auto | Names = "auto"
    """Labels to model as nuisance terms; `[]` for none. `auto` is all, unless `reg` is a number."""


class Settings(Events):
    """All that decides the analysis of a recording, but for the seed."""

    contrasts: Contrasts = []
    """Pairs of drivers, as in `[[a, b]]`, or named weights, as in `{x: {a: 2, b: -1, c: -1}}`."""
    covariates: dict[str, Names] = {}
    """Columns of the event table that may change a driver's responses, as in `{cue: [rt]}`."""
    measures: dict[MeasureName, Measure] = {}
    """The planned measures, by name. Each is scored with no search and no correction."""
    baseline: Delays | None = None
    """That of the ERPs and the measures, in seconds. By default 0.2 s before the support."""
    reject: dict[str, Limit] = {}
    """Peak-to-peak limits by channel type, in MNE's units, as in `{eeg: 150e-6}`."""
    read: Read = Field(default_factory=Read)
    prepare: Prepare = Field(default_factory=Prepare)
    decompose: Decompose = Field(default_factory=Decompose)
    clean: Clean = Field(default_factory=Clean)
    threshold: Threshold = Field(default_factory=Threshold)
    fit: Fit = Field(default_factory=Fit)

    def _time_scale(self) -> float:
        """Atoms that are only somewhat longer or shorter mean another if the high-pass agrees."""
        scale, highpass = self.decompose.atom_duration / _USUAL_ATOM, self.prepare.highpass
        is_given = highpass and not isinstance(highpass, str)
        of_filter = _USUAL_HIGHPASS / float(highpass) if is_given else 1.0
        agrees = abs(log(of_filter / scale)) < abs(log(of_filter))
        is_other = max(scale, 1 / scale) > (_SOMEWHAT if agrees else _FAR)
        return scale if is_other and self.decompose.whitens else 1.0

    @property
    def preparing(self) -> Prepare:
        """`prepare`, with its time scale. The paper's recipe has one filter and seeks no pulses."""
        changes: dict[str, Any] = {}
        if self.prepare.time_scale == "auto":
            changes["time_scale"] = self._time_scale()
        if self.decompose.reg != "auto" and self.prepare.blank == "auto":
            changes["blank"] = None
        is_plain = self.decompose.reg != "auto" or not self.decompose.whitens
        if is_plain and not self.decompose.has_glm:
            # The atoms' high-pass would shrink a measure.
            plain: dict[str, Any] = {"plain": True} | (
                {} if self.measures else {"highpass": "atoms"}
            )
            changes |= {
                name: x for name, x in plain.items() if getattr(self.prepare, name) == "auto"
            }
        return self.prepare.model_copy(update=changes)

    @property
    def events(self) -> Events:
        """The paper's recipe models only the drivers."""
        is_plain = self.other_events == "auto" and self.decompose.reg != "auto"
        others = [] if is_plain else self.other_events
        return Events(drivers=self.drivers, offsets=self.offsets, other_events=others)

    @property
    def compared(self) -> list[Contrast]:
        return [
            Contrast.named(*next(iter(x.items()))) if isinstance(x, dict) else Contrast.of_pair(x)
            for x in self.contrasts
        ]

    def for_drivers(self, present: Collection[str]) -> Self:
        """Leave out the contrasts and covariates of the drivers that a recording lacks."""
        both = zip(self.contrasts, self.compared, strict=True)
        contrasts = [given for given, contrast in both if set(contrast.weights) <= set(present)]
        covariates = {name: own for name, own in self.covariates.items() if name in present}
        return self.model_copy(update={"contrasts": contrasts, "covariates": covariates})

    def cost_of_drivers(self) -> list[str]:
        """Refuse too many drivers, and return a warning of many."""
        n_drivers = len(self.drivers)
        advice = "Join labels into one driver, or analyse some of the drivers at a time."
        if n_drivers > _MOST_DRIVERS and self.decompose.has_glm:
            raise InputError(
                f"drivers: {n_drivers} are past the limit of {_MOST_DRIVERS}, since the time grows "
                f"with their square. {advice} With decompose.guided off, there is no limit."
            )
        warning = (
            f"{n_drivers} drivers will be slow, since the time grows with their square. {advice}"
        )
        return [warning] if n_drivers > _MANY_DRIVERS else []

    def _require_driver(self, name: str, what: str) -> None:
        if name in self.drivers:
            return
        owners = [driver for driver, labels in self.drivers.items() if name in labels]
        advice = (
            f"That is a label of the driver {owners[0]!r}."
            if owners
            else suggest(name, self.drivers)
        )
        raise ValueError(f"{what} names no driver {name!r}. {advice}")

    @model_validator(mode="after")
    def _keys_name_drivers(self) -> Self:
        for name in self.offsets:
            self._require_driver(name, "an offset")
        for name in self.covariates:
            self._require_driver(name, "a covariate")
        for name in self.fit.driver_support:
            self._require_driver(name, "a support")
        return self

    @model_validator(mode="after")
    def _contrasts_name_drivers(self) -> Self:
        for first, _ in filter(lambda x: isinstance(x, tuple) and x[0] == x[1], self.contrasts):
            raise ValueError(f"{first!r} and {first!r} are the same stimuli, so cannot differ")
        for contrast in self.compared:
            if contrast.name in self.drivers:
                raise ValueError(f"{contrast.name!r} names a driver and a contrast. Rename one")
            for name in contrast.weights:
                self._require_driver(name, "a contrast")
            for first, second in combinations(contrast.weights, 2):
                if set(self.drivers[first]) == set(self.drivers[second]):
                    raise ValueError(
                        f"{first!r} and {second!r} are the same stimuli, so cannot differ"
                    )
        return self
