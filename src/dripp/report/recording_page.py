"""One recording's report: its findings, and then data quality, methods and atoms."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import yaml

from dripp.atoms.engines import ENGINES
from dripp.report import artifacts, engine_views, measures, page, responses_page
from dripp.report.atoms import sheet_as_png
from dripp.report.cautions import cautions
from dripp.report.contrasts import differing, readable_contrasts
from dripp.report.findings import findings
from dripp.report.methods import methods
from dripp.report.passages import KEY, as_html
from dripp.report.style import styled
from dripp.report.topographies import Topographies
from dripp.report.wording import describe_supports, readable
from dripp.results.links import is_significant
from dripp.results.outputs import Outputs
from dripp.vocabulary import Label

_ATOMS = (
    "Atoms are short waveforms that recur in the signal, and are learnt without the stimuli. A "
    "link says how a stimulus changes the rate of one."
)
_SHEET = (
    "Each atom has its topography, its waveform and its rate after the stimuli. In Python, "
    "results.plot_atom draws six views of any atom."
)
_CONTRASTS = (
    "Several atoms may take part in one response, and so show the same difference. The change is "
    "in activations per stimulus, within the window. The test also looks at amplitudes and at all "
    "delays, so an atom can differ although these intervals include zero."
)


def _findings(results: Outputs) -> str:
    html = page.alerts(["This recording is SIMULATED."] * (results.origin == "simulated"))
    html += as_html(findings(results)) + page.paragraph(KEY) * bool(len(results.responses))
    return html + page.alerts(cautions(results))


def _list_of_atoms(results: Outputs) -> pd.DataFrame:
    first = results.links.groupby("atom").first()
    shown = results.responses.groupby("atom").response.agg(lambda own: ", ".join(map(str, own)))
    columns = {
        "Atom": [f"{atom}{' (guided)' * guided}" for atom, guided in first.guided.items()],
        "Shows the responses": shown.astype("string").reindex(first.index).fillna(""),
        "Activations": first.n_activations,
        "Variance explained alone": [f"{share:.1%}" for share in results.atoms.explained_variance],
        "Artifact": first.label.astype("string").fillna(""),
    }
    return pd.DataFrame(columns)


def _atoms(results: Outputs, png: bytes | None) -> Iterator[str]:
    """All of it is folded, so that the page shows one numbering: that of the responses."""
    n_linked = results.links.atom[is_significant(results.links)].nunique()
    yield page.paragraph(f"{_ATOMS} {n_linked} of {len(results.atoms.u)} atoms follow a stimulus.")
    picture = page.paragraph(_SHEET) + page.png(png or sheet_as_png(results), "All atoms")
    yield page.folded("All atoms", page.table(_list_of_atoms(results)) + picture)
    yield page.folded("Their links", page.table(readable(results.links, results.peaks)))
    if len(results.contrasts):
        rows = differing(results.contrasts, results.level)
        html = page.table(readable_contrasts(rows)) + page.paragraph(_CONTRASTS)
        yield page.folded("Their contrasts", html if len(rows) else page.paragraph("None differ."))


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
    preparation = results.preparation
    total = preparation.recorded_seconds
    channels = [f"{channel} ({why})" for channel, why in preparation.channels_left_out.items()]
    seconds = [f"{s:.1f} s {why}" for why, s in preparation.seconds_left_out.items()]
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
        "Trials kept": ", ".join(f"{n} {driver}" for driver, n in results.n_trials.items()),
        "Trials rejected or in time left out": len(results.onsets) - sum(results.n_trials.values())
        or "none",
        **{f"{kind.capitalize()}s found": n for kind, n in events.items() if n},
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
        "Engine": f"{atoms.engine}, {atoms.n_iter} {engine.iterations_name}",
        engine.penalty_name: f"{atoms.penalty:.3g}{' noise deviations' * atoms.whitened} ({rule})",
        "Variance explained": f"{atoms.total_explained_variance:.1%}",
        "Whitened": "yes" if atoms.whitened else "no",
        "Support": describe_supports(results.supports)
        + " (auto)" * (settings["fit"]["support"] == "auto"),
    }
    text = yaml.safe_dump(provenance, sort_keys=False, allow_unicode=True)
    return page.pairs(choices) + page.folded("All settings and versions", page.preformatted(text))


@styled()
def write_report(results: Outputs, path: str | Path, sheet_png: bytes | None = None) -> None:
    """`sheet_png` is the sheet of the atoms, if it has been drawn already."""
    maps, has_effects = Topographies(results.signal.info), results.effects.channel.notna().any()
    planned = "".join(
        page.image(x, name) for name, x in measures.figures(results.scores, results.views.scores)
    )
    sections = [
        ("Findings", _findings(results)),
        *[("Planned measures", planned)] * bool(planned),
        ("Responses", "".join(responses_page.responses(results, maps))),
        *([("Effects", "".join(responses_page.of_effects(results)))] if has_effects else []),
        ("Artifacts", artifacts.section(results, maps)),
        ("Data quality", _quality(results)),
        *_of_engine(results),
        ("Methods", "".join(map(page.paragraph, methods(results)))),
        ("Settings and versions", _settings(results)),
        ("Atoms", "".join(_atoms(results, sheet_png))),
    ]
    page.write_page(
        results.title + " (simulated)" * (results.origin == "simulated"), sections, path
    )
