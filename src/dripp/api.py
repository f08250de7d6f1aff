"""`analyze`, `load`, and the results that they return."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
from threadpoolctl import threadpool_limits

from dripp.checks import check_runs, cost_of_supports
from dripp.recordings.event_sources import EventSource
from dripp.recordings.loading import SignalSource
from dripp.request import Request, read_request
from dripp.responses.joining import find_responses
from dripp.results.folders import find_folder
from dripp.results.layout import RESPONSES
from dripp.results.links import Links
from dripp.results.outputs import Outputs
from dripp.results.provenance import Record, finish_times, stage_settings
from dripp.results_view import Results
from dripp.stages.above_lowpass import notes_above_lowpass
from dripp.stages.clean import Cleaning, clean
from dripp.stages.covariates import find_covariates
from dripp.stages.decompose import code_with, decompose
from dripp.stages.fit import fit
from dripp.stages.guide import Guided, guide
from dripp.stages.onsets import find_onsets
from dripp.stages.prepare import prepare
from dripp.stages.threshold import find_activations
from dripp.stages.trials import measure_trials
from dripp.vocabulary import EVIDENCE


def analyze(
    raw: SignalSource | Sequence[SignalSource],
    drivers: Mapping[str, str | int | Sequence[str | int]],
    *,
    events: EventSource | Sequence[EventSource | None] | None = None,
    seed: int = 0,
    cores: int | None = None,
    **options: object,
) -> Results:
    """Find a recording's recurring waveforms, and the stimuli that drive them.

    This runs the same stages as the command `dripp analyze`, and gives the same results. It
    writes no file and draws nothing.

    Parameters
    ----------
    raw
        An `mne.io.Raw` or a path, or a list of such runs, which then share their atoms. It is
        never changed. It may also be a BIDS root, if the options select one recording.
    drivers
        The name of each kind of stimulus, and its labels. A label is an annotation, a trial type
        or a trigger code, and `*` is a wildcard.
    events
        Events to use instead of the run's own: a DataFrame with `onset` in seconds and
        `trial_type`, an MNE events array, MNE annotations, or a path. For several runs, give a
        list of these.
    seed
        The seed of all random numbers.
    cores
        The number of threads. By default all cores are used. It does not change the results.
    **options
        The flags of `dripp analyze` with underscores, such as `n_atoms=10`,
        `support=(0, 0.8)`, `support={"press": (-1, 1)}`, `picks="grad"`, `lowpass=0`,
        `offset={"tone": 0.018}`, `contrasts=[("tone", "flash")]`,
        `covariates={"tone": ["load", "rt"]}` or `atoms="earlier/results"`.
        A setting without a flag goes in its section of the config, as in `fit={"level": 0.01}`.

    Returns
    -------
    Results
        The responses, single trials, effects and atoms.

    Examples
    --------
    Simulate a minute of EEG in which a wave follows each tone by 0.2 s, and analyse it.

    >>> import dripp, mne, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> times, tones = np.arange(0, 60, 1 / 150), np.cumsum(rng.uniform(1, 1.8, 40))
    >>> waves = np.exp(-(((times[:, None] - tones - 0.2) / 0.03) ** 2)).sum(axis=1)
    >>> data = 1e-5 * (np.outer([3, 5, 2], waves) + rng.normal(size=(3, len(times))))
    >>> info = mne.create_info(["Fz", "Cz", "Pz"], 150, "eeg")
    >>> raw = mne.io.RawArray(data, info, verbose=False)
    >>> raw = raw.set_annotations(mne.Annotations(tones, 0, "tone"))
    >>> results = dripp.analyze(raw, {"tone": "tone"}, n_atoms=3, support=(0, 0.8))
    >>> first = results.responses.iloc[0]
    >>> print(first.verdict, first.channel, f"{first.latency:.2f}")
    evoked Cz 0.20
    """
    # As in a job: MNE keeps quiet, and BLAS, whose sums depend on its threads, has one.
    with mne.use_log_level("error"), threadpool_limits(1):
        return _run_stages(read_request(raw, events, seed, cores, {"drivers": drivers, **options}))


def _run_stages(request: Request) -> Results:
    recording, runs, settings, seed, n_threads = request
    records: dict[str, Record] = {}

    def record(stage: str, notes: Sequence[str] = (), **more: Any) -> None:
        used = stage_settings(stage, settings, **more)
        records[stage] = Record(used, follows=finish_times(records, stage), notes=list(notes))

    stored = Outputs.of_one(settings.decompose.atoms) if settings.decompose.atoms else None
    check_runs(runs, settings, stored)
    onsets, stimuli, notes = find_onsets(runs, settings.drivers, settings.offsets)
    find_covariates(onsets, stimuli, settings.covariates)  # a mistake there shows before the work
    for warning in [*settings.cost_of_drivers(), *cost_of_supports(settings, onsets)]:
        warnings.warn(warning, RuntimeWarning, stacklevel=3)
    record("onsets", notes, recording=recording.model_dump(mode="json"))

    prepared = prepare(runs, settings.preparing, onsets)
    design = prepared.preparation.design(onsets, settings.fit)
    record("prepare")

    if stored:
        learnt, notes = code_with(stored, prepared, seed, n_threads)
    else:
        learnt, notes = decompose(prepared, settings.decompose, seed, n_threads), []
    record("decompose", notes, seed=seed)

    artifacts, notes = Cleaning.none()
    if settings.decompose.cleans:
        artifacts, notes = clean(learnt, prepared, design, settings.clean)
    record("clean", notes)

    guided, notes = Guided.without_search(learnt), []
    if settings.decompose.guides:
        guided = guide(learnt, artifacts, prepared, design, settings.fit, seed)
        notes = notes_above_lowpass(runs, prepared, design, settings.fit, seed)
    record("guide", notes, seed=seed)

    activations = find_activations(guided.atoms, settings.threshold)
    record("threshold")

    names = recording.dataset, recording.name, recording.origin
    links, responses, notes = fit(
        *guided, activations, artifacts, design, prepared, settings.fit, seed, names, n_threads
    )
    record("fit", notes, seed=seed)
    records["fit"] = replace(records["fit"], supports=design.named_supports)

    results = Results(
        prepared, onsets, *guided, activations, *links, responses, records, artifacts=artifacts
    )
    trials, views, maps = measure_trials(results, design, stimuli, settings, seed)
    record("trials", seed=seed)
    # A copy of `prepared` lets the whitened signal go.
    return replace(
        results,
        prepared=replace(prepared),
        single_trials=trials,
        stored_views=views,
        stored_maps=maps,
    )


def _with_responses(results: Results) -> Results:
    """Join the links of a folder of the first release, which stored no responses."""
    links = Links(results.links, results.peaks, results.intensities, results.quantiles)
    settings = results.fit_settings
    design = results.preparation.design(results.all_onsets, settings)
    found = results.waves, results.rhythms, results.atoms, results.activations
    responses = find_responses(links, *found, design, results.signal.info, settings)
    return replace(results, responses=responses.drop(columns=EVIDENCE))


def load(
    folder: str | os.PathLike, recording: str | None = None, dataset: str | None = None
) -> Results:
    """Open what `Results.save`, the command line or the workflow wrote.

    Parameters
    ----------
    folder
        A recording's folder, or an output folder. The prepared signal stays there on disk until
        it is needed.
    recording
        The recording to open, if the output folder has several. Give its name as in links.tsv,
        such as `"sub-01_task-faces"`.
    dataset
        Its data set. This is needed only if several data sets have a recording of that name.

    Returns
    -------
    Results
        The stored analysis, which may come from an earlier release.

    Examples
    --------
    >>> results.save("out")
    >>> dripp.load("out").drivers
    ['tone']
    """
    own = find_folder(Path(folder).expanduser(), recording, dataset)
    results = Results.read(own)
    return results if (own / RESPONSES).is_file() else _with_responses(results)
