"""The models that can be compared, behind one interface: fit to a panel, and forecast another."""

import math
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GroupShuffleSplit

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf._formatting import capitalised, listing
from feeder_rbf.baselines import FuzzyRegressor, MLPBaseline
from feeder_rbf.baselines.boosting import TunedBoosting
from feeder_rbf.baselines.glm import ScaledGLM
from feeder_rbf.baselines.metadata import fit_with, takes_weights
from feeder_rbf.comparison.results import Description
from feeder_rbf.comparison.scoring import Predicted
from feeder_rbf.comparison.splits import PAPER, ROLLING, Test
from feeder_rbf.model.areas import find_areas
from feeder_rbf.model.average import five_year_average
from feeder_rbf.model.features import fit_encoder
from feeder_rbf.model.fitting import fit, with_effects
from feeder_rbf.model.groups import Groups, groups_of
from feeder_rbf.model.intervals import fit_residuals
from feeder_rbf.model.joint import factors_of, fit_around, held_together
from feeder_rbf.model.mixed import Mixed
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.scores import expected_counts, flat_rate, poisson_deviances
from feeder_rbf.model.summary import Training
from feeder_rbf.model.terms import Terms, fit_terms
from feeder_rbf.panel.panel import Panel
from feeder_rbf.rbf import RBFRegressor

_HELD_OUT_FOR_RESIDUALS = 0.25
_WILDEST_COUNT = 1e6  # such a prediction should cost a model its score, not stop it being scored
_LEAST_RATES = np.geomspace(0.01, 1, 21)  # to try, as shares of the flat rate
_NEAR_BEST = 1.02  # times the least deviance

PRODUCT, FLAT, AVERAGE = "rbf", "flat", "five-year-average"
AS_PUBLISHED = ("rbf-paper", "mlp-2", "mlp-3", "mlp-4", "fuzzy-paper")
_LOSS_NAMES = {"poisson": "Poisson deviance", "squared_error": "squared error"}


def _forecast(model: FeederModel, panel: Panel, history: bool, interval: bool) -> Predicted:
    expected = model.expect(panel, model.feature_rates(panel), history=history)
    ends = model.interval(expected) if interval else None
    return Predicted(expected.rates, ends, expected.factors)


class _ModelAroundRival(FeederModel):
    """A model whose `regressor` is a `Rival`."""

    def feature_rates(self, panel: Panel, n_kernels: int | None = None) -> np.ndarray:
        return self.regressor.credible_rates(panel)


def _least_rate(train: Panel, rates: np.ndarray) -> float:
    """Return the lowest floor under `rates` that fits the training rows about as well as any.

    A feeder's or a group's effect is about its failures over those expected. Where next to none
    were expected, that ratio is vast, and would multiply any later rate that is not so small.
    """
    floors = _LEAST_RATES * flat_rate(train.counts, train.exposure)
    expected = (expected_counts(np.maximum(rates, floor), train.exposure) for floor in floors)
    deviances = np.array([poisson_deviances(train.counts, own).sum() for own in expected])
    return floors[np.argmax(deviances <= _NEAR_BEST * deviances.min())]


class Product:
    """The model that `train` fits, predicting as `predict` does."""

    def __init__(self, estimator: Any, train: Panel, ahead: bool) -> None:
        # As in the track record: steadying would more than double the time of each fit.
        self._model = fit(train, estimator, steady=False, effects=ahead)
        self.estimator, self.rates = self._model.regressor, self._model.feature_rates

    def forecast(self, panel: Panel, *, history: bool, interval: bool = False) -> Predicted:
        return _forecast(self._model, panel, history, interval)


