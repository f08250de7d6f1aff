"""The error rates that docs/reading-results.md states, over 400 simulations a case."""

import pytest

from dripp.papers.experiments import calibration

# To save time, the others run under jittered stimuli only. The rule `calibration` runs all.
BOTH_KINDS = ("Poisson", "bursts", "drift", "heartbeat", "driven", "alpha")
RUNS = [
    pytest.param(case, stimuli, id=f"{case.activations}, {stimuli}")
    for case in calibration.CASES
    for stimuli in ("periodic", "jittered")
    if stimuli == "jittered" or case.activations.startswith(BOTH_KINDS)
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
