import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import SFREQ, as_raw, background, patch, stimuli, waves
from scipy.signal import welch

import dripp
from dripp.atoms.arrays import Dictionary
from dripp.atoms.whitened import colour_atoms, whiten_atoms
from dripp.signal.noise import Whitener

LENGTH = 75


def test_coloured_noise_comes_out_white_in_space_and_time():
    noise = background(np.random.default_rng(0))
    white = Whitener.of([noise], LENGTH).whiten(noise)
    np.testing.assert_allclose(np.corrcoef(white), np.eye(32), atol=0.05)
    hertz, power = welch(white, SFREQ)
    in_band = power[:8].mean(axis=0)[(hertz > 2) & (hertz < 20)] * SFREQ / 2
    np.testing.assert_allclose(in_band, 1, atol=0.25)


def test_artifacts_do_not_change_the_noise_s_level():
    noise = background(np.random.default_rng(0))
    spoilt = noise + 300 * np.outer(patch("Fp1"), waves(np.arange(5, 115, 11), width=0.1))
    levels = [Whitener.of([x], LENGTH).whiten(noise).std() for x in (noise, spoilt)]
    assert levels[1] == pytest.approx(levels[0], rel=0.15)


@settings(max_examples=15)
@given(st.integers(0, 99), st.integers(2, 12), st.integers(1, 12), st.sampled_from([1e-13, 1.0]))
def test_an_atom_of_any_rank_of_signal_comes_back_from_whitening(seed, n_channels, rank, unit):
    rng = np.random.default_rng(seed)
    mixing = np.linalg.qr(rng.normal(size=(n_channels, min(rank, n_channels))))[0]
    signal = unit * mixing @ background(rng, 20, mixing.shape[1])
    whitener = Whitener.of([signal], LENGTH)
    assert len(whitener.spatial) == mixing.shape[1] and np.isfinite(whitener.whiten(signal)).all()
    atom = Dictionary.of_unit_norm(mixing[:, :1].T, waves([0.25], 0.5, hertz=10)[None])
    back = colour_atoms(whiten_atoms(atom, whitener)[0], whitener)
    assert min(np.vdot(back.u, atom.u), np.vdot(back.v, atom.v)) > 0.999


@pytest.mark.parametrize("engine", ["numba", "robust"])
def test_atoms_and_amplitudes_are_in_the_signal_s_own_space_and_unit(engine):
    rng = np.random.default_rng(1)
    onsets, pattern = stimuli(rng), 6 * patch("C3")
    data = background(rng) + np.outer(pattern, waves(onsets + 0.3, hertz=10))
    raw = as_raw(data, tone=onsets)
    results = dripp.analyze(raw, {"tone": "tone"}, n_atoms=3, engine=engine, highpass=0, lowpass=0)
    wave = waves([0.25], 0.5, hertz=10)
    atom = results.links.atom[results.links.llr.idxmax()]
    assert results.atoms.u[atom] @ pattern / np.linalg.norm(pattern) > 0.97
    assert np.correlate(results.atoms.v[atom], wave / np.linalg.norm(wave), "full").max() > 0.95
    codes = results.atoms.codes[results.atoms.codes.atom == atom]
    delays = (codes["sample"] + results.atoms.peaks[atom]).to_numpy()[:, None] / SFREQ - onsets
    size = codes.amplitude[(np.abs(delays - 0.3) < 0.03).any(axis=1)].sum() / len(onsets)
    assert size == pytest.approx(1e-5 * np.linalg.norm(pattern) * np.linalg.norm(wave), rel=0.2)


def test_a_faint_rhythm_s_fall_is_found_beside_loud_noise():
    rng = np.random.default_rng(2)
    cues, bursts = stimuli(rng, 240, (4, 5)), rng.uniform(0, 240, 400)
    bursts = bursts[~(np.abs(bursts[:, None] - cues - 0.6) < 0.4).any(axis=1)]
    rhythm = waves(bursts, 240, 0.08, 20, rng.uniform(0, 2 * np.pi, len(bursts)))
    raw = as_raw(background(rng, 240) + np.outer(patch("C3"), rhythm), cue=cues)
    (fall,) = dripp.analyze(raw, {"cue": "cue"}, n_atoms=5).responses.itertuples()
    assert (fall.verdict, fall.channel) == ("suppressed", "C3")
    assert fall.frequency == pytest.approx(20, rel=0.15)
    assert (fall.start, fall.end) == pytest.approx((0.2, 1.0), abs=0.25)  # a burst lasts 0.3 s


@pytest.mark.parametrize(
    ("options", "whitened", "guided"),
    [
        ({}, True, True),
        ({"reg": 0.3}, False, False),
        ({"reg": 0.3, "whiten": True}, True, False),
        ({"whiten": False}, False, True),
        ({"no_guided": True}, True, False),
        ({"engine": "mpp"}, False, False),
    ],
)
def test_what_is_on_by_default(options, whitened, guided):
    rng = np.random.default_rng(0)
    raw = as_raw(background(rng, 30, 3), tone=stimuli(rng, 30))
    results = dripp.analyze(raw, {"tone": "tone"}, n_atoms=2, **options)
    assert (results.atoms.whitened, "(rERP;" in results.methods) == (whitened, guided)
    with pytest.raises(ValueError, match="does not work with the mpp engine"):
        dripp.analyze(raw, {"tone": "tone"}, engine="mpp", whiten=True)


def test_an_analysis_whitens_its_signal_once(monkeypatch):
    calls, whiten = [], Whitener.whiten
    monkeypatch.setattr(Whitener, "whiten", lambda *both: calls.append(1) or whiten(*both))
    rng = np.random.default_rng(0)
    onsets = stimuli(rng, 60)
    data = background(rng, 60, 3) + 3 * waves(onsets + 0.2, 60)
    raw = as_raw(data, a=onsets[::2], b=onsets[1::2])
    results = dripp.analyze(raw, {"a": "a", "b": "b"}, n_atoms=2, contrasts=[("a", "b")])
    assert len(results.trials) and str(results) and results.plot_trials(0) and len(calls) == 1
