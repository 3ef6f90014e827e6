"""How often 90% intervals hold on simulated systems, one and five years ahead."""

import numpy as np
import pandas as pd

from feeder_rbf import forecast
from feeder_rbf.panel.intake import Stated, learning_panel
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._panels import trained
from scripts.benchmarks._systems import KINDS, Kind, System

ROLES = Stated("failures", "miles", "feeder", "year")
ENDS = [[f"{prefix}lower", f"{prefix}upper"] for prefix in ("", "saifi_", "saidi_")]
SEEDS, N_FUTURES = range(2000, 2010), 40


def coverage(kind: Kind, seed: int) -> np.ndarray:
    """Return the share of futures held, in shape (years ahead, system or districts, measure)."""
    rng = np.random.default_rng(seed)
    system, table = System.of(kind, rng).lived(rng)
    model, found = trained(learning_panel(table, ROLES), 0), []
    members = np.vstack(
        [np.ones(len(system.effects)), pd.get_dummies(system.feeders["district"]).T]
    )
    served = members @ system.feeders["observed_customers_served"].to_numpy()
    for ahead in (1, 5):
        result = forecast(model, table, year=system.year + ahead)
        totals = pd.concat([result.totals, result.totals_by("district")])
        lower, upper = np.transpose([totals[ends].to_numpy(float) for ends in ENDS])
        held = []
        for _ in range(N_FUTURES):
            future = system
            for _ in range(ahead):
                future = future.aged(rng)
            came = members @ np.transpose([*future.outcomes(rng).values()][:3])
            came[:, 1:] /= served[:, None]
            held.append((lower <= came) & (came <= upper))
        shares = np.mean(held, axis=0)
        found.append([shares[0], shares[1:].mean(axis=0)])
    return np.array(found)


def run(seeds: range = SEEDS) -> None:
    found = {
        name: np.mean([coverage(kind, seed) for seed in seeds], axis=0)
        for name, kind in KINDS.items()
    }
    found["All"] = np.mean([*found.values()], axis=0)
    header = [
        f"{who}, {when}" for when in ("one year", "five years") for who in ("System", "Districts")
    ]
    print_markdown(
        ["Failures, SAIFI and SAIDI held, in %", *header],
        (
            [
                name,
                *(
                    ", ".join(f"{100 * share:.0f}" for share in cell)
                    for cell in shares.reshape(4, 3)
                ),
            ]
            for name, shares in found.items()
        ),
    )
