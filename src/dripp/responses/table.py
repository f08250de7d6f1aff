"""The table of the responses, with each one's size at its channel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dripp.design.terms import Design
from dripp.glm.estimate import GAIN_ERROR, interval
from dripp.glm.model import Glm
from dripp.glm.sizes import Meter, PowerReading, Reading, reliability, shown_at_channel
from dripp.responses.activations import Counts
from dripp.responses.bursts import burst_columns
from dripp.responses.joining import Response, likest_atom
from dripp.responses.labels import waveform_of
from dripp.results.artifacts import Artifacts
from dripp.results.glm_peaks import Peak, Shape
from dripp.series import timing_of
from dripp.signal.stretches import Prepared
from dripp.signal.units import common_unit, unit_of
from dripp.vocabulary import ALL_LOST, ALPHA, CHANGE, with_interval


@dataclass(frozen=True, eq=False)
class Recorded:
    """One recording, in which the brain is measured after cleaning, and an artifact before."""

    prepared: Prepared
    artifacts: Artifacts
    design: Design
    found: Sequence[Peak] | None = None  # by the GLM's search, if there was one
    weights: np.ndarray | None = None  # that search's, to spare judging the loudness again

    @cached_property
    def cleaned(self) -> Meter:
        return self._meter(
            Glm.of(self.prepared, self.artifacts, self.design).weighted(self.weights)
        )

    @cached_property
    def whole(self) -> Meter:
        return self._meter(Glm.of(self.prepared, Artifacts.none(), self.design))

    def _meter(self, glm: Glm) -> Meter:
        return Meter(glm if self.found is None else glm.given(self.found), self.found)

    def read(self, peak: Peak, driver: str) -> Reading:
        return (self.whole if peak.label else self.cleaned).read(peak, driver)

    def unit(self, peak: Peak) -> tuple[str, float]:
        """Return the unit of a peak's size, and the factor from the GLM's values."""
        if not peak.is_wave:
            return "%", 1.0
        unit = unit_of(self.prepared, peak.channel)
        return unit.name, unit.factor / common_unit(self.prepared).factor


def _of_links(response: Response) -> dict[str, Any]:
    atoms = sorted({link.row.atom for link in response.links})
    columns: dict[str, Any] = {
        "atoms": ", ".join(map(str, atoms)) or None,
        "guided": not response.first,
    }
    if best := response.best:
        changes = zip(CHANGE, (getattr(best.row, name) for name in ALPHA), strict=True)
        columns |= {"atom": best.row.atom, "jitter": best.row.jitter, **dict(changes)}
    if first := response.first:
        columns |= {name: getattr(first.row, name) for name in ("verdict", "doubt", "joint_with")}
        columns["frequency"] = first.waveform.frequency
    return columns


def _of_design(response: Response, design: Design) -> dict[str, Any]:
    """The GLM tests a driver given its close rivals, so its waves keep time with that driver."""
    term, member = design.member(response.driver)
    if doubt := design.groups[term].doubt:
        partners = [p for p in design.groups[term].drivers if p != member.driver]
        return {"doubt": doubt.value, "joint_with": design.named(partners)}
    is_locked = design.rivals[term] and response.peak.is_wave and not response.first
    return {"locked_to": response.driver} if is_locked else {}


def _of_signal(reading: Reading, recorded: Recorded) -> dict[str, Any]:
    peak, (unit, factor) = reading.peak, recorded.unit(reading.peak)
    is_cleaned = peak.is_wave and recorded.artifacts.has_cleaned_eyes
    size = factor * interval(reading.size, GAIN_ERROR * is_cleaned)
    columns = {"unit": unit, "reliability": reliability(peak, reading.evidence)}
    columns |= dict(zip(("start", "end"), reading.window, strict=True))
    if isinstance(reading, PowerReading):
        size, spectrum = np.maximum(size, ALL_LOST), (reading.frequency, peak.low, peak.high)
        columns |= timing_of(*reading.window)
    else:
        waveform = waveform_of(peak, reading.meter.glm.sfreq, reading.meter.glm.time_scale)
        band = waveform.band if np.isnan(peak.low) else (peak.low, peak.high)
        spectrum = (waveform.frequency, *band)
    values = zip(with_interval("size", "frequency"), [*size, *spectrum], strict=True)
    return columns | dict(values)


def _row(response: Response, reading: Reading | None, recorded: Recorded) -> dict[str, Any]:
    peak = response.peak
    row: dict[str, Any] = {"driver": response.driver, **peak.words}
    row["channel"] = recorded.prepared.signal.ch_names[peak.channel]
    row |= _of_signal(reading, recorded) if reading else {}
    row |= _of_links(response) | _of_design(response, recorded.design)
    row |= peak.columns("p_value", "q_value")
    if peak.is_wave or response.first:
        row |= peak.columns(*with_interval("latency"))
    else:
        row |= timing_of(row["start"], row["end"])
    return row


def with_bursts(
    row: dict[str, Any], reading: Reading | None, counts: Counts, n_resamples: int, seed: int
) -> dict[str, Any]:
    """Add what happens to a rhythm's bursts, which are read through its atom's topography."""
    if not isinstance(reading, PowerReading) or reading.peak.label:
        return row
    atom = row.get("atom")
    if atom is None and reading.peak.shape == Shape.BAND:
        atom = likest_atom(reading.peak, counts.atoms, counts.links)
    if atom is None:
        return row
    columns = burst_columns(reading, counts.atoms.u[atom], n_resamples, seed)
    return row | columns | {"atom": atom, "atoms": row["atoms"] or str(atom)}


def measure(
    responses: Sequence[Response], recorded: Recorded
) -> tuple[list[dict[str, Any]], list[Reading | None], list[Peak]]:
    """Return the rows, and the reading and the peak of each.

    A row is a claim about its channel, so a response has to show there.
    """
    # The paper's solver cannot place a fall.
    each = [
        recorded.read(one.peak, one.driver) if pd.notna(one.peak.latency) else None
        for one in responses
    ]
    evidence = [
        reading.evidence if reading else np.full(2, one.peak.sign)
        for one, reading in zip(responses, each, strict=True)
    ]
    drivers = [one.driver for one in responses]
    kept = shown_at_channel([one.peak for one in responses], evidence, drivers)
    rows = [
        _row(responses[k], each[k], recorded) | {"response": number}
        for number, k in enumerate(kept)
    ]
    return rows, [each[k] for k in kept], [responses[k].peak for k in kept]
