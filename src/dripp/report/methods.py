"""A methods paragraph with one analysis's settings, versions and citations."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from mne.io.constants import FIFF

from dripp.atoms.engines import ENGINES
from dripp.config import Fit, Threshold
from dripp.report.scores import definition
from dripp.report.wording import describe_interpolated, describe_supports, from_to
from dripp.results.outputs import Outputs
from dripp.vocabulary import OF_EACH_RUN, Reference

_REFERENCES = {
    "Allain et al., 2022": "Allain, C., Gramfort, A., & Moreau, T. (2022). DriPP: Driven point "
    "processes to model stimuli induced patterns in M/EEG signals. International Conference on "
    "Learning Representations.",
    "Benjamini & Hochberg, 1995": "Benjamini, Y., & Hochberg, Y. (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society B, 57(1), 289-300.",
    "Dupré la Tour et al., 2018": "Dupré la Tour, T., Moreau, T., Jas, M., & Gramfort, A. (2018). "
    "Multivariate convolutional sparse coding for electromagnetic brain signals. Advances in "
    "Neural Information Processing Systems 31.",
    "Gramfort et al., 2013": "Gramfort, A., et al. (2013). MEG and EEG data analysis with "
    "MNE-Python. Frontiers in Neuroscience, 7, 267.",
    "Jas et al., 2017": "Jas, M., Dupré la Tour, T., Şimşekli, U., & Gramfort, A. (2017). Learning "
    "the morphology of brain signals using alpha-stable convolutional sparse coding. Advances in "
    "Neural Information Processing Systems 30.",
    "Loza et al., 2017": "Loza, C. A., Okun, M. S., & Príncipe, J. C. (2017). A marked point "
    "process framework for extracellular electrical potentials. Frontiers in Systems "
    "Neuroscience, 11, 95.",
    "Luck et al., 2021": "Luck, S. J., Stewart, A. X., Simmons, A. M., & Rhemtulla, M. (2021). "
    "Standardized measurement error: A universal metric of data quality for averaged "
    "event-related potentials. Psychophysiology, 58(6), e13793.",
    "Smith & Kutas, 2015": "Smith, N. J., & Kutas, M. (2015). Regression-based estimation of ERP "
    "waveforms: II. Nonlinear effects, overlap correction, and practical considerations. "
    "Psychophysiology, 52(2), 169-181.",
}
_SENSORS = {"grad": "gradiometers", "mag": "magnetometers"}
_GRADIOMETERS = {code for name, code in FIFF.items() if re.match("FIFFV_COIL.*GRAD", name)}
_OF_REFERENCE: dict[str, str] = {
    Reference.RECORDED: "The EEG reference was kept as recorded.",
    Reference.AVERAGE: "The EEG was re-referenced to the average.",
    Reference.CUSTOM: "The EEG had been re-referenced beforehand, and that reference was kept.",
}


def _in_a_row(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _kind_of(channel: Mapping[str, Any], kind: str) -> str:
    """MNE calls axial gradiometers `mag` too. A coil type's upper bits hold its compensation."""
    if kind == "mag" and channel["coil_type"] & 0xFFFF in _GRADIOMETERS:
        return "axial gradiometers"
    return _SENSORS.get(kind, f"{kind.upper()} channels")


def _of_channels(results: Outputs) -> Iterator[str]:
    preparation, info = results.preparation, results.signal.info
    counts = Counter(map(_kind_of, info["chs"], info.get_channel_types()))
    channels = [f"{n} {kind}".removesuffix("s" * (n == 1)) for kind, n in counts.items()]
    total = preparation.recorded_seconds
    yield (
        f"We used {_in_a_row(channels)}, and {preparation.usable_seconds:.0f} s of the "
        f"{total:.0f} s that were recorded in {results.n_runs} run{'s' * (results.n_runs > 1)}."
    )
    if preparation.epoch:
        yield "It came in epochs from {:.3g} to {:.3g} s, each filtered alone.".format(
            *preparation.epoch
        )
    if left_out := [f"{name} ({why})" for name, why in preparation.channels_left_out.items()]:
        yield f"These channels were left out: {_in_a_row(left_out)}."
    if mended := describe_interpolated(preparation):
        yield f"While they were bad, these were predicted from the others: {_in_a_row(mended)}."


