"""Major event days, by the 2.5-beta method of IEEE 1366."""

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.records.columns import year_of
from feeder_rbf.records.coverage import parse_day
from feeder_rbf.records.outages import Outages
from feeder_rbf.records.settings import Settings

_YEARS_OF_HISTORY = 5
_FEW_DAYS = 30


def threshold(daily_saidi: np.ndarray) -> float:
    """Return exp(alpha + 2.5 beta): the mean and sample deviation of the non-zero days' logs."""
    logs = np.log(daily_saidi[daily_saidi > 0])
    return float(np.exp(logs.mean() + 2.5 * logs.std(ddof=1))) if len(logs) > 1 else np.nan


def find_major_days(
    outages: Outages, settings: Settings, notes: list[str]
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the major event days (`date`, `saidi`, `threshold`), and each year's threshold."""
    if (stated := settings.major_day_threshold) is not None and not stated > 0:
        raise InputError("--major-day-threshold must be a daily SAIDI above zero, in minutes.")
    days, saidi = _daily_saidi(outages, settings)
    years, day_years = outages.coverage.years, year_of(days)
    history = [
        saidi[(day_years < year) & (day_years >= year - _YEARS_OF_HISTORY)] for year in years
    ]
    thresholds = np.array([stated or threshold(earlier) for earlier in history])
    limits = thresholds[outages.coverage.year_positions(days)]
    # Rounding must not make a major day of one that equals the threshold.
    major = outages.coverage.holds(days) & (saidi > limits * (1 + 1e-12))

    for year, limit, earlier in zip(years, thresholds, history, strict=True):
        if np.isnan(limit):
            notes.append(
                f"{year} has no major event days marked: the logs hold too few earlier outages to"
                " set its threshold. Add earlier logs, or give --major-day-threshold."
            )
        elif not stated and len(earlier) < _FEW_DAYS:
            notes.append(f"Warning: the threshold of {year} rests on only {len(earlier)} days.")
    table = pd.DataFrame({"date": days.astype(str), "saidi": saidi, "threshold": limits})
    return table[major], thresholds


def stated_major_days(settings: Settings) -> np.ndarray:
    texts = [text for item in settings.major_day for text in item.split(",")]
    for text in texts:
        if text.count("-") != 2:
            raise InputError(f"--major-day: {text!r} is not a date like 2024-01-31.")
    return np.array([parse_day(text, "--major-day") for text in texts], dtype="datetime64[D]")


def _daily_saidi(outages: Outages, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """Return the days with sustained interruptions of any cause, and the system's SAIDI on each.

    An interruption belongs wholly to the day on which it began.
    """
    minutes = outages.events["customer_minutes"].to_numpy()
    included = outages.in_system(settings) & ~outages.momentary & (minutes > 0)
    totals = pd.Series(minutes[included]).groupby(outages.days[included].view(np.int64)).sum()
    days = totals.index.to_numpy(dtype=np.int64).view("datetime64[D]")
    return days, totals.to_numpy() / outages.customers_served(year_of(days), settings)
