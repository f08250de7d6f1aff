"""All that the stages return for one recording, and its folder."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import mne
import pandas as pd

from dripp.config import Fit
from dripp.errors import InputError
from dripp.results import layout
from dripp.results.annotations import write_annotations
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.results.folders import find_folder
from dripp.results.links import NAMES, Links
from dripp.results.maps import Maps
from dripp.results.patterns import Patterns
from dripp.results.provenance import Record, finish_times, records_of_summary
from dripp.results.titles import title_of
from dripp.results.trials import SingleTrials, with_numbers
from dripp.results.views import DriverView, Views
from dripp.signal.stretches import Preparation, Prepared
from dripp.storage import empty_table, load_table, read_json, write_table
from dripp.vocabulary import OWN_DATA, RESPONSE_COLUMNS, RHYTHM_COLUMNS, WAVE_COLUMNS


def _require(folder: Path, stages: Iterable[str]) -> None:
    is_first_release = not (folder / layout.STIMULI).is_file()
    for stage in stages:
        for name in layout.STAGE_FILES[stage]:
            is_optional = name in layout.NOT_IN_SECOND_RELEASE or (
                is_first_release and name in layout.NOT_IN_FIRST_RELEASE
            )
            if not (is_optional or (folder / name).is_file()):
                raise InputError(
                    f"{folder} has no {name}: its {stage} stage has not finished. "
                    "Run its command again."
                )


def checked_records(folder: Path, until: str = "trials") -> dict[str, Record]:
    """Return each stage's record, unless one has not finished or they do not belong together."""
    _require(folder, stages := layout.stages_until(until))
    files = {stage: folder / layout.RECORD.format(stage=stage) for stage in stages}
    records = {stage: Record.load(file) for stage, file in files.items() if file.is_file()}
    if not records:
        summary = folder / layout.SETTINGS
        return records_of_summary(read_json(summary)) if summary.is_file() else {}
    is_in_order = all(own.follows == finish_times(records, stage) for stage, own in records.items())
    if "fit" not in records or not is_in_order:
        raise InputError(
            f"{folder} mixes the files of two runs: one is at work there, or was cut short. "
            "Run its command again."
        )
    return records


