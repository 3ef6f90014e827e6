import numpy as np
import pytest

from feeder_rbf._doubts import Unsettled
from feeder_rbf.records import logs
from feeder_rbf.records.settings import RecordSettings


def read_logs(keywords, notes):
    return logs.read_logs(RecordSettings.of(keywords), notes)


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ("14:30", "14:30:00"),
        ("2:30:05 PM", "14:30:05"),
        ("12:05 a.m.", "00:05:00"),
        ("930", "09:30:00"),
        ("5", "00:05:00"),
        ("0.75", "18:00:00"),
        ("12/30/1899 14:30:00", "14:30:00"),
        ("12/30/1899", "00:00:00"),
        ("2 PM", "14:00:00"),
        ("2:30 PM PDT", "14:30:00"),
        ("", "00:00:00"),
    ],
)
def test_a_time_of_day_may_have_its_own_column(settings_for, time, expected):
    log = f"feeder,start,off\nOak,2020-05-01,{time}\n"
    records = read_logs(settings_for(log, outage_start_time=["off"]), [])
    assert records["start"][0] == np.datetime64(f"2020-05-01T{expected}")


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        (["1500", "143000"], [900, 52_200]),
        (["1500", "5"], [54_000, 300]),
        ([0, 5, 23], [0, 18_000, 82_800]),
    ],
)
def test_a_columns_largest_number_shows_the_form_of_its_times(settings_for, times, seconds):
    log = "feeder,start,off\n" + "".join(f"Oak,1970-01-01,{time}\n" for time in times)
    records = read_logs(settings_for(log, outage_start_time="off"), [])
    assert records["start"].astype(int).tolist() == seconds


@pytest.mark.parametrize(("off", "on"), [("01:58 PST", "03:01 PDT"), ("01:58-08:00", "10:01Z")])
def test_times_of_day_may_state_their_zone(settings_for, off, on):
    log = f"feeder,start,off,end,on\nOak,2023-03-12,{off},2023-03-12,{on}\n"
    records = read_logs(settings_for(log, outage_start_time="off", outage_end_time="on"), [])
    assert records["minutes"].tolist() == [3]


def two_hours(header, size):
    return (
        f"feeder,start,end,customers,{header}\n"
        + f"Oak,2020-05-01 10:00,2020-05-01 12:00,3,{size}\n" * 10
    )


@pytest.mark.parametrize(("size", "unit"), [(2, "hours"), (7200, "seconds")])
def test_a_length_with_no_unit_takes_that_of_its_ends_or_stops(settings_for, size, unit):
    options = settings_for(two_hours("Length", size), outage_minutes="Length")
    assert set(read_logs(options, [])["minutes"]) == {120}
    options["outage_end"] = ""
    with pytest.raises(Unsettled, match=f"unit='Length={unit}'"):
        read_logs(options, [])
    assert set(read_logs(options | {"unit": f"length={unit}"}, [])["minutes"]) == {120}


@pytest.mark.parametrize("end", ["end", ""])
def test_customer_minutes_in_seconds_stop_until_their_unit_is_given(settings_for, end):
    options = settings_for(two_hours("CMI", 21_600), outage_customer_minutes="CMI", outage_end=end)
    with pytest.raises(Unsettled, match="unit='CMI=seconds'"):
        read_logs(options, [])
    assert set(read_logs(options | {"unit": "CMI=seconds"}, [])["customer_minutes"]) == {360}


DATES_APART = """feeder,start,off,end,on
Oak,2020-05-01,23:30,2020-05-02,00:15
Oak,2020-05-03,10:00,2020-05-03,12:00
Oak,2020-05-04,10:00,2020-05-05,
"""


def test_lengths_come_from_dates_with_their_times(settings_for):
    settings = settings_for(DATES_APART, outage_start_time=["off"], outage_end_time=["on"])
    np.testing.assert_array_equal(read_logs(settings, [])["minutes"], [45, 120, np.nan])


def test_dates_alone_do_not_make_an_outage_momentary(settings_for):
    notes = []
    options = settings_for(DATES_APART, outage_start_time="", outage_end_time="")
    assert np.isnan(read_logs(options, notes)["minutes"]).all()
    assert notes[0].code == "no_times_of_day"


