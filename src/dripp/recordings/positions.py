"""Where the EEG electrodes are: from the file, from a montage, or by their names."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from dripp.errors import InputError, listing, suggest
from dripp.recordings.channel_types import key, retype_by_name
from dripp.recordings.channels import indices
from dripp.recordings.loading import Run
from dripp.recordings.readers.faults import reading

_USUAL = "colin27_1005"
_CONTACT = re.compile(r"[a-z]\d+")  # as BioSemi and grids number theirs


def has_positions(info: mne.Info) -> bool:
    """Say whether every channel has a position of its own."""
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    return bool(np.isfinite(places).all() and places.any(axis=1).all())


def _montage(name: str) -> mne.channels.DigMontage:
    if Path(name).suffix:
        with reading(Path(name), "electrode positions"):
            return mne.channels.read_custom_montage(name)
    try:
        return mne.channels.make_standard_montage(name.replace("standard_", "colin27_"))
    except ValueError:
        advice = suggest(name, mne.channels.get_builtin_montages(), 8)
        raise InputError(
            f"montage: {name!r} is not a standard montage or a file. {advice}"
        ) from None


def _bare(name: str) -> str:
    return key(name).removeprefix("eeg").strip(".").removesuffix("-ref")


def _by_name(names: Sequence[str], known: Collection[str]) -> dict[str, str]:
    """Return a montage's own name for each of the channels that it has."""
    by_key = {key(name): name for name in known}
    found = {name: by_key.get(key(name), by_key.get(_bare(name))) for name in names}
    return {name: own for name, own in found.items() if own}


def _eeg_names(info: mne.Info) -> list[str]:
    return [info.ch_names[i] for i in mne.pick_types(info, eeg=True, exclude=[])]


def named_by_montage(runs: Sequence[Run], montage_name: str | None) -> Sequence[Run]:
    """Return the runs with the names of a montage that lists their channels in order.

    It lists all channels or all of the EEG. Its names also tell which are not EEG after all.
    """
    info = runs[0].raw.info
    if montage_name is None or not (eeg := _eeg_names(info)):
        return runs
    new = _montage(montage_name).ch_names
    old = next((own for own in (info.ch_names, eeg) if len(own) == len(new)), None)
    if old is None or 2 * len(_by_name(eeg, new)) >= len(eeg):
        return runs
    others = set(map(key, info.ch_names)) - set(map(key, old))
    pairs = zip(old, new, strict=True)
    renaming = {name: own for name, own in pairs if name in eeg and key(own) not in others}
    shown = listing((f"{name} is {own}" for name, own in renaming.items()), 3)
    note = f"The channels take their names from {Path(montage_name).name}, in its order: {shown}."

    def renamed(run: Run) -> Run:
        raw, keys = run.raw.copy(), set(map(key, run.raw.ch_names))
        names = [name for name in renaming if key(name) in keys]
        former = {
            renaming[name]: raw.ch_names[i]
            for name, i in zip(names, indices(raw, names), strict=True)
        }
        raw.rename_channels({name: own for own, name in former.items()})
        notes = [*run.notes, note, *retype_by_name(raw, None)]
        return replace(run, raw=raw, notes=notes, former_names=former)

    return [renamed(run) for run in runs]


def _are_of_the_system(found: Collection[str], names: Sequence[str]) -> bool:
    """Say whether names mean 10-05 positions. Among numbered contacts, A1 and C3 do not."""
    are_numbered = all(_CONTACT.fullmatch(_bare(name)) for name in names)
    return len(found) == len(names) or (2 * len(found) >= len(names) and not are_numbered)


def locate(info: mne.Info, montage_name: str | None) -> tuple[str, list[str]]:
    """Give `info`'s EEG channels positions if possible. Return where they came from, and notes."""
    names = _eeg_names(info)
    eeg = mne.pick_info(info, mne.pick_channels(info.ch_names, names)) if names else None
    if eeg is None or (montage_name is None and has_positions(eeg)):
        return "from the file" if has_positions(info) else "none", []
    places = _montage(montage_name or _USUAL).get_positions()
    known = places.pop("ch_pos")
    found = {name: known[own] for name, own in _by_name(names, known).items()}
    if montage_name and not found:
        raise InputError(
            f"montage: {montage_name} names none of the channels, such as {names[0]!r}."
        )
    if not (montage_name or _are_of_the_system(found, names)):
        note = (
            f"Only some channels have names of the 10-05 system ({listing(found, 4)}), so none got "
            "its position. Give a --montage (prepare.montage), such as biosemi64."
        )
        return "none", [note] if found else []
    info.set_montage(mne.channels.make_dig_montage(found, **places), on_missing="ignore")
    source = Path(montage_name or "10-05 system").name
    return f"{source}, by name: {len(found)} of {len(names)}", []
