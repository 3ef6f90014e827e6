import csv
from collections import defaultdict
from datetime import date

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import prepare
from feeder_rbf._errors import InputError
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.records.weather.periods import read_weather

DAYS = pd.date_range("2021-01-01", "2021-12-31")
LOG = "feeder,start\nOak,2021-06-01\nOak,2021-08-01\n"


def yearly(*paths, **options):
    return read_weather(RecordSettings.of({"weather": paths, **options}), []).table.set_index(
        "year"
    )


def rows_of(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


def index_of(peaks):
    return sum((min(peak, 70) / 35) ** 2 for peak in peaks if peak >= 35)


def from_s(*values, then):
    return [*values, *[then] * (len(DAYS) - len(values))]


@pytest.fixture
def table_file(write):
    return lambda file="w.csv", **columns: write(file, pd.DataFrame(columns).to_csv(index=False))


def test_gsod_agrees_with_a_plain_count_also_after_a_spreadsheet(public_data, tmp_path):
    path = public_data / "noaa" / "gsod_cincinnati_2018.csv"
    rows = rows_of(path)
    knots = [
        1.25 * float(row["MXSPD"]) if row["GUST"] == "999.9" else float(row["GUST"]) for row in rows
    ]
    pd.read_csv(path).to_excel(tmp_path / "resaved.xlsx", index=False)
    for year in (yearly(path).loc[2018], yearly(tmp_path / "resaved.xlsx").loc[2018]):
        assert year["lightning_days"] == sum(row["FRSHTT"][4] == "1" for row in rows) == 47
        assert year["windy_days"] == 23
        assert year["wind_index"] == pytest.approx(
            index_of(1.15078 * speed for speed in knots), abs=0.01
        )


def test_ghcn_agrees_with_a_plain_count_and_silence_is_missing(public_data):
    path = public_data / "noaa" / "ghcn_oakland.csv"
    with pytest.raises(InputError, match="wind_unit="):
        yearly(path)
    table = yearly(path, wind_unit="mph")
    thunder, peaks = defaultdict(int), defaultdict(list)
    for row in rows_of(path):
        year = int(row["DATE"][:4])
        thunder[year] += bool(row["WT03"])
        if gust := row["WSF5"] or row["WSFG"]:
            peaks[year].append(float(gust))
        elif sustained := row["WSF2"] or row["WSF1"]:
            peaks[year].append(1.25 * float(sustained))

    lightning = {year: thunder[year] for year in [*range(1960, 1981), *range(2006, 2024)]}
    assert table["lightning_days"].dropna().to_dict() == lightning
    wind = {
        year: index_of(peaks[year]) * date(year, 12, 31).timetuple().tm_yday / len(peaks[year])
        for year in [*range(1965, 1981), *range(2000, 2024)]
    }
    assert table["wind_index"].dropna().to_dict() == pytest.approx(wind, abs=0.01)


def test_lcd_agrees_with_a_plain_count_and_part_of_a_year_has_no_figure(public_data):
    path = public_data / "noaa" / "lcd_v1_2020.csv"
    days = [row for row in rows_of(path) if row["REPORT_TYPE"].strip() == "SOD"]
    year = yearly(path).loc[2020]
    assert year["days_thunder_reported"] == year["days_wind_reported"] == len(days)
    assert year["thunder_days"] == sum("TS" in day["DailyWeather"] for day in days)
    assert year["windy_days"] == sum(int(day["DailyPeakWindSpeed"]) >= 35 for day in days)
    assert year[["lightning_days", "wind_index"]].isna().all()


@pytest.mark.parametrize(
    ("station", "pressure", "scale"), [(72219013874, 30, 1), ("USW00013874", 1016, 0.44704)]
)
def test_lcd_reveals_its_unit_and_suspect_speeds_are_ignored(table_file, station, pressure, scale):
    path = table_file(
        STATION=station,
        DATE=DAYS,
        HourlyAltimeterSetting=pressure,
        DailyPeakWindSpeed=from_s(70 * scale, "77s", then=20 * scale),
        DailySustainedWindSpeed=10 * scale,
        DailyWeather=from_s("TS RA", "RA", then=""),
    )
    year = yearly(path, wind_unit="knots").loc[2021]
    assert (year["lightning_days"], year["wind_index"]) == (1, 4)


def test_lcd_without_daily_rows_uses_days_with_enough_hours(table_file):
    hours = pd.date_range("2021-01-01", periods=30, freq="h")
    gusts = np.where(hours.hour == 3, 40, np.nan)
    year = yearly(
        table_file(STATION=1, DATE=hours, HourlyWindSpeed=9, HourlyWindGustSpeed=gusts)
    ).loc[2021]
    assert (year["days_wind_reported"], year["windy_days"], year["days_thunder_reported"]) == (
        1,
        1,
        0,
    )


@pytest.mark.parametrize(
    ("unit", "seventy_mph"), [("m/s", 31.2928), ("tenths-m/s", 312.928), ("KTS", 60.83)]
)
def test_ghcn_takes_the_stated_unit_and_skips_failed_values(table_file, unit, seventy_mph):
    speeds = np.array(from_s(1, 1, then=0.3)) * seventy_mph
    flags = from_s(",,W", ",X,W", then="")
    path = table_file(STATION="US1", DATE=DAYS, WSF5=speeds, WSF5_ATTRIBUTES=flags)
    assert yearly(path, wind_unit=unit).loc[2021, "wind_index"] == round(4 * 365 / 364, 2)


def test_a_few_unreported_days_are_scaled_up_and_many_are_missing(table_file):
    thunder = from_s(*["yes"] * 8, *[""] * 73, then="no")
    gusts = from_s(*[""] * 74, then=20)
    year = yearly(table_file(Date=DAYS, Thunder=thunder, **{"Wind (mph)": gusts})).loc[2021]
    assert year["lightning_days"] == 10
    assert np.isnan(year["wind_index"])


def test_a_plain_table_must_reveal_its_unit(table_file):
    path = table_file(when=DAYS, top=20)
    names = {"weather_date": "when", "weather_wind": "top"}
    with pytest.raises(InputError, match="wind_unit="):
        yearly(path, **names)
    assert yearly(path, **names, wind_unit="w.csv=m/s").loc[2021, "windy_days"] == 365


def test_stations_in_an_unnamed_column_are_not_run_together(table_file):
    path = table_file(site=np.repeat(["A", "B"], 365), date=[*DAYS, *DAYS], thunder=0)
    with pytest.raises(InputError, match="weather_station="):
        yearly(path)
    assert yearly(path, weather_station="site")["station"].tolist() == ["A", "B"]


def test_feeders_get_their_own_stations_weather(settings_for, table_file, write):
    files = [
        table_file("north.csv", date=DAYS, lightning=from_s(3, then=0)),
        table_file(
            "b.csv",
            station="042",
            name="South Field",
            date=DAYS,
            lightning=from_s(1, 1, then=0),
        ),
    ]
    inventory = (
        "feeder,miles,station\nOak,1,NORTH\nElm,1,south-field\nAsh,1,42\nFir,1,Nowhere\nYew,1,\n"
    )
    for mapping in ({"inventory_station": "station"}, {"station_map": write("map.csv", inventory)}):
        options = settings_for(LOG, inventory=inventory, weather=files, **mapping)
        with pytest.raises(InputError, match=r"renamed='Nowhere=north'.*missing=\['Nowhere'\]"):
            prepare(**options)
        for answer, days in (({"missing": "Nowhere"}, -1), ({"renamed": "Nowhere=north"}, 1)):
            table = prepare(**options, **answer).table
            assert table["lightning_days"].fillna(-1).tolist() == [1, 2, 2, days, -1]
    with pytest.raises(InputError, match="inventory_station= or station_map="):
        prepare(**settings_for(LOG, weather=files))


def test_one_station_serves_every_feeder_and_overlapping_files_count_once(settings_for, table_file):
    path = table_file(station="A", date=DAYS, thunder=from_s(1, then=0))
    assert (
        prepare(**settings_for(LOG, weather=[path, path])).table["lightning_days"].tolist()
        == [1] * 3
    )


def test_a_header_alone_is_called_so(write):
    with pytest.raises(InputError, match="no days of weather"):
        yearly(write("w.csv", "date,thunder\n"))
