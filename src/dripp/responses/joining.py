"""Join the GLM's peaks and the atoms' links into one list of responses.

There is one loop, with one rule. It starts from the GLM's peaks, and takes the significant links
from the strongest down. A link that a response `_explains` adds its atom to that response. Any
other starts one of its own, if it passes the correction for all links.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from dripp.design.lags import Support
from dripp.design.terms import Design
from dripp.results.atoms import Decomposition
from dripp.results.glm_peaks import Peak, Shape
from dripp.results.links import is_significant, significant_links, with_further_peaks
from dripp.series import plateau_of
from dripp.signal.scalp import Scalp
from dripp.signal.shapes import RELATED, SAME, SLOW, Waveform, likeness
from dripp.stats.correction import family_wise
from dripp.vocabulary import Doubt

_PHASE_LOCKED = 0.1  # the share of a wave that is left in the average
_JITTERS = 1.5  # on each side of a latency, within which an atom's activations are taken to come
# The least that an atom has `_shown`: with a link, and without. A smooth source's own has a half.
_SHOWN, _SHOWN_ALONE = 1 / 3, 1 / 2


@dataclass(frozen=True, eq=False)
class Link:
    """One significant rise or fall of an atom's rate."""

    row: Any  # like one of links.tsv
    peak: Peak  # the same as a claim about the signal, in the time of its term
    waveform: Waveform

    @property
    def is_fall(self) -> bool:
        return self.row.verdict == "suppressed"

    @property
    def is_locked(self) -> bool:
        """Whether it keeps its phase, so that the ERP holds it."""
        return self.waveform.left_in_average(np.nan_to_num(self.row.jitter)) > _PHASE_LOCKED

    @property
    def span(self) -> Support:
        reach = _JITTERS * np.nan_to_num(self.row.jitter)
        return Support(*self.peak.latency + self.waveform.extent).widened(reach, reach)


@dataclass(frozen=True, eq=False)
class Response:
    peak: Peak
    first: Link | None = None  # that which started it, unless the GLM did
    links: list[Link] = field(default_factory=list)
    driver: str = ""  # once it has one, its peak's times are from that driver's onsets

    @property
    def best(self) -> Link | None:
        """The link that shows it best: the strongest with its topography and its direction."""
        return self.first or next((link for link in self.links if _is_alike(self, link)), None)


def as_link(row: Any, atoms: Decomposition, design: Design, scalp: Scalp) -> Link:
    term, member = design.member(row.driver)
    waveform = Waveform(atoms.v[row.atom], atoms.sfreq, atoms.time_scale)
    u = atoms.u[row.atom] * np.sign(waveform.values[atoms.peaks[row.atom]])
    channel = int(np.abs(u).argmax()) if pd.notna(row.label) else scalp.named_channel(u)
    is_fast = waveform.oscillates or waveform.usual_frequency > SLOW
    is_wave = row.verdict == "evoked" or (row.verdict == "induced" and not is_fast)
    sign = int(np.sign(u[channel])) if is_wave else -1 if row.verdict == "suppressed" else 1
    spread = np.hypot(np.nan_to_num(row.jitter), is_wave * waveform.width / atoms.sfreq / 3)
    window = plateau_of(row.latency, spread).clip(*design.supports[member.driver])
    (start, end), (low, high) = window, waveform.band
    of_row = row.latency_low, row.latency_high, row.p_value, row.q_value
    shape, label = Shape.WAVE if is_wave else Shape.BAND, row.label if pd.notna(row.label) else ""
    peak = Peak(shape, sign, channel, u, row.latency, start, end, low, high, *of_row)
    peak = peak._replace(term=term, label=label)
    return Link(row, peak.shifted(member.lag), waveform)


def links_of(
    links: pd.DataFrame,
    peaks: pd.DataFrame,
    atoms: Decomposition,
    design: Design,
    scalp: Scalp,
    share: float,
) -> list[Link]:
    """Return the significant links' peaks, strongest first. They have a `share` of the level."""
    rows = with_further_peaks(significant_links(links), peaks)
    # Without a latency, a rise is told in a partner's row.
    rows = rows[is_significant(rows) & (rows.latency.notna() | (rows.verdict == "suppressed"))]
    rows = rows.assign(q_value=family_wise(rows.p_value, len(atoms.u) * design.n_tested, share))
    # Where it may as well be another event's, a link can join a response but cannot start one.
    with_others = [design.names[p] for k in design.close_others for p in design.rivals[k]]
    is_unsure = (rows.doubt == Doubt.CLOSE_DRIVERS) & rows.driver.isin(with_others)
    rows = rows.assign(q_value=rows.q_value.mask(is_unsure, 1.0))
    found = [as_link(row, atoms, design, scalp) for row in rows.itertuples()]
    # A fall in step with a wave is only that wave's opposite phase.
    return sorted(found, key=lambda link: (link.is_fall and link.is_locked, link.row.peak > 0))


