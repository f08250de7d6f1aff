"""The first sections of a recording's report: responses, contrasts, trials and artifacts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dripp.report import driver_figure, epoch_panels, page, trials
from dripp.report.cautions import cautions
from dripp.report.contrasts import each_contrast, readable_contrasts
from dripp.report.sentences import of_unexplained, sentence
from dripp.report.style import GREY, titled_figure
from dripp.report.topographies import Topographies
from dripp.report.wording import none_called, readable_responses
from dripp.results.outputs import Outputs
from dripp.results.ranking import is_called

_HOW_TO_READ = [
    "In each figure, the left side shows the plain average of every channel, and the change in "
    "power from the time before the stimulus. The bars and numbers mark the responses that dripp "
    "found. The right side shows the topography and the waveform of each. Red is positive, or for "
    "gradiometers strong.",
    "An atom is a waveform that recurs in the signal, and each occurrence is an activation. A "
    "response is a change in the rate of an atom's activations. An evoked response has nearly the "
    "same latency in every trial. An induced response is a rise in rate over a longer time, and a "
    "suppressed response is a fall. So a fall by 70% is one of the rate, and not of the power.",
    "In the table, the change is the number of activations that a stimulus adds. Brackets give 95% "
    "confidence intervals. The q-value is the p-value after the correction for all tests. A guided "
    "atom was made from the driver's average, and the other atoms were learnt without the stimuli.",
]
_TRIALS = (
    "Each row is one trial, and the dot is its latency. Trials without a latency are at the top. "
    "An evoked response is shown as the signal in its topography, and the others as the rate of "
    "their atom's activations. Sorting by latency draws a faint line even through pure noise. The "
    "numbers are in trials.tsv."
)
_CONTRASTS = (
    "Each difference is the first driver's value minus the second's, with a 95% confidence "
    "interval. It is measured within the window in which the atom responds. The change is in "
    "activations per stimulus. The test also looks at amplitudes and at all delays, so an atom can "
    "differ although these intervals include zero."
)
_MOST_IMAGES = 8


def _sentences(results: Outputs, responses: pd.DataFrame) -> str:
    return page.numbered({row.response: sentence(results, row) for row in responses.itertuples()})


def _each_driver(results: Outputs, brain: pd.DataFrame, maps: Topographies) -> Iterator[str]:
    unexplained = dict(of_unexplained(results))
    for driver in results.drivers:
        figure = driver_figure.draw(results, driver, Figure(), maps)
        yield page.image(figure, f"The average and the power after {driver}, with its responses")
        own, links = brain[brain.driver == driver], results.links[results.links.driver == driver]
        if len(own):
            yield _sentences(results, own)
        elif is_called(links).any():
            yield page.paragraph(f"For {driver}, no brain response is significant.")
        else:
            yield page.paragraph(f"For {driver}, {none_called(links)}.")
        if driver in unexplained:
            yield page.paragraph(unexplained[driver])


def _findings(results: Outputs, brain: pd.DataFrame, maps: Topographies) -> str:
    html = page.alerts(["This recording is SIMULATED."] * (results.origin == "simulated"))
    html += "".join(_each_driver(results, brain, maps)) + page.alerts(cautions(results))
    if len(brain):
        html += page.table(readable_responses(brain, "response"))
    return html + "".join(map(page.paragraph, _HOW_TO_READ))


def _contrast_figure(results: Outputs, row: pd.Series, maps: Topographies) -> Figure:
    """Draw the two averages where an atom that differs is strongest, and its topography."""
    drivers, u = [row["first"], row["second"]], results.atoms.u[row.atom]
    figure = titled_figure(2.6, " and ".join(drivers), results.origin, 8)
    ax, head = figure.subplots(1, 2, width_ratios=[3, 1])
    epoch_panels.two_averages(ax, results, drivers, int(np.abs(u).argmax()))
    label = f"where atom {row.atom} differs most"
    ax.axvline(row.largest_at, color=GREY, linestyle=":", label=label)
    maps.draw(head, u)
    head.set_title(f"Atom {row.atom}")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _contrasts(results: Outputs, maps: Topographies) -> Iterator[str]:
    for text, rows in each_contrast(results.contrasts, results.level):
        yield page.paragraph(text)
        if len(rows):
            yield page.image(_contrast_figure(results, rows.iloc[0], maps), "The two averages")
            yield page.table(readable_contrasts(rows))
    yield page.paragraph(_CONTRASTS)


def _single_trials(results: Outputs, brain: pd.DataFrame) -> Iterator[str]:
    yield page.paragraph(_TRIALS)
    for _, row in brain.head(_MOST_IMAGES).iterrows():
        yield page.image(trials.image(results, row, Figure()), f"Trials of response {row.response}")


def _artifacts(results: Outputs, artifacts: pd.DataFrame) -> str:
    if artifacts.empty:
        return page.paragraph("No artifact that dripp recognises follows the stimuli.")
    html = page.paragraph("These artifacts follow the stimuli, so they may distort an average.")
    table = page.table(readable_responses(artifacts, "response"))
    return html + _sentences(results, artifacts) + table


def sections(results: Outputs, maps: Topographies) -> Iterator[tuple[str, str]]:
    """Yield the title and the HTML of each section that applies."""
    brain = results.responses[results.responses.label.isna()]
    yield "Findings", _findings(results, brain, maps)
    if len(results.contrasts):
        yield "Contrasts", "".join(_contrasts(results, maps))
    if len(brain):
        yield "Single trials", "".join(_single_trials(results, brain))
    yield "Artifacts", _artifacts(results, results.responses.drop(brain.index))
