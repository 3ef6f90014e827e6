"""Major event days, by the 2.5-beta method of IEEE 1366."""

from dataclasses import replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import warning
from feeder_rbf.records.coverage import parse_day
from feeder_rbf.records.outages import Outages
from feeder_rbf.records.settings import Settings

_YEARS_OF_HISTORY = 5
_FEW_DAYS = 30


def threshold(daily_saidi: np.ndarray) -> float:
    """Return exp(alpha + 2.5 beta): the mean and sample deviation of the non-zero days' logs."""
    logs = np.log(daily_saidi[daily_saidi > 0])
    return float(np.exp(logs.mean() + 2.5 * logs.std(ddof=1))) if len(logs) > 1 else np.nan


def find_major_days(outages: Outages, notes: list[str]) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the major event days (`date`, `saidi`, `threshold`), and each year's threshold."""
    settings, option = outages.settings, setting("major_day_threshold")
    if (stated := settings.major_day_threshold) is not None and not stated > 0:
        raise InputError(f"{option} must be a daily SAIDI above zero, in minutes.")
    coverage = replace(outages.coverage, calendar=settings.years)
    days, saidi = _daily_saidi(outages)
    ages = coverage.periods[:, None] - settings.years.periods_of(days)
    history = [saidi[(age > 0) & (age <= _YEARS_OF_HISTORY)] for age in ages]
    thresholds = np.array([stated or threshold(earlier) for earlier in history])
    limits = thresholds[coverage.positions(days)]
    # Rounding must not make a major day of one that equals the threshold.
    major = coverage.holds(days) & (saidi > limits * (1 + 1e-12))

    years = settings.years.labels(coverage.periods)
    for year, limit, earlier in zip(years, thresholds, history, strict=True):
        if np.isnan(limit):
            notes.append(
                f"{year} has no major event days marked: the logs hold too few earlier outages to"
                f" set its threshold. Add earlier logs, or give {option}."
            )
        elif not stated and len(earlier) < _FEW_DAYS:
            notes.append(warning(f"The threshold of {year} rests on only {len(earlier)} days."))
    table = pd.DataFrame({"date": days.astype(str), "saidi": saidi, "threshold": limits})
    return table[major], thresholds


def stated_major_days(settings: Settings) -> np.ndarray:
    texts = [text for item in settings.major_day for text in item.split(",")]
    for text in texts:
        if text.count("-") != 2:
            raise InputError(f"{setting('major_day')}: {text!r} is not a date like 2024-01-31.")
    return np.array([parse_day(it, "major_day", settings.years) for it in texts], "datetime64[D]")


def _daily_saidi(outages: Outages) -> tuple[np.ndarray, np.ndarray]:
    """Return the days with sustained interruptions of any cause, and the system's SAIDI on each.

    An interruption belongs wholly to the day on which it began.
    """
    minutes = outages.records["customer_minutes"]
    included = outages.real & ~outages.momentary & (minutes > 0)
    if not outages.settings.customers_served:
        included &= outages.feeders >= 0
    first = np.nanmin(outages.days)
    totals = np.bincount((outages.days[included] - first).view(np.int64), minutes[included])
    days = first + np.flatnonzero(totals)
    return days, totals[totals > 0] / outages.customers_served(days)
