"""Every kind of model behind one interface: fitted to a panel, and forecasting another."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupShuffleSplit

from feeder_rbf.baselines import FuzzyRegressor
from feeder_rbf.baselines.boosting import TunedBoosting
from feeder_rbf.baselines.metadata import fit_with
from feeder_rbf.comparison.scoring import Forecast
from feeder_rbf.model.areas import find_areas
from feeder_rbf.model.average import five_year_average
from feeder_rbf.model.features import fit_encoder
from feeder_rbf.model.fitting import fit, with_effects
from feeder_rbf.model.groups import Groups, groups_of
from feeder_rbf.model.intervals import fit_residuals
from feeder_rbf.model.joint import factors_of, fit_around, held_together
from feeder_rbf.model.mixed import Mixed
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.scores import expected_counts
from feeder_rbf.model.summary import Training
from feeder_rbf.model.terms import Terms, fit_terms
from feeder_rbf.panel.panel import Panel

_HELD_OUT_FOR_RESIDUALS = 0.25
_WILDEST_COUNT = 1e6  # such a prediction should cost a model its score, not stop it being scored


def _forecast(model: FeederModel, panel: Panel, history: bool, interval: bool) -> Forecast:
    expected = model.expect(panel, model.feature_rates(panel), history=history)
    return Forecast(expected.rates, model.interval(expected) if interval else None)


class _Around(FeederModel):
    """A model whose `regressor` is a `Rival`."""

    def feature_rates(self, panel: Panel, n_kernels: int | None = None) -> np.ndarray:
        counts = expected_counts(self.regressor.rates(panel), panel.exposure)
        return np.minimum(counts, _WILDEST_COUNT) / panel.exposure


class Product:
    """The model that `train` fits, predicting as `predict` does."""

    def __init__(self, estimator: Any, train: Panel, seed: int) -> None:
        self._model = fit(train, estimator)
        self.estimator, self.rates = self._model.regressor, self._model.feature_rates

    def forecast(self, panel: Panel, *, history: bool, interval: bool = False) -> Forecast:
        return _forecast(self._model, panel, history, interval)


class Rival:
    """A regressor with the product's inputs and weights, then groups, history and intervals."""

    weighted, plain = True, False  # a plain one has no season, length, gaps or groups
    _mixed: Mixed | None = None

    def __init__(self, estimator: Any, train: Panel, seed: int) -> None:
        self._unfitted, self._train, self._seed, self._groups = estimator, train, seed, Groups()
        # As in `predict`, no rate is negative unless some target was.
        self._floor = -np.inf if train.counts.min() < 0 else 0.0
        self._fit(estimator, train)

    def _fit(self, estimator: Any, train: Panel) -> None:
        self._encoder = fit_encoder(train)
        self._terms = Terms() if self.plain else fit_terms(self._encoder, train)
        inputs, offered = self._inputs(train), {"groups": held_together(train)}
        if isinstance(estimator, FuzzyRegressor | TunedBoosting) and estimator.directions:
            # A column that is empty in these rows is no input.
            estimator.directions = {k: v for k, v in estimator.directions.items() if k in inputs}
        if self.weighted and train.roles.exposure:
            offered["sample_weight"] = train.exposure
        self.estimator = fit_with(estimator, inputs, train.rates, offered)
        expected = expected_counts(self.rates(train), train.exposure)
        if train.groups and train.roles.exposure and train.counts.any() and not self.plain:
            self._mixed = fit_around(train.counts, expected, factors_of(train, find_areas(train)))
            self._groups = groups_of(train, self._mixed.effects[1 : 1 + len(train.groups)])

    def _inputs(self, panel: Panel) -> pd.DataFrame:
        names = self._terms.names(self._encoder)
        return pd.DataFrame(self._terms.encode(self._encoder, panel), columns=names)

    def rates(self, panel: Panel, **member: int) -> np.ndarray:
        """Return the rates before any history. `n_kernels` picks a member of an RBF front."""
        rates = np.asarray(self.estimator.predict(self._inputs(panel), **member), float)
        if not np.isfinite(rates).all():
            raise ValueError("It predicted a rate that is not a finite number.")
        return np.maximum(rates.reshape(len(panel)), self._floor) * self._groups.factors(panel)

    def forecast(self, panel: Panel, *, history: bool, interval: bool = False) -> Forecast:
        rates, codes = self.rates(panel), panel.feeders.codes
        if panel.roles.exposure is None:
            return Forecast(rates, self._rate_interval(rates) if interval else None)
        history &= bool(np.isin(codes[(codes >= 0) & panel.dated], self._train.feeders.codes).any())
        if not (history or interval):
            return Forecast(rates, None)
        found = _forecast(self._model, panel, history, interval)
        return found if history else Forecast(rates, found.interval)

    @cached_property
    def _model(self) -> FeederModel:
        """The product's own random effects and intervals, around this estimator's rates."""
        train, training = self._train, Training.of(self._train)
        encoder = fit_encoder(train)
        parts = (
            train.roles.keeping(encoder.spans),
            train.calendar,
            encoder,
            self,
            0.0,
            None,
            training,
        )
        model = _Around(*parts, terms=fit_terms(encoder, train), groups=self._groups)  # type: ignore[arg-type]
        return with_effects(model, train, self._mixed)

    def _rate_interval(self, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fit a second copy to most of the training rows, and take its errors on the rest."""
        splitter = GroupShuffleSplit(1, test_size=_HELD_OUT_FOR_RESIDUALS, random_state=self._seed)
        sets = held_together(self._train)
        if self.estimator is None or not np.ptp(sets):
            sets = np.arange(len(sets))
        most, rest = map(self._train.take, next(splitter.split(sets, groups=sets)))
        predicted = type(self)(self._unfitted, most, self._seed).rates(rest)
        lower, upper = fit_residuals(rest.rates, predicted).interval(rates)
        return np.maximum(lower, self._floor), upper


class Flat(Rival):
    plain = True


class Published(Rival):
    """As in the paper: fitted to unweighted rates, from the features alone."""

    weighted, plain = False, True


class Further(Rival):
    """The user's own, which may have been set up for exactly the table's features."""

    def _fit(self, estimator: Any, train: Panel) -> None:
        try:
            super()._fit(estimator, train)
        except Exception:
            self.plain = True
            super()._fit(estimator, train)


class Average(Rival):
    """What an engineer would do by hand."""

    def _fit(self, estimator: Any, train: Panel) -> None:
        self.estimator = None

    def rates(self, panel: Panel, **member: int) -> np.ndarray:
        return five_year_average(self._train, panel) / panel.exposure

    def forecast(self, panel: Panel, *, history: bool, interval: bool = False) -> Forecast:
        return super().forecast(panel, history=False, interval=interval)  # its rates hold it


Forecaster = Product | Rival
