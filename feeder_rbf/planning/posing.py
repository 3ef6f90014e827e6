"""From what is known of the feeders to the arrays that the solver takes."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf.forecasting.work.response import Work
from feeder_rbf.planning.horizon import value_function
from feeder_rbf.planning.money import money
from feeder_rbf.planning.portfolio import Choice, Limits, Packages, Portfolio
from feeder_rbf.planning.problem import Problem
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.system import System, by_age

# Packages of more remedies are offered only while there are no more than this many in all.
_MOST_PACKAGES = 160
# A year overdue counts for this many times the most that a trim can gain on a mile.
_OVERDUE = 10


@dataclass(frozen=True)
class Posing:
    system: System
    goal: str
    _later: dict[float, tuple[np.ndarray, float]] = field(default_factory=dict)

    def portfolio(self, budgets: np.ndarray, *, cycle_bends: bool = False) -> Portfolio:
        """With `cycle_bends`, the longest cycle is kept on as many miles as can be."""
        system, problem = self.system, self._problem(budgets)
        spent = self._committed[:, 0].sum(axis=(0, 1))
        if (over := spent > budgets * (1 + 1e-14)).any():
            at = int(np.argmax(over))
            raise InputError(
                f"No plan is possible. The work in {setting('committed')} costs {money(spent[at])}"
                f" in {problem.years[at]}, and the budget for then is {money(budgets[at])}."
            )
        problem = replace(problem, budgets=np.maximum(budgets - spent, 0))
        limits: Limits | None = system.rules.limits
        if limits is not None:
            limits = replace(
                limits, bounds=limits.bounds - limits.sums(self._committed).sum(axis=1)
            )
        return Portfolio.of(_bent(problem) if cycle_bends else problem, self.packages, limits)

    def work(self, portfolio: Portfolio, choice: Choice) -> Work:
        system = self.system
        shares = system.rules.committed + portfolio.done(choice) * self._available[..., None]
        return Work(choice.trims & (system.response.overhead(shares) > 0), shares)

    def later(self, budget: float) -> tuple[np.ndarray, float]:
        """Return the worth after the plan of a last trim in each year, and the price of money."""
        if budget not in self._later:
            self._later[budget] = self._worth_later(budget)
        return self._later[budget]

    def _worth_later(self, budget: float) -> tuple[np.ndarray, float]:
        system, n_years = self.system, self.system.request.n_years
        if not (system.request.trimming and system.worth.looks_beyond):
            return np.zeros(system.fleet.miles.shape), 0.0
        fleet, cycle = system.fleet, system.request.max_cycle
        harm = system.effect.by_age[:, -1] * system.worth.trim_sizes(self.goal)[:, -1:]
        oldest = max(harm.shape[1], system.prices.shape[2], cycle or 0)
        ages = np.tile(np.arange(oldest + 1), (len(harm), 1))
        costs = by_age(system.prices[:, -1:], ages) * fleet.miles[:, -1:]
        harm = by_age(harm[:, None], ages)
        to_come, price = value_function(harm, costs, budget, cycle, float(self.goal == MONEY))
        left_alone = by_age(to_come[:, None], fleet.ages[:, -1:] + 1)
        waits = np.tile(n_years - np.arange(n_years), (len(harm), 1))
        later = left_alone - by_age(to_come[:, None], waits)
        later = np.where(later > 1e-9 * harm[:, -1:], later, 0)
        return later * system.worth.factors(n_years + 1)[-1], price - (self.goal == MONEY)

    def _problem(self, budgets: np.ndarray) -> Problem:
        system, rules, worth = self.system, self.system.rules, self.system.worth
        fleet, request, years = system.fleet, system.request, np.arange(len(budgets))
        miles, factors = fleet.miles * self._overhead, worth.factors(len(years))
        costs = [
            system.costs_at(it, miles) for it in (fleet.ages, *(years - at for at in years[:-1]))
        ]
        (later, price), sizes = self.later(float(budgets.mean())), self._trim_sizes
        allowed = fleet.open & (miles > 0) & ~rules.excluded[:, None] & bool(request.trimming)
        return Problem(
            names=fleet.names,
            years=fleet.labels,
            ages=np.where(allowed, fleet.ages, -np.inf),
            miles=miles,
            costs=np.stack(costs, axis=1),
            budgets=budgets,
            gains=system.effect.gains * (sizes[:, :-1] * factors)[:, None],
            later=later * ratio(sizes, worth.trim_sizes(self.goal))[:, -1:],
            must=rules.must,
            must_in=rules.must_in,
            max_cycle=request.max_cycle,
            min_cycle=request.min_cycle,
            charges=factors * (self.goal == MONEY),
            price=price,
        )

    @cached_property
    def _overhead(self) -> np.ndarray:
        return self.system.response.overhead(self.system.rules.committed)

    @cached_property
    def _trim_sizes(self) -> np.ndarray:
        return self.system.worth.trim_sizes(self.goal, self.system.rules.committed)

    @cached_property
    def _available(self) -> np.ndarray:
        """The share of each feeder that each remedy can take: not yet treated so, nor buried."""
        response = self.system.response
        left = 1 - response.treated - self.system.rules.committed.sum(axis=2)
        left = np.minimum(left, self._overhead[:, -1:])
        return np.where(left > 1e-6, left, 0)

    @cached_property
    def _committed(self) -> np.ndarray:
        """The usage of the lasting work that is committed."""
        return np.pad(
            self.system.usage(self.system.rules.committed), [(0, 0), (0, 0), (1, 0), (0, 0)]
        )

    @cached_property
    def packages(self) -> Packages:
        system, worth, committed = self.system, self.system.worth, self.system.rules.committed
        n, n_remedies, n_years = committed.shape
        members = _members(
            [it.ends_trims for it in system.response.remedies], system.usable, n_years
        )
        usage = system.usage(self._available[..., None] * np.ones(n_years))
        outlays = usage[:, 0] + usage[:, 1] * worth.upkeep(system.offers)[:, None]
        outlays = outlays * worth.factors(n_years) * (self.goal == MONEY)
        ends = np.array([it.ends_trims for it in system.response.remedies], bool)
        buries = members[:, ends].any(axis=1).cumsum(axis=1) > 0
        listed = system.rules.must | system.rules.must_in.any(axis=1)
        values, kept = np.zeros((len(members), n)), np.ones((len(members), n, n_years + 1), "f4")
        before = worth.of_lasting(committed, self.goal) if n_remedies else 0
        for at, own in enumerate(members[1:], 1):
            shares = committed + self._available[..., None] * own
            gains = worth.of_lasting(shares, self.goal) - before
            allowed = (usage[:, 1, own] > 0).all(axis=1) & ~system.rules.excluded
            allowed &= ~(listed & buries[at].any())
            values[at] = np.where(allowed, gains - outlays[:, own].sum(axis=1), -np.inf)
            if system.request.trimming:
                kept[at] = ratio(worth.trim_sizes(self.goal, shares), self._trim_sizes).clip(max=1)
        buriable = ratio(self._overhead[:, -1:] * np.ones(n_years), self._overhead)
        return Packages(members, values, kept, buries, usage, buriable)


def ratio(values: np.ndarray, over: np.ndarray) -> np.ndarray:
    return np.divide(values, over, out=np.zeros(values.shape), where=over > 0)


def _members(ends_trims: list[bool], usable: list[bool], n_years: int) -> np.ndarray:
    """List the packages. A remedy that buries a mile goes alone."""
    sets: list[tuple[int, ...]] = [(at,) for at, it in enumerate(usable) if it]
    others = [at for (at,) in sets if not ends_trims[at]]
    for size in range(2, len(others) + 1):
        if (len(sets) + len(more := [*combinations(others, size)])) * n_years > _MOST_PACKAGES:
            break
        sets += more
    members = np.zeros((1 + len(sets) * n_years, len(usable), n_years), bool)
    for at, (remedies, year) in enumerate(((it, t) for it in sets for t in range(n_years)), 1):
        members[at, list(remedies), year] = True
    return members


def _bent(problem: Problem) -> Problem:
    """Turn the longest cycle from a rule into a gain that outweighs the others."""
    years, cycle = np.arange(len(problem.years)), problem.max_cycle or np.inf
    most = ratio(problem.gains.sum(axis=2) + problem.later, problem.miles)
    charged = ratio(problem.costs[:, 0], problem.miles) * problem.yearly_charges
    weight = _OVERDUE * np.quantile(most + charged, 0.99) or 1.0
    fresh = (years - years[:, None] >= 0) & (years - years[:, None] < cycle)
    overdue = weight * problem.miles * (problem.ages >= cycle)
    return replace(problem, gains=problem.gains + overdue[:, None] * fresh, max_cycle=None)
