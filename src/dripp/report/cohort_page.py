"""The figure and the report of several recordings."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from dripp.group.study import Findings
from dripp.report import group_figure, page
from dripp.report.contrasts import doubts_of_contrasts
from dripp.report.group import findings
from dripp.report.style import colour, heading, literal, new_figure, styled

_NO_COHORT = "No data set has several subjects, so there is no group analysis."
_HOW_TO_READ = (
    "A group is one response that holds across the subjects. Its size is the mean of all subjects, "
    "and Alone counts those whose own analysis finds it. The figure shows the mean topography, in "
    "which red is positive or a rise; each subject's average or power at the named channel, with "
    "their mean; each subject's size, as a full dot if the subject shows it alone; and the "
    "waveforms of those subjects' atoms, of which the most typical is dark. An effect with no "
    "group was found by a search of all channels and times."
)
_OF_BEST = (
    "Here each subject counts with its best atom that is not an artifact. That may be a different "
    "wave in each subject. Latencies are in seconds. The latencies and alphas cover only the "
    "subjects with a rise, and q25 and q75 are their quartiles."
)
_METHODS = (
    "Each subject's overlap-corrected averages and changes in log power were tested at the second "
    "level by sign flips, family-wise over all channels, times and octaves. Sizes were "
    "cross-validated over subjects. Responses of single subjects were also matched by topography, "
    "spectrum and latency, and tested against a binomial chance. Contrasts and covariates were "
    "tested on each response by one-sample t-tests, and the participants' variables by linear "
    "regression, each with a correction for the false discovery rate."
)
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
        by_age = "age" in own and own.age.notna().any()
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
        title = f"{dataset}: {own.participant_id.nunique()} subjects"
        row.suptitle(heading(title, own.origin.iloc[0]))
    return figure


def _shared(
    tables: Mapping[str, pd.DataFrame], studies: Mapping[str, Findings], figure: Figure
) -> str:
    if not studies:
        return page.paragraph(_NO_COHORT)
    html = ""
    for name, study in studies.items():
        for sentence, table in findings(tables, name, study.cohort.level):
            html += page.paragraph(sentence) + page.table(table) * bool(len(table))
    if any(study.groups for study in studies.values()):
        html += page.paragraph(_HOW_TO_READ) + page.image(figure, "Shared responses")
    return html


def write_report(
    tables: Mapping[str, pd.DataFrame],
    studies: Mapping[str, Findings],
    pages: Mapping[tuple[str, str], Path],
    of_groups: Figure,
    of_best: Figure,
    path: Path,
) -> None:
    """Write the cohort's page from the files of tables/. It links to each recording's own."""
    best, drivers, failures = (tables[name] for name in ("cohort", "cohort_summary", "failures"))
    simulated = best.dataset[best.origin == "simulated"].unique()
    notes = [f"Data set {name} is SIMULATED." for name in simulated]
    notes += [f"{len(failures)} recording(s) failed, and are left out."] * bool(len(failures))
    notes += doubts_of_contrasts(tables["group_contrasts"])
    sections = [("Findings", page.alerts(notes) + _shared(tables, studies, of_groups))]
    if len(failures):
        sections.append(("Failures", page.table(failures)))
    targets = {": ".join(dict.fromkeys(name)): target for name, target in pages.items()}
    sections.append(("Reports of each recording", page.file_links(targets)))
    html = page.paragraph(_OF_BEST)
    if studies:
        sections.append(("Methods", page.paragraph(_METHODS) + page.paragraph(_OWN_METHODS)))
        html += page.table(drivers.round(3)) + page.image(of_best, "Cohort")
    sections.append(("Best links", html + page.table(best.round(3))))
    page.write_page(f"dripp: {len(pages)} recordings", sections, path)


@styled()
def write_study_report(study: Findings, path: Path) -> None:
    """Write the page of one data set's findings alone."""
    notes = doubts_of_contrasts(study.tables["group_contrasts"])
    html = _shared(study.tables, {study.name: study}, group_figure.draw([study]))
    sections = [
        ("Findings", page.alerts(notes) + html),
        ("Methods", page.paragraph(_METHODS) + page.paragraph(_OWN_METHODS)),
    ]
    page.write_page(f"dripp: {len(study.cohort.n_sessions)} subjects", sections, path)
