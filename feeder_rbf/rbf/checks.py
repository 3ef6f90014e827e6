"""Checking the estimator's settings and the arguments of `fit`."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_array, check_consistent_length, check_scalar, column_or_1d

from feeder_rbf._errors import did_you_mean
from feeder_rbf.rbf.losses import LOSSES

_CHOICES = {
    "loss": [*LOSSES],
    "method": ["refined", "paper"],
    "selection": ["average", "best", "one_se"],
}
_LEAST = {"max_iter": 1, "min_kernels": 1, "archive_size": 2}


def check_settings(settings: dict[str, Any]) -> None:
    for name, choices in _CHOICES.items():
        if not isinstance(settings[name], str) or settings[name] not in choices:
            wanted = " or ".join(map(repr, choices))
            raise ValueError(f"{name} must be {wanted}, not {settings[name]!r}.")
    for name, least in _LEAST.items():
        check_scalar(settings[name], name, Integral, min_val=least)
    if settings["n_jobs"] is not None:
        check_scalar(settings["n_jobs"], "n_jobs", Integral)
    if not 0 < check_scalar(settings["validation_fraction"], "validation_fraction", Real) < 1:
        raise ValueError("validation_fraction must be above 0 and below 1.")
    smallest, largest = settings["min_kernels"], settings["max_kernels"]
    if largest is not None and smallest > check_scalar(largest, "max_kernels", Integral, min_val=1):
        raise ValueError(f"min_kernels ({smallest}) is above max_kernels ({largest}).")


def check_monotonic(constraints: Any, n_features: int, names: np.ndarray | None) -> np.ndarray:
    """Return -1, 0 or 1 for each feature."""
    if constraints is None:
        return np.zeros(n_features, int)
    if isinstance(constraints, Mapping):
        if names is None:
            raise ValueError("monotonic_cst is a dict by name, so X must have column names.")
        if unknown := [name for name in constraints if name not in names]:
            hint = did_you_mean(str(unknown[0]), names)
            raise ValueError(f"monotonic_cst names {unknown[0]!r}, which is not in X.{hint}")
        constraints = [constraints.get(name, 0) for name in names]
    signs = np.asarray(constraints, dtype=object)
    if signs.shape != (n_features,):
        raise ValueError(f"monotonic_cst has shape {signs.shape}, but X has {n_features} features.")
    if not all(isinstance(sign, Real) and sign in (-1, 0, 1) for sign in signs):
        raise ValueError(f"monotonic_cst may hold only -1, 0 and 1, not {signs.tolist()}.")
    return signs.astype(int)


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows that have weight, with groups numbered from zero. `kept` says which they are."""

    X: np.ndarray
    y: np.ndarray
    weight: np.ndarray
    group: np.ndarray
    kept: np.ndarray

    @property
    def relative_weight(self) -> np.ndarray:
        return np.maximum(self.weight / self.weight.mean(), 1e-15).astype(np.float32)


def check_weights(weight: ArrayLike | None, n_rows: int) -> np.ndarray:
    weights = np.ones(n_rows) if weight is None else np.asarray(weight, dtype=float)
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight has shape {weights.shape}; expected {(n_rows,)}.")
    check_array(weights, ensure_2d=False, ensure_non_negative=True, input_name="sample_weight")
    if not weights.any():
        raise ValueError("Every sample weight is zero. At least one must be positive.")
    return weights


def check_sample(
    X: np.ndarray, target: ArrayLike, weight: ArrayLike | None, groups: ArrayLike | None, loss: str
) -> Sample:
    y = column_or_1d(check_array(target, ensure_2d=False, dtype=float, input_name="y"), warn=True)
    check_consistent_length(X, y)
    weights = check_weights(weight, len(y))
    labels = np.arange(len(y)) if groups is None else np.asarray(groups)
    if labels.shape != y.shape:
        raise ValueError(f"groups has shape {labels.shape}; expected {y.shape}.")
    kept = weights > 0
    if loss == "poisson" and (y[kept] < 0).any():
        raise ValueError('With loss="poisson", y is a rate and cannot be negative.')
    group = pd.factorize(labels[kept], use_na_sentinel=False)[0]
    return Sample(X if kept.all() else X[kept], y[kept], weights[kept], group, kept)
