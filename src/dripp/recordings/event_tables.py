"""The stimuli and the gaps of an event table."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from dripp.config import Read
from dripp.errors import InputError, listing
from dripp.recordings import clocks
from dripp.recordings.clocks import Clock
from dripp.recordings.delimited import Table, distinct, plain
from dripp.recordings.events import Event, Noted, normal_label
from dripp.recordings.gaps import is_break, is_plain_gap, sort_out
from dripp.recordings.numbers import is_number

_LABEL_COLUMNS = (
    *("trial_type", "trialtype", "description", "label", "type", "condition", "event", "driver"),
    *("event_type", "stim_type"),
)
_ONSET_COLUMNS = ("onset", "onsets", "onset_s", "time", "time_s")
_CODE_COLUMNS = ("value", "code", "event_id", "trigger", "marker")
_NO_LABEL, _ANY_EVENT = ("", "n/a", "#n/a", "nan"), "event"
_OF_CHANNELS = ("channel", "channels", "ch_names", "channel_name", "channel_names")


@dataclass(frozen=True)
class Contents:
    stimuli: Noted
    gaps: Noted
    other_columns: list[str] = field(default_factory=list)  # which could serve as labels too


def expected_columns(settings: Read) -> set[str]:
    """Return the names by which a table's header is known."""
    chosen = filter(None, [settings.onset_column, *settings.label_column])
    named = {plain(name) for name in chosen if not name.isdigit()}
    return {*_ONSET_COLUMNS, *_LABEL_COLUMNS, *_CODE_COLUMNS, *named}


def _onset_column(table: Table, settings: Read) -> int:
    if settings.onset_column:
        return table.named(settings.onset_column)
    if not table.header:
        raise InputError(
            f"{table.name} has no header. Name its columns `onset` and `trial_type`, or give "
            "their numbers with --onset-column and --label-column."
        )
    if (column := table.find(*_ONSET_COLUMNS)) is None:
        raise InputError(
            f"{table.name} has no column named 'onset'. Name the column of onsets with "
            f"--onset-column (read.onset_column). Its columns: {listing(table.header)}."
        )
    return column


def _cells(table: Table, column: int) -> list[str]:
    return ["" if x.lower() in _NO_LABEL else normal_label(x) for x in table.texts(column)]


def _label_columns(table: Table, settings: Read) -> list[int]:
    if settings.label_column:
        return [table.named(name) for name in settings.label_column]
    columns = []
    for names in (_LABEL_COLUMNS, _CODE_COLUMNS):
        present = (column for name in names if (column := table.find(name)) is not None)
        if (column := next((c for c in present if any(_cells(table, c))), None)) is not None:
            columns.append(column)
    return columns


def _labels(table: Table, columns: list[int], joined: bool) -> list[tuple[str, ...]]:
    cells = [_cells(table, column) for column in columns] or [[_ANY_EVENT] * len(table.rows)]
    rows = [[own[i] for own in cells if own[i]] for i in range(len(table.rows))]
    return [("/".join(row),) if joined and row else tuple(dict.fromkeys(row)) for row in rows]


def _durations(table: Table, unit: str | None, clock: Clock) -> np.ndarray:
    durations = clocks.times_in(table, table.require("duration"), unit, clock)
    return np.where(np.isfinite(durations) & (durations > 0), durations, 0)


def _onsets(
    table: Table, column: int, clock: Clock, settings: Read, from_mne: bool, origin: datetime | None
) -> tuple[np.ndarray, list[str]]:
    """Return the onsets from the start of the data, and a note if that start is a guess."""
    unit = clocks.unit_of(table, column, settings)
    if dated := clocks.dated_times(table, column):
        (times, origin), from_mne = dated, True
    else:
        times = clocks.times_in(table, column, unit, clock)
    if settings.onset_zero is not None:
        return times - settings.onset_zero / clocks.per_second(unit, clock), []
    if from_mne:
        start, notes = clocks.mne_start(times, origin, clock, table.name)
    else:
        start, notes = clocks.table_start(times, clock)
    if settings.onset_column and not notes:
        notes = [
            f"The times in {settings.onset_column!r} are read as {unit or 's'} from the start of "
            "the signal. If the log has a clock of its own, give --onset-zero (read.onset_zero)."
        ]
    return times - start, notes


def _own_cells(table: Table) -> list[dict[str, str]]:
    """Return each row by its columns' names, but for `onset`, which the results give anew."""
    rows: list[dict[str, str]] = [{} for _ in table.rows]
    for column, name in enumerate(distinct(table.header or [""] * len(table.rows[0]))):
        if name != "onset":
            for row, cell in zip(rows, table.portable_texts(column), strict=True):
                row[name] = cell
    return rows


def _channels(table: Table) -> list[tuple[str, ...]]:
    """Return the text in which each row names its channels, if it does."""
    column = table.find(*_OF_CHANNELS)
    return [()] * len(table.rows) if column is None else [(own,) for own in table.texts(column)]


def _dropped_rows(onsets: np.ndarray, labels: list[tuple[str, ...]]) -> list[str]:
    timed, labelled = np.isfinite(onsets), np.array(list(map(bool, labels)), bool)
    counts = {"onset": (~timed).sum(), "label": (timed & ~labelled).sum()}
    return [
        f"{n} of the event table's {len(labels)} rows have no {what}, and were left out."
        for what, n in counts.items()
        if n
    ]


def read_contents(
    table: Table,
    clock: Clock,
    settings: Read,
    *,
    from_mne: bool = False,
    origin: datetime | None = None,
) -> Contents:
    """Read a table's rows. `from_mne` says that they are annotations, which count from `origin`."""
    at, columns = _onset_column(table, settings), _label_columns(table, settings)
    onsets, notes = _onsets(table, at, clock, settings, from_mne, origin)
    labels = _labels(table, columns, joined=bool(settings.label_column))
    if table.rows and not columns:
        notes.append(
            f"The event table has no labels in a column such as 'trial_type', so each row is "
            f"labelled {_ANY_EVENT!r}. --label-column (read.label_column) can name one of its "
            f"columns: {listing(table.header)}."
        )
    no_durations = None
    try:
        durations = _durations(table, clocks.unit_of(table, at, settings), clock)
    except InputError as error:  # for a stimulus, a duration is only a hint for the support
        no_durations, durations = error, np.zeros(len(onsets))

    timed = np.flatnonzero(np.isfinite(onsets))
    rows, channels = _own_cells(table), _channels(table)
    events = [
        Event(float(onsets[i]), labels[i], float(durations[i]), channels[i], rows[i])
        for i in timed
        if labels[i]
    ]
    stimuli, gaps = sort_out(events, settings.bad_labels)
    others = {c: _cells(table, c) for c in range(len(table.header)) if c not in (at, *columns)}
    marks = [
        Event(float(onsets[i]), (cells[i],), float(durations[i]), channels[i])
        for cells in others.values()
        for i in timed
        if is_plain_gap(cells[i]) and cells[i] not in labels[i]
    ]
    gaps += sort_out(marks, settings.bad_labels).gaps
    if no_durations and not all(map(is_break, gaps.events)):
        raise InputError(f"{no_durations} Its bad spans need a duration.")
    clocks.check_seconds(np.array([event.onset for event in stimuli]), clock, table.name)
    wordy = [
        table.header[c] for c, cells in others.items() if any(x and not is_number(x) for x in cells)
    ]
    return Contents(Noted(stimuli, notes + _dropped_rows(onsets, labels)), gaps, wordy)
