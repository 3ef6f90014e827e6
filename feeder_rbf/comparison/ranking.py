"""Ranking the models in one test, and saying which of them the data can tell from the best."""

from dataclasses import dataclass, replace

import numpy as np

from feeder_rbf.comparison.fitting import Fit
from feeder_rbf.comparison.models import AVERAGE, FLAT
from feeder_rbf.comparison.results import Entry, Estimate, Ranking, Standing
from feeder_rbf.comparison.scoring import (
    Bootstrap,
    calibration_curve,
    capture_curve,
    estimate,
    row_terms,
    scores_from,
)
from feeder_rbf.comparison.splits import UNSEEN_FEEDERS, Test
from feeder_rbf.model.joint import held_together, holds_out_time
from feeder_rbf.panel.panel import Panel

DECIDING_SCORE = {"poisson": "d2", "squared_error": "r2"}
_UNDEFINED_IF_NEGATIVE = ("d2", "deviance", "calibration", "capture_10", "capture_20")
# Equal models differ in their last bits, which is no difference.
_LEAST_DIFFERENCE = 1e-9
_ERRATIC_WIDTH = 2  # times the width of the best's interval

Resampled = dict[str, np.ndarray]
"""Each score in each bootstrap resample, shaped (n_trials, 1 + n_resamples)."""


@dataclass(frozen=True)
class Judged:
    """A test's ranking, with the resamples from which any further difference can be taken."""

    ranking: Ranking
    resampled: dict[str, Resampled]  # by model

    def difference(self, score: str, model: str, other: str) -> Estimate:
        return difference(self.resampled[model][score], self.resampled[other][score])


def difference(ours: np.ndarray, theirs: np.ndarray) -> Estimate:
    """Return the paired difference of two models' resampled scores."""
    with np.errstate(invalid="ignore"):
        gap = (ours - theirs).mean(axis=0)
    negligible = np.abs(gap) < _LEAST_DIFFERENCE * np.fmax(np.abs(theirs.mean(axis=0)), 1e-3)
    return estimate(np.where(negligible, 0.0, gap))


class Judge:
    """Scores every model in a test on the same rows and the same resamples of them."""

    def __init__(self, panel: Panel, test: Test, seed: int) -> None:
        self._test = test
        self._deciding = DECIDING_SCORE[panel.roles.loss]
        self._undefined = _UNDEFINED_IF_NEGATIVE if panel.counts.min() < 0 else ()
        self._folds = [panel.take(split.test_rows) for split in test.splits]
        self._rows = np.unique(np.concatenate([split.test_rows for split in test.splits]))
        tested = panel.take(self._rows)
        units = held_together(tested)
        self._unit = "feeders"
        if holds_out_time(tested) and test.name != UNSEEN_FEEDERS:
            self._unit = "blocks of time"
        elif tested.units is not None and np.ptp(tested.units):
            units = tested.units
        else:
            units = self._rows
            self._unit = "rows"
        self._bootstrap = Bootstrap(units, seed)
        self._n_failing = len(np.unique(units[panel.counts[self._rows] != 0]))

    def rank(self, fits: dict[str, list[Fit]]) -> Judged:
        """`fits` has each model's, in the order of the test's splits."""
        errors = {name: fit.error for name, own in fits.items() for fit in own[::-1] if fit.error}
        scored = {model: self._score(own) for model, own in fits.items() if model not in errors}
        resampled = {model: scores for model, (scores, _) in scored.items()}
        # Where a model learns nothing and equals the flat rate, the flat rate leads.
        merits = {
            model: scores[self._deciding][:, 0].mean() + _LEAST_DIFFERENCE * (model == FLAT)
            for model, scores in resampled.items()
        }
        order = sorted(merits, key=lambda model: -np.nan_to_num(merits[model], nan=-np.inf))
        results = [
            self._entry(model, fits[model], *scored[model], resampled[order[0]]) for model in order
        ]
        results += [
            Entry(model, "failed", error, self._has_history(model))
            for model, error in errors.items()
        ]
        test = self._test
        ranking = Ranking(
            name=test.name,
            title=test.title,
            occasion=test.occasion,
            method=test.method,
            spans=[split.span for split in test.splits if test.ahead and split.trial == 0],
            n_rows=len(self._rows),
            n_units=self._bootstrap.n_units,
            unit=self._unit,
            n_failing=self._n_failing,
            results=results,
        )
        return Judged(ranking, resampled)

    def _has_history(self, model: str) -> bool:
        return self._test.adds_history and model != AVERAGE  # which is nothing else

    def _score(self, fits: list[Fit]) -> tuple[Resampled, list[float]]:
        """Return a model's resampled scores, and its deciding score from each origin."""
        trials: dict[int, list[tuple[np.ndarray, dict[str, np.ndarray]]]] = {}
        for split, fold, fit in zip(self._test.splits, self._folds, fits, strict=True):
            terms = row_terms(fold, fit.forecasts[self._test.history], fit.flat_rate)
            rows = np.searchsorted(self._rows, split.test_rows)
            trials.setdefault(split.trial, []).append((rows, terms))
        scores = [
            self._bootstrap.scores(
                np.concatenate([rows for rows, _ in folds]),
                {key: np.concatenate([terms[key] for _, terms in folds]) for key in folds[0][1]},
            )
            for folds in trials.values()
        ]
        by_origin = [
            float(scores_from({key: term.sum() for key, term in terms.items()})[self._deciding])
            for _, terms in (trials[0] if self._test.ahead else ())
        ]
        defined = (name for name in scores[0] if name not in self._undefined)
        return {name: np.array([trial[name] for trial in scores]) for name in defined}, by_origin

    def _entry(
        self, model: str, fits: list[Fit], own: Resampled, by_origin: list[float], best: Resampled
    ) -> Entry:
        scores = {score: estimate(values.mean(axis=0)) for score, values in own.items()}
        from_best = {score: difference(values, best[score]) for score, values in own.items()}
        leader = estimate(best[self._deciding].mean(axis=0))
        standing = _standing(scores[self._deciding], from_best[self._deciding], leader)
        rates = [fit.forecasts[self._test.history].rates for fit in fits]
        folds = list(zip(self._folds, rates, strict=True))
        return Entry(
            model,
            "best" if own is best else standing,
            history_added=self._has_history(model),
            scores=scores,
            from_best=from_best,
            by_trial=own[self._deciding][:, 0].tolist(),
            by_origin=by_origin,
            fit_seconds=float(np.mean([fit.seconds for fit in fits])),
            size=float(np.mean([fit.size[0] for fit in fits])),
            size_unit=fits[0].size[1],
            nonpositive_share=float(np.mean(np.concatenate(rates) <= 0)),
            calibration_curve=calibration_curve(folds),
            capture_curve=capture_curve(folds) if "capture_10" in own else None,
        )


def add_history_gains(blended: Judged, plain: Judged, score: str) -> None:
    """Compare two tests of the same fits and the same resamples."""
    for place, result in enumerate(blended.ranking.finished):
        if result.model in plain.resampled:
            model = result.model
            gain = difference(blended.resampled[model][score], plain.resampled[model][score])
            blended.ranking.results[place] = replace(result, history_gain=gain)


def _standing(score: Estimate, from_best: Estimate, leader: Estimate) -> Standing:
    if from_best.sign < 0:
        return "worse"
    # A model that goes far wrong on one feeder has a wide interval. That is no tie.
    unsteady = score.high - score.low > _ERRATIC_WIDTH * (leader.high - leader.low)
    return "erratic" if unsteady and leader.sign > 0 and score.value < leader.low else "tied"
