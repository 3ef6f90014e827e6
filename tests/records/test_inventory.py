"""Feeders: with no inventory, named by two columns, in segments, or built late."""

import json

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import indices, prepare
from feeder_rbf._doubts import Unsettled
from tests.records.notes import noted, warning_codes

LOG = pd.DataFrame(
    {
        "sub": ["Elm", "Elm", "Oak", "Oak"],
        "circuit": [1, 12, 1, None],
        "start": ["2020-03-01", "2021-09-01", "2020-05-01", "2021-05-02"],
        "cause": ["Tree fall", "WIND storm", "Street work", "Tree fall"],
    }
)
OPTIONS = {"outages": LOG, "outage_feeder": "sub+circuit", "outage_start": "start"}
OPTIONS |= {"from_": 2020, "to": 2021, "partial_inventory": True}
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
    with pytest.raises(ValueError, match="partial_inventory=True"):
        prepare(**options | {"partial_inventory": False})
    assert prepare(**options).table["failures"].sum() == 1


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
    assert "row 0" in noted(prepared, "in_service_unused")
    with pytest.raises(Unsettled, match="inventory_in_service=''"):
        prepare(**options, inventory_in_service="commissioned")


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


# Forty simulated feeders, each with an outage every four weeks of 2020 and 2021

LIST = pd.DataFrame({"Feeder": [f"F{n}" for n in range(40)], "Miles": 5 + np.arange(40) / 4})
LIST["Customers"] = 400 + 10 * np.arange(40)
STARTS = pd.date_range("2020-01-01", "2021-12-31", periods=40 * 26)
STEADY = pd.DataFrame({"feeder": np.resize(LIST["Feeder"], len(STARTS)), "start": STARTS})


def prepared_with(inventory, log=STEADY, **options):
    names = {"outage_feeder": "feeder", "outage_start": "start", "inventory_feeder": "Feeder"}
    return prepare(outages=log, inventory=inventory, **names, **options)


def last_year(inventory, **options):
    prepared = prepared_with(inventory, **options)
    assert not warning_codes(prepared)
    return prepared.table.query("year == 2021").set_index("feeder")


def stop_of(inventory, **options):
    with pytest.raises(Unsettled) as caught:
        prepared_with(inventory, **options)
    return caught.value.code, str(caught.value)


def test_cables_carry_customers_but_no_miles_and_proposed_lines_carry_neither():
    parts = [
        LIST.assign(Type="OH", Status="Existing"),
        LIST.assign(Type="UG", Status="Existing", Miles=3, Customers=np.arange(40)),
        LIST.assign(Type="UG", Status="Proposed", Miles=2, Customers=77),
        LIST.assign(Type="OH", Status="Proposed", Miles=1, Customers=55),
        LIST.assign(Type="OH", Status="Abandoned", Miles=4, Customers=0),
    ]
    table = last_year(pd.concat(parts), sum_segments=True, inventory_customers="Customers")
    assert table["miles"].tolist() == LIST["Miles"].tolist()
    assert table["observed_customers_served"].tolist() == [400 + 11 * n for n in range(40)]


def test_a_feeder_classed_as_underground_keeps_only_miles_that_are_called_overhead():
    classed = LIST.assign(Construction=["Underground"] * 5 + ["Overhead"] * 35)
    table = last_year(classed, inventory_customers="Customers")
    assert table.index.tolist() == LIST["Feeder"][5:].tolist()
    assert set(table["observed_system_customers"]) == {LIST["Customers"].sum()}
    assert len(last_year(classed.rename(columns={"Miles": "OH Miles"}))) == 40


@pytest.mark.parametrize(
    ("header", "off", "on"),
    [("Active", "N", "Y"), ("In Service", 0, 1), ("Status", "Inactive", "")],
)
def test_an_inactive_feeder_is_no_exposure(header, off, on):
    marked = LIST.assign(**{header: [off] * 8 + [on] * 32})
    assert last_year(marked).index.tolist() == LIST["Feeder"][8:].tolist()
    assert len(last_year(marked, inventory_drop=f"{header}=")) == 40


