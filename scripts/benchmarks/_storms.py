"""Simulated regions whose daily outages follow the wind, with customers and minutes."""

import numpy as np
import pandas as pd

ROLES = {"target": "outages", "exposure": "miles", "id": "region", "time": "date"}


def simulate_storms(n_days: int, seed: int, n_regions: int = 3) -> pd.DataFrame:
    """Gusts are skewed and linger. A windy day's toll varies more, and its outages last longer."""
    rng, shape = np.random.default_rng(seed), (n_regions, n_days)
    dates = pd.date_range("2016-01-01", periods=n_days)
    air = rng.normal(size=n_days)
    for day in range(1, n_days):
        air[day] = 0.5 * air[day - 1] + np.sqrt(0.75) * air[day]
    winter = np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25)
    gusts = 30 * np.exp(0.28 * air + 0.1 * winter + rng.normal(0, 0.08, shape))
    rain = rng.gamma(0.6, 5 * np.exp(0.4 * air)) * np.ones(shape)
    severity = 1 + (np.maximum(gusts - 35, 0) / 14) ** 2 * (1 + rain / 40)
    spread = 0.2 + 0.12 * np.log(severity.mean(axis=0))
    shocks = np.exp(spread * rng.normal(size=n_days) - spread**2 / 2) * rng.gamma(12, 1 / 12, shape)
    miles = np.linspace(800, 2400, n_regions)[:, None] * np.ones(shape)
    outages = rng.poisson(miles / 400 * severity * shocks)
    cells = np.arange(outages.size).repeat(outages.ravel())
    customers = np.ceil(rng.lognormal(4, 1, len(cells)))
    minutes = customers * rng.lognormal(4.5, 0.6, len(cells)) * severity.ravel()[cells] ** 0.3
    columns = {
        "region": np.repeat([f"Region {number + 1}" for number in range(n_regions)], n_days),
        "date": np.tile(dates.strftime("%Y-%m-%d"), n_regions),
        "miles": miles,
        "outages": outages,
        "gust_mph": gusts.round(1),
        "rain_mm": rain.round(1),
        "observed_customers_served": 50 * miles,
        "observed_customer_interruptions": np.bincount(cells, customers, outages.size),
        "observed_customer_minutes": np.bincount(cells, minutes, outages.size).round(),
    }
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