class Rival:
    """A regressor with the product's inputs and weights, then groups, history and intervals."""

    weighted, plain = True, False  # a plain one has no season, length, gaps or groups
    _mixed: Mixed | None = None
    _least_rate = 0.0

    def __init__(self, estimator: Any, train: Panel, seed: int) -> None:
        self._unfitted = estimator
        self._train = train
        self._seed = seed
        self._groups = Groups()
        # As in `predict`, no rate is negative unless some target was.
        self._floor = -np.inf if train.counts.min() < 0 else 0.0
        self._fit(estimator, train)

    def _fit(self, estimator: Any, train: Panel) -> None:
        self._encoder = fit_encoder(train)
        self._terms = Terms() if self.plain else fit_terms(self._encoder, train)
        inputs = self._inputs(train)
        offered = {"groups": held_together(train)}
        if isinstance(estimator, FuzzyRegressor | TunedBoosting) and estimator.directions:
            # A column that is empty in these rows is no input.
            estimator.directions = {
                name: sign for name, sign in estimator.directions.items() if name in inputs
            }
        if self.weighted and train.roles.exposure:
            offered["sample_weight"] = train.exposure
        self.estimator = fit_with(estimator, inputs, train.rates, offered)
        # The groups, the history and the intervals each ask about the training rows again.
        self._fitted_inputs = self._inputs(train)
        self._fitted_rates = self.estimator.predict(self._fitted_inputs.copy())
        if not (train.roles.exposure and train.counts.any()):
            return
        self._least_rate = _least_rate(train, self.rates(train))
        if train.groups and not self.plain:
            expected = self.credible_rates(train) * train.exposure
            self._mixed = fit_around(train.counts, expected, factors_of(train, find_areas(train)))
            self._groups = groups_of(train, self._mixed.effects[1 : 1 + len(train.groups)])

    def _inputs(self, panel: Panel) -> pd.DataFrame:
        names = self._terms.names(self._encoder)
        return pd.DataFrame(self._terms.encode(self._encoder, panel), columns=names)

    def rates(self, panel: Panel, **member: int) -> np.ndarray:
        """Return the rates before any history. `n_kernels` picks a member of an RBF front."""
        inputs = self._inputs(panel)
        is_known = not member and inputs.equals(self._fitted_inputs)
        found = self._fitted_rates if is_known else self.estimator.predict(inputs, **member)
        rates = np.asarray(found, float)
        if not np.isfinite(rates).all():
            raise ValueError("It predicted a rate that is not a finite number.")
        return np.maximum(rates.reshape(len(panel)), self._floor) * self._groups.factors(panel)

    def credible_rates(self, panel: Panel) -> np.ndarray:
        """Return the rates on which effects are fitted and put: none near zero, and none wild."""
        rates = np.maximum(self.rates(panel), self._least_rate * self._groups.factors(panel))
        return np.minimum(expected_counts(rates, panel.exposure), _WILDEST_COUNT) / panel.exposure

    def forecast(self, panel: Panel, *, history: bool, interval: bool = False) -> Predicted:
        rates = self.rates(panel)
        codes = panel.feeders.codes
        if panel.roles.exposure is None:
            return Predicted(rates, self._rate_interval(rates) if interval else None)
        history &= bool(np.isin(codes[(codes >= 0) & panel.dated], self._train.feeders.codes).any())
        if not (history or interval):
            return Predicted(rates, None)
        found = _forecast(self._model, panel, history, interval)
        return found if history else Predicted(rates, found.interval)

    @cached_property
    def _model(self) -> FeederModel:
        """The product's own random effects and intervals, around this estimator's rates."""
        train = self._train
        encoder = fit_encoder(train)
        model = _ModelAroundRival(
            roles=train.roles.keeping(encoder.spans),
            calendar=train.calendar,
            encoder=encoder,
            regressor=self,  # type: ignore[arg-type]
            scatter=0.0,
            history=None,
            training=Training.of(train),
            terms=fit_terms(encoder, train),
            groups=self._groups,
        )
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


class UsersOwn(Rival):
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

    def forecast(self, panel: Panel, *, history: bool, interval: bool = False) -> Predicted:
        return super().forecast(panel, history=False, interval=interval)  # its rates hold it


Forecaster = Product | Rival


@dataclass(frozen=True)
class Model:
    name: str
    kind: type[Product] | type[Rival]
    estimator: BaseEstimator
    description: Description
    named: bool = False  # by the user

    @cached_property
    def open_seeds(self) -> list[str]:
        """The parameters in which no seed was chosen."""
        unset = (key for key, value in self.estimator.get_params().items() if value is None)
        return [key for key in unset if key.split("__")[-1] == "random_state"]

    def fit(self, train: Panel, seed: int, ahead: bool) -> Forecaster:
        """Fit a seeded copy, which may be asked about later periods if `ahead`."""
        estimator = clone(self.estimator).set_params(**dict.fromkeys(self.open_seeds, seed))
        if issubclass(self.kind, Rival):
            return self.kind(estimator, train, seed)
        return Product(estimator, train, ahead)

    def enters(self, test: Test) -> bool:
        """An average is nothing but history. The paper's models are there to check the paper."""
        if test.name == PAPER:
            return self.name in (*AS_PUBLISHED, FLAT)
        if self.name in AS_PUBLISHED:
            return self.named and test.name != ROLLING
        if self.name == AVERAGE:
            return test.ahead and test.history
        return True


