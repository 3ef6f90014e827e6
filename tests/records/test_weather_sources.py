"""Whose word settles a weather file's columns and unit, and what is not believed."""

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import prepare
from tests.records.notes import noted, warning_codes

DAYS = pd.date_range("2022-01-01", "2022-12-31")
NUMBERS = np.arange(len(DAYS))
MPH = np.where(NUMBERS % 20 == 0, 45, 14 + NUMBERS % 12)
METRIC = MPH * 0.44704
THUNDER = NUMBERS % 10 == 3
FLAGS = np.where(THUNDER, 1, np.nan)
EXPECTED = [37, pytest.approx(19 * (45 / 35) ** 2, abs=0.06)]
FIGURES = ["lightning_days", "wind_index"]


def run(*tables, station="A", **options):
    return prepare(
        outages=pd.DataFrame({"feeder": ["Oak"], "start": "2022-06-01", "station": station}),
        outage_feeder="feeder",
        outage_start="start",
        station_map=pd.DataFrame({"feeder": ["Oak"], "station": station}),
        weather=[pd.DataFrame(table) if isinstance(table, dict) else table for table in tables],
        **{"from_": 2022, "to": 2022} | options,
    )


def plain(**columns):
    return {"station": "A", "date": DAYS, **columns}


def ghcn(speeds, **columns):
    return plain(WSF5=speeds, **{"WT03": FLAGS} | columns)


def lcd(station, speeds):
    weather = np.where(THUNDER, "TS", "")
    return plain(station=station, DailyPeakWindSpeed=speeds, DailyWeather=weather)


@pytest.mark.parametrize(
    ("tables", "unit"),
    [
        ([ghcn(METRIC), lcd("72219013874", MPH)], "m/s"),
        ([ghcn(MPH), lcd("USW00014939", METRIC)], "mph"),
        ([ghcn(METRIC), plain(station="B", thunder=THUNDER, gust_mph=MPH)], "m/s"),
        ([ghcn(METRIC), ghcn(MPH, station="B")], ["m/s", "weather 2=mph"]),
        ([ghcn(METRIC), ghcn(MPH, station="B")], {"weather 1": "m/s", "weather 2": "mph"}),
        ([ghcn(MPH), lcd("72219013874", METRIC)], {"weather 1": "mph", "weather 2": "m/s"}),
    ],
)
def test_each_file_has_its_own_unit(tables, unit):
    prepared = run(*tables, wind_unit=unit)
    assert prepared.weather[FIGURES].values.tolist() == [EXPECTED] * 2
    assert not warning_codes(prepared)


def test_a_files_own_unit_wins_over_the_general_one():
    prepared = run(plain(thunder=THUNDER, gust_mph=MPH), wind_unit="m/s")
    assert prepared.table[FIGURES].values.tolist() == [EXPECTED]


def test_a_columns_stated_unit_wins_over_its_header():
    prepared = run(plain(thunder=THUNDER, gust_mph=METRIC), unit="gust_mph=m/s")
    assert prepared.table[FIGURES].values.tolist() == [EXPECTED]


def test_an_unknown_unit_is_named():
    with pytest.raises(ValueError, match="wind_unit= is 'furlongs'"):
        run(plain(gust=MPH), wind_unit="furlongs")


def test_gsods_names_alone_do_not_make_knots():
    table = plain(MXSPD=0.8 * METRIC, GUST=METRIC, I_THUNDER=THUNDER)
    with pytest.raises(ValueError, match=r"weather 1.*wind_unit="):
        run(table)
    assert run(table, wind_unit="m/s").table[FIGURES].values.tolist() == [EXPECTED]


def test_a_named_column_wins_in_a_noaa_file():
    table = ghcn(MPH * 0, mast=MPH, WT03=np.nan, strikes=5 * THUNDER)
    prepared = run(table, weather_wind="mast", weather_thunder="strikes", wind_unit="mph")
    assert prepared.table[FIGURES].values.tolist() == [EXPECTED]


@pytest.mark.parametrize(
    ("table", "unit", "right"),
    [
        (ghcn(METRIC), "mph", "m/s"),
        (ghcn(MPH), "m/s", "mph"),
        (plain(thunder=THUNDER, gust=METRIC), "mph", "m/s"),
        (plain(thunder=THUNDER, gust_mph=MPH * 1.609344), None, "km/h"),
    ],
)
def test_wind_in_the_wrong_unit_stops(table, unit, right):
    with pytest.raises(ValueError, match=f"wind_unit='weather 1={right}'"):
        run(table, wind_unit=unit)
    assert run(table, wind_unit=f"weather 1={right}").table[FIGURES].values.tolist() == [EXPECTED]


