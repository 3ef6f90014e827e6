"""Indices and failures against a plain loop over the records, with and without their ids."""

import math
from collections import defaultdict
from datetime import datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from feeder_rbf import indices, prepare

COLUMNS = ["event", "feeder", "start", "minutes", "customers"]
MIDNIGHT = datetime(2021, 1, 1)
MAJOR_DAY = "2020-12-31"
SHARED = {f"outage_{role}": role for role in COLUMNS} | {"from_": 2020, "to": 2021}
RECORDS = st.lists(
    st.tuples(
        st.sampled_from(["A", "B", None]),
        st.sampled_from(["Oak", "Elm"]),
        st.sampled_from([MIDNIGHT + timedelta(minutes=n) for n in (-3000, -30, -1, 0, 20, 90_000)]),
        st.sampled_from([None, 1, 5, 6, 120, 600_000]),
        st.sampled_from([None, 0, 7, 900]),
    ),
    min_size=1,
    max_size=25,
)


def possible(records):
    return [record for record in dict.fromkeys(records) if (record[3] or 0) < 500_000]


def sustained(records):
    return [record for record in possible(records) if record[3] is None or record[3] > 5]


def first_steps(records):
    """No chain of these records' times bridges the pause that starts a new event."""
    firsts = {}
    for at, (event, feeder, start, *_) in enumerate(sorted(records, key=lambda record: record[2])):
        firsts.setdefault((event or at, feeder, start.month == 3), (feeder, start))
    return list(firsts.values())


def plain_indices(records):
    known = [(minutes, n) for *_, minutes, n in sustained(records) if n is not None]
    whole = [(minutes, n) for minutes, n in known if minutes is not None]
    lost, n_whole = sum(minutes * n for minutes, n in whole), sum(n for _, n in whole)
    quiet = not sustained(records)
    return {
        "saifi": sum(n for _, n in known) / 1000 if known or quiet else math.nan,
        "saidi": lost / 1000 if whole or quiet else math.nan,
        "caidi": lost / n_whole if n_whole else math.nan,
        "maifi": sum(record[4] or 0 for record in possible(records) if record[3] in (1, 5)) / 1000,
    }


@settings(max_examples=25)
@given(RECORDS, st.booleans())
def test_the_indices_are_those_of_each_record_alone_whatever_the_ids(records, with_ids):
    options = SHARED | {"outage_event": "event" if with_ids else None, "customers_served": 1000}
    log = pd.DataFrame(records, columns=COLUMNS)
    result = indices(outages=log, major_day=MAJOR_DAY, major_day_threshold=1e9, **options)
    assert result.accounts["records"].sum() == len(records)
    for year, row in result.table.set_index("year").iterrows():
        own = [record for record in records if record[2].year == year]
        normal = [record for record in own if str(record[2].date()) != MAJOR_DAY]
        for suffix, chosen in (("", own), ("_without_major_days", normal)):
            expected = {name + suffix: value for name, value in plain_indices(chosen).items()}
            assert row[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)
        shares = [None not in record[3:] for record in sustained(own)] or [1]
        assert row["saidi_completeness"] == pytest.approx(sum(shares) / len(shares))


@settings(max_examples=25)
@given(RECORDS)
def test_an_event_is_one_failure_and_each_step_keeps_its_day(records):
    log = pd.DataFrame(records, columns=COLUMNS)
    prepared = prepare(outages=log, drop_momentary=True, period="month", **SHARED)
    failures, customers = defaultdict(int), defaultdict(int)
    for feeder, start in first_steps(sustained(records)):
        failures[feeder, f"{start:%Y-%m}"] += 1
    for _, feeder, start, _, n in sustained(records):
        known = [record[4] for record in sustained(records) if record[2].year == start.year]
        known = [count for count in known if count is not None] or [math.nan]
        customers[feeder, f"{start:%Y-%m}"] += sum(known) / len(known) if n is None else n
    for key, row in prepared.table.set_index(["feeder", "period"]).astype(float).iterrows():
        assert row["failures"] == failures[key]
        assert row["observed_customer_interruptions"] == pytest.approx(
            customers[key], abs=0.01, nan_ok=True
        )
    assert prepared.accounts["records"].sum() == len(records)
    assert len(prepared.rejected) == len(records) - sum(failures.values())


def system(*logs, **options):
    frames = [pd.DataFrame(log, columns=[*COLUMNS, "note"][: len(log[0])]) for log in logs]
    result = indices(outages=frames, **SHARED | {"customers_served": 1000} | options)
    warnings = {note.code: note for note in result.notes if note.level == "warning"}
    return result.table.set_index("year").loc[2020, ["saifi", "saidi"]].tolist(), warnings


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
    figures, warnings = system(*[june, july][::order])
    assert figures == pytest.approx([0.35, 16])
    assert " 1 of " in warnings["records_revised"]


def test_steps_that_are_split_between_two_files_both_count():
    figures, warnings = system([("1", "Oak", MAY, 30, 100)], [("1", "Oak", MAY, 90, 20)])
    assert ": 1." in warnings["possible_duplicates"]
    assert figures == pytest.approx([0.12, 4.8])


def test_like_steps_keep_their_number_in_overlapping_exports():
    steps = [("1", "Oak", MAY, 30, 100, "pole 1"), ("1", "Oak", MAY, 30, 100, "pole 2")]
    figures, warnings = system(steps, steps[::-1])
    assert figures == pytest.approx([0.2, 6])
    assert "row 1" in warnings["near_duplicates"]


def test_a_comma_among_customers_parts_thousands():
    assert system([("1", "Oak", MAY, 30, "1,200")], customers_served=2400)[0] == [0.5, 15]


@pytest.mark.parametrize(
    ("minutes", "customers", "code"),
    [(365 * 1440, 5, "impossible_length"), (60, 1001, "impossible_customers")],
)
def test_an_impossible_record_is_set_aside_by_its_row(minutes, customers, code):
    figures, warnings = system([("1", "Oak", MAY, 30, 100), ("2", "Oak", JUNE, minutes, customers)])
    assert figures == pytest.approx([0.1, 3])
    assert "row 1" in warnings[code]
    assert warnings[code].size == 0.5


def test_many_records_beyond_the_system_blame_its_figure():
    figures, warnings = system([(str(n), "Oak", MAY, 30, 2000) for n in range(5)])
    assert figures[0] == 10
    assert warnings["system_customers_doubtful"].size == 1


@pytest.mark.parametrize(
    ("cell", "count"),
    [("less than 10", 5), ("<5", 2.5), ("10-20", 15), ("500+", 500), ("20 or fewer", 10.5)],
)
def test_an_inexact_count_has_a_stated_value(cell, count):
    figures, warnings = system([("1", "Oak", MAY, 30, cell), ("2", "Oak", JUNE, 30, "100")])
    assert figures[0] == pytest.approx((100 + count) / 1000)
    assert f"{cell!r} as {count}" in warnings["inexact_counts"]
