"""All that a plan knows of the feeders, whatever the budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import Note
from feeder_rbf.forecasting.causes import cause_counts
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.forecasting.work.evidence import Evidence
from feeder_rbf.forecasting.work.fleet import Fleet
from feeder_rbf.forecasting.work.response import Response, response_of
from feeder_rbf.forecasting.work.trim_effect import TrimEffect, trim_effect
from feeder_rbf.model.size_effects import INDICES, Customers
from feeder_rbf.planning.effects import RemedyFinding, findings_of, trim_warnings
from feeder_rbf.planning.gain_error import GainError, gain_error
from feeder_rbf.planning.lengths import Lengths, lengths_of
from feeder_rbf.planning.request import MONEY, VALUES, Request
from feeder_rbf.planning.rules import Rules, rules_of
from feeder_rbf.planning.side_tables import CostTable, Offer
from feeder_rbf.planning.valuation import LongRun, Valuation, cycle_bought
from feeder_rbf.settings.kinds import MOST_MONEY


@dataclass(frozen=True)
class System:
    request: Request  # whose values include the mean of each column of them
    response: Response  # with the indices and money among its measures
    findings: Sequence[RemedyFinding]  # for each of its remedies
    prices: np.ndarray  # (feeders, years, whole ages): of trimming a mile; level beyond
    lengths: Lengths
    rules: Rules
    error: GainError
    customers: float | None  # that the indices are over
    notes: list[Note]

    @property
    def fleet(self) -> Fleet:
        return self.response.fleet

    @property
    def effect(self) -> TrimEffect:
        return self.response.trim

    @property
    def evidence(self) -> Evidence:
        return self.effect.evidence

    @property
    def held(self) -> tuple[float, float]:
        return self.effect.held

    @property
    def offers(self) -> list[Offer]:
        return [finding.offer for finding in self.findings]

    @property
    def usable(self) -> list[bool]:
        return [finding.usable and finding.offer.remedy.effect < 1 for finding in self.findings]

    @property
    def overdue_after(self) -> int:
        return self.request.overdue_after or self.request.max_cycle or self.fleet.cycle

    @property
    def trims_help(self) -> bool:
        return self.effect.doubt is None

    @cached_property
    def valuation(self) -> Valuation:
        return Valuation(self.response, self.request.discount)

    @cached_property
    def trim_miles(self) -> np.ndarray:
        """What a trim takes, in shape (feeders, years), if only committed work is done."""
        return self.lengths.miles * self.response.overhead(self.rules.committed)

    @property
    def job_costs(self) -> np.ndarray:
        """What a job costs beside its miles: a trim, and then one of each remedy."""
        return np.array([self.request.cost_per_trim, *(own.cost_per_job for own in self.offers)])

    @cached_property
    def decimals(self) -> int:
        """Costs are whole cents, or finer if money is counted in thousands or millions."""
        prices = [self.prices[:, :, 0].mean(), *(offer.cost_per_mile for offer in self.offers)]
        usual = min(filter(None, prices)) * self.fleet.miles.mean()
        return 2 if usual == 0 else max(2, 3 - int(np.floor(np.log10(usual))))

    @cached_property
    def evidence_table(self) -> pd.DataFrame:
        ages, errors = self.evidence.ages, np.full(len(self.evidence.ages), np.nan)
        if (curve := self.error.curve) is not None:
            # The error is of all causes' rate. A share of them is known less well, by its root.
            failures = self.effect.untrimmed[:, 0]
            share = 1 - self.effect.untouched[:, 0].sum() / failures.sum()
            errors = curve.errors(ages, failures) / np.sqrt(max(share, 1e-9))
        return self.evidence.table(self.effect.curve(ages), errors)

    def trim_costs(self, ages: np.ndarray) -> np.ndarray:
        """Return the cost of trimming each feeder in each year, at some ages."""
        miles = self.trim_miles
        prices = by_age(self.prices, np.broadcast_to(ages, miles.shape))
        costs = prices * miles + self.request.cost_per_trim * (miles > 0)
        return self.rules.contracts.applied(costs, miles, 0).round(self.decimals)

    def usage(self, shares: np.ndarray) -> np.ndarray:
        """Return the money and miles of lasting work, in shape (feeders, 2, remedies, years)."""
        miles = shares * self.fleet.miles[:, None]
        costs = np.zeros(miles.shape)
        for at, offer in enumerate(self.offers):
            own = miles[:, at]
            listed = own * offer.cost_per_mile + (own > 0) * offer.cost_per_job
            costs[:, at] = self.rules.contracts.applied(listed, own, at + 1)
        return np.stack([costs, miles], axis=1)

    def later_trim_costs(self, ages: np.ndarray) -> np.ndarray:
        """Return, in shape (feeders, ages), the cost of a trim at the last year's prices."""
        miles = self.trim_miles[:, -1:]
        prices = self.prices[:, -1, np.minimum(ages, self.prices.shape[2] - 1)]
        return prices * miles + self.request.cost_per_trim * (miles > 0)

    @property
    def cost_of_max_cycle(self) -> float:
        """What keeping the longest cycle costs a year, with no backlog."""
        cycle = self.request.max_cycle or 1
        return float(self.later_trim_costs(np.array([cycle]))[~self.rules.excluded].sum() / cycle)

    def cycle(self, budget: float) -> float:
        """Return the years in which a yearly budget would trim every feeder."""
        if not self.request.trimming:
            return np.nan
        miles = self.lengths.miles
        costs = np.einsum("ita,it->a", self.prices, miles) + self.job_costs[0] * (miles > 0).sum()
        return cycle_bought(costs / miles.shape[1], budget)

    def long_run(self, measure: str) -> LongRun:
        """Pose the trims after the plan."""
        max_cycle, min_cycle = self.request.max_cycle, self.rules.min_cycle
        losses = self.effect.by_age[:, -1] * self.valuation.trim_sizes(measure)[:, -1:]
        # No gain is banked on a rate that later falls again.
        losses = np.minimum.accumulate(losses[:, ::-1], axis=1)[:, ::-1]
        needed = [self.prices.shape[2], self.request.n_years, max_cycle or 0, min_cycle]
        ages = np.arange(max(losses.shape[1], *needed) + 1)
        losses = losses[:, np.minimum(ages, losses.shape[1] - 1)]
        discount = 1 / (1 + self.request.discount)
        return LongRun(losses, self.later_trim_costs(ages), max_cycle, min_cycle, discount)

    def ages_after_plan(self, long_run: LongRun) -> tuple[np.ndarray, np.ndarray]:
        """Return each feeder's age if it is left alone, and the age after a trim in each year."""
        old = np.clip(self.fleet.ages[:, -1] + 1.5, 0, long_run.losses.shape[1] - 1).astype(int)
        return old, np.arange(self.request.n_years, 0, -1)

    @cached_property
    def later_trims_saved(self) -> np.ndarray:
        """What treating a whole feeder saves of the usual cycle's trims after the plan.

        It has shape (feeders, remedies, years), and is as of the first year.
        """
        saved, cycle = np.zeros(self.rules.committed.shape), self.fleet.cycle
        for at, remedy in enumerate(self.response.remedies):
            if remedy.ends_trims:
                price = self.prices[:, -1, min(cycle, self.prices.shape[2] - 1)]
                years = [
                    self.valuation.discounts(year + remedy.life, self.request.n_years).sum()
                    for year in range(self.request.n_years)
                ]
                saved[:, at] = np.outer(price * self.fleet.miles[:, -1] / cycle, years)
        return saved

    @cached_property
    def worth_of_last_trims(self) -> tuple[np.ndarray, np.ndarray]:
        """The outage costs, and the trimming, that a last trim in each year saves after the plan.

        From then on a feeder is trimmed when that pays or a rule asks. No budget comes into it,
        so every schedule is valued alike.
        """
        long_run = self.long_run(MONEY)
        ages, discount = self.ages_after_plan(long_run), long_run.discount**self.request.n_years
        gains = long_run.gains(*ages, price=1.0)
        outages = np.minimum(long_run.losses_avoided(*ages, price=1.0), gains)
        return outages * discount, (gains - outages) * discount


