"""A price for each year's money, at which feeders that choose by themselves keep to the budgets.

This is Dantzig and Wolfe's decomposition. Given prices, each feeder takes its best path. A small
linear programme then mixes the paths seen so far, for groups of feeders, and gives new prices.
"""

import time
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from feeder_rbf.planning.paths import best_schedule

_GROUPS = 60
_HIGHEST_PRICE = 1e5
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Steps:
    """Values and costs as in `paths`, scaled to be near 1."""

    values: np.ndarray
    costs: np.ndarray
    budgets: np.ndarray

    def profits(self, prices: np.ndarray) -> np.ndarray:
        return self.values - np.append(prices, 0)[:, None] * self.costs

    def spending(self, schedule: np.ndarray) -> np.ndarray:
        """Return what each feeder spends in each year."""
        feeders, last = np.arange(len(schedule)), np.zeros(len(schedule), int)
        spent = np.zeros(schedule.shape)
        for year, trimmed in enumerate(schedule.T):
            spent[:, year] = self.costs[last, year, feeders] * trimmed
            last[trimmed] = year + 1
        return spent


@dataclass(frozen=True)
class Relaxation:
    prices: np.ndarray
    bound: float  # no schedule is worth more; below zero if none fits
    schedule: np.ndarray  # obeys the rules and nearly the budgets
    settled: bool  # False if the time ran out


def relax(steps: Steps, price: float, deadline: float) -> Relaxation:
    """Find the prices that give the tightest bound, starting from a guess."""
    n, n_years = steps.values.shape[2], len(steps.budgets)
    groups, size = np.arange(n) % _GROUPS, min(n, _GROUPS)
    by_group = sparse.csr_array((np.ones(n), (groups, np.arange(n))))
    prices = best_prices = np.full(n_years, min(price, _HIGHEST_PRICE))
    schedules, values, spending = [], [], []
    bound, mix, settled = np.inf, np.ones((1, size)), False
    while not settled:
        schedule, profits = best_schedule(steps.profits(prices))
        spent = steps.spending(schedule)
        schedules.append(schedule)
        values.append(by_group @ (profits + spent @ prices))
        spending.append(by_group @ spent)
        if (here := profits.sum() + prices @ steps.budgets) < bound:
            bound, best_prices = float(here), prices
        if bound < -_TOLERANCE or time.monotonic() > deadline:
            break
        if (mixed := _mix(np.array(values), np.array(spending), steps.budgets)) is None:
            break
        earlier, (mix, reached, prices) = prices, mixed
        settled = bound - reached <= _TOLERANCE * abs(bound) or np.array_equal(prices, earlier)
    # Feeders differ among a group's mixed schedules only where they are all but indifferent.
    draws = np.random.default_rng(0).uniform(1e-6, 1 - 1e-6, n)
    picks = (draws > mix.cumsum(axis=0)[:, groups]).sum(axis=0).clip(max=len(mix) - 1)
    return Relaxation(best_prices, bound, np.array(schedules)[picks, np.arange(n)], settled)


def _mix(
    values: np.ndarray, spending: np.ndarray, budgets: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray] | None:
    """Weigh each group's schedules. Overspending is allowed, at the highest price."""
    (n_schedules, size), n_years = values.shape, len(budgets)
    result = linprog(
        np.append(-values.ravel(), np.full(n_years, _HIGHEST_PRICE)),
        A_ub=np.hstack([spending.reshape(-1, n_years).T, -np.eye(n_years)]),
        b_ub=budgets,
        A_eq=sparse.hstack([*[sparse.eye_array(size)] * n_schedules, np.zeros((size, n_years))]),
        b_eq=np.ones(size),
    )
    if not result.success:
        return None
    prices = np.maximum(-result.ineqlin.marginals, 0)
    return result.x[:-n_years].reshape(values.shape), -result.fun, prices
