"""Zones, Unix times and lengths of time."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf._errors import InputError
from feeder_rbf.tables import Table, as_times, find_zone, spelled_minutes

PACIFIC = ZoneInfo("America/Los_Angeles")
ZONES = st.sampled_from(["America/St_Johns", "Europe/Dublin", "Australia/Lord_Howe", "Asia/Tokyo"])


def times(*cells):
    return as_times(Table(pd.DataFrame({"x": cells})), "x")


@pytest.mark.parametrize(
    ("suffix", "hours"),
    [
        ("Z", 0),
        (" UTC", 0),
        (" PDT", -7),
        (" AEST", 10),
        (" NST", -3.5),
        ("-08", -8),
        (" +0530", 5.5),
        ("-03:30", -3.5),
        (" GMT-8", -8),
        (" UTC+5:45", 5.75),
        ("", None),
        (" IST", None),
    ],
)
def test_a_time_tells_its_offset_if_it_states_one(suffix, hours):
    read = times("2024-01-31 14:30" + suffix)
    assert read.clock.tolist() == [datetime(2024, 1, 31, 14, 30)]
    assert (read.stated[0], read.ahead[0] / 3600) == (hours is not None, hours or 0)


@pytest.mark.parametrize(
    "cell", ["1706711400", "1706711400.25", "1706711400999", 1706711400000.0, "1706711400000000000"]
)
def test_unix_times_are_utc(cell):
    read = times(cell, None)
    assert read.clock.tolist() == [datetime(2024, 1, 31, 14, 30), None]
    assert read.is_utc


def test_a_unix_time_far_ahead_is_still_one():
    read = times("1706711400", "2024013114", "2384485200000")
    assert [time.year for time in read.clock.tolist()] == [2024, 2034, 2045]


@pytest.mark.parametrize("cell", ["2024013114", "1.70671E+12", "123456", "2024-01-31 5", "0"])
def test_other_numbers_are_no_times(cell):
    with pytest.raises(InputError, match="is not a date"):
        times(cell)


def test_a_length_uses_offsets_only_if_both_ends_state_one():
    start = times("2023-03-12 01:58 PST", "2023-06-01 10:00 PDT")
    end = times("2023-03-12 03:01 PDT", "2023-06-01 11:00")
    assert end.minutes_since(start).tolist() == [3, 60]


@given(ZONES, st.integers(1995, 2030), st.integers(0, 1799))
def test_a_zone_is_applied_as_zoneinfo_applies_it(name, year, seconds):
    zone, first = ZoneInfo(name), datetime(year, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)
    days = [first + timedelta(day) for day in range(366)]
    changes = [
        day
        for day in days
        if day.astimezone(zone).utcoffset() != (day + timedelta(1)).astimezone(zone).utcoffset()
    ]
    moments = [day + timedelta(hours=at / 2) for day in [first, *changes] for at in range(-48, 96)]

    moved = times(*(str(int(it.timestamp())) for it in moments)).in_zone(zone)
    assert moved.clock.tolist() == [it.astimezone(zone).replace(tzinfo=None) for it in moments]
    assert moved.ahead.tolist() == [
        it.astimezone(zone).utcoffset().total_seconds() for it in moments
    ]

    clocks = [it.replace(tzinfo=None) for it in moments]
    placed = times(*map(str, clocks)).in_zone(zone)
    assert placed.clock.tolist() == clocks
    assert placed.ahead.tolist() == [zone.utcoffset(it).total_seconds() for it in clocks]


def test_an_end_in_the_repeated_hour_comes_after_its_start():
    start = times("2023-11-05 01:50", "2023-11-05 01:05", "").in_zone(PACIFIC)
    end = times("2023-11-05 01:10", "2023-11-05 01:10", "").in_zone(PACIFIC, after=start)
    np.testing.assert_array_equal(end.minutes_since(start), [20, 5, np.nan])


def test_a_day_with_no_time_stays_the_same_day():
    read = times("2024-01-31 UTC", "2024-01-31Z", "Jan 31, 2024 EST").in_zone(PACIFIC)
    assert read.clock.tolist() == [datetime(2024, 1, 31)] * 3


def test_a_zones_own_abbreviation_wins():
    read = times("2024-01-31 14:30 CST")
    assert read.in_zone(ZoneInfo("Asia/Shanghai")).clock[0] == np.datetime64("2024-01-31T14:30")
    assert read.in_zone(PACIFIC).clock[0] == np.datetime64("2024-01-31T12:30")


def test_a_zone_is_found_in_any_case_or_the_nearest_is_named():
    assert find_zone("america/los angeles") == PACIFIC
    with pytest.raises(InputError, match=r"timezone='America/Vancuver'.*'America/Vancouver'"):
        find_zone("America/Vancuver")


@pytest.mark.parametrize(
    ("minutes", "cells"),
    [
        (90, ["1:30", "01:30:00", "0 days 01:30:00", "1h 30m", "1.5 hours", "1,5 h", "90 min"]),
        (2160, ["36:00", "1 day, 12:00:00", "1.12:00:00", "1 12:00", "1:12:00:00", "P1DT12H"]),
        (2160, ["1900-01-01 12:00:00", "1904-01-02 12:00:00", "1d 12h"]),
        (0.5, ["0:00:30", "30 s", "PT30S"]),
        (
            np.nan,
            ["90", "1.5", "", "soon", "1:75", "-1:30", "2024-01-31 10:00", "1,500 min", "P1M"],
        ),
    ],
)
def test_lengths_as_people_write_them(minutes, cells):
    np.testing.assert_array_equal(spelled_minutes(pd.Series(cells)), minutes)
