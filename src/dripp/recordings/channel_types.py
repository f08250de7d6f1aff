"""Know channels by their names, since formats such as EDF and CSV call every channel EEG."""

import re
from collections.abc import Mapping

import mne

from dripp.errors import listing

_EXTERNAL = r"\bexg ?\d"  # BioSemi's spare electrodes; on other amplifiers, the only ones
_NOT_OF_BODY = (
    r"\baux|\berg\d|\bdc ?\d\d\b|\b(analog|digital|other|photo|light|sync|marker)",  # inputs
    r"accel|\bacc ?[xyz]?$|gyro|\bmag(n\w*)? ?[xyz]$|quat|\bmot |motion",
    r"counter|time ?stamp|packet|interpolated|\bbatt|\bfw[a-z]{4}|rssi|\bsample",
    r"\b(raw ?)?[ce]q\b|quality|impedance|\bhsi\b|validation|headband|flag$|highbit",
    r"^(pow|pm|delta|theta|alpha|beta|gamma) ",  # what a headset derives from the EEG
)
_PATTERNS = {
    "stim": r"^(eeg )?(markers?|triggers?|trig|stim|stimulus|sti|events?|status)"
    r"( ?(channel|hardware|value ?int|code|id))? ?\d*$",
    "eog": r"\b[hv]?eog|^[hv]eo[lrgu]?$",
    "ecg": r"\be[ck]g",
    "emg": r"\bemg",
    "gsr": r"\b(gsr|eda\b|skin)",
    "resp": r"\b(resp|breath|(air)?flow|thor(ax|acic)?\b|abd(o|omen|ominal)?\b|chest|snor|nasal)",
    "temperature": r"\btemp(erature)?$",
    "bio": r"\b(plet|ppg|pulse|s[ap]o2|heart)",
    "misc": "|".join([_EXTERNAL, *_NOT_OF_BODY]),
}


def key(name: str) -> str:
    """Reduce a channel's name to what matters: `Fc5.` and `FC5` are one channel."""
    return name.lower().replace(" ", "").rstrip(".")


def _words(name: str) -> str:
    return re.sub(r"[_.\s]+", " ", name.lower()).strip()


def type_by_name(name: str) -> str | None:
    """Return the type of a channel that is named like something other than an electrode."""
    return next((kind for kind, named in _PATTERNS.items() if re.search(named, _words(name))), None)


def set_types(raw: mne.io.BaseRaw, types: Mapping[str, str | None]) -> None:
    """Change channels' types, even of those in a projector, which MNE would refuse."""
    projectors = raw.info["projs"].copy()
    raw.info["projs"].clear()
    raw.set_channel_types(dict(types), on_unit_change="ignore")
    raw.info["projs"].extend(projectors)


def retype_by_name(raw: mne.io.BaseRaw, stim_channel: str | None) -> list[str]:
    """Give their own type to the channels that are only called EEG, and return a note on them."""
    eeg = [raw.ch_names[i] for i in mne.pick_types(raw.info, eeg=True, exclude=[])]
    types = {name: "stim" if name == stim_channel else type_by_name(name) for name in eeg}
    if all(types.values()):
        types = {n: kind for n, kind in types.items() if not re.search(_EXTERNAL, _words(n))}
    types = {name: kind for name, kind in types.items() if kind}
    set_types(raw, types)
    if others := [
        name for name, kind in types.items() if kind not in ("stim", "eog", "ecg", "emg")
    ]:
        return [
            f"By their names, these channels are not EEG: {listing(others, 8)}. --picks "
            "(prepare.picks) can name them."
        ]
    return []
