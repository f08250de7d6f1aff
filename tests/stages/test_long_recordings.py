"""A long recording is worked on in parts, and on disk. Here the limits are lowered instead."""

import gc
import tempfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import SFREQ, as_raw, background, patch, stimuli, waves
from support import make_raw

import dripp
from dripp import scratch
from dripp.atoms.engines.interface import Atoms
from dripp.config import Decompose, Prepare
from dripp.recordings.loading import Run
from dripp.signal import white
from dripp.signal.pieces import split_into_parts
from dripp.stages.decompose import decompose
from dripp.stages.prepare import prepare

SECONDS = 400


def lower_the_limits(monkeypatch):
    monkeypatch.setattr(scratch, "_MOST_IN_MEMORY", 1000)
    monkeypatch.setattr(scratch, "_BLOCK_VALUES", 40_000)
    monkeypatch.setattr(white, "PART_SECONDS", 100)


@given(st.lists(st.integers(5, 3000), min_size=1, max_size=6), st.integers(100, 5000))
def test_every_sample_is_in_one_piece_of_one_part(sizes, most):
    counts = [np.zeros((1, size)) for size in sizes]
    for part in split_into_parts(counts, 5, most):
        assert part
        for piece in part:
            assert piece.read(counts).shape[1] >= 5
            piece.read(counts)[:, piece.core] += 1
    assert all((own == 1).all() for own in counts)


def test_a_signal_on_disk_equals_one_in_memory(monkeypatch):
    runs = [Run(make_raw(seed), str(seed)) for seed in (0, 1)]
    runs[1].raw.apply_function(lambda x: np.where(np.arange(len(x)) // 500 == 9, np.nan, x))
    expected = prepare(runs, Prepare(reference="average"))
    lower_the_limits(monkeypatch)
    signal, preparation = prepare(runs, Prepare(reference="average"))
    assert not signal.preload and preparation == expected.preparation
    with pytest.raises(ValueError, match="temporary files"):
        signal._raw_extras[0]["data"].__reduce__()
    copy = signal.copy()
    del signal
    gc.collect()
    np.testing.assert_array_equal(copy.get_data(), expected.signal.get_data().astype(np.float32))
    np.testing.assert_allclose(copy.annotations.onset, expected.signal.annotations.onset)


@pytest.fixture(scope="module")
def scene():
    """An evoked wave, an induced rhythm, and blinks that are far louder than either."""
    rng = np.random.default_rng(0)
    onsets = stimuli(rng, SECONDS)
    bursts = onsets + rng.normal(0.6, 0.1, len(onsets))
    data = background(rng, SECONDS) + np.outer(patch("Pz"), 2 * waves(onsets + 0.2, SECONDS))
    rhythm = waves(bursts, SECONDS, 0.08, 20, rng.uniform(0, 7, len(onsets)))
    data += np.outer(patch("C3"), 2 * rhythm)
    data += np.outer(patch("Fp1"), 25 * waves(rng.uniform(1, SECONDS - 1, 80), SECONDS, 0.06))
    return data, onsets


@pytest.mark.parametrize("engine", ["numba", "robust"])
def test_coding_in_parts_finds_the_same_codes(scene, engine):
    prepared = prepare([Run(as_raw(scene[0][:8, : 200 * int(SFREQ)]), "a")], Prepare())
    settings = {"n_atoms": 3, "reg": 0.2, "n_iter": 5, "engine": engine}
    whole = decompose(prepared, Decompose(**settings), 0)
    given = Atoms(whole.u, whole.v, whole.penalty, 0)
    parts = decompose(prepared, Decompose(**settings, learn_from=60), 0, given=given)
    sums = [own.codes.groupby("atom").amplitude.sum() for own in (whole, parts)]
    if engine == "robust":  # it draws its weights
        assert np.corrcoef(parts.weights, whole.weights)[0, 1] > 0.9
    else:
        assert len(whole.codes.merge(parts.codes, on=["atom", "sample"])) > 0.98 * len(whole.codes)
        np.testing.assert_allclose(*sums, rtol=0.01)
        assert parts.total_explained_variance == pytest.approx(whole.total_explained_variance, 0.1)


def test_the_responses_are_those_of_the_whole(scene, monkeypatch):
    raw, options = as_raw(scene[0], tone=scene[1]), {"n_atoms": 8, "support": (0, 1)}
    whole = dripp.analyze(raw, {"tone": "tone"}, **options)
    lower_the_limits(monkeypatch)
    parts = dripp.analyze(raw, {"tone": "tone"}, decompose={"learn_from": 100}, **options)
    for results in (whole, parts):
        found = results.responses.set_index("verdict")
        assert found.latency["evoked"] == pytest.approx(0.2, abs=0.02)
        assert found.latency["induced"] == pytest.approx(0.6, abs=1 / 32)  # half a frame
        assert found.channel.to_dict() == {"evoked": "Pz", "induced": "C3"}
    columns = ["latency", "size"]
    np.testing.assert_allclose(parts.responses[columns], whole.responses[columns], rtol=0.03)
    sizes = [own.trials.query("response == 0").amplitude for own in (whole, parts)]
    assert np.corrcoef(*sizes)[0, 1] > 0.95


def test_a_rare_waveform_outside_the_learnt_part_gets_an_atom(scene):
    data = scene[0]
    times = [
        (piece.start + piece.stop) / 2 / SFREQ
        for piece in split_into_parts([data], 75, 60 * SFREQ)[1]
    ]
    data = data + np.outer(patch("O2"), 15 * waves(np.array(times), SECONDS, 0.012))
    atoms = decompose(prepare([Run(as_raw(data), "a")], Prepare()), Decompose(learn_from=60), 0)
    likeness = np.abs(atoms.u @ patch("O2")) / np.linalg.norm(patch("O2"))
    codes = atoms.codes[atoms.codes.atom.isin(np.flatnonzero(likeness > 0.95))]
    strong = codes[codes.amplitude > codes.amplitude.max() / 3]
    peaks = (strong["sample"] + atoms.peaks[strong.atom]).to_numpy() / SFREQ
    gaps = np.abs(peaks[:, None] - times)
    assert len(times) <= 4 and gaps.min(axis=0).max() < 0.03 and gaps.min(axis=1).max() < 0.25


def test_a_long_signal_has_no_file_that_a_killed_run_could_leave(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    in_memory = prepare([Run(make_raw(), "a")], Prepare()).signal
    monkeypatch.setattr(scratch, "_MOST_IN_MEMORY", 1000)
    on_disk = prepare([Run(make_raw(), "a")], Prepare()).signal
    assert not on_disk.preload and not list(tmp_path.iterdir())
    copies = (raw.copy().pick(["Oz", "Cz"]).crop(3, 9).get_data() for raw in (on_disk, in_memory))
    np.testing.assert_allclose(*copies, rtol=1e-6)
