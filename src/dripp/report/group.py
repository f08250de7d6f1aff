"""What subjects share, in the words and units of a reader."""

from collections.abc import Iterator, Mapping

import pandas as pd

from dripp.report.wording import MOST_ROWS, as_text, interval_texts, plain_channel

_UNITS = {"latency": ("latency, ms", 1000), "change": ("change", 1), "amplitude": ("amplitude", 1)}


def _of_groups(rows: pd.DataFrame) -> pd.DataFrame:
    totals = (rows.n_subjects / rows.share).round().astype(int)
    return pd.DataFrame(
        {
            "Group": rows.group,
            "Driver": rows.driver,
            "Verdict": rows.verdict,
            "Subjects": [
                f"{n} of {total}" for n, total in zip(rows.n_subjects, totals, strict=True)
            ],
            "Latency, ms": interval_texts(rows, "latency", 1000, 0),
            "Change": interval_texts(rows, "change", 1, 2),
            "Hz": [f"{x:.0f}" for x in rows.frequency],
            "Channel": rows.channel.map(plain_channel),
            "q": [f"{x:.2g}" for x in rows.q_value],
            "Note": rows.label.fillna(""),
        }
    )


def _of_estimates(rows: pd.DataFrame, title: str, names: list[str]) -> pd.DataFrame:
    scales = rows.measure.map(lambda measure: _UNITS[measure][1])
    values = rows[["value", "low", "high"]].mul(scales, axis="index").to_numpy()
    return pd.DataFrame(
        {
            "Group": rows.group,
            title: names,
            "Measure": [_UNITS[measure][0] for measure in rows.measure],
            "Estimate": ["{:.3g} ({:.3g} to {:.3g})".format(*row) for row in values],
            "Subjects": rows.n_subjects,
            "q": [f"{x:.2g}" for x in rows.q_value],
        }
    )


def findings(
    tables: Mapping[str, pd.DataFrame], dataset: str, level: float
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield a data set's findings, each as a sentence and a table, which may be empty."""

    def split(name: str) -> tuple[int, pd.DataFrame]:
        own = tables[name][tables[name].dataset == dataset]
        return own.q_value.count(), own[own.q_value < level]

    _, groups = split("group")
    brain, artifacts = groups[groups.label.isna()], groups[groups.label.notna()]
    simulated = " (SIMULATED)" * bool((groups.origin == "simulated").any())
    what = "brain responses that subjects share, with 95% intervals:"
    none = "no brain response is shared by more subjects than chance would give."
    yield f"{dataset}{simulated}: {what if len(brain) else none}", _of_groups(brain)
    if len(artifacts):
        yield "Artifacts that they share:", _of_groups(artifacts)
    n_tests, rows = split("group_contrasts")
    if n_tests:
        names = [f"{row.first} minus {row.second}" for row in rows.itertuples()]
        sentence = f"Contrasts across subjects: {len(rows) or 'none'} of {n_tests} significant."
        yield sentence, _of_estimates(rows, "Contrast", names)
    n_tests, rows = split("group_covariates")
    if n_tests:
        names = [f"{row.column}, {row.effect}" for row in rows.itertuples()]
        sentence = (
            f"Relations to the participants' table: {len(rows) or 'none'} of {n_tests} significant."
        )
        yield sentence, _of_estimates(rows, "Column", names)


def describe_groups(tables: Mapping[str, pd.DataFrame], dataset: str, level: float) -> str:
    """Return a data set's findings as plain text."""
    parts = []
    for sentence, table in findings(tables, dataset, level):
        parts += (
            [sentence, as_text(table.head(MOST_ROWS), len(table))] if len(table) else [sentence]
        )
    return "\n\n".join(parts)
