"""EDF and BDF. MNE reads the samples, but knows nothing of the pauses of EDF+D."""

import re
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from dripp.config import Read
from dripp.errors import InputError
from dripp.recordings.readers.faults import truncated
from dripp.recordings.readers.opened import Opened
from dripp.recordings.readers.stamps import placed_raw, spread
from dripp.recordings.triggers import BIOSEMI

_BLOCK = 256  # bytes of the header, and of each signal's part of it
_BEFORE_COUNTS = 216  # bytes per signal that come before the numbers of samples
# A time-stamped annotation list: its onset, its duration and its texts.
_LIST = re.compile(r"([+-][\d.]+)(?:\x15([\d.]*))?\x14([^\0]*)\0")
# Nihon Kohden starts the next list without the NUL. A label such as `+1` is last, or has no point.
_MISSING_NUL = re.compile(
    r"(?:(?<=\x14\x14)|(?<=\x14)(?=[+-]\d+\.\d))(?=[+-][\d.]+(?:\x15[\d.]*)?\x14[^\0])"
)


@dataclass(frozen=True)
class _Header:
    size: int
    is_discontinuous: bool
    n_records: int  # -1 where the recorder did not close the file
    record_seconds: float
    labels: list[str]
    widths: list[int]  # bytes of each signal in a record

    @classmethod
    def read(cls, path: Path) -> "_Header":
        with path.open("rb") as file:
            head = file.read(_BLOCK).decode("latin-1").replace("\0", " ")
            n_signals = int(head[252:256])
            signals = file.read(_BLOCK * n_signals).decode("latin-1").replace("\0", " ")
        if len(signals) < _BLOCK * n_signals:
            raise truncated(path)
        counts = signals[_BEFORE_COUNTS * n_signals :]
        sample_bytes = 3 if path.suffix.lower() == ".bdf" else 2
        return cls(
            size=_BLOCK * (1 + n_signals),
            is_discontinuous=head[195:197] == "+D",
            n_records=int(head[236:244]),
            record_seconds=float(head[244:252].replace(",", ".")),
            labels=[signals[16 * i : 16 * (i + 1)].strip() for i in range(n_signals)],
            widths=[sample_bytes * int(counts[8 * i : 8 * (i + 1)]) for i in range(n_signals)],
        )


def _texts(path: Path, header: _Header) -> list[str]:
    """Return each record's annotation lists, as the file has them."""
    is_text = np.repeat(
        [label.endswith("DF Annotations") for label in header.labels], header.widths
    )
    n_records = (path.stat().st_size - header.size) // len(is_text)
    records = np.memmap(path, np.uint8, "r", header.size, (n_records, len(is_text)))
    return [record.tobytes().decode("latin-1") for record in records[:, is_text]]


def _lack_nuls(texts: list[str]) -> bool:
    return any(re.match(r"[+-][\d.]+\x14\x14[+-][\d.]+[\x14\x15][^\0]", text) for text in texts)


def _lists(texts: list[str]) -> list[list[tuple[str, str, str]]]:
    """Return each record's lists. The first one's onset is the record's own."""
    texts = [_MISSING_NUL.sub("\0", text) for text in texts] if _lack_nuls(texts) else texts
    return list(map(_LIST.findall, texts))


def _annotations(lists: list[list[tuple[str, str, str]]], start: float) -> mne.Annotations:
    rows = [
        (float(onset) - start, float(duration or 0), text)
        for record in lists
        for onset, duration, texts in record
        for text in filter(None, texts.split("\x14"))
    ]
    return mne.Annotations(*zip(*rows, strict=True)) if rows else mne.Annotations([], [], [])


def _pauses(path: Path, lists: list[list[tuple[str, str, str]]], header: _Header) -> np.ndarray:
    """Return the seconds of pause before each record, in all."""
    if not all(lists):
        raise InputError(f"{path} is EDF+D, and lacks its records' times. Export it as EDF+C.")
    starts = np.array([float(record[0][0]) for record in lists])
    pauses = np.diff(starts) - header.record_seconds
    pauses[np.abs(pauses) < 2e-3] = 0  # rounding in the stamps
    if (pauses < 0).any():
        raise InputError(f"{path} is EDF+D, and its records overlap in time. Export it again.")
    return np.append(0, np.cumsum(pauses))


def what_mne_misreads(path: Path) -> str | None:
    if path.suffix.lower() not in (".edf", ".bdf"):
        return None
    if _lack_nuls(_texts(path, header := _Header.read(path))):
        return "The file's annotations run together, so MNE moves each to the start of its record."
    if header.is_discontinuous:
        return (
            "The file is EDF+D. MNE leaves out its pauses, so its later annotations may be wrong."
        )
    return None


def read(path: Path, settings: Read) -> Opened:
    header = _Header.read(path)
    n_records = (path.stat().st_size - header.size) // sum(header.widths)
    if n_records < header.n_records:
        raise truncated(path)
    # Any bytes are Latin-1. The labels are decoded later, as those of every format are.
    raw = mne.io.read_raw(path, encoding="latin1")
    unitless = [name for name in raw.ch_names if raw._orig_units.get(name) in ("", "n/a")]
    pauses = np.zeros(n_records)
    notes: list[str] = []

    def samples_of(own: mne.io.BaseRaw) -> np.ndarray:
        shifts = np.rint(pauses * own.info["sfreq"]).astype(int)
        return np.arange(own.n_times) + np.repeat(shifts, own.n_times // n_records)

    def read_alone(name: str) -> tuple[np.ndarray, float]:
        # As a trigger channel, MNE would cut the values to whole volts.
        kind = "auto" if name == BIOSEMI and path.suffix.lower() == ".bdf" else None
        alone = mne.io.read_raw(
            path, include=[name], stim_channel=kind, exclude_after_unique=True, encoding="latin1"
        )
        return spread(alone.get_data()[0], samples_of(alone), path), alone.info["sfreq"]

    lists = _lists(texts := _texts(path, header))
    if header.is_discontinuous:
        pauses = _pauses(path, lists, header)
    if pauses.any() or _lack_nuls(texts):
        raw.set_annotations(None)
        if pauses.any():
            raw, notes = placed_raw(raw.get_data(), raw.info, samples_of(raw), path)
        found = _annotations(lists, start=float(lists[0][0][0]))
        raw.annotations.append(found.onset, found.duration, found.description)
    return Opened(raw, notes, read_alone=read_alone, unitless=unitless)