@pytest.mark.parametrize(("header", "in_a_mile"), [("OH km", 1.609344), ("Length (ft)", 5280)])
def test_a_length_is_converted_by_its_header(header, in_a_mile):
    inventory = LIST.assign(**{header: LIST["Miles"] * in_a_mile}).drop(columns="Miles")
    assert last_year(inventory)["miles"].tolist() == pytest.approx(LIST["Miles"].tolist())


@pytest.mark.parametrize("header", ["Length", "Miles"])
def test_feet_that_the_header_does_not_show_stop(header):
    inventory = LIST[["Feeder"]].assign(**{header: LIST["Miles"] * 5280})
    code, said = stop_of(inventory)
    assert code == "unit_unknown"
    assert f"unit='{header}=feet'" in said
    miles = last_year(inventory, unit=f"{header}=feet")["miles"]
    assert miles.tolist() == pytest.approx(LIST["Miles"].tolist())


def test_a_layers_lengths_are_checked_against_its_lines(write):
    pytest.importorskip("pyogrio")
    features = [
        {
            "type": "Feature",
            "properties": {"Feeder": name, "len": 5280 * miles, "Total Miles": 3 * miles},
            # A degree of latitude is 68.7 miles at the equator.
            "geometry": {"type": "LineString", "coordinates": [[9, 1], [9, 1 + miles / 68.7]]},
        }
        for name, miles in zip(LIST["Feeder"], LIST["Miles"], strict=True)
    ]
    layer = write("lines.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    miles = last_year(layer, inventory_miles="len")["miles"]
    assert miles.tolist() == pytest.approx(LIST["Miles"].tolist())
    assert stop_of(layer, inventory_miles="Total Miles")[0] == "unit_unknown"


def test_customers_in_thousands_are_read_by_the_header_or_stop():
    column, right = "observed_customers_served", LIST["Customers"].tolist()
    inventory = LIST.assign(Customers=LIST["Customers"] / 1000)
    headed = inventory.rename(columns={"Customers": "Customers (000s)"})
    assert last_year(headed, inventory_customers="Customers (000s)")[column].tolist() == right
    options = {"inventory_customers": "Customers"}
    assert "unit='Customers=thousands'" in stop_of(inventory, **options)[1]
    assert last_year(inventory, **options, unit="Customers=thousands")[column].tolist() == right


THIRDS = pd.concat([LIST.assign(Miles=LIST["Miles"] * part) for part in (0.25, 0.25, 0.5)])


@pytest.mark.parametrize("rows", [[LIST, LIST], [LIST, LIST[:9]], [THIRDS], [THIRDS, THIRDS]])
def test_a_repeated_list_counts_once_and_alike_segments_do_not(rows):
    table = last_year(pd.concat(rows), sum_segments=True)
    assert table["miles"].tolist() == LIST["Miles"].tolist()


def test_a_feeders_length_on_each_of_its_rows_is_not_summed():
    by_town = pd.concat([LIST.assign(Town="North"), LIST.assign(Town="South")])
    assert stop_of(by_town, sum_segments=True)[0] == "lengths_repeated"
    assert last_year(by_town, sum_segments=False)["miles"].sum() == LIST["Miles"].sum()
    equal = last_year(by_town, sum_segments=True, keep_duplicates=True)
    assert equal["miles"].sum() == 2 * LIST["Miles"].sum()
    by_year = pd.concat([LIST.assign(Year=2020), LIST.assign(Year=2021, Miles=1)])
    assert "inventory_year='Year'" in stop_of(by_year, sum_segments=True)[1]
    assert last_year(by_year)["miles"].sum() == 40


def _twice_with(header):
    return pd.concat([LIST.assign(**{header: 40}), LIST.assign(**{header: 55})])


@pytest.mark.parametrize("header", ["Spans", "Span Count"])
def test_a_count_of_spans_does_not_make_rows_segments(header):
    assert stop_of(_twice_with(header), sum_segments=True)[0] == "lengths_repeated"


@pytest.mark.parametrize("header", ["Span No", "Section", "SEGID"])
def test_numbered_segments_of_equal_length_are_summed(header):
    table = last_year(_twice_with(header), sum_segments=True)
    assert table["miles"].sum() == 2 * LIST["Miles"].sum()


@pytest.mark.parametrize("blank", [None, -999, 9999])
def test_a_few_blank_miles_are_set_aside(blank):
    few = prepared_with(LIST.assign(Miles=[blank, *LIST["Miles"][1:]]))
    assert "'F0'" in noted(few, "miles_missing")
    assert few.table["failures"].sum() == 39 * 26


def test_many_blanks_stop_until_they_are_accepted():
    inventory = LIST.assign(Miles=LIST["Miles"][4:])
    assert stop_of(inventory)[0] == "miles_missing"
    assert len(last_year(inventory, partial_inventory=True)) == 36
    segments = pd.concat([LIST, LIST[:8].assign(Miles=None)])
    assert stop_of(segments, sum_segments=True)[0] == "segments_blank"
    assert len(last_year(segments, sum_segments=True, partial_inventory=True)) == 40
    inventory, options = LIST.assign(n=LIST["Customers"][4:]), {"inventory_customers": "n"}
    assert stop_of(inventory, **options)[0] == "customers_missing"
    table = last_year(inventory, **options, customers_served=30_000)
    assert table["observed_customers_served"].isna().sum() == 4


def test_a_filler_is_no_place():
    segments = pd.concat([LIST.assign(Latitude=44.5), LIST.assign(Latitude=-999, Miles=1)])
    assert set(last_year(segments, sum_segments=True, features="Latitude")["Latitude"]) == {44.5}


def test_outages_after_a_retirement_stop():
    inventory = LIST.assign(Retired=["2020-06-15"] * 3 + [None] * 37)
    assert stop_of(inventory)[0] == "outages_after_retirement"
    assert len(last_year(inventory, inventory_retired="")) == 40


def with_old_names(*feeders):
    is_early = STEADY["feeder"].isin(feeders) & (STEADY["start"] < "2021")
    log = STEADY.assign(feeder=STEADY["feeder"].mask(is_early, "Old " + STEADY["feeder"]))
    old = LIST[LIST["Feeder"].isin(feeders)]
    return pd.concat([LIST, old.assign(Feeder="Old " + old["Feeder"])]), log


def test_a_handover_between_two_names_stops_until_it_is_stated():
    inventory, log = with_old_names("F1", "F2", "F3")
    code, said = stop_of(inventory, log=log)
    line = "Old F1=F1,Old F2=F2,Old F3=F3"
    assert code == "perhaps_renamed"
    assert f"renamed='{line}'" in said
    for listed in (inventory, LIST):
        assert prepared_with(listed, log, renamed=line).table.equals(prepared_with(LIST).table)
    apart = {f"Old F{n}": f"Old F{n}" for n in (1, 2, 3)}
    assert len(last_year(inventory, log=log, renamed=apart)) == 43


def test_a_small_handover_leaves_no_false_zeros():
    prepared = prepared_with(*with_old_names("F1"))
    assert noted(prepared, "perhaps_renamed")
    assert prepared.table["failures"].min() > 10


def test_a_feeder_is_no_exposure_in_an_edition_that_has_it_inactive():
    editions = pd.concat([LIST.assign(Year=2020, Active="N"), LIST.assign(Year=2021, Active="Y")])
    assert set(prepared_with(editions).table["year"]) == {2021}


def test_a_column_of_units_gives_the_lengths_unit():
    inventory = LIST[["Feeder"]].assign(Length=LIST["Miles"] * 1.609344, Units="km")
    assert last_year(inventory)["miles"].tolist() == pytest.approx(LIST["Miles"].tolist())
    with pytest.raises(ValueError, match=r"'Length'.*'km'.*'mi'"):
        prepared_with(inventory.assign(Units=["km", "mi"] * 20))


def test_rows_that_differ_only_in_a_feature_are_told_so():
    twice = pd.concat([LIST.assign(Source="GIS"), LIST.assign(Source="OMS")])
    with pytest.raises(ValueError, match="features="):
        prepared_with(twice, features="Source")
    assert len(last_year(twice)) == 40
