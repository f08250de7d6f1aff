import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dripp.config import Threshold
from dripp.responses.labels import label_by_landmarks
from dripp.results.annotations import write_annotations
from dripp.results.atoms import Decomposition
from dripp.stages.threshold import find_activations, local_maxima

COLUMNS = ["atom", "run", "sample", "amplitude"]
CODES = [(0, 0, 10, 1.0), (0, 0, 11, 2.0), (0, 0, 50, 3.0), (1, 0, 11, 10.0), (1, 1, 11, 20.0)]
ATOMS = Decomposition(
    u=np.ones((2, 1)),
    v=np.array([[0, 1, 0, 0], [0, 0, 0, -1.0]]),
    codes=pd.DataFrame(CODES, columns=COLUMNS),
    stretches=np.array([[0, 0, 100], [1, 5, 50]]),
    sfreq=100.0,
    engine="numba",
    penalty=1.0,
    n_iter=3,
    explained_variance=np.array([0.2, 0.1]),
    total_explained_variance=0.3,
)


@pytest.mark.parametrize(
    ("settings", "amplitudes"),
    [
        ({}, [2, 3, 10, 20]),
        ({"percentile": 50}, [10, 20]),
        ({"percentile": 50, "per_atom": True}, [3, 20]),
        ({"absolute": 2.5}, [3, 10, 20]),
        ({"absolute": 99}, []),
    ],
)
def test_thresholds(settings, amplitudes):
    assert find_activations(ATOMS, Threshold(**settings)).amplitude.tolist() == amplitudes


def test_times_mark_the_peak_and_export_to_mne(tmp_path):
    ATOMS.save(tmp_path / "atoms.npz")
    activations = find_activations(Decomposition.load(tmp_path / "atoms.npz"), Threshold())
    assert activations.time.tolist() == [0.12, 0.51, 0.14, 0.14]
    write_annotations(activations, 1, tmp_path)
    notes = mne.read_annotations(tmp_path / "run-0.txt")
    assert (notes.onset.tolist(), notes.description.tolist()) == (
        [0.12, 0.14, 0.51],
        ["atom/0", "atom/1", "atom/0"],
    )


def test_only_time_in_which_the_atom_fits_is_observed():
    np.testing.assert_allclose(np.vstack(ATOMS.observed(1, 2)), [[0.025, 0.995], [0.075, 0.495]])


@given(st.dictionaries(st.integers(0, 60), st.floats(0.1, 9), min_size=1))
def test_local_maxima_match_their_definition(code):
    rows = pd.DataFrame([(0, 0, *item) for item in code.items()], columns=COLUMNS)
    expected = [
        t
        for t in sorted(code)
        if all((code[t], -t) >= (code[s], -s) for s in code if abs(s - t) <= 3)
    ]
    assert local_maxima(rows, 300)["sample"].tolist() == expected


def test_only_atoms_that_follow_the_landmarks_are_labelled():
    rng = np.random.default_rng(0)
    beats, blinks = np.cumsum(rng.normal(0.9, 0.05, 100)), np.sort(rng.uniform(0, 90, 12))
    trains = [beats + 0.25, blinks + rng.normal(0, 0.03, 12), rng.uniform(0, 90, 100), beats[:2]]
    table = pd.concat(
        pd.DataFrame({"atom": k, "run": 0, "time": t, "amplitude": 1}) for k, t in enumerate(trains)
    )
    assert label_by_landmarks(table, {"heartbeat": [beats], "blink": [blinks]}, 90) == {
        0: "heartbeat",
        1: "blink",
    }
    assert label_by_landmarks(table, {"heartbeat": [[]], "blink": [[]]}, 90) == {}
