"""The scikit-learn estimator."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted, validate_data

from feeder_rbf.rbf import scaling
from feeder_rbf.rbf.checks import Sample, check_monotonic, check_sample, check_settings
from feeder_rbf.rbf.front import Front, front_table
from feeder_rbf.rbf.losses import LOSSES
from feeder_rbf.rbf.network import Monotone
from feeder_rbf.rbf.paper import PaperMethod
from feeder_rbf.rbf.recipe import Recipe
from feeder_rbf.rbf.refined import RefinedMethod
from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.search import Method, NetworkPAES, evolve
from feeder_rbf.rbf.selection import choose, hold_out
from feeder_rbf.rbf.workers import Spread, workers

_SEARCH_ROWS = 32_768
_FLOATS = [np.float64, np.float32]


class RBFRegressor(RegressorMixin, BaseEstimator):
    """A Pareto set of RBF networks, size against error, with one chosen on held-out rows.

    Parameters
    ----------
    loss : {"squared_error", "poisson"}
        With "poisson", `y` is a rate, `sample_weight` is its exposure, and the link is the log.
    method : {"refined", "paper"}
        "paper" is the algorithm of Cochenour et al. (2005), with its settings.
    max_iter : int
        The most mutations to try. "refined" stops sooner, when the front stops improving.
    min_kernels, max_kernels : int
        The range of the networks' sizes.
    archive_size : int
        The most networks on the front.
    selection : {"best", "one_se"}
        Choose the lowest held-out loss, or the smallest network within a standard error of it.
    validation_fraction : float
        The share of rows held out of the search.
    monotonic_cst : array-like of int, dict by feature name, or None
        1 where the prediction may only rise with a feature, -1 where it may only fall, else 0.
        It holds for all inputs, and for every network on the front.
    n_jobs : int or None
        Threads for a large fit. The result does not depend on it.
    random_state : int, RandomState or None

    Attributes
    ----------
    pareto_front_ : DataFrame
        `n_kernels`, `train_loss`, `validation_loss` and `selected`, smallest network first. A loss
        is the weighted mean squared error or Poisson deviance, before the final fit to all rows.
    n_kernels_ : int
        The size of the selected network.
    n_iter_ : int
        The mutations tried.
    history_ : DataFrame
        The front through the search: `iteration`, `n_kernels` and `train_loss`.
    validation_mask_ : (n_samples,) array of bool
        The rows held out.
    validation_predictions_ : array
        The selected network's predictions for those rows, made before it saw them.
    """

    __metadata_request__fit: ClassVar = {"progress": UNUSED}
    _recipe = Recipe()

    def __init__(
        self,
        loss: str = "squared_error",
        *,
        method: str = "refined",
        max_iter: int = 5000,
        min_kernels: int = 4,
        max_kernels: int = 50,
        archive_size: int = 20,
        selection: str = "best",
        validation_fraction: float = 0.2,
        monotonic_cst: ArrayLike | Mapping[str, int] | None = None,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.loss = loss
        self.method = method
        self.max_iter = max_iter
        self.min_kernels = min_kernels
        self.max_kernels = max_kernels
        self.archive_size = archive_size
        self.selection = selection
        self.validation_fraction = validation_fraction
        self.monotonic_cst = monotonic_cst
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        progress: Callable[[int, int], None] | None = None,
        *,
        X_val: ArrayLike | None = None,
        y_val: ArrayLike | None = None,
        sample_weight_val: ArrayLike | None = None,
    ) -> Self:
        """Evolve the front, choose a network on held-out rows, then fit the front to all rows.

        Rows that share a label in `groups` are held out together or not at all. Given `X_val` and
        `y_val`, no row is held out: the choice is made on those, and nothing is fitted to them.
        `progress(done, total)` is called as the search goes on.
        """
        check_settings(self.get_params())
        inputs, target = validate_data(self, X, y, y_numeric=True, dtype=_FLOATS)
        sample = check_sample(inputs, target, sample_weight, groups, self.loss)
        given = None
        if X_val is not None and y_val is not None:
            given = check_sample(self._inputs(X_val), y_val, sample_weight_val, None, self.loss)
        elif not (X_val is None and y_val is None and sample_weight_val is None):
            raise ValueError("A validation set needs both X_val and y_val.")
        front = self._empty_front(sample)
        rows = front.rows(sample)
        seed = int(check_random_state(self.random_state).randint(2**31))
        held, searched = self._split(sample.group, bool(given), np.random.default_rng([seed, 1]))

        with workers(self.n_jobs, len(rows)) as spread:
            method = self._method(rows.take(searched), spread)
            search = NetworkPAES(method, self.archive_size, self.max_iter)
            networks = [member.network for member in evolve(search, seed, progress)]
            judges = front.rows(given) if given else rows.take(np.flatnonzero(held))
            chosen, held_losses = choose(networks, judges, self.selection)
            self._front = replace(front, networks=method.refit(networks, rows))

        self.n_kernels_, self.n_iter_ = len(networks[chosen]), search.iteration
        history = pd.DataFrame(search.history, columns=["iteration", "n_kernels", "train_loss"])
        self.history_ = history.assign(train_loss=front.in_own_units(history["train_loss"]))
        self.pareto_front_ = front_table(
            [len(network) for network in networks],
            self.history_["train_loss"].to_numpy()[-len(networks) :],
            front.in_own_units(held_losses),
            self.n_kernels_,
        )
        self.validation_mask_ = sample.kept.copy()
        self.validation_mask_[sample.kept] = held
        unseen = sample.X[held] if X_val is None else self._inputs(X_val)
        self.validation_predictions_ = front.evaluate(networks[chosen], unseen)
        return self

    def predict(self, X: ArrayLike, n_kernels: int | None = None) -> np.ndarray:
        """Predict with the selected network, or with the front's network of `n_kernels`."""
        check_is_fitted(self, "pareto_front_")
        network = self._front.member(self.n_kernels_ if n_kernels is None else n_kernels)
        return self._front.evaluate(network, self._inputs(X))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.loss == "poisson"
        return tags

    def _inputs(self, X: ArrayLike) -> np.ndarray:
        return validate_data(self, X, reset=False, dtype=_FLOATS)

    def _empty_front(self, sample: Sample) -> Front:
        """Return a front that knows the sample's standard units."""
        offset, unit = LOSSES[self.loss].standardise(sample.y, sample.weight)
        if self.method == "paper":
            inputs = scaling.unit_cube(sample.X)
        else:
            compress = self._recipe.compress
            inputs = scaling.standard(sample.X, sample.relative_weight, compress=compress)
        return Front(inputs, offset, unit, self.loss, [])

    def _split(
        self, group: np.ndarray, given: bool, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the mask of rows held out, and the positions of those to search on."""
        held = (
            np.zeros(len(group), bool) if given else hold_out(group, self.validation_fraction, rng)
        )
        if len(group) > 1 and not (given or held.any()):
            message = "All rows are in one group, so none is held out. Using the smallest network."
            warnings.warn(message, stacklevel=3)
        others = np.flatnonzero(~held)
        if len(others) > _SEARCH_ROWS:
            others = np.sort(rng.choice(others, _SEARCH_ROWS, replace=False))
        return held, others

    def _monotone(self) -> Monotone:
        names = getattr(self, "feature_names_in_", None)
        signs = check_monotonic(self.monotonic_cst, self.n_features_in_, names)
        if signs.any() and self.method == "paper":
            raise ValueError('method="paper" has no monotonic constraints. Use method="refined".')
        return tuple((int(at), int(signs[at])) for at in np.flatnonzero(signs))

    def _method(self, rows: Rows, spread: Spread) -> Method:
        monotone = self._monotone()
        if self.method == "paper":
            return PaperMethod(rows, self.min_kernels, self.max_kernels, spread)
        return RefinedMethod(
            rows, self.min_kernels, self.max_kernels, self._recipe, spread, monotone
        )
