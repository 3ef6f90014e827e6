"""The learned effect of a trim, where the worst feeders go first, and on real trims."""

import numpy as np

from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import TRIM_AGE
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._panels import TREES, table_of, trained
from scripts.make_sample import worst_first

SEEDS = range(3)
ROLES = Stated("failures", "miles", "feeder", "year")


def by_age(model: FeederModel, panel: Panel, ages: list[float]) -> np.ndarray:
    """Return the expected counts, in shape (ages, rows), were every row of that age."""
    aged = (panel.with_features({TRIM_AGE: np.full(len(panel), float(age))}) for age in ages)
    return np.array([model.feature_rates(one) * panel.exposure for one in aged])


def rise(panel: Panel, seed: int) -> float:
    fresh, old = by_age(trained(panel, seed), panel, [1, 4]).sum(axis=1)
    return old / fresh


def _spread(values: list[float]) -> str:
    return f"x{np.mean(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def run() -> None:
    rows = []
    for truth in (1.27, 1.0):
        rises = [rise(learning_panel(worst_first(truth, seed=seed), ROLES), seed) for seed in SEEDS]
        rows.append([f"Simulated, worst first, truly x{truth:.2f}", _spread(rises), ""])
    panel = learning_panel(table_of(TREES.file), TREES.roles)
    curves = np.array([by_age(trained(panel, seed), panel, [*range(8)]) for seed in SEEDS])
    rises = [curve[4].sum() / curve[1].sum() for curve in curves]
    falling = (np.diff(curves, axis=1) < -1e-9).any(axis=(0, 1)).sum()
    rows.append(["Tree outages, all years", _spread(rises), str(falling)])
    print_markdown(["Table", "Learned rise from age 1 to 4", "Rows on which it ever falls"], rows)
