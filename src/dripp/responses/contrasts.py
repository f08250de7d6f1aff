"""Compare the responses to some drivers, atom by atom: the GLM's contrast, on the activations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dripp.design.conditions import Predictor
from dripp.design.lags import Support
from dripp.glm.effects import Matched
from dripp.glm.estimate import Estimate, interval, smoothing, standard_error
from dripp.glm.significance import sign_flip_test
from dripp.responses.activations import Counts
from dripp.results.glm_peaks import Peak, Shape
from dripp.results.links import NAMES
from dripp.signal.scalp import Scalp
from dripp.stats.correction import false_discovery_rate
from dripp.storage import as_stored
from dripp.vocabulary import CONTRAST_COLUMNS, DIFFERENCES, Measure, with_interval

_REACH = 2.5  # of a window on each side of a bump's centre, in its widths
_ALIKE = 0.5  # of the best score
_CLEAR = 4.0  # the normal score from which a response has a window
_NEGLIGIBLE = 1e-3  # of the largest share


def _bumps(delays: np.ndarray, step: float) -> np.ndarray:
    """Return the centres and the widths of Gaussians over some delays, a width apart."""
    widths = 2 ** np.arange(max(int(np.log2(len(delays))), 1))
    return np.array(
        [(delay, step * width) for width in widths for delay in delays[width // 2 :: width]]
    ).T


def _of_atom(
    effect: Estimate, mean: Estimate, predictor: Predictor, step: float, alpha: float, seed: int
) -> dict[str, Any]:
    """The window is that of both conditions together, so that it favours neither."""
    delays, (centres, widths) = mean.times, _bumps(mean.times, step)
    bumps = list(zip(centres, widths, strict=True))
    heights, slopes = (np.vstack([smoothing(delays, *bump, k) for bump in bumps]) for k in range(2))
    matched = mean.shares[..., 0] @ heights.T
    # Bumps of one width share their variance, since that of an empty bump is 0.
    errors = np.sqrt(pd.Series(standard_error(matched) ** 2).groupby(widths).transform("mean"))
    scores = np.nan_to_num(matched.sum(axis=0) / np.where(errors > 0, errors, np.inf))
    best, window = np.abs(scores).argmax(), Support(delays[0], delays[-1])
    latency, score = np.full(3, np.nan), scores[best]
    if abs(score) >= _CLEAR:
        # The conditions may peak at different times, so the widest bump nearly as clear counts.
        is_alike = (scores / scores[best] > _ALIKE) & (np.abs(centres - centres[best]) <= widths)
        best = np.argmax(is_alike * (widths / step + scores / scores[best]))
        window = window.near(centres[best], _REACH * widths[best])
        ends = centres[best] + np.sqrt(3) * widths[best] * np.array([-1, 1])
        peak = Peak(Shape.BAND, 1, 0, np.ones(1), centres[best], *ends)
        of_counts = Matched(peak, mean, np.diag([1.0, 0, 0]))
        found = of_counts.slopes(effect, predictor.levels(predictor.pooled.names[0]))
        latency = interval(found[Measure.LATENCY].shares) if Measure.LATENCY in found else latency
    change, amplitude, _ = effect.shares[:, effect.during(window)].sum(axis=1).T
    # At a delay with no activation, the shares are the fit's rounding error, and all have its sign.
    null = effect.null[..., 2:]
    null = np.where(np.abs(null) > _NEGLIGIBLE * np.abs(null).max(), null, 0)
    p_values, z = sign_flip_test(np.vstack([heights, slopes]) @ null, alpha, seed)
    differences = [*interval(change), *interval(amplitude), *latency]
    row = dict(zip(with_interval(*DIFFERENCES), differences, strict=True))
    row |= {"start": window.lower, "stop": window.upper, "joint_score": score}
    return row | {"p_value": p_values.min(), "largest_at": centres[z.argmax() % len(centres)]}


def _responses_of(atom: int, drivers: list[str], responses: pd.DataFrame) -> str | None:
    """Return the numbers of some drivers' responses in which an atom takes part."""
    rows = responses[responses.driver.isin(drivers)].itertuples()
    numbers = [str(one.response) for one in rows if str(atom) in str(one.atoms).split(", ")]
    return ", ".join(numbers) or None


def find_contrasts(
    responses: pd.DataFrame,
    contrasts: Sequence[Predictor],
    counts: Counts,
    scalp: Scalp,
    level: float,
    seed: int,
) -> pd.DataFrame:
    """Return a row per contrast and atom, with the false discovery rate over the atoms."""
    atoms, tables = counts.atoms, []
    for contrast in contrasts:
        assert contrast.contrast
        (first, second), drivers = contrast.contrast.sides, contrast.pooled.names
        table = pd.DataFrame({"atom": range(len(atoms.u)), "first": first, "second": second})
        is_first = contrast.labels.values[contrast.labels.unit_of_trial]
        table = table.assign(term=contrast.name, n_first=is_first.sum(), n_second=(~is_first).sum())
        table["responses"] = [_responses_of(atom, drivers, responses) for atom in table.atom]
        if contrast.are_enough:
            regression = counts.regression(contrast)
            step = counts.timeline.resolution
            alpha = level / len(table)
            each = (counts.under(contrast, regression, atom) for atom in table.atom)
            rows = [_of_atom(*pair, contrast, step, alpha, seed) for pair in each]
            table = table.join(pd.DataFrame(rows))
            table["q_value"] = false_discovery_rate(table.p_value)
        tables.append(table.assign(doubt=contrast.doubt))
    table = pd.DataFrame()
    if tables:
        of_atoms = counts.links[[*NAMES, "atom", "label", "guided"]].drop_duplicates("atom")
        table = pd.concat(tables).merge(of_atoms, "left")
        assert atoms.channels is not None
        table["channel"] = atoms.channels[list(map(scalp.named_channel, atoms.u[table.atom]))]
    return as_stored(table.reindex(columns=[*NAMES, *CONTRAST_COLUMNS]))
