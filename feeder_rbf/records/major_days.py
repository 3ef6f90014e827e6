"""Major event days by IEEE 1366, and storms that hold much of a year's failures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import warning
from feeder_rbf.records.coverage import parse_day
from feeder_rbf.records.outages import Outages
from feeder_rbf.records.settings import RecordSettings, require_saidi

_YEARS_OF_HISTORY = 5
_FEW_DAYS = 30

_LEAST_SHARE, _LEAST_FAILURES = 0.25, 20
# A storm day has this many times an ordinary day's failures, and at most this chance of them.
_TIMES_USUAL, _CHANCE = 5, 1e-6
_LONGEST_LULL = np.timedelta64(2, "D")
# An ordinary day's failures are the mean without the year's busiest days, of up to this many.
_BUSIEST = 7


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


def stated_major_days(settings: RecordSettings) -> np.ndarray:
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


def note_storms(outages: Outages, notes: list[str]) -> None:
    """Warn of each year that has a quarter or more of its counted failures in one storm."""
    coverage = replace(outages.coverage, calendar=outages.settings.years)
    offsets = (outages.days[outages.accounts.counted] - coverage.days[0]).view(np.int64)
    covered = (coverage.days - coverage.days[0]).view(np.int64)
    daily = np.bincount(offsets, minlength=covered[-1] + 1)[covered]
    years = coverage.positions(coverage.days)
    for at, label in enumerate(coverage.calendar.labels(coverage.periods)):
        days, counts = coverage.days[years == at], daily[years == at]
        storm = _worst_storm(days, counts, max(_usual(counts), _usual(daily)))
        size, total = counts[storm].sum(), counts.sum()
        if size >= max(_LEAST_FAILURES, _LEAST_SHARE * total):
            dates = " to ".join(dict.fromkeys(days[storm][[0, -1]].astype(str)))
            notes.append(
                warning(
                    f"One storm dominates {label}: {dates} had {size:,} of its {total:,} failures"
                    f" ({size / total:.0%}), so a forecast will expect such storms often."
                    f" {_way_out(outages, str(days[storm][0]), is_first_year=at == 0)}",
                    size / daily.sum(),
                )
            )


def _usual(counts: np.ndarray) -> float:
    ordinary = np.sort(counts)[: len(counts) - min(_BUSIEST, len(counts) // 2)]
    return max(ordinary.sum(), 1) / len(ordinary)


def _worst_storm(days: np.ndarray, counts: np.ndarray, usual: float) -> np.ndarray:
    """Return the positions of the run of storm days that has the most failures."""
    high = np.flatnonzero(counts >= _TIMES_USUAL * usual)
    # Chernoff's bound on the Poisson tail.
    log_chances = counts[high] * (1 - np.log(counts[high] / usual)) - usual
    high = high[log_chances < np.log(_CHANCE)]
    runs = np.split(high, np.flatnonzero(np.diff(days[high]) > _LONGEST_LULL) + 1)
    return max(runs, key=lambda run: counts[run].sum())


def _way_out(outages: Outages, day: str, *, is_first_year: bool) -> str:
    settings, drop = outages.settings, setting("drop_major_days", True)
    by_hand = f"name each day, as in {setting('major_day', day)}."
    try:
        require_saidi(settings, "")
    except InputError:
        return f"These logs lack the SAIDI that {drop} needs. To leave major days out, {by_hand}"
    if settings.drop_major_days or settings.major_day_threshold is not None:
        return f"{drop} did not find it. To leave it out, {by_hand}"
    if is_first_year:
        return f"{drop} leaves major days out after the logs' first year. For this one, {by_hand}"
    return f"{drop} leaves major event days out."
