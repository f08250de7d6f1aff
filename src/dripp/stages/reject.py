"""Reject the trials whose cleaned signal exceeds a peak-to-peak limit, as MNE's Epochs do."""

import numpy as np
import pandas as pd

from dripp.config import Settings
from dripp.design.epochs import Epoch
from dripp.design.lags import Support
from dripp.design.terms import Design
from dripp.errors import InputError
from dripp.results.artifacts import Artifacts
from dripp.series import mask_of
from dripp.signal.stretches import Prepared
from dripp.signal.units import unit_of
from dripp.storage import as_stored
from dripp.vocabulary import REJECTION_COLUMNS


def epochs_of(design: Design, settings: Settings) -> dict[str, Epoch]:
    """Each holds the baseline, the support and the measures. An automatic support may be cut."""
    timeline, measures, epochs = design.timeline, settings.measures.values(), {}
    windows = [Support(*measure.window) for measure in measures]
    others = [Support(*measure.baseline) for measure in measures if measure.baseline]
    for driver, ends in design.named_supports.items():
        baseline = timeline.baseline_of(Support.around(support := Support(*ends), *windows))
        span = Support.around(measured := Support.around(baseline, *windows, *others), support)
        is_given = settings.fit.support != "auto" or driver in settings.fit.driver_support
        epochs[driver] = Epoch(span, baseline, measured, span if is_given else measured)
    return epochs


def reject_trials(
    prepared: Prepared,
    artifacts: Artifacts,
    onsets: pd.DataFrame,
    design: Design,
    settings: Settings,
) -> pd.DataFrame:
    """Return a row for each stimulus within its run, with the channel nearest to its limit."""
    (signal, preparation), rows = prepared, []
    epochs, limits = epochs_of(design, settings), settings.reject
    types, usable = signal.get_channel_types(), mask_of(preparation.usable_spans, signal.n_times)
    highest = np.array([limits.get(kind, np.inf) * preparation.type_scales[kind] for kind in types])
    units = [unit_of(prepared, types.index(kind)) for kind in types]
    table = preparation.within_runs(onsets)
    table = table.assign(
        **pd.DataFrame([epochs[x].span for x in table.driver], table.index, ["start", "end"])
    )
    for start, stop in preparation.samples_of(table):
        samples, sizes = np.arange(start, stop), np.zeros(len(types))
        if usable[samples].any():
            data = artifacts.remove(signal.get_data("all", start, stop), samples)
            sizes = np.ptp(data[:, usable[samples]], axis=1)
        k = np.argmax(sizes / highest)
        size = sizes[k] * units[k].factor
        rows.append((sizes[k] > highest[k], signal.ch_names[k], size, units[k].name))
    table[["rejected", "channel", "peak_to_peak", "unit"]] = rows
    judged = table[table.peak_to_peak > 0].sort_values("peak_to_peak")
    if len(judged) and judged.rejected.all():
        least = judged.iloc[0]
        raise InputError(
            f"reject: every trial exceeds the limit. The quietest spans {least.peak_to_peak:.3g} "
            f"{least.unit} at {least.channel!r}. Raise the limit, or mark that channel as bad "
            "(--bads, or the recording's `bads` in a config)."
        )
    return as_stored(table[REJECTION_COLUMNS])
