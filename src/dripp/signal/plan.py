"""Turn the settings into decisions, and refuse mistakes, from the runs' headers alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from dripp.config import Prepare
from dripp.errors import InputError
from dripp.recordings import channels
from dripp.recordings.loading import Run, gather_notes
from dripp.recordings.positions import locate, named_by_montage
from dripp.signal import gamma, meg, projectors
from dripp.signal.gamma import Gamma

MOST_VALUES = 2_000_000_000  # channels times samples, after resampling
_BYTES_PER_VALUE = 12  # in temporary files, and in the results
_HIGH_GAMMA = 150.0  # Hz
_MAINS = [50.0, 60.0]  # Hz
_FOR_SIZES = 0.1  # Hz; a higher high-pass shrinks slow waves (Tanner et al. 2015)
_ROOM = 2.25  # the sampling rate over a low-pass, which needs room to fall


@dataclass(frozen=True)
class Plan:
    """What preparing will do. Frequencies are in Hz, and None means no such filter."""

    runs: Sequence[Run]  # with the names that a montage gives their channels
    info: mne.Info  # of the chosen channels, at the first run's rate
    left_out: dict[str, str]
    positions: str
    sfreq: float
    highpass: float | None
    atom_highpass: float | None  # a further one, with which the atoms see the signal
    lowpass: float | None
    notches: list[float]
    notes: list[str]  # on what was dropped or guessed so far
    time_scale: float
    gamma: Gamma | None
    reference: list[int]  # the channels whose mean is subtracted, if the user named any
    epoch: tuple[float, float] | None  # the delays that all epochs have, if there are any


def _usual_lowpass(
    is_intracranial: bool, sfreq: float, highpass: float, settings: Prepare
) -> float:
    """Return the default in Hz, or 0 if it cannot be. Electrodes in the head see high gamma."""
    wanted = _HIGH_GAMMA if is_intracranial else gamma.LOWPASS
    # The paper's recipe has either a notch or a low-pass.
    has_other = highpass >= wanted / 2 or bool(settings.notch and not is_intracranial)
    is_ruled_out = highpass >= wanted or (settings.is_plain and has_other)
    return 0.0 if is_ruled_out or sfreq < _ROOM * wanted else wanted


def _gamma(raws: Sequence[mne.io.BaseRaw], sfreq: float, notch: float | None) -> Gamma | None:
    """Return what the runs hold above the default low-pass. Unknown mains may be either kind."""
    limits = [min(raw.info["sfreq"] / _ROOM, raw.info["lowpass"]) for raw in raws]
    top = min(gamma.HIGHEST, gamma.SHIFT + sfreq / 2 - gamma.EDGE, *limits)
    mains = [known] if (known := notch or raws[0].info["line_freq"]) else _MAINS
    harmonics = {float(k * hertz) for hertz in mains for k in range(1, int(top / hertz) + 1)}
    return Gamma(round(top, 1), sorted(harmonics)) if top >= gamma.LEAST_TOP else None


def make_plan(runs: Sequence[Run], settings: Prepare) -> Plan:
    """Resolve every `auto`, and check the result against the runs."""
    runs = named_by_montage(runs, settings.montage)
    raws = [run.raw for run in runs]
    info, left_out = channels.choose(runs, settings)
    is_meg = bool({"grad", "mag"} & set(info.get_channel_types()))
    for run in runs:
        if is_meg and run.raw.info.get("maxshield") and settings.maxwell is None:
            raise InputError(
                f"{run.name} was recorded with MaxShield, and is distorted until it is "
                "Maxwell-filtered. Add --maxwell (prepare.maxwell), or run MaxFilter first."
            )
    if settings.maxwell and not is_meg:
        raise InputError("maxwell: only MEG channels can be Maxwell-filtered. Leave it out.")
    if settings.reference == "average" and info.get_channel_types().count("eeg") < 2:
        raise InputError("reference: an average needs two EEG channels or more. Leave it out.")
    reference = channels.in_signal(settings.reference_channels, info.ch_names, runs[0].former_names)
    if reference and sum(kind in channels.ELECTRODES for kind in info.get_channel_types()) < 2:
        raise InputError("reference: no other electrode is analysed. Leave it out, or give picks.")
    spans = [run.epoch for run in runs if run.epoch]
    epoch = (max(x[0] for x in spans), min(x[1] for x in spans)) if spans else None

    is_intracranial = bool(set(channels.INTRACRANIAL) & set(info.get_channel_types()))
    recorded = min(raw.info["sfreq"] for raw in raws)
    of_atoms = 2.0 if is_meg else 1.0
    highpass = of_atoms if isinstance(settings.highpass, str) else settings.highpass
    lowpass = settings.lowpass
    if lowpass == "auto":
        slowest = recorded if settings.sfreq == "auto" else min(recorded, settings.sfreq)
        lowpass = _usual_lowpass(is_intracranial, slowest, highpass, settings)
    sfreq = settings.sfreq
    time_scale = 1.0 if settings.time_scale == "auto" else settings.time_scale
    if sfreq == "auto":
        least = _ROOM * _HIGH_GAMMA if is_intracranial and settings.lowpass == "auto" else 150.0
        if (lowpass and settings.lowpass != "auto") or (not lowpass and time_scale < 1):
            least /= time_scale
        wanted = max(least, 3 * lowpass, 0 if lowpass else 6 * highpass)
        sfreq = recorded if recorded < 4 / 3 * wanted else wanted  # a small gain is not worth it

    for name, value in [("highpass", highpass), ("lowpass", lowpass), ("notch", settings.notch)]:
        rate = recorded if name == "notch" else min(recorded, sfreq)
        if value and value >= rate / 2:
            raise InputError(
                f"{name}: {value:g} Hz is not below the Nyquist frequency, {rate / 2:g} Hz at a "
                f"rate of {rate:g} Hz. Lower it."
            )
    if lowpass and highpass >= lowpass:
        raise InputError(f"highpass: {highpass:g} Hz must be below the lowpass, {lowpass:g} Hz.")
    if (size := info["nchan"] * sum(raw.duration for raw in raws) * sfreq) > MOST_VALUES:
        raise InputError(
            f"The signal would hold {size:.1e} values, past the limit of {MOST_VALUES:.0e}: "
            f"it would need about {size * _BYTES_PER_VALUE / 1e9:.0f} GB on disk. "
            "Lower sfreq, or pick fewer channels or runs."
        )

    highest = min(recorded / 2 - 1, sfreq / 2 + 1)  # resampling removes the harmonics above
    notches = np.arange(settings.notch, highest, settings.notch).tolist() if settings.notch else []
    positions, of_positions = locate(info, settings.montage)
    notes = gather_notes(runs, (_notes_on(run, info, settings) for run in runs)) + of_positions
    notes += channels.describe_unpicked(raws[0], settings)
    notes += meg.describe_geometry(runs, settings) if is_meg else []
    has_two = settings.highpass == "auto" and _FOR_SIZES / time_scale < of_atoms
    has_gamma = settings.lowpass == "auto" and lowpass == gamma.LOWPASS and time_scale == 1
    has_gamma &= not settings.is_plain
    slowest_kept = 0 if epoch else _FOR_SIZES / time_scale  # an epoch is too short for that filter
    return Plan(
        runs,
        info,
        left_out,
        positions,
        sfreq,
        (slowest_kept if has_two else highpass) or None,
        of_atoms if has_two else None,
        lowpass or None,
        notches,
        notes,
        time_scale,
        _gamma(raws, sfreq, settings.notch) if has_gamma else None,
        reference,
        epoch,
    )


def _notes_on(run: Run, info: mne.Info, settings: Prepare) -> list[str]:
    notes = [*run.notes, *run.gaps.notes]
    waiting = [own for own in projectors.of_file(run, info, settings) if not own["active"]]
    if waiting and not settings.applies_projectors:
        average = ", with the average reference," * any(map(projectors.is_average, waiting))
        notes.append(
            f"The file's {len(waiting)} projector(s) for these channels{average} are not applied. "
            "--proj (prepare.proj) applies them."
        )
    return notes
