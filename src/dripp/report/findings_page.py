"""The first sections of a recording's report: responses, contrasts, trials and artifacts."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from dripp.report import artifacts, driver_figure, page, views
from dripp.report.cautions import cautions
from dripp.report.contrasts import each_contrast, readable_contrasts
from dripp.report.effects import each_term, readable_effects
from dripp.report.sentences import of_contrast, sentence
from dripp.report.style import GREY, titled_figure
from dripp.report.topographies import Topographies
from dripp.report.wording import none_significant, readable_responses
from dripp.results.links import is_significant
from dripp.results.outputs import Outputs

_HOW_TO_READ = [
    "In each figure, the left side shows the average of every channel, without a baseline "
    "correction. Any artifacts that were subtracted are not in it. Below it is the change in power "
    "from the time before the stimulus. The bars and "
    "numbers mark the responses that dripp found. The right side shows the waveform of each, and "
    "its topography at the peak. Red is positive and blue is negative. Maps of gradiometers show "
    "only the strength.",
    "An atom is a waveform that recurs in the signal, and each occurrence is an activation. A "
    "response is a change in the rate of an atom's activations. An evoked response has nearly the "
    "same latency in every trial. An induced response is a rise in rate over a longer time, and a "
    "suppressed response is a fall. If a rhythm falls by 70%, its bursts occur 70% less often. "
    "That does not mean 70% less power.",
    "In the table, the change is the number of activations that a stimulus adds. Brackets give 95% "
    "confidence intervals. Hz is the peak of the waveform's spectrum, which is about 2 for any "
    "single slow wave. The q-value is the p-value after a family-wise correction. A "
    "guided atom was made from the driver's average. The other atoms were learnt without using the "
    "stimulus times.",
]
_TRIALS = (
    "Each row is one trial, and the dot is its latency. Trials without a latency are at the top. "
    "For an evoked response, the colour is the sum of the channels, weighted by its topography. So "
    "the wave is red even if it is negative. For the others, the colour is the rate of "
    "activations. The trials are sorted by latency, so even noise shows a faint diagonal line. "
    "The numbers are in trials.tsv."
)
_CONTRASTS = (
    "Several atoms may take part in one response, and so show the same difference. Each difference "
    "in the table is the first driver's value minus the second's, with a 95% confidence interval. "
    "It is measured within the window in which the atom responds. The change is in activations per "
    "stimulus. The test also looks at amplitudes and at all delays, so an atom can differ although "
    "these intervals include zero."
)
_EFFECTS = (
    "Each contrast and covariate is tested on the size, the latency and the rate of each brain "
    "response. The table has the significant effects, with 95% intervals, and effects.tsv has all. "
    "A covariate's estimate is per unit of its column. An effect with no response was found by a "
    "search of all channels and times."
)
_MOST_IMAGES = 8


def _sentences(results: Outputs, responses: pd.DataFrame) -> str:
    return page.numbered({row.response: sentence(results, row) for row in responses.itertuples()})


def _each_driver(results: Outputs, brain: pd.DataFrame, maps: Topographies) -> Iterator[str]:
    for driver in results.drivers:
        figure = driver_figure.draw(results, driver, Figure(), maps)
        yield page.image(figure, f"The average and the power after {driver}, with its responses")
        own, links = brain[brain.driver == driver], results.links[results.links.driver == driver]
        if len(own):
            yield _sentences(results, own)
        elif is_significant(links).any():
            yield page.paragraph(f"For {driver}, no brain response is significant.")
        else:
            yield page.paragraph(f"For {driver}, {none_significant(links)}.")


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
    views.two_averages(ax, results, drivers, results.signal.ch_names.index(row.channel))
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
            yield page.bullets(of_contrast(results, row) for row in rows.itertuples())
            yield page.table(readable_contrasts(rows))
    yield page.paragraph(_CONTRASTS)


def _effects(results: Outputs) -> Iterator[str]:
    for text, rows in each_term(results.effects, results.level):
        yield page.paragraph(text) + (page.table(readable_effects(rows)) if len(rows) else "")
    yield page.paragraph(_EFFECTS)


def _single_trials(results: Outputs, brain: pd.DataFrame) -> Iterator[str]:
    yield page.paragraph(_TRIALS)
    for _, row in brain.head(_MOST_IMAGES).iterrows():
        yield page.image(
            views.trials_image(results, row, Figure()), f"Trials of response {row.response}"
        )


def sections(results: Outputs, maps: Topographies) -> Iterator[tuple[str, str]]:
    """Yield the title and the HTML of each section that applies."""
    brain = results.responses[results.responses.label.isna()]
    yield "Findings", _findings(results, brain, maps)
    if len(results.effects):
        yield "Effects", "".join(_effects(results))
    if len(results.contrasts):
        yield "Contrasts", "".join(_contrasts(results, maps))
    if len(brain):
        yield "Single trials", "".join(_single_trials(results, brain))
    yield "Artifacts", artifacts.section(results, maps)
