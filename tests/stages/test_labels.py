import mne
import numpy as np
import pytest
from scenes import PLACES, SFREQ, as_raw, background, patch, stimuli, waves

import dripp
from dripp.responses.labels import label_by_looks
from dripp.results.glm_peaks import Peak, Shape
from dripp.signal.scalp import Scalp
from dripp.signal.shapes import Waveform

SLOW, BETA = waves([0.25], 0.5, 0.06), waves([0.25], 0.5, 0.08, hertz=22)
SPIKE = waves([0.25], 0.5, 0.012, hertz=32)
ONE = np.eye(len(PLACES))[list(PLACES).index("CP1")]
ARTIFACTS = {
    "blink": (patch("Fp1", 0.045) + patch("Fp2", 0.045), SLOW),
    "eye movement": (patch("F7", 0.04) - patch("F8", 0.04), SLOW),
    "muscle": (patch("T7", 0.04), SPIKE),
    "electrode": (ONE, SLOW),
    "reference": (1 + 0.1 * patch("Oz"), SLOW),
}


def label(u, v, channels=slice(None)):
    info = mne.pick_info(as_raw(np.zeros((32, 10))).info, np.arange(32)[channels])
    return Scalp.of(info).label(u[channels], Waveform(v, SFREQ))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", ARTIFACTS)
def test_each_artifact_is_known_by_its_looks_given_enough_channels(kind, sign):
    u, v = ARTIFACTS[kind]
    assert label(sign * u, v) == kind
    assert kind == "reference" or label(sign * (u - u.mean()), v) == kind
    assert label(sign * u, v, [0, 6, 10, 29]) is None


def dipoles():
    """Sources of three orientations under the electrodes behind F7, from MNE's spherical head."""
    info = as_raw(np.zeros((32, 10))).info
    sphere = mne.make_sphere_model("auto", "auto", info)
    rays = np.array([channel["loc"][:3] for channel in info["chs"]]) - sphere["r0"]
    behind_the_forehead = rays[rays[:, 1] < 0.55 * np.linalg.norm(rays, axis=1)]
    places = {"rr": sphere["r0"] + 0.7 * behind_the_forehead, "nn": behind_the_forehead}
    sources = mne.setup_volume_source_space(pos=places)
    return mne.make_forward_solution(info, None, sources, sphere)["sol"]["data"].T


def test_sources_in_the_brain_get_no_label():
    assert {label(u, v) for u in dipoles() for v in (SLOW, BETA)} == {None}


def test_an_eog_channel_names_eye_movements_without_any_position():
    rng = np.random.default_rng(0)
    saccades = stimuli(rng, gap=(1, 3))
    gaze = np.searchsorted(saccades, np.arange(120 * SFREQ) / SFREQ) % 2
    data = background(rng, n_channels=4) + 15 * np.outer([1, -1, 0.3, -0.3], gaze)
    eog = gaze + 0.03 * rng.normal(size=len(gaze))
    info = mne.create_info(["a", "b", "c", "d", "HEOG"], SFREQ, ["eeg"] * 4 + ["eog"])
    raw = mne.io.RawArray(1e-5 * np.vstack([data, eog]), info)
    raw.annotations.append(saccades[::2] - 0.25, 0, "cue")
    responses = dripp.analyze(raw, {"cue": "cue"}, n_atoms=4).responses
    assert len(responses) and set(responses.label) == {"eye movement"}


@pytest.mark.parametrize(
    ("channel", "hertz", "kind"),
    [
        ("T7", 35, "muscle"),
        ("Fp1", 5, "eye movement"),
        ("C3", 35, None),
        ("Fz", 5, None),
        ("T7", 10, None),
    ],
)
def test_a_change_in_power_is_labelled_by_its_place_and_its_band(channel, hertz, kind):
    scalp, wave = (
        Scalp.of(as_raw(np.zeros((32, 10))).info),
        Waveform(waves([0.25], 0.5, 0.1, hertz), SFREQ),
    )
    assert scalp.label_of_power(patch(channel, 0.04), list(PLACES).index(channel), wave) == kind


@pytest.mark.parametrize(("found_at", "kind"), [("CP1", "electrode"), ("Oz", "")])
def test_a_loud_electrode_does_not_label_a_wave_that_was_found_elsewhere(found_at, kind):
    channel = list(PLACES).index(found_at)
    peak = Peak(Shape.WAVE, 1, channel, 6 * ONE + patch("Oz"), 0.3, 0.2, 0.4)
    assert label_by_looks(peak, Scalp.of(as_raw(np.zeros((32, 10))).info), SFREQ, 1) == kind
