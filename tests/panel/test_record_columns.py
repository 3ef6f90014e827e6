import numpy as np
import pandas as pd
import pytest

from feeder_rbf._doubts import Unsettled
from feeder_rbf.panel.record_columns import (
    find_inventory_columns,
    find_job_columns,
    find_log_columns,
    sample_of,
    settled_names,
)
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import open_table
from tests.study import messy

UTILITY = messy.simulate(0)
LOG = UTILITY.log.drop(columns="Customers Out")
SERVED = 1000 + 50 * pd.factorize(LOG["Feeder"])[0]
OUT = UTILITY.log["Customers Out"]


def names(find, table, **stated):
    return settled_names(find(sample_of(open_table(table, [], Reading())), stated))


@pytest.mark.parametrize(
    ("columns", "right"),
    [
        ({"customers": SERVED, "out": OUT}, "out"),
        ({"Total Customers": SERVED, "Customers": OUT}, "Customers"),
        ({"Customers Affected": SERVED}, "Customers Affected"),
        ({"Customers Served": SERVED}, None),
    ],
)
def test_customers_served_are_not_those_interrupted(columns, right):
    assert names(find_log_columns, LOG.assign(**columns)).get("customers") == right


def test_a_doubt_stops_until_its_role_is_stated_or_closed():
    log = LOG.assign(customers=SERVED)
    with pytest.raises(Unsettled, match="customers='customers'"):
        names(find_log_columns, log)
    for stated in ("customers", ""):
        assert set(names(find_log_columns, log, customers=stated)) == {
            "feeder",
            "start",
            "end",
            "cause",
        }


def test_an_estimate_or_a_dispatch_is_no_end():
    soon = LOG["Start"] + pd.Timedelta(minutes=9)
    log = LOG.drop(columns="End").assign(**{"Dispatched On": soon, "ETR": soon, "Minutes": OUT})
    found = names(find_log_columns, log)
    assert (found.get("end"), found["minutes"]) == (None, "Minutes")


def test_numbers_that_recur_in_substations_are_never_merged_unasked():
    parts = LOG["Feeder"].str.split(expand=True)
    with pytest.raises(Unsettled, match=r"Substation\+Feeder"):
        names(find_log_columns, LOG.assign(Substation=parts[0], Feeder=parts[1]))


def test_a_long_log_is_judged_by_a_sample():
    columns = sample_of(open_table(LOG.iloc[np.arange(50_000) % 480], [], Reading()))
    assert len(columns[0].table) == 20_000
    assert find_log_columns(columns)["end"].name == "End"


def test_an_inventory_and_jobs():
    editions = pd.concat(UTILITY.inventory.assign(Year=year) for year in (2020, 2022))
    assert names(find_inventory_columns, editions.assign(**{"UG Miles": 99})) == {
        "feeder": "Feeder",
        "miles": "OH Miles",
        "customers": "Customers",
        "year": "Year",
    }
    work = UTILITY.work.assign(**{"Planned Date": UTILITY.work["Completed"], "Feeder Miles": 40})
    assert names(find_job_columns, work) == {
        "feeder": "Feeder",
        "date": "Completed",
        "kind": "Work",
        "miles": "Miles",
    }


def test_a_code_a_class_or_a_coarser_copy_of_a_column_leaves_no_doubt():
    beside = {
        "Feeder ID": 100 + pd.factorize(LOG["Feeder"])[0],
        "Cause Code": pd.factorize(LOG["Cause"])[0],
        "Closed": LOG["End"] + pd.Timedelta(hours=5),
        "Residential Customers Out": OUT // 2,
    }
    assert names(find_log_columns, UTILITY.log.assign(**beside)) == names(
        find_log_columns, UTILITY.log
    )
    inventory = UTILITY.inventory
    beside = {"OH km": inventory["OH Miles"] * 1.609, "Commercial Customers": 9}
    found = names(find_inventory_columns, inventory.assign(**beside))
    assert found == names(find_inventory_columns, inventory)
    trims = UTILITY.trims.rename(columns={"Completed": "Date"})
    assert names(find_job_columns, trims.assign(Year=trims["Date"].dt.year))["date"] == "Date"


def test_sizes_in_other_units_keep_their_roles():
    found = names(find_log_columns, UTILITY.log.assign(**{"Customer Seconds": OUT * 4000}))
    assert (found["customers"], found["customer_minutes"]) == ("Customers Out", "Customer Seconds")
    inventory = UTILITY.inventory.drop(columns="Customers").assign(**{"Customers (000s)": 0.75})
    assert names(find_inventory_columns, inventory)["customers"] == "Customers (000s)"
