"""Remedies: their learned effects, plans scored by a simulation's true rates, and speed."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import feeder_rbf
from feeder_rbf.model.features import fit_encoder
from feeder_rbf.model.intervals import Z
from feeder_rbf.model.remedy_effects import fit_remedy_effects
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.planning.plan import Plan
from scripts.benchmarks import _remedies as simulation
from scripts.benchmarks._common import peak_megabytes, print_markdown, public_data

N_YEARS, DISCOUNT = 5, 0.035
MONEY = {"objective": "money", "years": N_YEARS, "discount": DISCOUNT, **simulation.VALUES}
TRIMS = {"cost_per_mile": simulation.TRIM_PRICE, "trim_causes": "trees"}


def run() -> None:
    speed()
    effects()
    public_work()
    true_gains()


def effects(seeds: range = range(100, 160)) -> None:
    rows = []
    for drift, effect in product((0, 0.1), (0.5, 1.0)):
        logs, errors = np.transpose(
            Parallel(-1)(delayed(learned_effect)(seed, effect, drift) for seed in seeds)
        )
        held = np.mean(np.abs(logs - np.log(effect)) <= Z * errors)
        near = np.mean(np.abs(np.exp(logs) - effect) <= 0.1)
        rows.append([drift, effect, f"{np.exp(logs).mean():.2f}", f"{near:.0%}", f"{held:.0%}"])
    print_markdown(["Feeders' yearly drift", "True", "Mean learned", "Within 0.1", "Held"], rows)


def learned_effect(seed: int, effect: float, drift: float) -> tuple[float, float]:
    """Fit the effect as `train` does, before its search, which does not change it."""
    table = simulation.world(seed, 300, {"x": effect}, drift).table.drop(columns="district")
    panel = learning_panel(table, Stated("failures", "miles", "feeder", "year", treated=None))
    fitted = fit_remedy_effects(panel, fit_encoder(panel).encode(panel), [1])
    return fitted.logs[0], fitted.errors[0]


def public_work() -> None:
    folder = public_data() / "pge"
    table, work = (pd.read_csv(folder / f"{name}.csv") for name in ("circuit_years", "work"))
    causes = pd.read_csv(folder / "ignitions_by_cause.csv").set_index(["circuit", "year"])
    keys = pd.MultiIndex.from_frame(table[["circuit", "year"]])
    table["observed_vegetation_failures"] = causes["vegetation"].reindex(keys, fill_value=0).array
    for kind, own in work.groupby("work"):
        miles = own.groupby([own["circuit"], own["year"] + 1])["miles"].sum().reindex(keys)
        done = miles.fillna(0).groupby(level=0).cumsum().to_numpy()
        table[f"treated_{kind}"] = np.minimum(done / table["overhead_miles"], 1)
    model = feeder_rbf.train(
        table, "ignitions", exposure="overhead_miles", id="circuit", time="year"
    )
    offers = pd.DataFrame({"remedy": work["work"].unique(), "cost_per_mile": 1})
    vegetation = offers[offers["remedy"].str.contains("vegetation")].assign(causes="vegetation")
    found = pd.concat(
        feeder_rbf.plan(model, table, budget=100, remedies=offered).remedies
        for offered in (offers, vegetation)
    )
    names = ["effect", "placebo", "other_causes"]
    print_markdown(
        ["PG&E", "Causes", "Effect", "Placebo", "Other causes", "Planned on"],
        (
            [row["remedy"], row["causes"], *(_ranged(row, name) for name in names), row["usable"]]
            for row in found.to_dict("records")
        ),
    )


def _ranged(row: dict, name: str) -> str:
    ends = [row[name + suffix] for suffix in ("", "_lower", "_upper")]
    return "" if np.isnan(ends[0]) else "{:.2f} ({:.2f} to {:.2f})".format(*ends)


def true_gains(seeds: range = range(100, 106)) -> None:
    found = pd.DataFrame(Parallel(-1)(map(delayed(_net_benefits), seeds)))
    held = found.pop("held")
    found["The best one remedy, known afterwards"] = found.filter(like="Only").max(axis=1)
    shares = found.div(found["The plan"], axis=0)
    print_markdown(
        ["True benefit less cost", "Over the plan's", "The plan wins in"],
        (
            [way, f"{share.mean():.2f} ({share.min():.2f} to {share.max():.2f})", (share < 1).sum()]
            for way, share in shares.items()
        ),
    )
    print(f"\nThe interval of failures avoided held the truth in {held.sum()} of {len(seeds)}.")


def _net_benefits(seed: int, budget: float = 5e6) -> dict[str, float]:
    own = simulation.world(seed, 400)
    model, offers = simulation.trained(own.table), simulation.OFFERS

    def plan(**options: object) -> Plan:
        return feeder_rbf.plan(model, own.table, budget=budget, **MONEY, **options)

    whole = plan(remedies=offers, **TRIMS)
    schedules = {"The plan": whole.table, "Only trims": plan(**TRIMS).table}
    for at, name in enumerate(offers["remedy"]):
        schedules[f"Only {name}"] = plan(remedies=offers.iloc[[at]]).table
    worst = [_worst_first(own, remedy, budget) for remedy in ["trim", *offers["remedy"]]]
    found = {way: _net_benefit(own, schedule) for way, schedule in schedules.items()}
    found["Worst first, with its best remedy"] = max(
        _net_benefit(own, schedule) for schedule in worst
    )
    years = range(simulation.YEARS.stop, simulation.YEARS.stop + N_YEARS)
    avoided = sum(
        (own.failures(whole.table[:0], year) - own.failures(whole.table, year)).sum()
        for year in years
    )
    lower, upper = whole.rivals.iloc[0][["failures_avoided_lower", "failures_avoided_upper"]]
    return found | {"held": lower <= avoided <= upper}


def _net_benefit(own: simulation.World, schedule: pd.DataFrame) -> float:
    """Score 55 years. After the plan's, every feeder is at the middle of a cycle, with any plan."""
    each = 3000 + simulation.SIZES @ [25, 0.6]
    first, total = simulation.YEARS.stop, 0.0
    middle = pd.DataFrame({"feeder": own.table["feeder"].unique(), "remedy": "trim", "miles": 0.0})
    for later in range(55):
        trimmed = middle.assign(year=first + later - 2)[: None if later >= N_YEARS else 0]
        lasting = schedule[(schedule["remedy"] != "trim") | (later < N_YEARS)]
        alone, after = (
            own.failures(schedule, first + later)
            for schedule in (trimmed, pd.concat([lasting, trimmed]))
        )
        spent = schedule["cost"][schedule["year"] == first + later].sum()
        total += (((alone - after) @ each).sum() - spent) / (1 + DISCOUNT) ** later
    return total


