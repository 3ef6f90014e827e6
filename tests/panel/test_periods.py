from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf._errors import InputError
from feeder_rbf.panel.calendar import UNITS, Calendar, from_years, in_years
from feeder_rbf.panel.parsing import parse
from feeder_rbf.panel.roles import Roles
from feeder_rbf.tables import Table

ROLES = Roles("n", (), time="t")
DAYS = st.dates(date(1950, 1, 1), date(2100, 1, 1))


def panel_of(labels, calendar=None):
    return parse(Table(pd.DataFrame({"t": labels})), ROLES, calendar)


@pytest.mark.parametrize(
    ("labels", "noun", "first", "following"),
    [
        ([2020, 2021], "year", 2020, 2022),
        ([2020.0, None], "year", 2020, 2021),
        (["FY2020", "fy 2021", None], "year", 2020, "fy 2022"),
        (["FY98", "FY99"], "year", 1998, "FY00"),
        (["2010/11", "2011/12"], "year", 2010, "2012/13"),
        (["2019-2020"], "year", 2019, "2020-2021"),
        ([20221231, 20231231], "year", 2022, 2024),
        ([202212, 202312], "year", 2022, 2024),
        ([44562, 44927], "year", 2022, 2024),
        (["2020 Q3", "2020 Q4"], "quarter", 2020.5, "2021 Q1"),
        (["2020 Q4", "2021 Q4"], "quarter", 2020.75, "2022 Q1"),
        (["Q4 2020"], "quarter", 2020.75, "Q1 2021"),
        (["FY23/24 Q4"], "quarter", 2023.75, "FY24/25 Q1"),
        ([2020.5, 2020.75], "quarter", 2020.5, "2021-Q1"),
        (["2023-06-30", "2023-09-30"], "quarter", 2023.25, "2023-12-31"),
        (["2020-01", "2020-07", "2021-01"], "2-quarter period", 2020, "2021-07"),
        (["2023-10", "2023-11", "2023-12"], "month", 2023.75, "2024-01"),
        ([202310, 202311, 202312], "month", 2023.75, 202401),
        (["Jan 2024", "Feb 2024"], "month", 2024, "Mar 2024"),
        (["31/01/2024", "29/02/2024"], "month", 2024, "31/03/2024"),
        (["2024-01-01", "2024-01-08", "2024-01-15"], "week", 2024, "2024-01-22"),
        (["2024-01-01", "2024-01-02", "2024-01-05"], "day", 2024, "2024-01-06"),
        ([20240101, 20240102], "day", 2024, 20240103),
        ([45292, 45293], "day", 2024, 45294),
        (pd.to_datetime(["2024-01-01", "2024-02-01"]), "month", 2024, pd.Timestamp("2024-03-01")),
        (pd.period_range("2023Q3", periods=2, freq="Q"), "quarter", 2023.5, pd.Period("2024Q1")),
    ],
)
def test_periods_are_read_and_the_next_is_spelled_alike(labels, noun, first, following):
    panel = panel_of(labels)
    assert (panel.calendar.noun, panel.times[0]) == (noun, first)
    last = panel.periods[panel.dated].max(keepdims=True)
    assert panel.spell(last + panel.calendar.step)[0] == following


@pytest.mark.parametrize("labels", [[2023, 20231231], ["2023", "soon"], [1e30]])
def test_what_is_no_period_is_refused_with_its_row(labels):
    with pytest.raises(InputError, match=r"row \d, column 't'"):
        panel_of(labels)


@pytest.mark.parametrize(
    ("labels", "unit"),
    [([2023], "month"), (["2023-Q1"], "year"), (["2023-01-01", "2023-01-02"], "month")],
)
def test_a_table_of_other_periods_than_the_models_is_refused(labels, unit):
    with pytest.raises(InputError, match=f"figures are for one {unit}"):
        panel_of(labels, Calendar(unit))


@given(DAYS, st.sampled_from(UNITS), st.integers(1, 12))
def test_a_day_lies_in_its_period_and_a_label_reads_back(day, unit, month):
    calendar = Calendar.named(unit, f"{month:02}-01")
    period = calendar.periods_of(np.array([day], "M8[D]"))
    start = calendar.starts(period)[0].item()
    assert start <= day < start + timedelta(int(calendar.lengths(period)[0]))
    assert unit != "year" or (start.month, start.day) == (month, 1)
    if unit != "month" or day.month != (day.year + 1) % 100:  # 2011-12 alone is a fiscal year
        read = panel_of(calendar.labels(period), Calendar(unit))
        assert read.times[0] == (start.year if unit == "year" else calendar.times(period)[0])


@given(DAYS)
def test_a_time_in_years_gives_its_day_back(day):
    assert from_years(in_years(np.array([day], "M8[D]")))[0].item() == day


@pytest.mark.parametrize(
    ("zone", "last", "following"),
    [
        ("America/Santiago", "2023-09-02", "2023-09-03 01:00-03:00"),
        ("America/Havana", "2023-11-04", "2023-11-05 00:00-04:00"),
    ],
)
def test_a_day_whose_midnight_is_skipped_or_repeated_starts_when_it_can(zone, last, following):
    days = pd.date_range(end=last, periods=3, tz=zone)
    panel = parse(Table(pd.DataFrame({"t": days, "n": 1})), ROLES)
    assert panel.spell(panel.periods[-1:] + 1)[0] == pd.Timestamp(following)
