"""Trimming plans beside oldest-first and worst-first, scored by the simulation's true rates."""

import time

import numpy as np
import pandas as pd

import feeder_rbf
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.planning.plan import OLDEST, PLAN, WORST, Plan
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._feeders import fit_model
from scripts.make_sample import simulate, true_rate

COST_PER_MILE = 5000.0


def run() -> None:
    sample = simulate()
    model = fit_model(sample)
    print_markdown(
        [
            "Years",
            "Miles trimmed a year",
            PLAN,
            WORST,
            OLDEST,
            "The model's own figure for the plan",
        ],
        (_quality(model, sample, years, share) for years in (1, 3, 5) for share in (0.05, 0.15)),
    )
    _other_systems()
    large = simulate(3000, seed=1)
    model = fit_model(large)
    print_markdown(
        ["Feeders", "Years", "Longest cycle", "Gap", "Seconds"],
        (_speed(model, large, years, cycle) for years in (3, 5) for cycle in (None, 9)),
    )


def plan_share(
    model: FeederModel, table: pd.DataFrame, years: int, share: float, cycle: int | None = None
) -> Plan:
    """Plan with a yearly budget that would trim `share` of all miles."""
    budget = share * table.groupby("feeder")["miles"].last().sum() * COST_PER_MILE
    return feeder_rbf.plan(
        model, table, budget=budget, cost_per_mile=COST_PER_MILE, years=years, max_cycle=cycle
    )


def truly_avoided(plan: Plan, table: pd.DataFrame, way: str) -> float:
    """Return the failures that a schedule avoids by the generator's rates, in past weather."""
    feeder = pd.Index(plan.problem.names).get_indexer(table["feeder"])
    scale = table["miles"] * table["lasting_effect"] / table["year"].nunique()

    def failures(schedule: np.ndarray) -> float:
        ages = plan.problem.ages_under(schedule)[feeder]
        return sum(true_rate(table.assign(years_since_trim=age)) @ scale for age in ages.T)

    return failures(np.zeros_like(plan.schedules[way])) - failures(plan.schedules[way])


def _quality(model: FeederModel, table: pd.DataFrame, years: int, share: float) -> list[object]:
    plan = plan_share(model, table, years, share)
    avoided = [truly_avoided(plan, table, way) for way in (PLAN, WORST, OLDEST)]
    claimed = plan.comparison()["avoided"][PLAN]
    return [years, f"{share:.0%}", *(f"{value:.0f}" for value in [*avoided, claimed])]


def _other_systems() -> None:
    """Repeat one case on other simulated systems, since a margin on one may be luck."""
    ratios = []
    for seed in range(100, 108):
        table = simulate(seed=seed)
        plan = plan_share(fit_model(table), table, 3, 0.15)
        own, *others = (truly_avoided(plan, table, way) for way in (PLAN, WORST, OLDEST))
        ratios.append(own / np.array(others))
    cells = [f"{one.mean():.2f} ({one.min():.2f} to {one.max():.2f})" for one in np.array(ratios).T]
    print_markdown(
        ["3 years, 15% of miles", "Plan over worst first", "Plan over oldest first"],
        [[f"{len(ratios)} other simulated systems", *cells]],
    )


def _speed(model: FeederModel, table: pd.DataFrame, years: int, cycle: int | None) -> list[object]:
    start = time.perf_counter()
    plan = plan_share(model, table, years, 0.15, cycle)
    seconds = time.perf_counter() - start
    return [
        f"{len(plan.problem.names):,}",
        years,
        cycle or "none",
        f"{plan.gap:.3%}",
        f"{seconds:.1f}",
    ]
