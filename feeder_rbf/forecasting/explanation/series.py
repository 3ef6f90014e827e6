"""The system's failures period by period, past and coming, as a page shows them."""

from dataclasses import dataclass, replace

import pandas as pd

from feeder_rbf.forecasting.explanation.past import past_totals
from feeder_rbf.forecasting.explanation.subtotals import MONTHS, Subtotals, chances_above, months_of
from feeder_rbf.panel.panel import Panel

SHARE_OF_BAD_DAYS = 0.05
# Further ahead, a day differs from the next only by the weather that past years had on that date.
_MOST_DAYS = 62
_FEWEST_SHOWN = {"year": 15, "quarter": 20, "month": 36, "day": 60}
_FIGURES = ["expected_failures", "lower", "upper"]


@dataclass(frozen=True)
class Series:
    """The tables' indexes are periods of the calendar of `rows`."""

    rows: Panel
    past: pd.DataFrame  # as `past_totals` gives them
    coming: pd.DataFrame  # with the `chance` of passing the threshold, if there is one
    threshold: float | None

    def recent(self) -> "Series":
        """Keep enough of the past to judge the coming periods by."""
        calendar, past = self.rows.calendar, self.past
        n_periods = max(_FEWEST_SHOWN[calendar.unit], 2 * len(self.coming))
        return replace(self, past=past[past.index > past.index.max() - n_periods * calendar.step])


def series_of(subtotals: Subtotals, threshold: float | None) -> Series:
    """For days, the threshold is by default the total that few past ones passed."""
    forecast = subtotals.forecast
    rows, past = forecast.outlook.coming, past_totals(forecast)
    if threshold is None and rows.calendar.noun == "day" and len(past):
        threshold = round(past["whole"].quantile(1 - SHARE_OF_BAD_DAYS))
    coming = forecast.totals[_FIGURES].set_axis(forecast.outlook.timeline.periods)
    if threshold is not None:
        coming["chance"] = chances_above(forecast, threshold)
    return Series(rows, past, coming, threshold)


def in_months(days: Series, subtotals: Subtotals) -> tuple[pd.DataFrame, Series] | None:
    """Return a long run of days as months' totals, and as each month's average day.

    The totals have the `bad_days` to expect: those that pass the threshold.
    """
    if days.rows.calendar.noun != "day" or len(days.coming) <= _MOST_DAYS:
        return None
    totals = subtotals.by_month()
    if days.threshold is not None:
        totals["bad_days"] = (
            days.coming["chance"].groupby(months_of(days.coming.index.values)).sum()
        )
    past = days.past.groupby(months_of(days.past.index.values)).mean()
    coming = totals[_FIGURES].div(totals["days"], axis=0)
    # A month that the forecast starts in has one bar, the forecast's.
    past = past[past.index < coming.index.min()]
    return totals, Series(replace(days.rows, calendar=MONTHS), past, coming, None)
