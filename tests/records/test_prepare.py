import re
from collections import Counter
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from feeder_rbf import indices, prepare
from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError
from feeder_rbf.records.accounts import Fate
from feeder_rbf.records.preparing import indices_from, load_records, prepared_from
from feeder_rbf.settings.records import PrepareSettings
from tests.records.notes import noted

WHOLE_2020 = {"from_": "2020", "to": "2020"}


def failures(prepared):
    table = prepared.table[prepared.table["failures"] > 0]
    return table.set_index(["feeder", "year"])["failures"].to_dict()


def fates(prepared):
    return {Fate(fate).name: count for fate, count in prepared.accounts.to_numpy() if count}


def log_of(*periods, step="2D"):
    days = [day for period in periods for day in pd.date_range(*period, freq=step)]
    return "feeder,start\n" + "".join(f"Oak,{day}\n" for day in days)


def coverage(prepared):
    table = prepared.table[prepared.table["feeder"] == "Oak"]
    days = np.where(table["year"] % 4, 365, 366) * table["observed_coverage"].astype(float)
    return dict(zip(table["year"], days.round(), strict=True))


def test_quiet_feeder_years_are_zeros_and_underground_feeders_are_set_aside(settings_for):
    prepared = prepare(
        **settings_for("feeder,start\nELM1,2019-02-01\n007,2021-11-05\nCity,2021-05-05\n")
    )
    assert list(prepared.table.columns[:4]) == ["feeder", "year", "miles", "failures"]
    assert prepared.table["failures"].tolist() == [1, 0, 0, 0, 0, 0, 0, 0, 1]
    assert prepared.table["miles"].tolist() == [10] * 3 + [4] * 3 + [2] * 3
    assert fates(prepared) == {"COUNTED": 2, "NO_MILES": 1}