def choose_models(
    panel: Panel,
    tests: list[Test],
    names: Sequence[str] | None,
    estimators: Mapping[str, Any],
    signs: Mapping[str, int],
) -> list[Model]:
    """Return the named models, the yardsticks that all are measured against, and further ones."""
    built_in = _built_in(panel, signs)
    wanted = {name.strip().lower() for name in (built_in if names is None else names)}
    wanted |= {FLAT, AVERAGE}
    if unknown := sorted(wanted - set(built_in)):
        raise InputError(
            f"There is no model named {unknown[0]!r}.{did_you_mean(unknown[0], built_in)}"
            f" The models are {listing(built_in, 20)}."
        )
    if wanted == {FLAT, AVERAGE} and not estimators:
        raise InputError(f"Name a model to compare with the flat rate: {listing(built_in, 20)}.")
    if panel.roles.id is None or not tests[-1].ahead:
        wanted.remove(AVERAGE)
    named = names is not None
    chosen = [replace(model, named=named) for name, model in built_in.items() if name in wanted]
    for name, estimator in estimators.items():
        if name in built_in:
            raise InputError(f"{name!r} is the name of a built-in model. Give yours another.")
        if not _is_regressor(estimator):
            raise InputError(f"{name!r} must be an instance of a scikit-learn regressor.")
        weighted = panel.roles.exposure is not None and takes_weights(estimator)
        about = Description(str(name), repr(name), "its own loss", weighted)
        chosen.append(Model(str(name), UsersOwn, estimator, about))
    return chosen


def _is_regressor(estimator: Any) -> bool:
    """Ask the class too: a stack hides `predict` until it has made its default last step."""
    return not isinstance(estimator, type) and all(
        hasattr(estimator, method) or hasattr(type(estimator), method)
        for method in ("fit", "predict", "get_params")
    )


def _built_in(panel: Panel, signs: Mapping[str, int]) -> dict[str, Model]:
    """Return each family at its best, and then as the paper fitted it."""
    roles, loss = panel.roles, panel.roles.loss
    negative = panel.counts.min() < 0
    glm = ScaledGLM("squared_error" if negative else "poisson")
    stated = {name: signs[name] for name in roles.raises + roles.lowers}
    catalogue: dict[str, tuple[str, Any, BaseEstimator]] = {
        PRODUCT: ("the RBF network", Product, RBFRegressor(loss=loss)),
        "mlp": ("the modern MLP", Rival, MLPBaseline(method="modern", loss=loss)),
        "fuzzy": ("the fuzzy system", Rival, FuzzyRegressor(signs, loss=loss)),
        "glm": ("linear regression" if negative else "the Poisson GLM", Rival, glm),
        "boosting": ("histogram boosting", Rival, TunedBoosting(loss, directions=stated)),
        FLAT: ("the flat rate", Flat, DummyRegressor()),
        AVERAGE: ("the five-year average", Average, DummyRegressor()),
        "rbf-paper": ("the paper's RBF", Published, RBFRegressor(method="paper")),
        **{f"mlp-{n}": (f"the paper's MLP-{n}", Published, MLPBaseline(n)) for n in (2, 3, 4)},
        "fuzzy-paper": ("the paper's fuzzy system", Published, FuzzyRegressor(signs)),
    }
    models = {}
    for name, (phrase, kind, estimator) in catalogue.items():
        title = capitalised(phrase.removeprefix("the "))
        fitted_by = "no loss" if name == AVERAGE else _LOSS_NAMES[getattr(estimator, "loss", loss)]
        weighted = name not in AS_PUBLISHED and roles.exposure is not None
        models[name] = Model(name, kind, estimator, Description(title, phrase, fitted_by, weighted))
    return models


def size_of(fitted: BaseEstimator | None) -> tuple[float, str]:
    """Return a fitted model's size, in the unit that suits its kind."""
    match fitted:
        case None:
            return math.nan, ""
        case RBFRegressor():
            return fitted.n_kernels_, "kernels"
        case MLPBaseline():
            return len(fitted.network_.intercepts_[0]), "units"
        case FuzzyRegressor():
            return len(fitted.rules_), "rules"
        case TunedBoosting():
            return fitted.n_trees_, "trees"
        case ScaledGLM():
            return fitted.n_features_in_ + 1, "terms"
        case DummyRegressor():
            return 1, "rates"
    try:
        return math.ceil(len(pickle.dumps(fitted)) / 1000), "kB"
    except (pickle.PicklingError, AttributeError, TypeError):
        return math.nan, ""
