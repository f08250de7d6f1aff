"""Compare the responses to two drivers, atom by atom.

One response is fitted to both, beside those of the other drivers. The labels are permuted over
what that fit leaves (Freedman and Lane), so that overlap passes for no difference.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from dripp.atoms.averaging import Regression
from dripp.atoms.bumps import MOST_COMPONENTS, Search
from dripp.config import Fit
from dripp.correction import q_values
from dripp.process.differences import Bumps, describe_differences, permutation_test
from dripp.process.verdict import surrogates_for
from dripp.results.ranking import NAMES
from dripp.stages.aligned import Aligned
from dripp.stages.conditions import Design
from dripp.stages.epochs import averaged_lags
from dripp.storage import as_stored
from dripp.vocabulary import CONTRAST_COLUMNS, DIFFERENCES, Doubt, with_interval

_MOST_BINS = 100  # of delay
_USUAL_SIZES = 0.95  # the quantile of an atom's amplitudes that no outlier may pass in the test
# In seconds from a guided atom's latency: where its activations count, and where averages do.
_OWN_WAVE, _NEAR = 0.15, 0.02
_MEASURED = [*with_interval(*DIFFERENCES), "start", "stop", "joint_score", "p_value", "largest_at"]


def _trains(aligned: Aligned, step: int) -> np.ndarray:
    """Return (bins, 3, atoms): the activations' counts, their amplitudes, and those capped."""
    axis, events = aligned.event_axis, aligned.activations
    places = axis.places(events.axis_sample.to_numpy())
    events, bins = events[places >= 0], places[places >= 0] // step
    cap = events.groupby("atom").amplitude.transform("quantile", _USUAL_SIZES)
    trains = np.zeros((len(axis.counted) // step + 1, 3, len(aligned.atoms.u)))
    for kind, marks in enumerate([1.0, events.amplitude, np.minimum(events.amplitude / cap, 1)]):
        np.add.at(trains[:, kind], (bins, events.atom), marks)
    return trains


def _of_activations(aligned: Aligned, design: Design, draws: list[np.ndarray]) -> pd.DataFrame:
    """Return each atom's differences, and their test."""
    lags = aligned.lags(*aligned.support)
    step = -(-len(lags) // _MOST_BINS)
    trains, bumps = _trains(aligned, step), Bumps(lags[::step] / aligned.atoms.sfreq)
    epochs = [own // step for own in design.epochs(aligned.event_axis, lags[::step])]  # -1 stays
    regression = Regression(trains.reshape(len(trains), -1), epochs)
    shape = (-1, len(bumps.delays), *trains.shape[1:])
    shares = regression.average(0).shares.reshape(shape)
    trials = regression.trials(0).reshape(shape)
    for guide in design.guides.itertuples():
        for values in (shares, trials):
            values[:, np.abs(bumps.delays - guide.latency) > _OWN_WAVE, :, guide.atom] = 0
    rows = []
    for atom in range(len(aligned.atoms.u)):
        counts, amplitudes, capped = np.moveaxis(trials[..., atom], -1, 0)
        # The window is blind to the labels, so that choosing it favours neither driver.
        window = bumps.window(shares[..., 0, atom])
        sizes = describe_differences(counts, amplitudes, bumps.delays, window, design.labels)
        rows.append([*sizes, *window, *permutation_test(capped, bumps, design.labels, draws)])
    return pd.DataFrame(rows, columns=_MEASURED)


def measure_differences(aligned: Aligned, pair: Sequence[str], settings: Fit) -> pd.DataFrame:
    """Return each atom's window and differences, without a test. Too few trials give no row."""
    design = Design.of(aligned, pair)
    if not design.is_testable(settings):
        return pd.DataFrame(columns=[*_MEASURED, "doubt"], dtype=float)
    with threadpool_limits(1):
        return _of_activations(aligned, design, draws=[]).assign(doubt=design.doubt or "")


def _of_averages(aligned: Aligned, design: Design, draws: list[np.ndarray]) -> list[float]:
    """Return the p-values of the guided atoms that have seen the labels.

    Their activations would favour the driver that they were made from. So the averages have to
    differ at the atom's latency, beyond the best that a search finds under other labels.
    """
    sfreq, length, matcher = aligned.atoms.sfreq, aligned.length, aligned.matcher
    lags = averaged_lags(aligned.support, 0, sfreq, length)
    epochs = design.epochs(aligned.signal_axis, lags)
    regression = Regression(matcher.for_averaging(MOST_COMPONENTS), epochs)
    units = design.labels.of_units(regression.trials(0))
    searched = range(length // 2, len(lags) - length // 2)
    search = Search(units, searched, sfreq, matcher.whitener, design.labels.weights)
    search.weigh_by_chance(draws)
    places = np.rint(design.guides.latency * sfreq).astype(int) - lags[0]
    return [search.best_near(place, _NEAR * sfreq, []).p_value for place in places]


def _compare(aligned: Aligned, pair: Sequence[str], settings: Fit, seed: int) -> pd.DataFrame:
    design, n_atoms = Design.of(aligned, pair), len(aligned.atoms.u)
    table = pd.DataFrame({"atom": range(n_atoms)}).assign(
        first=pair[0], second=pair[1], **design.counts
    )
    if not design.is_testable(settings):
        return table.assign(doubt=Doubt.TOO_FEW_TRIALS)

    n_permutations = settings.n_surrogates or surrogates_for(n_atoms, settings.level)
    draws = list(design.labels.draw(n_permutations, np.random.default_rng(seed)))
    table = table.join(_of_activations(aligned, design, draws))
    guides, p_values = design.guides, table.p_value.to_numpy(copy=True)
    if len(guides):
        p_values[guides.atom] = _of_averages(aligned, design, draws)
    corrected = q_values(p_values, table.atom.isin(guides.atom).to_numpy(), n_drivers=1)
    # A guided atom's own activations have to differ too, or the difference is another wave's.
    return table.assign(
        p_value=np.maximum(p_values, table.p_value),
        q_value=np.maximum(corrected, table.p_value),
        doubt=design.doubt,
    )


def _responses_of(row: Any, responses: pd.DataFrame) -> str | None:
    """Return the numbers of the two drivers' responses in which a row's atom takes part."""
    own = responses[responses.driver.isin([row.first, row.second])].itertuples()
    return ", ".join(str(r.response) for r in own if str(row.atom) in r.atoms.split(", ")) or None


def find_contrasts(
    aligned: Aligned, pairs: Sequence[Sequence[str]], settings: Fit, seed: int
) -> pd.DataFrame:
    """Return a row per pair of drivers and atom, with q-values over each pair's atoms."""
    columns = [*NAMES, *CONTRAST_COLUMNS]
    if not pairs:
        return as_stored(pd.DataFrame(columns=columns))
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        tables = [_compare(aligned, pair, settings, seed) for pair in pairs]
    results = aligned.results
    of_atoms = results.links[[*NAMES, "atom", "label", "guided"]].drop_duplicates("atom")
    table = pd.concat(tables).merge(of_atoms, "left")
    table["channel"] = [
        results.signal.ch_names[np.abs(u).argmax()] for u in results.atoms.u[table.atom]
    ]
    table["responses"] = [_responses_of(row, results.responses) for row in table.itertuples()]
    return as_stored(table.reindex(columns=columns))
