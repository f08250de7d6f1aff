"""A response in one sentence, as a researcher would tell it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dripp.report.wording import plain_channel, size_text
from dripp.results.outputs import Outputs
from dripp.series import plateau_of
from dripp.signal.shapes import Waveform, is_line
from dripp.vocabulary import Kind, Label, with_interval

_BROAD = 12  # cycles in an atom's length: so wide a band has no frequency to name
_OF_BURSTS = {"rate_change": ("fewer", "more frequent"), "amplitude_change": ("weaker", "stronger")}
_FEW_MS = 10
_MEG = ("grad", "mag")  # whose sign says little
_ARTIFACTS = {
    Label.HEARTBEAT: "the heartbeat",
    Label.BLINK: "blinking",
    Label.EYE_MOVEMENT: "eye movement",
    Label.MUSCLE: "muscle activity",
    Label.ELECTRODE: "the noise of one electrode",
    Label.REFERENCE: "the noise of the reference",
    Label.STIMULATOR: "a stimulus artifact",
}
# The words for each, and the least difference that the tables would show.
_DIFFERENCES = {
    "change_difference": ("has more activations", 0.005),
    "latency_difference": ("comes later", 0.0005),
    "amplitude_difference": ("is stronger", 0.0),
}


def span(results: Outputs, response: Any) -> np.ndarray:
    """Return the delays between which a response lasts. An earlier release did not store them."""
    if pd.notna(response.start):
        return np.array([response.start, response.end])
    return plateau_of(response.latency, response.jitter).clip(*results.supports[response.driver])


def _looks(results: Outputs, atom: int, channel: str, is_evoked: bool) -> str:
    """Return what an atom looks like, as in `12 Hz rhythm` or `negative wave`."""
    atoms, place = results.atoms, results.signal.ch_names.index(channel)
    wave = Waveform(atoms.v[atom], atoms.sfreq, atoms.time_scale)
    if wave.oscillates and not is_evoked:
        return f"{wave.frequency:.0f} Hz rhythm"
    if results.signal.get_channel_types()[place] in _MEG:
        return "wave"
    is_positive = atoms.u[atom, place] * wave.values[atoms.peaks[atom]] > 0
    return "positive wave" if is_positive else "negative wave"


def kind(results: Outputs, response: Any) -> str:
    """Return what a response is, as in `12 Hz rhythm` or `60 to 150 Hz activity`."""
    if str(response.kind) != Kind.RHYTHM:
        is_wave = response.verdict == "evoked" or str(response.kind) == Kind.WAVE
        return _looks(results, response.atom, response.channel, is_wave)
    if (response.frequency_high - response.frequency_low) * 2 * results.atoms.margin > _BROAD:
        return f"{response.frequency_low:.0f} to {response.frequency_high:.0f} Hz activity"
    return f"{response.frequency:.0f} Hz rhythm"


def _subject(results: Outputs, response: Any) -> str:
    where = f"strongest at {plain_channel(response.channel)}"
    if pd.notna(response.label):
        return f"{_ARTIFACTS[response.label]}, {where},"
    what = kind(results, response)
    article = "an " if what.startswith(("8", "11 ", "18 ")) else "a "
    return f"{article * (not what.endswith('activity'))}{what} {where}"


def _milliseconds(seconds: ArrayLike) -> list[str]:
    """Return whole numbers, unless all are so small that they need a decimal."""
    values = 1000 * np.asarray(seconds, float)
    return [f"{own:.{int(np.nanmax(np.abs(values)) < _FEW_MS)}f}" for own in values]


def _from_to(ends: np.ndarray) -> str:
    if np.abs(ends).max() < 1:
        return "from {} to {} ms".format(*_milliseconds(ends))
    return "from {:.{n}f} to {:.{n}f} s".format(*ends, n=1 if np.ptp(ends) > 1 else 2)


def _bursts(response: Any) -> str:
    """Say whether the bursts differ in rate or in amplitude, as far as the intervals tell."""
    ways = [
        f"{abs(getattr(response, name)):.0f}% {words[getattr(response, name) > 0]}"
        for name, words in _OF_BURSTS.items()
        if getattr(response, f"{name}_low") * getattr(response, f"{name}_high") > 0
    ]
    return f" Its bursts are {' and '.join(ways)}." * bool(ways and pd.isna(response.label))


def _course(results: Outputs, response: Any) -> str:
    if pd.isna(response.latency):
        return "falls, at a time that the paper's solver cannot give."
    size = size_text(response)
    if response.verdict == "evoked":
        peak, low, high = _milliseconds([getattr(response, n) for n in with_interval("latency")])
        within = f" (95% interval {low} to {high} ms)" * bool(pd.notna(response.latency_low))
        return f"peaks at {peak} ms{within}" + f", with {size}" * bool(size) + "."
    when, is_rise = _from_to(span(results, response)), response.verdict == "induced"
    # "A wave falls" would be read as a change of its voltage.
    if pd.isna(response.label) and kind(results, response).endswith("wave"):
        text = f"occurs {'more' if is_rise else 'less'} often {when}"
        return text + f", with {size} in the average" * bool(size) + "."
    verb = "rises" if is_rise else "falls"
    if str(response.kind) != Kind.RHYTHM or not size:
        return f"{verb} {when}."
    if (response.size > 0) != is_rise:  # other sources hide it at that channel
        return f"{verb} {when}, though the power at that channel changes by {size}."
    is_steady = is_line(response.frequency_low, response.frequency_high, results.atoms.margin)
    ends = sorted(np.sign(response.size) * np.array([response.size_low, response.size_high]))
    within = " (95% interval {:.0f} to {:.0f}%)".format(*ends) * bool(pd.notna(ends[0]))
    bursts = "" if is_steady else _bursts(response)
    return f"{verb} by {abs(response.size):.0f}% {when}. That is in power{within}.{bursts}"


def sentence(results: Outputs, response: Any) -> str:
    """Return a row of responses as in `After cue, a 12 Hz rhythm strongest at C3 falls ...`."""
    when = "Before" if response.latency < 0 else "After"
    text = f"{when} {response.driver}, {_subject(results, response)} {_course(results, response)}"
    if pd.notna(response.locked_to):
        instead = f", and not with {response.driver}" * (response.locked_to != response.driver)
        text += f" It keeps time with {response.locked_to}{instead}."
    elif pd.notna(response.joint_with):
        text += f" The data cannot tell this from a response to {response.joint_with}."
    return text


def _how_it_differs(row: Any) -> str:
    """Return the first difference whose interval excludes zero."""
    for measure, (words, least) in _DIFFERENCES.items():
        if getattr(row, f"{measure}_low") > least:
            return f"{words} after {row.first} than after {row.second}"
        if getattr(row, f"{measure}_high") < -least:
            return f"{words} after {row.second} than after {row.first}"
    return f"has another time course after {row.first} than after {row.second}"


def of_contrast(results: Outputs, row: Any) -> str:
    """Return a significant row of contrasts as in `The positive wave at Pz comes later ...`."""
    is_evoked = row.atom in results.atoms.wave_guides.atom.to_numpy()
    what = (
        _ARTIFACTS[row.label]
        if pd.notna(row.label)
        else f"the {_looks(results, row.atom, row.channel, is_evoked)}"
    )
    return f"In atom {row.atom}, {what} at {plain_channel(row.channel)} {_how_it_differs(row)}."
