"""A generalised linear model whose penalty does not depend on the data's units."""

from typing import Any, Self

import numpy as np
from sklearn.linear_model import PoissonRegressor, Ridge
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import check_is_fitted, validate_data

from feeder_rbf.baselines.rows import Baseline, checked_rows

# Just enough to keep a coefficient finite where a label has no failures.
_PENALTY = 1e-3


class ScaledGLM(Baseline):
    """Poisson regression with a log link, or plain linear regression, on standardised inputs."""

    def __init__(self, loss: str = "poisson") -> None:
        self.loss = loss

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        rows = checked_rows(self, X, y, sample_weight, None)
        self._scaler = StandardScaler().set_output(transform="default")
        self._scaler.fit(rows.X, sample_weight=rows.weight)
        self._shift, self._scale = rows.target_scaling(self.loss)
        if self.loss == "poisson":
            model = PoissonRegressor(alpha=_PENALTY, solver="newton-cholesky")
        else:
            model = Ridge(alpha=_PENALTY)
        self.model_ = model.fit(
            self._scaler.transform(rows.X),
            (rows.y - self._shift) / self._scale,
            sample_weight=rows.weight / rows.weight.sum(),
        )
        return self

    def predict(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = self._scaler.transform(validate_data(self, X, reset=False, dtype=np.float64))
        return self._shift + self._scale * self.model_.predict(X)
