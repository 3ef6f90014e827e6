"""Weighted training rows, and the losses that the baselines minimise on them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import xlogy
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.model_selection import GroupShuffleSplit
from sklearn.utils import Tags
from sklearn.utils.validation import _check_sample_weight, check_consistent_length, validate_data

LOSSES = {"squared_error", "poisson"}
_FEWEST_ROWS_TO_SPLIT = 10
_SMALLEST_MEAN = 1e-12


class Baseline(RegressorMixin, BaseEstimator):
    """A regressor that minimises one of `LOSSES`."""

    loss: str

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.loss == "poisson"
        return tags


@dataclass(frozen=True)
class WeightedRows:
    X: np.ndarray  # (n_rows, n_features)
    y: np.ndarray
    weight: np.ndarray
    group: np.ndarray

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, chosen: np.ndarray) -> Self:
        return type(self)(self.X[chosen], self.y[chosen], self.weight[chosen], self.group[chosen])

    def mean(self, values: np.ndarray) -> Any:
        return self.weight @ values / self.weight.sum()

    def quantiles(self, levels: float | tuple[float, ...]) -> np.ndarray:
        """Return each input's weighted quantiles."""
        return np.quantile(self.X, levels, axis=0, weights=self.weight, method="inverted_cdf")

    def loss(self, predicted: np.ndarray, kind: str) -> float:
        """Return the mean squared error or the mean Poisson deviance."""
        if kind == "poisson":
            return 2 * self.mean(xlogy(self.y, self.y / predicted) - self.y + predicted)
        return self.mean((self.y - predicted) ** 2)

    def target_scaling(self, loss: str) -> tuple[float, float]:
        """Return the shift and the scale that bring the target near 1 in size."""
        mean = self.mean(self.y)
        if loss == "poisson":
            return 0.0, max(mean, _SMALLEST_MEAN)
        return mean, np.sqrt(self.mean((self.y - mean) ** 2)) or _SMALLEST_MEAN

    def split(self, fraction: float, random_state: np.random.RandomState) -> tuple[Self, Self]:
        """Return rows to train on and whole groups to validate on; if too few, all for both."""
        n_groups = len(np.unique(self.group))
        if fraction == 0 or len(self) < _FEWEST_ROWS_TO_SPLIT or n_groups < 2:
            return self, self
        n_held_out = int(np.clip(round(fraction * n_groups), 1, n_groups - 1))
        splitter = GroupShuffleSplit(1, test_size=n_held_out, random_state=random_state)
        train, validation = next(splitter.split(self.X, groups=self.group))
        return self[train], self[validation]


def checked_rows(
    estimator: Baseline, X: Any, y: Any, sample_weight: Any, groups: Any
) -> WeightedRows:
    """Validate the arguments of `fit`, and leave out the rows of zero weight."""
    X, y = validate_data(estimator, X, y, y_numeric=True, dtype=np.float64)
    weight = _check_sample_weight(sample_weight, X, dtype=np.float64, ensure_non_negative=True)
    if not weight.any():
        raise ValueError("Every sample weight is zero. At least one must be positive.")
    if estimator.loss == "poisson" and (y < 0).any():
        raise ValueError("loss='poisson' needs a target that is never negative.")
    check_consistent_length(X, groups)
    if groups is None:
        group = np.zeros(len(y), dtype=int)
    else:
        group = pd.factorize(np.asarray(groups).ravel(), use_na_sentinel=False)[0]
    return WeightedRows(X, y.astype(float), weight, group)[weight > 0]


def merged(rows: WeightedRows) -> WeightedRows:
    """Merge each group's rows of equal inputs, which changes either loss only by a constant.

    A weight of 2 is then exactly a repeated row. Without groups, each row becomes its own.
    """
    keys, position = np.unique(np.column_stack([rows.group, rows.X]), axis=0, return_inverse=True)
    weight = np.bincount(position.ravel(), rows.weight)
    y = np.bincount(position.ravel(), rows.weight * rows.y) / weight
    group = keys[:, 0] if np.ptp(rows.group) else np.arange(len(y))
    return WeightedRows(keys[:, 1:], y, weight / weight.mean(), group)
