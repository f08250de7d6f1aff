"""Each number that the paper reports, beside ours and, for a stand-in, the planted truth."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dripp.config import Threshold
from dripp.papers.experiments.roles import links_of
from dripp.results.links import ranked
from dripp.results.outputs import Outputs
from dripp.stages.threshold import find_activations

# Table 1 of Allain et al. (2022): the t-test's p-value by role and driver.
_T_TESTS = {
    "heartbeat": {"auditory": 2.25e-1, "visual": 1.19e-1},
    "blink": {"auditory": 5.85e-1, "visual": 8.48e-1},
    "auditory": {"auditory": 2.31e-97, "visual": 6.31e-1},
    "visual": {"auditory": 7.78e-1, "visual": 5.12e-50},
}
_FITS = {
    "auditory": {"baseline": 0.094, "alpha": 0.786, "m": 0.086, "sigma": 0.008},
    "visual": {"baseline": 0.136, "alpha": 0.613, "m": 0.188, "sigma": 0.014},
    "mu-wave": {"latency": 1.0},
}
_COSINES = {"heartbeat": 0.9978, "blink": 0.9958, "auditory": 0.3273, "visual": 0.8146}
_EVOKED_PEAKS = {"auditory": 0.090, "visual": 0.181}
_FLAT = ("heartbeat", "blink", "alpha-wave")


class Row(NamedTuple):
    quantity: str
    paper: Any
    ours: Any
    planted: Any = None


def _table(rows: Iterator[Row], source: str, origin: str) -> pd.DataFrame:
    def shown(value: Any) -> Any:
        return f"{value:.4g}" if isinstance(value, float) and np.isfinite(value) else value

    table = pd.DataFrame([Row(*map(shown, row)) for row in rows], columns=Row._fields)
    return table.assign(source=source, origin=origin)[["source", "origin", *Row._fields]]


def table_1(results: Outputs, atoms: Mapping[str, int]) -> pd.DataFrame:
    """Return the paper's t-tests beside ours, and beside the surrogate test."""
    links = links_of(results, atoms)
    pairs = zip(links.role, links.driver, strict=True)
    links["paper_ttest_p"] = [_T_TESTS.get(role, {}).get(driver) for role, driver in pairs]
    columns = ["paper_ttest_p", "ttest_p", "p_value", "q_value", "verdict"]
    return links[["origin", "role", "atom", "driver", *columns]]


def _verdicts(links: pd.DataFrame) -> str:
    return ", ".join(links.verdict.unique())


def _by_role(results: Outputs, atoms: Mapping[str, int], truth: Mapping[str, Any]) -> Iterator[Row]:
    for role, links in links_of(results, atoms).groupby("role", sort=False):
        best = ranked(links).iloc[0]
        planted = truth.get(role.removesuffix("-wave"), {}).get("latency")
        for name, value in _FITS.get(role, {}).items():
            yield Row(
                f"{role}: {name}", value, best[name], planted if name in ("m", "latency") else None
            )
        if role in _FLAT:
            yield Row(
                f"{role}: verdict", "unlinked", _verdicts(links), "unlinked" if truth else None
            )


def _planted(results: Outputs, truth: Mapping[str, Any]) -> Iterator[Row]:
    """Judge each planted source by the strongest atom that has its topography."""
    for name, source in truth.items():
        field = np.array([source["topography"][channel] for channel in results.signal.ch_names])
        cosines = np.abs(results.atoms.u @ field) / np.linalg.norm(field)
        atom = np.flatnonzero(cosines >= 0.9 * cosines.max())[0]
        links = results.links[results.links.atom == atom]
        yield Row(f"planted {name}: cosine of its atom", None, cosines[atom], 1)
        if source["latency"] is None:
            yield Row(f"planted {name}: verdict", None, _verdicts(links), "unlinked")
        else:
            latency = links.latency[links.alpha.idxmax()]
            yield Row(f"planted {name}: latency", None, latency, source["latency"])


def _of_sample(results: Outputs, tables: Mapping[str, pd.DataFrame]) -> Iterator[Row]:
    for row in tables["table1"].itertuples():
        yield Row(f"{row.role}: t-test p for {row.driver}", row.paper_ttest_p, row.ttest_p)
    for row in tables["figA6"].itertuples():
        yield Row(f"{row.role}: cosine with ICA", _COSINES.get(row.role), row.cosine)
    for driver, name in zip(results.drivers, ("figA7", "figA8"), strict=False):
        average = tables[name].drop(columns="origin").set_index("time")
        peak = (average**2).sum(axis=1).idxmax()
        yield Row(f"{driver}: peak of the average", _EVOKED_PEAKS.get(driver), peak)
    n_unthresholded = max(len(find_activations(results.atoms, Threshold())), 1)
    yield Row(
        "percentile of the threshold", 60, 100 * (1 - len(results.activations) / n_unthresholded)
    )


def of_recording(
    results: Outputs,
    source: str,
    atoms: Mapping[str, int],
    truth: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
) -> pd.DataFrame:
    """Return one recording's rows. `tables` holds the figures' numbers by name."""

    def rows() -> Iterator[Row]:
        yield from _by_role(results, atoms, truth)
        if source == "sample":
            yield from _of_sample(results, tables)
        yield from _planted(results, truth)

    return _table(rows(), results.title, results.origin)


def of_synthetic_study() -> pd.DataFrame:
    """The time is left to its own table, so that this one is the same in every run."""
    row = Row("mean seconds per fit, on other hardware", 18.16, "see figA2.tsv")
    return _table(iter([row]), "synthetic study", "simulated")
