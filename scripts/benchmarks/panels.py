"""Later periods and unseen circuits of the public panels, beside peers."""

import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from feeder_rbf.model import scores
from feeder_rbf.panel.intake import learning_panel
from feeder_rbf.panel.panel import Panel
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._panels import (
    IGNITIONS,
    PANELS,
    PEERS,
    boosting,
    forecasts,
    split,
    table_of,
    trained,
)

SEEDS = range(5)
N_FOLDS = 4


def _later_periods() -> Iterator[list[str]]:
    ratios = []
    for name, public in PANELS.items():
        rows = split(public, public.test_from)
        counts = rows.tested.counts
        runs = [forecasts(trained(rows.past, seed), rows.tested) for seed in SEEDS]
        ours = [rows.d2(expected) for expected, *_ in runs]
        theirs = [rows.d2(peer(rows.past, rows.tested)) for peer in PEERS.values()]
        ratios.append(np.mean(ours) / max(theirs))
        expected, lower, upper = np.swapaxes(runs, 0, 1)
        inside, busy = (lower <= counts) & (counts <= upper), expected >= 5
        yield [
            name,
            f"{np.mean(ours):.3f} ({min(ours):.3f} to {max(ours):.3f})",
            *(f"{score:.3f}" for score in theirs),
            f"{ratios[-1]:.2f}",
            f"{expected.sum(axis=1).mean() / counts.sum() - 1:+.0%}",
            f"{inside.mean():.1%}",
            f"{inside[busy].mean():.1%}" if busy.sum() >= 100 * len(SEEDS) else "",
        ]
    yield ["Mean", *[""] * (1 + len(PEERS)), f"{np.mean(ratios):.2f}", "", "", ""]


def _unseen_circuits() -> Iterator[list[str]]:
    table = table_of(IGNITIONS.file).drop(columns="substation")
    panel = learning_panel(table, replace(IGNITIONS.roles, features=list(table.columns[-6:])))
    folds = np.array([zlib.crc32(name.encode()) % N_FOLDS for name in table["circuit"]])
    *ours, boosted, told, flat = np.empty((len(SEEDS) + 3, len(panel)))
    for unseen in (folds == fold for fold in range(N_FOLDS)):
        known, asked = panel.take(~unseen), panel.take(unseen)
        for seed, expected in zip(SEEDS, ours, strict=True):
            expected[unseen] = forecasts(trained(known, seed), asked)[0]
        boosted[unseen] = boosting(known, asked)
        told[unseen] = boosted[unseen] * _shocks(known)[asked.periods - known.periods.min()]
        flat[unseen] = scores.flat_rate(known.counts, known.exposure) * asked.exposure
    each = [scores.d2(panel.counts, expected, flat) for expected in ours]
    yield ["feeder-rbf", f"{np.mean(each):.4f} ({min(each):.4f} to {max(each):.4f})"]
    yield ["Boosting", f"{scores.d2(panel.counts, boosted, flat):.4f}"]
    yield ["Boosting, with each year's shock", f"{scores.d2(panel.counts, told, flat):.4f}"]


def _shocks(known: Panel) -> np.ndarray:
    """Return each year's failures over those that boosting expects, in its own training rows."""
    years, due = known.periods - known.periods.min(), boosting(known, known, history=False)
    return np.bincount(years, known.counts) / np.bincount(years, due)


def run() -> None:
    header = ["D2 on later periods", "feeder-rbf", *PEERS, "Over the best peer", "Total"]
    print_markdown([*header, "Inside 90%", "Where 5 or more are expected"], _later_periods())
    print_markdown(["Model", "D2 on unseen circuits"], _unseen_circuits())
