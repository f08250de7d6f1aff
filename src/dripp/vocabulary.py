"""The columns of the tables of links, peaks and responses, and the words in them."""

from enum import StrEnum

CALLED = ["evoked", "induced", "suppressed"]  # the verdicts that are findings

FIRST_COLUMNS = [
    *("driver", "n_activations", "n_stimuli", "baseline", "alpha", "m", "sigma"),
    *("latency", "jitter", "ratio", "llr", "p_value", "q_value"),
    *("alpha_low", "alpha_high", "latency_low", "latency_high"),
    *("ttest_p", "gof_p", "verdict", "joint_with"),
]
# In links.tsv these follow `label`, so that no column of the first release moves.
LAST_COLUMNS = ["n_peaks", "change", "change_low", "change_high", "doubt"]
PEAK_COLUMNS = [
    *("driver", "peak", "verdict", "latency", "latency_low", "latency_high", "jitter"),
    *("change", "change_low", "change_high", "depth"),
]
RESPONSE_COLUMNS = [
    *("driver", "response", "atom", "atoms", "verdict"),
    *("latency", "latency_low", "latency_high", "jitter", "change"),
    *("frequency", "channel", "q_value", "label"),
    *("change_low", "change_high", "guided", "joint_with", "doubt"),
]
TIMING = ["latency", "latency_low", "latency_high", "jitter"]
ALPHA = ["alpha", "alpha_low", "alpha_high"]
CHANGE = ["change", "change_low", "change_high"]


class Doubt(StrEnum):
    """What the data cannot tell about a link."""

    SHARED_ONSETS = "shared onsets"
    FIXED_LAG = "fixed lag"
    CLOSE_DRIVERS = "close drivers"
    RHYTHM = "rhythm in step"


class Label(StrEnum):
    """The kinds of artifact."""

    HEARTBEAT = "heartbeat"
    BLINK = "blink"
    EYE_MOVEMENT = "eye movement"
    MUSCLE = "muscle"
    ELECTRODE = "electrode"
    REFERENCE = "reference"


class Case(StrEnum):
    """The kinds of row in the table of the validation."""

    REAL = "real stimuli"
    NULL = "made-up stimuli"
    PLANTED = "planted response"


# The usual high-pass filters give a wave an echo: within these seconds, and at most so high.
RINGING, ECHO = 0.75, 0.5
