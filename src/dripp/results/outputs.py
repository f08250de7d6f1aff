"""All that the stages return for one recording, and its folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import mne
import numpy as np
import pandas as pd

from dripp.config import Fit
from dripp.errors import InputError
from dripp.results import layout
from dripp.results.annotations import write_annotations
from dripp.results.artifacts import Artifacts
from dripp.results.atoms import Decomposition
from dripp.results.glm_peaks import Findings
from dripp.results.links import Links
from dripp.results.maps import Maps
from dripp.results.provenance import Record
from dripp.results.responses import Responses, with_numbers
from dripp.results.titles import title_of
from dripp.results.views import DriverView, Views
from dripp.scratch import blocks
from dripp.signal.raws import raw_of, write_evokeds
from dripp.signal.stretches import Preparation, Prepared
from dripp.signal.units import common_unit
from dripp.storage import empty_table, load_table, load_texts, write_table
from dripp.vocabulary import OWN_DATA, REJECTION_COLUMNS


def checked_records(
    folder: Path,
    stages: Mapping[str, list[str]] = layout.STAGE_FILES,
    last: str | None = "responses",
) -> dict[str, Record]:
    """Return each stage's record, unless its files are missing or do not belong together."""
    for stage, names in stages.items():
        if missing := [name for name in names if not (folder / name).is_file()]:
            raise InputError(
                f"{folder} has no {missing[0]}: its {stage} stage has not finished. "
                "Run its command again."
            )
    files = {stage: folder / layout.RECORD.format(stage=stage) for stage in stages}
    records = {stage: Record.load(file) for stage, file in files.items() if file.is_file()}
    finished = {(stage, record.finished) for stage, record in records.items()}
    is_in_order = all(record.follows.items() <= finished for record in records.values())
    if (last and last not in records) or not is_in_order:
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
    stimuli: pd.DataFrame  # for the same rows, the event table's own columns, as text
    artifacts: Artifacts
    atoms: Decomposition
    activations: pd.DataFrame
    links: pd.DataFrame
    peaks: pd.DataFrame
    intensities: pd.DataFrame
    quantiles: pd.DataFrame
    records: dict[str, Record]  # by stage
    findings: Findings | None = None  # the GLM's. Format 1 has neither these nor its maps.
    glm_maps: Maps | None = None
    joined: Responses | None = None  # it has these once its last stage has run
    other_events: pd.DataFrame | None = None  # like `all_onsets`
    rejection: pd.DataFrame = field(default_factory=lambda: empty_table(REJECTION_COLUMNS))

    @classmethod
    def read(cls, folder: Path, until: str = "responses") -> Self:
        """Read a recording's folder up to a stage. The signal stays on disk until it is needed."""
        stages = {stage: layout.STAGE_FILES[stage] for stage in layout.stages_until(until)}
        records, has_glm = checked_records(folder, stages, until), "regress" in stages
        return cls(
            Prepared.load(*(folder / name for name in stages["prepare"])),
            load_table(folder / layout.ONSETS),
            load_texts(folder / layout.STIMULI),
            Artifacts.load(folder / layout.ARTIFACTS),
            Decomposition.load(folder / layout.ATOMS),
            load_table(folder / layout.ACTIVATIONS),
            *Links.load(*(folder / name for name in layout.LINK_FILES)),
            records,
            Findings.load(folder / layout.FINDINGS) if has_glm else None,
            Maps.load(folder / layout.ESTIMATES) if has_glm else None,
            Responses.load(folder) if "responses" in stages else None,
            load_table(folder / layout.OTHER_EVENTS),
            load_table(folder / layout.REJECTION),
        )

    @classmethod
    def among(cls, files: Sequence[str]) -> Self:
        """Read the folder whose `layout.output_files` a rule has as its inputs."""
        return cls.read(Path(files[0]).parent)

    def write(self, folder: Path) -> None:
        """Write the files that the stages' jobs would. `Results.save` does so with care."""
        self.prepared.save(*(folder / name for name in layout.STAGE_FILES["prepare"]))
        write_table(self.all_onsets, folder / layout.ONSETS)
        if len(self.stimuli):
            write_table(self.stimuli, folder / layout.STIMULI)
        if self.other_events is not None:
            write_table(self.other_events, folder / layout.OTHER_EVENTS)
        self.atoms.save(folder / layout.ATOMS)
        self.artifacts.save(folder / layout.ARTIFACTS)
        write_table(self.rejection, folder / layout.REJECTION)
        write_table(self.activations, folder / layout.ACTIVATIONS)
        write_annotations(self.activations, self.n_runs, folder / layout.ANNOTATIONS)
        if self.findings and self.glm_maps:
            self.findings.save(folder / layout.FINDINGS)
            self.glm_maps.save(folder / layout.ESTIMATES)
        self._joined.save(folder)
        write_evokeds(self.evokeds(), folder / layout.AVERAGES)
        links = Links(self.links, self.peaks, self.intensities, self.quantiles)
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
        return self.preparation.within_runs(self.all_onsets)

    @cached_property
    def without_rejected(self) -> Prepared:
        return self.prepared.without(self.rejection)

    @cached_property
    def cleaned(self) -> mne.io.BaseRaw:
        """The prepared signal less its artifacts. Each sensor type has its own unit again."""
        signal, preparation, onsets = self.signal, self.preparation, self.onsets
        scales = self._scales
        with mne.use_log_level("error"):
            parts = (
                self.artifacts.remove(signal.get_data("all", times.start, times.stop), np.r_[times])
                / scales
                for times in blocks(signal.n_times, len(scales))
            )
            raw = raw_of(parts, signal.info.copy(), signal.n_times)
            times = onsets.onset + onsets.run.map(preparation.first_sample) / preparation.sfreq
            marks = signal.annotations.copy()
            marks.append(times, onsets.get("duration", 0 * times).fillna(0), list(onsets.driver))
            return raw.set_annotations(marks)

    @property
    def _scales(self) -> np.ndarray:
        """What each channel was multiplied by, as a column."""
        return np.array(
            [[self.preparation.type_scales[kind]] for kind in self.signal.get_channel_types()]
        )

    @property
    def _joined(self) -> Responses:
        assert self.joined, "its last stage has not run"
        return self.joined

    @property
    def responses(self) -> pd.DataFrame:
        return self._joined.table

    @property
    def topographies(self) -> np.ndarray:
        return self._joined.topographies

    def is_source(self, response: Any) -> bool:
        """Say whether a response has the topography of an atom, and not one from the GLM."""
        return not (response.guided and self.findings)

    @property
    def views(self) -> Views:
        return self._joined.views

    @property
    def averages(self) -> dict[str, DriverView]:
        return dict(zip(self.drivers, self.views.drivers, strict=True))

    def evokeds(self) -> list[mne.Evoked]:
        """Return each driver's average. With planned measures, it is of their trials."""
        scores = self.scores[self.scores.effect.isna()]
        counts, evokeds = self.n_trials | dict(zip(scores.term, scores.n_trials, strict=True)), []
        for driver, view in self.averages.items():
            data = view.average / common_unit(self.prepared).factor / self._scales
            about = view.delays[0], driver, int(counts[driver])
            evokeds.append(mne.EvokedArray(data, self.signal.info.copy(), *about, verbose="error"))
        return evokeds

    @cached_property
    def n_trials(self) -> dict[str, int]:
        """Each driver's stimuli in usable signal that were not rejected."""
        usable = self.links.groupby("driver", sort=False).n_stimuli.first()
        n_rejected = self.rejection.groupby("driver").rejected.sum()
        return {name: max(n - int(n_rejected.get(name, 0)), 0) for name, n in usable.items()}

    @property
    def scores(self) -> pd.DataFrame:
        """A row per planned measure and term: the columns of scores.tsv."""
        return self._joined.scores

    @cached_property
    def trials(self) -> pd.DataFrame:
        """A row per response and stimulus: the columns of trials.tsv."""
        return with_numbers(self._joined.trials, self.stimuli)

    @property
    def contrasts(self) -> pd.DataFrame:
        """A row per contrast and atom: the columns of contrasts.tsv."""
        return self._joined.contrasts

    @property
    def effects(self) -> pd.DataFrame:
        """A row per contrast or covariate, response and measure: the columns of effects.tsv."""
        return self._joined.effects

    @property
    def n_runs(self) -> int:
        return len(self.preparation.n_times)

    @property
    def drivers(self) -> list[str]:
        return list(self.links.driver.unique())

    @cached_property
    def supports(self) -> dict[str, tuple[float, float]]:
        """Each driver's earliest and latest delay, in seconds."""
        if not (record := self.records.get("responses")):
            return self.link_supports
        return {name: (lower, upper) for name, (lower, upper) in record.supports.items()}

    @cached_property
    def link_supports(self) -> dict[str, tuple[float, float]]:
        """Those of the point process. They are shorter where stimuli come quickly."""
        delays = self.intensities.groupby("driver", sort=False).delay
        return {name: (float(own.min()), float(own.max())) for name, own in delays}

    @property
    def support(self) -> tuple[float, float]:
        """The earliest and the latest delay of any link."""
        lowers, uppers = zip(*self.link_supports.values(), strict=True)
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
        for name in ("searches", "in_cohort", "cleans"):
            settings.pop(name, None)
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