RECORDS = st.lists(
    st.tuples(
        st.sampled_from(["Elm 1", "elm  1", "Oak", "City", "Pine", ""]),
        st.sampled_from([datetime(2019, 12, 31, 23, 59), datetime(2020, 1, 1, 0, 1)]),
        st.sampled_from([5, 6]),
        st.sampled_from(["Tree", "Planned"]),
        st.sampled_from(["crew a", "crew b"]),
    ),
    max_size=40,
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(RECORDS)
def test_every_record_has_the_fate_that_a_plain_loop_gives_it(settings_for, records):
    records = [("Oak", datetime(2020, 6, 1, 9), 60, "Planned", "crew a"), *records]
    expected, seen = [], set()
    for feeder, start, minutes, cause, _ in records:
        key = (feeder.lower().replace(" ", ""), start, minutes, cause)
        checks = {
            "duplicate": key in seen,
            "no feeder named": not feeder,
            "unknown feeder": feeder == "Pine",
            "outside the covered period": start.year == 2019,
            "feeder with no overhead miles": feeder == "City",
            "filtered by cause": cause == "Planned",
            "filtered as momentary": minutes <= 5,
        }
        expected.append(next((fate for fate, met in checks.items() if met), "counted"))
        seen.add(key)
    log = pd.DataFrame(records, columns=["feeder", "start", "minutes", "cause", "crew"])
    options = {
        "drop_cause": ["planned"],
        "drop_momentary": True,
        "partial_inventory": True,
        **WHOLE_2020,
    }
    prepared = prepare(**settings_for(log.to_csv(index=False), **options))

    counts = {fate: count for fate, count in prepared.accounts.to_numpy() if count}
    assert counts == Counter(expected)
    assert prepared.table["failures"].sum() == expected.count("counted")
    rejected = prepared.rejected
    assert "crew" not in rejected
    assert rejected[["row", "reason", "cause"]].values.tolist() == [
        [at + 2, fate, records[at][3]] for at, fate in enumerate(expected) if fate != "counted"
    ]


def test_a_name_that_fits_one_feeder_counts_and_another_is_only_suggested(settings_for):
    log = "feeder,start\nOak,2020-05-01\nElm-1.,2020-05-02\n7,2020-05-03\nElm 2,2020-05-04\n"
    with pytest.raises(Unsettled, match=r"25%.*partial_inventory.*renamed='Elm 2=Elm 1'"):
        prepare(**settings_for(log))
    prepared = prepare(**settings_for(log, partial_inventory=True))
    assert failures(prepared) == {("Oak", 2020): 1, ("Elm 1", 2020): 1, ("007", 2020): 1}
    assert prepared.rejected["did_you_mean"].tolist() == ["Elm 1"]
    assert "'7' as '007'" in noted(prepared, "names_matched")


def test_many_records_with_no_start_stop_until_they_are_dropped(settings_for):
    log = log_of(("2020-01-01", "2020-12-31")) + "Oak,\n"
    assert fates(prepare(**settings_for(log))) == {"COUNTED": 183, "NO_START": 1}
    log += "Oak,\n" * 20
    with pytest.raises(Unsettled, match=r"outage_drop='start=\(blank\)'"):
        prepare(**settings_for(log))
    assert fates(prepare(**settings_for(log, outage_drop="start=(blank)")))["COUNTED"] == 183


def test_overlapping_logs_with_other_headers_count_an_outage_once(settings_for):
    first = "feeder,start,Ticket,crew\nOak,2020-05-21 10:00,1,a\nOak,2020-05-21 10:00,2,a\n"
    second = "TICKET;Circuit;Began\n2;OAK;5/21/2020 10:00 AM\n3;Oak;5/21/2020 10:00 AM\n"
    names = {"outage_feeder": ["feeder", "Circuit"], "outage_start": ["start", "Began"]}
    assert fates(prepare(**settings_for(first, second, **names))) == {"COUNTED": 3, "DUPLICATE": 1}
    assert fates(prepare(**settings_for(first, second, **names, keep_duplicates=True))) == {
        "COUNTED": 4
    }


STEPS = """event,feeder,start,end,customers,cause
A,Oak,2021-01-01 00:30,2021-01-01 01:30,10,Tree
A,Oak,2020-12-31 23:00,2020-12-31 23:04,300,
A,Oak,2020-12-31 23:00,2021-01-01 00:00,100,
A,Elm 1,2020-12-31 23:00,2021-01-01 00:00,1,Tree
A,Oak,2021-08-01 10:00,2021-08-01 11:00,2,Tree
n/a,007,2021-03-01 10:00,2021-03-01 11:00,3,Tree
n/a,007,2021-03-02 10:00,2021-03-02 11:00,4,Tree
B,007,2021-04-01 10:00,2021-04-01 10:02,5,Tree
B,007,2021-04-01 10:02,2021-04-01 10:05,5,Tree
"""


def test_steps_are_one_failure_in_the_year_that_the_event_began(settings_for):
    prepared = prepare(**settings_for(STEPS, drop_momentary=True, keep_cause=["tree"]))
    assert failures(prepared) == {
        ("Oak", 2020): 1,
        ("Elm 1", 2020): 1,
        ("Oak", 2021): 1,
        ("007", 2021): 2,
    }
    assert fates(prepared) == {"COUNTED": 5, "LATER_STEP": 1, "MOMENTARY": 3}
    event = prepared.table.set_index(["feeder", "year"]).loc["Oak", 2020]
    assert (event["observed_customer_interruptions"], event["observed_customer_minutes"]) == (
        100,
        6000,
    )


def test_ids_match_across_logs_and_tell_like_records_apart(settings_for):
    header = "event,feeder,start\n"
    first = header + "7,Oak,2020-05-01\n8,Oak,2020-05-01\n,Oak,2020-06-01\n,Oak,2020-06-02\n"
    second = header + '="7" ,Oak,2020-05-02\nthe long ticket of año 2020,Oak,2020-05-02\n'
    assert fates(prepare(**settings_for(first, second))) == {"COUNTED": 5, "LATER_STEP": 1}


@pytest.mark.parametrize(
    "log",
    [
        "feeder,start,minutes\nOak,2020-05-01,0:05:00\nOak,2020-05-02,0:05:01\nOak,2020-05-03,\n",
        "feeder,start,customers,customer_minutes\n"
        "Oak,2020-05-01,3,15\nOak,2020-05-02,3,16\nOak,2020-05-03,0,0\n",
        "feeder,start,end\nOak,2020-11-01T01:58-07:00,2020-11-01T01:03-08:00\n"
        "Oak,2020-05-02 10:00,2020-05-02 10:06\nOak,2020-05-03 10:00,\n",
    ],
)
def test_five_minutes_is_momentary_and_an_unknown_length_is_not(settings_for, log):
    prepared = prepare(**settings_for(log))
    assert prepared.rejected["row"].tolist() == [2]
    assert prepare(**settings_for(log, drop_momentary=False)).rejected.empty


def test_a_log_whose_causes_are_spelled_otherwise_is_pointed_out(settings_for):
    logs = [
        f"feeder,start,cause\nOak,2020-05-0{n},{cause}\n"
        for n, cause in ((1, '"Tree, fell"'), (2, "VEG"))
    ]
    with pytest.raises(Unsettled, match="drop_cause='VEG'"):
        prepare(**settings_for(*logs, keep_cause=["Tree, fell"]))
    assert fates(prepare(**settings_for(*logs, keep_cause="Tree*", drop_cause="VEG")))["CAUSE"] == 1
    assert fates(prepare(**settings_for(*logs, keep_cause=['"tree, fell",veg']))) == {"COUNTED": 2}


def test_a_partial_year_has_a_smaller_exposure_and_so_the_same_rate(settings_for):
    prepared = prepare(**settings_for(log_of(("2019-01-02", "2021-03-31"), step="D")))
    assert coverage(prepared) == {2019: 365, 2020: 366, 2021: 90}
    oak = prepared.table[prepared.table["feeder"] == "Oak"]
    np.testing.assert_allclose(oak["failures"] / oak["miles"], 365 / 4, rtol=0.005)
    assert oak["observed_overhead_miles"].tolist() == [4, 4, 4]
    assert "2021 (24.7%)" in noted(prepared, "partial_periods")


@pytest.mark.parametrize(
    ("logs", "options", "expected"),
    [
        ([log_of(("2021-02-10", "2021-11-20"), step="30D")], {}, {2021: 365}),
        (
            [log_of(("2019-01-01", "2019-12-31"), ("2021-01-01", "2021-12-31"))],
            {},
            {2019: 365, 2021: 365},
        ),
        ([log_of(("2021-01-01", "2021-03-31"), ("2021-06-01", "2021-12-31"))], {}, {2021: 303}),
        (
            [log_of(("2021-01-01", "2021-01-31")), log_of(("2021-12-01", "2021-12-31"))],
            {},
            {2021: 62},
        ),
        (
            [log_of(("2021-01-01", "2021-06-28")), log_of(("2021-07-02", "2021-12-31"))],
            {},
            {2021: 365},
        ),
        (
            [log_of(("2021-07-01", "2021-07-31"))],
            {"from_": "2020", "to": "2021"},
            {2020: 366, 2021: 365},
        ),
        ([log_of(("2021-01-01", "2021-12-31"))], {"to": "2021-02"}, {2021: 59}),
        ([log_of(("2021-01-01", "2021-12-31"))], {"from_": "2021-12-30"}, {2021: 2}),
    ],
)
def test_the_covered_days_are_stated_or_inferred(settings_for, logs, options, expected):
    assert coverage(prepare(**settings_for(*logs, **options))) == expected


@pytest.mark.parametrize("stray", ["1900-01-01", "2031-05-05"])
def test_a_lone_far_date_is_named_and_adds_no_year(settings_for, stray):
    prepared = prepare(**settings_for(log_of(("2021-01-01", "2021-12-31")) + f"Oak,{stray}\n"))
    assert coverage(prepared) == {2021: 365}
    assert fates(prepared) == {"COUNTED": 183, "OUTSIDE": 1}
    assert f"row 185: {stray}" in noted(prepared, "stray_dates")


@pytest.mark.parametrize("n_copies", [2, 257])
def test_any_number_of_copies_count_once(settings_for, n_copies):
    log = "feeder,start,crew\n" + "Oak,2020-05-01,a\n" * n_copies + "Oak,2020-05-01,b"
    assert fates(prepare(**settings_for(log))) == {"COUNTED": 2, "DUPLICATE": n_copies - 1}


@pytest.mark.parametrize("name", ["Peñón Alto", "A feeder whose name is very long " * 3 + "é"])
def test_a_name_far_down_a_log_is_read_whole(settings_for, name):
    log = log_of(("2020-01-01", "2020-12-31"), step="D") + f"{name},2020-05-01\n"
    prepared = prepare(**settings_for(log, inventory=f"feeder,miles\nOak,1\n{name},1\n"))
    assert failures(prepared) == {("Oak", 2020): 366, (name, 2020): 1}


def test_a_trim_counts_only_from_the_year_after_it(settings_for, write):
    trims = write(
        "trims.csv", "Line,Done\noak,2020-01-01\nOak,2017-07-02\n007,2020\nPine,2015\nOak,\n"
    )
    options = {"trims": trims, "trim_feeder": "line", "trim_date": "done", "partial_work": True}
    prepared = prepare(**settings_for(log_of(("2020-01-01", "2021-12-31")), **options))
    ages = prepared.table["years_since_trim"]
    np.testing.assert_array_equal(ages, [np.nan, np.nan, 2.5, 1, np.nan, 0.5])
    at_end = prepared.table["observed_years_since_trim_at_end"]
    np.testing.assert_array_equal(at_end, [np.nan, np.nan, 1, 2, 0.5, 1.5])
    assert re.findall(r"\d+", noted(prepared, "jobs_read")) == ["5", "3"]


def test_each_year_takes_its_own_edition_of_the_inventory(settings_for):
    inventory = (
        'feeder,year,miles,"trees, tall",zone\nOak,2019,4,50,01\nOak,2021,5,60,01\nAsh,2021,1,,02\n'
    )
    log = log_of(("2018-01-01", "2021-12-31")) + "Ash,2020-03-03\n"
    options = {"inventory_year": "year", "features": ["Trees, tall", "ZONE"]}
    prepared = prepare(**settings_for(log, inventory=inventory, **options))
    assert prepared.table[["feeder", "year", "miles", "Trees, tall", "ZONE"]].fillna(
        -1
    ).values.tolist() == [
        *(["Oak", year, 4, 50, "01"] for year in (2018, 2019, 2020)),
        ["Oak", 2021, 5, 60, "01"],
        ["Ash", 2021, 1, -1, "02"],
    ]
    assert fates(prepared)["NOT_LISTED"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"inventory": "feeder,miles\nOak,1\nOAK,2\n"},
            "row 3, column 'feeder': 'OAK' is also in row 2",
        ),
        ({"inventory": "feeder,miles\nOak,-1\n"}, "row 2, column 'miles': '-1'.*negative"),
        ({"inventory": "feeder,miles\nOak,0\n"}, "no feeder has overhead miles"),
        ({"inventory": "feeder,miles\n12,1\n"}, "'Oak'.*'12'"),
        (
            {"inventory": "feeder,miles,n\nOak,1,1.096\n", "inventory_customers": "n"},
            "column 'n': '1.096'",
        ),
        ({"outage_start_time": ["clock"]}, "column 'clock'"),
        ({"outage_start_time": ["cause"]}, "row 2, column 'cause': 'Tree'"),
        ({"features": ["custmers"]}, "'custmers'.*'customers'"),
        ({"features": ["miles"]}, "'miles'.*features="),
        ({"drop_cause": ["Tree", "Tre"]}, "drop_cause=.*'Tre'.*'Tree'"),
        ({"drop_cause": ["Tree"], "outage_cause": ""}, "outage_cause="),
        ({"drop_momentary": True}, "outage_end=.*outage_minutes="),
        ({"drop_major_days": True}, "outage_customers="),
        ({"from_": "2020-02-30"}, "from_=: '2020-02-30'"),
        ({"from_": "2021", "to": "2020"}, "from_=.*2021.*to=.*2020"),
        ({"from_": "2022"}, "2020-01-01.*from_="),
        ({"inventory_feeder": None, "outage_start": []}, "outage_start="),
        ({"inventory": "feeder,n\nOak,1\n", "inventory_miles": None}, "inventory_miles="),
        ({"period": "week"}, "period= is 'week'"),
        ({"outage_drop": "Cancelled"}, "outage_drop= is 'Cancelled'"),
        ({"cause_group": "trees="}, "cause_group= is 'trees='"),
        ({"major_day": "2020-05"}, "major_day= is '2020-05'"),
        ({"major_day_threshold": 0}, "major_day_threshold= is 0"),
        ({"wind_unit": ["mph", "m/s"]}, "wind_unit="),
    ],
)
def test_a_mistake_is_named_with_the_way_out(settings_for, options, message):
    with pytest.raises(InputError, match=message):
        prepare(**settings_for("feeder,start,cause\nOak,2020-05-01,Tree\n", **options))


