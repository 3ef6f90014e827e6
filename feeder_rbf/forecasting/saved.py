"""A forecast as a run's folder keeps it, for a later review.

The file is Parquet, with a row for each feeder and period. The rest is JSON in its metadata.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from feeder_rbf._errors import InputError
from feeder_rbf._files import atomic_write
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.totals import with_ends
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.settings.modelling import CustomerColumns, ForecastSettings

# The files of a run that a review reads.
FORECAST, MODEL, TABLE = "forecast.parquet", "model.json", "table.csv"

_METADATA_KEY = b"feeder-rbf forecast"
# With the model and the table, these make the same distribution again.
_SETTINGS = {"year", "no_history", "level", "ageing", "weather", *CustomerColumns.model_fields}
_SCHEDULE = ["feeder", "year", "remedy", "miles", "cost"]

_Columns = dict[str, list[int | float | str | None]]


class _Metadata(BaseModel):
    format_version: Literal[1] = 1
    settings: dict[str, Any]
    assumes: str
    totals: _Columns
    schedule: _Columns | None


@dataclass(frozen=True)
class SavedForecast:
    settings: ForecastSettings
    assumes: str
    rows: pd.DataFrame  # the feeder, the period and their figures
    totals: pd.DataFrame  # the system's figures in each period, in order
    schedule: pd.DataFrame | None  # of the plan made with it


def save_forecast(forecast: Forecast, schedule: pd.DataFrame | None, path: Path) -> None:
    coming = forecast.outlook.coming
    keys = {coming.roles.id: coming.feeders.texts, forecast.time: coming.spell(coming.periods)}
    rows = pd.DataFrame(keys).join(forecast.table.filter([*with_ends(FAILURES), *INDICES]))
    metadata = _Metadata(
        settings=forecast.settings.model_dump(include=_SETTINGS),
        assumes=forecast.outlook.assumes,
        totals=forecast.totals.iloc[:, 1:].to_dict("list"),
        schedule=None
        if schedule is None or schedule.empty
        else schedule[_SCHEDULE].to_dict("list"),
    )
    table = pa.Table.from_pandas(rows, preserve_index=False)
    with atomic_write(path, binary=True) as stream:
        pq.write_table(
            table.replace_schema_metadata({_METADATA_KEY: metadata.model_dump_json()}), stream
        )


def load_forecast(path: Path) -> SavedForecast:
    try:
        table = pq.read_table(path)
        metadata = _Metadata.model_validate_json((table.schema.metadata or {})[_METADATA_KEY])
    except (ValueError, KeyError, OSError):
        raise InputError(
            f"{path} is damaged, or from a later release of feeder-rbf. Restore it, or upgrade."
        ) from None
    return SavedForecast(
        settings=ForecastSettings.of(metadata.settings),
        assumes=metadata.assumes,
        rows=table.to_pandas(),
        totals=pd.DataFrame(metadata.totals, dtype=float),
        schedule=None if metadata.schedule is None else pd.DataFrame(metadata.schedule),
    )
