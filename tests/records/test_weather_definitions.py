"""Weather formats, as their publishers define them."""

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import prepare

DAYS = pd.date_range("2021-01-01", "2021-12-31")


def figures_of(weather, year=2021, period="year", **options):
    log = pd.DataFrame({"feeder": ["A"], "start": [f"{year}-01-05"]})
    names = {"outage_feeder": "feeder", "outage_start": "start", "from_": year, "to": year}
    return prepare(outages=log, weather=weather, period=period, **names, **options).table


@pytest.mark.parametrize("calm", ["", "<31"])
def test_a_canadian_day_with_no_gust_is_calm_unless_it_is_flagged_or_the_gauge_is_out(calm):
    # 113 km/h is over the cap, so each such day adds 4.
    gusts = pd.Series(np.where(DAYS.day % 10 == 1, "113", calm), DAYS)
    flags = np.where((DAYS.month == 2) & (DAYS.day > 11), "M", "")
    gusts[(flags == "M") | DAYS.month.isin([6, 7, 8])] = ""
    export = {"Date/Time": DAYS, "Day": DAYS.day, "Max Temp (°C)": 10.5}
    export |= {"Spd of Max Gust (km/h)": gusts.to_numpy(), "Spd of Max Gust Flag": flags}
    index = figures_of(pd.DataFrame(export), period="month")["wind_index"].fillna(-1)
    assert index.tolist() == [16, -1, 16, 12, 16, -1, -1, -1, 12, 16, 12, 16]


def test_any_ghcn_element_that_failed_a_check_is_skipped():
    export = pd.DataFrame({"DATE": DAYS, "PRCP": 0.1, "PRCP_ATTRIBUTES": "T,,W,2400"})
    export.loc[50, ["PRCP", "PRCP_ATTRIBUTES"]] = [45.0, ",X,W,2400"]
    assert figures_of(export, weather_sum="PRCP")["PRCP"].item() == pytest.approx(36.5)


def test_gsods_pressure_gets_its_thousands_back():
    export = pd.DataFrame({"DATE": DAYS, "MXSPD": 15.0, "FRSHTT": "010000"})
    export["STP"] = np.resize(["024.1", "995.9"], 365)
    export["STP_ATTRIBUTES"] = 24
    export.loc[364, ["STP", "STP_ATTRIBUTES"]] = ["999.9", 0]
    assert figures_of(export, weather_mean="STP")["STP"].item() == pytest.approx(1010)


@pytest.mark.parametrize("dropped", [[], ["REPORT_TYPE"]])
def test_lcds_special_reports_count_for_a_peak_and_not_for_a_sum(dropped):
    hours = pd.date_range("2021-01-01 00:53", "2021-01-31 23:53", freq="h")
    routine = {"DATE": hours, "REPORT_TYPE": "FM-15", "HourlyWindSpeed": 15}
    routine = pd.DataFrame(routine | {"HourlyPrecipitation": 0.1 * (hours.hour == 12)})
    special = routine[hours.hour == 12].assign(REPORT_TYPE="FM-16", HourlyWindSpeed=24)
    special["DATE"] += pd.Timedelta(minutes=4)
    export = pd.concat([routine, special.assign(HourlyPrecipitation=0.02)]).assign(STATION="722")
    carried = {"weather_sum": "HourlyPrecipitation", "weather_max": "HourlyWindSpeed"}
    row = figures_of(export.drop(columns=dropped), period="month", **carried).iloc[0]
    assert row[list(carried.values())].tolist() == pytest.approx([3.1, 24])


def test_a_running_total_that_is_reset_counts_by_its_rises():
    rain = pd.Series(np.random.default_rng(0).integers(0, 9, 365) * (DAYS.day % 3 == 0))
    so_far = rain.groupby(DAYS.quarter).cumsum()
    table = pd.DataFrame({"date": DAYS, "rain": rain, "so_far": so_far, "thunder": so_far})
    row = figures_of(table, period="quarter", weather_sum="rain,so_far").iloc[2]
    own = rain[DAYS.quarter == 3]
    assert row[["rain", "so_far", "lightning_days"]].tolist() == [
        own.sum(),
        own.sum(),
        (own > 0).sum(),
    ]


def test_the_public_exports(public_data):
    gsod = figures_of(
        public_data / "noaa" / "gsod_cincinnati_2018.csv", 2018, weather_mean="STP,SLP"
    )
    # Pressure falls by about a millibar in each 8 m, and the station is 145 m up.
    assert (gsod["SLP"] - gsod["STP"]).item() == pytest.approx(145 / 8, abs=1)
    rain = ["HourlyPrecipitation", "DailyPrecipitation"]
    lcd = figures_of(public_data / "noaa" / "lcd_v1_2020.csv", 2020, "month", weather_sum=rain)
    assert lcd[rain[0]][0] == pytest.approx(lcd[rain[1]][0], rel=0.05)
