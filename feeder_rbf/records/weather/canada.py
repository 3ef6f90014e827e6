"""Environment Canada's daily exports."""

import numpy as np
import pandas as pd

from feeder_rbf._formatting import counted
from feeder_rbf.records.weather.export import Export
from feeder_rbf.records.weather.plain import as_thunder, thunder_column
from feeder_rbf.records.weather.units import Unit

GUST = "Spd of Max Gust (km/h)"
_FLAG = "Spd of Max Gust Flag"
_OTHERS = ("Max Temp (°C)", "Max Temp (C)", "Total Precip (mm)")
# A gust is given from 31 km/h up.
_CALM = "30"
# Many stations have no anemometer, or lose it for months, and leave the flag blank too.
_LONGEST_CALM = pd.Timedelta(days=45)


def read_canada(export: Export) -> pd.DataFrame:
    thunder, gust = thunder_column(export), export.named_wind or GUST
    rows = export.load(GUST, _FLAG, *_OTHERS, thunder)
    export.unit = Unit("km/h")
    written = export.text(GUST)
    days = rows.assign(heard=rows["day"].where(written != "")).sort_values("day")
    before, after = (days.groupby("station")["heard"].transform(it) for it in ("ffill", "bfill"))
    own = days.groupby("station")["day"]
    lull = after.fillna(own.transform("max")) - before.fillna(own.transform("min"))
    is_working = ((lull <= _LONGEST_CALM) & (before.notna() | after.notna())).sort_index()
    if others := [export.text(it) != "" for it in _OTHERS if export.file.find(it)]:
        # An export of this year has a blank row for each day to come.
        is_working &= np.any(others, axis=0)
    calm = written.str.startswith("<") | ((written == "") & (export.text(_FLAG) == "") & is_working)
    if calm.any():
        export.overwrite(GUST, calm, _CALM)
        export.notes.append(
            f"{export.file.source}: {counted(calm.sum(), 'day')} with gusts too light to report"
            f" are taken at {_CALM} km/h."
        )
    return rows.assign(
        thunder=as_thunder(export, thunder),
        other_weather=False,
        gust=export.numbers(gust),
        sustained=np.nan,
    )