def _shown(peak: Peak, u: np.ndarray) -> float:
    """Return a rhythm's change where an atom is strong, as a share of that at its channel."""
    return float(peak.topography @ u**2 / (u @ u) / peak.topography[peak.channel])


def likest_atom(peak: Peak, atoms: Decomposition, links: pd.DataFrame) -> int | None:
    """Return the atom with a band's frequency and place. Bursts that weaken keep their rate."""
    shown = {
        atom: _shown(peak, atoms.u[atom])
        for atom in links.atom[links.label.isna()].unique()
        if (waveform := Waveform(atoms.v[atom], atoms.sfreq, atoms.time_scale)).oscillates
        and waveform.is_in((peak.low, peak.high))
    }
    atom = max(shown, key=shown.__getitem__, default=None)
    return atom if shown.get(atom, 0) > _SHOWN_ALONE else None


def _is_alike(response: Response, link: Link) -> bool:
    """Say whether a link has a response's direction and topography."""
    peak, u = response.peak, link.peak.topography
    if peak.is_wave:
        return not link.is_fall and link.peak.is_wave and likeness(peak.topography, u) > RELATED
    if link.is_fall != (peak.sign < 0) or not link.waveform.is_in((peak.low, peak.high)):
        return False
    return likeness(peak.topography, u) > RELATED if response.first else _shown(peak, u) > _SHOWN


def _explains(response: Response, link: Link) -> bool:
    """Say whether a link has a response's time, direction and topography.

    A wave nudges atoms of any look and either way, so with it, the time and a fixed phase suffice.
    One outside the support moves the baseline of its own atoms, whose rate then seems to change.
    """
    peak = response.peak
    if peak.is_outside:
        is_its_atom = likeness(peak.topography, link.peak.topography) > RELATED
        return is_its_atom and not link.waveform.oscillates and peak.term == link.peak.term
    span = response.first.span if response.first else Support(peak.start, peak.end)
    is_same = peak.is_wave and likeness(peak.topography, link.peak.topography) > SAME
    if peak.term != link.peak.term or not (is_same or bool(peak.label) == bool(link.peak.label)):
        return False
    in_time = link.span.lower <= span.upper and span.lower <= link.span.upper
    return in_time and (_is_alike(response, link) or (link.is_locked and peak.shape != Shape.BAND))


def _closeness(response: Response, link: Link) -> tuple[bool, bool, float]:
    """A wave's atom goes to the wave, and not to the slow power that its jitter leaves."""
    peak = response.peak
    kind = _is_alike(response, link), peak.is_wave == link.peak.is_wave
    if peak.is_wave:
        return *kind, -abs(peak.latency - link.peak.latency)
    return *kind, abs(link.peak.topography[peak.channel])


def _for_each_driver(response: Response, design: Design) -> Iterator[Response]:
    """Yield a response once for each driver that may have caused it."""
    group, delay = design.groups[response.peak.term], response.peak.latency
    nearest = min(group.members, key=lambda member: abs(np.clip(delay, *member.support) - delay))
    for member in group.candidates(delay) or [nearest]:
        peak = response.peak.shifted(-member.lag)
        yield replace(response, peak=peak, driver=design.names[member.driver])


def join(
    peaks: Sequence[Peak], links: Sequence[Link], design: Design, level: float
) -> list[Response]:
    """Return the responses: the brain's before the artifacts, and the GLM's waves first."""
    responses = [Response(peak) for peak in peaks]
    for link in links:
        if hosts := [response for response in responses if _explains(response, link)]:
            max(hosts, key=lambda host: _closeness(host, link)).links.append(link)
        elif link.peak.q_value < level:
            responses.append(Response(link.peak, link, [link]))

    def turn(response: Response) -> tuple[bool, bool, float, float]:
        peak, is_later = response.peak, bool(response.first) or not response.peak.is_wave
        return bool(peak.label), is_later, peak.q_value, -np.nan_to_num(peak.z)

    in_order = sorted((each for each in responses if not each.peak.is_outside), key=turn)
    return [each for response in in_order for each in _for_each_driver(response, design)]
