"""The error rates that docs/validation.md states, over 400 simulations a case."""

import numpy as np
import pytest
from scipy.stats import binom

from dripp.papers.experiments import calibration, scenes

QUICK = {
    ("Poisson", "jittered"),
    ("bursts", "periodic"),
    ("heartbeat in step", "periodic"),
    ("alpha 0.3", "jittered"),
    ("two peaks", "jittered"),
}
RUNS = [
    pytest.param(
        case,
        stimuli,
        id=f"{case.activations}, {stimuli}",
        marks=[pytest.mark.slow] * ((case.activations, stimuli) not in QUICK),
    )
    for case in calibration.CASES
    for stimuli in ("periodic", "jittered")
]


def by_chance(row, rate):
    """Return the range of the rates that a true one gives in all but one in 1000 such studies."""
    return binom.ppf([0.001, 0.999], row.n, rate) / row.n


@pytest.mark.parametrize(("case", "stimuli"), RUNS)
def test_calibration(case, stimuli):
    for row in calibration.run_case(case, stimuli, 400, seed=0).itertuples():
        if row.measure == "links found":
            assert row.rate >= 0.9, row
        elif row.measure.endswith("covered"):
            assert 0.9 <= row.rate <= 0.98, row
        elif row.activations.endswith("a rise"):
            assert row.rate <= 0.05, row
        elif row.level < calibration.LEVEL:
            assert row.rate <= by_chance(row, row.level)[1], row
        else:
            assert row.rate <= 0.08, row


def test_the_power_of_a_heartbeat_in_step_with_the_stimuli_is_no_response():
    (scene,) = (own for own in scenes.SCENES if own.name == "heartbeat in the signal, in step")
    assert (calibration.run_scene(scene, 2, seed=0).rate == 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("scene", scenes.SCENES, ids=lambda scene: scene.name)
def test_whole_recordings(scene):
    for row in calibration.run_scene(scene, 40, seed=0).itertuples():
        if row.measure.endswith("covered"):
            # A faint wave is found only where the noise has sharpened it.
            assert row.rate >= by_chance(row, 0.9 if scene.name == "weak wave" else 0.95)[0], row
        elif row.measure.startswith("false"):
            assert row.rate <= by_chance(row, np.fmin(row.level, calibration.LEVEL))[1], row
        else:
            assert row.rate >= (0.25 if scene.name == "weak wave" else 0.85), row
