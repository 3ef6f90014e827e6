"""Columns that change what a row means."""

import warnings

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import indices, prepare
from feeder_rbf._doubts import Unsettled
from feeder_rbf.records.statuses import PLANNED, RETIRED, UNDERGROUND, UNDONE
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
        (RETIRED, "Status", ["Energized", "De-energized"], ["De-energized"]),
        (RETIRED, "Enabled", ["TRUE", "FALSE"], ["FALSE"]),
        (UNDERGROUND, "Line Type", ["O", "U"], ["U"]),
        (UNDERGROUND, "Area Type", ["R", "U"], []),
        (UNDONE, "Result", ["Trimmed", "Skipped"], ["Skipped"]),
        (UNDONE, "% Complete", ["100", "0"], ["0"]),
    ],
)
def test_a_status_is_told_by_its_values_and_its_header(meaning, header, values, found):
    assert meaning.values_among(header, values) == found


def test_prepare_heeds_unasked_what_leaves_no_doubt(utility):
    # The retired feeder's customers were the system's while it served.
    clean = prepared_of(utility, inventory_customers="").table
    for fault in ("retired feeder", "editions", "billed in thirds", "cancelled trims"):
        messy.FAULTS[fault][0](utility)
    prepared = prepared_of(utility, sum_segments=True, inventory_customers="")
    pd.testing.assert_frame_equal(prepared.table, clean)
    assert set(prepared.rejected["reason"]) == {"retired feeder"}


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


def marked_log(**columns):
    """Return 100 outages. A column has its first value on 20, and its second on the rest."""
    starts = pd.date_range("2021-01-02 10:00", periods=100, freq="87h")
    log = pd.DataFrame({"Feeder": "Oak", "Start": starts, "End": starts + pd.Timedelta("1h")})
    cells = {name: np.repeat(values, [20, 80]) for name, values in columns.items()}
    return {
        "outages": log.assign(Affected=range(1, 101), **cells),
        "outage_feeder": "Feeder",
        "outage_start": "Start",
    }


def counted(log, **options):
    """Both commands must count alike."""
    failures = prepare(**log, **options).table["failures"].sum()
    assert indices(**log, **options, customers_served=500).table["interruptions"].sum() == failures
    return failures


@pytest.mark.parametrize(
    ("header", "values", "keeping"),
    [
        ("Status", ["Void", "Closed"], {"outage_drop": "Status="}),
        ("Outcome", ["Cancelled by dispatcher", "Real"], {"outage_drop": "Outcome="}),
        ("Cancel Reason", ["Customer's side", "None"], {"outage_drop": "Cancel Reason="}),
        ("is_deleted", ["1.0", "0.0"], {"outage_drop": "is_deleted="}),
        ("is_deleted", ["1,0", "0,0"], {"outage_drop": "is_deleted="}),
        ("is_deleted", [1, 0], {"outage_drop": "is_deleted="}),
        ("deleted_at", ["2022-01-05 10:00", None], {"outage_drop": "deleted_at="}),
        ("DateCancelled", ["2022-01-05", "9999-12-31"], {"outage_drop": "DateCancelled="}),
        ("Nature of Outage", ["Scheduled", "Forced"], {"keep_planned": True}),
        ("Cause", ["Planned work", "Unplanned"], {"keep_planned": True}),
        ("Cause", ["PLAN OUT", "Tree"], {"keep_planned": True}),
        ("Cause", ["SCHED MAINT", "Non-sched"], {"keep_planned": True}),
        ("Outage Type", ["PLND", "UNPLND"], {"keep_planned": True}),
        ("Cause", ["Cancelled", "Void in cable"], {"outage_drop": "Cause="}),
    ],
)
def test_what_was_no_failure_is_left_out_unless_it_is_kept(header, values, keeping):
    log = marked_log(**{header: values})
    assert (counted(log), counted(log, **keeping)) == (80, 100)


@pytest.mark.parametrize(
    "column",
    [
        {"Status": ["Verified", "Restored"]},
        {"Repair Status": ["Scheduled", "Done"]},
        {"State": ["NH", "MA"]},
        {"Active": ["Y", "N"]},
        {"Cause": ["VEG", "EF"]},
    ],
)
def test_a_harmless_column_changes_nothing(column):
    assert counted(marked_log(**column)) == 100


@pytest.mark.parametrize(
    ("column", "line", "answer"),
    [
        ({"Status": ["X", "C"]}, "outage_drop='Status=X'", {"outage_drop": "Status=X"}),
        ({"Type": ["P", "U"]}, "outage_drop='Type=P'", {"outage_drop": "Type=P"}),
        ({"Sched/Unsched": ["S", "U"]}, "Sched/Unsched=S", {"outage_drop": "Sched/Unsched=S"}),
        ({"Class": ["Upkeep", "Unplanned"]}, "Class=Upkeep", {"outage_drop": "Class=Upkeep"}),
        ({"Exclude": ["Y", "N"]}, "outage_drop='Exclude=Y'", {"outage_drop": "Exclude=Y"}),
        ({"Cause": ["PO", "VEG"]}, "drop_cause='PO'", {"drop_cause": "PO"}),
        ({"Cause": ["90", "10"]}, "drop_cause='90'", {"drop_cause": "90"}),
    ],
)
def test_codes_stop_until_they_are_explained(column, line, answer):
    with pytest.raises(Unsettled, match=line):
        counted(marked_log(**column))
    assert counted(marked_log(**column), **answer) == 80


def test_a_rare_code_is_set_aside_and_a_mistyped_value_stops():
    log = marked_log(Status=["Closed", "Closed"])
    log["outages"].loc[50, "Status"] = "Q7"
    assert prepare(**log).rejected["reason"].tolist() == ["status not understood"]
    with pytest.raises(Unsettled, match="'Viod'"):
        prepare(**log, outage_drop="Status=Q7,Viod")


def test_a_cancelled_copy_gives_way_to_the_record_that_counts():
    log = marked_log(Status=["Cancelled", "Closed"])
    log["outages"] = pd.concat([log["outages"], log["outages"][:5].assign(Status="Closed")])
    with warnings.catch_warnings(action="error"):
        assert counted(log) == 85


def test_an_unplanned_record_outlasts_its_planned_copy():
    log = marked_log(Type=["Planned", "Unplanned"])
    log["outages"] = pd.concat([log["outages"], log["outages"][:5].assign(Type="Unplanned")])
    assert counted(log) == 85


def test_the_inventorys_customers_are_found_by_both_commands():
    inventory = pd.DataFrame({"Feeder": ["Oak"], "Miles": 4, "Customers": 500})
    options = marked_log() | {"inventory": inventory}
    assert indices(**options).table["saifi"].tolist() == [5050 / 500] * 2
    assert prepare(**options).table["observed_system_customers"].tolist() == [500]
    assert "observed_system_customers" not in prepare(**options, inventory_customers="").table
