"""From what is known of the feeders to the problem that the solver takes, and back to work."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np

from feeder_rbf._arithmetic import ratio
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
from feeder_rbf.planning.system import System
from feeder_rbf.planning.valuation import Valuation

# Packages of more remedies are offered only while there are no more than this many in all.
_MOST_PACKAGES = 160
# Under a soft cycle, a year overdue costs this many times the most that a trim gains on a mile.
_OVERDUE_PENALTY = 10
# Work that gains nothing counts this share of the losses on as many average miles against the
# goal, so that no more of it is bought than a floor asks.
_IDLE_PENALTY = 0.01


@dataclass(frozen=True)
class Formulation:
    system: System
    goal: str  # the measure to avoid
    _long_runs: dict[float, tuple[np.ndarray, float]] = field(default_factory=dict)  # by budget

    def problem(self, budgets: np.ndarray, cycle_from: int = 0) -> PlanProblem:
        """Before the year `cycle_from`, the longest cycle is kept on as many miles as can be."""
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
        if cycle_from:
            trims = _with_soft_cycle(trims, cycle_from)
        return PlanProblem.of(trims, self._affordable_packages(trims.budgets), limits)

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
        system = self.system
        if not (system.request.trimming and self._valuation.looks_beyond):
            return np.zeros(system.fleet.miles.shape), 0.0
        long_run = system.long_run(self.goal)
        # Where losses are themselves money, no trim is worth more than it avoids.
        price = max(long_run.shadow_price(budget), self._charge)
        gains = long_run.gains(*system.ages_after_plan(long_run), price)
        return gains * long_run.discount**system.request.n_years, price - self._charge

    def _trim_problem(self, budgets: np.ndarray) -> TrimProblem:
        system, rules, valuation = self.system, self.system.rules, self._valuation
        fleet, request, sizes = system.fleet, system.request, self._trim_sizes
        years, discounts = np.arange(len(budgets)), valuation.discounts(len(budgets))
        miles = system.trim_miles
        ages_at_trim = [fleet.ages, *(years - earlier for earlier in years[:-1])]
        terminal_values, shadow_price = self.long_run(float(budgets.mean()))
        allowed = fleet.open & (miles > 0) & ~rules.excluded[:, None] & bool(request.trimming)
        # Any other trim gains nothing, so it is made only where a rule needs it.
        sizes = sizes * (self.trimmable & system.trims_help)[:, None]
        gains = system.effect.gains * (sizes[:, :-1] * discounts)[:, None]
        kept = ratio(sizes, valuation.trim_sizes(self.goal))[:, -1:]
        costs = np.stack([system.trim_costs(ages) for ages in ages_at_trim], axis=1)
        if self.goal == MONEY and shadow_price > 0:
            # That money will be short later is no reason for a trim that loses by the ledger.
            by_ledger = np.add(*system.worth_of_last_trims)
            loses = gains.sum(axis=2) + by_ledger * kept < costs[:, 0] * discounts
            terminal_values = np.where(loses, by_ledger, terminal_values)
        return TrimProblem(
            names=fleet.names,
            years=fleet.labels,
            ages=np.where(allowed, fleet.ages, -np.inf),
            miles=miles,
            costs=costs,
            budgets=budgets,
            gains=gains,
            terminal_values=terminal_values * kept,
            must=rules.must,
            must_in=rules.must_in,
            max_cycle=request.max_cycle,
            min_cycle=rules.min_cycle,
            charges=discounts * self._charge,
            shadow_price=shadow_price,
        )

    @property
    def trimmable(self) -> np.ndarray:
        """Mark the feeders whose trim is a sound job."""
        lengths = self.system.lengths
        return lengths.sound & (self.system.trim_miles[:, -1] >= lengths.least_job)

    @cached_property
    def _valuation(self) -> Valuation:
        """A target is for the plan's own years, so then nothing else counts."""
        if self.system.request.targets:
            return Valuation(self.system.response, 0.0, looks_beyond=False)
        return self.system.valuation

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
        system, rules, valuation = self.system, self.system.rules, self._valuation
        n_feeders, n_remedies, n_years = rules.committed.shape
        ends_trims = np.array([remedy.ends_trims for remedy in system.response.remedies], bool)
        usable, lengths = np.array(system.usable, bool), system.lengths
        floored = np.array([rules.has_floor(offer.remedy.name) for offer in system.offers], bool)
        members = _package_members(ends_trims | ~usable, usable | floored, n_years)
        buries = members[:, ends_trims].any(axis=1).cumsum(axis=1) > 0
        usage = system.usage(self._available[..., None] * np.ones(n_years))
        outlays = usage[:, COST] + usage[:, MILES] * valuation.upkeep(system.offers)[:, None]
        saved = system.later_trims_saved * self._available[..., None]
        charges = (outlays * valuation.discounts(n_years) - saved) * self._charge
        losses = system.response.measured(system.response.failures, self.goal).sum()
        idle_penalty = _IDLE_PENALTY * (losses or 1) / (system.fleet.miles.sum() or 1)
        is_sound = (usage[:, MILES] > 0) & (usage[:, MILES] >= lengths.least_job)
        is_sound &= (rules.committed == 0) & (lengths.sound & ~rules.excluded)[:, None, None]

        values = np.zeros((len(members), n_feeders))
        kept = np.ones((len(members), n_feeders, n_years + 1), np.float32)
        before = valuation.of_lasting(rules.committed, self.goal) if n_remedies else 0
        for package, jobs in enumerate(members[1:], 1):
            shares = rules.committed + self._available[..., None] * jobs
            gains = valuation.of_lasting(shares, self.goal) - before
            if jobs[~usable].any():
                gains = np.minimum(gains, 0) - idle_penalty * usage[:, MILES, jobs].sum(axis=1)
            allowed = is_sound[:, jobs].all(axis=1)
            if buries[package].any():
                allowed &= ~rules.must
            values[package] = np.where(allowed, gains - charges[:, jobs].sum(axis=1), -np.inf)
            if system.request.trimming:
                sizes = valuation.trim_sizes(self.goal, shares)
                kept[package] = ratio(sizes, self._trim_sizes).clip(max=1)
        buriable = ratio(self._overhead[:, -1:] * np.ones(n_years), self._overhead)
        return Packages(
            members, values, kept, buries, usage, buriable, system.job_costs, lengths.least_job
        )

    def _affordable_packages(self, budgets: np.ndarray) -> Packages:
        """Rule out those whose least jobs are over their year's budget."""
        packages, offers = self._packages, self.system.offers
        least = [own.cost_per_job + own.cost_per_mile * packages.least_miles for own in offers]
        too_dear = (np.einsum("prt,r->pt", packages.members, least) > budgets).any(axis=1)
        return replace(packages, values=np.where(too_dear[:, None], -np.inf, packages.values))


