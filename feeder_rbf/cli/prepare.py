"""`feeder-rbf prepare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from feeder_rbf.cli.console import note
from feeder_rbf.cli.outage_options import COUNTING_OPTIONS, LOG_OPTIONS, Config, Out, Rejected
from feeder_rbf.cli.reading import READING_OPTIONS, option, with_options

_OPTIONS = [
    *LOG_OPTIONS,
    option("inventory_miles", str, metavar="COL", help="Each feeder's overhead miles."),
    option("features", list[str], metavar="A,B", help="Inventory columns to carry over."),
    *COUNTING_OPTIONS,
    option(
        "drop_major_days",
        bool,
        "--drop-major-days/--keep-major-days",
        help="Leave out major event days. Default: keep them.",
    ),
    option(
        "drop_momentary",
        bool,
        "--drop-momentary/--keep-momentary",
        help="Leave out interruptions of five minutes or less. Default: keep them.",
    ),
    option("trims", Path, metavar="FILE", help="Tree trimming records, for years_since_trim."),
    option("trim_feeder", str, metavar="COL", help="The trim records' feeder names."),
    option("trim_date", str, metavar="COL", help="The date, or year, of each trim."),
    option("trim_sheet", str, metavar="NAME", help="The trim records' sheet."),
    option("weather", list[Path], metavar="FILE", help="NOAA or plain daily weather. Repeatable."),
    option("wind_unit", str, metavar="UNIT", help="mph, knots, km/h, m/s or tenths-m/s."),
    option("inventory_station", str, metavar="COL", help="Each feeder's weather station."),
    option("station_map", Path, metavar="FILE", help="Or a table of feeder and station."),
    option("weather_date", str, metavar="COL", help="A plain weather table's dates."),
    option("weather_station", str, metavar="COL", help="Its stations."),
    option("weather_thunder", str, metavar="COL", help="Its thunder: yes or no, or a count."),
    option("weather_wind", str, metavar="COL", help="Its highest wind speed of the day."),
    *READING_OPTIONS,
]


@with_options("options", _OPTIONS)
def prepare(
    *,
    config: Config = None,
    out: Out = None,
    rejected: Rejected = None,
    weather_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each station's yearly weather.")
    ] = None,
    options: dict[str, Any],
) -> None:
    """Build the feeder-year table from outage logs and an inventory.

    It needs --outages, --outage-feeder, --outage-start, --inventory, --inventory-feeder and
    --inventory-miles. Where logs name a column differently, repeat its option: each log uses the
    first name that it has.
    """
    from feeder_rbf import records
    from feeder_rbf.tables import refuse_overwriting, write_csv

    settings = records.load_settings(config, options)
    if weather_out:
        settings.require("weather", purpose=" for --weather-out")
    refuse_overwriting([out, rejected, weather_out], [config, *settings.inputs])
    prepared = records.prepare(settings)
    for sentence in [*prepared.notes, prepared.accounts.describe()]:
        note(sentence)
    if rejected:
        write_csv(prepared.accounts.rejected(), rejected)
    if weather_out:
        write_csv(prepared.weather, weather_out)
    table = prepared.table
    write_csv(table, out)
    note(
        f"Wrote {len(table):,} feeder-years to {out or 'standard output'}:"
        f" {table['feeder'].nunique():,} feeders and {table['failures'].sum():,} failures."
    )
