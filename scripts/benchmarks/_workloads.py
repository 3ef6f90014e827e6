"""Simulated files of any size, for timing the commands."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from scripts.benchmarks._storms import simulate_storms
from scripts.make_sample import FEATURES, simulate

LAST_YEAR = 2023
BUDGET_A_FEEDER, COST_PER_MILE, PLAN_YEARS = 10_000, 5000, 3
_STUDY = f"""
[train]
table = "table.csv"
target = "failures"
exposure = "miles"
id = "feeder"
time = "year"

[plan]
budget = {{budget}}
cost_per_mile = {COST_PER_MILE}
years = {PLAN_YEARS}
"""


@dataclass(frozen=True)
class Size:
    feeders: int = 300
    years: int = 10
    features: int = len(FEATURES)  # any more are noise
    districts: int = 6


def write_study(folder: Path, size: Size, seed: int = 1) -> pd.DataFrame:
    """Write table.csv and study.toml, which has a plan of trims. Return the table."""
    years = range(LAST_YEAR + 1 - size.years, LAST_YEAR + 1)
    table = simulate(size.feeders, years, seed).drop(columns="lasting_effect")
    rng, numbers = np.random.default_rng(seed), table["feeder"].factorize()[0]
    interruptions = (table["failures"] * rng.lognormal(4, 0.8, len(table))).round()
    substations = numbers // 6
    table = table.assign(
        district=[f"D{number}" for number in substations % size.districts],
        substation=[f"S{number}" for number in substations],
        observed_customers_served=rng.integers(200, 3000, size.feeders)[numbers],
        observed_customer_interruptions=interruptions,
        observed_customer_minutes=(interruptions * rng.lognormal(4.5, 0.5, len(table))).round(),
    )
    noise = rng.normal(size=(len(table), size.features - len(FEATURES))).round(3)
    table = table.join(pd.DataFrame(noise, table.index).add_prefix("extra_"))
    table.to_csv(folder / "table.csv", index=False)
    (folder / "study.toml").write_text(_STUDY.format(budget=BUDGET_A_FEEDER * size.feeders))
    return table


def write_storms(folder: Path, n_regions: int) -> None:
    """Write days.csv, of three years, and weather.csv, with two scenarios of three more days."""
    days = simulate_storms(3 * 365, seed=1, n_regions=n_regions)
    days.to_csv(folder / "days.csv", index=False)
    coming = pd.date_range(days["date"].max(), periods=4)[1:].strftime("%Y-%m-%d")
    weather = {
        "scenario": np.repeat(["a miss", "a hit"], 3),
        "date": np.tile(coming, 2),
        "gust_mph": [35, 45, 30, 40, 70, 50],
        "rain_mm": [2, 10, 4, 5, 30, 9],
    }
    pd.DataFrame(weather).to_csv(folder / "weather.csv", index=False)
