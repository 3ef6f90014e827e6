"""How often 90% intervals hold, on simulated systems whose weather is not yet known."""

import numpy as np

from feeder_rbf import forecast
from feeder_rbf.model import scores
from feeder_rbf.panel.intake import Stated, learning_panel
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._feeders import SAMPLE_ROLES
from scripts.benchmarks._panels import trained
from scripts.make_sample import simulate

N_SYSTEMS = 40
# Longer feeders, so that the mean count is about 10 and whole numbers do not flatter the intervals.
STRETCH = 4


def run() -> None:
    feeders, totals = [], []
    for seed in range(N_SYSTEMS):
        table = simulate(100, range(2017, 2025), seed, stretch=STRETCH)
        past, counts = table[table["year"] < 2024], table["failures"][table["year"] == 2024]
        result = forecast(trained(learning_panel(past, Stated(**SAMPLE_ROLES)), seed), past)
        ends = result.table[["lower", "upper"]].to_numpy().T
        feeders.append(scores.coverage(counts.to_numpy(), *ends))
        totals.append(result.totals["lower"][0] <= counts.sum() <= result.totals["upper"][0])
    row = [
        f"{N_SYSTEMS} simulated systems",
        f"{np.mean(feeders):.1%}",
        f"{sum(totals)} of {N_SYSTEMS}",
    ]
    print_markdown(["Next year's 90% intervals", "Feeders inside", "Totals inside"], [row])
