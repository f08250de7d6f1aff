"""Choose channels by type or name."""

from collections import Counter
from collections.abc import Sequence

import mne

from dripp.config import Prepare
from dripp.errors import InputError, listing, suggest
from dripp.recordings.channel_types import key
from dripp.recordings.loading import Run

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


def choose(runs: Sequence[Run], settings: Prepare) -> tuple[list[str], dict[str, str]]:
    """Return the first run's channels to use, and why others that were picked are left out."""
    raws = [run.raw for run in runs]
    types = dict(zip(raws[0].ch_names, raws[0].get_channel_types(), strict=True))
    present = sorted(set(types.values()))
    if not (picks := settings.picks or _default_picks(list(types.values()))):
        raise InputError(
            f"{runs[0].name} has only {listing(present)} channels, and dripp is made for MEG and "
            "EEG. To try it on others, name their type with --picks (prepare.picks)."
        )
    renamed = {key(old): new for new, old in runs[0].former_names.items()}
    picks, marked = ([renamed.get(key(n), n) for n in own] for own in (picks, settings.bads))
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
    for name in marked:
        if not any(key(name) in names for names in in_run):
            raise InputError(f"bads: there is no channel {name!r}. {suggest(name, types)}")
    of_runs = [set(map(key, [*marked, *raw.info["bads"]])) for raw in raws]
    # One that is bad in only some runs is interpolated there.
    bads = set.union(*of_runs) if settings.is_plain else set.intersection(*of_runs)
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
