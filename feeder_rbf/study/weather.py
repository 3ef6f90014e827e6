"""Guessing which sheets are weather, and which of their columns to use."""

from collections.abc import Sequence

from feeder_rbf.records.weather.export import unit_in_header
from feeder_rbf.records.weather.formats import is_headerless, official_reader
from feeder_rbf.study.draft import Draft, Guess, choose, one_or_all, together
from feeder_rbf.study.logs import OUTAGE
from feeder_rbf.study.survey import Field, Sheet

_WEATHER = r"winds?|gusts?|thunder\w*|lightning|precip\w*|rain\w*|snow\w*|temp\w*"
_BESIDE_THE_POINT = r"dir\w*|deg\w*|avg|mean|min|chill|forecast|ground|prob\w*"
_OFFICIAL = (
    r"date|station|name|frshtt|mxspd|wt \d+|wsf\w*|element|datatype|value|(daily|present) weather"
    r"|(hourly|daily peak|daily sustained) wind speed"
)


def looks_like_weather(sheet: Sheet) -> bool:
    if _is_official(sheet):
        return True
    speaks = any(it.says(_WEATHER) and it.n_distinct > 1 for it in sheet.fields)
    is_log = sheet.saying(rf"{OUTAGE}|causes?|feeder|circuit") or sheet.says(OUTAGE)
    return bool(speaks and sheet.dates and not is_log)


def stations_in(sheets: Sequence[Sheet]) -> list[Field]:
    """Return the columns that tell several stations apart."""
    return [it for sheet in sheets for it in sheet.names if it.says("stations?|site|location|name")]


def put_weather(draft: Draft, sheets: Sequence[Sheet], period: str) -> None:
    draft.put("prepare", weather=list(dict.fromkeys(it.path for it in sheets)))
    # Of a workbook or a database, the other sheets may have dates too.
    draft.put("prepare", weather_sheet=one_or_all(it.file.sheet for it in sheets))
    plain = [it for it in sheets if not _is_official(it)]
    if len(plain) < len(sheets):
        draft.put("prepare", wind_unit=Guess("mph", "for files that do not say", used=False))
    if not plain:
        return
    dates = [choose(it.dates, lambda field: 2 + field.says("date|day")) for it in plain]
    draft.put("prepare", weather_date=together([it for it in dates if it]))
    stations = [
        choose(it.names, lambda field: 2 * field.says("stations?|site|location")) for it in plain
    ]
    if found := [it for it in stations if it]:
        draft.put("prepare", weather_station=together(found))

    def named(pattern: str) -> list[str]:
        fields = [it for sheet in plain for it in sheet.saying(pattern) if it.total]
        return list(dict.fromkeys(it.name for it in fields if not it.says(_BESIDE_THE_POINT)))

    winds = named("gusts?") or named("winds?")
    has_unit = len(winds) == 1 and unit_in_header(winds[0])
    # The wind index needs a unit, and suits long periods. The highest speed needs none.
    draft.put(
        "prepare",
        weather_wind=winds[0] if has_unit else None,
        weather_max=(named("gusts?|winds?") if period == "day" or not has_unit else []) or None,
        weather_sum=(named(r"precip\w*") or named(r"rain\w*")) + named(r"snow\w*") or None,
    )


def is_read_unasked(sheet: Sheet, field: Field) -> bool:
    """Tell the columns that the weather's readers find for themselves."""
    is_own = _is_official(sheet) and field.says(_OFFICIAL)
    return is_own or (
        field.says("gusts?|thunder\\w*|lightning") and not field.says(_BESIDE_THE_POINT)
    )


def _is_official(sheet: Sheet) -> bool:
    file = sheet.file
    return bool(official_reader(file) or is_headerless(file) or file.find("element", "datatype"))
