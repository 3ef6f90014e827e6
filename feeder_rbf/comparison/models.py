"""The models that can be compared, and what each is told about the rows."""

import math
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sklearn.base import BaseEstimator, clone
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf.baselines import FuzzyRegressor, MLPBaseline
from feeder_rbf.baselines.boosting import TunedBoosting
from feeder_rbf.baselines.glm import ScaledGLM
from feeder_rbf.comparison.results import Description
from feeder_rbf.comparison.wording import capitalised
from feeder_rbf.panel.roles import Roles
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.tables.names import listing

FLAT = "flat"
AS_PUBLISHED = ("rbf-paper", "mlp-2", "mlp-3", "mlp-4", "fuzzy-paper")
_LOSS_NAMES = {"poisson": "Poisson deviance", "squared_error": "squared error"}


@dataclass(frozen=True)
class Model:
    name: str
    estimator: BaseEstimator
    description: Description

    def fresh(self, seed: int) -> BaseEstimator:
        """Return an unfitted copy, with `seed` wherever no seed was chosen."""
        estimator = clone(self.estimator)
        unseeded = [
            key
            for key, value in estimator.get_params().items()
            if key.split("__")[-1] == "random_state" and value is None
        ]
        return estimator.set_params(**dict.fromkeys(unseeded, seed))


def built_in_models(
    columns: Roles, directions: Mapping[str, int], *, negative_targets: bool
) -> dict[str, Model]:
    """Return each family at its best, and then as the paper fitted it: to unweighted rates."""
    loss = columns.loss
    glm = ScaledGLM("squared_error" if negative_targets else "poisson")
    catalogue = {
        "rbf": ("the RBF network", RBFRegressor(loss=loss)),
        "mlp": ("the modern MLP", MLPBaseline(method="modern", loss=loss)),
        "fuzzy": ("the fuzzy system", FuzzyRegressor(directions, loss=loss)),
        "glm": ("linear regression" if negative_targets else "the Poisson GLM", glm),
        "boosting": ("histogram boosting", TunedBoosting(loss)),
        FLAT: ("the flat rate", DummyRegressor()),
        "rbf-paper": ("the paper's RBF", RBFRegressor(method="paper")),
        **{f"mlp-{n}": (f"the paper's MLP-{n}", MLPBaseline(n)) for n in (2, 3, 4)},
        "fuzzy-paper": ("the paper's fuzzy system", FuzzyRegressor(directions)),
    }
    models = {}
    for name, (phrase, estimator) in catalogue.items():
        title = capitalised(phrase.removeprefix("the "))
        fitted_by = _LOSS_NAMES[getattr(estimator, "loss", loss)]
        weighted = name not in AS_PUBLISHED and columns.exposure is not None
        models[name] = Model(name, estimator, Description(title, phrase, fitted_by, weighted))
    return models


def choose_models(
    built_in: dict[str, Model],
    names: Sequence[str] | None,
    estimators: Mapping[str, Any],
    columns: Roles,
) -> list[Model]:
    """Return the named models, the flat rate that all are measured against, and further ones."""
    if names is None:
        # Without an exposure, the two fuzzy systems are the same.
        names = [name for name in built_in if columns.exposure or name != "fuzzy-paper"]
    wanted = {name.strip().lower() for name in names}
    if unknown := sorted(wanted - set(built_in)):
        raise InputError(
            f"There is no model named {unknown[0]!r}.{did_you_mean(unknown[0], built_in)}"
            f" The models are {listing(built_in)}."
        )
    chosen = [model for name, model in built_in.items() if name in wanted or name == FLAT]
    for name, estimator in estimators.items():
        if name in built_in:
            raise InputError(f"{name!r} is the name of a built-in model. Give yours another.")
        chosen.append(_further_model(str(name), estimator, columns))
    if len(chosen) < 2:
        raise InputError(f"Name a model to compare with the flat rate: {listing(built_in)}.")
    return chosen


def _further_model(name: str, estimator: Any, columns: Roles) -> Model:
    needed = ("fit", "predict", "get_params")
    if isinstance(estimator, type) or not all(hasattr(estimator, method) for method in needed):
        raise InputError(f"{name!r} must be an instance of a scikit-learn regressor.")
    weighted = bool(columns.exposure and fit_keyword(estimator, "sample_weight"))
    return Model(name, estimator, Description(name, repr(name), "its own loss", weighted))


def fit_keyword(estimator: BaseEstimator, wanted: str) -> str | None:
    """Return the keyword by which `fit` takes `sample_weight` or `groups`, if it does."""
    if isinstance(estimator, Pipeline):
        step, last = estimator.steps[-1]
        inner = fit_keyword(last, wanted)
        return inner and f"{step}__{inner}"
    if isinstance(estimator, GridSearchCV | RandomizedSearchCV):
        return wanted if wanted == "groups" else fit_keyword(estimator.estimator, wanted)
    return wanted if has_fit_parameter(estimator, wanted) else None


def size_of(fitted: BaseEstimator) -> tuple[float, str]:
    """Return a fitted model's size, in the unit that suits its kind."""
    match fitted:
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
