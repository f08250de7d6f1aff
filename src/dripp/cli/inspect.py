"""`dripp inspect`: what `analyze` would use of a recording, what it would leave out, and why."""

from argparse import Namespace
from collections.abc import Iterable, Sequence

import mne

from dripp.cli import flags
from dripp.config import Prepare
from dripp.errors import InputError, listing
from dripp.recordings.events import describe
from dripp.recordings.loading import Run, gather_notes, load_runs
from dripp.report.wording import describe_interpolated
from dripp.signal.plan import make_plan
from dripp.stages.prepare import prepare
from dripp.workflow.catalog import Entry, find_entries

_MOST_LINES = 200


def _section(title: str, lines: Iterable[str]) -> None:
    if lines := list(lines):
        print(f"\n{title}", *lines, sep="\n  ", flush=True)


def _first(lines: list[str]) -> list[str]:
    n_more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"and {n_more} more"] if n_more > 1 else lines


def _show_tree(entries: Sequence[Entry]) -> Entry:
    """List a BIDS tree's recordings, and return the first that has files."""
    names = [entry.recording.name for entry in entries]
    print(f"{entries[0].root}: a BIDS tree of {len(entries)} recording(s): {listing(names)}")
    if empty := [entry.recording.name for entry in entries if not entry.recording.runs]:
        print(f"Without a signal file: {listing(empty)}")
    shown = next((entry for entry in entries if entry.recording.runs), entries[0])
    print(f"This is {shown.recording.name}. --subjects, --sessions and --tasks choose another.\n")
    return shown


def _show_contents(runs: Sequence[Run]) -> None:
    for run in runs:
        assert run.path is not None
        length = "epochs from {:.3g} to {:.3g}".format(*run.epoch) if run.epoch else None
        length = length or f"{run.raw.duration:.1f}"
        print(f"{run.path.name}: {length} s at {run.raw.info['sfreq']:g} Hz")
    raw = runs[0].raw
    by_type: dict[str, list[str]] = {}
    for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        by_type.setdefault(kind, []).append(name)
    lines = [f"{len(names)} {kind}: {listing(names, 8)}" for kind, names in by_type.items()]
    _section("Channels", [*lines, f"marked bad: {listing(raw.info['bads'])}"])
    labels = describe([event for run in runs for event in run.stimuli.events])
    _section("Event labels (count)", _first(labels) or ["none: give --events, or --stim-channel"])
    gaps = [gap for run in runs if not run.epoch for gap in run.gaps.events]
    _section("Bad spans and breaks (count)", describe(gaps))


def _show_use(runs: Sequence[Run], settings: Prepare, quick: bool) -> list[str]:
    """Show what preparing would keep, and return its notes."""
    kept_time, lost_time = [], []
    if quick:
        plan = make_plan(runs, settings)
        used, left_out, notes = plan.info.ch_names, plan.left_out, plan.notes
    else:
        signal, account = prepare(runs, settings)
        used, left_out, notes = signal.ch_names, account.channels_left_out, account.notes
        kept_time = [f"{account.usable_seconds:.1f} s, in {len(account.stretches)} stretch(es)"]
        lost_time = [f"{seconds:.2f} s: {why}" for why, seconds in account.seconds_left_out.items()]
        lost_time += [
            f"channel {text}, which is interpolated" for text in describe_interpolated(account)
        ]
    _section("Analyze would use", [f"{len(used)} channels: {listing(used, 8)}", *kept_time])
    lost_channels = [f"channel {name}: {why}" for name, why in left_out.items()]
    _section("Analyze would leave out", [*lost_channels, *lost_time])
    return notes


def _table_notes(run: Run) -> list[str]:
    if not (run.contents and run.contents.other_columns):
        return run.stimuli.notes
    others = listing(run.contents.other_columns, 8)
    return [*run.stimuli.notes, f"--label-column can name the table's other columns: {others}."]


def execute(arguments: Namespace) -> None:
    config = flags.config_of(arguments, {"drivers": {"any": "*"}})
    entries = list(find_entries(config).values())
    entry = _show_tree(entries) if entries[0].root else entries[0]
    with mne.use_log_level("error"):
        runs = load_runs(entry.recording, entry.dataset.read)
        _show_contents(runs)
        try:
            notes = _show_use(runs, entry.dataset.prepare, arguments.quick)
        except InputError as error:
            _section("Analyze would stop", [str(error)])
            notes = gather_notes(runs, ([*run.notes, *run.gaps.notes] for run in runs))
    _section("Notes", [*gather_notes(runs, map(_table_notes, runs)), *notes])
