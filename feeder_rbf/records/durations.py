"""Lengths of time and times of day, as logs write them."""

import re

import numpy as np
import pandas as pd

from feeder_rbf.records.columns import as_amounts, as_large_amounts
from feeder_rbf.tables import cell_error
from feeder_rbf.tables.cells import clean, distinct_cells, missing_words
from feeder_rbf.tables.dates import Times

_DURATION = r"^(\d+):([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?$"
_UNITS = {"hours": (60.0, r"h|hrs?|hours?"), "seconds": (1 / 60, r"secs?|seconds?")}
_CLOCK = re.compile(
    r"(?:\S+[-/]\d+[ t])?(\d\d?)(?::?([0-5]\d))(?::([0-5]\d)(?:\.\d+)?)? ?(?:([ap])\.?m\.?)?"
)
_DAY = 86_400


def as_minutes(table: pd.DataFrame, name: str, notes: list[str]) -> np.ndarray:
    """Return durations that are written as numbers, or as hours:minutes[:seconds]."""
    if not any(":" in str(cell) for cell in table[name].iloc[:1000]):
        return as_amounts(table, name) * _minutes_per_unit(table, name, notes)
    codes, distinct = distinct_cells(table[name])
    parts = pd.Series(distinct, dtype=object).map(clean).str.extract(_DURATION).astype(float)
    minutes = (60 * parts[0] + parts[1] + parts[2].fillna(0) / 60).to_numpy()[codes]
    plain = table[np.isnan(minutes)].astype({name: object})
    minutes[np.isnan(minutes)] = as_amounts(plain, name) * _minutes_per_unit(table, name, [])
    return minutes


def as_customer_minutes(table: pd.DataFrame, name: str, notes: list[str]) -> np.ndarray:
    per_unit = _minutes_per_unit(table, name, notes)
    return (as_large_amounts if per_unit == 1 else as_amounts)(table, name) * per_unit


def _minutes_per_unit(table: pd.DataFrame, name: str, notes: list[str]) -> float:
    """Numbers are minutes, unless the header says otherwise, as `Duration (hrs)` does."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)
    if not any(word.lower().startswith("min") for word in words):
        for unit, (minutes, spellings) in _UNITS.items():
            if any(re.fullmatch(spellings, word.lower()) for word in words):
                notes.append(f"{table.attrs['source']}: column {name!r} was read as {unit}.")
                return minutes
    return 1.0


def with_time_of_day(days: Times, table: pd.DataFrame, name: str, *, blank: float) -> Times:
    """Join dates and a column of times. A missing time stands for `blank` seconds past midnight."""
    codes, distinct = distinct_cells(table[name])
    texts = [clean(cell).lower() for cell in distinct]
    seconds = np.array([_seconds_past_midnight(text) for text in texts])[codes]
    missing = missing_words(table)
    is_missing = np.array([text in missing for text in texts], dtype=bool)[codes]
    if (stray := np.isnan(seconds) & ~is_missing).any():
        complaint = "is not a time of day. Write it like 14:30, 2:30 PM or 1430."
        raise cell_error(table, name, int(stray.argmax()), complaint)
    seconds[is_missing] = blank
    return Times(days.clock.astype("datetime64[D]") + seconds.astype("timedelta64[s]"), days.ahead)


def _seconds_past_midnight(text: str) -> float:
    if re.fullmatch(r"0[.,]\d+", text):
        # A spreadsheet's fraction of a day.
        return round(float(text.replace(",", ".")) * _DAY)
    # As a number, 0005 has lost its zeros.
    if (clock := _CLOCK.fullmatch(text.zfill(4) if text.isdigit() else text)) is None:
        return np.nan
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if clock[4] and hour <= 12:
        hour = hour % 12 + 12 * (clock[4] == "p")
    seconds = 3600 * hour + 60 * minute + second
    return seconds if seconds <= _DAY else np.nan
