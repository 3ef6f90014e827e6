"""Trimming plans scored by a simulation's true rates, outage sizes and speed."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from sklearn.metrics import mean_poisson_deviance

import feeder_rbf
from feeder_rbf.forecasting.customers import pooled_sizes
from feeder_rbf.forecasting.work.within import within_feeders
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES, SERVED
from scripts.benchmarks import _replanning as simulation
from scripts.benchmarks._common import peak_megabytes, print_markdown, public_data
from scripts.make_sample import simulate

N_FEEDERS = 300


def run() -> None:
    speed()
    replanning()
    table = pd.read_csv(public_data() / "massachusetts" / "feeder_years.csv")
    outage_sizes(table)
    plain_estimate(table)


def replanning(seeds: range = range(100, 106)) -> None:
    rules = list(product([3, 5, 20], [2, 3, 4, 5]))
    rows = []
    for own in (simulation.world(seed, N_FEEDERS) for seed in seeds):
        worst = [own.live(simulation.worst_first(*rule)) for rule in rules]
        plan, cycle = map(own.live, (simulation.replanning, simulation.fixed_cycle))
        lasting, best = (simulation.knowing(own, for_ever=for_ever) for for_ever in (True, False))
        rows.append(np.array([plan, max(worst), cycle, lasting]) / best)
    names = ["Replanned each year", "Worst first, best of 12 rules", "Fixed cycle"]
    names.append("True rates, providing for later years")
    shares = np.array(rows).T
    print_markdown(
        [
            f"Ten years, {len(seeds)} simulated systems",
            "Share of the best gain",
            "The plan wins in",
        ],
        (
            [
                name,
                f"{share.mean():.1%} ({share.min():.1%} to {share.max():.1%})",
                (shares[0] > share).sum(),
            ]
            for name, share in zip(names, shares, strict=True)
        ),
    )


def outage_sizes(table: pd.DataFrame, first_test: int = 2017) -> None:
    """Predict later years' customers and minutes, given their failures."""
    past = table[table["year"] < first_test]
    customers = past.groupby("feeder")[SERVED].last()
    served = customers.fillna(customers.mean()).to_numpy()
    failed = table[(table["failures"] > 0) & table["feeder"].isin(customers.index)]
    past, later = failed[failed["year"] < first_test], failed[failed["year"] >= first_test]
    feeders, asked = (customers.index.get_indexer(rows["feeder"]) for rows in (past, later))
    failures, scores = past["failures"].to_numpy(), {}
    for column in (INTERRUPTIONS, MINUTES):
        totals = past[column].to_numpy(float)
        seen, own = (np.bincount(feeders, values, len(served)) for values in (failures, totals))
        system = np.full(len(served), totals.sum() / failures.sum())
        ways = {
            "The system's mean": system,
            "The feeder's own mean": np.divide(own, seen, out=system.copy(), where=own > 0),
            "Pooled": pooled_sizes(feeders, past["year"].to_numpy(), failures, totals, served),
        }
        for way, sizes in ways.items():
            guess, came = sizes[asked] * later["failures"], later[column]
            errors = [mean_poisson_deviance(came, guess), np.abs(came - guess).mean()]
            scores[way] = [*scores.get(way, []), *errors]
    print_markdown(
        ["Outage size", "Customers: deviance", "absolute", "Minutes: deviance", "absolute"],
        (
            [way, *(f"{ratio:.3f}" for ratio in np.divide(own, scores["The system's mean"]))]
            for way, own in scores.items()
        ),
    )


def plain_estimate(table: pd.DataFrame) -> None:
    import pyfixest

    table = table[table["years_since_trim"] <= 4]
    ages = np.eye(4)[table["years_since_trim"].astype(int) - 1, 1:]
    columns = (table[column].to_numpy() for column in ("failures", "miles", "feeder", "year"))
    own = within_feeders(ages, *columns)
    assert own is not None
    found = {"feeder-rbf": (own.values, own.errors)}
    formula = "failures ~ C(years_since_trim) | feeder + year"
    fit = pyfixest.fepois(formula, table, vcov={"CRV1": "feeder"})
    found["pyfixest"] = fit.coef(), fit.se()
    print_markdown(
        ["Log rate over age 1's (standard error)", "Age 2", "Age 3", "Age 4"],
        (
            [name, *(f"{value:.4f} ({error:.4f})" for value, error in zip(*figures, strict=True))]
            for name, figures in found.items()
        ),
    )


def speed() -> None:
    """Plan from files, each case in a process of its own so that its memory can be told."""
    rows, context = [], multiprocessing.get_context("spawn")
    with TemporaryDirectory() as folder:
        table = simulate(20_000, seed=1)
        table.to_csv(f"{folder}/table.csv", index=False)
        simulation.trained(table).save(f"{folder}/model.json")
        budget = table["miles"].sum() / 7 * simulation.PRICES[5] / 5
        for years, cycle in ((5, None), (5, 10), (10, None)):
            with ProcessPoolExecutor(1, context) as pool:
                measured = pool.submit(_timed, folder, budget, years, cycle).result()
            rows.append([years, cycle or "none", *measured])
    print_markdown(["Years, 20,000 feeders", "Longest cycle", "Gap", "Seconds", "Peak MB"], rows)


def _timed(folder: str, budget: float, years: int, cycle: int | None) -> list[str]:
    files, start = (f"{folder}/model.json", f"{folder}/table.csv"), time.perf_counter()
    plan = feeder_rbf.plan(
        *files, budget=budget, costs=simulation.COSTS, years=years, max_cycle=cycle
    )
    seconds, megabytes = time.perf_counter() - start, peak_megabytes()
    return [f"{plan.budgets['gap'][0]:.3%}", f"{seconds:.1f}", f"{megabytes:.0f}"]
