"""A review's result, and its findings in sentences."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._formatting import chance, counted, listing
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.reviewing.changes import retrained
from feeder_rbf.reviewing.progress import STATUSES, Bought
from feeder_rbf.reviewing.sheets import Sheets


@dataclass(frozen=True, eq=False, repr=False)
class Review(Sheets):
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
        if (
            not len(self.changes)
            or not forecast.system
            or coming.span(coming.periods) != self.next_span
        ):
            return self
        return replace(self, changes=retrained(self.changes, forecast.system.expected))

    def summary(self) -> list[str]:
        parts = self.outcome_sentences(), self.year_end_sentences(), self.surprise_sentences()
        return [
            it for part in (*parts, self.work_sentences(), self.change_sentences()) for it in part
        ]

    def outcome_sentences(self) -> list[str]:
        row = self.overall
        expected, actual = row["expected_failures"], row["actual_failures"]
        lines = [
            f"In {self.span}, {counted(row['feeders'], 'feeder')} had {counted(actual, 'failure')},"
            f" against {self._against(actual, expected, row['lower'], row['upper'])}."
        ]
        for name in ("saifi", "saidi"):
            if not pd.isna(row.get(name)):
                came, figures = (
                    row[f"actual_{name}"],
                    (row[name + it] for it in ("", "_lower", "_upper")),
                )
                lines.append(
                    f"{name.upper()} was {digits(came)}, against {self._against(came, *figures)}."
                )
        if self.gain is not None:
            lines.append(
                f"Feeder by feeder, the forecast had {abs(self.gain):.0%}"
                f" {'less' if self.gain >= 0 else 'more'} error than the five-year average."
            )
        if (known := self.in_actual_weather) is not None:
            lines.append(
                f"Given the weather that came, it would have expected {digits(known)}. So of a miss"
                f" of {actual - expected:+,.0f} failures, the weather explains"
                f" {known - expected:+,.0f}."
            )
        return lines

    def year_end_sentences(self) -> list[str]:
        lines = []
        for row in self.year_end.to_dict("records"):
            name = row["measure"] if row["measure"] == "failures" else row["measure"].upper()
            said = (
                f"The year should end with {name} at {digits(row['expected'])}"
                f" ({digits(row['lower'])} to {digits(row['upper'])}), from"
                f" {digits(row['so_far'])} so far."
                if row["expected"] > row["so_far"]
                else f"The year ended with {name} at {digits(row['so_far'])}."
            )
            if row["so_far"] > row["threshold"]:
                said += f" That has passed {row['threshold']:,g}."
            elif row["expected"] > row["so_far"] and not np.isnan(row["chance"]):
                said += f" The chance of passing {row['threshold']:,g} is {chance(row['chance'])}."
            elif not np.isnan(row["chance"]):
                said += f" That is within {row['threshold']:,g}."
            lines.append(said)
        return lines

    def surprise_sentences(self) -> list[str]:
        among = f"worse than chance allows among {self.overall['feeders']:,}"
        if not len(names := self.surprises.iloc[:, 0]):
            return [f"No feeder did {among}."]
        return [f"{counted(len(names), 'feeder')} did {among}: {listing(names, 5)}."]

    def work_sentences(self) -> list[str]:
        counts = self.work["status"].value_counts()
        said = [f"{counts[it]:,} {it}" for it in STATUSES if it in counts]
        lines = [f"Jobs of work: {'; '.join(said)}."] if said else []
        if (work := self.bought) is not None:
            ends = work.ends and " ({} interval {:,.0f} to {:,.0f})".format(self._level, *work.ends)
            lines.append(
                f"The {counted(work.feeders, 'feeder')} worked on had {work.actual:,.0f} failures,"
                f" and would have had {work.otherwise:,.0f} had they followed their forecasts as"
                f" the others did. That suggests {work.otherwise - work.actual:,.0f}"
                f" avoided{ends or ''}."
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
            f"For all feeders, the forecast goes from {digits(first[1])} to {digits(last[1])} for"
            f" {self.next_span}{said and ': '}{said}."
        ]

    @property
    def _level(self) -> str:
        return f"{100 * self.level:g}%"

    def _against(self, actual: float, *figures: float) -> str:
        expected, lower, upper = figures
        if pd.isna(lower):
            return f"a forecast of {digits(expected)}"
        where = "below" if actual < lower else "above" if actual > upper else "inside"
        return (
            f"a forecast of {digits(expected)}: {where} its {self._level} interval of"
            f" {digits(lower)} to {digits(upper)}"
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        names = ("totals", "areas", "year_end", "surprises", "work", "changes", "unmatched")
        others = {it.replace("_", " ").capitalize(): getattr(self, it) for it in names}
        return {"Review": self.table, **others}


def digits(value: float) -> str:
    """Give three digits, or all those before the point."""
    return f"{value:,.0f}" if value >= 100 else f"{float(f'{value:.3g}'):g}"
