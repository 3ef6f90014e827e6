"""From what is known of the feeders to the problem that the solver takes, and back to work."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import exact_amount
from feeder_rbf.forecasting.work.response import Work
from feeder_rbf.planning.problem import (
    CEILING_TOLERANCE,
    COST,
    MILES,
    Choice,
    Packages,
    PlanProblem,
    TrimProblem,
)
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.system import System, by_age
from feeder_rbf.planning.valuation import cost_to_go, ratio

# Packages of more remedies are offered only while there are no more than this many in all.
_MOST_PACKAGES = 160
# Under a soft cycle, a year overdue costs this many times the most that a trim gains on a mile.
_OVERDUE_PENALTY = 10


@dataclass(frozen=True)
class Formulation:
    system: System
    goal: str  # the measure to avoid
    _long_runs: dict[float, tuple[np.ndarray, float]] = field(default_factory=dict)  # by budget

    def problem(self, budgets: np.ndarray, *, soft_cycle: bool = False) -> PlanProblem:
        """With `soft_cycle`, the longest cycle is kept on as many miles as can be."""
        trims, limits = self._trim_problem(budgets), self.system.rules.limits
        committed = self.system.usage(self.system.rules.committed)
        committed = np.pad(committed, [(0, 0), (0, 0), (1, 0), (0, 0)])  # with no trims
        spent = committed[:, COST].sum(axis=(0, 1))
        if (over := spent > budgets * (1 + CEILING_TOLERANCE)).any():
            year = int(np.argmax(over))
            raise InputError(
                f"No plan is possible. The work in {setting('committed')} costs"
                f" {exact_amount(spent[year].round(self.system.decimals))} in {trims.years[year]},"
                f" and the budget for then is {exact_amount(budgets[year])}."
            )
        trims = replace(trims, budgets=np.maximum(budgets - spent, 0))
        if limits is not None:
            limits = replace(limits, bounds=limits.bounds - limits.use(committed))
        if soft_cycle:
            trims = _with_soft_cycle(trims)
        return PlanProblem.of(trims, self._packages, limits)

    def work(self, problem: PlanProblem, choice: Choice) -> Work:
        system = self.system
        shares = system.rules.committed + problem.treated(choice) * self._available[..., None]
        return Work(choice.trims & (system.response.overhead(shares) > 0), shares)

    def long_run(self, budget: float) -> tuple[np.ndarray, float]:
        """Value the years after the plan, in which this budget is spent on trims for ever.

        Return the terminal value of a last trim in each year, in shape (feeders, years), and the
        shadow price of money.
        """
        if budget not in self._long_runs:
            self._long_runs[budget] = self._long_run(budget)
        return self._long_runs[budget]

    def _long_run(self, budget: float) -> tuple[np.ndarray, float]:
        system, request, valuation = self.system, self.system.request, self.system.valuation
        fleet, n_years = system.fleet, request.n_years
        if not (request.trimming and valuation.looks_beyond):
            return np.zeros(fleet.miles.shape), 0.0
        losses = system.effect.by_age[:, -1] * valuation.trim_sizes(self.goal)[:, -1:]
        oldest = max(losses.shape[1], system.prices.shape[2], request.max_cycle or 0)
        ages = np.tile(np.arange(oldest + 1), (len(losses), 1))
        costs = by_age(system.prices[:, -1:], ages) * fleet.miles[:, -1:]
        losses = by_age(losses[:, None], ages)
        to_go, shadow_price = cost_to_go(losses, costs, budget, request.max_cycle, self._charge)
        left_alone = by_age(to_go[:, None], fleet.ages[:, -1:] + 1)
        ages_if_trimmed = np.tile(n_years - np.arange(n_years), (len(losses), 1))
        gains = left_alone - by_age(to_go[:, None], ages_if_trimmed)
        gains = np.where(gains > 1e-9 * losses[:, -1:], gains, 0)
        return gains * valuation.discounts(n_years + 1)[-1], shadow_price - self._charge

    def _trim_problem(self, budgets: np.ndarray) -> TrimProblem:
        system, rules, valuation = self.system, self.system.rules, self.system.valuation
        fleet, request, sizes = system.fleet, system.request, self._trim_sizes
        years, discounts = np.arange(len(budgets)), valuation.discounts(len(budgets))
        miles = fleet.miles * self._overhead
        ages_at_trim = [fleet.ages, *(years - earlier for earlier in years[:-1])]
        terminal_values, shadow_price = self.long_run(float(budgets.mean()))
        allowed = fleet.open & (miles > 0) & ~rules.excluded[:, None] & bool(request.trimming)
        return TrimProblem(
            names=fleet.names,
            years=fleet.labels,
            ages=np.where(allowed, fleet.ages, -np.inf),
            miles=miles,
            costs=np.stack([system.trim_costs(ages, miles) for ages in ages_at_trim], axis=1),
            budgets=budgets,
            gains=system.effect.gains * (sizes[:, :-1] * discounts)[:, None],
            terminal_values=terminal_values * ratio(sizes, valuation.trim_sizes(self.goal))[:, -1:],
            must=rules.must,
            must_in=rules.must_in,
            max_cycle=request.max_cycle,
            min_cycle=request.min_cycle,
            charges=discounts * self._charge,
            shadow_price=shadow_price,
        )

    @property
    def _charge(self) -> float:
        """What a unit of spending counts against the goal, which it does only if that is money."""
        return 1.0 if self.goal == MONEY else 0.0

    @cached_property
    def _overhead(self) -> np.ndarray:
        return self.system.response.overhead(self.system.rules.committed)

    @cached_property
    def _trim_sizes(self) -> np.ndarray:
        return self.system.valuation.trim_sizes(self.goal, self.system.rules.committed)

    @cached_property
    def _available(self) -> np.ndarray:
        """The share, in shape (feeders, remedies), that is not yet treated so, nor buried."""
        left = 1 - self.system.response.treated - self.system.rules.committed.sum(axis=2)
        left = np.minimum(left, self._overhead[:, -1:])
        return np.where(left > 1e-6, left, 0)

    @cached_property
    def _packages(self) -> Packages:
        system, rules, valuation = self.system, self.system.rules, self.system.valuation
        n_feeders, n_remedies, n_years = rules.committed.shape
        ends_trims = np.array([remedy.ends_trims for remedy in system.response.remedies], bool)
        members = _package_members(ends_trims, system.usable, n_years)
        buries = members[:, ends_trims].any(axis=1).cumsum(axis=1) > 0
        usage = system.usage(self._available[..., None] * np.ones(n_years))
        outlays = usage[:, COST] + usage[:, MILES] * valuation.upkeep(system.offers)[:, None]
        charges = outlays * valuation.discounts(n_years) * self._charge

        values = np.zeros((len(members), n_feeders))
        kept = np.ones((len(members), n_feeders, n_years + 1), np.float32)
        before = valuation.of_lasting(rules.committed, self.goal) if n_remedies else 0
        for package, jobs in enumerate(members[1:], 1):
            shares = rules.committed + self._available[..., None] * jobs
            gains = valuation.of_lasting(shares, self.goal) - before
            allowed = (usage[:, MILES, jobs] > 0).all(axis=1) & ~rules.excluded
            if buries[package].any():
                allowed &= ~rules.must
            values[package] = np.where(allowed, gains - charges[:, jobs].sum(axis=1), -np.inf)
            if system.request.trimming:
                sizes = valuation.trim_sizes(self.goal, shares)
                kept[package] = ratio(sizes, self._trim_sizes).clip(max=1)
        buriable = ratio(self._overhead[:, -1:] * np.ones(n_years), self._overhead)
        return Packages(members, values, kept, buries, usage, buriable)


def _package_members(ends_trims: np.ndarray, usable: list[bool], n_years: int) -> np.ndarray:
    """List the packages, in shape (packages, remedies, years). One that buries goes alone."""
    remedies = np.flatnonzero(usable).tolist()
    combinable = [remedy for remedy in remedies if not ends_trims[remedy]]
    sets: list[tuple[int, ...]] = [*combinations(remedies, 1)]
    for size in range(2, len(combinable) + 1):
        larger = [*sets, *combinations(combinable, size)]
        if len(larger) * n_years > _MOST_PACKAGES:
            break
        sets = larger
    members = np.zeros((1 + len(sets) * n_years, len(usable), n_years), bool)
    for package, (together, year) in enumerate(product(sets, range(n_years)), 1):
        members[package, list(together), year] = True
    return members


def _with_soft_cycle(trims: TrimProblem) -> TrimProblem:
    """Turn the longest cycle from a rule into a penalty, which a trim gains by lifting."""
    most_gained = ratio(trims.gains.sum(axis=2) + trims.terminal_values, trims.miles)
    charged = ratio(trims.costs[:, 0], trims.miles) * trims.yearly_charges
    per_mile = _OVERDUE_PENALTY * np.quantile(most_gained + charged, 0.99) or 1.0
    penalties = per_mile * trims.miles * trims.too_old(trims.ages)
    years = np.arange(len(trims.years))
    since_trim = years - years[:, None]
    in_cycle = (since_trim >= 0) & ~trims.too_old(since_trim)
    return replace(trims, gains=trims.gains + penalties[:, None] * in_cycle, max_cycle=None)
