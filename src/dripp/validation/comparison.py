"""Ask dripp and the standard tests the same questions of one recording."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from dripp.config import Settings, Validation
from dripp.results.atoms import Decomposition
from dripp.results.links import NAMES
from dripp.results.outputs import Outputs
from dripp.signal.stretches import Prepared
from dripp.stages.clean import Cleaning, clean
from dripp.stages.covariates import find_predictors
from dripp.stages.decompose import decompose
from dripp.stages.fit import fit
from dripp.stages.regress import regress
from dripp.stages.responses import find_responses
from dripp.stages.threshold import find_activations
from dripp.validation import made_up
from dripp.validation.halves import confirmed, halves_of
from dripp.validation.plain_average import AveragePeak, average_peak
from dripp.validation.plain_power import morlet_cluster, spectral_peak
from dripp.vocabulary import Case, Kind

_N_LEADING = 3  # brain responses, among which one should be near the average's peak
_TOLERANCE = 0.1  # seconds, beyond the jitter, by which a planted latency may be missed
_RELIABLE = 0.8
_N_RESAMPLES = 40  # the fewest allowed, since no interval is read


def with_other_stimuli(
    prepared: Prepared,
    atoms: Decomposition,
    onsets: pd.DataFrame,
    settings: Settings,
    seed: int,
    others: pd.DataFrame | None = None,
) -> Outputs:
    """Run the stages from the cleaning on. The atoms were learnt without any stimuli."""
    design = prepared.preparation.design(onsets, settings.fit, others=others)
    searches = settings.decompose.has_glm
    artifacts, _ = (
        clean(prepared, design, settings.clean) if settings.decompose.cleans else Cleaning.none()
    )
    activations = find_activations(atoms, settings.threshold)
    links, _ = fit(
        atoms, activations, artifacts, design, prepared, settings.fit, seed, ("", "", "")
    )
    design = prepared.preparation.design(onsets, settings.fit, searches, others, settings.baseline)
    stimuli = pd.DataFrame(index=onsets.index)
    predictors = find_predictors(prepared, onsets, stimuli, design, settings)
    findings, maps, _ = regress(
        prepared, artifacts, design, predictors, settings.fit.level if searches else None, seed
    )
    results = Outputs(
        prepared, onsets, stimuli, artifacts, atoms, activations, *links, {}, findings, maps
    )
    return replace(
        results, joined=find_responses(results, design, predictors, settings, searches, seed)
    )


def _row(case: Case, peak: AveragePeak, responses: pd.DataFrame, truth: float) -> dict[str, Any]:
    """Describe both answers. dripp's is that of its leading responses nearest to `truth`."""
    brain = responses[responses.label.isna()]
    leading = brain.head(_N_LEADING)
    nearest = leading.iloc[np.argsort(np.abs(leading.latency.to_numpy(float) - truth))]
    return {
        "case": case.value,
        "average_p": peak.p_value,
        "average_t": peak.t_value,
        "average_latency": peak.latency,
        "dripp_q": nearest.q_value.head(1).min(),
        "dripp_latency": nearest.latency.head(1).min(),
        "n_rises": (brain.verdict != "suppressed").sum(),
        "n_falls": (brain.verdict == "suppressed").sum(),
        "n_artifacts": len(responses) - len(brain),
    }


def _counts(of_halves: pd.DataFrame | None, driver: str) -> dict[str, float]:
    names = ["n_in_halves", "n_again", "n_reliable", "n_reliable_again"]
    if of_halves is None:
        return dict.fromkeys(names, np.nan)
    own = of_halves[of_halves.driver == driver]
    reliable = own[own.reliability >= _RELIABLE]
    return dict(
        zip(names, (len(own), own.again.sum(), len(reliable), reliable.again.sum()), strict=True)
    )


