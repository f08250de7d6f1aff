"""The table of the planned measures: a score for each driver, contrast and covariate."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from dripp.config import Measure, Settings
from dripp.design.epochs import Cut, Epoch, Overlap
from dripp.design.lags import Support
from dripp.design.regression import Regression
from dripp.glm.model import Glm
from dripp.glm.scores import Scored, Scores, band_power, mean_over
from dripp.recordings.channels import in_signal
from dripp.results.links import NAMES
from dripp.results.outputs import Outputs
from dripp.results.views import Course
from dripp.scratch import blocks
from dripp.signal.units import common_unit, unit_of
from dripp.storage import as_stored
from dripp.vocabulary import SCORE_COLUMNS, Contrast, plain_channel

_ROUNDED = 2  # samples at each end of a file's epochs, which resampling may cost


@dataclass(frozen=True, eq=False)
class Planned:
    """Every trial that is kept counts alike, as in a plain analysis."""

    results: Outputs
    glm: Glm
    epochs: Mapping[str, Epoch]

    @cached_property
    def _overlap(self) -> Overlap:
        return Overlap(self.glm.design, self.epochs, self.glm.left_out)

    @cached_property
    def _of_increments(self) -> Regression:
        return self._overlap.regression(self.glm.weights > 0, constant=False)

    @cached_property
    def _kept(self) -> dict[str, pd.Series]:
        """The times of each driver's trials that are whole and not rejected, by their rows."""
        timeline, onsets, kept = self.glm.timeline, self.results.onsets, {}
        onsets = onsets.drop(onsets.index[np.flatnonzero(self.results.rejection.rejected)])
        inner = timeline.epoch.widened(*[-_ROUNDED * timeline.resolution] * 2)
        for driver, rows in onsets.groupby("driver", sort=False):
            times = timeline.place(rows.run, rows.onset)
            places = timeline.epochs(times, timeline.lags(self.epochs[driver].needed.within(inner)))
            if (is_whole := (places >= 0).all(axis=1)).any():
                kept[driver] = pd.Series(times, rows.index)[is_whole]
        return kept

    @cached_property
    def _cuts(self) -> dict[str, Cut]:
        return {
            driver: self._overlap.cut(self._of_increments, x.to_numpy(), self.epochs[driver].span)
            for driver, x in self._kept.items()
        }

    def averages(self, glm: Glm) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Yield each driver, its delays and its (channels, delays), in some form of the signal."""
        fitted = self._of_increments.fit(glm.increments)
        for driver, cut in self._cuts.items():
            batches = blocks(len(cut.places), len(cut.lags) * glm.increments.shape[1])
            steps = np.sum([cut.trials(fitted, rows).sum(axis=0) for rows in batches], axis=0)
            delays, levels = cut.lags / glm.sfreq, steps.cumsum(axis=0).T / len(cut.places)
            before = levels @ mean_over(self.epochs[driver].baseline, delays)
            yield driver, delays, levels - before[:, None]

    def _read(self, measure: Measure) -> tuple[Scores, dict[str, Any]]:
        """Return a measure's trials and its columns. It does without the channels that are bad."""
        glm, prepared, names = self.glm, self.results.prepared, self.results.signal.ch_names
        channels = in_signal(measure.channels, names, prepared.preparation.former_names)
        unit = unit_of(prepared, channels[0]) if channels else common_unit(prepared)
        steps = glm.through(np.eye(len(names))[:, channels or [0]])
        if measure.band:
            regression = self._overlap.regression(None, constant=True)
            power = band_power(glm, steps, measure.band)
            fitted = regression.fit(power / (power.mean() or 1))
        else:
            factor = unit.factor / common_unit(prepared).factor
            fitted = self._of_increments.fit(factor * steps.mean(axis=1, keepdims=True))
        trials = {}
        for driver, cut in self._cuts.items() if channels else []:
            baseline = Support(*measure.baseline or self.epochs[driver].baseline)
            window = Support(*measure.window)
            trials[driver] = Scored.of(cut, fitted, window, baseline, bool(measure.band))
        columns = {
            "unit": "%" if measure.band else unit.name,
            "channels": ", ".join(plain_channel(names[k]) for k in channels) or None,
            **dict(zip(("start", "end"), measure.window, strict=True)),
            **dict(zip(("frequency_low", "frequency_high"), measure.band or (), strict=False)),
        }
        return Scores(fitted, trials, self._overlap.are_apart, bool(measure.band)), columns

    def _course(self, scores: Scores, weights: Mapping[str, float]) -> Course:
        """Return a weighted sum of some drivers' means, at the delays that they all have."""
        if not weights or not weights.keys() <= scores.trials.keys():
            return Course(*np.empty((3, 0)))
        lags = reduce(np.intersect1d, (scores.trials[name].cut.lags for name in weights))
        mean, variance = np.zeros((2, len(lags)))
        for name, weight in weights.items():
            trials = scores.trials[name]
            courses = weight * pd.DataFrame(trials.courses[:, np.isin(trials.cut.lags, lags)])
            mean, variance = mean + courses.mean(), variance + courses.sem() ** 2
        return Course(lags / self.glm.sfreq, np.array(mean), np.array(variance) ** 0.5)

    def _terms(
        self, settings: Settings, covariates: Mapping[str, pd.DataFrame]
    ) -> Iterator[tuple[Contrast, pd.DataFrame | None]]:
        """Yield each as a sum of some drivers. A covariate has its column and those held fixed."""
        yield from ((Contrast(name, "", {name: 1}), None) for name in self.results.drivers)
        yield from ((contrast, None) for contrast in settings.compared)
        for driver, table in covariates.items():
            table = table.loc[self._kept.get(driver, pd.Series()).index].astype(float)
            for column in table:
                yield (
                    Contrast(column[0], column[1], {driver: 1}),
                    table[[column, *table.columns.drop(column)]],
                )

    def _row(self, term: Contrast, predictors: pd.DataFrame | None) -> dict[str, Any]:
        n_kept = sum(len(self._kept.get(name, [])) for name in term.weights)
        n_rejected = self.results.all_onsets.driver.isin(list(term.weights)).sum() - n_kept
        n_trials = n_kept if predictors is None else len(predictors.dropna())
        names = {
            "term": term.name,
            "effect": term.effect or None,
            "driver": next(iter(term.weights)),
        }
        return names | {"n_trials": n_trials, "n_rejected": n_rejected}

    def scores(
        self, settings: Settings, covariates: Mapping[str, pd.DataFrame]
    ) -> tuple[pd.DataFrame, list[Course], pd.DataFrame]:
        """Return the table, each row's time course, and each stimulus's score in each measure."""
        rows, courses, trials = [], [], pd.DataFrame(index=self.results.all_onsets.index)
        for name, measure in settings.measures.items():
            scores, columns = self._read(measure)
            for term, predictors in self._terms(settings, covariates):
                test = scores.test(term.weights, None if predictors is None else predictors.values)
                rows.append({"measure": name} | self._row(term, predictors) | test | columns)
                courses.append(self._course(scores, term.weights if predictors is None else {}))
            trials[name] = np.nan
            for driver, scored in scores.trials.items():
                trials.loc[self._kept[driver].index, name] = scored.scores
        table = pd.DataFrame(rows).assign(**self.results.links[NAMES].iloc[0])
        return as_stored(table.reindex(columns=SCORE_COLUMNS)), courses, trials
