"""The one account of what any schedule is worth: the plan's, a rival's or a cut's.

It has three lines, each discounted and none folded into another: what the work and its upkeep
cost, the outages that it avoids, and the later trimming that it makes cheaper or needless. Lasting
jobs are credited first, in order of time, and each trim with what is left for it to avoid. So the
jobs add up to the schedule.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._arithmetic import ratio
from feeder_rbf.forecasting.totals import with_ends
from feeder_rbf.forecasting.work.trim_effect import latest_trims, yearly_gains
from feeder_rbf.planning.gain_error import TAILS
from feeder_rbf.planning.outcomes import WorkOutcome
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.system import System

TRIM_KIND = 0  # among the kinds of job


@dataclass(frozen=True)
class Ledger:
    outcome: WorkOutcome
    no_work: WorkOutcome
    terminal_values: np.ndarray  # as `Formulation.long_run` gives them

    @property
    def system(self) -> System:
        return self.outcome.system

    @cached_property
    def jobs(self) -> pd.DataFrame:
        """A row for each job. Its `feeder`, `year` and `kind` are positions.

        Its money is as of its own year, but `worth_later` and `*_later` are as of the first.
        """
        system = self.system
        jobs = pd.concat([self._trims(), *self._lasting()], ignore_index=True)
        places = jobs["feeder"], slice(None), jobs["kind"], jobs["year"]
        costs, jobs["miles"] = self.outcome.usage[places].T
        # Down, so that the jobs never add up to more than a limit.
        unit = 10.0**system.decimals
        jobs["cost"] = np.floor(costs * unit + 1e-3) / unit
        upkeep_by_kind = np.append(0, system.valuation.upkeep(system.offers))
        jobs["upkeep"] = jobs["miles"] * upkeep_by_kind[jobs["kind"]]
        jobs["discount"] = system.valuation.discounts(system.request.n_years)[jobs["year"]]
        jobs["worth_later"] = jobs[f"{system.request.goal}_later"]
        if system.request.values:
            jobs["benefit"] = jobs[f"{MONEY}_in_all"] / jobs["discount"]
            jobs["later_cost_avoided"] = jobs["trimming_later"] / jobs["discount"]
            jobs["benefit_cost"] = _benefit_cost(jobs, "cost")
        order = np.lexsort([-jobs["failures_avoided"], jobs["year"]])
        return jobs.iloc[order].reset_index(drop=True)

    def by_kind(self, kinds: list[int]) -> pd.DataFrame:
        """Sum the lines for each kind of job, as of the first year. They need money values."""
        lines = self._present_values.groupby(self.jobs["kind"]).sum().reindex(kinds, fill_value=0)
        return lines.assign(benefit_cost=_benefit_cost(lines, "present_cost"))

    @cached_property
    def totals(self) -> dict[str, float]:
        """The lines as of the first year, against no work; none without money values."""
        if not self.system.request.values:
            return {}
        lines = self._present_values.sum().to_frame().T
        lines["benefit_cost"] = _benefit_cost(lines, "present_cost")
        net = lines.pop("net_benefit")[0]
        errors = self._errors_within(self.no_work) + self._errors_later
        return lines.iloc[0].to_dict() | _with_interval("net_benefit", net, errors)

    def against(self, practice: "Ledger") -> dict[str, float]:
        """Give the net benefit over current practice, and the chance that it is above 0."""
        if not self.totals:
            return {}
        gain = self.totals["net_benefit"] - practice.totals["net_benefit"]
        errors = self._errors_within(practice.outcome) + self._errors_later - practice._errors_later
        is_moot = self is practice or np.isnan(errors).any()
        chance = np.nan if is_moot else float(np.mean(gain + errors > 0))
        return _with_interval("net_over_practice", gain, errors) | {"chance_beats_practice": chance}

    @cached_property
    def _present_values(self) -> pd.DataFrame:
        lines = self.jobs[["cost", "upkeep", "benefit", "later_cost_avoided"]]
        lines = lines.mul(self.jobs["discount"], axis=0).rename(columns={"cost": "present_cost"})
        gained = lines["benefit"] + lines["later_cost_avoided"]
        return lines.assign(net_benefit=gained - lines["present_cost"] - lines["upkeep"])

    def _errors_within(self, other: WorkOutcome) -> np.ndarray:
        """Draw the error in the outage costs that are avoided in the plan's years, over `other`."""
        drawn = other.drawn_change(self.outcome, MONEY)
        errors = drawn - drawn.mean(axis=1, keepdims=True)
        return self.system.valuation.discounts(len(errors)) @ errors

    @cached_property
    def _errors_later(self) -> np.ndarray:
        """Draw that for the years after: trims and lasting work each err as in the last year."""
        work, untrimmed = self.outcome.work, self.no_work
        if work.shares.any():
            untrimmed = WorkOutcome(self.system, replace(work, trims=self.no_work.work.trims))
        later, is_trim = self.jobs[f"{MONEY}_later"], self.jobs["kind"] == TRIM_KIND
        steps = [(self.no_work, untrimmed, ~is_trim), (untrimmed, self.outcome, is_trim)]
        errors = []
        for before, after, jobs in steps:
            drawn = before.drawn_change(after, MONEY)[-1]
            errors.append(later[jobs].sum() * ratio(drawn - drawn.mean(), drawn.mean()))
        return np.sum(errors, axis=0)

    def _trims(self) -> pd.DataFrame:
        system, outcome, valuation = self.system, self.outcome, self.system.valuation
        trims, goal = outcome.work.trims, system.request.goal
        places = feeders, years = np.nonzero(trims)
        shares = outcome.work.shares[feeders]
        # (trims, years): the years in which each trim is its feeder's latest.
        credited = latest_trims(trims)[feeders] == years[:, None]
        gains = yearly_gains(system.effect.gains, trims)[feeders] * credited
        guessed = (system.fleet.unknown | system.fleet.assumed) & (trims.cumsum(axis=1) == 1)
        ages = np.where(guessed, np.nan, outcome.ages_before.round(2))[places]
        columns = {"feeder": feeders, "year": years, "kind": TRIM_KIND, "years_since_trim": ages}
        for name in system.response.sizes:
            sizes = valuation.trim_sizes(name, shares, feeders)
            # Only a last trim counts after the plan, and only for what lasting work leaves.
            unit = MONEY if name == MONEY else goal
            whole = valuation.trim_sizes(unit, None, feeders)[:, -1]
            kept = ratio(sizes[:, -1], whole) * credited[:, -1]
            later = self.terminal_values[places]
            if unit == MONEY:
                later = system.worth_of_last_trims[0][places]
            if name == MONEY:
                # Where outages cost nothing, a trim still saves the next.
                overhead = ratio(outcome.overhead_miles, system.trim_miles)[feeders, -1]
                needed = np.where(whole > 0, kept, overhead * credited[:, -1])
                saved = system.worth_of_last_trims[1][places] * needed
                columns["trimming_later"] = self._shared_with_earlier_trims(saved)
            columns |= self._credits(name, gains * sizes[:, :-1], later * kept)
        return pd.DataFrame(columns)

    def _shared_with_earlier_trims(self, saved: np.ndarray) -> np.ndarray:
        """A last trim's saving is over no work. Give earlier ones what they take off the next."""
        system, ages = self.system, self.outcome.ages_before
        feeders, years = np.nonzero(self.outcome.work.trims)
        earlier = np.flatnonzero(feeders[:-1] == feeders[1:])
        own, first, then = feeders[earlier], years[earlier], years[earlier + 1]
        without = ages.copy()
        without[own, then] = ages[own, first] + then - first
        dearer = (system.trim_costs(without) - system.trim_costs(ages))[own, then].clip(0)
        claims = np.zeros(len(feeders))
        claims[earlier] = dearer * system.valuation.discounts(ages.shape[1])[then]
        claimed, at_hand = (np.bincount(feeders, part)[feeders] for part in (claims, saved))
        moved = np.minimum(claimed, at_hand)
        return saved * (1 - ratio(moved, at_hand)) + claims * ratio(moved, claimed)

    def _lasting(self) -> Iterator[pd.DataFrame]:
        system, shares, valuation = self.system, self.outcome.work.shares, self.system.valuation
        response, so_far = system.response, np.zeros(shares.shape)
        for year, kind in np.argwhere(shares.any(axis=0).T):
            feeders = np.flatnonzero(shares[:, kind, year])
            within_before, later_before = valuation.avoided(so_far[feeders], feeders)
            so_far[feeders, kind, year] = shares[feeders, kind, year]
            within_after, later_after = valuation.avoided(so_far[feeders], feeders)
            saved = shares[feeders, kind, year] * system.later_trims_saved[feeders, kind, year]
            columns = {"feeder": feeders, "year": year, "kind": kind + 1, "trimming_later": saved}
            for name, sizes in response.sizes.items():
                yearly = response.measured(within_after - within_before, name, feeders)
                later = ((later_after - later_before) * sizes[feeders, -1]).sum(axis=1)
                columns |= self._credits(name, yearly, later)
            yield pd.DataFrame(columns)

    def _credits(
        self, measure: str, yearly: np.ndarray, later: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Sum what jobs avoid: within the plan; and, as of its first year, after it and in all."""
        within = yearly @ self.system.valuation.discounts(yearly.shape[1])
        return {
            f"{measure}_avoided": yearly.sum(axis=1),
            f"{measure}_later": later,
            f"{measure}_in_all": within + later,
        }


def _benefit_cost(lines: pd.DataFrame, cost: str) -> pd.Series:
    outlay = lines[cost] + lines["upkeep"]
    return (lines["benefit"] + lines["later_cost_avoided"]) / outlay.where(outlay > 0)


def _with_interval(name: str, value: float, errors: np.ndarray) -> dict[str, float]:
    return dict(zip(with_ends(name), value + np.append(0, np.quantile(errors, TAILS)), strict=True))
