"""A response in one sentence, as a researcher would tell it."""

from typing import Any

import numpy as np
import pandas as pd

from dripp.report.wording import plain_channel
from dripp.results.outputs import Outputs
from dripp.signal.shapes import Waveform
from dripp.vocabulary import Label

_HALF_WIDTH = np.sqrt(3)  # of a plateau, in standard deviations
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
    """Return the delays between which a response lasts."""
    ends = response.latency + _HALF_WIDTH * np.nan_to_num(response.jitter) * np.array([-1, 1])
    return ends.clip(*results.supports[response.driver])


def _polarity(results: Outputs, atom: int) -> float:
    u, v = results.atoms.u[atom], results.atoms.v[atom]
    return u[results.atoms.main_channel(atom)] * v[np.abs(v).argmax()]


def kind(results: Outputs, atom: int, is_evoked: bool) -> str:
    """Return what an atom looks like, as in `12 Hz rhythm` or `negative wave`."""
    wave = Waveform(results.atoms.v[atom], results.atoms.sfreq)
    if wave.oscillates and not is_evoked:
        return f"{wave.frequency:.0f} Hz rhythm"
    if results.signal.get_channel_types()[results.atoms.main_channel(atom)] in _MEG:
        return "wave"
    return "positive wave" if _polarity(results, atom) > 0 else "negative wave"


def _subject(results: Outputs, response: Any) -> str:
    where = f"strongest at {plain_channel(response.channel)}"
    if pd.notna(response.label):
        return f"{_ARTIFACTS[response.label]}, {where},"
    what = kind(results, response.atom, response.verdict == "evoked")
    article = "an" if what.startswith(("8", "11 ", "18 ")) else "a"
    return f"{article} {what} {where}"


def _from_to(ends: np.ndarray) -> str:
    if np.abs(ends).max() < 1:
        return "from {:.0f} to {:.0f} ms".format(*1000 * ends)
    return "from {:.{n}f} to {:.{n}f} s".format(*ends, n=1 if np.ptp(ends) > 1 else 2)


def _mean_fall(results: Outputs, response: Any) -> float:
    """Return the share of the baseline rate that the fit takes away during a response."""
    links, curves = results.links, results.intensities
    curve = curves[(curves.atom == response.atom) & (curves.driver == response.driver)]
    rates = np.interp(np.linspace(*span(results, response)), curve.delay, curve.rate)
    return 1 - rates.mean() / links.baseline[links.atom == response.atom].iloc[0]


def _course(results: Outputs, response: Any) -> str:
    if pd.isna(response.latency):
        return "falls, at a time that the paper's solver cannot give"
    if response.verdict == "evoked":
        interval = 1000 * np.array([response.latency_low, response.latency_high])
        within = " (95% interval {:.0f} to {:.0f} ms)".format(*interval)
        return f"peaks at {1000 * response.latency:.0f} ms" + within * bool(pd.notna(interval[0]))
    when = _from_to(span(results, response))
    # "A wave falls" would be read as a change of its voltage.
    is_wave = pd.isna(response.label) and kind(results, response.atom, False).endswith("wave")
    if response.verdict == "induced":
        rises = "occurs more often" if is_wave else "rises"
        return f"{rises} {when} ({response.change:.2g} extra activations per stimulus)"
    fall = _mean_fall(results, response)
    if fall < 0.01:  # a rise of the same atom hides it
        return f"{'occurs less often' if is_wave else 'falls'} {when}"
    return f"occurs {fall:.0%} less often {when}" if is_wave else f"falls by {fall:.0%} {when}"


def sentence(results: Outputs, response: Any) -> str:
    """Return a row of responses as in `After cue, a 12 Hz rhythm strongest at C3 falls ...`."""
    when = "Before" if response.latency < 0 else "After"
    text = f"{when} {response.driver}, {_subject(results, response)} {_course(results, response)}."
    if pd.notna(response.joint_with):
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
    what = (
        _ARTIFACTS[row.label]
        if pd.notna(row.label)
        else f"the {kind(results, row.atom, row.guided)}"
    )
    return f"In atom {row.atom}, {what} at {plain_channel(row.channel)} {_how_it_differs(row)}."