@dataclass(frozen=True)
class Comparison:
    results: Outputs
    settings: Settings
    seed: int

    def table(self, study: Validation) -> pd.DataFrame:
        """Return a row for each real driver, and for each run with made-up stimuli."""
        onsets, supports = self.results.onsets, self.results.supports
        peaks = {
            driver: average_peak(self.results.prepared, own, supports[driver], self.seed)
            for driver, own in onsets.groupby("driver", sort=False)
        }
        again = self._halves() if study.halves else None
        rows = [
            self._real(driver, peak) | self._of_power(driver) | _counts(again, driver)
            for driver, peak in peaks.items()
        ]
        clearest = max(peaks.values(), key=lambda peak: np.nan_to_num(peak.t_value))
        rows += self._nulls(study.n_nulls)
        if clearest.topography is not None:
            rows += self._planted(study, clearest.topography)
        names = self.results.links[NAMES].iloc[0].to_dict()
        return pd.DataFrame(
            names | {"driver": made_up.DRIVER, "size": np.nan, "jitter": np.nan} | row
            for row in rows
        )

    def _real(self, driver: str, peak: AveragePeak) -> dict[str, Any]:
        responses = self.results.responses[self.results.responses.driver == driver]
        return _row(Case.REAL, peak, responses, peak.latency) | {
            "driver": driver,
            "average_found": peak.p_value < self.settings.fit.level,
            "dripp_found": responses.label.isna().any(),
        }

    def _of_power(self, driver: str) -> dict[str, Any]:
        results, seed = self.results, self.seed
        prepared = results.prepared
        support = results.supports[driver]
        is_own = results.onsets.driver == driver
        line = spectral_peak(
            prepared, results.onsets[is_own], results.onsets[~is_own], support, seed
        )
        cluster = morlet_cluster(prepared, results.onsets[is_own], support, seed)
        rows = results.responses[
            results.responses.label.isna() & (results.responses.driver == driver)
        ]
        rhythms = rows[rows.kind == Kind.RHYTHM]
        return {
            "spectrum_p": line.p_value,
            "spectrum_frequency": line.frequency,
            "cluster_p": cluster.p_value,
            "cluster_frequency": cluster.frequency,
            "n_rhythms": len(rhythms),
            "dripp_frequency": rhythms.frequency.head(1).min(),
        }

    def _halves(self) -> pd.DataFrame | None:
        """Return the responses of both halves, unless one of them has no stimuli."""
        halves, seed = halves_of(self.results.prepared, self.results.onsets), self.seed
        if not all(len(onsets) and half.preparation.stretches for half, onsets in halves):
            return None
        settings = self.settings.model_copy(update={"fit": self.results.fit_settings})
        return confirmed(
            *(
                with_other_stimuli(
                    half,
                    decompose(half, settings.decompose, seed),
                    onsets,
                    settings,
                    seed,
                    self.results.other_events,
                )
                for half, onsets in halves
            )
        )

    def _rng(self, *case: int) -> np.random.Generator:
        """Each recording gets stimuli of its own, even where it is as long as another."""
        return np.random.default_rng([self.seed, *case, *self.results.full_name.encode()])

    def _nulls(self, n_runs: int) -> Iterator[dict[str, Any]]:
        for run in range(n_runs):
            onsets = made_up.random_onsets(self.results.preparation, self._rng(run))
            peak, responses = self._both(self.results.prepared, self.results.atoms, onsets)
            yield _row(Case.NULL, peak, responses, made_up.LATENCY) | {
                "origin": "simulated",
                "average_found": peak.p_value < self.settings.fit.level,
                "dripp_found": len(responses) > 0,
            }

    def _planted(self, study: Validation, topography: np.ndarray) -> Iterator[dict[str, Any]]:
        cases = product(range(study.n_repeats), study.jitters, study.sizes)
        for number, (_, jitter, size) in enumerate(cases):
            rng = self._rng(study.n_nulls + number)
            onsets = made_up.random_onsets(self.results.preparation, rng)
            prepared = made_up.plant(self.results.prepared, onsets, topography, size, jitter, rng)
            learnt = decompose(prepared, self.settings.decompose, self.seed)
            peak, responses = self._both(prepared, learnt, onsets)
            row = _row(
                Case.PLANTED, peak, responses[responses.verdict != "suppressed"], made_up.LATENCY
            )
            tolerance = _TOLERANCE + jitter
            p_value = peak.p_value_near(made_up.LATENCY, tolerance)
            yield row | {
                "origin": "simulated",
                "size": size,
                "jitter": jitter,
                "average_found": p_value < self.settings.fit.level,
                "dripp_found": abs(row["dripp_latency"] - made_up.LATENCY) < tolerance,
            }

    def _both(
        self, prepared: Prepared, atoms: Decomposition, onsets: pd.DataFrame
    ) -> tuple[AveragePeak, pd.DataFrame]:
        changes = {"support": made_up.SUPPORT, "driver_support": {}, "n_resamples": _N_RESAMPLES}
        settings = self.settings.model_copy(
            update={"fit": self.settings.fit.model_copy(update=changes)}
        )
        responses = with_other_stimuli(prepared, atoms, onsets, settings, self.seed).responses
        return average_peak(prepared, onsets, made_up.SUPPORT, self.seed), responses
