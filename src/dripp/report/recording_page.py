"""One recording's report: findings, atoms, data quality and settings."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import yaml
from matplotlib.figure import Figure

from dripp.atoms.engines import ENGINES
from dripp.report import engine_views, page
from dripp.report.atoms import strip, verdicts
from dripp.report.cautions import cautions
from dripp.report.style import styled
from dripp.report.wording import none_called, readable
from dripp.results.outputs import Outputs
from dripp.results.ranking import called_links, ranked

_HOW_TO_READ = (
    "An atom is a waveform that recurs in the signal. Alpha is the number of extra times that it "
    "occurs per stimulus, and latency is the mean delay of its peak; brackets give 95% intervals. "
    "An evoked link has a narrow jitter, and an induced one a broad jitter. A suppressed "
    "link is a fall in rate: its alpha is negative, and its latency is the middle of the fall. A "
    "link with several rises or falls has a row for each. The q-value allows for "
    "testing every atom against every driver."
)
_PANELS = (
    "Top: topography (red is positive, or for gradiometers strong; blue is negative), "
    "waveform and spectrum. Bottom: activations around each stimulus; the fitted "
    "intensity and its 95% band over the histogram of delays; and goodness of fit, which leaves "
    "the grey band where activations come in bursts or keep a beat. The test of a link "
    "allows for bursts."
)


def _findings(results: Outputs) -> str:
    called = called_links(results.links)
    n_atoms = len(results.atoms.u)
    simulated = ["This recording is SIMULATED."] * (results.origin == "simulated")
    html = page.alerts(simulated + cautions(results))
    html += page.paragraph(f"{called.atom.nunique()} of {n_atoms} atoms follow a stimulus.")
    for driver in results.drivers:
        if driver not in set(called.driver):
            html += page.paragraph(
                f"For {driver}, {none_called(results.links[results.links.driver == driver])}."
            )
    return (
        html
        + (page.table(readable(called, results.peaks)) if len(called) else "")
        + page.paragraph(_HOW_TO_READ)
    )


def _atoms(results: Outputs) -> Iterator[tuple[str, str]]:
    for place, atom in enumerate(ranked(results.links).atom.unique()):
        links = results.links[results.links.atom == atom]
        words = [*links.label.dropna().unique(), *verdicts(results, atom)]
        share = results.atoms.explained_variance[atom]
        facts = f"{links.n_activations.iloc[0]} activations; {share:.1%} of the variance."
        html = page.paragraph(f"{facts} {_PANELS}" if place == 0 else facts)
        html += page.image(strip(results, atom, Figure()), f"Atom {atom}") + page.table(
            readable(links, results.peaks)
        )
        yield f"Atom {atom}" + (f": {', '.join(words)}" if words else ""), html


def _of_engine(results: Outputs) -> Iterator[tuple[str, str]]:
    if (weights := results.atoms.weights) is not None:
        text = (
            f"The robust engine gave {(weights < 0.1).mean():.1%} of the samples a weight "
            "under 0.1. "
            "Events are rarely found there, though the time still counts as observed."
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
    channels = [f"{name} ({why})" for name, why in preparation.channels_left_out.items()]
    seconds = [f"{s:.1f} s {why}" for why, s in preparation.seconds_left_out.items()]
    stimuli = results.onsets.groupby("driver", sort=False).size()
    facts = {
        "Runs": len(preparation.n_times),
        "Usable signal": f"{preparation.usable_seconds:.1f} of {total:.1f} s",
        "Time left out": ", ".join(seconds) or "none",
        "Channels left out": ", ".join(channels) or "none",
        "Stimuli": ", ".join(f"{n} {driver}" for driver, n in stimuli.items()),
        **{f"{k.title()}s found": sum(map(len, v)) for k, v in preparation.landmarks.items()},
        "Variance explained": f"{atoms.total_explained_variance:.1%}",
    }
    first = results.links.groupby("atom").first()
    per_atom = {
        "Atom": first.index,
        "Activations": first.n_activations,
        "Variance explained alone": [f"{share:.1%}" for share in atoms.explained_variance],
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
    choices = {
        **results.preparation.choices,
        "Sensor scaling": ", ".join(f"{kind} × {scale:.3g}" for kind, scale in scales.items()),
        "Atoms": f"{len(atoms.v)} of {atoms.v.shape[1] / atoms.sfreq:.2f} s",
        "Engine": f"{atoms.engine}, {atoms.n_iter} {engine.iterations_name}",
        engine.penalty_name: f"{atoms.penalty:.3g} ({rule})",
        "Support": "{:g} to {:g} s".format(*results.support)
        + " (auto)" * (settings["fit"]["support"] == "auto"),
    }
    text = yaml.safe_dump(provenance, sort_keys=False, allow_unicode=True)
    return page.pairs(choices) + page.preformatted(text)


@styled()
def write_report(results: Outputs, path: str | Path) -> None:
    sections = [
        ("Findings", _findings(results)),
        *_of_engine(results),
        *_atoms(results),
        ("Data quality", _quality(results)),
        ("Settings and versions", _settings(results)),
    ]
    page.write_page(
        results.title + " (simulated)" * (results.origin == "simulated"), sections, path
    )
