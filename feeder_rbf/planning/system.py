"""All that a plan knows of the feeders, whatever the budget; and what a schedule does to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf.outlook.causes import cause_counts, named_counts
from feeder_rbf.outlook.customers import INDICES
from feeder_rbf.outlook.distribution import Distribution
from feeder_rbf.outlook.outlook import Outlook
from feeder_rbf.planning.costs import CostTable
from feeder_rbf.planning.effect import TrimEffect, held_ages, trim_effect
from feeder_rbf.planning.evidence import Evidence, evidence_of
from feeder_rbf.planning.fleet import Fleet, fleet_of
from feeder_rbf.planning.gain_error import GainError, gain_error
from feeder_rbf.planning.horizon import cycle_bought, value_function
from feeder_rbf.planning.judgement import effect_warnings
from feeder_rbf.planning.problem import Problem
from feeder_rbf.planning.request import MOST_MONEY, Request, must_trims
from feeder_rbf.tables.names import listing


@dataclass(frozen=True)
class System:
    request: Request
    fleet: Fleet
    held: tuple[float, float]  # the ages outside which rates are held level
    effect: TrimEffect
    evidence: Evidence
    prices: np.ndarray  # a mile, for each feeder, year and whole age; level beyond the last
    weights: dict[str, np.ndarray]  # for each measure, what one failure on each feeder adds to it
    error: GainError | None  # None if the effect is assumed, or the table cannot check it
    customers: float | None  # that the indices are over
    notes: list[str]

    @property
    def overdue_after(self) -> int:
        return self.request.overdue_after or self.request.max_cycle or self.fleet.cycle

    @cached_property
    def decimals(self) -> int:
        """Costs are whole cents, or finer if money is counted in thousands or millions."""
        usual = (self.prices[:, :, 0] * self.fleet.miles).mean()
        return 2 if usual == 0 else max(2, 3 - int(np.floor(np.log10(usual))))

    @cached_property
    def evidence_table(self) -> pd.DataFrame:
        ages, errors = self.evidence.ages, np.full(len(self.evidence.ages), np.nan)
        if self.error is not None:
            failures = self.effect.untrimmed[:, 0]
            share = 1 - self.effect.untouched[:, 0].sum() / failures.sum()
            errors = self.error.curve_errors(ages, failures) / np.sqrt(max(share, 1e-9))
        return self.evidence.table(self.effect.curve(ages), errors)

    def costs_at(self, ages: np.ndarray) -> np.ndarray:
        """Return each feeder's cost in each year, at ages of that shape or one that broadcasts."""
        prices = _at(self.prices, np.broadcast_to(ages, self.fleet.miles.shape))
        return (prices * self.fleet.miles).round(self.decimals)

    def cycle(self, multiple: float) -> float:
        costs = (self.prices * self.fleet.miles[..., None]).mean(axis=1)
        return cycle_bought(costs, multiple * float(np.mean(self.request.budgets)))

    def problem(self, multiple: float) -> Problem:
        """Pose the choice of trims, for a multiple of the budget."""
        fleet, request, weights = self.fleet, self.request, self.weights[self.request.goal]
        years = np.arange(request.n_years)
        budgets = np.broadcast_to(np.array(request.budgets) * multiple, years.shape)
        budgets = budgets if multiple == 1 else budgets.round(self.decimals)
        after_trims = [self.costs_at(years - trimmed) for trimmed in years[:-1]]

        by_age = self.effect.by_age[:, -1] * weights[:, None]
        oldest = max(by_age.shape[1], self.prices.shape[2], request.max_cycle or 0)
        ages = np.tile(np.arange(oldest + 1), (len(weights), 1))
        costs = _at(self.prices[:, -1:], ages) * fleet.miles[:, -1:]
        harm = _at(by_age[:, None], ages)
        to_come, price = value_function(harm, costs, float(budgets.mean()), request.max_cycle)
        left_alone = _at(to_come[:, None], fleet.ages[:, -1:] + 1)
        later = left_alone - _at(to_come[:, None], np.tile(len(years) - years, (len(weights), 1)))
        return Problem(
            fleet.names,
            fleet.labels,
            np.where(fleet.open, fleet.ages, -np.inf),
            np.stack([self.costs_at(fleet.ages), *after_trims], axis=1),
            budgets,
            self.effect.gains * weights[:, None, None],
            np.where(later > 1e-9 * harm[:, -1:], later, 0),
            *must_trims(request.must_trim, fleet),
            request.max_cycle,
            price,
        )


