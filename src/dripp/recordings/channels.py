"""Choose channels by type or name, and find their positions."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from dripp.config import Prepare
from dripp.errors import InputError, listing, suggest
from dripp.recordings.channel_types import key
from dripp.recordings.readers.faults import reading

_GROUPS = {"meg": ("grad", "mag")}
INTRACRANIAL = ("ecog", "seeg", "dbs")
_OF_BRAIN = ("grad", "mag", "eeg", *INTRACRANIAL, "csd")


def indices(raw: mne.io.BaseRaw, names: Sequence[str]) -> list[int]:
    """Return where each of `names` is in a run that may spell or order them differently."""
    by_key = {key(name): i for i, name in enumerate(raw.ch_names)}
    exact = {name: i for i, name in enumerate(raw.ch_names)}
    return [exact.get(name, by_key[key(name)]) for name in names]


def _default_picks(types: Sequence[str]) -> list[str]:
    """Return one kind of sensor. Of electrodes, those inside the head if they are the more."""
    counts = Counter(types)
    inside = [kind for kind in INTRACRANIAL if counts[kind]]
    if not counts["grad"] + counts["mag"] and sum(map(counts.__getitem__, inside)) > counts["eeg"]:
        return inside
    return [kind for kind in (*_OF_BRAIN, "misc") if counts[kind]][:1]


def describe_unpicked(raw: mne.io.BaseRaw, settings: Prepare) -> list[str]:
    """Return a note on the brain's channels that the default leaves out."""
    types = raw.get_channel_types()
    picks = _default_picks(types)
    counts = {kind: f"{n} {kind}" for kind, n in Counter(types).items()}
    others = [text for kind, text in counts.items() if kind in _OF_BRAIN and kind not in picks]
    if settings.picks or not others:
        return []
    return [
        f"dripp used the {listing(map(counts.__getitem__, picks))} channels, and left out "
        f"{listing(others)}. Choose others with --picks (prepare.picks)."
    ]


def choose(raws: Sequence[mne.io.BaseRaw], settings: Prepare) -> tuple[list[str], dict[str, str]]:
    """Return the first run's channels to use, and why others that were picked are left out."""
    first = raws[0]
    types = dict(zip(first.ch_names, first.get_channel_types(), strict=True))
    present = sorted(set(types.values()))
    picked: set[str] = set()
    for pick in settings.picks or _default_picks(list(types.values())):
        kinds = _GROUPS.get(pick.lower(), (pick.lower(),))
        found = {name for name in types if types[name] in kinds}
        found = found or {name for name in types if key(name) == key(pick)}
        if not found:
            advice = suggest(pick, [*present, *types])
            raise InputError(f"picks: there is no channel or type {pick!r}. {advice}")
        picked |= found

    in_run = [{key(name) for name in raw.ch_names} for raw in raws]
    for name in settings.bads:
        if not any(key(name) in names for names in in_run):
            raise InputError(f"bads: there is no channel {name!r}. {suggest(name, types)}")
    bads = set(map(key, [*settings.bads, *(name for raw in raws for name in raw.info["bads"])]))
    left_out = {}
    for name in (name for name in types if name in picked):
        if not all(key(name) in names for names in in_run):
            left_out[name] = "not in every run"
        elif key(name) in bads and not (settings.maxwell and types[name] in _GROUPS["meg"]):
            left_out[name] = "marked bad"  # Maxwell filtering repairs those of MEG
    names = [name for name in types if name in picked and name not in left_out]
    if not names:
        raise InputError("No good signal channel is common to all runs. Check picks and bads.")
    return names, left_out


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


def locate(info: mne.Info, all_names: Sequence[str], montage_name: str | None) -> str:
    """Give `info`'s EEG channels positions if possible, and say where they came from."""
    eeg = mne.pick_types(info, eeg=True, exclude=[])
    if not len(eeg) or (montage_name is None and has_positions(mne.pick_info(info, eeg))):
        return "from the file" if has_positions(info) else "none"
    montage = _montage(montage_name or "colin27_1005")
    places = montage.get_positions()
    by_key = {key(name): place for name, place in places.pop("ch_pos").items()}
    names = [info.ch_names[i] for i in eeg]
    found = {
        name: by_key.get(key(name).removeprefix("eeg").strip(".").removesuffix("-ref"))
        for name in names
    }
    found = {n: by_key.get(key(n), place) for n, place in found.items()}
    found = {name: place for name, place in found.items() if place is not None}
    how = "by name"
    if not found and montage_name and len(montage.ch_names) == len(all_names):
        in_order = dict(zip(all_names, by_key.values(), strict=True))
        found, how = {name: in_order[name] for name in names}, "in channel order"
    if not found and montage_name:
        raise InputError(
            f"montage: {montage_name} names none of the channels, such as {names[0]!r}."
        )
    if not found:
        return "none"
    info.set_montage(mne.channels.make_dig_montage(found, **places), on_missing="ignore")
    return f"{Path(montage_name or '10-05 system').name}, {how}: {len(found)} of {len(names)}"
