"""Generate the simulated sample, data/simulated_feeders.csv. No row describes a real feeder."""

from pathlib import Path

import numpy as np
import pandas as pd

SAMPLE = Path(__file__).parents[1] / "data" / "simulated_feeders.csv"
FEATURES = ["lightning_days", "tree_density", "years_since_trim", "wind_index"]

# Each district's usual lightning days, wind index and trees a mile.
_DISTRICTS = {
    "CITY": (30, 18, 35),
    "COAST": (16, 42, 70),
    "FOREST": (34, 20, 150),
    "HILLS": (44, 32, 110),
    "PLAINS": (56, 38, 25),
    "VALLEY": (26, 14, 80),
}


def true_rate(table: pd.DataFrame) -> np.ndarray:
    """Return the failures a mile a year that the four features imply, for a typical feeder."""
    lightning, trees, since_trim, wind = (table[name].to_numpy(float) for name in FEATURES)
    equipment = 0.05
    # Trees beside a line take some of the strokes.
    strokes = 0.0022 * lightning / (1 + trees / 200)
    # Branches need some years to reach the conductors, and wind then brings them down.
    regrowth = 0.15 + since_trim**2 / (since_trim**2 + 3.5**2)
    branches = 0.16 * (trees / 100) ** 0.8 * regrowth * (0.5 + (wind / 30) ** 1.5)
    poles = 0.004 * np.maximum(wind - 40, 0)
    return equipment + strokes + branches + poles


def simulate(
    n_feeders: int = 338, years: range = range(2017, 2024), seed: int = 2005, stretch: float = 1
) -> pd.DataFrame:
    """Return feeder-years, with each feeder's hidden multiplier as `lasting_effect`."""
    rng = np.random.default_rng(seed)
    shape = (n_feeders, len(years))
    district = np.sort(rng.integers(len(_DISTRICTS), size=n_feeders))
    usual_lightning, usual_wind, usual_trees = np.array(list(_DISTRICTS.values()))[district].T

    def weather(usual: np.ndarray, spread: float) -> np.ndarray:
        system = rng.normal(0, spread, len(years))
        local = rng.normal(0, 0.7 * spread, (len(_DISTRICTS), len(years)))
        return usual[:, None] * np.exp(system + local[district])

    trees = usual_trees * rng.gamma(5, 1 / 5, n_feeders)
    shelter = rng.lognormal(0, 0.15, n_feeders)
    miles = stretch * np.clip(rng.lognormal(2.2, 0.8, n_feeders), 0.3, 90)
    districts = np.array(list(_DISTRICTS))[district]
    names = [f"SIM-{name}-{number:03d}" for number, name in enumerate(districts, start=1)]
    table = pd.DataFrame(
        {
            "feeder": np.repeat(names, len(years)),
            "year": np.tile(years, n_feeders),
            "miles": np.repeat(miles.round(2), len(years)),
            "lightning_days": weather(usual_lightning, 0.16).round().astype(int).ravel(),
            "tree_density": np.repeat(trees.round().astype(int), len(years)),
            "years_since_trim": _years_since_trim(trees, len(years), rng).ravel(),
            "wind_index": weather(usual_wind * shelter, 0.2).round(1).ravel(),
            "lasting_effect": np.repeat(rng.gamma(8, 1 / 8, n_feeders), len(years)),
        }
    )
    # Storms that the weather columns miss hit the whole system, or one feeder.
    luck = rng.lognormal(0, 0.04, len(years)) * rng.gamma(30, 1 / 30, shape)
    mean = true_rate(table) * table["lasting_effect"] * table["miles"] * luck.ravel()
    table.insert(3, "failures", rng.poisson(mean))
    return table


def _years_since_trim(trees: np.ndarray, n_years: int, rng: np.random.Generator) -> np.ndarray:
    """Follow cycles of 4 to 8 years, shorter among dense trees, with some trims put off."""
    cycle = np.clip(np.round(7.5 - trees / 80 + rng.normal(0, 0.8, len(trees))), 4, 8)
    age = rng.integers(cycle.astype(int))
    ages = []
    for _ in range(n_years):
        ages.append(age)
        trimmed = (age + 1 >= cycle) & (rng.random(len(age)) < 0.7)
        age = np.where(trimmed, 0, age + 1)
    return np.column_stack(ages)


def worst_first(
    rise: float, n_feeders: int = 700, n_years: int = 12, seed: int = 0
) -> pd.DataFrame:
    """Return a system that each year trims the fifth of its feeders with the worst recent record.

    A feeder's rate grows by the factor `rise` in three years, so from age 1 to age 4.
    """
    rng = np.random.default_rng(seed)
    miles = np.clip(rng.lognormal(2.3, 0.7, n_feeders), 0.5, 90).round(2)
    trees, lasting = rng.gamma(4, 25, n_feeders).round(), rng.gamma(4, 1 / 4, n_feeders)
    ages, last_year, years = rng.integers(5, size=n_feeders), 0, []
    for year in range(2024 - n_years, 2024):
        rate = 0.02 * np.sqrt(trees) * lasting * rise ** ((ages - 1) / 3) * rng.lognormal(0, 0.1)
        failures = rng.poisson(rate * miles)
        columns = {"failures": failures, "tree_density": trees, "years_since_trim": ages}
        names = [f"SIM-{number:03d}" for number in range(n_feeders)]
        years.append(pd.DataFrame({"feeder": names, "year": year, "miles": miles, **columns}))
        record = (failures + last_year) / miles + rng.uniform(0, 1e-6, n_feeders)
        ages, last_year = np.where(record > np.quantile(record, 0.8), 0, ages + 1), failures
    return pd.concat(years, ignore_index=True)


def main() -> None:
    simulate().drop(columns="lasting_effect").to_csv(SAMPLE, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
