"""All that a plan knows of the feeders, whatever the budget."""

from collections.abc import Sequence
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
from feeder_rbf.planning.request import MONEY, VALUES, Request
from feeder_rbf.planning.rules import Rules, rules_of
from feeder_rbf.planning.side_tables import CostTable, Offer
from feeder_rbf.planning.valuation import Valuation, cycle_bought
from feeder_rbf.settings.kinds import MOST_MONEY


@dataclass(frozen=True)
class System:
    request: Request
    response: Response  # with the indices and money among its measures
    findings: Sequence[RemedyFinding]  # for each of its remedies
    prices: np.ndarray  # (feeders, years, whole ages): of trimming a mile; level beyond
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

    @cached_property
    def valuation(self) -> Valuation:
        """A target is for the plan's own years, so then nothing else counts."""
        if self.request.targets:
            return Valuation(self.response, 0.0, looks_beyond=False)
        return Valuation(self.response, self.request.discount)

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

    def trim_costs(self, ages: np.ndarray, miles: np.ndarray) -> np.ndarray:
        """Return the cost of trimming some miles of each feeder in each year, at some ages."""
        prices = by_age(self.prices, np.broadcast_to(ages, miles.shape))
        return (prices * miles).round(self.decimals)

    def usage(self, shares: np.ndarray) -> np.ndarray:
        """Return the money and miles of lasting work, in shape (feeders, 2, remedies, years)."""
        miles = shares * self.fleet.miles[:, None]
        prices = np.array([offer.cost_per_mile for offer in self.offers])[:, None]
        return np.stack([miles * prices, miles], axis=1)

    def cycle(self, budget: float) -> float:
        """Return the years in which a yearly budget would trim every feeder."""
        costs = (self.prices * self.fleet.miles[..., None]).mean(axis=1)
        return cycle_bought(costs, budget) if self.request.trimming else np.nan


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
    response = replace(response, sizes=_with_sums(response.sizes, customers, request))
    error = gain_error(distribution, outlook.timeline, response, request)
    rules = rules_of(request, response, notes)
    divisor = customers.divisor if customers else None
    return System(request, response, findings, prices, rules, error, divisor, notes)


def _with_sums(
    sizes: dict[str, np.ndarray], customers: Customers | None, request: Request
) -> dict[str, np.ndarray]:
    """Add the measures that are weighted sums of others: the indices, and money."""
    sizes = dict(sizes)
    if customers is not None and customers.divisor:
        weights = (customers.counted / customers.divisor)[:, None, None]
        sizes |= {INDICES[name]: sizes[name] * weights for name in INDICES if name in sizes}
    asked = {name: setting(VALUES[name]) for name in request.values}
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
    if request.values:
        costs = [sizes[name] * value for name, value in request.values.items()]
        sizes[MONEY] = np.sum(costs, axis=0)
    return sizes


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
