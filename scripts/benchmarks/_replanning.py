"""A simulated system that is trimmed by some policy for ten years, and keeps its own records."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import feeder_rbf
from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.planning.plan import Plan
from feeder_rbf.planning.problem import PlanProblem, TrimProblem
from feeder_rbf.planning.solver import solve
from feeder_rbf.planning.valuation import cost_to_go
from scripts.benchmarks import _panels
from scripts.benchmarks._feeders import SAMPLE_ROLES
from scripts.make_sample import simulate, true_rate

N_YEARS, FIRST_YEAR, HORIZON, CYCLE = 10, 2024, 3, 6
AGES = np.arange(41)
# A feeder left nine years costs 64% more than one left five.
COSTS = pd.DataFrame({"age": [5, 6, 7, 8, 9], "price": [5000, 6050, 6950, 7650, 8200]})
PRICES = np.interp(AGES, COSTS["age"], COSTS["price"])

Policy = Callable[["World", pd.DataFrame, np.ndarray], np.ndarray]
"""Marks the feeders to trim, given the records so far and the ages that feeders would have."""


@dataclass(frozen=True, eq=False)
class World:
    seed: int
    past: pd.DataFrame
    future: pd.DataFrame  # its weather; ages and failures follow from the policy
    names: np.ndarray
    miles: np.ndarray
    ages: np.ndarray  # in the first year, unless trimmed for it
    truth: np.ndarray  # each feeder's expected failures at each age, over all weather

    @property
    def budget(self) -> float:
        return float(self.miles.sum() * PRICES[CYCLE] / CYCLE)

    def expected(self, schedule: np.ndarray) -> float:
        """Return the true expected failures under a schedule of shape (feeders, years)."""
        ages, total = self.ages - 1, 0.0
        for trimmed in schedule.T:
            ages = np.where(trimmed, 0, ages + 1)
            total += self.truth[np.arange(len(ages)), ages].sum()
        return total

    def avoided(self, schedule: np.ndarray) -> float:
        return self.expected(np.zeros_like(schedule)) - self.expected(schedule)

    def live(self, policy: Policy) -> float:
        """Follow a policy, and return the failures that it truly avoids."""
        return self.avoided(self._follow(policy, np.ones(N_YEARS))[0])

    def after(self, policy: Policy, drift: float = 0.0) -> "World":
        """With `drift`, each feeder's log rate also takes a random step of that size every year."""
        steps = np.random.default_rng([self.seed, 1]).lognormal(
            -(drift**2) / 2, drift, (N_YEARS + 1, len(self.ages))
        )
        walks = steps.cumprod(axis=0)
        _, records, ages = self._follow(policy, walks)
        return replace(self, past=records, ages=ages, truth=self.truth * walks[-1, :, None])

    def _follow(
        self, policy: Policy, walks: np.ndarray
    ) -> tuple[np.ndarray, pd.DataFrame, np.ndarray]:
        rng, records, ages, schedule = np.random.default_rng(self.seed), self.past, self.ages, []
        for year, walk in zip(FIRST_YEAR + np.arange(N_YEARS), walks, strict=False):
            schedule.append(policy(self, records, ages))
            ages = np.where(schedule[-1], 0, ages)
            rows = self.future[self.future["year"] == year].assign(years_since_trim=ages)
            luck = rng.lognormal(0, 0.04) * rng.gamma(30, 1 / 30, len(rows))
            mean = true_rate(rows) * rows["lasting_effect"] * rows["miles"] * walk * luck
            records, ages = pd.concat([records, rows.assign(failures=rng.poisson(mean))]), ages + 1
        return np.column_stack(schedule), records, ages

    def plan(self, records: pd.DataFrame, model: FeederModel, years: int = HORIZON) -> Plan:
        return feeder_rbf.plan(
            model, records, budget=self.budget, costs=COSTS, years=years, gap=0.02
        )

    def schedule(self, plan: Plan) -> np.ndarray:
        years = plan.table.groupby("year")["feeder"]
        return np.column_stack([np.isin(self.names, trimmed) for _, trimmed in years])

    def fill(self, order: np.ndarray, ages: np.ndarray) -> np.ndarray:
        chosen, left = np.zeros(len(ages), bool), self.budget
        for feeder in order:
            if (cost := self.miles[feeder] * PRICES[ages[feeder]]) <= left:
                chosen[feeder], left = True, left - cost
        return chosen


def world(seed: int, n_feeders: int) -> World:
    table = simulate(n_feeders, range(FIRST_YEAR - 7, FIRST_YEAR + 60), seed)
    past, future = table[table["year"] < FIRST_YEAR], table[table["year"] >= FIRST_YEAR]
    latest, scale = (
        past.groupby("feeder", sort=False).last(),
        table["lasting_effect"] * table["miles"],
    )
    by_age = [true_rate(table.assign(years_since_trim=age)) * scale for age in AGES]
    truth = np.reshape(by_age, (len(AGES), n_feeders, -1)).mean(axis=2).T
    miles, ages = latest["miles"].to_numpy(), latest["years_since_trim"].to_numpy() + 1
    return World(seed, past, future, latest.index.to_numpy(), miles, ages, truth)


def trained(records: pd.DataFrame) -> FeederModel:
    return _panels.trained(learning_panel(records, Stated(**SAMPLE_ROLES)), seed=0)


def replanning(own: World, records: pd.DataFrame, ages: np.ndarray) -> np.ndarray:
    """Train and plan afresh each year, and carry out the plan's first year."""
    return own.schedule(own.plan(records, trained(records)))[:, 0]


def fixed_cycle(own: World, records: pd.DataFrame, ages: np.ndarray) -> np.ndarray:
    return own.fill(np.argsort(-ages, kind="stable"), ages)


def worst_first(memory: int, rest: int) -> Policy:
    """Go by failures a mile over `memory` years, among feeders left at least `rest` years."""

    def policy(own: World, records: pd.DataFrame, ages: np.ndarray) -> np.ndarray:
        recent = records[records["year"] > records["year"].max() - memory]
        rates = recent.groupby("feeder")["failures"].sum()[own.names].to_numpy() / own.miles
        return own.fill(np.lexsort([-rates, ages < rest]), ages)

    return policy


def knowing(own: World, *, for_ever: bool) -> float:
    """Return what one plan of all ten years avoids, given the true rates.

    Unless it provides `for_ever`, it runs the system down at the end, as no replanner can.
    """
    years, n = np.arange(N_YEARS), len(own.ages)
    ages, since = own.ages[:, None] + years, np.maximum(years - years[:, None], 0)
    untrimmed, costs = np.take_along_axis(own.truth, ages, 1), own.miles[:, None] * PRICES
    to_go, price = cost_to_go(own.truth, costs, own.budget, None)
    later = np.take_along_axis(to_go, ages[:, -1:] + 1, 1) - to_go[:, N_YEARS - years]
    problem = TrimProblem(
        own.names,
        years,
        ages.astype(float),
        own.miles[:, None] * np.ones(N_YEARS),
        np.concatenate([np.take_along_axis(costs, ages, 1)[:, None], costs[:, since[:-1]]], axis=1),
        np.full(N_YEARS, own.budget),
        untrimmed[:, None] - own.truth[:, since],
        later * for_ever,
        np.zeros(n, bool),
        np.zeros((n, N_YEARS), bool),
        shadow_price=price,
    )
    return own.avoided(solve(PlanProblem.of(problem), gap=0.003, seconds=30).choice.trims)
