"""One recording's report: its findings, and then data quality, methods and atoms."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import yaml
from matplotlib.figure import Figure

from dripp.atoms.engines import ENGINES
from dripp.report import engine_views, findings_page, page
from dripp.report.atoms import name, sheet_as_png, strips, verdicts
from dripp.report.methods import methods
from dripp.report.style import styled
from dripp.report.topographies import Topographies
from dripp.report.wording import describe_supports, readable
from dripp.results.links import is_significant
from dripp.results.outputs import Outputs
from dripp.vocabulary import Label

_PANELS = (
    "The top row shows the topography, the waveform and its spectrum. Red is positive and "
    "blue is negative. The bottom row shows the activations around each "
    "stimulus, the fitted rate with its 95% band over the histogram of delays, and the goodness of "
    "fit. That curve leaves the grey band if the activations come in bursts or at a steady rate. "
    "The test of a link allows for bursts. These q-values give the false discovery rate of the "
    "links. Those of the responses are stricter."
)
_SHEET = (
    "Each atom has its topography, its waveform and its rate after the stimuli. In Python, "
    "results.plot_atom draws all six views of any atom."
)
_MOST_STRIPS = 4


def _list_of_atoms(results: Outputs) -> str:
    first = results.links.groupby("atom").first()
    columns = {
        "Atom": first.index,
        "Activations": first.n_activations,
        "Variance explained alone": [f"{share:.1%}" for share in results.atoms.explained_variance],
        "Guided": first.guided.map({True: "yes", False: ""}),
        "Artifact": first.label.astype("string").fillna(""),
    }
    n_linked = results.links.atom[is_significant(results.links)].nunique()
    text = f"{n_linked} of {len(first)} atoms follow a stimulus."
    return page.paragraph(text) + page.table(pd.DataFrame(columns))


def _atoms(results: Outputs, maps: Topographies, png: bytes | None) -> Iterator[tuple[str, str]]:
    """Show all atoms on their sheet, and in full the one of each driver's surest response."""
    picture = page.png(png or sheet_as_png(results), "All atoms")
    rows = readable(results.links, results.peaks)
    links = page.folded("The links of all atoms", page.table(rows))
    yield "All atoms", _list_of_atoms(results) + page.paragraph(_SHEET) + picture + links
    brain = results.responses[results.responses.label.isna()]
    shown = list(dict.fromkeys(brain.drop_duplicates("driver").atom))[:_MOST_STRIPS]
    for place, figure in enumerate(strips(results, shown, Figure(), maps) if shown else []):
        atom = shown[place]
        own = results.links[results.links.atom == atom]
        words = [*own.label.dropna().unique(), *verdicts(results, atom)]
        share = results.atoms.explained_variance[atom]
        facts = f"{own.n_activations.iloc[0]} activations; {share:.1%} of the variance."
        html = page.paragraph(f"{facts} {_PANELS}" if place == 0 else facts)
        html += page.image(figure, f"Atom {atom}") + page.table(rows[rows.Atom == atom])
        yield name(results, atom) + (f": {', '.join(words)}" if words else ""), html


def _of_engine(results: Outputs) -> Iterator[tuple[str, str]]:
    if (weights := results.atoms.weights) is not None:
        text = (
            f"{(weights < 0.1).mean():.1%} of the samples have a weight under 0.1, since they are "
            "too loud. Time in which the weights are mostly low does not count as observed."
        )
        yield (
            "Discounted samples",
            page.paragraph(text) + page.image(engine_views.weights(results), "Weights"),
        )
    if ENGINES[results.atoms.engine].in_band:
        yield (
            "Phasic events",
            page.image(engine_views.peristimulus(results), "Raster and histogram"),
        )


def _quality(results: Outputs) -> str:
    preparation, atoms = results.preparation, results.atoms
    total = sum(preparation.n_times) / preparation.sfreq
    channels = [f"{channel} ({why})" for channel, why in preparation.channels_left_out.items()]
    seconds = [f"{s:.1f} s {why}" for why, s in preparation.seconds_left_out.items()]
    stimuli = results.onsets.groupby("driver", sort=False).size()
    events = {kind: sum(map(len, runs)) for kind, runs in preparation.landmarks.items()}
    of_sources = {
        Label.BLINK: results.artifacts.n_blinks,
        Label.HEARTBEAT: len(results.artifacts.beat_starts),
    }
    events |= {kind: events.get(kind) or n for kind, n in of_sources.items()}
    facts = {
        "Runs": len(preparation.n_times),
        "Usable signal": f"{preparation.usable_seconds:.1f} of {total:.1f} s",
        "Time left out": ", ".join(seconds) or "none",
        "Channels left out": ", ".join(channels) or "none",
        "Stimuli": ", ".join(f"{n} {driver}" for driver, n in stimuli.items()),
        **{f"{kind.capitalize()}s found": n for kind, n in events.items() if n},
        "Variance explained": f"{atoms.total_explained_variance:.1%}",
    }
    return page.pairs(facts)


def _settings(results: Outputs) -> str:
    if not results.records:
        return page.pairs(results.preparation.choices) + page.paragraph("No others were stored.")
    provenance = results.provenance
    settings, atoms = provenance["settings"], results.atoms
    scales = results.preparation.type_scales
    engine = ENGINES[atoms.engine]
    rule = f"{engine.penalty_setting}: {settings['decompose'][engine.penalty_setting]}"
    stored = settings["decompose"].get("atoms")
    rule = "as stored" if stored else rule
    choices = {
        **results.preparation.choices,
        "Sensor scaling": ", ".join(f"{kind} × {scale:.3g}" for kind, scale in scales.items()),
        "Atoms": f"{len(atoms.v)} of {atoms.v.shape[1] / atoms.sfreq:.2f} s"
        + f", from {stored}" * bool(stored),
        "Guided atoms among them": len(atoms.guides),
        "Engine": f"{atoms.engine}, {atoms.n_iter} {engine.iterations_name}",
        engine.penalty_name: f"{atoms.penalty:.3g}{' noise deviations' * atoms.whitened} ({rule})",
        "Whitened": "yes" if atoms.whitened else "no",
        "Support": describe_supports(results.supports)
        + " (auto)" * (settings["fit"]["support"] == "auto"),
    }
    text = yaml.safe_dump(provenance, sort_keys=False, allow_unicode=True)
    return page.pairs(choices) + page.folded("All settings and versions", page.preformatted(text))


@styled()
def write_report(results: Outputs, path: str | Path, sheet_png: bytes | None = None) -> None:
    """`sheet_png` is the sheet of the atoms, if it has been drawn already."""
    maps = Topographies(results.signal.info)
    sections = [
        *findings_page.sections(results, maps),
        ("Data quality", _quality(results)),
        *_of_engine(results),
        ("Methods", "".join(map(page.paragraph, methods(results)))),
        ("Settings and versions", _settings(results)),
        *_atoms(results, maps, sheet_png),
    ]
    page.write_page(
        results.title + " (simulated)" * (results.origin == "simulated"), sections, path
    )
