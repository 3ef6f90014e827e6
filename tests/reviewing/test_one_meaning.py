"""A log's outages mean the same to `indices` as to all that reads the table prepared from it."""

import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from feeder_rbf.panel.parsing import FeederTable
from feeder_rbf.panel.roles import Roles
from feeder_rbf.reviewing.records import period_totals, records_in
from feeder_rbf.settings.reviewing import LookingBack

FEEDERS = [f"Elm {number}" for number in range(8)]


@pytest.fixture(scope="module")
def files():
    """An outage a day, of 40 customers for an hour, of which some have no end; and blinks."""
    starts = pd.date_range("2021-01-01 09:00", "2023-12-31 09:00")
    log = pd.DataFrame({"feeder": np.resize(FEEDERS, len(starts)), "start": starts, "out": 40})
    log["end"] = (log["start"] + pd.Timedelta(hours=1)).mask(log.index % 37 == 5)
    blinks = log[::9].assign(start=log["start"] + pd.Timedelta(hours=6), out=500)
    blinks["end"] = blinks["start"] + pd.Timedelta(minutes=5)
    return {
        "outages": pd.concat([log, blinks]).sort_values("start", ignore_index=True),
        "outage_feeder": "feeder",
        "outage_start": "start",
        "outage_end": "end",
        "outage_customers": "out",
        "inventory": pd.DataFrame({"feeder": FEEDERS, "miles": 12.0, "served": 500}),
        "inventory_feeder": "feeder",
        "inventory_customers": "served",
    }


def test_a_filing_and_a_review_have_the_indices_of_sustained_outages(files):
    table = fr.prepare(**files, inventory_miles="miles").table
    forecast = table.query("year == 2023")[["feeder", "year"]]
    review = fr.review(forecast.assign(expected_failures=45.0, lower=30, upper=60), table).overall
    own = fr.indices(**files).table.query("scope == 'system'").iloc[-1]
    filed = fr.worst(table, no_chance=True).system.iloc[-1]
    for name, by_hand in (("saifi", 365 * 40 / 4000), ("saidi", 365 * 40 * 60 / 4000)):
        assert [own[name], filed[name], review[f"actual_{name}"]] == pytest.approx([by_hand] * 3)
    assert filed["failures"] == review["actual_failures"] == 365


def test_so_have_the_days_that_a_storm_is_set_against(files):
    table = fr.prepare(**files, inventory_miles="miles", period="day").table
    roles = Roles("failures", (), "miles", "feeder", "period")
    panel = records_in(FeederTable.open(table, LookingBack(), []), roles, LookingBack())
    np.testing.assert_allclose(period_totals(panel)["saidi"], 40 * 60 / 4000)
