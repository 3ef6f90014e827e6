"""Columns that change what a row means."""

import pandas as pd
import pytest

from feeder_rbf import indices, prepare
from feeder_rbf.records.statuses import PLANNED, RETIRED
from tests.records.notes import noted
from tests.study import messy

NAMES = {"outage_feeder": "Feeder", "outage_start": "Start", "inventory_feeder": "Feeder"}
TRIMS = {"trim_feeder": "Feeder", "trim_date": "Completed"}


def prepared_of(it, **options):
    tables = {"outages": it.log, "inventory": it.inventory, "trims": it.trims}
    return prepare(**tables, **NAMES, **TRIMS, inventory_miles="OH Miles", **options)


@pytest.fixture
def utility():
    return messy.simulate(0)


@pytest.mark.parametrize(
    ("meaning", "header", "values", "found"),
    [
        (PLANNED, "Kind", ["Non-Planned", "Planned work", "Not planned"], ["Planned work"]),
        (PLANNED, "X", ["Forced", "Scheduled"], ["Scheduled"]),
        (PLANNED, "Follow up", ["None", "Scheduled"], []),
        (PLANNED, "Planned (Y/N)", ["N", "Y"], ["Y"]),
        (PLANNED, "IS_UNPLANNED", ["0", "1"], ["0"]),
        (PLANNED, "Planned/Unplanned", ["0", "1"], []),
        (RETIRED, "Status", ["Active", "Inactive"], ["Inactive"]),
    ],
)
def test_a_status_is_told_by_its_values_and_its_header(meaning, header, values, found):
    assert meaning.values_among(header, values) == found


def test_prepare_heeds_unasked_what_leaves_no_doubt(utility):
    clean = prepared_of(utility).table
    for fault in ("retired feeder", "editions", "billed in thirds", "cancelled trims"):
        messy.FAULTS[fault][0](utility)
    prepared = prepared_of(utility, sum_segments=True)
    pd.testing.assert_frame_equal(prepared.table, clean)
    assert set(prepared.rejected["reason"]) == {"retired feeder"}
    assert "36 trims" in noted(prepared, "trims_joined")


def test_a_status_that_may_matter_is_named_with_its_option(utility):
    utility.log["Status"] = ["Cancelled"] * 30 + ["Closed"] * 450
    utility.trims["Status"] = ["Deferred", "Done"] * 18
    said = noted(prepared_of(utility), "status_kept")
    assert "outage_drop='Status=Cancelled'" in said
    prepared = prepared_of(
        utility, outage_drop="status=cancelled,Viod", trim_drop={"Status": "Deferred"}
    )
    assert dict(prepared.accounts.to_numpy())["filtered by status"] == 30
    assert "18 used" in noted(prepared, "jobs_read")
    assert "'Viod'" in noted(prepared, "status_not_found")


@pytest.mark.parametrize("column", [{"Retired": "2021-06-15"}, {"Status": "Retired"}])
def test_a_retired_feeder_counts_in_the_indices_while_it_served(utility, column):
    total = utility.inventory["Customers"].sum()
    gone = pd.DataFrame([{"Feeder": "Old", "Customers": 100, **column}])
    log = pd.concat(
        [utility.log, utility.log[utility.log["Start"] < "2021-05"][::9].assign(Feeder="Old")]
    )
    sizes = {
        "outage_end": "End",
        "outage_customers": "Customers Out",
        "inventory_customers": "Customers",
    }
    result = indices(outages=log, inventory=pd.concat([utility.inventory, gone]), **NAMES, **sizes)
    system = result.table.query("scope == 'system'")
    assert system["customers_served"].tolist() == [total + 100, total + 100, total, total]
    assert system["interruptions"].sum() == len(log)


def test_a_retired_segment_leaves_its_feeder_in_service(utility):
    old = utility.inventory[:1].assign(Status="Abandoned", **{"OH Miles": 99})
    clean = prepared_of(utility).table
    utility.inventory = pd.concat([old, utility.inventory.assign(Status="Active")])
    pd.testing.assert_frame_equal(prepared_of(utility, sum_segments=True).table, clean)