@dataclass(frozen=True, eq=False, repr=False)
class Outputs:
    """One recording's analysis. Figures, pages and experiments are made from this."""

    prepared: Prepared
    all_onsets: pd.DataFrame  # even those outside their run
    atoms: Decomposition
    waves: Patterns
    rhythms: pd.DataFrame
    activations: pd.DataFrame
    links: pd.DataFrame
    peaks: pd.DataFrame
    intensities: pd.DataFrame
    quantiles: pd.DataFrame
    responses: pd.DataFrame
    records: dict[str, Record]  # by stage
    single_trials: SingleTrials | None = None  # a folder of the first release has none
    stored_views: Views | None = None  # nor has one of the second
    artifacts: Artifacts = field(default_factory=Artifacts.none)
    stored_maps: Maps | None = None

    @classmethod
    def read(cls, folder: Path, until: str = "trials") -> Self:
        """Read a recording's folder up to a stage. The signal stays on disk until it is needed."""
        records = checked_records(folder, until)
        prepared = Prepared.load(folder / layout.SIGNAL, folder / layout.PREPARATION)
        atoms = Decomposition.load(folder / layout.ATOMS)
        activations = load_table(folder / layout.ACTIVATIONS)
        links = Links.load(*(folder / name for name in layout.LINK_FILES))

        def optional(name: str, load: Callable[[Path], Any], default: Any) -> Any:
            is_there = name in layout.output_files(until) and (folder / name).is_file()
            return load(folder / name) if is_there else default

        waves = optional(layout.WAVES, Patterns.load, Patterns.of([], WAVE_COLUMNS))
        rhythms = optional(layout.RHYTHMS, load_table, empty_table(RHYTHM_COLUMNS))
        responses = optional(layout.RESPONSES, load_table, empty_table(RESPONSE_COLUMNS))
        return cls(
            *(prepared, load_table(folder / layout.ONSETS), atoms, waves, rhythms),
            *(activations, *links),
            responses.reindex(columns=[*NAMES, *RESPONSE_COLUMNS]),
            records,
            SingleTrials.load(folder) if "trials" in records else None,
            optional(layout.VIEWS, Views.load, None),
            optional(layout.ARTIFACTS, Artifacts.load, Artifacts.none()),
            optional(layout.MAPS, Maps.load, None),
        )

    @classmethod
    def of_one(cls, folder: Path) -> Self:
        """Read a recording's folder, or an output folder that holds one, up to its fit."""
        return cls.read(find_folder(folder, None, None), until="fit")

    @classmethod
    def among(cls, files: Sequence[str], until: str = "trials") -> Self:
        """Read the folder whose `layout.output_files` a rule has as its inputs."""
        return cls.read(Path(files[0]).parent, until)

    def write(self, folder: Path) -> None:
        """Write the files that the stages' jobs would. `Results.save` does so with care."""
        self.prepared.save(folder / layout.SIGNAL, folder / layout.PREPARATION)
        write_table(self.all_onsets, folder / layout.ONSETS)
        self.atoms.save(folder / layout.ATOMS)
        self.artifacts.save(folder / layout.ARTIFACTS)
        self.waves.save(folder / layout.WAVES)
        write_table(self.rhythms, folder / layout.RHYTHMS)
        write_table(self.activations, folder / layout.ACTIVATIONS)
        for run in range(self.n_runs):
            write_annotations(self.activations, run, folder / layout.ANNOTATIONS.format(run=run))
        links = Links(self.links, self.peaks, self.intensities, self.quantiles)
        write_table(self.responses, folder / layout.RESPONSES)
        if self.single_trials:
            self.single_trials.save(folder)
        if self.stored_views:
            self.stored_views.save(folder / layout.VIEWS)
        if self.stored_maps:
            self.stored_maps.save(folder / layout.MAPS)
        links.save(*(folder / name for name in layout.LINK_FILES))
        for stage, record in self.records.items():
            record.save(folder / layout.RECORD.format(stage=stage))

    @property
    def signal(self) -> mne.io.BaseRaw:
        return self.prepared.signal

    @property
    def preparation(self) -> Preparation:
        return self.prepared.preparation

    @cached_property
    def onsets(self) -> pd.DataFrame:
        """Each stimulus within its run: `driver, run, onset`."""
        ends = self.all_onsets.run.map(self.preparation.durations.__getitem__)
        return self.all_onsets[self.all_onsets.onset.between(0, ends)]

    @cached_property
    def views(self) -> Views:
        assert self.stored_views is not None
        return self.stored_views

    @property
    def averages(self) -> dict[str, DriverView]:
        return dict(zip(self.drivers, self.views.drivers, strict=True))

    @cached_property
    def n_trials(self) -> dict[str, int]:
        """Each driver's stimuli in usable signal."""
        return self.links.groupby("driver", sort=False).n_stimuli.first().to_dict()

    @cached_property
    def trials(self) -> pd.DataFrame:
        """A row per response and stimulus: the columns of trials.tsv."""
        own = self.single_trials or SingleTrials.none()
        return with_numbers(own.trials, own.stimuli)

    @property
    def contrasts(self) -> pd.DataFrame:
        """A row per contrast and atom: the columns of contrasts.tsv."""
        return (self.single_trials or SingleTrials.none()).contrasts

    @property
    def effects(self) -> pd.DataFrame:
        """A row per contrast or covariate, response and measure: the columns of effects.tsv."""
        return (self.single_trials or SingleTrials.none()).effects

    @property
    def n_runs(self) -> int:
        return len(self.preparation.n_times)

    @property
    def drivers(self) -> list[str]:
        return list(self.links.driver.unique())

    @cached_property
    def supports(self) -> dict[str, tuple[float, float]]:
        """Each driver's earliest and latest delay, in seconds."""
        if "fit" in self.records and (own := self.records["fit"].supports):
            return {name: (lower, upper) for name, (lower, upper) in own.items()}
        delays = (
            self.intensities.delay
        )  # the releases before had one support, and did not record it
        return dict.fromkeys(self.drivers, (float(delays.min()), float(delays.max())))

    @property
    def support(self) -> tuple[float, float]:
        """The earliest and the latest delay of any driver."""
        lowers, uppers = zip(*self.supports.values(), strict=True)
        return min(lowers), max(uppers)

    @property
    def fit_settings(self) -> Fit:
        """Those of the fit, with the supports that it chose."""
        stored = self.records["fit"].settings["fit"] if self.records else {}
        return Fit(**stored | {"driver_support": self.supports})

    @property
    def level(self) -> float:
        """The q-value under which a test is significant."""
        return self.fit_settings.level

    @property
    def origin(self) -> str:
        return self.links.origin.iloc[0]

    @property
    def full_name(self) -> str:
        dataset, recording = self.links.dataset.iloc[0], self.links.recording.iloc[0]
        return dataset if dataset == recording else f"{dataset}: {recording}"

    @property
    def title(self) -> str:
        """What a reader calls it. Without a config, its tables name it after its first run."""
        if self.links.dataset.iloc[0] != OWN_DATA:
            return self.full_name
        files = (self.provenance["recording"] or {}).get("runs", [])
        return title_of(str(self.links.recording.iloc[0]), list(map(Path, files)), self.n_runs)

    @property
    def provenance(self) -> dict[str, Any]:
        """The stages' records in one: the recording, the settings, the seed and the versions.

        `versions` are the fit's. `other_versions` has those of each stage that differ from them.
        """
        settings = {k: v for record in self.records.values() for k, v in record.settings.items()}
        versions = self.records["fit"].versions if self.records else {}
        others = {
            stage: dict(r.versions.items() - versions.items()) for stage, r in self.records.items()
        }
        return {
            "recording": settings.pop("recording", None),
            "seed": settings.pop("seed", None),
            "settings": settings,
            "penalty": self.atoms.penalty,
            "support": list(self.support),
            "supports": {name: list(own) for name, own in self.supports.items()},
            "versions": dict(versions),
            "other_versions": {
                stage: dict(sorted(own.items())) for stage, own in others.items() if own
            },
        }
