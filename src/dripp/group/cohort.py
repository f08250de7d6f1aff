"""Links across subjects."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from dripp.recordings.delimited import distinct, plain_names, read_table
from dripp.recordings.numbers import ambiguous
from dripp.recordings.variables import levels_in, variables_of, with_levels
from dripp.results.links import is_significant, pooled, ranked

_OF_BEST = ["atom", "verdict", "q_value", "latency", "jitter", "alpha"]

Variables = list[tuple[dict[str, Any], pd.Series]]


def read_participants(path: Path | None) -> pd.DataFrame:
    """Return a BIDS participants table, with ages as numbers where they are numbers."""
    if path is None or not path.is_file():
        return pd.DataFrame({"participant_id": []}, dtype=str)
    table = read_table(path, ["participant_id"])
    table.require("participant_id")
    names = list(enumerate(plain_names(table.header)))
    names = [(i, name) for i, name in names if table.header[i] or any(table.texts(i))]
    cells = {name: table.portable_texts(i) for i, name in names}
    levels = levels_in([path.with_suffix(".json")])
    cells = {name: [with_levels(name, x, levels) for x in own] for name, own in cells.items()}
    return checked_participants(pd.DataFrame(cells, dtype=str))


def subject_key(name: str) -> str:
    """Return what the usual spellings of a subject's name share, as sub-S02 and s2 do."""
    return re.sub(r"^sub-|(?<!\d)0+(?=\d)", "", name.strip().casefold())


def of_subjects(people: pd.DataFrame, subjects: pd.Index) -> pd.DataFrame:
    """Return the participants' table with a row for each of `subjects`."""
    rows = dict(zip(people.participant_id.map(subject_key), people.index, strict=True))
    rows |= dict(zip(people.participant_id, people.index, strict=True))  # exact names come first
    found = [rows.get(f"sub-{x.removeprefix('sub-')}", rows.get(subject_key(x))) for x in subjects]
    return people.drop(columns="participant_id").reindex(found).set_axis(subjects)


def variables_of_people(people: pd.DataFrame) -> Variables:
    """Return each slope between subjects: the columns that name it, and its values by subject."""
    return [
        ({"term": name, "effect": effect, "between": True}, values)
        for name, column in people.items()
        for effect, values in variables_of(column, commonest_first=True)
    ]


def checked_participants(people: pd.DataFrame) -> pd.DataFrame:
    """Take a table of text."""
    people["participant_id"] = "sub-" + people.participant_id.str.strip().str.removeprefix("sub-")
    if "age" in people and not ambiguous(people.age.dropna()):  # BIDS writes 89+ for the oldest
        ages = pd.to_numeric(people.age.str.replace(",", ".").str.rstrip("+"), errors="coerce")
        if ages.notna().any() or people.age.nunique() < 2:
            people["age"] = ages
    return people.drop_duplicates("participant_id")


def beside(people: pd.DataFrame, ours: Collection[str]) -> pd.DataFrame:
    """Rename the participants' columns that have the name of one of ours."""
    names = (f"{name}_participant" if name in ours else name for name in people)
    return people.set_axis(distinct(names), axis="columns")


def describe_participant(path: Path, subject: str) -> str:
    """Return what is known of a subject's age and sex, as in `, age 76.33, sex F`."""
    people = read_participants(path)
    facts = people[people.participant_id == subject].filter(["age", "sex"]).stack()
    return "".join(f", {name} {value}" for (_, name), value in facts.items() if value != "n/a")


def best_links(
    links: pd.DataFrame, subjects: Mapping[tuple[str, str], str], participants: Mapping[str, Path]
) -> pd.DataFrame:
    """Return each recording's best brain atom for each driver, beside who the subject is.

    `subjects` maps (dataset, recording) to a participant, and `participants` a data set
    to its table. A rise is preferred to a fall. Latency, jitter and alpha are given only where
    the link is significant.
    """
    keys = ["dataset", "recording", "origin", "driver"]
    best = ranked(pooled(links)[links.label.isna()], rises_first=True).drop_duplicates(keys)
    best = links[keys].drop_duplicates().merge(best[keys + _OF_BEST], "left", keys)
    guided = links[[*keys, "atom", "guided"]]
    best = best.merge(guided, "left", [*keys, "atom"])
    best.insert(4, "linked", is_significant(best))
    best.loc[~best.linked, ["latency", "jitter", "alpha"]] = float("nan")
    names = zip(best.dataset, best.recording, strict=True)
    best.insert(2, "participant_id", [subjects.get(name, name[1]) for name in names])
    people = {
        name: of_subjects(read_participants(path), pd.Index(best.participant_id.unique()))
        for name, path in participants.items()
    }
    if not people:
        return best
    known = pd.concat(people).reindex(
        pd.MultiIndex.from_arrays([best.dataset, best.participant_id])
    )
    return best.join(beside(known, best.columns).set_axis(best.index))


def summarise_drivers(best: pd.DataFrame) -> pd.DataFrame:
    """Return, per driver, the share of subjects with a link, and their rises' latency and alpha."""
    keys = ["dataset", "origin", "driver"]
    rises = best[["latency", "alpha"]].where(best.verdict != "suppressed")
    best = best.assign(latency=rises.latency, alpha=rises.alpha)
    subjects = best.groupby([*keys, "participant_id"], sort=False).agg(
        linked=("linked", "any"), latency=("latency", "median"), alpha=("alpha", "median")
    )
    groups = subjects.groupby(keys, sort=False)
    summary = groups.linked.agg(n_subjects="size", n_linked="sum", share_linked="mean")
    for name in ("latency", "alpha"):
        for suffix, quantile in [("median", 0.5), ("q25", 0.25), ("q75", 0.75)]:
            summary[f"{name}_{suffix}"] = groups[name].quantile(quantile)
    return summary.reset_index()
