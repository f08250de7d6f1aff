"""What only MEG needs: Maxwell filtering, and runs that do not share a geometry."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import mne
import numpy as np

from dripp.config import Maxwell, Prepare
from dripp.errors import InputError, listing
from dripp.recordings.channel_types import key
from dripp.recordings.files import site_file
from dripp.recordings.gaps import BREAK, SKIPPED, is_break
from dripp.recordings.loading import Run

_MOVED = 0.005  # metres, as the sensors' mean distance from where they were
_N_PIECES, _PIECE_SECONDS = 6, 5.0  # searched for bad channels, however long the run


def _movement(first: mne.Info, other: mne.Info) -> float:
    """Return how far the sensors lie from where they lay in the first run, seen from the head."""
    if first["dev_head_t"] is None or other["dev_head_t"] is None:
        return 0.0
    sensors = np.array([first["chs"][i]["loc"][:3] for i in mne.pick_types(first, meg=True)])
    before, after = (
        mne.transforms.apply_trans(info["dev_head_t"], np.nan_to_num(sensors))
        for info in (first, other)
    )
    return float(np.linalg.norm(after - before, axis=1).mean())


def describe_geometry(runs: Sequence[Run], settings: Prepare) -> Iterator[str]:
    """Say how the runs differ, since they share one topography for each atom."""
    moved = max(_movement(runs[0].raw.info, run.raw.info) for run in runs)
    if moved > _MOVED:
        fact = f"The head position differs by up to {1000 * moved:.0f} mm between the runs"
        if settings.maxwell:
            yield f"{fact}. Maxwell filtering moves all to that of the first."
        else:
            yield f"{fact}, which share their topographies. Realign them, or analyse them apart."
    grades = [run.raw.compensation_grade or 0 for run in runs]
    if len(set(grades)) > 1:
        yield (
            f"The runs differ in compensation grade ({listing(map(str, grades))}), and share their "
            "topographies. Give them one grade with MNE's apply_gradient_compensation."
        )


def _site_files(run: Run, settings: Maxwell) -> dict[str, Path | None]:
    return {
        "calibration": settings.calibration or site_file(run.path, "calibration"),
        "cross_talk": settings.crosstalk or site_file(run.path, "crosstalk"),
    }


def _bad_channels(raw: mne.io.BaseRaw, files: dict[str, Path | None]) -> list[str]:
    """Return the channels that are noisy or flat in most of a few pieces of the run."""
    n_pieces = int(np.clip(raw.duration // _PIECE_SECONDS, 1, _N_PIECES))
    length = min(_PIECE_SECONDS, raw.times[-1])
    starts = np.linspace(0, raw.times[-1] - length, n_pieces)
    pieces = [raw.copy().crop(t, min(t + length, raw.times[-1])).load_data() for t in starts]
    noisy, flat = mne.preprocessing.find_bad_channels_maxwell(
        mne.concatenate_raws(pieces), duration=length, min_count=n_pieces // 2 + 1, **files
    )
    return sorted({*noisy, *flat})


def maxwell_filtered(run: Run, first: Run, settings: Prepare) -> tuple[mne.io.BaseRaw, list[str]]:
    """Return the run, filtered and at the first run's head position, and notes."""
    assert settings.maxwell is not None
    raw, files, notes = run.raw.copy(), _site_files(run, settings.maxwell), []
    bads = set(map(key, [*settings.bads, *raw.info["bads"]]))
    raw.info["bads"] = [name for name in raw.ch_names if key(name) in bads]
    raw.set_annotations(None)  # MNE would take a condition named `edge` for a break
    for gap in run.gaps.events:
        if is_break(gap) or gap.labels == (SKIPPED,):
            raw.annotations.append(raw.first_time + gap.onset, gap.duration, BREAK)
    if missing := [name.replace("_", "-") for name, file in files.items() if file is None]:
        notes.append(
            f"Maxwell filtering had no {' and no '.join(missing)} file, and so removes less "
            "noise. Name the site's files in prepare.maxwell."
        )
    moved = _movement(first.raw.info, raw.info) > _MOVED
    try:
        if settings.maxwell.find_bads and (found := _bad_channels(raw, files)):
            raw.info["bads"] += found
            notes.append(f"Maxwell filtering rebuilt channels found bad: {listing(found, 10)}.")
        raw = mne.preprocessing.maxwell_filter(
            raw,
            st_duration=settings.maxwell.st_duration,
            destination=first.raw.info["dev_head_t"] if moved else None,
            **files,
        )
    except (ValueError, RuntimeError, OSError) as error:
        raise InputError(f"Cannot Maxwell-filter {run.name}: {error}") from error
    return raw, notes
