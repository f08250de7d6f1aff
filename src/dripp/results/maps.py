"""Each term's estimates at every channel, in a few shares. Cohorts are tested on these."""

from collections.abc import Mapping
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dripp.storage import check_format, write_arrays
from dripp.vocabulary import Contrast

if TYPE_CHECKING:
    from dripp.design.conditions import Predictor


class PowerView(IntEnum):
    """The ways in which a band's power is regressed."""

    WHITENED = 0  # the whitened channels in normal scores, in which a faint source shows best
    RELATIVE = 1  # each channel's own power over its baseline, which gives sizes
    AMPLITUDE = 2  # its root without the long tail, in which a dominant source shows best


class Key(NamedTuple):
    """What a map is of. Recordings are combined where they have the same."""

    term: str  # empty for a driver's mean
    effect: str  # what a slope is per, as in effects.tsv
    drivers: tuple[str, ...]  # those whose trials it is made from
    weights: tuple[float, ...] = (1.0,)  # of those

    @classmethod
    def of_driver(cls, name: str) -> "Key":
        return cls("", "", (name,))

    @classmethod
    def of_effect(cls, predictor: "Predictor") -> "Key":
        weights = predictor.contrast.weights.values() if predictor.contrast else [1.0]
        return cls(predictor.name, predictor.effect, tuple(predictor.pooled.names), tuple(weights))

    @property
    def contrast(self) -> Contrast | None:
        weights = dict(zip(self.drivers, self.weights, strict=True))
        return Contrast(self.term, self.effect, weights) if len(weights) > 1 else None

    @property
    def words(self) -> list[str]:
        """Its stored form."""
        return [self.term, self.effect, *self.drivers, *map(str, self.weights)]

    @classmethod
    def of_words(cls, words: np.ndarray) -> "Key":
        (term, effect), (drivers, weights) = words[:2].tolist(), words[2:].reshape(2, -1).tolist()
        return cls(term, effect, tuple(drivers), tuple(map(float, weights)))


class Map(NamedTuple):
    """A driver's response, or its slope on a contrast or a covariate. The shares come first."""

    support: np.ndarray  # the earliest and the latest delay
    delays: np.ndarray
    wave: np.ndarray  # (shares, delays, channels), in each channel's unit
    frames: np.ndarray  # the delay of each one's middle
    power: np.ndarray  # (shares, frames, bands, views, channels): its change
    frequencies: np.ndarray  # none, unless it is a driver whose trials can show lines
    spectrum: np.ndarray  # (shares, frequencies, channels): the change in log power


class _Unread(Mapping[Key, Map]):
    """The maps of a cohort fill gigabytes, so each is read when it is needed."""

    def __init__(self, path: Path, keys: list[Key]) -> None:
        self._path, self._numbers = path, {key: number for number, key in enumerate(keys)}

    def __getitem__(self, key: Key) -> Map:
        with np.load(self._path, allow_pickle=False) as file:
            return Map(*(file[f"{self._numbers[key]}_{name}"] for name in Map._fields))

    def __contains__(self, key: object) -> bool:
        return key in self._numbers

    def __iter__(self) -> Any:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)


class Maps(NamedTuple):
    units: np.ndarray  # of each channel
    bands: np.ndarray  # (bands, 2), in Hz
    time_scale: float
    highpass: float  # in Hz
    terms: Mapping[Key, Map]

    def save(self, path: str | Path) -> None:
        arrays: dict[str, Any] = self._asdict() | {"terms": len(self.terms)}
        for number, (key, values) in enumerate(self.terms.items()):
            arrays[f"{number}_key"] = key.words
            arrays |= {f"{number}_{name}": array for name, array in values._asdict().items()}
        write_arrays(arrays, path)

    @classmethod
    def open(cls, path: Path) -> "Maps":
        """Read all but the maps themselves."""
        with np.load(path, allow_pickle=False) as file:
            check_format(int(file["format"]), path)
            keys = [Key.of_words(file[f"{number}_key"]) for number in range(file["terms"])]
            time_scale, highpass = float(file["time_scale"]), float(file["highpass"])
            return cls(file["units"], file["bands"], time_scale, highpass, _Unread(path, keys))

    @classmethod
    def load(cls, path: Path) -> "Maps":
        maps = cls.open(path)
        return maps._replace(terms=dict(maps.terms))
