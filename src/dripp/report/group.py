"""What subjects share, in the words and units of a reader."""

from collections.abc import Iterator, Mapping

import pandas as pd

from dripp.report.effects import each_term, readable_effects
from dripp.report.wording import MOST_ROWS, as_text, plain_channel, size_text


def _of_groups(rows: pd.DataFrame) -> pd.DataFrame:
    is_rhythm = (rows.kind == "rhythm") & rows.start.notna()
    return pd.DataFrame(
        {
            "Group": rows.group,
            "Driver": rows.driver,
            "Verdict": rows.verdict,
            "Time, ms": [
                f"{1000 * row.start:.0f} to {1000 * row.end:.0f}"
                if lasts
                else f"{1000 * row.latency:.0f}"
                for row, lasts in zip(rows.itertuples(), is_rhythm, strict=True)
            ],
            "Hz": [
                f"{row.frequency_low:.0f} to {row.frequency_high:.0f}" * lasts
                for row, lasts in zip(rows.itertuples(), is_rhythm, strict=True)
            ],
            "Channel": rows.channel.map(plain_channel),
            "Size": [size_text(row) for row in rows.itertuples()],
            "Subjects": rows.n_measured.map(lambda n: f"{n:.0f}" * bool(n)),
            "Alone": rows.n_subjects,
            "q": [f"{x:.2g}" for x in rows.q_value],
            "Note": [
                row.label if pd.notna(row.label) else "by matching" * (row.test == "matching")
                for row in rows.itertuples()
            ],
        }
    )


def findings(
    tables: Mapping[str, pd.DataFrame], dataset: str, level: float
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield a data set's findings, each as a sentence and a table, which may be empty."""
    groups, effects = (tables[n][tables[n].dataset == dataset] for n in ("group", "group_effects"))
    brain, artifacts = groups[groups.label.isna()], groups[groups.label.notna()]
    simulated = " (SIMULATED)" * bool((groups.origin == "simulated").any())
    what = "brain responses that subjects share, with 95% intervals:"
    none = "no brain response is significant across the subjects."
    yield f"{dataset}{simulated}: {what if len(brain) else none}", _of_groups(brain)
    if len(artifacts):
        yield "Artifacts that they share:", _of_groups(artifacts)
    if len(effects):
        for sentence, rows in each_term(effects, level):
            yield f"Across subjects, {sentence}", readable_effects(rows, "Group")


def describe_groups(tables: Mapping[str, pd.DataFrame], dataset: str, level: float) -> str:
    """Return a data set's findings as plain text."""
    parts = []
    for sentence, table in findings(tables, dataset, level):
        parts += (
            [sentence, as_text(table.head(MOST_ROWS), len(table))] if len(table) else [sentence]
        )
    return "\n\n".join(parts)
