"""One recording's report: findings, atoms, data quality and settings."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import yaml
from matplotlib.figure import Figure

from dripp.atoms.engines import ENGINES
from dripp.report import engine_views, page, trials
from dripp.report.atoms import name, sheet, strips, verdicts
from dripp.report.cautions import cautions
from dripp.report.contrasts import each_contrast, readable_contrasts
from dripp.report.style import styled
from dripp.report.wording import none_called, readable, readable_responses
from dripp.results.outputs import Outputs
from dripp.results.ranking import is_called

_HOW_TO_READ = (
    "An atom is a waveform that recurs in the signal. Change, or alpha, is the number of extra "
    "times that it occurs per stimulus, and latency is the mean delay of its peak; brackets give "
    "95% intervals. An evoked response keeps its latency from trial to trial, and an induced one "
    "does not. A suppressed response is a fall in rate, and its latency is the middle of the fall. "
    "A guided atom was made from a driver's average; the others have never seen the stimuli. The "
    "q-value allows for testing every atom against every driver."
)
_PANELS = (
    "Top: topography (red is positive, or for gradiometers strong; blue is negative), "
    "waveform and spectrum. Bottom: activations around each stimulus; the fitted intensity of "
    "each linked driver and its 95% band, over the histogram of delays; and goodness of fit, "
    "which leaves the grey band where activations come in bursts or keep a beat. The test of a "
    "link allows for bursts."
)
_OTHERS = "These atoms have no link, or take part in a response that another atom shows better."
_TRIALS = (
    "Each row is one trial, and the dot is its latency; trials without one are at the top. An "
    "evoked response is shown as the signal in its topography, and the others as the rate of "
    "their atom's activations. Sorting by latency draws a faint line even through noise."
)
_CONTRASTS = (
    "Each difference is the first driver's value minus the second's, within the window in which "
    "the atom responds, with a 95% interval. Change is in activations per stimulus. The test looks "
    "at all delays and at amplitudes too, so an atom can differ where these intervals hold zero."
)
_MOST_IMAGES = 8


def _findings(results: Outputs) -> str:
    brain = results.responses[results.responses.label.isna()]
    artifacts = results.responses.drop(brain.index)
    simulated = ["This recording is SIMULATED."] * (results.origin == "simulated")
    html = page.alerts(simulated + cautions(results))
    if len(brain):
        html += page.paragraph("Brain responses:") + page.table(readable_responses(brain))
    for driver in results.drivers:
        links = results.links[results.links.driver == driver]
        if not is_called(links).any():
            html += page.paragraph(f"For {driver}, {none_called(links)}.")
        elif driver not in set(brain.driver):
            html += page.paragraph(f"For {driver}, no brain response is significant.")
    if len(artifacts):
        html += page.paragraph("Artifacts that follow the stimuli:")
        html += page.table(readable_responses(artifacts))
    n_linked = results.links.atom[is_called(results.links)].nunique()
    html += page.paragraph(f"{n_linked} of {len(results.atoms.u)} atoms follow a stimulus.")
    return html + page.paragraph(_HOW_TO_READ)


def _of_trials(results: Outputs) -> Iterator[tuple[str, str]]:
    if len(results.contrasts):
        html = page.paragraph(_CONTRASTS)
        for sentence, rows in each_contrast(results.contrasts, results.level):
            html += page.paragraph(sentence) + page.table(readable_contrasts(rows)) * bool(
                len(rows)
            )
        yield "Contrasts", html
    brain = results.responses[results.responses.label.isna()].head(_MOST_IMAGES)
    images = [
        page.image(trials.image(results, row, Figure()), f"Trials of response {row.response}")
        for _, row in brain.iterrows()
    ]
    if images:
        yield "Single trials", page.paragraph(_TRIALS) + "".join(images)


def _atoms(results: Outputs) -> Iterator[tuple[str, str]]:
    shown, rows = (
        list(dict.fromkeys(results.responses.atom)),
        readable(results.links, results.peaks),
    )
    for place, figure in enumerate(strips(results, shown, Figure()) if shown else []):
        atom = shown[place]
        links = results.links[results.links.atom == atom]
        words = [*links.label.dropna().unique(), *verdicts(results, atom)]
        share = results.atoms.explained_variance[atom]
        facts = f"{links.n_activations.iloc[0]} activations; {share:.1%} of the variance."
        html = page.paragraph(f"{facts} {_PANELS}" if place == 0 else facts)
        html += page.image(figure, f"Atom {atom}") + page.table(rows[rows.Atom == atom])
        yield name(results, atom) + (f": {', '.join(words)}" if words else ""), html
    if others := sorted(set(results.links.atom) - set(shown)):
        html = page.paragraph(_OTHERS) + page.image(sheet(results, Figure(), others), "Other atoms")
        yield "Other atoms", html + page.table(rows[rows.Atom.isin(others)])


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
    facts = {
        "Runs": len(preparation.n_times),
        "Usable signal": f"{preparation.usable_seconds:.1f} of {total:.1f} s",
        "Time left out": ", ".join(seconds) or "none",
        "Channels left out": ", ".join(channels) or "none",
        "Stimuli": ", ".join(f"{n} {driver}" for driver, n in stimuli.items()),
        **{f"{k.capitalize()}s found": sum(map(len, v)) for k, v in preparation.landmarks.items()},
        "Variance explained": f"{atoms.total_explained_variance:.1%}",
    }
    first = results.links.groupby("atom").first()
    per_atom = {
        "Atom": first.index,
        "Activations": first.n_activations,
        "Variance explained alone": [f"{share:.1%}" for share in atoms.explained_variance],
        "Guided": first.guided.map({True: "yes", False: ""}),
        "Label": first.label.astype("string").fillna(""),
    }
    return page.pairs(facts) + page.table(pd.DataFrame(per_atom))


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
        "Support": "{:g} to {:g} s".format(*results.support)
        + " (auto)" * (settings["fit"]["support"] == "auto"),
    }
    text = yaml.safe_dump(provenance, sort_keys=False, allow_unicode=True)
    return page.pairs(choices) + page.preformatted(text)


@styled()
def write_report(results: Outputs, path: str | Path) -> None:
    sections = [
        ("Findings", _findings(results)),
        *_of_trials(results),
        *_of_engine(results),
        *_atoms(results),
        ("Data quality", _quality(results)),
        ("Settings and versions", _settings(results)),
    ]
    page.write_page(
        results.title + " (simulated)" * (results.origin == "simulated"), sections, path
    )
