"""Find the responses to both drivers of a contrast together, and how the drivers differ in them.

An atom that was guided by one driver, or chosen for its response to one, favours that driver. The
bias is small in one recording, but over many subjects it would become a finding.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dripp.config import Settings
from dripp.results.joint import JOINT_COLUMNS, JointResponses
from dripp.results.signal import Prepared
from dripp.stages.aligned import Aligned
from dripp.stages.contrasts import measure_differences
from dripp.stages.guide import add_guided_atoms
from dripp.stages.threshold import find_activations
from dripp.vocabulary import CLEAR

_WINDOW = 5  # a window's length, in jitters


def _blind(aligned: Aligned, pair: Sequence[str], settings: Settings, seed: int) -> Aligned:
    """Replace the guided atoms by those of the two drivers' joint average."""
    results = aligned.results
    if not settings.decompose.guides:
        return aligned
    onsets = results.onsets.replace({"driver": {pair[1]: pair[0]}})
    atoms = add_guided_atoms(
        results.atoms.without_guided(),
        Prepared(results.signal, results.preparation),
        onsets.drop_duplicates(["driver", "run", "onset"]),
        settings.fit.model_copy(update={"support": results.support}),
        seed,
    )
    activations = find_activations(atoms, settings.threshold)
    return Aligned(replace(results, atoms=atoms, activations=activations))


def find_joint_responses(aligned: Aligned, settings: Settings, seed: int) -> JointResponses:
    """Return a row for each contrast and atom that clearly responds to its drivers together."""
    found = []
    for first, second in settings.contrasts:
        blind = _blind(aligned, (first, second), settings, seed)
        rows = measure_differences(blind, (first, second), settings.fit)
        rows = rows[rows.joint_score.abs() >= CLEAR]
        table = rows.assign(
            first=first,
            second=second,
            latency=(rows.start + rows.stop) / 2,
            jitter=(rows.stop - rows.start) / _WINDOW,
            is_fall=rows.joint_score < 0,
        )
        found.append((table[JOINT_COLUMNS], blind.atoms.u[rows.index], blind.atoms.v[rows.index]))
    if not (found := [own for own in found if len(own[0])]):
        return JointResponses.none()
    tables, u, v = zip(*found, strict=True)
    return JointResponses(pd.concat(tables, ignore_index=True), np.vstack(u), np.vstack(v))
