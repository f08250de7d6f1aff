"""The figure and the report of several recordings."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from dripp.errors import listing
from dripp.group.study import Findings
from dripp.report import effects, group_figure, group_links, measures, page
from dripp.report.contrasts import doubts_of_contrasts
from dripp.report.findings import in_time_order
from dripp.report.group import findings, is_in_blocks, kinds_of, readable_groups, sentence
from dripp.report.passages import as_html
from dripp.report.style import colour, heading, literal, new_figure, styled
from dripp.report.time_slider import with_slider
from dripp.report.topographies import Topographies
from dripp.vocabulary import OWN_DATA

_NO_COHORT = "No data set has several subjects, so there is no group analysis."
_HOW_TO_READ = (
    "A card shows one response that holds across the subjects. Its map is the mean, and is red "
    "for a positive wave or a rise in power. The time course is the mean with its 95% band, over a "
    "grey line for each subject. Each dot is a subject's size, and it is full if their own "
    "analysis finds the response. The black line is their mean. An effect with no response "
    "was found by a search of all channels and times."
)
_MOST_CARDS, _MOST_EFFECTS = 24, 12  # for each data set
_OF_BEST = (
    "Here each subject counts with its best atom that is not an artifact. That may be a different "
    "wave in each subject. Latencies are in seconds. The latencies and alphas cover only the "
    "subjects with a rise, and q25 and q75 are their quartiles."
)
_OF_SECOND_LEVEL = (
    "Each subject's overlap-corrected averages and changes in power were tested at the second "
    "level by sign flips, family-wise over all channels, times and bands (max-T)."
)
_IN_BLOCKS = "Where subjects were too few, their blocks of trials were flipped (fixed effects)."
_OF_ATOMS = (
    "These shared atoms are linked most clearly. Each has its mean topography and waveform, and "
    "its rate after each driver with a 95% band across the subjects. group_links.tsv has all."
)
_OF_LINKS = (
    "One dictionary was learnt from all subjects, each whitened by its own noise, without the "
    "stimulus times. Each atom's activations were regressed on the lagged onsets. Its change in "
    "rate was tested across subjects by t-tests in windows of all widths (max-T against random "
    "rotations), at a false discovery rate over the atoms and terms."
)
_OF_SCORES = "The planned measures had two-sided t-tests across subjects, without a correction."
_OWN_METHODS = "Each recording's own report has a paragraph on the steps before these."


def cohort_figure(best: pd.DataFrame) -> Figure:
    """Draw the share linked, and latency and alpha, for each data set with several subjects."""
    groups = best[best.groupby("dataset").participant_id.transform("nunique") > 1]
    groups = groups.groupby("dataset", sort=False)
    figure = new_figure(2.2 * len(groups) or 0.6)
    if not len(groups):
        figure.suptitle(_NO_COHORT)
        return figure
    rows = figure.subfigures(len(groups), squeeze=False)[:, 0]
    for row, (dataset, own) in zip(rows, groups, strict=True):
        own = own.assign(driver=own.driver.map(literal), latency=1000 * own.latency)
        palette = {driver: colour(p) for p, driver in enumerate(own.driver.unique())}
        axes = row.subplots(1, 3)
        share = own.groupby(["driver", "participant_id"], sort=False).linked.any()
        share = share.groupby("driver", sort=False).mean()
        axes[0].bar(share.index, share, 0.5, color=list(palette.values()))
        axes[0].set(ylabel="Subjects with a link", ylim=(0, 1), xlim=(-0.7, len(share) - 0.3))
        axes[0].yaxis.set_major_formatter(PercentFormatter(1))
        by_age = "age" in own and own.age.dtype.kind in "fi" and own.age.notna().any()
        rises = own.assign(**own[["latency", "alpha"]].where(own.verdict != "suppressed"))
        for ax, name, label in zip(
            axes[1:], ("latency", "alpha"), ("Latency (ms)", "Alpha"), strict=True
        ):
            options = {"y": name, "hue": "driver", "palette": palette, "legend": False, "ax": ax}
            if by_age:
                # Sizes differ, since drivers that were tested jointly share their points.
                sns.scatterplot(rises, x="age", size="driver", sizes=(12, 45), **options)
            else:
                sns.stripplot(rises, x="driver", jitter=False, **options)
            ax.set(xlabel="Age (years)" if by_age else "", ylabel=label)
            ax.set_ylim(0, 1.15 * rises[name].max() if rises[name].notna().any() else 1)
        title = f"{dataset}: " * (dataset != OWN_DATA) + f"{own.participant_id.nunique()} subjects"
        row.suptitle(heading(title, own.origin.iloc[0]))
    return figure


def _responses(study: Findings) -> Iterator[str]:
    maps, groups = Topographies(study.cohort.info), study.tables["group"]
    drawn = in_time_order(group_figure.brain_rows(study).head(_MOST_CARDS))
    for driver, view in study.averages.items():
        picture = page.image(group_figure.average(study, driver, view), f"Average after {driver}")
        yield page.heading(f"{study.title}, after {driver}") + with_slider(picture, view, maps)
        for row in drawn[drawn.driver == driver].itertuples():
            picture = page.image(group_figure.card(study, row, maps), f"Response {row.group}")
            yield page.card(f"Response {row.group}", sentence(row), picture)
    yield page.table(readable_groups(groups)) * bool(len(groups))


def _effects(study: Findings) -> Iterator[str]:
    """Show the significant effects, and the first of each contrast that has none."""
    table, kinds = study.tables["group_effects"], kinds_of(study.tables["group"])
    is_significant = table.q_value < study.cohort.level
    is_shown = is_significant | (
        ~table.duplicated("term")
        & ~table.term.isin(table.term[is_significant])
        & ~table.between.astype(bool)
    )
    shown = effects.told_once(table[is_shown].dropna(subset="low"), kinds)
    for row in shown.head(_MOST_EFFECTS).itertuples():
        figure = group_figure.effect(study, row)
        ((_, text),) = effects.sentences(table.loc[[row.Index]], kinds)
        text = text if is_significant[row.Index] else "This effect is not significant."
        yield page.card(study.title, text, page.image(figure, figure.get_suptitle()))
    if is_significant.any():
        yield page.table(effects.readable_effects(table[is_significant]))


def _methods(studies: Sequence[Findings]) -> str:
    between = {own for study in studies for own in study.tables["group_effects"].between}
    tests = {
        False: "Contrasts and covariates had the same test.",
        True: "The participants' variables were tested by regression, at a false discovery rate.",
    }
    tables = (study.tables[name] for study in studies for name in ("group", "group_effects"))
    texts = [_IN_BLOCKS] * is_in_blocks(*tables) + [tests[own] for own in sorted(between)]
    texts += [_OF_SCORES] * any(len(study.tables["group_scores"]) for study in studies)
    texts += [_OF_LINKS] * any(study.atoms for study in studies)
    return page.paragraph(" ".join([_OF_SECOND_LEVEL, *texts])) + page.paragraph(_OWN_METHODS)


def _sections(studies: Sequence[Findings], notes: Sequence[str]) -> Iterator[tuple[str, str]]:
    notes = list(notes)
    for study in studies:
        notes += doubts_of_contrasts(study.tables["group_contrasts"])
    told = [as_html(findings(own.tables, own.name, own.cohort.level, own.notes)) for own in studies]
    yield "Findings", page.alerts(notes) + ("".join(told) or page.paragraph(_NO_COHORT))
    planned = (
        x
        for study in studies
        for x in measures.figures(study.tables["group_scores"], study.score_courses)
    )
    if html := "".join(page.image(figure, name) for name, figure in planned):
        yield "Planned measures", html
    if any(study.atoms for study in studies):
        picture = page.image(group_links.draw(studies, Figure()), "The linked atoms")
        yield "Atoms", page.paragraph(_OF_ATOMS) + picture
    if studies:
        key = page.folded("How to read these figures", page.paragraph(_HOW_TO_READ))
        yield "Responses", key + "".join(html for own in studies for html in _responses(own))
        if html := "".join(html for own in studies for html in _effects(own)):
            yield "Effects", html
        yield "Methods", _methods(studies)


def write_report(
    tables: Mapping[str, pd.DataFrame],
    studies: Sequence[Findings],
    pages: Mapping[tuple[str, str], Path],
    of_best: Figure,
    path: Path,
) -> None:
    """Write the cohort's page. It links to each recording's own."""
    best, drivers, failures = (tables[name] for name in ("cohort", "cohort_summary", "failures"))
    simulated = best.dataset[best.origin == "simulated"].unique()
    notes = [f"Data set {name} is SIMULATED." for name in simulated]
    notes += [f"{len(failures)} recording(s) failed, and are left out."] * bool(len(failures))
    sections = list(_sections(studies, notes))
    if len(failures):
        sections.insert(1, ("Failures", page.table(failures)))
    named = (dict.fromkeys(own for own in names if own != OWN_DATA) for names in pages)
    targets = dict(zip(map(": ".join, named), pages.values(), strict=True))
    html = page.paragraph(_OF_BEST)
    if studies:
        html += page.table(drivers.round(3)) + page.image(of_best, "Cohort")
    html = page.folded("Each subject's best link", html + page.table(best.round(3)))
    sections.append(("Reports of each recording", page.file_links(targets) + html))
    datasets = list(dict.fromkeys(name for name, _ in pages if name != OWN_DATA))
    title = f"{listing(datasets, 3)}: " * bool(datasets) + f"{len(pages)} recordings"
    page.write_page(title, sections, path)


@styled()
def write_study_report(study: Findings, path: Path) -> None:
    """Write the page of one data set's findings alone."""
    notes = ["These recordings are SIMULATED."] * (study.origin == "simulated")
    page.write_page(study.title, _sections([study], notes), path)
