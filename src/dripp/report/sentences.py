"""A response, a link or a score in a sentence for a paper: what, where, when, how large."""

from typing import Any

import numpy as np
import pandas as pd

from dripp.errors import listing
from dripp.report.effects import comparison_of, pair_of
from dripp.report.wording import (
    POINTS,
    amount,
    estimate_of,
    from_to,
    latency_text,
    milliseconds,
    probability,
    size_text,
)
from dripp.results.outputs import Outputs
from dripp.series import plateau_of
from dripp.vocabulary import ALL_LOST, PER_UNIT, Kind, Label, Shown, plain_channel, shown_as

_BROAD, _LINE = 24, 3  # Hz: a band with no frequency to name, and that of a steady-state response
_OF_BURSTS = {"rate_change": ("fewer", "more frequent"), "amplitude_change": ("weaker", "stronger")}
_SUREST = 0.99  # no estimate from one recording is certain
_ARTIFACTS = {
    Label.HEARTBEAT: "the heartbeat",
    Label.BLINK: "blinking",
    Label.EYE_MOVEMENT: "eye movement",
    Label.MUSCLE: "muscle activity",
    Label.ELECTRODE: "the noise of one electrode",
    Label.REFERENCE: "the noise of the reference",
    Label.STIMULATOR: "a stimulus artifact",
}


def _what(row: Any, sign: float, has_frequency: bool) -> str:
    """Return what a response is, as in `12 Hz rhythm`. `sign` is a wave's, or 0 in MEG."""
    if pd.notna(row.label):
        return _ARTIFACTS[row.label]
    if str(row.kind) == Kind.RHYTHM:
        band = f"{row.frequency_low:.3g} to {row.frequency_high:.3g} Hz activity"
        return f"{row.frequency:.0f} Hz rhythm" if has_frequency else band
    if row.verdict != "evoked" and pd.isna(row.kind):
        return f"{row.frequency:.0f} Hz activity"  # of an earlier release
    going = "-going" * bool(sign * row.size < 0)  # a trough in a larger positive wave, say
    return f"{'positive' if sign > 0 else 'negative'}{going} wave" if sign else "wave"


def responses_of(results: Outputs) -> pd.DataFrame:
    """Return the table, with `what` each one is. An earlier release stored no `start` or `end`."""
    table, info = results.responses.copy(), results.signal.info
    widths = (table.frequency_high - table.frequency_low) * results.preparation.time_scale
    table["is_line"], table["what"] = widths < _LINE, ""
    for row, u in zip(table.itertuples(), results.topographies, strict=True):
        k = info.ch_names.index(row.channel)
        sign = np.sign(u[k]) * (info.get_channel_types()[k] not in ("grad", "mag"))
        table.loc[row.Index, "what"] = _what(row, sign, widths[row.Index] <= _BROAD)
        if pd.isna(row.start):
            ends = plateau_of(row.latency, row.jitter).clip(*results.supports[row.driver])
            table.loc[row.Index, ["start", "end"]] = ends
    return table


