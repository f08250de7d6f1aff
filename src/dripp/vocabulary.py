"""The columns of the tables of results, and the words in them."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from operator import mul
from typing import Any, NamedTuple

CALLED = ["evoked", "induced", "suppressed"]  # the verdicts that are findings

ALL_LOST = -100.0  # percent: no interval of a change reaches below it
MINUS = " minus "  # between the two sides of an effect
PER_UNIT = "per unit"  # the effect of a covariate that is a number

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
TEST_COLUMNS = ["p_value", "q_value"]  # in link_peaks.tsv, these follow `guided`
BURSTS = [
    name + end for name in ("rate_change", "amplitude_change") for end in ("", "_low", "_high")
]
_IN_THE_SIGNAL = [
    *("kind", "start", "end", "frequency_low", "frequency_high"),
    *("size", "size_low", "size_high", "unit", *BURSTS, "reliability"),
]
RESPONSE_COLUMNS = [
    *("driver", "response", "atom", "atoms", "verdict"),
    *("latency", "latency_low", "latency_high", "jitter", "change"),
    *("frequency", "channel", "q_value", "label"),
    *("change_low", "change_high", "guided", "joint_with", "doubt", "p_value"),
    *(*_IN_THE_SIGNAL, "locked_to"),
]
TIMING = ["latency", "latency_low", "latency_high", "jitter"]
ALPHA = ["alpha", "alpha_low", "alpha_high"]
CHANGE = ["change", "change_low", "change_high"]


def plain_channel(name: str) -> str:
    """Return a channel's name without the dots that some recorders pad it with, as in `C3..`."""
    return name.rstrip(".") or name


class Contrast(NamedTuple):
    """A weighted sum of some drivers' responses."""

    name: str  # its `term`
    effect: str
    weights: Mapping[str, float]  # those that are positive first

    @classmethod
    def of_pair(cls, pair: Sequence[str]) -> "Contrast":
        return cls(" - ".join(pair), MINUS.join(pair), {pair[0]: 1.0, pair[1]: -1.0})

    @classmethod
    def named(cls, name: str, weights: Mapping[str, float]) -> "Contrast":
        in_order = {
            x: weights[x] for x in sorted(weights, key=lambda x: weights[x] < 0) if weights[x]
        }
        return cls(name, "({}) - ({})".format(*cls(name, "", in_order).sides), in_order)

    @property
    def sides(self) -> list[str]:
        """What is added and what is subtracted, as in `a + 0.5*b`."""
        terms = [(w > 0, f"{abs(w):g}*" * (abs(w) != 1) + x) for x, w in self.weights.items()]
        return [" + ".join(x for sign, x in terms if sign == side) for side in (True, False)]

    def codes(self, counts: Sequence[float]) -> list[float]:
        """Return each driver's value of the regressor whose slope is this sum, given its trials."""
        means = [w / max(n, 1) for w, n in zip(self.weights.values(), counts, strict=True)]
        return [x / sum(map(mul, means, self.weights.values())) for x in means]

    def levels(self, driver: str, counts: Sequence[float]) -> tuple[float, float]:
        """Return that regressor's mean on a driver's side, and on the other."""
        products = list(map(mul, self.codes(counts), self.weights.values()))
        first = sum(x for x, w in zip(products, self.weights.values(), strict=True) if w > 0)
        levels = first / self.scale, (first - 1) / self.scale
        return levels if self.weights[driver] > 0 else levels[::-1]

    @property
    def scale(self) -> float:
        """The sum of either side's weights."""
        return sum(map(abs, self.weights.values())) / 2


def with_interval(*names: str) -> list[str]:
    """Return each name, and those of the ends of its interval."""
    return [name + end for name in names for end in ("", "_low", "_high")]