@pytest.mark.parametrize(
    ("header", "minutes"),
    [
        ("Duration", 1.5),
        ("Duration (hrs)", 90),
        ("DurationHours", 90),
        ("DUR_SEC", 0.025),
        ("After Hours Minutes", 1.5),
    ],
)
@pytest.mark.parametrize("role", ["minutes", "customer_minutes"])
def test_a_header_can_reveal_another_unit(settings_for, header, minutes, role):
    log = f"feeder,start,{header}\nOak,2020-05-01,1.5\n"
    records = read_logs(settings_for(log, **{f"outage_{role}": [header]}), [])
    assert records[role][0] == pytest.approx(minutes)


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("Duration (mm:ss)", "45:30", 45.5),
        ("Length [min:sec]", "125:00", 125),
        ("DUR_MM_SS", "45:30", 45.5),
        ("Duration (mm:ss)", "1:02:30", 62.5),
        ("Duration (dd:hh:mm)", "01:02:30", 1590),
        ("Duration [h]:mm", "36:30", 2190),
        ("Duration (days)", "0.25", 360),
        ("Duration (d)", "2", 2880),
        ("duration_ms", "90000", 1.5),
        ("Duration (s)", "90", 1.5),
        ("Duration (hrs)", "1:30", 90),
        ("Duration (hrs)", "45 min", 45),
        ("Outage Day Duration", "90", 90),
    ],
)
def test_a_length_is_read_in_the_form_that_its_header_gives(settings_for, header, cell, minutes):
    log = f"feeder,start,{header}\nOak,2020-05-01,{cell}\nOak,2020-05-02,\n"
    records = read_logs(settings_for(log, outage_minutes=header), [])
    np.testing.assert_allclose(records["minutes"], [minutes, np.nan])


def test_a_bare_number_under_a_clocks_header_is_refused(settings_for):
    log = "feeder,start,Duration (hh:mm)\nOak,2020-05-01,0.0625\n"
    with pytest.raises(ValueError, match=r"row 2.*hh:mm"):
        read_logs(settings_for(log, outage_minutes="Duration (hh:mm)"), [])


def test_one_date_serves_both_times(settings_for):
    settings = settings_for(
        DATES_APART, outage_end="", outage_start_time="off", outage_end_time="on"
    )
    np.testing.assert_array_equal(read_logs(settings, [])["minutes"], [45, 120, np.nan])


@pytest.mark.parametrize(
    ("start", "end", "local_start", "minutes"),
    [
        ("1672545600", "1672549200000", "2022-12-31T20:00", 60),
        ("2023-01-01T04:00Z", "2022-12-31 21:00", "2022-12-31T20:00", 60),
        ("2023-03-12 01:58", "2023-03-12 03:01", "2023-03-12T01:58", 3),
        ("2023-11-05 00:30", "2023-11-05 02:30", "2023-11-05T00:30", 180),
        ("2023-11-05 01:50", "2023-11-05 01:10", "2023-11-05T01:50", 20),
    ],
)
def test_days_and_lengths_follow_the_zones_clocks(settings_for, start, end, local_start, minutes):
    log = f"feeder,start,end\nOak,{start},{end}\n"
    records = read_logs(settings_for(log, timezone="America/Vancouver"), [])
    assert (records["start"][0], records["minutes"][0]) == (np.datetime64(local_start), minutes)


def test_dates_kept_as_midnights_in_utc_stay_on_their_days(settings_for):
    log = "feeder,start\n" + "".join(f"Oak,2023-01-{day}T00:00Z\n" for day in range(10, 25))
    records = read_logs(settings_for(log, timezone="America/Vancouver"), [])
    assert records["start"][0] == np.datetime64("2023-01-10")


def test_days_in_utc_ask_for_a_zone(settings_for):
    options = settings_for("feeder,start\nOak,1672545600\n")
    assert len(read_logs(options, [])) == 1
    with pytest.raises(Unsettled, match="timezone='UTC'"):
        read_logs(options | {"period": "day"}, [])
    assert len(read_logs(options | {"period": "day", "timezone": "UTC"}, [])) == 1