def _worst_first(own: simulation.World, remedy: str, budget: float) -> pd.DataFrame:
    """Go down the feeders by five years' customer minutes a mile. A trim rests for three years."""
    recent = own.table[own.table["year"] >= simulation.YEARS.stop - 5].groupby("feeder")
    miles, prices = recent["miles"].last(), simulation.OFFERS.set_index("remedy")["cost_per_mile"]
    order = np.argsort(-(recent["observed_customer_minutes"].sum() / miles).to_numpy())
    left = miles.to_numpy() * (1 - own.treated.get(remedy, 0))
    price, ages, jobs = prices.get(remedy, simulation.TRIM_PRICE), own.ages.copy(), []
    for year in range(simulation.YEARS.stop, simulation.YEARS.stop + N_YEARS):
        money = budget
        for at in order:
            done = min(left[at], money / price)
            if remedy == "trim":
                done *= ages[at] >= 3 and done == left[at]
                ages[at] *= not done
            else:
                left[at] -= done
            if done > 1e-6:
                jobs.append([miles.index[at], year, remedy, done, done * price])
                money -= done * price
        ages += 1
    return pd.DataFrame(jobs, columns=["feeder", "year", "remedy", "miles", "cost"])


def speed(n: int = 20_000) -> None:
    """Plan from files, in a process of its own so that its memory can be told."""
    with TemporaryDirectory() as folder:
        table = simulation.world(1, n).table.query("year >= 2017")
        table.to_csv(f"{folder}/table.csv", index=False)
        simulation.trained(table, max_iter=10).save(f"{folder}/model.json")
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            measured = pool.submit(timed, folder, n * 20_000).result()
    title = f"{n:,} feeders, 4 remedies, trims, 5 years, 20 districts"
    print_markdown([title, "Limits that bind", "Gap", "Seconds", "Peak MB"], [["Money", *measured]])


def timed(folder: str, budget: float) -> list[object]:
    shares = np.linspace(0.5, 1.7, 20) / 20
    limits = pd.DataFrame(
        {"district": [f"D{at:02}" for at in range(20)], "max_cost": budget * shares}
    )
    files, start = (f"{folder}/model.json", f"{folder}/table.csv"), time.perf_counter()
    asked = {"budget": budget, "remedies": simulation.OFFERS, "limits": limits}
    plan = feeder_rbf.plan(*files, **asked, **MONEY, **TRIMS)
    seconds, gap = time.perf_counter() - start, plan.budgets["gap"][0]
    return [plan.limits["binds"].sum(), f"{gap:.2%}", f"{seconds:.1f}", f"{peak_megabytes():.0f}"]
