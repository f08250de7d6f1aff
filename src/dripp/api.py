"""`analyze`, `load`, and the results that they return."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
from threadpoolctl import threadpool_limits

from dripp.recordings.event_sources import EventSource
from dripp.recordings.loading import SignalSource
from dripp.request import Request, read_request
from dripp.results.folders import find_folder
from dripp.results.outputs import Outputs
from dripp.results.provenance import Record, finish_times, stage_settings
from dripp.results.responses import find_responses
from dripp.results.trials import SingleTrials
from dripp.results_view import Results
from dripp.stages.aligned import Aligned
from dripp.stages.checks import check_runs
from dripp.stages.contrasts import find_contrasts
from dripp.stages.decompose import decompose
from dripp.stages.fit import fit_links
from dripp.stages.guide import add_guided_atoms
from dripp.stages.joint import find_joint_responses
from dripp.stages.onsets import find_onsets
from dripp.stages.prepare import prepare
from dripp.stages.reuse import code_with
from dripp.stages.threshold import find_activations
from dripp.stages.trials import find_trials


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
        `support=(0, 0.8)`, `picks="grad"`, `lowpass=0`, `offset={"tone": 0.018}`,
        `contrasts=[("tone", "flash")]` or `atoms="earlier/results"`. A setting without a flag
        goes in its section of the config, as in `fit={"level": 0.01}`.

    Returns
    -------
    Results
        The responses, single trials, contrasts and atoms.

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
    recording, runs, settings, seed = (
        request.recording,
        request.runs,
        request.settings,
        request.seed,
    )
    records: dict[str, Record] = {}

    def record(stage: str, notes: Sequence[str] = (), **more: Any) -> None:
        used = stage_settings(stage, settings, **more)
        records[stage] = Record(used, follows=finish_times(records, stage), notes=list(notes))

    stored = Outputs.of_one(settings.decompose.atoms) if settings.decompose.atoms else None
    check_runs(runs, settings, stored)
    onsets, stimuli, notes = find_onsets(runs, settings.drivers, settings.offsets)
    record("onsets", notes, recording=recording.model_dump(mode="json"))
    prepared = prepare(runs, settings.prepare)
    record("prepare")
    if stored:
        atoms, notes = code_with(stored, prepared, seed, request.n_threads)
    else:
        atoms, notes = decompose(prepared, settings.decompose, seed, request.n_threads), []
    record("decompose", notes, seed=seed)
    if settings.decompose.guides:
        atoms = add_guided_atoms(atoms, prepared, onsets, settings.fit, seed)
    record("guide", seed=seed)
    activations = find_activations(atoms, settings.threshold)
    record("threshold")
    links = fit_links(atoms, activations, onsets, prepared, settings.fit, seed, request.n_threads)
    record("fit", seed=seed)
    links = links.named(recording.dataset, recording.name, recording.origin)
    responses = find_responses(
        links, atoms, activations, prepared.signal.ch_names, settings.fit.level
    )
    results = Results(*prepared, onsets, atoms, activations, *links, responses, records)
    aligned = Aligned(results)
    trials = find_trials(aligned, stimuli)
    contrasts = find_contrasts(aligned, settings.contrasts, settings.fit, seed)
    joint = find_joint_responses(aligned, settings, seed)
    record("trials", seed=seed)
    return replace(results, single_trials=SingleTrials(stimuli, trials, contrasts, joint))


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
    return Results.read(find_folder(Path(folder).expanduser(), recording, dataset))
