"""Ranking the models in one test, and saying which of them the data can tell from the best."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from feeder_rbf.comparison.curves import calibration_curve, capture_curve
from feeder_rbf.comparison.fitting import Fit
from feeder_rbf.comparison.models import FLAT
from feeder_rbf.comparison.results import Estimate, Ranking, Result, Standing
from feeder_rbf.comparison.scoring import Bootstrap, estimate, row_terms
from feeder_rbf.comparison.splits import (
    LATER_YEARS,
    RANDOM_ROWS,
    UNSEEN_FEEDERS,
    WITH_HISTORY,
    Protocol,
    Split,
)
from feeder_rbf.forecasting.scores import flat_rate
from feeder_rbf.panel.panel import Panel

DECIDING_SCORE = {"poisson": "d2", "squared_error": "r2"}
_TITLES = {
    UNSEEN_FEEDERS: "Unseen feeders",
    RANDOM_ROWS: "Random rows",
    LATER_YEARS: "Later years",
    WITH_HISTORY: "Later years, with history",
}
_HISTORY_METHOD = (
    " Each rate is then scaled by the feeder's own record in the training years,"
    " in the same way for every model."
)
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
    """Scores every model on the same rows and the same resamples of them."""

    def __init__(self, observed: Panel, protocol: Protocol, loss: str, seed: int) -> None:
        self._observed, self._protocol, self._loss = observed, protocol, loss
        self._deciding = DECIDING_SCORE[loss]
        self._tests = {_key(split): observed.take(split.test_rows) for split in protocol.splits}
        self._rows = np.unique(np.concatenate([split.test_rows for split in protocol.splits]))
        units = np.full(len(observed), -1)
        if (groups := observed.units) is not None and np.ptp(groups[self._rows]):
            self._unit, units[self._rows] = "feeders", groups[self._rows]
        else:
            self._unit, units[self._rows] = "rows", self._rows
        self._bootstrap = Bootstrap(units, seed)
        self._n_failing = len(np.unique(units[(units >= 0) & (observed.counts != 0)]))

    def judge(self, fits: dict[str, list[Fit]]) -> list[Judged]:
        """Rank the models; and again with history, if their fits have such forecasts."""
        plain = self._rank(self._protocol.name, fits)
        if not any(WITH_HISTORY in fit.forecasts for own in fits.values() for fit in own):
            return [plain]
        blended = self._rank(WITH_HISTORY, fits)
        for at, result in enumerate(blended.ranking.finished):
            pair = (one.resampled[result.model][self._deciding] for one in (blended, plain))
            blended.ranking.results[at] = replace(result, history_gain=difference(*pair))
        return [plain, blended]

    def _rank(self, name: str, fits: dict[str, list[Fit]]) -> Judged:
        errors = {model: _first_error(own) for model, own in fits.items()}
        resampled = {
            model: self._resample(name, own) for model, own in fits.items() if not errors[model]
        }
        means = {model: scores[self._deciding][:, 0].mean() for model, scores in resampled.items()}
        # Where a model learns nothing and equals the flat rate, the flat rate leads.
        merits = {
            model: mean + _LEAST_DIFFERENCE * (model == FLAT) for model, mean in means.items()
        }
        order = sorted(merits, key=lambda model: -np.nan_to_num(merits[model], nan=-np.inf))
        results = [
            self._result(name, model, fits[model], resampled[model], resampled[order[0]])
            for model in order
        ]
        results += [Result(model, "failed", error) for model, error in errors.items() if error]
        method = self._protocol.method + (_HISTORY_METHOD if name == WITH_HISTORY else "")
        sizes = len(self._rows), self._bootstrap.n_units, self._unit, self._n_failing
        return Judged(Ranking(name, _TITLES[name], method, *sizes, results), resampled)

    def _flat_rate(self, split: Split) -> float:
        rows = split.train_rows
        return flat_rate(self._observed.counts[rows], self._observed.exposure[rows])

    def _resample(self, name: str, fits: list[Fit]) -> Resampled:
        trials = [
            self._resample_trial(name, list(folds))
            for _, folds in groupby(fits, key=lambda fit: fit.split.trial)
        ]
        undefined = _UNDEFINED_IF_NEGATIVE if self._observed.counts.min() < 0 else ()
        return {
            score: np.array([trial[score] for trial in trials])
            for score in trials[0]
            if score not in undefined
        }

    def _resample_trial(self, name: str, folds: list[Fit]) -> dict[str, np.ndarray]:
        terms = [
            row_terms(
                self._tests[_key(fit.split)],
                fit.forecasts[name],
                self._flat_rate(fit.split),
                self._loss,
            )
            for fit in folds
        ]
        pooled = {key: np.concatenate([fold[key] for fold in terms]) for key in terms[0]}
        rows = np.concatenate([fit.split.test_rows for fit in folds])
        return self._bootstrap.scores(rows, pooled)

    def _result(
        self, name: str, model: str, fits: list[Fit], own: Resampled, best: Resampled
    ) -> Result:
        scores = {score: estimate(values.mean(axis=0)) for score, values in own.items()}
        from_best = {score: difference(values, best[score]) for score, values in own.items()}
        leader = estimate(best[self._deciding].mean(axis=0))
        standing = _standing(scores[self._deciding], from_best[self._deciding], leader)
        folds = [(self._tests[_key(fit.split)], fit.forecasts[name].rates) for fit in fits]
        return Result(
            model,
            "best" if own is best else standing,
            scores=scores,
            from_best=from_best,
            by_trial=own[self._deciding][:, 0].tolist(),
            fit_seconds=float(np.mean([fit.seconds for fit in fits])),
            size=float(np.mean([fit.size[0] for fit in fits])),
            size_unit=fits[0].size[1],
            nonpositive_share=float(np.mean(np.concatenate([rates for _, rates in folds]) <= 0)),
            calibration_curve=calibration_curve(folds),
            capture_curve=capture_curve(folds) if "capture_10" in own else None,
        )


def _standing(score: Estimate, from_best: Estimate, leader: Estimate) -> Standing:
    if from_best.sign < 0:
        return "worse"
    # A model that goes far wrong on one feeder has a wide interval. That is no tie.
    unsteady = score.high - score.low > _ERRATIC_WIDTH * (leader.high - leader.low)
    return "erratic" if unsteady and leader.sign > 0 and score.value < leader.low else "tied"


def _key(split: Split) -> tuple[int, int]:
    return split.trial, split.fold


def _first_error(fits: list[Fit]) -> str | None:
    return next((fit.error for fit in fits if fit.error), None)
