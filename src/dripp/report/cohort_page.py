"""The figure and the report of several recordings."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from dripp.group.study import Study
from dripp.report import page
from dripp.report.contrasts import doubts_of_contrasts
from dripp.report.group import findings
from dripp.report.style import colour, heading, literal, new_figure

_HOW_TO_READ = (
    "A group is one response that several subjects have, with a like topography, waveform and "
    "latency. Its q-value says whether more subjects have it than chance would give. Latency and "
    "change are means over those subjects, and change is in activations per stimulus. Below, left: "
    "the mean topography, whose sign is arbitrary. Middle: the subjects' waveforms, with the most "
    "typical one dark. Right: a dot for each subject."
)
_OF_BEST = (
    "Here each subject counts with its best atom that is no artifact, which may be another wave in "
    "each. Latencies are in seconds. They and the alphas cover the subjects with a rise, and no "
    "falls; q25 and q75 are the quartiles."
)


def cohort_figure(best: pd.DataFrame) -> Figure:
    """Draw, for each data set, the share linked, and latency and alpha by age or by driver."""
    groups = best.groupby("dataset", sort=False)
    figure = new_figure(2.2 * len(groups))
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
        n = own.participant_id.nunique()
        row.suptitle(heading(f"{dataset}: {n} subject{'s' * (n > 1)}", own.origin.iloc[0]))
    return figure


def _shared(
    tables: Mapping[str, pd.DataFrame], studies: Mapping[str, Study], figure: Figure
) -> str:
    if not studies:
        return page.paragraph("No data set has several subjects, so there is nothing to share.")
    html = ""
    for name, study in studies.items():
        for sentence, table in findings(tables, name, study.cohort.level):
            html += page.paragraph(sentence) + page.table(table) * bool(len(table))
    if any(study.significant for study in studies.values()):
        html += page.paragraph(_HOW_TO_READ) + page.image(figure, "Shared responses")
    return html


def write_report(
    tables: Mapping[str, pd.DataFrame],
    studies: Mapping[str, Study],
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
    html = page.paragraph(_OF_BEST) + page.table(drivers.round(3)) + page.image(of_best, "Cohort")
    sections.append(("Best links", html + page.table(best.round(3))))
    page.write_page(f"dripp: {len(pages)} recordings", sections, path)
