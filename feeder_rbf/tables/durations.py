"""Lengths of time that are spelled as such, and not as a bare number."""

import re
from datetime import datetime
from math import nan

import numpy as np
import pandas as pd

from feeder_rbf.tables.cells import to_labels

_AMOUNT = r"(\d+(?:\.\d+|,\d\d?)?) ?"
_CLOCK = re.compile(
    r"(?:(\d+)(?: ?(?:d|days?),? ?|[ .:]))??(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
)
_WORDS = re.compile(
    rf"(?=.*\d)(?!p\d+m$)p?(?:{_AMOUNT}(?:d|days?),? ?)?t?(?:{_AMOUNT}(?:h|hrs?|hours?),? ?)?"
    rf"(?:{_AMOUNT}(?:m|mins?|minutes?),? ?)?(?:{_AMOUNT}(?:s|secs?|seconds?))?"
)
_MINUTES_IN = (1440, 60, 1, 1 / 60)
# In a cell formatted h:mm, a day or more is a date just after the workbook's day zero.
_EARLY_DATE = re.compile(r"190[04]-\d\d-\d\d(?: [\d:.]+)?")


def spelled_minutes(table: pd.DataFrame, name: str) -> np.ndarray:
    """Return the minutes in cells such as 36:00, 1 day 12:00:00 or 2h 30m; NaN for all others."""
    codes, texts = to_labels(table[name], missing=())
    return np.array([*(_minutes(text.lower()) for text in texts), nan])[codes]


def _minutes(text: str) -> float:
    if parts := _CLOCK.fullmatch(text) or _WORDS.fullmatch(text):
        amounts = [float(part.replace(",", ".")) for part in parts.groups("0")]
        return sum(amount * unit for amount, unit in zip(amounts, _MINUTES_IN, strict=True))
    try:
        time = datetime.fromisoformat(text) if _EARLY_DATE.fullmatch(text) else None
    except ValueError:
        return nan
    if time is None:
        return nan
    # Excel counts a 29 February 1900, which never was.
    zero = datetime(1904, 1, 1) if time.year == 1904 else datetime(1899, 12, 31 - (time.month > 2))
    return (time - zero).total_seconds() / 60