def _of_signal(results: Outputs) -> Iterator[str]:
    preparation, info = results.preparation, results.signal.info
    choices = {name: text.removesuffix(" (auto)") for name, text in preparation.choices.items()}
    steps = ["Maxwell-filtered"] * (choices["Maxwell filter"] == "yes")
    steps += [
        f"interpolated linearly across {len(spans)} {why}"
        for why, spans in preparation.bridged.items()
    ]
    filters = [name for name in ("Notch", "High-pass", "Low-pass") if choices[name] != "none"]
    steps += [f"{name.lower()} filtered at {choices[name]}" for name in filters]
    steps.append(f"analysed at {preparation.sfreq:g} Hz")
    yield f"The signal was {_in_a_row(steps)}."
    if hertz := preparation.atom_highpass:
        yield f"For the atoms, it was further high-pass filtered at {hertz:g} Hz."
    if filters:
        yield (
            "The filters were MNE's zero-phase FIR filters (Hamming-windowed sinc), and those "
            "frequencies are the edges of their passbands."
        )
    if gamma := preparation.gamma:
        mains = _in_a_row([f"{hertz:g}" for hertz in gamma.mains] or [""])
        yield (
            f"Rhythms above the low-pass were read up to {gamma.top:g} Hz, in a copy without that "
            f"filter{f' from which {mains} Hz were removed' * bool(mains)}."
        )
    descriptions = [x["desc"] for x in info["projs"] if x["kind"] != FIFF.FIFFV_PROJ_ITEM_EEG_AVREF]
    if n_uniform := sum(text.startswith("HFC") for text in descriptions):
        yield "The uniform field was projected out (homogeneous field correction)."
    if choices.get("Projectors") == OF_EACH_RUN:
        yield "Each run's own signal-space projectors were applied, and they differed."
    elif n_others := len(descriptions) - n_uniform:
        yield f"The file's signal-space projectors were applied ({n_others} in all)."
    elif choices.get("Projectors") == "applied" and "regress" not in results.records:
        yield "The file's projectors were applied."
    if "eeg" in info.get_channel_types():
        kind = choices["Reference"]
        yield _OF_REFERENCE.get(kind, f"The EEG was re-referenced to {kind}.")


def _of_atoms(results: Outputs, settings: Mapping[str, Any]) -> Iterator[str]:
    atoms = results.atoms
    n_learnt, seconds = len(atoms.v) - len(atoms.guides), atoms.v.shape[1] / atoms.sfreq
    found = f"{n_learnt} recurring waveforms (atoms) of {seconds:.2g} s"
    if atoms.dictionary:
        yield (
            f"It was whitened, and coded with {found} that had been learnt from a whole study by "
            "rank-1 convolutional dictionary learning (Dupré la Tour et al., 2018), without using "
            "the stimulus times."
        )
        yield _of_penalty(results, "auto")
    elif settings.get("atoms"):
        yield f"It was coded with {found} that had been learnt from another recording."
    elif ENGINES[atoms.engine].in_band:
        yield (
            "Bursts from {:g} to {:g} Hz".format(*settings["band"])
            + f" were clustered into {found}, as a marked point process (Loza et al., 2017), with "
            f"a noise threshold set by the {settings['noise_rule']}."
        )
    else:
        rank = "rank-1" if atoms.d is None else "full-rank"
        yield (
            f"We learnt {found} from the {'whitened ' * atoms.whitened}signal by {rank} "
            f"convolutional dictionary learning (Dupré la Tour et al., 2018), without using the "
            f"stimulus times (engine {atoms.engine}, {atoms.n_iter} iterations)."
        )
        if atoms.weights is not None:
            yield (
                f"Loud samples were discounted under a model of alpha-stable noise, with alpha = "
                f"{settings['tail_exponent']:g} (Jas et al., 2017)."
            )
        yield _of_penalty(results, settings["reg"])
    if n_guided := len(atoms.guides):
        yield f"We added {n_guided} guided atom{'s' * (n_guided > 1)}, made from the averages."


