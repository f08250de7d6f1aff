"""From sparse codes to event times."""

import pandas as pd

_NEIGHBOURHOOD = 0.01  # seconds within which only the largest coefficient is an event


def local_maxima(codes: pd.DataFrame, sfreq: float) -> pd.DataFrame:
    """Keep the rows (`atom, run, sample, amplitude`) with no larger neighbour; ties, the first."""
    codes = codes.sort_values(["atom", "run", "sample"], ignore_index=True)
    atom, run, sample, amplitude = (
        codes[c].to_numpy() for c in ("atom", "run", "sample", "amplitude")
    )
    radius = max(int(_NEIGHBOURHOOD * sfreq + 0.5), 1)
    keep = amplitude > 0
    for gap in range(1, radius + 1):
        near = (atom[gap:] == atom[:-gap]) & (run[gap:] == run[:-gap])
        near &= sample[gap:] - sample[:-gap] <= radius
        rises = amplitude[gap:] > amplitude[:-gap]
        keep[:-gap] &= ~(near & rises)
        keep[gap:] &= ~(near & ~rises)
    return codes[keep]


def above(
    events: pd.DataFrame,
    percentile: float = 0,
    per_atom: bool = False,
    absolute: float | None = None,
) -> pd.DataFrame:
    """Keep the events whose amplitude reaches `absolute`, or else the percentile."""
    if absolute is not None:
        least = absolute
    elif per_atom:
        least = events.groupby("atom").amplitude.transform("quantile", percentile / 100)
    else:
        least = events.amplitude.quantile(percentile / 100)
    return events[events.amplitude >= least]
