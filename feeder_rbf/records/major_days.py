"""Major event days by IEEE 1366, and storms that hold much of a year's failures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import counted, percent
from feeder_rbf._results import Note
from feeder_rbf.panel.major_days import FEW_DAYS, major_day_threshold, preceding_days
from feeder_rbf.records.outages import Outages, is_stormy

_LEAST_SHARE = 0.25  # of a year's failures, for a storm to dominate it
_LONGEST_LULL = np.timedelta64(2, "D")


def find_major_days(outages: Outages, notes: list[Note]) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the major event days (`date`, `saidi`, `threshold`), and each year's threshold."""
    coverage = replace(outages.coverage, calendar=outages.settings.years)
    days, saidi = _daily_saidi(outages)
    if stated := outages.settings.major_day_threshold:
        thresholds = np.full(len(coverage.periods), stated)
    else:
        years = coverage.calendar.periods_of(days)
        labels = coverage.calendar.labels(coverage.periods)
        earlier = [preceding_days(saidi, years, year) for year in coverage.periods]
        thresholds = np.array(
            [_threshold(*year, notes) for year in zip(labels, earlier, strict=True)]
        )
    limits = thresholds[coverage.positions(days)]
    # Rounding must not make a major day of one that equals the threshold.
    is_major = coverage.holds(days) & (saidi > limits * (1 + 1e-12))
    table = pd.DataFrame({"date": days.astype(str), "saidi": saidi, "threshold": limits})
    return table[is_major], thresholds


def _threshold(year: object, earlier: np.ndarray, notes: list[Note]) -> float:
    threshold = major_day_threshold(earlier)
    if np.isnan(threshold):
        option = setting("major_day_threshold")
        text = f"{year} has no major days marked, for want of earlier logs or {option}."
        notes.append(Note.info("no_major_day_threshold", text))
    elif len(earlier) < FEW_DAYS:
        text = f"The major day threshold of {year} rests on only {counted(len(earlier), 'day')}."
        notes.append(Note.warning("threshold_from_few_days", text))
    return threshold


def _daily_saidi(outages: Outages) -> tuple[np.ndarray, np.ndarray]:
    """Return the days with sustained interruptions of any cause, and the system's SAIDI on each.

    An interruption belongs wholly to the day on which it began.
    """
    minutes = outages.sizes["customer_minutes"]
    included = outages.valid & ~outages.momentary & (minutes > 0)
    if not outages.settings.customers_served:
        included &= outages.feeders >= 0
    first = np.nanmin(outages.days)
    totals = np.bincount((outages.days[included] - first).view(np.int64), minutes[included])
    days = first + np.flatnonzero(totals)
    return days, totals[totals > 0] / outages.customers_served(days)


def note_storms(outages: Outages, notes: list[Note]) -> None:
    """Warn of each year in which one storm holds enough failures to decide the forecast."""
    coverage = replace(outages.coverage, calendar=outages.settings.years)
    daily = coverage.daily(outages.days, outages.accounts.counted)
    years, is_storm_day = coverage.positions(coverage.days), is_stormy(daily)
    for year, label in enumerate(coverage.calendar.labels(coverage.periods)):
        high = np.flatnonzero(is_storm_day & (years == year))
        storms = np.split(high, np.flatnonzero(np.diff(coverage.days[high]) > _LONGEST_LULL) + 1)
        storm = max(storms, key=lambda days: daily[days].sum())
        size, total = daily[storm].sum(), daily[years == year].sum()
        # A part year's other days are taken to the whole year.
        if size <= _LEAST_SHARE * (size + (total - size) / coverage.shares()[year]):
            continue
        first, last = coverage.days[storm][[0, -1]]
        dates = first if first == last else f"{first} to {last}"
        text = (
            f"One storm dominates {label}: {dates} had {size:,} of its {total:,} failures"
            f" ({percent(size / total)}), so a forecast will expect such storms often."
        )
        notes.append(Note.warning("dominant_storm", text, size / daily.sum()))