def _of_penalty(results: Outputs, reg: float | str) -> str:
    if reg != "auto":
        return f"The sparsity penalty was {reg:g} times lambda max."
    if results.atoms.whitened:
        return f"The sparsity penalty was {results.atoms.penalty:.2g} standard deviations of noise."
    return "The sparsity penalty was set from the noise level."


def _of_artifacts(results: Outputs) -> Iterator[str]:
    artifacts = results.artifacts
    if artifacts.has_cleaned_eyes:
        yield (
            f"We found the sources of the eyes ({len(artifacts.eyes)} in all) by independent "
            "component analysis, and subtracted them with beamformers."
        )
    if artifacts.are_subtracted and len(artifacts.beat_starts):
        yield f"We subtracted the average heartbeat at each of {len(artifacts.beat_starts)} beats."


def _of_threshold(threshold: Threshold) -> Iterator[str]:
    if threshold.absolute is not None:
        yield f"Activations under {threshold.absolute:g}, in the signal's unit, were dropped."
    elif threshold.percentile:
        whose = "each atom's" if threshold.per_atom else "the"
        yield f"The weakest {threshold.percentile:g}% of {whose} activations were dropped."


def _of_links(results: Outputs, fit: Fit, offsets: Mapping[str, float]) -> Iterator[str]:
    counts = results.links.groupby("driver", sort=False).n_stimuli.first()
    drivers = [f"{driver} (n = {n})" for driver, n in counts.items()]
    yield (
        "The activations of each atom were modelled as a point process (Allain et al., 2022) that "
        f"is driven by the stimuli {_in_a_row(drivers)}, with delays from "
        f"{describe_supports(results.link_supports)}."
    )
    if others := results.records["fit"].other_events:
        yield f"The recording's other events ({_in_a_row(others)}) were modelled as nuisance terms."
    for driver, seconds in offsets.items():
        yield f"The onsets of {driver} were shifted by {1000 * seconds:g} ms."
    if fit.solver == "paper":
        yield "The model had one rise in rate for each stimulus, fitted by the published EM."
    else:
        most = results.records["fit"].constants.get("most_peaks", "several")
        yield f"The model allowed {most} rises and falls in rate for each stimulus, at most."
    yield (
        "Each link between an atom and a stimulus was tested against surrogates with randomly "
        f"shifted onsets, at a false discovery rate of {fit.level:g} (Benjamini & Hochberg, 1995). "
        f"Its 95% intervals come from {fit.n_resamples} bootstrap resamples of blocks of trials."
    )
    if results.links.label.notna().any():
        yield "Atoms were labelled as artifacts by fixed rules on their times and shapes."


def _baseline(results: Outputs) -> str:
    record = results.records["responses"]
    if given := record.settings["baseline"]:
        return f"the baseline {from_to(np.array(given))}"
    seconds = min(record.constants["baseline"], -(results.preparation.epoch or [-np.inf])[0])
    return f"the {1000 * max(seconds, 0):.0f} ms before the event and its delays"


def _of_measures(results: Outputs, settings: Mapping[str, Any]) -> Iterator[str]:
    if len(trials := results.rejection):
        limits = [f"{limit:g} for {kind}" for kind, limit in settings["reject"].items()]
        limits = [
            f"{1e6 * x:g} µV" for x in [settings["reject"].get("eeg")] if x and len(limits) == 1
        ] or limits
        counts = [
            f"{x.sum()} of {len(x)} for {name}"
            for name, x in trials.groupby("driver", sort=False).rejected
        ]
        yield (
            f"Trials were rejected if their peak-to-peak amplitude passed {_in_a_row(limits)} "
            f"{from_to(np.array([trials.start.min(), trials.end.max()]))} ({_in_a_row(counts)})."
        )
    for row in results.scores.drop_duplicates("measure").itertuples():
        given = settings["measures"][row.measure]["baseline"]
        baseline = f"the baseline {from_to(np.array(given))}" if given else _baseline(results)
        yield f"The planned measure {row.measure} was the {definition(row)}, against {baseline}."
    if len(results.scores):
        yield (
            "Each was scored in every whole trial, less the responses to overlapping events, and "
            "had a two-sided t-test (Welch) without a correction. Its standard error is the "
            "standardized measurement error (Luck et al., 2021)."
        )


