"""Indices and failures against a plain loop over the records, and which records are one outage."""

import math
from collections import defaultdict
from datetime import datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from feeder_rbf import indices, prepare
from feeder_rbf._doubts import Unsettled

COLUMNS = ["event", "feeder", "start", "minutes", "customers"]
MIDNIGHT = datetime(2021, 1, 1)
MAJOR_DAY = "2020-12-31"
SHARED = {f"outage_{role}": role for role in COLUMNS} | {"from_": 2020, "to": 2021}
RECORDS = st.lists(
    st.tuples(
        st.sampled_from(["A", "B", None]),
        st.sampled_from(["Oak", "Elm"]),
        st.sampled_from(
            [MIDNIGHT + timedelta(minutes=n) for n in (-3000, -30, -20, 10, 20, 90_000)]
        ),
        st.sampled_from([None, 3, 5, 6, 240]),
        st.sampled_from([None, 0, 7, 900]),
    ),
    min_size=1,
    max_size=25,
)


def distinct(records):
    """A record with no length is an earlier state of one that has it and is otherwise the same."""
    ended = {(*record[:3], record[4]) for record in records if record[3]}
    return [
        record
        for record in dict.fromkeys(records)
        if record[3] or (*record[:3], record[4]) not in ended
    ]


def sustained(records):
    return [record for record in distinct(records) if record[3] is None or record[3] > 5]


def first_steps(records):
    """No chain of these records' times bridges the pause that starts a new event."""
    firsts = {}
    for at, (event, feeder, start, *_) in enumerate(sorted(records, key=lambda record: record[2])):
        firsts.setdefault((event or at, feeder, start.month == 3), (feeder, start))
    return list(firsts.values())


def sizes(records, year):
    """Return a year's sustained records with their customers and customer minutes, gaps filled."""
    own = [record for record in sustained(records) if record[2].year == year]
    known = [record[4] for record in own if record[4] is not None] or [math.nan]
    whole = [record[3:] for record in own if None not in record[3:]]
    length = sum(minutes * n for minutes, n in whole) / (sum(n for _, n in whole) or math.nan)
    for record in own:
        n = sum(known) / len(known) if record[4] is None else record[4]
        yield record, n, n * (length if None in record[3:] else record[3])


@settings(max_examples=25)
@given(RECORDS)
def test_the_indices_are_those_of_each_record_alone(records):
    log = pd.DataFrame(records, columns=COLUMNS)
    options = {"major_day": MAJOR_DAY, "major_day_threshold": 1e9, "customers_served": 1000}
    result = indices(outages=log, **SHARED, **options)
    assert result.accounts["records"].sum() == len(records)
    for year, row in result.table.set_index("year").iterrows():
        own = list(sizes(records, year))
        normal = [sized for sized in own if str(sized[0][2].date()) != MAJOR_DAY]
        for suffix, chosen in (("", own), ("_without_major_days", normal)):
            expected = [sum(sized[at] for sized in chosen) / 1000 for at in (1, 2)]
            found = row[[f"saifi{suffix}", f"saidi{suffix}"]].tolist()
            assert found == pytest.approx(expected, nan_ok=True)
        shares = [None not in record[3:] for record, *_ in own] or [1]
        assert row["saidi_completeness"] == pytest.approx(sum(shares) / len(shares))


@settings(max_examples=25)
@given(RECORDS)
def test_an_event_is_one_failure_and_each_step_keeps_its_day(records):
    log = pd.DataFrame(records, columns=COLUMNS)
    prepared = prepare(outages=log, drop_momentary=True, period="month", **SHARED)
    failures, customers = defaultdict(int), defaultdict(int)
    for feeder, start in first_steps(sustained(records)):
        failures[feeder, f"{start:%Y-%m}"] += 1
    for (_, feeder, start, *_), n, _ in [*sizes(records, 2020), *sizes(records, 2021)]:
        customers[feeder, f"{start:%Y-%m}"] += n
    for key, row in prepared.table.set_index(["feeder", "period"]).astype(float).iterrows():
        assert row["failures"] == failures[key]
        assert row["observed_customer_interruptions"] == pytest.approx(
            customers[key], abs=0.01, nan_ok=True
        )
    assert prepared.accounts["records"].sum() == len(records)
    assert len(prepared.rejected) == len(records) - sum(failures.values())


def system(*logs, other="note", **options):
    frames = [pd.DataFrame(log, columns=[*COLUMNS, other][: len(log[0])]) for log in logs]
    result = indices(outages=frames, **SHARED | {"customers_served": 1000} | options)
    notes = {note.code: note for note in result.notes}
    return result.table.set_index("year").loc[2020, ["saifi", "saidi"]].tolist(), notes


MAY, JUNE, JULY = "2020-05-14 10:00", "2020-06-14 10:00", "2020-07-14 10:00"


