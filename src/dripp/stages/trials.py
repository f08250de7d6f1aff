"""Follow the responses through single trials, and compare the drivers of each contrast."""

import pandas as pd
from threadpoolctl import threadpool_limits

from dripp.config import Settings
from dripp.design.terms import Design
from dripp.responses.contrasts import find_contrasts
from dripp.responses.trials import find_trials
from dripp.responses.views import find_views
from dripp.results.outputs import Outputs
from dripp.results.trials import SingleTrials
from dripp.results.views import Views


def measure_trials(
    results: Outputs, design: Design, stimuli: pd.DataFrame, settings: Settings, seed: int
) -> tuple[SingleTrials, Views]:
    """Take results up to their fit. `stimuli` has the event table's own columns."""
    with threadpool_limits(1):  # the sums of BLAS depend on its threads
        trials = find_trials(results, design, stimuli)
        contrasts, joint = find_contrasts(results, design, settings, seed)
        return SingleTrials(stimuli, trials, contrasts, joint), find_views(results, design, trials)
