"""The models that can be compared."""

import math
import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sklearn.base import BaseEstimator, clone
from sklearn.dummy import DummyRegressor

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf._formatting import listing
from feeder_rbf.baselines import FuzzyRegressor, MLPBaseline
from feeder_rbf.baselines.boosting import TunedBoosting
from feeder_rbf.baselines.glm import ScaledGLM
from feeder_rbf.baselines.metadata import takes_weights
from feeder_rbf.comparison import forecasters as kinds
from feeder_rbf.comparison.results import Description
from feeder_rbf.comparison.splits import ROLLING, Test
from feeder_rbf.comparison.wording import capitalised
from feeder_rbf.panel.panel import Panel
from feeder_rbf.rbf import RBFRegressor

PRODUCT, FLAT, AVERAGE = "rbf", "flat", "five-year-average"
AS_PUBLISHED = ("rbf-paper", "mlp-2", "mlp-3", "mlp-4", "fuzzy-paper")
_LOSS_NAMES = {"poisson": "Poisson deviance", "squared_error": "squared error"}


@dataclass(frozen=True)
class Model:
    name: str
    kind: Callable[[Any, Panel, int], kinds.Forecaster]
    estimator: BaseEstimator
    description: Description

    def fit(self, train: Panel, seed: int) -> kinds.Forecaster:
        """Fit a copy, with `seed` wherever no seed was chosen. No test row is passed in here."""
        estimator = clone(self.estimator)
        unset = (key for key, value in estimator.get_params().items() if value is None)
        unseeded = [key for key in unset if key.split("__")[-1] == "random_state"]
        return self.kind(estimator.set_params(**dict.fromkeys(unseeded, seed)), train, seed)

    def enters(self, test: Test) -> bool:
        """An average is nothing but history. The paper's models are there to check the paper."""
        if self.name == AVERAGE:
            return test.ahead and test.history
        return not (self.name in AS_PUBLISHED and test.name == ROLLING)


def choose_models(
    panel: Panel,
    tests: list[Test],
    names: Sequence[str] | None,
    estimators: Mapping[str, Any],
    signs: Mapping[str, int],
) -> list[Model]:
    """Return the named models, the yardsticks that all are measured against, and further ones."""
    built_in, counts = _built_in(panel, signs), panel.roles.exposure is not None
    wanted = {name.strip().lower() for name in (built_in if names is None else names)}
    wanted |= {FLAT, AVERAGE}
    if unknown := sorted(wanted - set(built_in)):
        raise InputError(
            f"There is no model named {unknown[0]!r}.{did_you_mean(unknown[0], built_in)}"
            f" The models are {listing(built_in, 20)}."
        )
    if len(wanted) == 2 and not estimators:
        raise InputError(f"Name a model to compare with the flat rate: {listing(built_in, 20)}.")
    if panel.roles.id is None or not tests[-1].ahead:
        wanted.remove(AVERAGE)
    chosen = [model for name, model in built_in.items() if name in wanted]
    for name, estimator in estimators.items():
        if name in built_in:
            raise InputError(f"{name!r} is the name of a built-in model. Give yours another.")
        needed = ("fit", "predict", "get_params")
        if isinstance(estimator, type) or not all(hasattr(estimator, it) for it in needed):
            raise InputError(f"{name!r} must be an instance of a scikit-learn regressor.")
        weighted = counts and takes_weights(estimator)
        about = Description(str(name), repr(name), "its own loss", weighted)
        chosen.append(Model(str(name), kinds.Further, estimator, about))
    return chosen


def _built_in(panel: Panel, signs: Mapping[str, int]) -> dict[str, Model]:
    """Return each family at its best, and then as the paper fitted it."""
    roles, loss, negative = panel.roles, panel.roles.loss, panel.counts.min() < 0
    glm = ScaledGLM("squared_error" if negative else "poisson")
    stated = {name: signs[name] for name in roles.raises + roles.lowers}
    catalogue: dict[str, tuple[str, Any, BaseEstimator]] = {
        PRODUCT: ("the RBF network", kinds.Product, RBFRegressor(loss=loss)),
        "mlp": ("the modern MLP", kinds.Rival, MLPBaseline(method="modern", loss=loss)),
        "fuzzy": ("the fuzzy system", kinds.Rival, FuzzyRegressor(signs, loss=loss)),
        "glm": ("linear regression" if negative else "the Poisson GLM", kinds.Rival, glm),
        "boosting": ("histogram boosting", kinds.Rival, TunedBoosting(loss, directions=stated)),
        FLAT: ("the flat rate", kinds.Flat, DummyRegressor()),
        AVERAGE: ("the five-year average", kinds.Average, DummyRegressor()),
        "rbf-paper": ("the paper's RBF", kinds.Published, RBFRegressor(method="paper")),
        **{
            f"mlp-{n}": (f"the paper's MLP-{n}", kinds.Published, MLPBaseline(n)) for n in (2, 3, 4)
        },
        "fuzzy-paper": ("the paper's fuzzy system", kinds.Published, FuzzyRegressor(signs)),
    }
    models = {}
    for name, (phrase, kind, estimator) in catalogue.items():
        title = capitalised(phrase.removeprefix("the "))
        fitted_by = _LOSS_NAMES[getattr(estimator, "loss", loss)]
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