@pytest.mark.parametrize("code", [99.9, 999.9, -9999, 99999, 1200])
def test_an_impossible_speed_is_unreported(code):
    speeds = np.where((NUMBERS > 0) & (NUMBERS < 20), code, MPH)
    year = run(plain(gust_mph=speeds)).weather.iloc[0]
    assert (year["days_wind_reported"], year["windy_days"]) == (365 - 19, 19)


@pytest.mark.parametrize("header", ["wind_deg", "window", "WindChill", "gust_time", "thunder_prob"])
def test_a_column_about_something_else_is_not_taken(header):
    with pytest.raises(ValueError, match="weather_wind="):
        run(plain(**{header: MPH}), wind_unit="mph")


def test_a_doubtful_column_is_refused_and_a_clear_one_is_named():
    with pytest.raises(ValueError, match="weather_wind='wind_power'"):
        run(plain(wind_power=MPH), wind_unit="mph")
    assert "'Max Wind (mph)'" in noted(
        run(plain(**{"Max Wind (mph)": MPH})), "weather_column_found"
    )


def test_the_highest_steady_speed_stands_in_for_blank_gusts():
    table = plain(max_wind_gust=np.where(MPH > 20, MPH, np.nan), max_wind_speed=0.8 * MPH)
    assert run(table, wind_unit="mph").table["wind_index"].tolist() == EXPECTED[1:]


def test_months_with_no_weather_types_are_unreported():
    early = NUMBERS < 59
    types = {"WT01": np.where(early & (NUMBERS % 2 == 0), 1, np.nan), "WT03": FLAGS * early}
    prepared = run(ghcn(MPH, **types), wind_unit="mph")
    assert prepared.table["lightning_days"].isna().all()
    assert "thunder_unreported" in warning_codes(prepared)


def test_a_thunder_season_without_thunder_is_unreported_and_a_winter_is_not():
    days = pd.date_range("2019-01-01", "2022-12-31")
    thunder = days.month.isin([5, 6, 7, 8]) & (days.day % 3 == 0) & (days < "2022")
    prepared = run({"station": "A", "date": days, "thunder": thunder})
    assert "thunder_unreported" in warning_codes(prepared)
    assert prepared.weather["lightning_days"].fillna(-1).tolist() == [40, 40, 40, -1]


@pytest.mark.parametrize(
    "header", ["", "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"]
)
def test_ghcns_row_for_each_element_is_read_in_tenths(write, header):
    lines = [header, "USW00013874,20220101,WSFG,900,,X,W,\n"]
    for day, speed, thunder in zip(DAYS.strftime("%Y%m%d"), METRIC, THUNDER, strict=True):
        lines += [f"USW00013874,{day},WSF5,{10 * speed:.0f},,,W,\n"]
        lines += [f"USW00013874,{day},WT03,1,,,W,\n"] * int(thunder)
    prepared = run(write("raw.csv", "".join(lines)), station="USW00013874")
    assert prepared.table[FIGURES].values.tolist() == [EXPECTED]


def test_any_column_is_summed_averaged_or_taken_at_its_highest():
    rain, pressure = NUMBERS % 7, np.where(NUMBERS == 40, 999, 1010)
    gaps = np.where((NUMBERS < 3) | (DAYS.month == 3), -9999, rain)
    asked = {"weather_sum": "rain,gaps", "weather_max": "rain", "weather_mean": "hPa"}
    table = run(plain(rain=rain, gaps=gaps, hPa=pressure), period="month", **asked).table
    months = pd.DataFrame({"rain": rain, "hPa": pressure}).groupby(DAYS.month)
    assert table["rain_sum"].tolist() == months["rain"].sum().tolist()
    assert table["rain_max"].tolist() == months["rain"].max().tolist()
    assert table["hPa"].tolist() == pytest.approx(months["hPa"].mean().tolist())
    assert table["gaps"][0] == pytest.approx(rain[3:31].mean() * 31)
    assert table["gaps"].isna().tolist() == [month == 3 for month in range(1, 13)]


def test_hours_in_utc_fall_on_local_days():
    hours = pd.date_range("2022-06-01 07:00", periods=48, freq="h", tz="UTC")
    table = {"station": "A", "date": hours, "rain": np.repeat([1, 2], 24)}
    days = run(table, weather_sum="rain", period="day", timezone="America/Vancouver").weather
    assert days[["period", "rain"]].values.tolist() == [["2022-06-01", 24], ["2022-06-02", 48]]
