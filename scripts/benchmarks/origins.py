"""A year ahead from each origin of the public panels, and storm days: how the intervals score."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

import feeder_rbf
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._panels import IGNITIONS, STORMS, TREES, Public, table_of

SERVED = "observed_customers_served"
RECORDED = {"saifi": "observed_customer_interruptions", "saidi": "observed_customer_minutes"}
ORIGINS = {"Ignitions": (IGNITIONS, range(2019, 2024)), "Tree outages": (TREES, range(2012, 2020))}
WINDY = 65


def _train(public: Public, table: pd.DataFrame):
    roles = public.roles
    return feeder_rbf.train(
        table, roles.target, exposure=roles.exposure, id=roles.id, time=roles.time
    )


def _figures(public: Public, rows: pd.DataFrame) -> dict[str, float]:
    indices = {
        index: rows[by].sum() / rows[SERVED].sum() for index, by in RECORDED.items() if by in rows
    }
    return {"failures": rows[public.roles.target].sum(), **indices}


def _student(past: np.ndarray) -> np.ndarray:
    """Return Student's prediction interval, on logarithms."""
    logs, n = np.log(past), len(past)
    return np.exp(stats.t.interval(0.9, n - 1, logs.mean(), logs.std(ddof=1) * np.sqrt(1 + 1 / n)))


def _ends(totals: pd.DataFrame, measure: str) -> np.ndarray:
    prefix = "" if measure == "failures" else f"{measure}_"
    return totals[[f"{prefix}lower", f"{prefix}upper"]].to_numpy(float)


def years_ahead(public: Public, years: range) -> pd.DataFrame:
    """Forecast the feeders that have a row in each year, knowing only the years before."""
    table, roles, found = table_of(public.file), public.roles, []
    for year in years:
        past, came = table[table["year"] < year], table[table["year"] == year]
        unknown = dict.fromkeys({roles.target, *RECORDED.values()} & set(table), np.nan)
        given = pd.concat([past[past[roles.id].isin(came[roles.id])], came.assign(**unknown)])
        result = feeder_rbf.forecast(_train(public, past), given)
        earlier = pd.DataFrame([_figures(public, of_year) for _, of_year in past.groupby("year")])
        for measure, actual in _figures(public, came).items():
            found.append([year, measure, "feeder-rbf", actual, *_ends(result.totals, measure)[0]])
            if measure != "failures":
                found.append([year, measure, "Student's t", actual, *_student(earlier[measure])])
        if "district" in table:
            districts = result.totals_by("district").set_index("district")
            for name, rows in came.groupby("district"):
                for measure, actual in _figures(public, rows).items():
                    ends = _ends(districts.loc[[name]], measure)[0]
                    found.append([year, f"{measure}, by district", "feeder-rbf", actual, *ends])
    return pd.DataFrame(found, columns=["year", "measure", "method", "actual", "lower", "upper"])


def storm_days(start: str = "2022-11-01", stop: str = "2100") -> pd.DataFrame:
    """Forecast every later day's total, given its weather."""
    table = table_of(STORMS.file).query("date < @stop")
    known = table.assign(outages=table["outages"].where(table["date"] < start))
    came = table.groupby("date").agg(actual=("outages", "sum"), gust=("gust_kmh", "max"))
    return feeder_rbf.forecast(_train(STORMS, known), known).totals.join(came, on="date")


def scored(found: pd.DataFrame) -> list[str]:
    actual, lower, upper = (found[column] for column in ("actual", "lower", "upper"))
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    score = ((upper - lower + 20 * miss) / np.maximum(actual, 1e-9)).mean()
    return [f"{(miss == 0).sum()} of {len(found)} ({(miss == 0).mean():.0%})", f"{score:.2f}"]


def _rows() -> Iterator[list[str]]:
    for name, origins in ORIGINS.items():
        for kind, found in years_ahead(*origins).groupby(["measure", "method"], sort=False):
            yield [name, *kind, *scored(found)]
    days = storm_days()
    yield ["Storm outages", "every day", "feeder-rbf", *scored(days)]
    windy = days[days["gust"] > WINDY]
    yield ["Storm outages", f"gusts over {WINDY} km/h", "feeder-rbf", *scored(windy)]


def run() -> None:
    print_markdown(["Panel", "Figure", "Method", "Inside 90%", "Interval score"], _rows())
