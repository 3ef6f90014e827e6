"""The models that the RBF network is measured against."""

from collections.abc import Callable
from typing import Any

from catboost import CatBoostRegressor
from erbf import ERBFRegressor
from lightgbm import LGBMRegressor
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingRegressor
from sklearn.linear_model import PoissonRegressor
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer, StandardScaler
from sklearn.svm import SVR

from scripts.benchmarks._feeder_tables import FeederTable
from scripts.benchmarks._tasks import Learner, Predictor


def _tuned(model: Any, **grid: list[Any]) -> Any:
    """Standardise inputs and target, and pick settings by cross-validation on the training rows."""
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(model, grid, cv=folds, scoring="neg_mean_squared_error")
    pipeline = make_pipeline(StandardScaler(), search)
    return TransformedTargetRegressor(pipeline, transformer=StandardScaler())


REGRESSORS: dict[str, Callable[[int], Any]] = {
    "erbf": lambda seed: _tuned(
        ERBFRegressor(random_state=seed), n_rbf=[10, 40], alpha=[0.1, 1, 10]
    ),
    "MLP": lambda seed: _tuned(
        MLPRegressor(solver="lbfgs", activation="tanh", max_iter=500, random_state=seed),
        hidden_layer_sizes=[(32,), (32, 32)],
        alpha=[0.1, 1, 10],
    ),
    "SVR": lambda seed: _tuned(
        SVR(), C=[0.3, 3, 30], gamma=[0.01, 0.03, 0.1, 0.3], epsilon=[0.1, 0.3]
    ),
    "Histogram boosting": lambda seed: _tuned(
        HistGradientBoostingRegressor(learning_rate=0.05, random_state=seed),
        max_depth=[2, 3, 6],
        max_iter=[100, 400],
    ),
}


def lightgbm() -> LGBMRegressor:
    """Return many slow trees, which do far better on real tables than the defaults."""
    return LGBMRegressor(
        n_estimators=600,
        learning_rate=0.04,
        min_child_samples=5,
        colsample_bytree=0.8,
        n_jobs=1,
        verbose=-1,
    )


ENSEMBLES: dict[str, Callable[[int], Any]] = {
    "CatBoost": lambda seed: CatBoostRegressor(
        random_seed=seed, thread_count=1, verbose=False, allow_writing_files=False
    ),
    "LightGBM": lambda seed: lightgbm().set_params(random_state=seed),
    "Extra trees": lambda seed: ExtraTreesRegressor(200, random_state=seed),
}


def _weighted(make: Callable[[int], Any], scaler: Callable[[], Any] = StandardScaler) -> Learner:
    def learn(table: FeederTable, seed: int) -> Predictor:
        scale = scaler().fit(table.X).transform
        rates = table.failures / table.miles
        model = make(seed).fit(scale(table.X), rates, sample_weight=table.miles)
        return lambda X: model.predict(scale(X))

    return learn


def _glm(seed: int) -> PoissonRegressor:
    return PoissonRegressor(alpha=1e-6, solver="newton-cholesky")


# A GLM's rate explodes on a long-tailed input, so a careful user would transform it first.
GLMS = {"Poisson GLM": _weighted(_glm), "GLM, transformed": _weighted(_glm, PowerTransformer)}
COUNT_MODELS: dict[str, Learner] = {
    **GLMS,
    "Histogram boosting": _weighted(
        lambda seed: HistGradientBoostingRegressor(
            loss="poisson",
            max_depth=3,
            max_iter=200,
            learning_rate=0.05,
            min_samples_leaf=50,
            early_stopping=False,
            random_state=seed,
        )
    ),
    "LightGBM": _weighted(
        lambda seed: LGBMRegressor(objective="poisson", n_jobs=1, verbose=-1, random_state=seed)
    ),
}
