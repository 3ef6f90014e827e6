"""Chances of a worst-circuit listing and of a major storm day: Brier scores and calibration."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import feeder_rbf
from feeder_rbf.model.model_file import TrainedModel
from feeder_rbf.panel.intake import Stated, learning_panel
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._panels import STORMS, TREES, table_of, trained
from scripts.benchmarks._storms import ROLES, simulate_storms

_BINS = (0, 0.02, 0.1, 0.25, 0.5, 1)
_RULE = {"by": "saidi", "share": 0.05, "min_customers": 10}


def _model(table: pd.DataFrame, roles: Stated) -> TrainedModel:
    panel = learning_panel(table, roles)
    return trained(panel.take(panel.recorded), 0)


def listings(years: Sequence[int]) -> pd.DataFrame:
    """Give each feeder that is ranked in a year and the next its chances of that next listing.

    The model is trained again every fourth year, and takes in the years between. The repeat rates
    are those of the years before.
    """
    table = table_of(TREES.file)

    def ranked(year: int, **options: object) -> pd.DataFrame:
        feeders = feeder_rbf.worst(table, year=year, **_RULE, **options).feeders
        return feeders.dropna(subset="rank").set_index("feeder")

    every = range(table["year"].min(), max(years) + 2)
    lists = {year: ranked(year, no_chance=True)["listed"] for year in every}
    pairs = {
        year: pd.DataFrame({"listed": lists[year], "came": lists[year + 1]}).dropna().astype(bool)
        for year in every[:-1]
    }
    found = []
    for at, year in enumerate(years):
        if at % 4 == 0:
            model = _model(table[table["year"] <= year], TREES.roles)
        own, before = (
            pairs[year].copy(),
            pd.concat(pairs[earlier] for earlier in pairs if earlier < year),
        )
        own["The model"] = ranked(year, model=model)["chance_listed"]
        own["Last year's list"] = own["listed"].map(before.groupby("listed")["came"].mean())
        found.append(own.assign(**{"Base rate": before["came"].mean()}, year=year + 1))
    return pd.concat(found)


def storm_days(start: str, stop: str = "2100") -> pd.DataFrame:
    """Give each later day its chances of passing all but 1% of the earlier days' outages."""
    table = table_of(STORMS.file)
    table = table[table["date"] < stop]
    days = table.drop(columns=["region", "days", "outages"]).groupby("date").mean()
    totals, before = table.groupby("date")["outages"].sum(), days.index < start
    came = totals > (limit := totals[before].quantile(0.99))
    known = table.assign(outages=table["outages"].where(table["date"] < start))
    outlook = feeder_rbf.storm(_model(known, STORMS.roles), known, threshold={"failures": limit})
    weather = days.fillna(days[before].median())

    def logistic(inputs: pd.DataFrame) -> np.ndarray:
        peer = make_pipeline(StandardScaler(), LogisticRegression())
        return peer.fit(inputs[before], came[before]).predict_proba(inputs[~before])[:, 1]

    chances = {
        "The model": outlook.totals["failures_chance"].to_numpy(),
        "Logistic regression": logistic(weather),
        "The same, on wind alone": logistic(weather[["max_wind_kmh", "gust_kmh"]]),
        "Base rate": came[before].mean(),
    }
    return pd.DataFrame({"came": came[~before], **chances})


def simulated_days(seed: int) -> pd.DataFrame:
    """Train on four simulated years, and give the outlook for two more, day by day."""
    table = simulate_storms(2192, seed)
    later = table["date"] >= "2020"
    known = table.assign(
        **{column: table[column].mask(later) for column in table if "outages" in column}
    )
    outlook = feeder_rbf.storm(_model(known, Stated(**ROLES)), known, jobs_per_shift=4).totals
    days = table.drop(columns="region").groupby("date").sum()
    logs = np.log(days["observed_customer_minutes"].where(days["outages"] > 0))
    before = days.index < "2020"
    major = logs > logs[before].mean() + 2.5 * logs[before].std()
    outages = days["outages"][~before].to_numpy()
    found = {
        "came": major[~before].to_numpy(),
        "The model": outlook["major_day_chance"],
        "Base rate": major[before].mean(),
        "outages": outages,
        "expected": outlook["expected_failures"],
        "held": (outlook["lower"] <= outages) & (outages <= outlook["upper"]),
        "enough": outages <= 8 * outlook["crews"],
        "stormy": outlook["major_day_chance"] > 0.1,
    }
    return pd.DataFrame(found)


def _scores(cases: dict[str, pd.DataFrame], rivals: Sequence[str]) -> None:
    def row(name: str, found: pd.DataFrame) -> list[object]:
        brier = {
            forecaster: np.mean((found[forecaster] - found["came"]) ** 2)
            for forecaster in ("The model", *rivals)
        }
        scores = [f"{score:.4f} ({score / brier['Base rate']:.2f})" for score in brier.values()]
        return [name, f"{len(found):,}", found["came"].sum(), *scores]

    header = ["Brier score (over the base rate's)", "Cases", "Came", "The model", *rivals]
    print_markdown(header, [row(*case) for case in cases.items()])


def _calibration(name: str, found: pd.DataFrame) -> None:
    bins = found.groupby(pd.cut(found["The model"], _BINS, include_lowest=True), observed=True)
    rows = []
    for edges, own in bins:
        chances = own["The model"]
        expected = f"{chances.sum():.1f} ± {np.sqrt(chances @ (1 - chances)):.1f}"
        span = f"{abs(max(edges.left, 0)):.0%} to {edges.right:.0%}"
        rows.append([span, f"{len(own):,}", expected, own["came"].sum()])
    print_markdown([name, "Cases", "Expected, with its deviation", "Came"], rows)


def _simulated_storms() -> None:
    simulated = pd.concat(map(simulated_days, range(4)))
    _scores({"Major event days, four simulated systems": simulated}, ["Base rate"])
    _calibration("Chance of a simulated major event day", simulated)
    days = {"All": simulated, "Over a 10% chance of a major day": simulated[simulated["stormy"]]}
    header = ["Outages expected, of those that came", "In the 90% interval"]
    header += ["Crews for 90% were enough"]
    rows = []
    for name, of in days.items():
        shares = of["expected"].sum() / of["outages"].sum(), of["held"].mean(), of["enough"].mean()
        rows.append([name, len(of), *(f"{share:.0%}" for share in shares)])
    print_markdown(["Simulated days", "Days", *header], rows)


def run() -> None:
    _simulated_storms()
    found = listings(range(2009, 2019))
    cases = {
        "Worst 5% by SAIDI, Massachusetts, 2010-2019": found,
        "Those listed the year before": found[found["listed"]],
        "2017-2019": found[found["year"] >= TREES.test_from],
    }
    _scores(cases, ["Last year's list", "Base rate"])
    _calibration("Chance of being listed", found)
    _calibration("Chance of being listed again", found[found["listed"]])
    cases = {"A top-1% day, BC, from 2022-11-01": storm_days("2022-11-01")}
    _scores(cases, ["Logistic regression", "The same, on wind alone", "Base rate"])
