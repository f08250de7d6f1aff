"""Join the GLM's peaks and the links into responses, with their trials and their effects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from dripp.config import Settings
from dripp.design.conditions import Predictor
from dripp.design.regression import MOST_BLOCKS, SOLVABLE
from dripp.design.terms import Design
from dripp.design.timeline import BASELINE
from dripp.glm.estimate import GAIN_ERROR
from dripp.responses.activations import Counts
from dripp.responses.burst_table import find_bursts
from dripp.responses.contrasts import find_contrasts
from dripp.responses.effects import find_effects
from dripp.responses.joining import join, links_of
from dripp.responses.labels import with_label
from dripp.responses.rates import find_rates
from dripp.responses.scores import Planned
from dripp.responses.table import Recorded, measure, with_bursts
from dripp.responses.trials import find_trials
from dripp.responses.views import find_views
from dripp.results.links import NAMES
from dripp.results.outputs import Outputs
from dripp.results.rates import Rates
from dripp.results.responses import Responses
from dripp.results.views import Course
from dripp.signal.bridged import bridged_spans
from dripp.signal.scalp import Scalp
from dripp.stages.covariates import find_covariates
from dripp.stages.reject import epochs_of
from dripp.stats.correction import Share
from dripp.storage import as_stored, empty_table
from dripp.vocabulary import RESPONSE_COLUMNS, SCORE_COLUMNS


def facts_of_glm(design: Design) -> dict[str, Any]:
    """Return what this stage's record keeps, besides its settings."""
    constants = {"ridge": SOLVABLE, "most_blocks": MOST_BLOCKS, "gain_error": GAIN_ERROR}
    constants["baseline"] = BASELINE * design.timeline.time_scale
    return {"supports": design.named_supports, "constants": constants}


def find_responses(
    results: Outputs,
    design: Design,
    predictors: Sequence[Predictor],
    settings: Settings,
    was_searched: bool,
    seed: int,
) -> Responses:
    """Take the results of all earlier stages."""
    prepared, artifacts, level = results.without_rejected, results.artifacts, settings.fit.level
    settings = settings.for_drivers(design.named_supports)
    found, weights = results.findings or ([], None)
    peaks = [peak for peak in found if not peak.is_effect]
    of_effects, scalp = [peak for peak in found if peak.is_effect], Scalp.of(prepared.signal.info)
    recorded = Recorded(prepared, artifacts, design, peaks if was_searched else None, weights)
    counts = Counts(results.atoms, results.activations, results.links, design)
    share = Share.LINKS if was_searched else 1
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        meter, context = recorded.cleaned, (artifacts, design, prepared)
        peaks = [
            with_label(peak, meter.noise.levels(peak.width), meter.glm.change, *context)
            for peak in peaks
            if peak.term < design.n_tested
        ]
        links = links_of(results.links, results.peaks, results.atoms, design, scalp, share)
        rows, readings, peaks = measure(join(peaks, links, design, level), recorded)
        pairs = zip(rows, readings, strict=True)
        rows = [with_bursts(*pair, counts, settings.fit.n_resamples, seed) for pair in pairs]
        table = pd.DataFrame(rows).assign(**results.links[NAMES].iloc[0])
        table = Responses.typed(as_stored(table.reindex(columns=[*NAMES, *RESPONSE_COLUMNS])))
        planned, scores, courses, of_trials = None, empty_table(SCORE_COLUMNS), list[Course](), None
        if settings.measures:
            planned = Planned(results, meter.glm, epochs_of(design, settings))
            covariates = find_covariates(results.all_onsets, results.stimuli, settings.covariates)
            scores, courses, of_trials = planned.scores(settings, covariates)
        events = results.onsets, results.stimuli, settings.compared
        trials, images = find_trials(table, readings, recorded, counts, *events, of_trials)
        effects, comparisons, scatters = find_effects(
            table, readings, of_effects, predictors, recorded, counts, trials, level, seed
        )
        compared = predictors[: len(settings.contrasts)]
        contrasts = find_contrasts(table, compared, counts, scalp, level, seed)
        views = find_views(table, readings, recorded, counts, images, planned)
        bursts, rates = find_bursts(results, meter), Rates.none()
        if results.atoms.dictionary:
            rates = find_rates(counts, predictors, bridged_spans(prepared.preparation, design))
    views = views._replace(comparisons=comparisons, scatters=scatters, scores=courses)
    shape = -1, len(prepared.signal.ch_names)
    topographies = np.reshape([peak.topography for peak in peaks], shape)
    return Responses(table, topographies, trials, contrasts, effects, views, bursts, rates, scores)
