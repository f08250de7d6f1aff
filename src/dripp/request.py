"""Check what `dripp.analyze` was given, and open its runs."""

import os
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from dripp.config import Dataset, Decompose, Settings
from dripp.config.keywords import from_keywords, keyword_of
from dripp.config.loading import validate
from dripp.errors import InputError, listing
from dripp.recordings.bids import find_recordings, is_bids_root
from dripp.recordings.files import Recording, each_once, name_after
from dripp.recordings.loading import Run, SignalSource, load_run, load_runs
from dripp.vocabulary import OWN_DATA

_UNNAMED = "raw"  # a recording that comes from no file
_OF_DRIVERS = "offsets", "contrasts", "covariates", "fit"


class Request(NamedTuple):
    recording: Recording
    runs: list[Run]
    settings: Settings
    seed: int
    n_threads: int

    def coding_as(self, stored: Mapping[str, Any]) -> "Request":
        """Take over the settings with which a study's atoms were learnt."""
        given = self.settings.decompose.model_dump(mode="json", exclude_unset=True)
        for name in given.keys() & stored.keys():
            if given[name] != stored[name]:
                raise InputError(
                    f"{name}: these atoms were learnt with {stored[name]}. Leave it out."
                )
        decompose = Decompose.model_validate({**given, **stored, "shared": False})
        return self._replace(settings=self.settings.model_copy(update={"decompose": decompose}))


def _whole_number(name: str, value: Any, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return int(value)


def _as_list(value: Any) -> list[Any]:
    """Return one item for each run, with paths made absolute."""
    items = value if isinstance(value, list | tuple) else [value]
    is_path = (str, os.PathLike)
    return [Path(x).expanduser().absolute() if isinstance(x, is_path) else x for x in items]


def _from_bids(root: Path, values: Mapping[str, Any]) -> tuple[Recording, list[Run], Settings]:
    dataset = validate(Dataset, {**values, "source": "bids", "root": root}, keyword_of)
    found = find_recordings(OWN_DATA, dataset, root)
    if len(found) != 1:
        raise InputError(
            f"{root} has {len(found)} recordings: {listing((r.name for r in found), 8)}. Choose "
            "one with subjects, sessions and tasks, or run the cohort from the command line."
        )
    return found[0], load_runs(found[0], dataset.read), dataset


def _from_runs(
    signals: list[Any], tables: list[Any], values: Mapping[str, Any]
) -> tuple[Recording, list[Run], Settings]:
    for key in values.keys() - Settings.model_fields.keys():
        raise InputError(f"{key} needs a BIDS root as `raw`.")
    settings = validate(Settings, values, keyword_of)
    if not signals or not all(isinstance(signal, SignalSource) for signal in signals):
        raise InputError(
            "raw must be an mne.io.Raw, mne.Epochs or a path, or a list of these. "
            "An average will not do, and an array needs mne.io.RawArray."
        )
    if len(tables) != len(signals):
        raise InputError(
            f"events: {len(signals)} run(s) need a list of as many, not {len(tables)}."
        )
    first = (
        signals[0] if isinstance(signals[0], Path) else getattr(signals[0], "filenames", [None])[0]
    )
    recording = Recording(
        dataset=OWN_DATA,
        name=name_after(Path(first)) if first else _UNNAMED,
        runs=[signal for signal in signals if isinstance(signal, Path)],
        events=[table for table in tables if isinstance(table, Path)],
    )
    are_files = len(recording.events) == len(tables) or all(table is None for table in tables)
    if are_files and len(recording.runs) == len(signals):
        recording = each_once(recording)
        return recording, load_runs(recording, settings.read), settings
    runs = [load_run(*pair, settings.read) for pair in zip(signals, tables, strict=True)]
    return recording, runs, settings


def read_request(
    raw: Any, events: Any, seed: Any, cores: Any, keywords: Mapping[str, Any]
) -> Request:
    return _opened(raw, events, seed, cores, from_keywords(keywords))


def _opened(raw: Any, events: Any, seed: Any, cores: Any, values: Mapping[str, Any]) -> Request:
    signals, seed = _as_list(raw), _whole_number("seed", seed, 0)
    n_threads = _whole_number("cores", _usable_cores() if cores is None else cores, 1)
    if any(isinstance(signal, Path) and is_bids_root(signal) for signal in signals):
        if len(signals) > 1 or events is not None:
            raise InputError("With a BIDS root, give no other run, and no events.")
        return Request(*_from_bids(signals[0], values), seed, n_threads)
    tables = [None for _ in signals] if events is None else _as_list(events)
    return Request(*_from_runs(signals, tables, values), seed, n_threads)


def read_for_learning(raw: Any, seed: Any, cores: Any, keywords: Mapping[str, Any]) -> Request:
    """The drivers, and all that names them, may be left out: the atoms never see the stimuli."""
    values = from_keywords(keywords)
    values["decompose"] = values.get("decompose", {}) | {"shared": True}
    if "drivers" not in values:
        if values.get("prepare", {}).get("blank") not in (None, "auto"):
            raise InputError("blank needs the stimuli around which to bridge. Give drivers too.")
        values = {name: value for name, value in values.items() if name not in _OF_DRIVERS}
        values["drivers"] = {"any": "*"}
    return _opened(raw, None, seed, cores, values)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # on a cluster, far fewer than the node has
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