def _at(by_age: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Look the nearest whole age up on the last axis."""
    nearest = np.clip(ages + 0.5, 0, by_age.shape[-1] - 1).astype(int)
    return np.take_along_axis(by_age, nearest[..., None], axis=-1)[..., 0]


def system_of(outlook: Outlook, request: Request, trim: str, costs: CostTable | None) -> System:
    timeline, held = outlook.timeline, held_ages(outlook, request, trim)
    fleet = fleet_of(outlook, trim, request.n_years, held[1])
    prices, notes = _prices(outlook, fleet, request.cost_per_mile, costs)
    distribution = outlook.distribution(history=request.history)
    weights, customers = _weights(distribution, timeline.coming_feeders), distribution.customers
    notes += customers.notes if customers else []
    if request.goal not in weights:
        needs = f"past customer minutes. Name a column with {setting('minutes')}"
        if request.objective == "customers":
            needs = (
                "customers or past outage sizes. Name a column with"
                f" {setting('customers')} or {setting('interruptions')}"
            )
        raise InputError(f"{setting('objective', request.objective)} needs {needs}.")
    named = named_counts(timeline.panel, list(request.causes)) if request.causes else None
    if named is None and (groups := cause_counts(timeline.panel)):
        notes.append(
            f"The table has the cause groups {listing(groups)}. Name those that a trim acts on with"
            f" {setting('trim_causes')}, and the others will serve as a check."
        )
    evidence = evidence_of(timeline, trim, held, named)
    effect = trim_effect(outlook, distribution, request, fleet, trim, held, evidence, named)
    notes += effect_warnings(trim, effect, evidence, held, assumed=request.assumed is not None)
    divisor = None if customers is None else customers.divisor
    error, notes = None, [*fleet.notes, *notes]
    if request.assumed is None and evidence.by_band is not None:
        error = gain_error(distribution, timeline, fleet, trim, held, effect.curve)
    return System(request, fleet, held, effect, evidence, prices, weights, error, divisor, notes)


def _weights(distribution: Distribution, feeders: np.ndarray) -> dict[str, np.ndarray]:
    """Return what one failure on each feeder adds to each measure, over the plan's years."""
    counts, customers = distribution.expected["failures"] + 1e-100, distribution.customers
    sizes = {
        name: np.bincount(feeders, counts * it) / np.bincount(feeders, counts)
        for name, it in distribution.sizes.items()
    }
    if customers is not None and customers.divisor:
        sizes |= {
            INDICES[name]: it * customers.counted / customers.divisor for name, it in sizes.items()
        }
    return {"failures": np.ones(feeders.max() + 1)} | sizes


def _prices(
    outlook: Outlook, fleet: Fleet, given: float | str | None, costs: CostTable | None
) -> tuple[np.ndarray, list[str]]:
    if costs is not None:
        return costs.per_mile(fleet.first, fleet.years, fleet.open.sum(axis=1) > 0)
    if not isinstance(given, str):
        return np.full((*fleet.miles.shape, 1), given), []
    coming = outlook.coming
    each = np.asarray(coming.amounts(given))
    unpriced = ~((each > 0) & (each <= MOST_MONEY)) & (coming.exposure > 0)
    coming.refuse(unpriced, f"has a {given!r} that is no cost. Give each feeder one above 0.")
    return fleet.averaged(np.nan_to_num(each))[..., None], []
