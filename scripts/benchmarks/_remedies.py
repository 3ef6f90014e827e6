"""A simulated system that treats its worst feeders first, with known effects and true rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

import feeder_rbf

YEARS = range(2012, 2024)
CAUSES = ("trees", "animals", "other")
# One outage's customers and minutes.
SIZES = np.array([[300, 60_000], [60, 4_000], [150, 15_000]])
VALUES = {"cost_per_interruption": 25, "cost_per_minute": 0.6, "cost_per_failure": 3000}
OFFERS = pd.DataFrame(
    {
        "remedy": ["covered", "guards", "hazard_trees", "underground"],
        "cost_per_mile": [90_000, 3_000, 9_000, 400_000],
        "life": [40, 20, 8, 50],
        "causes": ["trees", "animals", "trees", None],
    }
)
EFFECTS = {"covered": 0.3, "guards": 0.4, "hazard_trees": 0.7, "underground": 0.1}
TRIM_PRICE, RISE, OLDEST = 5_000, 1.15, 6


@dataclass(frozen=True)
class World:
    table: pd.DataFrame
    fresh: np.ndarray  # (feeders, causes): a year's failures after the records, if just trimmed
    ages: np.ndarray  # in that year
    treated: dict[str, np.ndarray]
    effects: Mapping[str, float]

    def failures(self, schedule: pd.DataFrame, year: int) -> np.ndarray:
        """Return the true expected failures by feeder and cause, under a plan's jobs."""
        latest = self.table.tail(len(self.ages)).set_index("feeder")["miles"]
        done, rates = schedule[schedule["year"] <= year], self.fresh.copy()
        trims = done[done["remedy"] == "trim"].groupby("feeder")["year"].max().reindex(latest.index)
        ages = np.where(trims.isna(), self.ages + year - YEARS.stop, year - trims.astype(float))
        rates[:, 0] *= RISE ** np.minimum(ages, OLDEST)
        lives = OFFERS.set_index("remedy")["life"]
        for name, effect in self.effects.items():
            jobs = done[(done["remedy"] == name) & (done["year"] + lives.get(name, 99) > year)]
            added = jobs.groupby("feeder")["miles"].sum().reindex(latest.index, fill_value=0)
            shares = self.treated[name] + (added / latest).to_numpy(float)
            rates *= 1 - shares[:, None] * (1 - effect) * _acts(name)
        return rates


@cache
def _acts(name: str) -> np.ndarray:
    causes = OFFERS.set_index("remedy")["causes"].dropna().get(name)
    return np.array([causes in (None, cause) for cause in CAUSES])


def world(
    seed: int, n: int = 300, effects: Mapping[str, float] = EFFECTS, drift: float = 0.0
) -> World:
    """From the fourth year on, each remedy goes to the feeders that were worst in the last two.

    With `drift`, each feeder's log rate also takes a random step of that size every year.
    """
    rng = np.random.default_rng(seed)
    miles, density = rng.gamma(4, 5, n).round(1) + 1, rng.uniform(0, 1, n).round(2)
    rates = np.column_stack([0.05 + 0.15 * density, np.full(n, 0.06), np.full(n, 0.05)])
    rates = rates * miles[:, None] * rng.gamma(5, 1 / 5, (n, 1)) * rng.gamma(8, 1 / 8, (n, 3))
    ages, cycles = rng.integers(0, 5, n), rng.integers(4, 8, n)
    treated, rows, seen = {remedy: np.zeros(n) for remedy in effects}, [], []
    for year in YEARS:
        means = rates * np.column_stack([RISE ** np.minimum(ages, OLDEST), np.ones((n, 2))])
        for name, effect in effects.items():
            if len(seen) >= 3:
                recent = (seen[-1] + seen[-2]) @ _acts(name) / miles * rng.gamma(10, 0.1, n)
                worst = np.argsort(-recent * (treated[name] == 0))[: n // (8 * len(effects) + 16)]
                treated[name][worst] = rng.uniform(0.4, 1, len(worst)).round(2)
            means *= 1 - treated[name][:, None] * (1 - effect) * _acts(name)
        seen.append(
            counts := rng.poisson(means * rng.gamma(80, 1 / 80) * rng.gamma(20, 0.05, (n, 1)))
        )
        sizes = counts @ SIZES * rng.gamma(6, 1 / 6, (n, 1))
        columns = {
            "feeder": [f"SIM-{at:05}" for at in range(n)],
            "year": year,
            "district": [f"D{at % 20:02}" for at in range(n)],
            "miles": miles,
            "tree_density": density,
            "years_since_trim": ages,
            **{f"treated_{name}": treatment.copy() for name, treatment in treated.items()},
            "failures": counts.sum(axis=1),
            **{f"observed_{cause}_failures": counts[:, at] for at, cause in enumerate(CAUSES[:2])},
            "observed_customers_served": 1500,
            "observed_customer_interruptions": sizes[:, 0].round(),
            "observed_customer_minutes": sizes[:, 1].round(),
        }
        rows.append(pd.DataFrame(columns))
        ages = np.where(ages + 1 >= cycles, 0, ages + 1)
        rates = rates * rng.lognormal(-(drift**2) / 2, drift, (n, 1))
    # The cycle ends with the records, and what comes next is the plan's to decide.
    ages = rows[-1]["years_since_trim"].to_numpy() + 1
    return World(pd.concat(rows, ignore_index=True), rates, ages, treated, effects)


def trained(table: pd.DataFrame, **options: object) -> object:
    roles = {"exposure": "miles", "id": "feeder", "time": "year"}
    features = ["tree_density", "years_since_trim", *table.filter(like="treated_")]
    return feeder_rbf.train(table, "failures", features=features, **roles, **options)
