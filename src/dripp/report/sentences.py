"""A response in words, as a researcher would tell it: what, where, when, how large, how sure."""

from typing import Any

import numpy as np
import pandas as pd

from dripp.report.wording import from_to, milliseconds, size_text
from dripp.results.outputs import Outputs
from dripp.series import plateau_of
from dripp.vocabulary import Kind, Label, Shown, plain_channel, shown_as, with_interval

_BROAD = 24  # Hz: so wide a band has no frequency to name
_OF_BURSTS = {"rate_change": ("fewer", "more frequent"), "amplitude_change": ("weaker", "stronger")}
_LINE = 3  # Hz: so narrow a band is a steady response, which has no bursts
_MEG = ("grad", "mag")  # whose sign says little
_SUREST = 0.99  # no estimate from one recording is certain
ARTIFACTS = {
    Label.HEARTBEAT: "the heartbeat",
    Label.BLINK: "blinking",
    Label.EYE_MOVEMENT: "eye movement",
    Label.MUSCLE: "muscle activity",
    Label.ELECTRODE: "the noise of one electrode",
    Label.REFERENCE: "the noise of the reference",
    Label.STIMULATOR: "a stimulus artifact",
}


def span(results: Outputs, response: Any) -> np.ndarray:
    """Return the delays between which a response lasts. An earlier release did not store them."""
    if pd.notna(response.start):
        return np.array([response.start, response.end])
    return plateau_of(response.latency, response.jitter).clip(*results.supports[response.driver])


def _bandwidth(results: Outputs, response: Any) -> float:
    return (response.frequency_high - response.frequency_low) * results.preparation.time_scale


def kind(results: Outputs, response: Any) -> str:
    """Return what a response is, as in `12 Hz rhythm` or `60 to 150 Hz activity`."""
    if pd.notna(response.label):
        return ARTIFACTS[response.label]
    if str(response.kind) == Kind.RHYTHM:
        if _bandwidth(results, response) > _BROAD:
            return f"{response.frequency_low:.0f} to {response.frequency_high:.0f} Hz activity"
        return f"{response.frequency:.0f} Hz rhythm"
    if response.verdict != "evoked" and pd.isna(response.kind):
        return f"{response.frequency:.0f} Hz activity"  # of an earlier release
    place = results.signal.ch_names.index(response.channel)
    if results.signal.get_channel_types()[place] in _MEG:
        return "wave"
    is_positive = results.topographies[response.response, place] > 0
    # A trough in a larger positive wave stays above the baseline.
    is_riding = response.size < 0 if is_positive else response.size > 0
    return f"{'positive' if is_positive else 'negative'}{'-going' * bool(is_riding)} wave"


def _with_article(what: str) -> str:
    if not what.endswith(("wave", "rhythm")):
        return what
    return f"{'an' if what.startswith(('8', '11 ', '18 ')) else 'a'} {what}"


def _of_power(row: Any, subject: str, when: str) -> str:
    verb = "falls" if row.verdict == "suppressed" else "rises"
    if pd.isna(row.size):
        return f"{subject} {verb} {when}"
    if (row.size < 0) != (verb == "falls"):  # other sources hide it at that channel
        return f"{subject} {verb} {when}, but not at that channel alone: {size_text(row)}"
    ends = sorted(np.sign(row.size) * np.array([row.size_low, row.size_high]))
    within = " ({:z.0f} to {:z.0f})".format(*ends) * bool(pd.notna(ends[0]))
    return f"the power of {subject} {verb} by {abs(row.size):.0f}%{within} {when}"


def clause(row: Any, what: str, ends: np.ndarray) -> str:
    """Tell a row of a recording's or a group's responses, up to its size."""
    start = f"{'Before' if row.latency < 0 else 'After'} {row.driver}"
    what, where, size = _with_article(what), f"over {plain_channel(row.channel)}", size_text(row)
    if pd.isna(row.latency):
        return f"{start}, {what} {where} falls, at a time that the paper's solver cannot give"
    if shown_as(row) == Shown.SIGNAL:
        peak, low, high = milliseconds([getattr(row, name) for name in with_interval("latency")])
        within = f" ({low} to {high})" * bool(pd.notna(row.latency_low))
        return f"{start}, {what} peaks at {peak} ms{within} {where}" + f": {size}" * bool(size)
    if shown_as(row) == Shown.POWER:
        band = f", in the band of {row.frequency_low:.3g} to {row.frequency_high:.3g} Hz"
        when = from_to(ends) + band * what.endswith("rhythm")
        return f"{start}, {_of_power(row, f'{what} {where}', when)}"
    how_often = "less" if row.verdict == "suppressed" else "more"
    text = f"{start}, {what} {where} occurs {how_often} often {from_to(ends)}"
    return text + f", with {size} in the average" * bool(size)


def _in_trials(results: Outputs, response: Any) -> str:
    trials = results.trials
    own = trials[(trials.response == response.response) & (trials.driver == response.driver)]
    if response.verdict != "evoked" or pd.isna(share := own.probability.mean()):
        return ""
    of_ten = {0: "few", 10: "nearly all"}.get(n := round(10 * share), f"{n} of 10")
    return f", in {of_ten} trials"


def _bursts(results: Outputs, response: Any) -> str:
    """Say whether the bursts differ in rate or in amplitude, as far as the intervals tell."""
    if shown_as(response) != Shown.POWER or pd.notna(response.label):
        return ""
    ways = [
        f"{abs(getattr(response, name)):.0f}% {words[getattr(response, name) > 0]}"
        for name, words in _OF_BURSTS.items()
        if getattr(response, f"{name}_low") * getattr(response, f"{name}_high") > 0
    ]
    is_steady = _bandwidth(results, response) < _LINE
    return f" Its bursts are {' and '.join(ways)}." * bool(ways and not is_steady)


def sentence(results: Outputs, response: Any) -> str:
    """Tell a row of responses, as in `After cue, a positive wave peaks at 380 ms over O2: ...`."""
    text = clause(response, kind(results, response), span(results, response))
    text += f"{_in_trials(results, response)}.{_bursts(results, response)}"
    if pd.notna(response.locked_to):
        instead = f", and not with {response.driver}" * (response.locked_to != response.driver)
        text += f" It keeps time with {response.locked_to}{instead}."
    elif pd.notna(response.joint_with):
        text += f" The data cannot tell this from a response to {response.joint_with}."
    if pd.notna(response.reliability) and pd.isna(response.label):
        text += f" Its reliability is {min(response.reliability, _SUREST):.0%}."
    return text


def name_of(row: Any, what: str) -> str:
    """Return a response as in `the positive wave over Pz at 505 ms`."""
    when = f" at {milliseconds([row.latency])[0]} ms" * what.endswith("wave")
    return f"the {what} over {plain_channel(row.channel)}{when}"
