"""Open one run, whatever its format. Where the format allows, its signal stays on disk."""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from dripp.config import Read
from dripp.decoding import decode
from dripp.recordings.channel_types import retype_by_name
from dripp.recordings.formats import Format, format_of
from dripp.recordings.gaps import BREAK
from dripp.recordings.readers import ant, arrays, bti, ctf, edf, faults, neuroscan, sidecars, xdf
from dripp.recordings.readers.epochs import epochs_in, laid_out
from dripp.recordings.readers.opened import Opened
from dripp.recordings.readers.units import to_volts
from dripp.recordings.triggers import BIOSEMI

_OWN_READERS = {
    "ant": ant,
    "arrays": arrays,
    "bti": bti,
    "ctf": ctf,
    "edf": edf,
    "neuroscan": neuroscan,
    "xdf": xdf,
}
_NEW_EPOCH = 2**16  # the bit of BioSemi's status that goes on where a recording was resumed
_SHORTEST_EPOCH = 2.0  # seconds; a bit that switches faster means something else


def _read(path: Path, known: Format, settings: Read) -> Opened:
    if known.reader in _OWN_READERS:
        return _OWN_READERS[known.reader].read(path, settings)
    try:
        raw = getattr(mne.io, known.reader)(path, **known.options)
    except (TypeError, ValueError):
        if (raw := epochs_in(path)) is None:
            raise
    return Opened(raw) if isinstance(raw, mne.io.BaseRaw) else laid_out(raw, settings)


def _decode_labels(raw: mne.io.BaseRaw, path: Path, code_page: str | None) -> None:
    """Mend the labels that a reader took for Western text."""
    source, changed = f"An annotation of {path}", {}
    for label in set(raw.annotations.description):
        if "\x7f" < max(label, default="") <= "\xff":
            changed[label] = decode(label.encode("latin-1"), source, code_page)
    raw.annotations.rename(changed)


def _mark_biosemi_pauses(raw: mne.io.BaseRaw) -> None:
    if BIOSEMI in raw.ch_names:
        status = np.nan_to_num(raw.get_data([raw.ch_names.index(BIOSEMI)])[0]).astype(int)
        times = raw.times[1:][np.diff(status & _NEW_EPOCH) > 0]
        if len(times) < raw.duration / _SHORTEST_EPOCH:
            raw.annotations.append(raw.first_time + times, 0, BREAK)


def _finished(opened: Opened, settings: Read) -> Opened:
    _mark_biosemi_pauses(opened.raw)
    ctf.mend(opened.raw)
    return replace(opened, notes=opened.notes + retype_by_name(opened.raw, settings.stim_channel))


def open_file(path: Path, settings: Read) -> Opened:
    """Open a run, with what its BIDS sidecars say of its channels."""
    known = format_of(path)
    faults.check_file(path, known)
    with faults.reading(path, known.name):
        opened = _read(path, known, settings)
        raw, described = opened.raw, [] if opened.epoch else sidecars.check_continuous(path)
        raw.get_data(start=max(raw.n_times - int(raw.info["sfreq"]), 0))  # a missing end shows now
        if known.last_marker(path) > raw.n_times + raw.info["sfreq"]:
            raise faults.truncated(path, "markers lie past its end")
        _decode_labels(raw, path, settings.encoding)
        notes = opened.notes + described + sidecars.apply_sidecars(raw, path)
        opened = _finished(replace(opened, notes=notes), settings)
        of_unit = to_volts(raw, opened.unitless, settings.unit, path)
        return replace(opened, notes=opened.notes + of_unit)


def open_raw(raw: mne.io.BaseRaw | mne.BaseEpochs, settings: Read) -> Opened:
    """Take a copy of a run that MNE has already read."""
    if isinstance(raw, mne.BaseEpochs):
        return _finished(laid_out(raw, settings), settings)
    notes, file = [], Path(raw.filenames[0] or "")
    if file.is_file() and (fault := edf.what_mne_misreads(file)):
        notes = [f"{fault} Give the file's path in place of the Raw."]
    return _finished(Opened(raw.copy(), notes), settings)


def read_signal(path: Path, settings: Read) -> mne.io.BaseRaw:
    return open_file(path, settings).raw
