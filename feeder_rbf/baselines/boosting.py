"""Histogram boosting, set up for small and noisy tables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import GroupKFold
from sklearn.utils.validation import check_is_fitted, validate_data

from feeder_rbf.baselines.rows import Baseline, WeightedRows, checked_rows

_LEARNING_RATE = 0.1
# In expected failures. Without it a leaf of very short feeders, where next to none are expected,
# takes a Newton step of many powers of ten.
_LEAF_PRIOR = 10.0
_STAGES = (50, 100, 200)  # of trees tried
_PATIENCE = 20
_MOST_BINS = 255  # scikit-learn's
_N_FOLDS = 3


class TunedBoosting(Baseline):
    """Shallow trees, as many as cross-validation over whole groups supports.

    The folds' own trees are averaged in, which costs no fit and steadies a noisy choice.
    """

    def __init__(
        self,
        loss: str = "squared_error",
        random_state: int | None = None,
        directions: Mapping[str, int] | None = None,
    ) -> None:
        self.loss = loss
        self.random_state = random_state
        self.directions = directions  # by column: 1 or -1, as monotonic constraints

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        rows = checked_rows(self, X, y, sample_weight, groups)
        # scikit-learn would bin the rows again at every stage, which takes longer than the trees.
        self._edges = [_bin_edges(column) for column in rows.X.T]
        rows = replace(rows, X=self._binned(rows.X))
        self.n_trees_, self._folds = self._cross_validated(rows)
        self.trees_ = _grow(self._trees(rows), rows, self.n_trees_)
        return self

    def predict(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        binned = self._binned(validate_data(self, X, reset=False))
        bagged = np.mean([trees.predict(binned) for trees in self._folds], axis=0)
        return (self.trees_.predict(binned) + bagged) / 2

    def _binned(self, X: np.ndarray) -> np.ndarray:
        return np.column_stack(list(map(np.searchsorted, self._edges, X.T))).astype(float)

    def _trees(self, rows: WeightedRows) -> HistGradientBoostingRegressor:
        signs = None
        if self.directions:
            signs = [self.directions.get(name, 0) for name in self.feature_names_in_]
        return HistGradientBoostingRegressor(
            # scikit-learn's Poisson loss refuses rows without a failure, whose rate is plainly 0.
            loss=self.loss if rows.y.any() else "squared_error",
            learning_rate=_LEARNING_RATE,
            l2_regularization=_LEAF_PRIOR if self.loss == "poisson" else 0,
            max_depth=3,
            max_features=0.5,
            min_samples_leaf=int(np.clip(len(rows) // 20, 2, 50)),
            monotonic_cst=signs,
            early_stopping=False,
            warm_start=True,
            random_state=self.random_state,
        )

    def _cross_validated(self, rows: WeightedRows) -> tuple[int, list[Any]]:
        """Return the best number of trees, and each fold's trees, which have grown past it."""
        groups = rows.group if len(np.unique(rows.group)) >= _N_FOLDS else np.arange(len(rows))
        folds = GroupKFold(_N_FOLDS, shuffle=True, random_state=self.random_state)
        trials = [
            (self._trees(rows[train]), rows[train], rows[held_out])
            for train, held_out in folds.split(rows.X, groups=groups)
            if self.loss != "poisson" or rows.y[train].any() or not rows.y.any()
        ]
        for n_trees in _STAGES:
            losses = np.zeros(n_trees)
            for trees, train, validation in trials:
                stages = _grow(trees, train, n_trees).staged_predict(validation.X)
                means = [validation.loss(predicted, self.loss) for predicted in stages]
                losses += validation.weight.sum() * np.array(means)
            if losses.argmin() < n_trees - _PATIENCE:
                break
        return int(losses.argmin()) + 1, [trees for trees, *_ in trials]


def _bin_edges(values: np.ndarray) -> np.ndarray:
    """Return edges between the distinct values, or else between bins of as many rows.

    Bins of equal weight would put all the very short feeders, whose rates differ most, in one.
    """
    if len(distinct := np.unique(values)) <= _MOST_BINS:
        return (distinct[:-1] + distinct[1:]) / 2
    shares = np.arange(1, _MOST_BINS) / _MOST_BINS
    return np.quantile(values, shares, method="inverted_cdf")


def _grow(trees: Any, rows: WeightedRows, n_trees: int) -> HistGradientBoostingRegressor:
    return trees.set_params(max_iter=n_trees).fit(rows.X, rows.y, sample_weight=rows.weight)
