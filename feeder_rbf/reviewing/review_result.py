"""A review's result, and its findings in sentences."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._formatting import (
    chance,
    counted,
    exact,
    exact_percent,
    figure,
    listing,
    percent,
    whole,
)
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.totals import with_ends
from feeder_rbf.reviewing.changes import retrained
from feeder_rbf.reviewing.several_tables import SeveralTables
from feeder_rbf.reviewing.work import STATUSES, Bought


@dataclass(frozen=True, eq=False, repr=False)
class Review(SeveralTables):
    """`table` has each forecast row that is now on record. The tables below are public too."""

    totals: pd.DataFrame  # a row for each period
    areas: pd.DataFrame  # a row for each label
    surprises: pd.DataFrame
    work: pd.DataFrame
    changes: pd.DataFrame
    year_end: pd.DataFrame
    unmatched: pd.DataFrame
    overall: Mapping[str, Any]  # as a row of `totals`, for all the periods
    assumes: str  # the work in the forecast, or "" if a file does not say
    span: str
    next_span: str
    level: float
    gain: float | None  # the share of the five-year average's deviance that the forecast removed
    in_actual_weather: float | None
    bought: Bought | None

    def followed_by(self, forecast: Forecast) -> "Review":
        """End `changes` at the forecast of a newly trained model, if it is for the same periods."""
        coming = forecast.outlook.coming
        is_next = coming.span(coming.periods) == self.next_span
        if self.changes.empty or forecast.system is None or not is_next:
            return self
        return replace(self, changes=retrained(self.changes, forecast.system.expected))

    def summary(self) -> list[str]:
        return [
            *self.outcome_sentences(),
            *self.year_end_sentences(),
            *self.surprise_sentences(),
            *self.work_sentences(),
            *self.change_sentences(),
        ]

    def outcome_sentences(self) -> list[str]:
        row = self.overall
        expected, actual = row["expected_failures"], row["actual_failures"]
        lines = [
            f"In {self.span}, {counted(row['feeders'], 'feeder')} had {counted(actual, 'failure')},"
            f" against {self._against(actual, expected, row['lower'], row['upper'], spell=whole)}."
        ]
        for name in ("saifi", "saidi"):
            if not pd.isna(row.get(name)):
                came, figures = row[f"actual_{name}"], [row[column] for column in with_ends(name)]
                lines.append(
                    f"{name.upper()} was {figure(came)}, against {self._against(came, *figures)}."
                )
        if self.gain is not None:
            lines.append(
                f"Feeder by feeder, the forecast had {percent(abs(self.gain))}"
                f" {'less' if self.gain >= 0 else 'more'} error than the five-year average."
            )
        if (known := self.in_actual_weather) is not None:
            lines.append(
                f"Given the weather that came, it would have expected {figure(known)}. So the"
                f" weather moved the count by {known - expected:+z,.0f}, and all else by"
                f" {actual - known:+z,.0f}."
            )
        return lines

    def year_end_sentences(self) -> list[str]:
        lines = []
        for row in self.year_end.to_dict("records"):
            is_count = row["measure"] == "failures"
            name = "failures" if is_count else row["measure"].upper()
            spell = whole if is_count else figure
            said = (
                f"The year should end with {name} at {figure(row['expected'])}"
                f" ({spell(row['lower'])} to {spell(row['upper'])}), from"
                f" {spell(row['so_far'])} so far."
                if row["expected"] > row["so_far"]
                else f"The year ended with {name} at {spell(row['so_far'])}."
            )
            if row["so_far"] > row["threshold"]:
                said += f" That has passed {exact(row['threshold'])}."
            elif row["expected"] > row["so_far"] and not np.isnan(row["chance"]):
                said += (
                    f" The chance of passing {exact(row['threshold'])} is {chance(row['chance'])}."
                )
            elif not np.isnan(row["chance"]):
                said += f" That is within {exact(row['threshold'])}."
            lines.append(said)
        return lines

    def surprise_sentences(self) -> list[str]:
        among = f"worse than chance allows among {self.overall['feeders']:,}"
        if not len(names := self.surprises.iloc[:, 0]):
            return [f"No feeder did {among}."]
        return [f"{counted(len(names), 'feeder')} did {among}: {listing(names, 5)}."]

    def work_sentences(self) -> list[str]:
        counts = self.work["status"].value_counts()
        said = [f"{counts[status]:,} {status}" for status in STATUSES if status in counts]
        lines = [f"Jobs of work: {'; '.join(said)}."] if said else []
        if (work := self.bought) is not None:
            interval = ""
            if work.ends:
                ends = " to ".join(map(whole, work.ends))
                interval = f" ({exact_percent(self.level)} interval {ends})"
            lines.append(
                f"The {counted(work.feeders, 'feeder')} worked on had"
                f" {counted(round(work.actual), 'failure')}, and would have had"
                f" {whole(work.otherwise)} by following the forecast as the others did."
                " That suggests"
                f" {whole(work.otherwise - work.actual)} avoided{interval}."
            )
        return lines

    def change_sentences(self) -> list[str]:
        if not len(self.changes):
            return []
        first, *steps, last = self.changes.to_numpy()
        said = ", ".join(
            f"{cause.lower()} {size:+,.0f}" for cause, size in steps if abs(size) >= 0.5
        )
        return [
            f"For all feeders, the forecast goes from {figure(first[1])} to {figure(last[1])} for"
            f" {self.next_span}{': ' if said else ''}{said}."
        ]

    def _against(
        self, actual: float, *figures: float, spell: Callable[[float], str] = figure
    ) -> str:
        expected, lower, upper = figures
        if pd.isna(lower):
            return f"a forecast of {figure(expected)}"
        where = "below" if actual < lower else "above" if actual > upper else "inside"
        return (
            f"a forecast of {figure(expected)}: {where} its {exact_percent(self.level)} interval of"
            f" {spell(lower)} to {spell(upper)}"
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        names = ("totals", "areas", "year_end", "surprises", "work", "changes", "unmatched")
        others = {name.replace("_", " ").capitalize(): getattr(self, name) for name in names}
        return {"Review": self.table, **others}
