"""What a feeder's history adds in later years, and how often the intervals hold."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from feeder_rbf.forecasting import scores
from feeder_rbf.forecasting.columns import Columns, choose_columns
from feeder_rbf.forecasting.forecast import make_forecast
from feeder_rbf.forecasting.outlook import look_ahead
from scripts.benchmarks._common import print_markdown, public_data
from scripts.benchmarks._feeders import SAMPLE_COLUMNS, fit_model
from scripts.make_sample import simulate, true_rate

SEEDS = range(3)
LAST_TRAINING_YEAR = 2020
N_SYSTEMS = 60
# A child's peak memory starts at its parent's, so each command is started by a small process.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "feeder_rbf", *sys.argv[1:]], check=True, capture_output=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak >> (20 if sys.platform == "darwin" else 10))
"""


def run() -> None:
    _next_year_intervals()
    header = ["Table", "D2 without history", "D2 with history", "Coverage without", "Coverage with"]
    print(
        f"Trained to {LAST_TRAINING_YEAR} and tested on later years; mean of {len(SEEDS)} seeds.\n"
    )
    print_markdown(header, (_later_years(*case) for case in _tables()))
    _commands()


def _commands() -> None:
    """Run the commands on the whole public table, each in its own process."""
    table = public_data() / "pge" / "circuit_years.csv"
    roles = ["--target=ignitions", "--exposure=overhead_miles", "--id=circuit", "--time=year"]
    with tempfile.TemporaryDirectory() as folder:
        model, out = Path(folder, "model.json"), Path(folder, "out.csv")
        commands = [
            ["train", table, *roles, "--out", model],
            ["predict", model, table, "--out", out],
            ["forecast", model, table, "--out", out, "--report", out.with_suffix(".html")],
        ]
        print_markdown(["On all PG&E rows", "Seconds", "Peak MB"], map(_cost, commands))


def _cost(arguments: list[object]) -> list[object]:
    start = time.perf_counter()
    command = [sys.executable, "-c", _LAUNCHER, *map(str, arguments)]
    peak = int(subprocess.check_output(command))
    return [f"`{arguments[0]}`", f"{time.perf_counter() - start:.1f}", peak]


def _tables() -> Iterator[tuple[str, pd.DataFrame, Columns]]:
    yield "The simulated sample", simulate(), SAMPLE_COLUMNS
    yield "Simulated, overdispersed, mean count 10", _busy_feeders(), SAMPLE_COLUMNS
    table = pd.read_csv(public_data() / "pge" / "circuit_years.csv").dropna()
    columns = choose_columns(
        table, "ignitions", exposure="overhead_miles", id="circuit", time="year"
    )
    yield "PG&E ignitions", table, columns


def _busy_feeders() -> pd.DataFrame:
    table, rng = simulate(1000, seed=1), np.random.default_rng(1)
    miles = table.groupby("feeder")["miles"].transform(lambda _: rng.uniform(0.5, 1.5))
    table["miles"] = miles * 10 / np.mean(miles * true_rate(table))
    luck = rng.gamma(5, 1 / 5, len(table))
    table["failures"] = rng.poisson(
        true_rate(table) * table["miles"] * table["lasting_effect"] * luck
    )
    return table


def _later_years(name: str, table: pd.DataFrame, columns: Columns) -> list[str]:
    early = table[columns.time] <= LAST_TRAINING_YEAR
    counts, miles = (table[role].to_numpy(float) for role in (columns.target, columns.exposure))
    flat = scores.flat_rate(counts[early], miles[early]) * miles[~early]
    d2, coverage = np.zeros((2, 2, len(SEEDS)))
    for seed in SEEDS:
        model = fit_model(table[early], columns, seed)
        for at, history in enumerate([False, True]):
            predicted = model.predict(table[~early], history=history)
            expected, lower, upper = (
                predicted[["expected_failures", "lower", "upper"]].to_numpy(float).T
            )
            d2[at, seed] = scores.d2(counts[~early], expected, flat)
            coverage[at, seed] = scores.coverage(counts[~early], lower, upper)
    return [
        name,
        *(f"{row.mean():.4f} ({row.min():.4f} to {row.max():.4f})" for row in d2),
        *(f"{row.mean():.1%}" for row in coverage),
    ]


def _next_year_intervals() -> None:
    """Forecast the last year of many simulated systems, without seeing its weather."""
    feeders, totals = [], []
    for seed in range(N_SYSTEMS):
        table = simulate(200, range(2017, 2025), seed)
        past, coming = table[table["year"] < 2024], table[table["year"] == 2024]
        known = pd.concat([past, coming.assign(lightning_days=np.nan, wind_index=np.nan)])
        forecast = make_forecast(look_ahead(fit_model(past), known, 2024))
        counts, system = coming["failures"].to_numpy(), forecast.system
        assert system is not None
        feeders.append(scores.coverage(counts, *forecast.feeders[["lower", "upper"]].to_numpy().T))
        totals.append(system.lower <= counts.sum() <= system.upper)
    print_markdown(
        ["`forecast`, 90% intervals", "Feeders inside", "System totals inside"],
        [
            [
                f"{N_SYSTEMS} simulated systems",
                f"{np.mean(feeders):.1%}",
                f"{sum(totals)} of {N_SYSTEMS}",
            ]
        ],
    )