@pytest.mark.parametrize(
    "group", ["trees=Tree, fell", 'trees="Tree, fell"', {"trees": ["Tree, fell"]}]
)
def test_a_cause_with_a_comma_is_one_cause(settings_for, group):
    log = 'feeder,start,cause\nOak,2020-05-01,"Tree, fell"\nOak,2020-05-02,Wind\n'
    prepared = prepare(**settings_for(log, cause_group=group))
    assert prepared.table["observed_trees_failures"].sum() == 1


@pytest.mark.parametrize("served", [None, 5000])
@pytest.mark.parametrize("customers", ["customers", None, ""])
def test_one_reading_gives_both_the_table_and_the_indices(settings_for, served, customers):
    log = (
        "feeder,start,minutes,customers\nOak,2020-05-01,60,100\nOak,2020-05-01,60,100\n"
        "City,2020-06-01,30,50\nUnlisted,2020-07-01,90,10\nElm 1,2020-12-01,3,70\n"
    )
    shared = settings_for(
        log, customers_served=served, inventory_customers=customers, partial_inventory=True
    )
    own = {"inventory_miles": shared.pop("inventory_miles"), "period": "month"}
    loaded = load_records(PrepareSettings.of(shared | own))
    prepared = prepared_from(loaded)
    assert prepared.table.equals(prepare(**shared, **own).table)
    if not served and customers == "":
        with pytest.raises(InputError, match="customers_served="):
            indices_from(loaded)
        return
    derived, alone = indices_from(loaded), indices(**shared)
    assert derived.table.equals(alone.table)
    assert derived.accounts.equals(alone.accounts)
    assert derived.accounts.to_dict() != prepared.accounts.to_dict()
