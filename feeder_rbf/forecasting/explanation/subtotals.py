"""A forecast of counts, added up: for each feeder, for each area, and period by period."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.explanation.past import past_averages, past_totals
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.totals import with_ends
from feeder_rbf.model.areas import areas_of
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Labels

_SHARE_OF_BAD_DAYS = 0.05
# Further ahead, a day differs from the next only by the weather that past years had on that date.
_MOST_DAYS = 62
_FEWEST_SHOWN = {"year": 15, "quarter": 20, "month": 36, "day": 60}
_MONTHS = Calendar("month")
_NOT_ADDED = ["rate", "lower", "upper", "rank", "extrapolated"]


@dataclass(frozen=True)
class Series:
    """The system's failures, past and coming. The tables' indexes are periods of `rows`."""

    rows: Panel
    past: pd.DataFrame  # as `past_totals` gives them
    coming: pd.DataFrame  # with the `chance` of passing the threshold, if there is one
    threshold: float | None

    def recent(self) -> "Series":
        """Keep enough of the past to judge the coming periods by."""
        calendar, past = self.rows.calendar, self.past
        n_periods = max(_FEWEST_SHOWN[calendar.unit], 2 * len(self.coming))
        return replace(self, past=past[past.index > past.index.max() - n_periods * calendar.step])


@dataclass(frozen=True)
class Subtotals:
    feeders: pd.DataFrame  # in order of rank; the index is the feeder's number in the timeline
    areas: dict[str, pd.DataFrame]  # for each column of labels
    series: Series
    months: pd.DataFrame | None  # a long run of days, with the `bad_days` that pass the threshold
    charted: Series  # the recent part of the series, or of those months' average days
    share_above: float | None  # of past days, if that set the threshold
    past_average: float
    change_from_past: float  # on the feeders that have both a forecast and a past
    share_of_worst: float  # of the failures, on the highest ranked tenth of the feeders


def subtotals_of(forecast: Forecast, threshold: float | None = None) -> Subtotals:
    """For days, the threshold is by default the total that few past ones passed."""
    averages = past_averages(forecast.outlook.timeline)
    series = charted = _series(forecast, threshold)
    months = None
    if series.rows.calendar.noun == "day" and len(series.coming) > _MOST_DAYS:
        months, charted = _in_months(forecast, series)
    feeders = _by_feeder(forecast, averages)
    expected = feeders["expected_failures"]
    worst = expected.iloc[: int(np.ceil(len(feeders) / 10))]
    coming, past = feeders[["expected_failures", "past_average"]].dropna().sum()
    return Subtotals(
        feeders=feeders,
        areas={
            name: _by_area(forecast, labels, averages)
            for name, labels in areas_of(forecast.outlook.coming).items()
        },
        series=series,
        months=months,
        charted=charted.recent(),
        share_above=_SHARE_OF_BAD_DAYS if threshold is None else None,
        past_average=feeders["past_average"].sum(),
        change_from_past=float(coming / past - 1) if past > 0 else np.nan,
        share_of_worst=float(worst.sum() / (expected.sum() or np.nan)),
    )


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Sort by expected failures, and number the rows that have some figure."""
    table = table.sort_values("expected_failures", ascending=False, kind="stable")
    table.insert(1, "rank", table["expected_failures"].rank(method="first", ascending=False))
    return table


def _by_feeder(forecast: Forecast, averages: np.ndarray) -> pd.DataFrame:
    """Give each feeder's `name`, `rank`, mean `exposure`, and figures over all the periods."""
    coming, timeline = forecast.outlook.coming, forecast.outlook.timeline
    feeders = timeline.coming_feeders
    rows = forecast.table.iloc[:, forecast.table.columns.get_loc("rate") :]
    table = rows.drop(columns=_NOT_ADDED).groupby(feeders).sum(min_count=1)
    table["exposure"] = pd.Series(coming.exposure).groupby(feeders).mean()
    table["rate"] = rows["rate"].groupby(feeders).sum()
    totals = rows if len(table) == len(rows) else forecast.sums.of_measures(feeders)
    has_forecast = table["expected_failures"].notna()
    table[["lower", "upper"]] = totals[["lower", "upper"]].astype(float).where(has_forecast, axis=0)
    table["past_average"] = averages
    table["extrapolated"] = rows["extrapolated"].groupby(feeders).any()
    table.insert(0, "name", coming.feeders.texts[timeline.first_rows])
    return ranked(table)


def _by_area(forecast: Forecast, areas: Labels, averages: np.ndarray) -> pd.DataFrame:
    """Give each label's `name`, `feeders` and figures. Feeders with none are together."""
    timeline = forecast.outlook.timeline
    # A feeder that changes its label stays whole, under its first.
    codes, places = np.unique(areas.codes[timeline.first_rows], return_inverse=True)
    table = forecast.sums.of_areas(places[timeline.coming_feeders])
    # A limit is the system's, so an area has no chance of passing it.
    table = table.drop(columns=table.filter(like="_chance").columns)
    table.insert(0, "name", Labels(codes, areas.names).texts)
    table.insert(1, "feeders", np.bincount(places))
    table["past_average"] = pd.Series(averages).groupby(places).sum(min_count=1)
    return ranked(table)


def _series(forecast: Forecast, threshold: float | None) -> Series:
    rows, timeline = forecast.outlook.coming, forecast.outlook.timeline
    past = past_totals(forecast)
    if threshold is None and rows.calendar.noun == "day" and len(past):
        threshold = round(past["whole"].quantile(1 - _SHARE_OF_BAD_DAYS))
    limits = {} if threshold is None else {FAILURES: threshold}
    coming = forecast.sums.of_system(timeline.period_numbers, limits).set_axis(timeline.periods)
    return Series(rows, past, coming.rename(columns={"failures_chance": "chance"}), threshold)


def _in_months(forecast: Forecast, days: Series) -> tuple[pd.DataFrame, Series]:
    """Return months' totals, and each month's average day."""
    months, groups = np.unique(_months_of(days.rows.periods), return_inverse=True)
    totals = forecast.sums.of_measures(groups)[with_ends(FAILURES)].set_axis(months)
    by_month = days.coming.groupby(_months_of(days.coming.index.to_numpy()))
    coming = totals.div(by_month.size(), axis=0)
    totals["days"] = by_month.size()
    if days.threshold is not None:
        totals["bad_days"] = by_month["chance"].sum()
    past = days.past.groupby(_months_of(days.past.index.to_numpy())).mean()
    # A month that the forecast starts in has one bar, the forecast's.
    past = past[past.index < months[0]]
    return totals, Series(replace(days.rows, calendar=_MONTHS), past, coming, None)


def _months_of(days: np.ndarray) -> np.ndarray:
    return _MONTHS.periods_of(Calendar("day").starts(days))