def by_age(values: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Look the nearest whole age up on the last axis."""
    nearest = np.clip(ages + 0.5, 0, values.shape[-1] - 1).astype(int)
    return np.take_along_axis(values, nearest[..., None], axis=-1)[..., 0]


def system_of(outlook: Outlook, request: Request) -> System:
    distribution, trimming = outlook.distribution(history=request.history), request.trimming
    fleet, effect = trim_effect(outlook, distribution, trimming, request.n_years)
    prices, price_notes = _prices(outlook, fleet, request.trim_prices)
    customers = distribution.customers
    notes = [*fleet.notes, *request.notes, *price_notes]
    if customers:
        notes += customers.notes
    if trimming:
        if not trimming.causes and (groups := cause_counts(outlook.timeline.panel)):
            notes.append(
                Note.info(
                    "trim_causes_unnamed",
                    f"The table has the cause groups {listing(groups)}. Name those that a"
                    f" trim acts on with {setting('trim_causes')}, and the others will serve as"
                    " a check.",
                )
            )
        notes += trim_warnings(trimming.column, effect, assumed=trimming.assumed is not None)
    findings = findings_of(outlook, request.offers, notes)
    remedies = [finding.offer.remedy for finding in findings]
    response = response_of(outlook, distribution, fleet, effect, remedies)
    stakes = {
        name: _stakes(outlook, fleet, name, own) for name, own in request.value_columns.items()
    }
    sizes = _with_sums(response.sizes, customers, request, {**request.values, **stakes})
    response = replace(response, sizes=sizes)
    means = {name: float(values.mean()) for name, values in stakes.items()}
    request = replace(request, values={**request.values, **means})
    error = gain_error(distribution, outlook.timeline, response, request)
    lengths = lengths_of(
        outlook.timeline, response, error.feeder_variances, request.min_job_miles, notes
    )
    rules = rules_of(request, response, notes)
    divisor = customers.divisor if customers else None
    return System(request, response, findings, prices, lengths, rules, error, divisor, notes)


def _with_sums(
    sizes: dict[str, np.ndarray],
    customers: Customers | None,
    request: Request,
    values: Mapping[str, float | np.ndarray],
) -> dict[str, np.ndarray]:
    """Add the measures that are weighted sums of others: the indices, and money."""
    sizes = dict(sizes)
    if customers is not None and customers.divisor:
        weights = (customers.counted / customers.divisor)[:, None, None]
        sizes |= {INDICES[name]: sizes[name] * weights for name in INDICES if name in sizes}
    asked = {name: setting(VALUES[name]) for name in values}
    asked |= {name: setting("meet") for name in request.targets}
    asked.setdefault(request.goal, setting("objective", request.objective))
    minutes = f"past customer minutes. Name a column with {setting('minutes')}"
    served = f"the customers served. Name a column with {setting('customers')}"
    needs = {
        "customer_interruptions": "customers or past outage sizes. Name a column with"
        f" {setting('customers')} or {setting('interruptions')}",
        "customer_minutes": minutes,
        "saifi": served,
        "saidi": served if "customer_minutes" in sizes else minutes,
    }
    for name, asker in asked.items():
        if name in needs and name not in sizes:
            raise InputError(f"{asker} needs {needs[name]}.")
    if values:
        costs = [sizes[name] * value for name, value in values.items()]
        sizes[MONEY] = np.sum(costs, axis=0)
    return sizes


def _stakes(outlook: Outlook, fleet: Fleet, measure: str, column: str) -> np.ndarray:
    """Return what a unit of a measure costs on each feeder, in shape (feeders, years, 1)."""
    coming = outlook.coming
    each = np.asarray(coming.amounts(column))
    unknown = ~((each >= 0) & (each <= MOST_MONEY)) & (coming.exposure > 0)
    way_out = f"Give each feeder an amount of 0 or more, for {setting(VALUES[measure])}."
    coming.refuse(unknown, f"has a {column!r} that is no amount. {way_out}")
    return fleet.averaged(np.nan_to_num(each))[..., None]


def _prices(
    outlook: Outlook, fleet: Fleet, given: float | str | CostTable | None
) -> tuple[np.ndarray, list[Note]]:
    """Return the price of trimming a mile, in shape (feeders, years, ages)."""
    if isinstance(given, CostTable):
        return given.per_mile(fleet.first, fleet.years, np.asarray(fleet.open.any(axis=1)))
    if not isinstance(given, str):
        return np.full((*fleet.miles.shape, 1), given or 0.0), []
    coming = outlook.coming
    each = np.asarray(coming.amounts(given))
    unpriced = ~((each > 0) & (each <= MOST_MONEY)) & (coming.exposure > 0)
    coming.refuse(unpriced, f"has a {given!r} that is no cost. Give each feeder one above 0.")
    return fleet.averaged(np.nan_to_num(each))[..., None], []
