"""Multi-layer perceptrons: the paper's, and a modern one."""

import copy
import math
import warnings
from collections import deque
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import config_context
from sklearn.neural_network import MLPRegressor
from sklearn.preprocessing import StandardScaler
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted, validate_data

from feeder_rbf.baselines.rows import LOSSES, Baseline, WeightedRows, checked_rows, merged

_SETTINGS: dict[str, dict[str, Any]] = {
    "paper": {
        "hidden_layer_sizes": (4,),
        "solver": "sgd",
        "learning_rate_init": 0.1,
        "momentum": 0.5,
        "nesterovs_momentum": False,
        "alpha": 0.0,
    },
    "modern": {
        "hidden_layer_sizes": (32,),
        "solver": "adam",
        "learning_rate_init": 0.01,
        "alpha": 0.3,
    },
}
_PATIENCE = 30  # epochs without a better validation loss
_LEAST_GAIN = 1e-4
_BATCHES_AN_EPOCH = 10
_SMALLEST_BATCH, _LARGEST_BATCH = 32, 1024
_AVERAGED_EPOCHS = 10
_KNEE = 3  # in median deviations: where the compression of a long tail sets in


class MLPBaseline(Baseline):
    """One hidden layer of tanh units, stopped on validation data. It scales its own inputs.

    Parameters
    ----------
    hidden_units : int or None
        None means 4 for the paper's method and 32 for the modern one. The paper tries 2, 3 and 4.
    loss : "squared_error" or "poisson"
        With "poisson", `y` is a rate, `sample_weight` is exposure and predictions are positive.
    method : "paper" or "modern"
        "paper" is backpropagation at rate 0.1 with momentum 0.5. "modern" is Adam with weight
        decay on inputs whose long tails are compressed, trained again on all rows once the number
        of epochs is chosen.
    max_iter : int
        The most passes over the training rows.
    validation_fraction : float
        The share of rows, or of `groups`, held out to choose when to stop.
    random_state : int, RandomState or None

    Attributes
    ----------
    network_ : MLPRegressor
        The trained network. It works on scaled inputs and a scaled target.
    n_iter_ : int
        The epochs run before the validation loss stopped improving, or `max_iter`.
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "hidden_units": [Interval(Integral, 1, None, closed="left"), None],
        "loss": [StrOptions(LOSSES)],
        "method": [StrOptions(set(_SETTINGS))],
        "max_iter": [Interval(Integral, 1, None, closed="left")],
        "validation_fraction": [Interval(Real, 0, 1, closed="left")],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        hidden_units: int | None = None,
        *,
        loss: str = "squared_error",
        method: str = "paper",
        max_iter: int = 500,
        validation_fraction: float = 0.2,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.hidden_units = hidden_units
        self.loss = loss
        self.method = method
        self.max_iter = max_iter
        self.validation_fraction = validation_fraction
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Train the network. Rows that share a group are never split by the validation set."""
        self._validate_params()
        rows = merged(checked_rows(self, X, y, sample_weight, groups))
        self._knees = _knees(rows) if self.method == "modern" else None
        inputs = self._compressed(rows.X)
        self._scaler = StandardScaler().set_output(transform="default")
        self._scaler.fit(inputs, sample_weight=rows.weight)
        self._shift, self._scale = rows.target_scaling(self.loss)
        rows = replace(
            rows, X=self._scaler.transform(inputs), y=(rows.y - self._shift) / self._scale
        )
        random_state = check_random_state(self.random_state)
        train, validation = rows.split(self.validation_fraction, random_state)
        self._train(self._new_network(len(train), random_state), train, validation)
        if self.method == "modern":
            self._retrain(self._new_network(len(rows), random_state), rows)
        return self

    def predict(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = self._compressed(validate_data(self, X, reset=False, dtype=np.float64))
        return self._shift + self._scale * self.network_.predict(self._scaler.transform(X))

    def _compressed(self, X: np.ndarray) -> np.ndarray:
        if self._knees is None:
            return X
        medians, reaches = self._knees
        return np.arcsinh((X - medians) / reaches)

    def _new_network(self, n_rows: int, random_state: np.random.RandomState) -> MLPRegressor:
        batch = np.clip(n_rows // _BATCHES_AN_EPOCH, _SMALLEST_BATCH, _LARGEST_BATCH)
        network = MLPRegressor(
            loss=self.loss,
            activation="tanh",
            batch_size=min(int(batch), n_rows),
            random_state=random_state,
            **_SETTINGS[self.method],
        )
        if self.hidden_units is not None:
            network.set_params(hidden_layer_sizes=(self.hidden_units,))
        return network

    def _train(self, network: MLPRegressor, train: WeightedRows, validation: WeightedRows) -> None:
        # scikit-learn's own early stopping knows neither groups nor the Poisson deviance.
        best_loss = np.inf
        last_gain = 0
        for epoch in range(1, self.max_iter + 1):
            _run_epoch(network, train)
            loss = validation.loss(network.predict(validation.X), self.loss)
            if loss < best_loss - _LEAST_GAIN or epoch == 1:
                best_loss, last_gain = loss, epoch
                self.network_ = copy.deepcopy(network)
            if epoch - last_gain >= _PATIENCE:
                break
        self.n_iter_ = epoch

    def _retrain(self, network: MLPRegressor, rows: WeightedRows) -> None:
        """Train for the chosen number of epochs, and average away the noise of the last ones."""
        n_epochs = min(max(len(self.network_.loss_curve_), 2 * _AVERAGED_EPOCHS), self.max_iter)
        latest: deque[list[np.ndarray]] = deque(
            maxlen=min(_AVERAGED_EPOCHS, math.ceil(n_epochs / 2))
        )
        for _ in range(n_epochs):
            _run_epoch(network, rows)
            latest.append(copy.deepcopy(network.coefs_ + network.intercepts_))
        means = [np.mean(layer, axis=0) for layer in zip(*latest, strict=True)]
        network.coefs_, network.intercepts_ = means[:2], means[2:]
        self.network_ = network


def _knees(rows: WeightedRows) -> tuple[np.ndarray, np.ndarray]:
    """Return each input's median, and how far from it the input stays nearly as it is."""
    medians = rows.quantiles(0.5)
    # Leaving out ties gives a spread to a column that is mostly one value.
    deviations = [
        np.quantile(x, 0.5, weights=rows.weight * (x > 0), method="inverted_cdf") if x.any() else 1
        for x in np.abs(rows.X - medians).T
    ]
    return medians, _KNEE * np.array(deviations)


def _run_epoch(network: MLPRegressor, rows: WeightedRows) -> None:
    # After the first epoch the rows are shuffled here: scikit-learn's own way, a batch at a time,
    # takes as long as the gradients.
    if not network.shuffle:
        rows = rows[network.random_state.permutation(len(rows))]
    with warnings.catch_warnings(), config_context(skip_parameter_validation=True):
        # scikit-learn turns Ctrl-C into this warning, and the next epoch would then start.
        warnings.filterwarnings("error", "Training interrupted by user")
        try:
            network.partial_fit(rows.X, rows.y, sample_weight=rows.weight)
        except UserWarning as warning:
            if isinstance(warning.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise
    network.shuffle = False
