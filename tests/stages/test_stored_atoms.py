"""Coding a new simulated recording with the atoms of another."""

import numpy as np
import pytest
from support import LATENCY, ROOT, make_raw

import dripp

QUICK = {"cores": 1, "fit": {"n_resamples": 40, "n_surrogates": 399}}
TONE = {"tone": "tone"}


def stored(folder, **options):
    first = dripp.analyze(make_raw(), TONE, n_atoms=2, **QUICK, **options)
    first.save(folder)
    return first


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    stored(folder := tmp_path_factory.mktemp("first"))
    return folder


def test_a_second_session_has_the_same_atoms_and_its_response(folder):
    first, second = dripp.load(folder), dripp.analyze(make_raw(1), TONE, atoms=folder, **QUICK)
    np.testing.assert_allclose(second.atoms.u, first.atoms.u, atol=1e-6)
    np.testing.assert_allclose(second.atoms.v, first.atoms.v, atol=1e-6)
    assert "evoked" in set(second.links.verdict)
    assert second.responses.latency[0] == pytest.approx(LATENCY, abs=0.01)
    assert not [note for note in second.notes if "stored" in note or "earlier release" in note]


def test_the_same_signal_gets_the_same_codes(folder):
    first, again = dripp.load(folder), dripp.analyze(make_raw(), TONE, atoms=folder, **QUICK)
    np.testing.assert_array_equal(first.activations.time, again.activations.time)


def test_an_earlier_release_s_guided_atoms_get_a_warning_and_its_filter_none():
    results = dripp.analyze(make_raw(), TONE, atoms=ROOT / "tests/data/third-release", **QUICK)
    assert "not valid on that same recording" in str(results) and "high-pass" not in str(results)


@pytest.mark.parametrize("options", [{}, {"reg": 0.3}, {"no_whiten": True, "engine": "robust"}])
def test_another_rate_unit_and_set_of_channels(tmp_path, options):
    first = stored(tmp_path, **options)
    raw = make_raw(1, sfreq=128).apply_function(lambda volts: 1e6 * volts)
    raw.rename_channels({"C4": "T8", "Fz": "FZ."}).reorder_channels(raw.ch_names[::-1])
    second = dripp.analyze(raw, TONE, atoms=tmp_path, **QUICK)
    assert second.atoms.v.shape == (len(first.atoms.v), 64) and not second.atoms.u[:, 0].any()
    assert second.responses.latency[0] == pytest.approx(LATENCY, abs=0.015)
    assert 0.3 < len(second.activations) / len(first.activations) < 3
    assert "without their channels C4" in str(second) and "lack the channels T8" in str(second)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"picks": ["Fz", "Cz"]}, "have 6 channels .* uses 2 of them"),
        ({"n_atoms": 5}, "bring their own settings. Leave out n_atoms"),
        ({"atoms": "nowhere"}, "nowhere is not a folder"),
    ],
)
def test_mistakes_are_named(folder, options, message):
    with pytest.raises(ValueError, match=message):
        dripp.analyze(make_raw(1), TONE, **{"atoms": folder} | options)
