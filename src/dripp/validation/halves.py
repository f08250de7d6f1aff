"""Cut a recording in two, and see which responses of one half come again in the other."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dripp.results.outputs import Outputs
from dripp.signal.stretches import Prepared, Stretch
from dripp.vocabulary import Kind

_ALIKE, _SAME_FREQUENCY, _SAME_TIME = 0.7, 1.3, 0.05  # a correlation, a ratio, and seconds
_TURNS = 0, 1, 1, 0  # of the halves, so that neither comes earlier, or has every other run


def halves_of(prepared: Prepared, onsets: pd.DataFrame) -> list[tuple[Prepared, pd.DataFrame]]:
    """Return each half with its onsets. They take whole runs, unless the number of runs is odd."""
    signal, preparation = prepared
    n_parts = 1 + len(preparation.n_times) % 2  # of a run
    parts = [
        Stretch(run, part * n_times // n_parts, (part + 1) * n_times // n_parts)
        for run, n_times in enumerate(preparation.n_times)
        for part in range(n_parts)
    ]

    def half(number: int) -> tuple[Prepared, pd.DataFrame]:
        own = [part for k, part in enumerate(parts) if _TURNS[k % len(_TURNS)] == number]
        stretches = [
            Stretch(run, max(start, part.start), min(stop, part.stop))
            for run, start, stop in preparation.stretches
            for part in own
            if part.run == run and max(start, part.start) < min(stop, part.stop)
        ]
        samples = onsets.onset * preparation.sfreq
        inside = [
            (onsets.run == run) & samples.between(start, stop, "left") for run, start, stop in own
        ]
        return Prepared(signal, replace(preparation, stretches=stretches)), onsets[
            np.any(inside, axis=0)
        ]

    return [half(0), half(1)]


def _map(row: Any, results: Outputs) -> pd.Series:
    """Return a response's topography at the peak of its waveform."""
    atoms = results.atoms
    sign = np.sign(atoms.v[row.atom, atoms.peaks[row.atom]])
    return pd.Series(sign * atoms.u[row.atom], results.signal.ch_names)


def _match(row: Any, results: Outputs, other: Any, its_results: Outputs) -> bool:
    u, its_u = _map(row, results).align(_map(other, its_results), "inner")
    alike = u.corr(its_u) if len(u) > 2 else np.sign(u @ its_u)
    return bool(
        (row.driver, row.kind) == (other.driver, other.kind)
        and (row.verdict == "suppressed") == (other.verdict == "suppressed")
        and (alike if row.kind == Kind.WAVE else abs(alike)) > _ALIKE
        and max(row.frequency, other.frequency)
        <= _SAME_FREQUENCY * min(row.frequency, other.frequency)
        and abs(row.latency - other.latency) <= np.nanmax([_SAME_TIME, row.jitter, other.jitter])
    )


def comes_again(first: Outputs, second: Outputs) -> pd.DataFrame:
    """Return the brain responses of both halves, with the column `again`."""
    tables = []
    for own, other in ((first, second), (second, first)):
        rows, others = (half.responses[half.responses.label.isna()] for half in (own, other))
        again = [
            any(_match(a, own, b, other) for b in others.itertuples()) for a in rows.itertuples()
        ]
        tables.append(rows.assign(again=np.array(again, bool)))
    return pd.concat([own for own in tables if len(own)] or tables[:1])
