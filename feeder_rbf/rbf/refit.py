"""Adjusting a fitted estimator to new targets and weights, with no new search."""

from copy import copy
from dataclasses import replace

from numpy.typing import ArrayLike

from feeder_rbf.rbf.checks import check_sample
from feeder_rbf.rbf.regressor import RBFRegressor
from feeder_rbf.rbf.workers import workers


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
    as given, without tempering. The scaling, the sizes and the record of the search are kept.
    Errors that a label in `groups` shares count as one, which makes the prior pull harder.
    """
    sample = check_sample(model._inputs(X), y, sample_weight, groups, model.loss)
    front, rows = model._front, model._front.rows(sample)
    moving = front.networks if whole_front else [front.member(model.n_kernels_)]
    refitted = copy(model)
    refitted._recipe = replace(model._recipe, refit_steps=steps)
    with workers(model.n_jobs, len(rows)) as spread:
        moved = dict(zip(moving, refitted._method(rows, spread).refit(moving, rows), strict=True))
    refitted._recipe = model._recipe
    refitted._front = replace(front, networks=[moved.get(one, one) for one in front.networks])
    return refitted