def groups_of(groups: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of group.tsv in the same form."""
    what = [_what(x, np.sign(x.size) * (x.unit == "µV"), False) for x in groups.itertuples()]
    is_line = groups.frequency_high - groups.frequency_low < _LINE
    return groups.assign(response=groups.group, what=what, is_line=is_line)


def in_time_order(responses: pd.DataFrame) -> pd.DataFrame:
    """A wave is placed by its peak, and anything else by its start."""
    times = responses.start.where(responses.verdict != "evoked").fillna(responses.latency)
    return responses.loc[times.sort_values(kind="stable").index]


def is_clear(row: Any) -> bool:
    """Say whether a response's interval excludes zero, on the side that its verdict says."""
    is_opposite = shown_as(row) == Shown.POWER and (row.size < 0) != (row.verdict == "suppressed")
    return not (row.size_low * row.size_high <= 0 or is_opposite)


def _clause(row: Any) -> str:
    start = f"{'Before' if row.latency < 0 else 'After'} {row.driver}"
    article = "an " if row.what.startswith(("8", "11 ", "18 ")) else "a "
    what, where = (
        article * row.what.endswith(("wave", "rhythm")) + row.what,
        plain_channel(row.channel),
    )
    is_fall, size = row.verdict == "suppressed", size_text(row) if pd.notna(row.size) else ""
    if pd.isna(row.latency):
        return f"{start}, {what} over {where} falls, at a time that the paper's solver cannot give"
    if shown_as(row) == Shown.SIGNAL:
        return f"{start}, {what} peaks at {latency_text(row)} over {where}" + f": {size}" * bool(
            size
        )
    when = from_to(row.start, row.end)
    if shown_as(row) == Shown.RATE:
        text = f"{start}, {what} over {where} occurs {'less' if is_fall else 'more'} often {when}"
        return text + f", with {size} in the average" * bool(size)
    text = f"{start}, the power of {what} over {where}"
    if not row.what.endswith("Hz activity"):
        when += f", in the band of {row.frequency_low:.3g} to {row.frequency_high:.3g} Hz"
    if not is_clear(row):
        return f"{text} changes {when}, but not clearly at that channel alone: {size}"
    name = "ERD" if is_fall else "steady-state response" if row.is_line else "ERS"
    name = f" ({name})" * pd.isna(row.label)
    return f"{text} {'falls' if is_fall else 'rises'} by {size_text(row, False)} {when}{name}"


def of_response(row: Any, trials: pd.DataFrame) -> str:
    """Take a row of `responses_of`."""
    is_its = (trials.response == row.response) & (trials.driver == row.driver)
    text, share = _clause(row), trials.probability[is_its].mean()
    if row.verdict == "evoked" and pd.notna(share):
        of_ten = {0: "few", 10: "nearly all"}.get(n := round(10 * share), f"{n} of 10")
        text += f", in {of_ten} trials"
    text += f"; {probability('q', row.q_value)}."
    bursts = [
        f"{abs(change):.0f}% {words[int(change > 0)]}"
        for name, words in _OF_BURSTS.items()
        for change, low, high in [estimate_of(row, name)]
        if low * high > 0
    ]
    if bursts and shown_as(row) == Shown.POWER and pd.isna(row.label) and not row.is_line:
        text += f" Its bursts are {' and '.join(bursts)}."
    if pd.notna(row.locked_to):
        instead = f", and not to {row.driver}" * (row.locked_to != row.driver)
        text += f" It is time-locked to {row.locked_to}{instead}."
    elif pd.notna(row.joint_with):
        text += f" The data cannot tell this from a response to {row.joint_with}."
    if pd.notna(row.reliability) and pd.isna(row.label):
        text += f" Its reliability is {min(row.reliability, _SUREST):.0%}."
    return text


def who_is_missing(row: Any) -> str:
    if pd.isna(names := getattr(row, "missing", None)):
        return ""
    return f" It leaves out {listing(str(names).split(', '), 8)}, for lack of data."


def of_group(row: Any) -> str:
    alone = f"{row.n_subjects or 'none'} show{'s' * (row.n_subjects < 2)} it individually"
    mean = f"That is the mean of {row.n_measured:.0f} subjects, of whom {alone}."
    return f"{_clause(row)}; {probability('q', row.q_value)}. {mean}{who_is_missing(row)}"


def _rate_of(row: Any) -> str:
    hertz = f"{row.frequency:.0f} Hz, " * bool(pd.notna(row.frequency))
    return f"the rate of atom {row.atom} ({hertz}over {plain_channel(row.channel)})"


def of_link(row: Any) -> str:
    text = f"{'Before' if row.latency < 0 else 'After'} {row.driver}, {_rate_of(row)} "
    text += "falls" if row.verdict == "suppressed" else "rises"
    if pd.notna(row.latency):
        gain = amount(estimate_of(row, "alpha"), "activations per stimulus")
        (spread,) = milliseconds([row.jitter])
        text += f" around {latency_text(row)}, with a spread of {spread} ms: {gain}"
    joint = f" The data cannot tell this from a link to {row.joint_with}."
    return f"{text}; {probability('q', row.q_value)}.{joint * pd.notna(row.joint_with)}"


def of_shared_link(row: Any) -> str:
    change, when = estimate_of(row, "change"), from_to(row.start, row.end)
    test = (
        f"t({row.n_subjects - 1 - row.between:.0f}) = {row.t:.1f}, {probability('q', row.q_value)}"
    )
    if row.term == row.driver and not row.between:
        how = f"{'rises' if row.change > 0 else 'falls'} by {amount(change, '%', False)}"
        return f"After {row.term}, {_rate_of(row)} {how} {when}; {test}."
    start = when.capitalize() + f" after {row.driver}" * (not pair_of(row))
    side, size = "higher" if row.change > 0 else "lower", amount(change, POINTS, False)
    return f"{start}, {_rate_of(row)} is {side} {comparison_of(row, size)}; {test}."


def definition(row: Any) -> str:
    """Take a row of a measure's scores."""
    band = f"change in {row.frequency_low:g} to {row.frequency_high:g} Hz power"
    where = row.channels if pd.notna(row.channels) else "channels that are bad"
    ends = f"from {row.start:g} to {row.end:g} s"
    return f"{band if row.unit == '%' else 'mean amplitude'} at {where}, {ends}"


def of_score(row: Any) -> str:
    term, is_mean = row.term, pd.isna(row.effect)
    if not is_mean and not pair_of(row):
        term = f"{row.driver}, " + (
            f"per unit of {term}" if row.effect == PER_UNIT else f"{term} {row.effect}"
        )
    if hasattr(row, "n_subjects"):
        count = f"{row.n_subjects} subjects"
        count += f", each with {row.fewest_trials:g} or more trials" * bool(row.n_subjects)
    else:
        count = f"{row.n_trials} trials kept, {row.n_rejected} rejected"
    if pd.isna(row.t):
        return f"{term}: there are too few data for a test; {count}."
    estimate, unit = estimate_of(row, "estimate"), row.unit
    if unit == "%":  # no power falls by more than all of it
        estimate, unit = (estimate.clip(ALL_LOST), unit) if is_mean else (estimate, POINTS)
    score = amount(estimate, unit)
    test = f"t({round(row.df, 1):g}) = {row.t:.2f}, {probability('p', row.p_value)}"
    return f"{term}: {score}, {test}; {count}."