@pytest.mark.parametrize("ids", ["event", None])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("earlier_length", [60, None])
def test_an_outage_in_two_exports_counts_once(ids, order, earlier_length):
    june = [("1", "Oak", MAY, 30, 100, "June"), ("2", "Oak", JUNE, earlier_length, 100, "June")]
    july = [("2", "Oak", JUNE, 60, 100, "July"), ("3", "Oak", JULY, 10, 100, "July")]
    assert system(*[june, july][::order], outage_event=ids)[0] == pytest.approx([0.3, 10])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("earlier", [(60, 100), (45, 250), (None, 100)])
def test_the_later_export_may_revise_an_outage(order, earlier):
    june = [("2", "Oak", JUNE, *earlier)]
    july = [("2", "Oak", JUNE, 60, 250), ("3", "Oak", JULY, 10, 100)]
    assert system(*[june, july][::order])[0] == pytest.approx([0.35, 16])


@pytest.mark.parametrize(
    ("event", "other", "n_counted"),
    [
        ("1", "crew", 1),
        ("1", "device", 1),
        (None, "crew id", 1),
        (None, "device", 2),
        (None, "ticket", 2),
    ],
)
def test_only_an_id_or_a_place_tells_like_records_apart(event, other, n_counted):
    log = [(event, "Oak", MAY, 30, 100, "a"), (event, "Oak", MAY, 30, 100, "b")]
    assert system(log, other=other)[0] == pytest.approx([0.1 * n_counted, 3 * n_counted])


def test_exports_overlap_though_only_one_shows_its_ids():
    starts = pd.date_range("2020-01-01", periods=60, freq="145h")
    log = pd.DataFrame({"feeder": "Oak", "start": starts, "minutes": 30, "Event": range(60)})
    logs = [log[:40], pd.concat([log[20:], log[50:]])]
    prepared = prepare(outages=logs, outage_feeder="feeder", outage_start="start")
    assert prepared.table["failures"].sum() == 60


def test_a_log_that_repeats_itself_under_new_ids_stops():
    starts = pd.date_range("2020-01-01 10:00", "2021-12-31", freq="30D")
    log = [(None, "Oak", start, 30, 100, at) for at, start in enumerate([*starts, *starts])]
    with pytest.raises(Unsettled, match=r"'ID'.*outage_event=''.*keep_duplicates=True"):
        system(log, other="ID")
    assert system(log, other="ID", outage_event="")[0][0] == pytest.approx(1.3)
    assert system(log, other="ID", keep_duplicates=True)[0][0] == pytest.approx(2.6)


@pytest.mark.parametrize(
    ("steps", "customers", "minutes"),
    [
        ([("10:00", 30, 100), ("10:00", 90, 20)], 120, 4800),
        ([("10:00", 30, 100), ("10:30", 60, 20), ("11:30", 2, 10)], 100, 4220),
        ([("10:00", 30, 100), ("10:30", 60, 150)], 150, 12_000),
        ([("10:00", 30, 100), ("12:00", 60, 100)], 200, 9000),
        ([("10:00", 2, 900), ("10:02", 60, 100)], 100, 6000),
    ],
    ids=["side by side", "fewer still out", "more out", "out again", "most back at once"],
)
def test_a_customer_who_is_out_through_several_steps_is_interrupted_once(steps, customers, minutes):
    log = [("1", "Oak", f"2020-05-14 {time}", *size) for time, *size in steps]
    assert system(log)[0] == pytest.approx([customers / 1000, minutes / 1000])


def test_a_comma_among_customers_parts_thousands():
    assert system([("1", "Oak", MAY, 30, "1,200")], customers_served=2400)[0] == [0.5, 15]


@pytest.mark.parametrize(
    ("minutes", "customers", "code"), [(365 * 1440, 5, "too_long"), (60, 1001, "too_many")]
)
def test_an_impossible_record_is_set_aside_if_it_is_one_of_many(minutes, customers, code):
    odd = ("odd", "Oak", JUNE, minutes, customers)
    log = [odd, *((str(number), "Oak", MAY, 30, 100) for number in range(24))]
    figures, notes = system(log, keep_silences=True)
    assert figures == pytest.approx([2.4, 72])
    assert "row 0" in notes[code]
    with pytest.raises(Unsettled) as error:
        system(log[:10])
    assert error.value.code == code


@pytest.mark.parametrize(
    ("cell", "count"),
    [("less than 10", 5), ("<5", 2.5), ("10-20", 15), ("500+", 500), ("20 or fewer", 10.5)],
)
def test_an_inexact_count_has_a_stated_value(cell, count):
    figures, notes = system([("1", "Oak", MAY, 30, cell), ("2", "Oak", JUNE, 30, "100")])
    assert figures[0] == pytest.approx((100 + count) / 1000)
    assert f"{cell!r} as {count}" in notes["inexact_counts"]
