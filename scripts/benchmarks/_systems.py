"""Simulated systems with districts and outage sizes, whose futures can be drawn many times over."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

N_DISTRICTS, FIRST_YEAR = 6, 2012


@dataclass(frozen=True)
class Kind:
    """Standard deviations of logarithms, unless they say otherwise."""

    shock: float = 0.12  # the system's, each year
    district_shock: float = 0.2
    walk: float = 0.0  # the system's level, each year
    trend: float = 0.0  # its true slope, drawn once
    weather: float = 0.0  # a recorded wind, which the rate follows
    storm_chance: float = 0.0  # of a year with about twice the failures
    rebuilt: float = 0.0  # the share of feeders that get a new effect each year
    district_walk: float = 0.0
    size_shock: float = 0.1
    size_tail: float | None = None  # the index of a Pareto's durations, in place of a lognormal's
    n_years: int = 12


KINDS = {
    "Steady": Kind(),
    "Few years, calm": Kind(shock=0.05, district_shock=0.05, n_years=6),
    "Recorded weather": Kind(shock=0.06, weather=0.2, n_years=8),
    "A wandering level": Kind(walk=0.08),
    "A straight trend*": Kind(trend=0.04),
    "Storm years, Pareto durations*": Kind(shock=0.08, storm_chance=0.12, size_tail=1.8),
    "Feeders rebuilt, districts drifting*": Kind(rebuilt=0.05, district_walk=0.04, walk=0.03),
}


@dataclass(frozen=True)
class System:
    kind: Kind
    feeders: pd.DataFrame
    effects: np.ndarray
    sizes: np.ndarray  # each feeder's usual share of its customers
    slope: float
    levels: np.ndarray  # the log level of each district
    year: int = FIRST_YEAR - 1

    @classmethod
    def of(cls, kind: Kind, rng: np.random.Generator, n: int = 240) -> "System":
        district, miles = rng.integers(N_DISTRICTS, size=n), rng.lognormal(2.3, 0.6, n).round(1)
        feeders = pd.DataFrame(
            {
                "feeder": [f"SIM-{number:05}" for number in range(n)],
                "district": district,
                "miles": miles,
                "trees": rng.uniform(0, 1, n).round(2),
                "observed_customers_served": (rng.lognormal(6.8, 0.6, n)).round() + 1,
            }
        )
        effects, sizes = rng.gamma(6, 1 / 6, n), rng.lognormal(-2.8, 0.3, n)
        levels = rng.normal(0, 0.15, N_DISTRICTS)
        return cls(kind, feeders, effects, sizes, rng.normal(0, kind.trend), levels)

    def aged(self, rng: np.random.Generator) -> "System":
        kind, n = self.kind, len(self.effects)
        steps = (
            self.slope + rng.normal(0, kind.walk) + rng.normal(0, kind.district_walk, N_DISTRICTS)
        )
        effects = np.where(rng.random(n) < kind.rebuilt, rng.gamma(6, 1 / 6, n), self.effects)
        return replace(self, effects=effects, levels=self.levels + steps, year=self.year + 1)

    def outcomes(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Draw one year, outage by outage. Storms lengthen outages, and make them larger."""
        kind, n = self.kind, len(self.effects)
        district, miles, trees, served = self.feeders.iloc[:, 1:].to_numpy().T
        wind, district = rng.normal(0, kind.weather), district.astype(int)
        storm = (rng.random() < kind.storm_chance) * rng.exponential(0.7)
        shocks = rng.normal(
            min(storm, 2) + wind + rng.normal(0, kind.shock), kind.district_shock, N_DISTRICTS
        )
        rates = 0.35 * np.exp(trees - 0.5 + (self.levels + shocks)[district]) * self.effects
        failures = rng.poisson(rates * miles * rng.gamma(20, 1 / 20, n))
        on = np.repeat(np.arange(n), failures)
        larger, longer = np.exp([[0.2], [0.5]] * shocks + rng.normal(0, kind.size_shock, (2, 1)))
        shares = self.sizes[on] * larger[district[on]] * rng.lognormal(0, 1.2, len(on))
        customers = np.ceil(np.minimum(shares, 1) * served[on])
        hours = rng.lognormal(0, 0.8, len(on))
        if kind.size_tail:
            hours = 0.6 * (1 + rng.pareto(kind.size_tail, len(on)))
        minutes = customers * 90 * hours * longer[district[on]]
        return {
            "failures": failures,
            "observed_customer_interruptions": np.bincount(on, customers, n),
            "observed_customer_minutes": np.bincount(on, minutes, n).round(),
            **({"wind_index": np.full(n, round(30 * np.exp(wind), 1))} if kind.weather else {}),
        }

    def lived(self, rng: np.random.Generator) -> tuple["System", pd.DataFrame]:
        """Return the system after its years on record, and their table."""
        system, years = self, []
        for _ in range(self.kind.n_years):
            system = system.aged(rng)
            years.append(self.feeders.assign(year=system.year, **system.outcomes(rng)))
        table = pd.concat(years, ignore_index=True)
        return system, table.assign(district="D" + table["district"].astype(str))
