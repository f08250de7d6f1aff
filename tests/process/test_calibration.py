"""The error rates that docs/statistics.md states, over 400 simulations a case."""

import pytest

from dripp.papers.experiments import calibration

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


@pytest.mark.parametrize(("case", "stimuli"), RUNS)
def test_calibration(case, stimuli):
    for row in calibration.run_case(case, stimuli, 400, seed=0).itertuples():
        if row.measure == "links found":
            assert row.rate >= 0.9, row
        elif row.measure.endswith("covered"):
            assert 0.9 <= row.rate <= 0.98, row
        elif row.activations.endswith("a rise"):
            assert row.rate <= 0.05, row
        elif row.activations == "heartbeat in step" and stimuli == "periodic":
            assert row.rate <= 0.15, row
        else:
            assert row.rate <= 0.08, row
