"""The options of an analysis. Each is a flag, and with underscores a keyword of `analyze`.

This loads no numerical library, so that `dripp --help` is quick.
"""

from collections.abc import Mapping
from typing import Any

from dripp.atoms.engines import DEFAULT_ENGINE, ENGINES
from dripp.errors import listing

Flags = dict[str, tuple[str, str | tuple[str, str], str]]

# flag: the config key that it sets, its placeholder, and its help. Values stay text: the
# config's model converts and checks them, for flags and files alike.
READ: Flags = {
    "--input-sfreq": ("read.sfreq", "HZ", "sampling rate of a CSV, text or NPY signal"),
    "--unit": ("read.unit", "V|mV|uV", "unit of a signal whose file states none"),
    "--stream": ("read.stream", "NAME", "the signal's stream in an XDF file"),
    "--sample-bits": ("read.sample_bits", "16|32", "width of a Neuroscan CNT file's samples"),
}
TRIGGERS: Flags = {
    "--stim-channel": ("read.stim_channel", "NAME", "channel or column of trigger codes"),
    "--stim-mask": ("read.stim_mask", "BITS", "the bits that make a code, such as 255 or 0xFF"),
    "--stim-style": ("read.stim_style", "NAME", "pulses, held or analog (default: auto)"),
    "--stim-rest": ("read.stim_rest", "VALUE", "the value between pulses (default: auto)"),
}
EVENTS: Flags = {
    "--label-column": ("read.label_column", "NAME,...", "the table's column of labels"),
    "--onset-column": ("read.onset_column", "NAME", "the table's column of onsets"),
    "--onset-unit": ("read.onset_unit", "s|ms|samples", "unit of the table's times (default: s)"),
    "--onset-zero": ("read.onset_zero", "TIME", "the table's time at the signal's first sample"),
    "--bad-labels": ("read.bad_labels", "LABEL,...", "labels of bad spans (default: BAD*, ...)"),
    "--encoding": ("read.encoding", "NAME", "code page of the labels, such as cp1251 or gbk"),
}
BIDS: Flags = {
    "--subjects": ("subjects", "LABEL,...", "subjects to use (default: all)"),
    "--exclude": ("exclude", "LABEL,...", "subjects to leave out"),
    "--sessions": ("sessions", "LABEL,...", "sessions to use (default: all)"),
    "--tasks": ("tasks", "LABEL,...", "tasks to use (default: all)"),
    "--runs": ("runs", "INDEX,...", "runs to use (default: all)"),
    "--acq": ("acq", "LABEL,...", "acq- variants to use, or none (default: one of each run)"),
    "--proc": ("proc", "LABEL", "proc- variant to use, or none (default: one of each run)"),
    "--datatype": ("datatype", "meg|eeg|ieeg", "default: meg, else eeg, else ieeg"),
}
PREPARE: Flags = {
    "--picks": ("prepare.picks", "TYPE|NAME,...", "channels (default: grad, mag or electrodes)"),
    "--bads": ("prepare.bads", "NAME,...", "channels to leave out"),
    "--montage": ("prepare.montage", "NAME|FILE", "a standard montage, or a positions file"),
    "--reference": ("prepare.reference", "average|NAME,...", "re-reference the EEG"),
    "--highpass": ("prepare.highpass", "HZ", "0 for none (default: 0.1, and 1 or 2 for atoms)"),
    "--lowpass": ("prepare.lowpass", "HZ", "0 for none (default: 40, and 100 for rhythms)"),
    "--notch": ("prepare.notch", "HZ", "mains frequency; its harmonics are removed too"),
    "--sfreq": ("prepare.sfreq", "HZ", "new rate (default: 150, or as is if under 200)"),
}
DECOMPOSE: Flags = {
    "--atoms": ("decompose.atoms", "PATH", "use a study's atoms, or those of earlier results"),
    "--n-atoms": ("decompose.n_atoms", "K", "number of atoms (default: 20)"),
    "--atom-duration": ("decompose.atom_duration", "S", "seconds per atom (default: 0.5)"),
    "--reg": ("decompose.reg", "auto|FRACTION", "the sparsity penalty (default: auto)"),
    "--engine": ("decompose.engine", "NAME", f"{listing(ENGINES)} (default: {DEFAULT_ENGINE})"),
    "--algorithm": ("decompose.algorithm", "NAME", "greedy (default) or batch"),
    "--tail-exponent": ("decompose.tail_exponent", "ALPHA", "for robust: 0.5 to 2 (default: 1.2)"),
    "--band": ("decompose.band", ("LOW", "HIGH"), "for mpp, in Hz (default: 11 16)"),
    "--percentile": ("threshold.percentile", "Q", "drop the weakest Q%% of activations"),
}
ARTIFACTS: Flags = {
    "--blank": ("prepare.blank", ("FROM", "TO"), "seconds to bridge around each stimulus"),
}
FIT: Flags = {
    "--support": ("fit.support", ("A", "B"), "delays in s; A may be negative (default: auto)"),
    "--other-events": ("other_events", "LABEL,...", "events to model as nuisance (default: all)"),
    "--solver": ("fit.solver", "NAME", "default, or paper for the published EM"),
}
PLANNED: Flags = {
    "--baseline": ("baseline", ("FROM", "TO"), "in s (default: the 0.2 s before the support)"),
    "--reject": ("reject", "TYPE=LIMIT,...", "peak-to-peak limits, such as eeg=150e-6"),
}
# flag: the config key that it sets, the value, and its help.
Switches = dict[str, tuple[str, Any, str]]
PREPARE_SWITCHES: Switches = {
    "--maxwell": ("prepare.maxwell", {}, "Maxwell-filter MEGIN data first"),
    "--proj": ("prepare.proj", True, "apply the file's projectors (default if --reg is auto)"),
    "--no-proj": ("prepare.proj", False, "do not apply any projector"),
    "--no-clean": ("prepare.clean", False, "do not leave out bad channels and time spans"),
}
LINK_SWITCHES: Switches = {
    "--no-other-events": ("other_events", [], "model only the drivers"),
}
SWITCHES: Switches = {
    **PREPARE_SWITCHES,
    **LINK_SWITCHES,
    "--shared-atoms": ("decompose.shared", True, "learn one dictionary for all subjects"),
    "--keep-artifacts": ("clean.keep_artifacts", True, "do not subtract the eyes and the heart"),
    "--whiten": ("decompose.whiten", True, "whiten the signal (default if --reg is auto)"),
    "--no-whiten": ("decompose.whiten", False, "do not whiten the signal"),
    "--guided": ("decompose.guided", True, "search with the GLM (default if whitened)"),
    "--no-guided": ("decompose.guided", False, "leave the GLM out"),
}
_WITH_VALUES = READ | TRIGGERS | EVENTS | BIDS | PREPARE | DECOMPOSE | ARTIFACTS | FIT | PLANNED
KEYS = {flag: row[0] for flag, row in (_WITH_VALUES | SWITCHES).items()}
KEYS["--driver-support"] = "fit.driver_support"


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """Turn keys such as `fit.support` into a data set's sections."""
    sections: dict[str, Any] = {}
    for key, value in values.items():
        section, _, name = key.rpartition(".")
        (sections.setdefault(section, {}) if section else sections)[name] = value
    return sections