TRIAL_MARKS = ["probability", "latency", "amplitude"]
TRIAL_COLUMNS = ["driver", "response", "run", "onset", *TRIAL_MARKS, "verdict", "artifact"]
TRIAL_SIZE = ["signal_size", "signal_unit"]  # in trials.tsv, these follow the user's columns
ESTIMATE = ["estimate", "low", "high"]
_OF_EFFECTS = [
    *("term", "driver", "response", "measure", *ESTIMATE, "unit", "channel", "frequency"),
    *("p_value", "q_value", "latency", "effect", "doubt"),
]
_SEARCHED = ["start", "end", "frequency_low", "frequency_high"]  # of an effect with no response
EFFECT_COLUMNS = [*_OF_EFFECTS, "n_trials", "dataset", "recording", "origin", *_SEARCHED]
DIFFERENCES = ["change_difference", "amplitude_difference", "latency_difference"]
CONTRAST_COLUMNS = [
    *("first", "second", "atom", *with_interval(*DIFFERENCES), "p_value", "q_value"),
    *("start", "stop", "joint_score", "largest_at", "n_first", "n_second"),
    *("label", "guided", "doubt", "channel", "responses", "term"),
]
BURST_COLUMNS = [
    *("atom", "run", "onset", "duration", "frequency", "amplitude", "unit"),
    *("driver", "trial", "lag", "channel", "dataset", "recording", "origin"),
]
_PLANNED = ["driver", "effect", "channels", *_SEARCHED]
SCORE_COLUMNS = [
    *("measure", "term", *ESTIMATE, "unit", "sme", "t", "p_value", "n_trials", "n_rejected", "df"),
    *(*_PLANNED, "dataset", "recording", "origin"),
]
REJECTION_COLUMNS = [
    *("driver", "run", "onset", "start", "end", "rejected", "channel", "peak_to_peak", "unit"),
]
_ESTIMATE = ["n_subjects", "value", "low", "high", "p_value", "q_value", "origin"]
GROUP_COLUMNS = {  # by the name of each file in tables/
    "group": [
        *("dataset", "driver", "group", "verdict", "label", "n_subjects", "share"),
        *(*with_interval("latency"), "frequency", "p_value", "q_value"),
        *(*with_interval("change"), "channel", "origin"),
        *(*_IN_THE_SIGNAL, "n_measured", "test", "missing"),
    ],
    "group_subjects": [
        *("dataset", "driver", "group", "participant_id", "found"),
        *("latency", "jitter", "change", "frequency", "channel", "responses"),
        *("origin", "size", "unit"),
    ],
    "group_contrasts": [
        *("dataset", "first", "second", "driver", "group", "measure"),
        *(*_ESTIMATE, "doubt"),
    ],
    "group_links": [
        *("atom", "term", "channel", "frequency", "start", "end", *CHANGE, "t", "p_value"),
        *("q_value", "n_subjects", "driver", "effect", "between", "label", "missing"),
        *("dataset", "origin"),
    ],
    "group_covariates": ["dataset", "driver", "group", "measure", "column", "effect", *_ESTIMATE],
    "group_effects": [
        *(*_OF_EFFECTS, "n_subjects", "between", "dataset", "origin"),
        *("test", "missing", *_SEARCHED),
    ],
    "group_scores": [
        *("measure", "term", *ESTIMATE, "unit", "t", "df", "p_value", "n_subjects"),
        *("fewest_trials", *_PLANNED, "missing", "dataset", "origin"),
    ],
    "subject_scores": ["participant_id", *SCORE_COLUMNS],
}

FEWEST_EVENTS = 5  # of a kind that no driver names, for it to be modelled
OF_EACH_RUN = "each run's own"  # projectors that differ, so that no header can hold them
OWN_DATA = "data"  # the data set of a recording that comes without a config


class Kind(StrEnum):
    """The kinds of response."""

    WAVE = "wave"
    RHYTHM = "rhythm"


class Shown(StrEnum):
    """What a response's time course is of: the quantity that its sentence tells."""

    SIGNAL = "signal"
    POWER = "power"
    RATE = "rate"


def shown_as(response: Any) -> Shown:
    if response.verdict == "evoked":
        return Shown.SIGNAL
    return Shown.POWER if str(response.unit) == "%" else Shown.RATE


class Measure(StrEnum):
    """What an effect changes in a response."""

    SIZE = "size"
    LATENCY = "latency"
    RATE = "rate"


class Doubt(StrEnum):
    """What the data cannot tell about a link or a contrast."""

    SHARED_ONSETS = "shared onsets"
    FIXED_LAG = "fixed lag"
    CLOSE_DRIVERS = "close drivers"
    RHYTHM = "rhythm in step"
    IN_BLOCKS = "conditions in blocks"
    TOO_FEW_TRIALS = "too few trials"
    DRIFT = "same as drift"


class Label(StrEnum):
    """The kinds of artifact."""

    HEARTBEAT = "heartbeat"
    BLINK = "blink"
    EYE_MOVEMENT = "eye movement"
    MUSCLE = "muscle"
    ELECTRODE = "electrode"
    REFERENCE = "reference"
    STIMULATOR = "stimulator"


class Reference(StrEnum):
    """That of the EEG."""

    RECORDED = "as recorded"
    AVERAGE = "average"
    CUSTOM = "custom"  # it was changed before dripp got the signal


class Bridged(StrEnum):
    """Why a brief span was replaced by a straight line."""

    FOUND = "pulses"
    MARKED = "brief BAD spans"
    BLANKED = "blanked spans"


class Case(StrEnum):
    """The kinds of row in the table of the validation."""

    REAL = "real stimuli"
    NULL = "made-up stimuli"
    PLANTED = "planted response"
