"""Adjusting a fitted estimator to new targets and weights, with no new search."""

from copy import copy
from dataclasses import replace

from numpy.typing import ArrayLike

from feeder_rbf.rbf.checks import check_sample
from feeder_rbf.rbf.refined import settle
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
    as given, with no regard to overdispersion. The scaling, the sizes, the inputs left out and the
    record of the search are kept. Errors that a label in `groups` shares count as one, which makes
    the prior pull harder.
    """
    front, selected = model._front, model._front.member(model.n_kernels_)
    rows = front.rows(check_sample(model._inputs(X, front), y, sample_weight, groups, model.loss))
    moving = [*(front.networks if whole_front else [selected]), *front.companions]
    with workers(model.n_jobs, len(rows)) as spread:
        if model.method == "paper":
            after = model._method(spread, (), rows, rows, ()).refit(moving, rows)
        else:
            prior = model._recipe.prior.suited_to(selected, rows)
            after = list(spread(lambda one: settle(one, rows, rows, prior, steps), moving))
    moved = dict(zip(moving, after, strict=True))
    refitted = copy(model)
    networks = [moved.get(one, one) for one in front.networks]
    refitted._front = replace(
        front, networks=networks, companions=[moved[one] for one in front.companions]
    )
    return refitted
