"""A price for each limit, at which feeders that choose by themselves keep to them all.

This is Dantzig and Wolfe's decomposition. Given prices, each feeder takes its best work. A small
linear programme then mixes the choices seen so far, for groups of feeders, and gives new prices.
"""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from feeder_rbf.planning.portfolio import Choice
from feeder_rbf.planning.pricing import Priced, Pricing

_GROUPS, _FEWEST_IN_A_CLASS = 60, 10
_HIGHEST_PRICE = 1e5
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Scale:
    """Units in which the solvers' numbers are near 1, and a value below every plan's."""

    worth: float
    limits: np.ndarray
    floor: float


@dataclass(frozen=True)
class Relaxation:
    prices: np.ndarray
    priced: Priced
    bound: float  # no plan is worth more; below the floor if none fits
    choices: list[Choice]  # each obeys the rules, and some mix of them the limits
    settled: bool  # False if the time ran out


def scale_of(pricing: Pricing) -> Scale:
    portfolio, plain = pricing.portfolio, pricing.plain
    values = [np.where(np.isfinite(it), it, 0) for it in (plain.values, portfolio.packages.values)]
    worth = max(np.abs(it).max() for it in values) or 1.0
    trims = np.stack([portfolio.trims.costs[:, 0], portfolio.trims.miles], axis=1)[:, :, None]
    usage = np.concatenate([trims, portfolio.packages.usage], axis=2).mean(axis=0)
    # The cheapest kind of job sets a limit's unit.
    units = np.array([it[it > 0].min(initial=it.max() or 1) for it in usage])
    weights = portfolio.limits.weights
    kinds = np.arange(weights.shape[1]) // usage[0].size % 2
    costs = portfolio.trims.costs.max(axis=1).sum(axis=0) @ portfolio.trims.yearly_charges
    floor = values[1].min(axis=0).sum() - costs - 1e-6 * worth
    return Scale(worth, units[(abs(weights) @ kinds > 0).astype(int)], floor)


def relax(pricing: Pricing, scale: Scale, deadline: float, tolerance: float) -> Relaxation:
    """Find the prices that give the tightest bound. With few limits, that is done exactly."""
    portfolio, limits = pricing.portfolio, pricing.portfolio.limits
    groups, n_years = _groups(limits.classes), len(portfolio.trims.years)
    if len(limits.bounds) == n_years:
        tolerance = _TOLERANCE
    guess = np.where(np.arange(len(limits.bounds)) < n_years, portfolio.trims.price, 0)
    prices = np.minimum(guess, _HIGHEST_PRICE * scale.worth / scale.limits)
    choices, values, uses, best = [], [], [], None
    bound, mix, settled = np.inf, np.ones((1, groups.max() + 1)), False
    while not settled:
        priced = pricing.best(prices)
        use = limits.sums(portfolio.usage(priced.choice), groups)
        choices.append(priced.choice)
        values.append((np.bincount(groups, priced.profits) + prices @ use) / scale.worth)
        uses.append(sparse.csc_array(use / scale.limits[:, None]))
        if (here := priced.profits.sum() + prices @ limits.bounds) < bound:
            bound, best = float(here), (prices, priced)
        if bound < scale.floor or time.monotonic() > deadline:
            break
        if (mixed := _mix(np.array(values), uses, limits.bounds / scale.limits)) is None:
            break
        earlier, (mix, reached, scaled) = prices, mixed
        prices = scaled * scale.worth / scale.limits
        settled = bound - reached * scale.worth <= tolerance * abs(bound)
        settled |= np.array_equal(prices, earlier)
    # Each group's choices, from the one that weighs most; a group with fewer repeats that one.
    ranked = np.argsort(-mix, axis=0, kind="stable")
    ranked = np.where(np.take_along_axis(mix, ranked, 0) > 1e-9, ranked, ranked[0])
    trims = np.array([it.trims for it in choices])
    packages, feeders = np.array([it.parts.indices for it in choices]), np.arange(len(groups))
    mixed_choices = [
        Choice.of(trims[picks, feeders], packages[picks, feeders], len(priced.own))
        for picks in ranked[: (mix > 1e-9).sum(axis=0).max(), groups]
    ]
    assert best is not None
    return Relaxation(*best, bound, mixed_choices, settled)


def _groups(classes: np.ndarray) -> np.ndarray:
    each = max(_GROUPS // (classes.max() + 1), _FEWEST_IN_A_CLASS if classes.max() < _GROUPS else 1)
    return pd.factorize(classes * each + pd.Series(classes).groupby(classes).cumcount() % each)[0]


def _mix(
    values: np.ndarray, uses: list[sparse.csc_array], bounds: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray] | None:
    """Weigh each group's choices. A limit may be passed, at the highest price."""
    (n_choices, size), n = values.shape, len(bounds)
    result = linprog(
        np.append(-values.ravel(), np.full(n, _HIGHEST_PRICE)),
        A_ub=sparse.hstack([*uses, -sparse.eye_array(n)]),
        b_ub=bounds,
        A_eq=sparse.hstack([*[sparse.eye_array(size)] * n_choices, sparse.csr_array((size, n))]),
        b_eq=np.ones(size),
    )
    if not result.success:
        return None
    prices = np.maximum(-result.ineqlin.marginals, 0)
    return result.x[:-n].reshape(values.shape), -result.fun, prices
