"""The report's figures of the findings: averages, a card for each response, and the effects."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from dripp.report import cards, driver_figure, effect_figures, effects, page
from dripp.report.findings import in_time_order, kinds_of
from dripp.report.sentences import sentence
from dripp.report.time_slider import with_slider
from dripp.report.topographies import Topographies
from dripp.report.wording import readable_responses
from dripp.results.outputs import Outputs
from dripp.results.views import Comparison, Scatter

_MOST_CARDS = 24
_HOW_TO_READ = [
    "Each driver's figure shows the average of every channel, without the artifacts that were "
    "subtracted and without the overlap of other responses. Its baseline is the time before the "
    "stimulus. The bars mark when each response lasts.",
    "A card shows one response. A wave's map is red where it is positive and blue where it is "
    "negative. A rhythm's map shows where its power rises, in red, and where it falls, in "
    "blue. A map of gradiometers shows only the strength. The ring marks the named channel. "
    "The time course has a 95% band, and the "
    "size of the sentence is marked on it in black.",
    "If a learnt atom takes part in the response, the card has its waveform. A burst is one "
    "occurrence of a rhythm's atom.",
    "For a wave, each row of the last panel is a trial, seen through the wave's topography, and "
    "the dot is its latency. The trials are sorted by latency, so even noise shows a faint "
    "diagonal. For a rhythm, each dot is a burst; without an atom, each row is a trial's power.",
    "The q-value is the p-value after a family-wise correction. The numbers are in responses.tsv "
    "and trials.tsv.",
]
_EFFECTS = (
    "The table has the significant effects, and effects.tsv has all. A covariate's estimate is per "
    "unit of its column, and holds slow drift and the other covariates fixed. A rate is "
    "in percent of its mean. An effect with no response was found by a search of all channels and "
    "times. The test uses all channels, so one channel's interval may include zero."
)


def responses(results: Outputs, maps: Topographies) -> Iterator[str]:
    brain = results.responses[results.responses.label.isna()]
    drawn = in_time_order(brain.head(_MOST_CARDS))
    yield page.folded("How to read these figures", "".join(map(page.paragraph, _HOW_TO_READ)))
    for driver, view in results.averages.items():
        picture = page.image(
            driver_figure.draw(results, driver, Figure()), f"Average after {driver}"
        )
        yield page.heading(f"After {driver}") + with_slider(picture, view, maps)
        for row in drawn[drawn.driver == driver].itertuples():
            picture = page.image(
                cards.draw(results, row, Figure(), maps), f"Response {row.response}"
            )
            yield page.card(f"Response {row.response}", sentence(results, row), picture)
    if len(brain) > len(drawn):
        yield page.paragraph(
            "In Python, results.plot_response draws the card of any other response."
        )
    if len(brain):
        yield page.table(readable_responses(brain))


def of_effects(results: Outputs) -> Iterator[str]:
    table, kinds = results.effects, kinds_of(results)
    significant = table[table.q_value < results.level]
    views: list[Comparison | Scatter] = [*results.views.comparisons, *results.views.scatters]
    for view in views:
        figure = effect_figures.draw(results, view, Figure())
        yield page.image(figure, figure.get_suptitle())
        shown = effect_figures.rows_shown(significant, table.iloc[view.row])
        yield page.bullets(text for _, text in effects.sentences(shown, kinds))
    yield page.table(effects.readable_effects(significant)) * bool(len(significant))
    yield page.paragraph(_EFFECTS)
