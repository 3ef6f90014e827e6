"""Feeders: with no inventory, named by two columns, in segments, or built late."""

import pandas as pd
import pytest

from feeder_rbf import indices, prepare
from tests.records.notes import noted

LOG = pd.DataFrame(
    {
        "sub": ["Elm", "Elm", "Oak", "Oak"],
        "circuit": [1, 12, 1, None],
        "start": ["2020-03-01", "2021-09-01", "2020-05-01", "2021-05-02"],
        "cause": ["Tree fall", "WIND storm", "Street work", "Tree fall"],
    }
)
OPTIONS = {"outages": LOG, "outage_feeder": "sub+circuit", "outage_start": "start"}
OPTIONS |= {"from_": 2020, "to": 2021}
FEEDERS = ["Elm 1", "Elm 12", "Oak 1"]


def listing(feeder="name", **columns):
    inventory = pd.DataFrame({"name": FEEDERS, "miles": 2} | columns)
    return {"inventory": inventory, "inventory_feeder": feeder, "inventory_miles": "miles"}


def test_without_an_inventory_the_feeders_are_those_of_the_logs():
    prepared = prepare(**OPTIONS)
    assert list(prepared.table) == ["feeder", "year", "exposure", "failures", "observed_coverage"]
    assert prepared.table["feeder"].unique().tolist() == FEEDERS
    assert prepared.table["failures"].tolist() == [1, 0, 0, 1, 1, 0]
    assert prepared.rejected["reason"].tolist() == ["no feeder named"]


@pytest.mark.parametrize(
    "inventory",
    [
        listing(name=["ELM1", "ELM12", "OAK1"]),
        listing(name=["Elm-1", "Elm-12", "Oak-1"]),
        listing("a + b", a=["Elm", "Elm", "Oak"], b=[1, 12, 1]),
        listing("a+b", **{"a+b": FEEDERS}),
    ],
)
def test_a_name_in_two_columns_matches_however_it_is_joined(inventory):
    assert prepare(**OPTIONS, **inventory).table["failures"].tolist() == [1, 0, 0, 1, 1, 0]


def test_logs_that_mostly_miss_the_inventory_are_refused():
    options = OPTIONS | listing(name=["Elm 1", "E12", "O1"])
    with pytest.raises(ValueError, match=r"3 of 4 .*'Elm 12', 'Oak 1'"):
        prepare(**options)
    assert prepare(**options, partial_inventory=True).table["failures"].sum() == 1


SEGMENTS = {
    "name": ["Elm 1", "Elm 12", "Elm 1", "Oak 1", "Oak 1", "Elm 1"],
    "miles": [1, 5, 1, 2, 2, 1.5],
    "trees": [10, 7, 10, 1, None, 80],
    "Pole count": [20, 100, 20, 40, 41, 30],
    "zone": ["north", "east", "north", None, None, "south"],
}


@pytest.mark.parametrize("customers", [[100, 50, 100, 30, 40, 0], [200, 50, 200, 70, 70, 200]])
def test_segments_are_added_up_on_request(customers):
    options = OPTIONS | listing(**SEGMENTS, n=customers) | {"inventory_customers": "n"}
    with pytest.raises(ValueError, match="sum_segments=True"):
        prepare(**options)
    table = prepare(**options, sum_segments=True, features="trees,Pole count,zone").table
    columns = ["miles", "trees", "Pole count", "zone", "observed_customers_served"]
    assert table[table["year"] == 2020][columns].fillna({"zone": ""}).values.tolist() == [
        [3.5, 40, 70, "north", 200],
        [5, 7, 100, "east", 50],
        [4, 1, 81, "", 70],
    ]


@pytest.mark.parametrize(("header", "named"), [("In-Service Date", None), ("since", "since")])
def test_a_feeder_has_no_rows_before_it_is_in_service(header, named):
    options = OPTIONS | listing(n=100, **{header: ["1990", "2021-07-02", None]})
    options |= {"inventory_in_service": named, "inventory_customers": "n"}
    table = prepare(**options).table
    own = table[table["feeder"] == "Elm 12"]
    assert own[["year", "miles"]].values.tolist() == [
        [2021, pytest.approx(2 * 183 / 365, abs=1e-5)]
    ]
    assert len(table) == 5
    del options["inventory_miles"]
    options["outages"] = LOG.assign(n=30, minutes=60)
    system = indices(**options, outage_customers="n", outage_minutes="minutes").table[:2]
    assert system["saifi"].tolist() == [60 / 200, 30 / 300]


def test_an_unnamed_column_of_dates_must_fit_the_logs():
    options = OPTIONS | listing(commissioned=["2021-01-01", None, None])
    prepared = prepare(**options)
    assert len(prepared.table) == 6
    assert "'commissioned'" in noted(prepared, "in_service_unused")
    named = prepare(**options, inventory_in_service="commissioned")
    assert "before its feeder was in service" in named.rejected["reason"].tolist()
    assert len(prepare(**OPTIONS | listing(**{"in service": ["Y", "Y", "N"]})).table) == 6


@pytest.mark.parametrize(
    "groups",
    [["trees=tree*,Wind*", "works=*work"], {"trees": ["tree*", "Wind*"], "works": "*work"}],
)
def test_each_cause_group_has_a_column_and_its_causes_are_shown(groups):
    prepared = prepare(**OPTIONS, outage_cause="cause", cause_group=groups)
    assert prepared.table["observed_trees_failures"].tolist() == [1, 0, 0, 1, 0, 0]
    assert prepared.table["observed_works_failures"].tolist() == [0, 0, 0, 0, 1, 0]
    assert "'Tree fall' (1), 'WIND storm' (1)" in noted(prepared, "cause_group")


def test_a_pattern_shows_what_it_caught():
    prepared = prepare(**OPTIONS, outage_cause="cause", drop_cause="*tree*")
    assert prepared.table["failures"].sum() == 1
    assert "'Tree fall' (2), 'Street work' (1)" in noted(prepared, "causes_matched")
