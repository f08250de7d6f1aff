"""`analyze`, `learn_atoms` and `load`."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
from threadpoolctl import threadpool_limits

from dripp.checks import check_runs, cost_of_supports
from dripp.errors import InputError
from dripp.older import read_for_atoms, read_whole
from dripp.recordings.event_sources import EventSource
from dripp.recordings.loading import SignalSource
from dripp.request import Request, read_for_learning, read_request
from dripp.results.dictionary import SharedAtoms
from dripp.results.folders import find_folder
from dripp.results.outputs import Outputs
from dripp.results.provenance import Record, finish_times, stage_settings
from dripp.results_view import Results
from dripp.signal.stretches import Prepared
from dripp.stages.clean import Cleaning, clean
from dripp.stages.covariates import find_covariates, find_predictors
from dripp.stages.decompose import code_with, decompose
from dripp.stages.dictionary import learn_dictionary
from dripp.stages.fit import facts_of_fit, fit
from dripp.stages.onsets import find_onsets
from dripp.stages.prepare import prepare
from dripp.stages.regress import regress
from dripp.stages.reject import reject_trials
from dripp.stages.responses import facts_of_glm, find_responses
from dripp.stages.threshold import find_activations
from dripp.storage import empty_table
from dripp.vocabulary import REJECTION_COLUMNS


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
        An `mne.io.Raw`, `mne.Epochs` or a path, or a list of such runs, which then share their
        atoms. It is never changed. It may also be a BIDS root, if the options select one
        recording.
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
        `covariates={"tone": ["load", "rt"]}` or `atoms="earlier/results"`. `atoms` also takes
        what `learn_atoms` returns.
        A hypothesis takes `measures={"P3": {"channels": ["Pz"], "window": (0.3, 0.5)}}`,
        `reference=["M1", "M2"]`, `baseline=(-0.2, 0)`, `reject={"eeg": 150e-6}` and named
        weights, as in `contrasts={"load": {"easy": -1, "hard": 1}}`.
        A setting without a flag goes in its section of the config, as in `fit={"level": 0.01}`.

    Returns
    -------
    Results
        The atoms and their links, the responses, single trials, effects and scores.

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
        shared = options.pop("atoms") if isinstance(options.get("atoms"), SharedAtoms) else None
        request = read_request(raw, events, seed, cores, {"drivers": drivers, **options})
        if isinstance(shared, SharedAtoms):
            return run_stages(request.coding_as(shared.settings), shared)
        path = request.settings.decompose.atoms
        return run_stages(request, read_for_atoms(path) if path else None)


def run_stages(request: Request, stored: Outputs | SharedAtoms | None) -> Results:
    recording, runs, settings, seed, n_threads = request
    records: dict[str, Record] = {}

    def record(
        stage: str, notes: Sequence[str] = (), facts: Mapping | None = None, **more: Any
    ) -> None:
        used, follows = stage_settings(stage, settings, **more), finish_times(records, stage)
        records[stage] = Record(used, follows=follows, notes=list(notes), **facts or {})

    check_runs(runs, settings, stored)
    onsets, stimuli, others, notes = find_onsets(runs, settings.events)
    find_covariates(onsets, stimuli, settings.covariates)  # a mistake there shows before the work
    for warning in [*settings.cost_of_drivers(), *cost_of_supports(settings, onsets)]:
        warnings.warn(warning, RuntimeWarning, stacklevel=3)
    record("onsets", notes, recording=recording.model_dump(mode="json"), in_cohort=False)

    prepared = prepare(runs, settings.preparing, onsets)
    design = prepared.preparation.design(onsets, settings.fit, others=others)
    record("prepare")

    artifacts, notes = Cleaning.none()
    if settings.decompose.cleans:
        artifacts, notes = clean(prepared, design, settings.clean)
    searches, rejection = settings.decompose.has_glm, empty_table(REJECTION_COLUMNS)
    of_glm = prepared.preparation.design(onsets, settings.fit, searches, others, settings.baseline)
    if settings.reject:
        rejection = reject_trials(prepared, artifacts, onsets, of_glm, settings)
    record("clean", notes)

    if settings.decompose.shared:
        alone = [(recording.name, lambda: prepared)]
        stored = learn_dictionary(alone, settings.decompose, seed, n_threads)
    if stored:
        atoms, notes = code_with(stored, prepared, seed, n_threads)
    else:
        atoms, notes = decompose(prepared, settings.decompose, seed, n_threads), []
    record("decompose", notes, seed=seed)

    activations = find_activations(atoms, settings.threshold)
    record("threshold")

    names = recording.dataset, recording.name, recording.origin
    links, notes = fit(
        atoms, activations, artifacts, design, prepared, settings.fit, seed, names, n_threads
    )
    record("fit", notes, facts_of_fit(design), seed=seed)

    prepared = replace(prepared)  # the copy lets the whitened signal go
    kept, level = prepared.without(rejection), settings.fit.level if searches else None
    predictors = find_predictors(kept, onsets, stimuli, of_glm, settings)
    findings, maps, notes = regress(kept, artifacts, of_glm, predictors, level, seed)
    record("regress", notes, seed=seed)

    results = Results(
        prepared, onsets, stimuli, artifacts, atoms, activations, *links, records, findings, maps
    )
    results = replace(results, other_events=others, rejection=rejection)
    joined = find_responses(results, of_glm, predictors, settings, searches, seed)
    record("responses", (), facts_of_glm(of_glm), seed=seed)
    return replace(results, joined=joined)


def learn_atoms(
    subjects: Mapping[str, SignalSource | Sequence[SignalSource]],
    *,
    seed: int = 0,
    cores: int | None = None,
    **options: object,
) -> SharedAtoms:
    """Learn one dictionary for a study, from an equal share of each subject and without stimuli.

    Analyse each subject with it, and `combine` can test each atom's rate across the subjects.

    Parameters
    ----------
    subjects
        Each subject's name, with its runs as `analyze` takes them. Subjects may differ in their
        bad channels and sampling rates. They are read one at a time.
    seed
        The seed of all random numbers.
    cores
        The number of threads. By default all cores are used. It does not change the results.
    **options
        Those of `analyze`, such as `n_atoms=30` or `reference="average"`. Give `analyze` the same
        filters and reference. `blank` needs the `drivers` too.

    Returns
    -------
    SharedAtoms
        The atoms, which `analyze` takes as `atoms`.

    Examples
    --------
    One recording stands in for two subjects here.

    >>> atoms = dripp.learn_atoms({"s01": raw, "s02": raw}, n_atoms=3)
    >>> coded = dripp.analyze(raw, {"tone": "tone"}, atoms=atoms, support=(0, 0.8))
    >>> coded.atoms.u.shape
    (3, 3)
    """
    if not isinstance(subjects, Mapping) or not subjects:
        raise InputError("Give each subject's runs, as in {'s01': raw, 's02': [path, path]}.")
    read = partial(read_for_learning, seed=seed, cores=cores, keywords=options)

    def prepared(subject: str) -> Prepared:
        try:
            _, runs, settings, *_ = read(subjects[subject])
            check_runs(runs, settings)
            is_blanked = isinstance(settings.prepare.blank, tuple)
            onsets = find_onsets(runs, settings.events).onsets if is_blanked else None
            return prepare(runs, settings.preparing, onsets)
        except InputError as error:
            raise InputError(f"{subject}: {error}") from None

    with mne.use_log_level("error"), threadpool_limits(1):
        *_, settings, seed, n_threads = read(next(iter(subjects.values())))
        recordings = [(str(subject), partial(prepared, subject)) for subject in subjects]
        return learn_dictionary(recordings, settings.decompose, seed, n_threads)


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
    return read_whole(Results, find_folder(Path(folder).expanduser(), recording, dataset))
