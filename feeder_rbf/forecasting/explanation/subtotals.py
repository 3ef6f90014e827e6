"""A forecast added up over its coming periods: for each feeder, and for each district or group."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.explanation.past import past_averages
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.model.distribution import summarise
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.values import Labels

MONTHS = Calendar("month")
_NOT_ADDED = ("rate", "lower", "upper", "rank", "extrapolated")


@dataclass(frozen=True)
class Subtotals:
    """Of a forecast of counts. Rates do not add up."""

    forecast: Forecast

    def by_feeder(self) -> pd.DataFrame:
        """Give each feeder's `name`, `rank`, mean `exposure`, and figures over all the periods.

        The index is the feeder's number in the timeline, and the order is that of rank.
        """
        outlook, rows = self.forecast.outlook, self.forecast.table
        coming, feeders = outlook.coming, outlook.timeline.coming_feeders
        own = rows.iloc[:, rows.columns.get_loc("rate") :]
        table = own.drop(columns=list(_NOT_ADDED)).groupby(feeders).sum(min_count=1)
        table["exposure"] = pd.Series(coming.exposure).groupby(feeders).mean()
        table["rate"] = own["rate"].groupby(feeders).sum()
        ends = (own if len(table) == len(rows) else self._summed(feeders))[["lower", "upper"]]
        table[["lower", "upper"]] = ends.astype(float).where(
            table["expected_failures"].notna(), axis=0
        )
        table["past_average"] = past_averages(outlook.timeline)
        table["extrapolated"] = own["extrapolated"].groupby(feeders).any()
        table.insert(0, "name", coming.feeders.texts[np.searchsorted(feeders, table.index)])
        return ranked(table)

    def by_area(self, areas: Labels) -> pd.DataFrame:
        """Give the `name`, `feeders` and figures of each label that the coming rows have.

        The index is the label's code. Feeders with none are together under -1, with no name.
        """
        timeline = self.forecast.outlook.timeline
        feeders = timeline.coming_feeders
        # A feeder that changes its label stays whole, under its first.
        codes = areas.codes[np.searchsorted(feeders, np.arange(timeline.n_feeders))]
        present, places = np.unique(codes, return_inverse=True)
        columns = {
            "name": Labels(present, areas.names).texts,
            "feeders": np.bincount(places),
            **{name: it.to_numpy() for name, it in self._summed(places[feeders]).items()},
            "past_average": pd.Series(past_averages(timeline)).groupby(codes).sum(min_count=1),
        }
        return ranked(pd.DataFrame(columns, index=present))

    def by_month(self) -> pd.DataFrame:
        """Give a daily forecast's `days` and figures for each month. The index is the month."""
        coming = self.forecast.outlook.coming
        months, codes = np.unique(months_of(coming.periods), return_inverse=True)
        days = pd.Series(coming.periods).groupby(codes).nunique()
        return self._summed(codes).assign(days=days).set_axis(months)

    def _summed(self, totals: np.ndarray) -> pd.DataFrame:
        return summarise(self.forecast.distribution, totals, self.forecast.level)


def months_of(days: np.ndarray) -> np.ndarray:
    return MONTHS.periods_of(Calendar("day").starts(days))


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Sort by expected failures, and number the rows that have some figure."""
    table = table.sort_values("expected_failures", ascending=False, kind="stable")
    table.insert(1, "rank", table["expected_failures"].rank(method="first", ascending=False))
    return table


def chances_above(forecast: Forecast, threshold: float) -> np.ndarray:
    """Return the chance that each period's total is more than `threshold`."""
    periods = np.unique(forecast.outlook.coming.periods, return_inverse=True)[1]
    totals = summarise(forecast.distribution, periods, forecast.level, {"failures": threshold})
    return totals["failures_chance"].to_numpy()


def share_of_worst(feeders: pd.DataFrame) -> tuple[int, float]:
    """Return how many feeders are the highest ranked tenth, and their share of the failures."""
    expected, count = feeders["expected_failures"], -(-len(feeders) // 10)
    return count, float(expected.iloc[:count].sum() / (expected.sum() or np.nan))


def change_from_past(feeders: pd.DataFrame) -> float:
    """Return expected failures over the past average, less 1, on the feeders that have both."""
    expected, past = feeders[["expected_failures", "past_average"]].dropna().sum()
    return float(expected / past - 1) if past > 0 else np.nan
