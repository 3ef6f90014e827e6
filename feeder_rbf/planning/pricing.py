"""Each feeder's best package and trims, when it pays a price for its use of each limit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feeder_rbf.planning.paths import best_from, best_schedule, step_costs, step_values
from feeder_rbf.planning.portfolio import Choice, Portfolio
from feeder_rbf.planning.problem import Problem

_MOST_STEPS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Steps:
    """Some pairs of a package and a feeder, with the steps of their trims as in `paths`."""

    packages: np.ndarray
    feeders: np.ndarray
    values: np.ndarray
    costs: np.ndarray
    miles: np.ndarray  # (years + 1, pairs)

    def profits(self, rates: np.ndarray) -> np.ndarray:
        """`rates` has the price of a unit of each feeder's usage."""
        money, miles = np.pad(rates[self.feeders, :, 0], [(0, 0), (0, 0), (0, 1)]).transpose(
            1, 2, 0
        )
        return self.values - money * self.costs - miles * self.miles


@dataclass(frozen=True)
class Priced:
    choice: Choice
    profits: np.ndarray  # each feeder's
    rates: np.ndarray
    own: np.ndarray  # (packages, feeders): the profit with no trims
    ceilings: np.ndarray  # the same shape: no trims bring the profit above this


@dataclass(frozen=True)
class Pricing:
    portfolio: Portfolio

    def steps(self, packages: np.ndarray, feeders: np.ndarray) -> Steps:
        return self._steps(packages, feeders, self.portfolio.under(packages, feeders))

    def _steps(self, packages: np.ndarray, feeders: np.ndarray, problem: Problem) -> Steps:
        values, costs = step_values(problem), step_costs(problem)
        if not self.portfolio.packages.buries.any():
            values[costs > np.append(problem.budgets, 0)[:, None]] = -np.inf
        return Steps(packages, feeders, values, costs, np.pad(problem.miles.T, [(0, 1), (0, 0)]))

    @cached_property
    def plain(self) -> Steps:
        """Every feeder with no lasting work."""
        feeders = np.arange(len(self.portfolio.trims.names))
        return self._steps(0 * feeders, feeders, self.portfolio.trims)

    def best(self, prices: np.ndarray) -> Priced:
        """Lasting work takes from the gain of trims, so few packages need theirs worked out."""
        limits, packages = self.portfolio.limits, self.portfolio.packages
        rates = (prices @ limits.weights).reshape(-1, *self.portfolio.cells)[limits.classes]
        profits = self.plain.profits(rates)
        trims, best = best_schedule(profits)
        charges = (packages.usage * rates[:, :, 1:]).sum(axis=1).reshape(len(best), -1)
        own = packages.values - packages.members.reshape(len(packages.values), -1) @ charges.T
        ceilings, chosen = own + best, np.zeros(len(best), int)
        for year in np.flatnonzero(np.diff(packages.buries, prepend=False).any(axis=0)):
            # Burying also saves the trims from then on, so bound it by free ones that gain nothing.
            free = profits.copy()
            free[:, year:-1] = np.maximum(profits, self._gains)[:, year:-1]
            starting = packages.buries[:, year] & ~packages.buries[:, :year].any(axis=1)
            ceilings[starting] = own[starting] + best_from(free)[0]
        size = _MOST_STEPS_AT_ONCE // len(profits) ** 2
        for likeliest in (True, False):
            worth_trying = ceilings > best + 1e-12 * np.abs(best)
            if likeliest:
                worth_trying &= np.arange(len(own))[:, None] == ceilings.argmax(axis=0)
            pairs = np.nonzero(worth_trying)
            for start in range(0, len(pairs[0]), size):
                tried, feeders = (it[start : start + size] for it in pairs)
                paths, found = best_schedule(self.steps(tried, feeders).profits(rates))
                ceilings[tried, feeders] = found = found + own[tried, feeders]
                order = np.flatnonzero(found > best[feeders])
                order = order[np.argsort(found[order], kind="stable")]
                at = feeders[order]  # Of a feeder's several, the last is the best, and stays.
                best[at], chosen[at], trims[at] = found[order], tried[order], paths[order]
        return Priced(Choice.of(trims, chosen, len(own)), best, rates, own, ceilings)

    @cached_property
    def _gains(self) -> np.ndarray:
        """Each step's value before its own cost is charged."""
        charges = np.append(self.portfolio.trims.yearly_charges, 0)[:, None]
        return self.plain.values + charges * self.plain.costs
