"""Whether a plan's stated gains are true, and whether long plans survive ageing past the record."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import feeder_rbf
from feeder_rbf.model.intervals import Z
from feeder_rbf.panel.intake import Stated, learning_panel
from scripts.benchmarks import _panels
from scripts.benchmarks import _replanning as simulation
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks.remedies import learned_effect

DRIFT = 0.1
CYCLE, RISE, PRICE, N_YEARS = 5, 0.12, 5_000, 10


def run() -> None:
    long_plans()
    stated_gains()
    remedy_gains()


def long_plans(seeds: range = range(1000, 1006)) -> None:
    found = pd.DataFrame([row for seed in seeds for row in _over_oldest_first(seed)])
    print_markdown(
        ["Past the record, the rise", "True failures over oldest first's", "Worst system"],
        (
            [end, f"{own.mean():+.1%} ± {own.sem():.1%}", f"{own.max():+.1%}"]
            for end, own in found.groupby("end", sort=False)["excess"]
        ),
    )


def _over_oldest_first(seed: int, n: int = 200) -> Iterator[dict]:
    """Plan ten years from eight of a strict cycle. The same records fit both kinds of future."""
    rng = np.random.default_rng(seed)
    miles, trees = rng.uniform(8, 30, n).round(1), rng.uniform(10, 90, n).round()
    fresh = 0.3 * miles * np.exp((trees - 50) / 60) * rng.gamma(8, 1 / 8, n)
    ages = (rng.integers(CYCLE, size=n) + np.arange(8)[:, None]) % CYCLE
    columns = {"feeder": [f"SIM-{at:03}" for at in range(n)], "miles": miles, "trees": trees}
    table = pd.concat(
        pd.DataFrame(columns).assign(
            year=2016 + at, years_since_trim=own, failures=rng.poisson(fresh * np.exp(RISE * own))
        )
        for at, own in enumerate(ages)
    )
    model = _panels.trained(learning_panel(table, Stated("failures", "miles", "feeder", "year")), 0)
    budget = miles.sum() * PRICE / CYCLE
    jobs = feeder_rbf.plan(model, table, budget=budget, cost_per_mile=PRICE, years=N_YEARS).table
    planned, by_age, paths = ages[-1], ages[-1], []
    for year in 2024 + np.arange(N_YEARS):
        own = jobs[jobs["year"] == year]
        planned = np.where(np.isin(columns["feeder"], own["feeder"]), 0, planned + 1)
        left, order, by_age = own["miles"].sum(), np.argsort(-by_age, kind="stable"), by_age + 1
        for feeder in order:
            if miles[feeder] <= left:
                by_age[feeder], left = 0, left - miles[feeder]
        paths.append([planned, by_age])
    for end, oldest in (("Stops", CYCLE - 1), ("Compounds", np.inf)):
        plan, rival = (np.exp(RISE * np.minimum(paths, oldest)) @ fresh).sum(axis=0)
        yield {"end": end, "excess": plan / rival - 1}


def stated_gains(seeds: range = range(1000, 1045), n: int = 200) -> None:
    """Plan from records of a loose cycle, and from those of ten more years of worst first."""
    found: dict[str, list] = {}
    for loose in (simulation.world(seed, n) for seed in seeds):
        worst_first = simulation.worst_first(5, 3)
        systems = {
            "A loose cycle": loose,
            "Then worst first": loose.after(worst_first),
            "The same, where feeders drift": loose.after(worst_first, DRIFT),
        }
        for past, system in systems.items():
            plan = system.plan(system.past, simulation.trained(system.past))
            stated = plan.rivals.filter(like="failures_avoided").iloc[0].to_numpy(float)
            found.setdefault(past, []).append(stated / system.avoided(system.schedule(plan)))
    _print_ratios("Trims, after", found | {"All": np.vstack([*found.values()])})


def remedy_gains(seeds: range = range(1000, 1060), effect: float = 0.5) -> None:
    """The gain of a lasting remedy is in proportion to the share of failures that it removes."""
    found = {}
    for past, drift in (("Worst first", 0), ("The same, where feeders drift", DRIFT)):
        logs, errors = np.transpose([learned_effect(seed, effect, drift) for seed in seeds])
        found[past] = -np.expm1(logs[:, None] + np.outer(errors, [0, Z, -Z])) / (1 - effect)
    _print_ratios("A lasting remedy, after", found)


def _print_ratios(title: str, found: dict) -> None:
    """Each system gives its stated gain, and the ends of its interval, over its true gain."""
    rows = []
    for past, ratios in found.items():
        stated, lower, upper = np.transpose(ratios)
        held = pd.Series((lower <= 1) & (upper >= 1))
        rows.append(
            [
                past,
                len(held),
                f"{stated.mean():.2f} ± {pd.Series(stated).sem():.2f}",
                f"{held.mean():.0%} ± {held.sem():.0%}",
                f"{np.mean(upper - lower) / 2:.0%}",
            ]
        )
    print_markdown([title, "Systems", "Stated over true", "90% intervals held", "Half-width"], rows)
