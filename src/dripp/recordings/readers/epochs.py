"""Lay epochs out as one run, with a gap before each, so that each is a stretch of its own."""

from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from dripp.config import Read
from dripp.errors import InputError, suggest
from dripp.recordings.events import Event, normal_label
from dripp.recordings.formats import suffix_of
from dripp.recordings.gaps import SKIPPED
from dripp.recordings.readers.opened import Opened

_GAP = 1.0  # seconds: more than the margins of a regression reach beyond a support
_OF_EEGLAB = ["type", "latency", "epoch", "urevent"]  # the fields that are no metadata


def _stimuli(epochs: mne.BaseEpochs, onsets: np.ndarray, columns: list[str]) -> Iterator[Event]:
    """As in MNE, an epoch is selected by its event's name, by a tag in that, or by its code."""
    names = {code: name for name, code in epochs.event_id.items()}
    table = pd.DataFrame(epochs.metadata, epochs.selection if epochs.metadata is None else None)
    table = table.astype(object).where(table.notna(), "n/a").map(str).rename(columns=str)
    for name in set(columns) - set(table):
        raise InputError(f"The epochs' metadata has no column {name!r}. {suggest(name, table)}")
    for number, (onset, code) in enumerate(zip(onsets, epochs.events[:, 2], strict=True)):
        cells = {"epoch": str(number), "trial_type": names[code], **table.iloc[number]}
        labels = [cells["trial_type"], names[code], *names[code].split("/"), str(code)]
        labels = ["/".join(normal_label(cells[name]) for name in columns)] if columns else labels
        yield Event(onset, tuple(dict.fromkeys(map(normal_label, labels))), cells=cells)


def laid_out(epochs: mne.BaseEpochs, settings: Read) -> Opened:
    """Take each epoch's mean out, since a filter would turn an offset into a slope."""
    epochs = epochs.copy().load_data()
    if not len(epochs):
        raise InputError("There are no epochs: all of them were dropped.")
    epochs.pick([k for k, kind in enumerate(epochs.get_channel_types()) if kind != "stim"])
    data, sfreq = epochs.get_data(copy=False).swapaxes(0, 1), epochs.info["sfreq"]
    data -= np.nan_to_num(data).mean(axis=2, keepdims=True)
    gap = round(_GAP * sfreq)
    data = np.pad(data, [(0, 0), (0, 0), (gap, 0)], "linear_ramp")
    raw = mne.io.RawArray(data.reshape(len(data), -1), epochs.info)
    starts = np.arange(len(epochs)) * data.shape[2] / sfreq
    raw.annotations.append(starts, gap / sfreq, SKIPPED)
    stimuli = _stimuli(epochs, starts + gap / sfreq - epochs.tmin, settings.label_column)
    return Opened(raw, epoch=(float(epochs.tmin), float(epochs.tmax)), events=list(stimuli))


def _of_eeglab(path: Path) -> mne.BaseEpochs | None:
    """MNE would name an epoch after all its events. Here it is the one at its time zero."""
    from pymatreader import read_mat  # slow to import

    header = read_mat(path)
    if (header := header.get("EEG", header))["trials"] < 2:
        return None
    events = pd.DataFrame(header["event"]).map(lambda x: x if np.isscalar(x) else None)
    zeros = (events.epoch - 1) * header["pnts"] - header["xmin"] * header["srate"] + 1
    locked = events.loc[(events.latency - zeros).abs().groupby(events.epoch).idxmin()]
    locked = locked.set_index(locked.epoch.astype(int) - 1).reindex(range(int(header["trials"])))
    codes, names = pd.factorize(locked.type.map(str))
    rows = np.column_stack([locked.index, 0 * codes, first := codes + 1_000_000])  # like no label
    epochs = mne.read_epochs_eeglab(
        path, rows, dict(zip(names[codes], first.tolist(), strict=True))
    )
    epochs.metadata = locked.drop(columns=_OF_EEGLAB, errors="ignore").reset_index(drop=True)
    return epochs


def epochs_in(path: Path) -> mne.BaseEpochs | None:
    """Return those of a FIF or an EEGLAB file, if it has any."""
    if suffix_of(path) == ".set":
        return _of_eeglab(path)
    return (
        mne.read_epochs(path) if suffix_of(path) == ".fif" and mne.what(path) == "epochs" else None
    )