def _of_glm(results: Outputs, level: float) -> Iterator[str]:
    if "responses" not in results.records:
        yield "The responses come from an earlier release of dripp, whose manual describes them."
        return
    constants = results.records["responses"].constants
    was_searched = results.records["regress"].settings["searches"]
    start = "We also regressed" if was_searched else "For the links' sizes, we regressed"
    yield (
        f"{start} the signal on the lagged onsets of all events ({'rERP; ' * was_searched}Smith & "
        f"Kutas, 2015), with delays from {describe_supports(results.supports)}, less weight for "
        f"noisy moments, and a ridge of {constants['ridge']:g} of each regressor's sum of squares."
    )
    if was_searched:
        bands = [f"{low:.3g} to {high:.3g}" for low, high in getattr(results.glm_maps, "bands", [])]
        if bands:
            yield f"The same was done with the Morlet power from {_in_a_row(bands)} Hz."
        yield (
            f"Waves and changes in power were tested by flipping the signs of up to "
            f"{constants['most_blocks']} blocks of trials (Freedman-Lane), and narrow spectral "
            "lines against windows at other times. Each test allowed for its whole search (max-T)."
        )
    hosts = "such a finding or of " * was_searched + "a stronger link"
    baseline = _baseline(results)
    cleaning = f", and a wave's include {constants['gain_error']:.0%} for subtracting the eyes"
    yield (
        f"A link that had the time, direction and topography of {hosts} was counted with it. The "
        f"responses were corrected together, at a family-wise level of {level:g}. A wave's size is "
        f"its peak in the overlap-corrected average, against {baseline}. "
        "A rhythm's is the change in its band's mean power at one channel, in "
        "percent of the time that no event's delays cover or, without such time, of their ends. "
        "Their 95% intervals are t-intervals across the blocks of trials"
        f"{cleaning * results.artifacts.has_cleaned_eyes}. The interval of a wave's latency comes "
        "from a bootstrap of those blocks."
    )
    if len(results.effects):
        yield (
            f"The effects of {_in_a_row(list(results.effects.term.unique()))} were further terms "
            "of the regression, tested by flipping the signs of blocks of trials, family-wise."
        )


def _sentences(results: Outputs) -> Iterator[str]:
    provenance = results.provenance
    settings, versions = provenance["settings"], provenance["versions"]
    what = "A simulated recording" if results.origin == "simulated" else "The recording"
    yield (
        f"{what} was analysed with dripp {versions['dripp']} and MNE-Python {versions['mne']} "
        "(Gramfort et al., 2013)."
    )
    yield from _of_channels(results)
    yield from _of_signal(results)
    yield from _of_atoms(results, settings["decompose"])
    yield from _of_artifacts(results)
    yield from _of_threshold(Threshold(**settings["threshold"]))
    yield from _of_links(results, Fit(**settings["fit"]), settings["offsets"])
    yield from _of_glm(results, results.level)
    yield from _of_measures(results, settings)
    yield f"The random seed was {provenance['seed']}."


def methods(results: Outputs) -> list[str]:
    """Return the paragraph, and then the reference of each work that it cites."""
    if not results.records:
        return ["The settings of this analysis were not stored, so there is no methods paragraph."]
    paragraph = " ".join(_sentences(results))
    return [paragraph, *(text for name, text in _REFERENCES.items() if name in paragraph)]
