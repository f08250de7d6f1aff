"""What each stage was run with, as the stage itself recorded it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from dripp.config import Settings
from dripp.results.layout import stages_until
from dripp.storage import read_json, write_json

_OF_GLM = ("drivers", "contrasts", "covariates", "fit", "baseline")
# The sections that each stage reads. It gets no others, so they may change without a re-run.
SECTIONS = {
    "prepare": ("read", "prepare"),
    "onsets": ("read", "drivers", "offsets", "other_events"),
    "decompose": ("decompose",),
    "clean": ("clean", "fit"),
    "threshold": ("threshold",),
    "fit": ("fit",),
    "regress": _OF_GLM,
    "responses": (*_OF_GLM, "measures"),
}
_PACKAGES = (
    *("dripp", "numpy", "scipy", "numba", "mne", "mne-bids"),
    *("alphacsc", "pandas", "snakemake"),
)


def stage_settings(stage: str, settings: Settings, **more: Any) -> dict[str, Any]:
    """Return a stage's sections as plain values, with `more`: its `recording`, or its `seed`."""
    sections, rejects = set(SECTIONS[stage]), stage == "clean" and bool(settings.reject)
    if rejects:  # in epochs that hold the baseline and the measures
        sections |= {"reject", "drivers", "baseline", "measures"}
        more |= {"cleans": settings.decompose.cleans}
    elif stage == "clean" and not settings.decompose.cleans:
        return {}
    if "baseline" in sections:  # the other settings of the atoms are nothing to these stages
        more |= {"searches": settings.decompose.has_glm}
    resolved = {"prepare": settings.preparing, "other_events": settings.events.other_events}
    settings = settings.model_copy(update=resolved)
    return settings.model_dump(mode="json", include=sections) | more


@cache
def package_versions() -> dict[str, str]:
    versions = {}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):  # a job's conda environment may lack it
            versions[name] = metadata.version(name)
    return versions


@dataclass(frozen=True)
class Record:
    """One run of one stage."""

    settings: dict[str, Any]
    versions: dict[str, str] = field(default_factory=lambda: dict(package_versions()))
    finished: str | None = field(default_factory=lambda: datetime.now(UTC).isoformat())
    follows: dict[str, str | None] = field(default_factory=dict)  # see `finish_times`
    notes: list[str] = field(default_factory=list)  # on what was dropped or guessed
    supports: dict[str, list[float]] = field(default_factory=dict)  # by driver
    other_events: list[str] = field(default_factory=list)  # the kinds that were modelled
    constants: dict[str, float] = field(default_factory=dict)  # those that the methods name

    def save(self, path: str | Path) -> None:
        write_json(asdict(self), path)

    @classmethod
    def load(cls, path: str | Path) -> "Record":
        return cls(**read_json(path))


def finish_times(records: Mapping[str, Record], stage: str) -> dict[str, str | None]:
    """Return when the stages before one finished.

    The last stages keep these, so that a folder whose re-run was cut short does not pass for whole.
    """
    earlier = {"fit": stages_until("threshold"), "responses": ["fit", "regress"]}
    return {name: records[name].finished for name in earlier.get(stage, []) if name in records}