def _package_members(alone: np.ndarray, offered: np.ndarray, n_years: int) -> np.ndarray:
    """List the packages, in shape (packages, remedies, years)."""
    remedies = np.flatnonzero(offered).tolist()
    combinable = [remedy for remedy in remedies if not alone[remedy]]
    sets: list[tuple[int, ...]] = [*combinations(remedies, 1)]
    for size in range(2, len(combinable) + 1):
        larger = [*sets, *combinations(combinable, size)]
        if len(larger) * n_years > _MOST_PACKAGES:
            break
        sets = larger
    members = np.zeros((1 + len(sets) * n_years, len(offered), n_years), bool)
    for package, (together, year) in enumerate(product(sets, range(n_years)), 1):
        members[package, list(together), year] = True
    return members


def _with_soft_cycle(trims: TrimProblem, cycle_from: int) -> TrimProblem:
    """Until then, make the longest cycle a penalty and no rule. A trim gains by lifting it."""
    most_gained = ratio(trims.gains.sum(axis=2) + trims.terminal_values, trims.miles)
    charged = ratio(trims.costs[:, 0], trims.miles) * trims.yearly_charges
    per_mile = _OVERDUE_PENALTY * np.quantile(most_gained + charged, 0.99) or 1.0
    years = np.arange(len(trims.years))
    penalties = per_mile * trims.miles * (trims.too_old(trims.ages) & (years < cycle_from))
    since_trim = years - years[:, None]
    in_cycle = (since_trim >= 0) & ~trims.too_old(since_trim)
    return replace(trims, gains=trims.gains + penalties[:, None] * in_cycle, cycle_from=cycle_from)
