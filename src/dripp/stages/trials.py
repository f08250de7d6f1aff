"""Follow the responses through single trials, and test the contrasts and the covariates."""

from collections.abc import Iterator, Mapping

import pandas as pd
from threadpoolctl import threadpool_limits

from dripp.config import Settings
from dripp.design.conditions import Pooled, Predictor
from dripp.design.terms import Design
from dripp.responses.contrasts import find_contrasts
from dripp.responses.effects import find_effects
from dripp.responses.maps import BandPower, find_maps
from dripp.responses.measuring import Recorded
from dripp.responses.per_trial import readings_of
from dripp.responses.trials import find_trials
from dripp.responses.views import find_views
from dripp.results.maps import Maps
from dripp.results.outputs import Outputs
from dripp.results.trials import SingleTrials
from dripp.results.views import Views
from dripp.stages.covariates import find_covariates

_FEWEST_TRIALS = 2


def find_predictors(
    results: Outputs, design: Design, settings: Settings, covariates: Mapping[str, pd.DataFrame]
) -> Iterator[Predictor]:
    """Yield the contrasts, and then the covariates."""
    atoms, fewest = results.atoms, max(settings.fit.min_events, _FEWEST_TRIALS)
    seen = design.on(design.timeline.observing_samples(atoms.seen))
    for pair in settings.contrasts:
        yield Predictor.of_contrast(Pooled.of(seen, pair, atoms.margin), fewest)
    for driver, columns in covariates.items():
        in_order = results.onsets[results.onsets.driver == driver].sort_values(["run", "onset"])
        pooled = Pooled.of(seen, [driver], atoms.margin)
        yield from Predictor.of_covariates(pooled, columns.loc[in_order.index], fewest)


def measure_trials(
    results: Outputs, design: Design, stimuli: pd.DataFrame, settings: Settings, seed: int
) -> tuple[SingleTrials, Views, Maps]:
    """Take results up to their fit. `stimuli` has the event table's own columns."""
    covariates = find_covariates(results.all_onsets, stimuli, settings.covariates)
    predictors = list(find_predictors(results, design, settings, covariates))
    recorded = Recorded(results.prepared, results.atoms, results.artifacts, design)
    power, readings = BandPower(recorded), readings_of(results.responses, recorded)
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        trials = find_trials(results, design, stimuli, settings.contrasts, readings)
        of_pairs = predictors[: len(settings.contrasts)]
        contrasts, joint = find_contrasts(results, design, of_pairs, settings, seed)
        effects, scatters = find_effects(results, power, readings, predictors, settings.fit, seed)
        found = SingleTrials(stimuli, trials, contrasts, joint, effects)
        views = find_views(results, recorded, trials, effects, of_pairs, scatters)
        return found, views, find_maps(power, predictors)
