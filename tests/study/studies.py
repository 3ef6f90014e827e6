"""Small simulated studies, each written into a folder."""

import numpy as np
import pandas as pd

from scripts.benchmarks._storms import ROLES, simulate_storms
from scripts.make_sample import simulate, true_rate

TRAIN = """[train]
table = "t.csv"
target = "failures"
exposure = "miles"
id = "feeder"
time = "year"
max_iter = 10
"""
PLAN = "[plan]\nbudget = 1e6\ncost_per_mile = 5000\nyears = 2\nscenarios = [0.7]\n"


def with_customers(table):
    rng = np.random.default_rng(0)
    interrupted = np.round(rng.gamma(table["failures"], 60))
    return table.drop(columns="lasting_effect").assign(
        district=table["feeder"].str.split("-").str[1],
        observed_customers_served=np.round(40 * table["miles"]),
        observed_customer_interruptions=interrupted,
        observed_customer_minutes=np.round(interrupted * rng.lognormal(4.5, 0.4, len(table))),
    )


def years(n_feeders=40, first=2019, last=2023):
    return with_customers(simulate(n_feeders, range(first, last + 1)))


def months(n_feeders=30):
    table = simulate(n_feeders, range(2020, 2024)).merge(
        pd.DataFrame({"month": range(12)}), how="cross"
    )
    table["years_since_trim"] = table["years_since_trim"] + table["month"] / 12
    table["failures"] = np.random.default_rng(0).poisson(true_rate(table) * table["miles"] / 12)
    table["year"] = table["year"].astype(str) + table.pop("month").add(1).map("-{:02}".format)
    return with_customers(table)


def days_before_a_storm():
    table = simulate_storms(400, seed=0)
    dates = pd.date_range(pd.to_datetime(table["date"]).max(), periods=3)[1:].strftime("%Y-%m-%d")
    coming = pd.DataFrame({"date": dates, "gust_mph": [25, 55], "rain_mm": [0, 8]})
    coming = coming.merge(table[["region"]].drop_duplicates(), how="cross")
    table["date"] = pd.to_datetime(table["date"]).dt.strftime("%Y-%m-%d")
    roles = "".join(f'{role} = "{ROLES[role]}"\n' for role in ("target", "exposure", "id", "time"))
    return pd.concat([table, coming]), f'[train]\ntable = "t.csv"\nmax_iter = 10\n{roles}'


def written(folder, table, text):
    table.to_csv(folder / "t.csv", index=False)
    (folder / "study.toml").write_text(text, "utf-8")
    return folder / "study.toml"
