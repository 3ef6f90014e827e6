"""One simulated study with districts, a map, a plan and odd names, for the page's tests."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from scripts.make_sample import simulate

STUDY = """[train]
table = "t.csv"
target = "failures"
exposure = "miles"
id = "feeder"
time = "year"
max_iter = 2
[forecast]
threshold = {saidi = 25}
[plan]
budget = 2e6
cost_per_mile = 5000
years = 2
scenarios = [0.7]
trim_effect = "15%"
[report]
currency = "£"
"""
PLACES = {"COAST": (41.0, -73.0), "FOREST": (42.0, -71.0)}  # the others lie between
ODD_DISTRICT = "=A&b=1#</script><img src=x onerror=alert(1)>"
ODD_NAMES = ["=cmd|' /C calc'!A0", '@a,"b";-1', "__proto__"]


@pytest.fixture(params=[1200, 360], ids=["desktop", "phone"])
def visit(planned, open_page, request):
    return open_page(planned.path, request.param)


@pytest.fixture(scope="session")
def planned(tmp_path_factory):
    table = simulate(90, range(2020, 2024)).drop(columns="lasting_effect")
    table["district"] = table["feeder"].str.split("-").str[1]
    codes = pd.factorize(table["district"])[0]
    table["latitude"], table["longitude"] = 41.2 + codes / 10, -72.4 + codes / 10
    for district, place in PLACES.items():
        table.loc[table["district"] == district, ["latitude", "longitude"]] = place
    hills = table[(table["district"] == "HILLS") & (table["year"] == 2023)]
    odd = dict(zip(hills.nlargest(3, "years_since_trim")["feeder"], ODD_NAMES, strict=True))
    table = table.replace({"feeder": odd, "district": {"HILLS": ODD_DISTRICT}})
    table.loc[table["feeder"] == table["feeder"].iloc[-1], ["latitude", "longitude"]] = -999
    size = np.random.default_rng(0).gamma(4, 1000, len(table))
    table["observed_customers_served"] = 500
    table["observed_customer_minutes"] = (size * table["failures"]).round()
    folder = tmp_path_factory.mktemp("planned")
    table.to_csv(folder / "t.csv", index=False)
    (folder / "study.toml").write_text(STUDY, "utf-8")
    run = fr.run(folder / "study.toml", folder / "out")
    sheets = pd.read_excel(folder / "out" / "results.xlsx", sheet_name=None, engine="openpyxl")
    return SimpleNamespace(
        run=run,
        path=run.report,
        plan=run._findings.plan,
        sheets=sheets,
        last=table[table["year"] == 2023].set_index("feeder"),
        odd_district=ODD_DISTRICT,
        odd_names=ODD_NAMES,
    )
