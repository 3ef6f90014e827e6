"""Past failures, put on a footing on which they can be set beside a forecast."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.timeline import MOMENT, Timeline, reset_times
from feeder_rbf.model.average import recent_rates
from feeder_rbf.model.history import History
from feeder_rbf.panel.calendar import UNITS, Calendar, from_years
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import COVERAGE

# With less of the system on record than this, its total is anyone's guess.
_LEAST_SHARE = 0.2
_MOST_SPANS = 15


def past_totals(forecast: Forecast) -> pd.DataFrame:
    """Give, by period, the failures `recorded`, the `share` on record, and the `whole` system's.

    A feeder with no row, or with part of one, is taken to have had as bad a period as the others.
    Feeders weigh by their forecasts. Periods with too little on record are left out.
    """
    timeline = forecast.outlook.timeline
    panel, cover = timeline.panel, _coverage(timeline)
    expected = np.nan_to_num(forecast.table["expected_failures"].to_numpy(float))
    feeders = timeline.coming_feeders
    weights = np.bincount(feeders, expected) / np.bincount(feeders) + 1e-12
    shares = cover * weights[timeline.feeders] / weights.sum()
    rows = pd.DataFrame({"recorded": panel.counts, "share": shares}, index=panel.periods)
    totals = rows[cover > 0].groupby(level=0).sum()
    totals["share"] = totals["share"].round(9)
    totals["whole"] = totals["recorded"] / totals["share"]
    return totals[totals["share"] >= _LEAST_SHARE]


def past_averages(timeline: Timeline) -> np.ndarray:
    """Return each feeder's failures in as many periods as are coming, at its recent pace.

    A feeder with no record has NaN.
    """
    codes = timeline.panel.feeders.codes[np.unique(timeline.feeders, return_index=True)[1]]
    rates = recent_rates(timeline.panel, _coverage(timeline))
    return rates[codes] * np.bincount(timeline.coming_feeders)


def _coverage(timeline: Timeline) -> np.ndarray:
    """Return the share of each row's period that is on record, before the coming ones."""
    panel = timeline.panel
    known = ~np.isnan(panel.counts) & (panel.periods < timeline.coming_periods.min())
    stated = panel.amounts(COVERAGE)
    return known * (1.0 if stated is None else np.where(stated > 0, stated, 1))


def last_trims(rows: Panel, timeline: Timeline | None) -> dict[str, np.ndarray]:
    """Give each row's year of its `last_trim` on record, and of any later `assumed_trim`.

    The rows are the timeline's coming ones, if there is one. A model with no such age gets neither.
    """
    ages = [name for name in rows.roles.ageing if "trim" in name.lower()]
    if not (ages and rows.dated.all()):
        return {}
    years = np.floor(reset_times(rows, ages[0]) + MOMENT)
    if timeline is None or not (assumed := timeline.assumed_resets(rows, ages[0])).any():
        return {"last_trim": years}
    recorded = np.floor(timeline.carried(reset_times(timeline.panel, ages[0])) + MOMENT)
    return {
        "last_trim": np.where(assumed, recorded, years),
        "assumed_trim": np.where(assumed, years, np.nan),
    }


@dataclass(frozen=True)
class OwnRecords:
    """Rows' feeders' earlier records, in a few spans of time. Arrays are (rows, spans)."""

    spans: list[str]
    unit: str  # of a span
    periods: np.ndarray  # how many of the table's are on record
    counts: np.ndarray
    usual: np.ndarray  # for a feeder with its features


def own_records(history: History, rows: Panel) -> OwnRecords:
    """Add the records up by the shortest unit that needs few spans, or else by the last years."""
    records, keys = history.records, rows.feeders.keys
    ends = from_years(np.array([records.periods.min(), records.periods.max()]))
    for unit in reversed(UNITS[: UNITS.index(rows.calendar.unit) + 1]):
        calendar = Calendar(unit, rows.calendar.first_month)
        first, last = calendar.periods_of(ends)
        if last - first < _MOST_SPANS:
            break
    edges = np.arange(max(first, last + 1 - _MOST_SPANS), last + 2)
    stop = history.earlier(keys, rows.times)[1]
    cuts = np.column_stack(
        [
            np.minimum(history.earlier(keys, np.full(len(rows), time - MOMENT))[1], stop)
            for time in calendar.times(edges)
        ]
    )
    counts, usual = (
        np.diff(np.append(0, np.cumsum(values))[cuts])
        for values in (records.counts, records.expected)
    )
    spans = [str(label) for label in calendar.labels(edges[:-1])]
    return OwnRecords(spans, unit, np.diff(cuts), counts, usual)
