import numpy as np
import pytest

from feeder_rbf.records import logs
from feeder_rbf.records.options import PrepareOptions
from feeder_rbf.records.settings import load_settings


def read_logs(keywords, notes):
    return logs.read_logs(load_settings(keywords, PrepareOptions), notes)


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
        ("", "00:00:00"),
    ],
)
def test_a_time_of_day_may_have_its_own_column(settings_for, time, expected):
    log = f"feeder,start,off\nOak,2020-05-01,{time}\n"
    records = read_logs(settings_for(log, outage_start_time=["off"]), [])
    assert records["start"][0] == np.datetime64(f"2020-05-01T{expected}")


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
    assert np.isnan(read_logs(settings_for(DATES_APART), notes)["minutes"][1])
    assert "Give outage_start_time=" in notes[0]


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
