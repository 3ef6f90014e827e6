"""The scikit-learn estimator, its refit to new targets, and the checks of its settings."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags, check_random_state, check_scalar
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted, validate_data

from feeder_rbf._errors import did_you_mean
from feeder_rbf.rbf.committee import Choice, Committee, JudgedSearch
from feeder_rbf.rbf.front import Front, front_table, plot_front
from feeder_rbf.rbf.inputs import (
    Category,
    Feature,
    FitSample,
    as_pandas,
    check_sample,
    check_weights,
    copies,
    describe_features,
    encode,
    find_categories,
    standard_scaling,
    unit_cube_scaling,
    with_codes,
)
from feeder_rbf.rbf.losses import LOSSES, LogLink
from feeder_rbf.rbf.network import Monotone, Network
from feeder_rbf.rbf.noise import fit_scatter, with_huber_threshold
from feeder_rbf.rbf.paper import PaperMethod
from feeder_rbf.rbf.recipe import Recipe
from feeder_rbf.rbf.refined import RefinedMethod, settle
from feeder_rbf.rbf.rough import Member, RoughNetwork, smooth_parts
from feeder_rbf.rbf.roughening import Roughener
from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.search import Method, Spread, workers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NUMBERS: dict[str, Any] = {"dtype": [np.float64, np.float32], "ensure_all_finite": "allow-nan"}
_FEWEST_KERNELS = 4
# Gaussian ones. Polishing more is slow, and rough kernels do better.
_MOST_KERNELS = {"refined": 128, "paper": 50}

_CHOICES = {
    "loss": [*LOSSES],
    "method": ["refined", "paper"],
    "selection": ["average", "best", "one_se"],
}
_LEAST = {"max_iter": 1, "min_kernels": 1, "archive_size": 2}


class RBFRegressor(RegressorMixin, BaseEstimator):
    """A Pareto set of RBF networks, size against error, with one chosen on held-out rows.

    Features may have gaps (NaN), and a pandas or polars frame's columns of text or categories are
    taken as labels. `score` is R2 for every loss.

    Parameters
    ----------
    loss : {"squared_error", "poisson", "gamma", "huber"}
        With "poisson", `y` is a rate, `sample_weight` is its exposure, and the link is the log.
        "gamma" has that link too, and is for sizes and costs. "huber" resists wild targets.
    method : {"refined", "paper"}
        "paper" is the algorithm of Cochenour et al. (2005), with its settings.
    max_iter : int
        The most mutations to try, in all. "refined" stops once held-out loss stops falling.
    min_kernels : int
    max_kernels : int or None
        The range of the networks' sizes. None is no limit, or the published 50 with method="paper".
        The default `min_kernels` gives way to a lower `max_kernels`.
    rough_kernels : bool
        Whether the front may go on to networks with Laplace kernels on the training rows.
    archive_size : int
        The most networks on the front.
    selection : {"average", "best", "one_se"}
        "best" predicts with the network of lowest held-out loss, and "one_se" with the smallest
        within a standard error of it. "average" averages the picks of three to five searches,
        which hold out different rows. With method="paper" it is the same as "best".
    validation_fraction : float
        The share of rows held out of a search.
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
        is the weighted mean squared error or deviance, before the final fit to all rows.
    n_kernels_ : int
        The size of the selected network.
    n_iter_ : int
        The mutations tried.
    unused_features_ : array of int
        The positions of the features that `predict` ignores, since they seemed to carry nothing.
    history_ : DataFrame
        The front through the first search: `iteration`, `n_kernels` and `train_loss`.
    validation_mask_ : (n_samples,) array of bool
        The rows held out of the first search.
    validation_predictions_ : array
        The selected network's predictions for those rows, or for `X_val`, made before it saw them.
    """

    __metadata_request__fit: ClassVar = {"progress": UNUSED}
    _recipe = Recipe()

    def __init__(
        self,
        loss: str = "squared_error",
        *,
        method: str = "refined",
        max_iter: int = 5000,
        min_kernels: int = _FEWEST_KERNELS,
        max_kernels: int | None = None,
        rough_kernels: bool = True,
        archive_size: int = 20,
        selection: str = "average",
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
        self.rough_kernels = rough_kernels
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

        Rows that share a label in `groups` are held out together or not at all; without `groups`,
        a row and its copies are. Given `X_val` and `y_val`, no row is held out: those stop the
        search and choose, and are never fitted.
        `progress(done, total)` is called as the search goes on.
        """
        check_settings(self.get_params())
        X = as_pandas(X)
        categories = {}
        if isinstance(X, pd.DataFrame) and len(X):
            categories = find_categories(X, check_weights(sample_weight, len(X)))
        inputs, target = validate_data(
            self, with_codes(X, categories), y, y_numeric=True, **_NUMBERS
        )
        sample = check_sample(inputs, target, sample_weight, groups, self.loss)
        if groups is None and self.method == "refined":
            sample = replace(sample, group=copies(sample.X, sample.y))
        front = self._empty_front(sample, describe_features(sample.X, categories))
        rows = front.rows(sample)
        monotone = self._monotone(front.features)
        given = None
        if X_val is not None and y_val is not None:
            unseen = self._inputs(X_val, front)
            given = front.rows(check_sample(unseen, y_val, sample_weight_val, None, self.loss))
        elif not (X_val is None and y_val is None and sample_weight_val is None):
            raise ValueError("A validation set needs both X_val and y_val.")
        seed = int(check_random_state(self.random_state).randint(2**31))
        rng = np.random.default_rng([seed, 2])

        with workers(self.n_jobs, len(rows)) as spread:
            if self.loss == "huber":
                rows = with_huber_threshold(rows, rng)
                given = None if given is None else replace(given, loss=rows.loss)
            committee = self._committee(len(rows), spread, monotone, progress)
            searches = committee.run(rows, given, seed)
            choice = committee.choose(searches)
            members, companions = committee.final_fit(searches, choice.members, rows)
            scatter = None
            if len(choice.held):
                scatter = fit_scatter(choice.held, choice.means, sample.weight.mean(), rng)
        self._front = replace(front, networks=members, companions=companions, scatter=scatter)
        self._describe(searches, choice)
        held, chosen = searches[0].held, choice.members[choice.chosen]
        self.validation_mask_ = sample.kept.copy()
        self.validation_mask_[sample.kept] = held
        if given is None:
            unseen = sample.X[held]
        if isinstance(chosen, RoughNetwork):  # which is too slow to evaluate twice
            self.validation_predictions_ = front.offset + front.unit * choice.means[: len(unseen)]
        else:
            self.validation_predictions_ = front.evaluate([chosen], unseen)
        if groups is not None and len(rows) > 1 and not len(unseen):
            message = "All rows are in one group, so none is held out. Using the smallest network."
            warnings.warn(message, stacklevel=2)
        return self

    def predict(
        self, X: ArrayLike, n_kernels: int | None = None, *, return_std: bool = False
    ) -> Any:
        """Predict with the front's member of `n_kernels`, by default the selected one.

        That one is averaged with the other searches' picks, if `selection` is "average".
        With `return_std`, also return the standard deviation of a new observation of weight 1.
        """
        check_is_fitted(self, "pareto_front_")
        networks = [self._front.member(self.n_kernels_ if n_kernels is None else n_kernels)]
        size = len(networks[0])
        if size == self.n_kernels_:
            networks += self._front.companions
        inputs = self._inputs(X, self._front)
        predictions = self._front.evaluate(networks, inputs)
        if not return_std:
            return predictions
        deviations = self._front.deviations(inputs, predictions)
        # The scatter is the selected member's. Another's is as much wider as its errors were.
        losses = self.pareto_front_.set_index("n_kernels")["validation_loss"]
        if losses[self.n_kernels_] > 0:
            deviations *= np.sqrt(losses[size] / losses[self.n_kernels_])
        return predictions, deviations

    def plot_front(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each member's training and held-out loss against its size, and return the axes."""
        check_is_fitted(self, "pareto_front_")
        return plot_front(self.pareto_front_, self._front.loss, ax)

    @property
    def unused_features_(self) -> np.ndarray:
        check_is_fitted(self, "pareto_front_")
        return self._front.unused([self._front.member(self.n_kernels_), *self._front.companions])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = isinstance(LOSSES.get(self.loss), LogLink)
        tags.input_tags.allow_nan = True
        return tags

    def _inputs(self, X: ArrayLike, front: Front) -> np.ndarray:
        X = as_pandas(X)
        categories = {
            column: feature
            for column, feature in enumerate(front.features)
            if isinstance(feature, Category)
        }
        if categories and np.shape(X)[1:] == (len(front.features),):
            X = with_codes(X, categories)
        return validate_data(self, X, reset=False, **_NUMBERS)

    def _empty_front(self, sample: FitSample, features: list[Feature]) -> Front:
        """Return a front that knows the sample's standard units."""
        offset, unit = LOSSES[self.loss].standardise(sample.y, sample.weight)
        columns = encode(sample.X, features)
        if self.method == "paper":
            scaling = unit_cube_scaling(columns)
        else:
            scaling = standard_scaling(
                columns, sample.relative_weight, compress=self._recipe.compress
            )
        return Front(features, scaling, offset, unit, self.loss)

    def _committee(
        self,
        n_rows: int,
        spread: Spread,
        monotone: Monotone,
        progress: Callable[[int, int], None] | None,
    ) -> Committee:
        may_be_rough = self.method == "refined" and self.rough_kernels
        averages = self.method == "refined" and self.selection == "average"
        return Committee(
            partial(self._method, spread, monotone),
            self._recipe.n_searches if averages else (1, 1),
            self.max_iter,
            self.archive_size,
            self.validation_fraction,
            self.selection,
            Roughener(n_rows, self.max_kernels if may_be_rough else 0, spread),
            progress,
        )

    def _describe(self, searches: list[JudgedSearch], choice: Choice) -> None:
        """Record the first search. Its front stands still while the others run."""
        first = searches[0].search
        in_own_units = self._front.in_own_units
        sizes = [len(member) for member in self._front.networks]
        self.n_kernels_ = sizes[choice.chosen]
        self.n_iter_ = sum(judged.search.iteration for judged in searches)
        steps = first.history
        last = steps[-len(sizes) :]
        if self.n_iter_ > first.iteration:
            steps = steps + [(self.n_iter_, size, loss) for _, size, loss in last]
        history = pd.DataFrame(steps, columns=["iteration", "n_kernels", "train_loss"])
        self.history_ = history.assign(train_loss=in_own_units(history["train_loss"]))
        train_losses = in_own_units([loss for *_, loss in last])
        held_losses = in_own_units(choice.held_losses)
        self.pareto_front_ = front_table(sizes, train_losses, held_losses, self.n_kernels_)

    def _monotone(self, features: list[Feature]) -> Monotone:
        """Return the constraints, by the position of each feature's first input."""
        names = getattr(self, "feature_names_in_", None)
        signs = check_monotonic(self.monotonic_cst, len(features), names)
        if signs.any() and self.method == "paper":
            raise ValueError('method="paper" has no monotonic constraints. Use method="refined".')
        starts = np.cumsum([0, *map(len, features)])
        constrained = np.flatnonzero(signs)
        for column in constrained:
            if isinstance(features[column], Category):
                name = int(column) if names is None else names[column]
                raise ValueError(f"Column {name!r} holds categories, so it cannot be monotonic.")
        return tuple((int(starts[column]), int(signs[column])) for column in constrained)

    def _method(
        self, spread: Spread, monotone: Monotone, rows: Rows, held: Rows, earlier: Sequence[Network]
    ) -> Method:
        largest = max(_MOST_KERNELS[self.method], self.min_kernels)
        if self.max_kernels is not None:
            largest = self.max_kernels if self.method == "paper" else min(largest, self.max_kernels)
        sizes = min(self.min_kernels, largest), largest
        if self.method == "paper":
            return PaperMethod(rows, *sizes, spread)
        return RefinedMethod(rows, held, sizes, self._recipe, spread, monotone, earlier)


def refit(
    model: RBFRegressor,
    X: ArrayLike,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    *,
    whole_front: bool = False,
    steps: int = 10,
) -> RBFRegressor:
    """Return a copy whose selected member, or whole front, has moved towards these rows.

    This is for a caller that alternates the network's fit with its own, so the weights are taken
    as given, with no regard to overdispersion. The scaling, the sizes, the inputs left out and the
    record of the search are kept. Errors that a label in `groups` shares count as one, which makes
    the prior pull harder.
    """
    front = model._front
    selected = front.member(model.n_kernels_)
    rows = front.rows(check_sample(model._inputs(X, front), y, sample_weight, groups, model.loss))
    members = front.networks if whole_front else [selected]
    moving = [network for member in members for network in smooth_parts(member)]
    moving = list(dict.fromkeys([*moving, *front.companions]))
    with workers(model.n_jobs, len(rows)) as spread:
        if model.method == "paper":
            after = model._method(spread, (), rows, rows, ()).refit(moving, rows)
        else:
            prior = model._recipe.prior.suited_to(smooth_parts(selected)[0], rows)
            after = list(spread(lambda network: settle(network, rows, rows, prior, steps), moving))
        moved: dict[Member, Any] = dict(zip(moving, after, strict=True))
        for member in members:
            if isinstance(member, RoughNetwork):
                moved[member] = member.refitted([moved[one] for one in member.smooth], rows, None)
    refitted = copy(model)
    networks = [moved[member] if member in members else member for member in front.networks]
    refitted._front = replace(
        front, networks=networks, companions=[moved[network] for network in front.companions]
    )
    # Fewer distinct rows give a rough member fewer centres.
    refitted.pareto_front_ = model.pareto_front_.assign(n_kernels=list(map(len, networks)))
    refitted.n_kernels_ = len(moved[selected])
    return refitted


def averaged(first: RBFRegressor, others: Sequence[RBFRegressor]) -> RBFRegressor:
    """Return a copy of `first` that also averages in what other smooth fits chose.

    All must have been fitted to the same rows, targets and weights, so that they share their units.
    """
    companions = list(first._front.companions)
    for other in others:
        companions += smooth_parts(other._front.member(other.n_kernels_))
        companions += other._front.companions
    joined = copy(first)
    joined._front = replace(first._front, companions=companions)
    return joined


def check_settings(settings: dict[str, Any]) -> None:
    for name, choices in _CHOICES.items():
        if not isinstance(settings[name], str) or settings[name] not in choices:
            wanted = " or ".join(map(repr, choices))
            raise ValueError(f"{name} must be {wanted}, not {settings[name]!r}.")
    for name, least in _LEAST.items():
        check_scalar(settings[name], name, Integral, min_val=least)
    check_scalar(settings["rough_kernels"], "rough_kernels", (bool, np.bool_))
    if settings["n_jobs"] is not None:
        check_scalar(settings["n_jobs"], "n_jobs", Integral)
    if not 0 < check_scalar(settings["validation_fraction"], "validation_fraction", Real) < 1:
        raise ValueError("validation_fraction must be above 0 and below 1.")
    smallest, largest = settings["min_kernels"], settings["max_kernels"]
    if largest is None:
        return
    check_scalar(largest, "max_kernels", Integral, min_val=1)
    if smallest > largest and smallest != _FEWEST_KERNELS:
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
