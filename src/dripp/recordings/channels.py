"""Choose channels by type or name."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

import mne
import numpy as np

from dripp.config import Prepare
from dripp.errors import InputError, listing, suggest
from dripp.recordings.channel_types import key
from dripp.recordings.loading import Run
from dripp.vocabulary import plain_channel

_GROUPS = {"meg": ("grad", "mag")}
INTRACRANIAL = ("ecog", "seeg", "dbs")
ELECTRODES = ("eeg", *INTRACRANIAL)
_OF_BRAIN = ("grad", "mag", "eeg", *INTRACRANIAL, "csd")


def indices(raw: mne.io.BaseRaw, names: Sequence[str]) -> list[int]:
    """Return where each of `names` is in a run that may spell or order them differently.

    For one that the run lacks, another of them stands in.
    """
    by_key = {key(name): i for i, name in enumerate(raw.ch_names)}
    exact = {name: i for i, name in enumerate(raw.ch_names)}
    found = [exact.get(name, by_key.get(key(name))) for name in names]
    stand_in = next((i for i in found if i is not None), 0)
    return [stand_in if i is None else i for i in found]


def of_any_run(runs: Sequence[Run]) -> mne.Info:
    """Return the first run's header, with the channels that only later runs have."""
    info = runs[0].raw.info
    for run in runs[1:]:
        known = set(map(key, info.ch_names))
        if new := [i for i, name in enumerate(run.raw.ch_names) if key(name) not in known]:
            parts = info, mne.pick_info(run.raw.info, new)
            first, more = (mne.io.RawArray(np.zeros((x["nchan"], 1)), x) for x in parts)
            info = first.add_channels([more], force_update_info=True).info
    return info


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


def check_known(setting: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if key(name) not in map(key, known):
            advice = suggest(name, map(plain_channel, known))
            raise InputError(f"{setting}: there is no channel {name!r}. {advice}")


def in_signal(names: Iterable[str], known: Sequence[str], former: Mapping[str, str]) -> list[int]:
    """Return where those of a user's names are that are known, even by their `former` ones."""
    wanted = set(map(key, names))
    return [k for k, name in enumerate(known) if {key(name), key(former.get(name, name))} & wanted]


def choose(runs: Sequence[Run], settings: Prepare) -> tuple[mne.Info, dict[str, str]]:
    """Return the channels to use, and why others that were picked are left out."""
    raws, info = [run.raw for run in runs], of_any_run(runs)
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    present = sorted(set(types.values()))
    if not (picks := settings.picks or _default_picks(list(types.values()))):
        raise InputError(
            f"{runs[0].name} has only {listing(present)} channels, and dripp is made for MEG and "
            "EEG. To try it on others, name their type with --picks (prepare.picks)."
        )
    renamed = {key(old): new for new, old in runs[0].former_names.items()}
    given = picks, settings.bads, settings.reference_channels
    picks, marked, reference = ([renamed.get(key(n), n) for n in names] for names in given)
    picked: set[str] = set()
    for pick in picks:
        kinds = _GROUPS.get(pick.lower(), (pick.lower(),))
        found = {name for name in types if types[name] in kinds}
        found = found or {name for name in types if key(name) == key(pick)}
        if not found:
            advice = suggest(pick, [*present, *types])
            raise InputError(f"picks: there is no channel or type {pick!r}. {advice}")
        picked |= found

    in_run = [{key(name) for name in raw.ch_names} for raw in raws]
    check_known("bads", marked, types)
    check_known("reference", reference, types)
    picked.update(reference := [name for name in types if key(name) in map(key, reference)])
    of_runs = [set(map(key, [*marked, *raw.info["bads"]])) for raw in raws]
    # One that is bad or missing in only some runs is interpolated there, if enough others are not.
    wanted = set(map(key, picked))
    needs_all = settings.is_plain or min(len(wanted & names) for names in in_run) <= len(wanted) / 2
    bads = set.union(*of_runs) if settings.is_plain else set.intersection(*of_runs)
    left_out = {}
    for name in (name for name in types if name in picked):
        if needs_all and not all(key(name) in names for names in in_run):
            left_out[name] = "not in every run"
        elif key(name) in bads and not (settings.maxwell and types[name] in _GROUPS["meg"]):
            left_out[name] = "marked bad"  # Maxwell filtering repairs those of MEG
    kept = [i for i, name in enumerate(types) if name in picked and name not in left_out]
    if not kept:
        raise InputError("No good signal channel is common to all runs. Check picks and bads.")
    info = mne.pick_info(info, kept)
    info["bads"] = []
    for name in left_out.keys() & reference:
        raise InputError(f"reference: {name} is {left_out[name]}. Choose other channels.")
    if spare := [name for name in reference if types[name] not in ELECTRODES]:  # such as EXG1
        info.set_channel_types(dict.fromkeys(spare, "eeg"), on_unit_change="ignore")
    return info, left_out
