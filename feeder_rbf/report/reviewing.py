"""The sections of a review, a worst-circuit filing and a storm outlook. Each is also a page."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from feeder_rbf._formatting import day, exact_percent, money
from feeder_rbf.forecasting.causes import OTHER
from feeder_rbf.forecasting.outlook import NO_WORK
from feeder_rbf.report.figures import (
    BLUE,
    DARK_GREY,
    VERMILION,
    as_image,
    new_figure,
    stride,
)
from feeder_rbf.report.page import write_page
from feeder_rbf.report.sections import EACH_ROW, Section, WorkbookSheet
from feeder_rbf.reviewing.filing import ALL_FEEDERS, YEARS_SHOWN, Worst
from feeder_rbf.reviewing.review_result import Review
from feeder_rbf.reviewing.several_tables import SeveralTables
from feeder_rbf.reviewing.storm import Storm
from feeder_rbf.reviewing.work import STATUSES

_MOST_SHOWN = 40
_MOST_LISTED = 500
_MOST_DOTS = 3000  # more would make the page slow
_MOST_DAYS = 14
_REVIEW_CHART = 3.8, 3.0  # inches, so that a phone can show its text
# For a wide screen and a phone: the inches at which text has its own size, and the dates that fit.
_DAYS_CHARTS = (7.2, 7), (3.4, 3)


def write_section_page(path: str | os.PathLike[str], section: Section, title: str) -> None:
    write_page(
        path, "part_page.html", title=title, name=section.id, part=section.part, notes=section.notes
    )


def review_section(review: Review, currency: str) -> Section:
    title, part = f"Review of {review.span}", _review_part(review, currency)
    return _section("review", title, part, review, review.assumes, review.span)


def worst_section(worst: Worst, most: int | None = None) -> Section:
    """It shows the list's first `most` feeders."""
    part = _worst_part(worst, most)
    return _section("worst", "Worst circuits", part, worst, NO_WORK, "The year after the list")


def storm_section(storm: Storm) -> Section:
    section = _section("storm", "Storm outlook", _storm_part(storm), storm, NO_WORK, EACH_ROW)
    return replace(section, headline=storm.summary())


def past_indices_section(indices: pd.DataFrame) -> Section:
    sheets = {"Indices": WorkbookSheet(indices, "Past reliability, from the table's failures")}
    return Section("indices", "Past reliability", "report/past.html", indices, sheets)


def _section(
    id: str, title: str, part: dict[str, Any], result: SeveralTables, assumes: str, years: str
) -> Section:
    sheets = {}
    for name, table in result.tables().items():
        # Every feeder's indices belong to the filing's own workbook.
        if name == ALL_FEEDERS:
            continue
        sheet = WorkbookSheet(table, f"{title}: {name.lower()}")
        if "expected_failures" in table:
            sheet = replace(sheet, assumes=assumes, years=years)
        sheets[name if id in name.lower() else f"{id.title()}, {name.lower()}"] = sheet
    return Section(id, title, f"{id}_part.html", part, sheets, notes=result.notes)


def _review_part(review: Review, currency: str) -> dict[str, Any]:
    """Return what `review_part.html` reads as `part`."""
    overall = review.overall
    work = review.work.reindex(columns=["remedy", "status", "miles", "cost"])
    jobs = work.groupby(["remedy", pd.Categorical(work["status"], STATUSES)], observed=True)
    jobs = jobs[["miles", "cost"]].sum(min_count=1).assign(jobs=jobs.size())
    charts = {"Each feeder's failures against its forecast": _feeders_chart(review)}
    if len(review.totals) > 1:
        charts["Failures in each period, against the forecast"] = _periods_chart(review)
    return {
        "level": exact_percent(review.level),
        "assumes": review.assumes,
        "money": partial(money, currency=currency),
        "overall": overall,
        "indices": [index for index in ("saifi", "saidi") if not pd.isna(overall.get(index))],
        "gain": review.gain,
        "outcome": review.outcome_sentences(),
        "year_end": review.year_end_sentences(),
        "charts": charts,
        "area": next(iter(review.areas), None),
        "areas": review.areas.head(_MOST_LISTED).to_dict("records"),
        "n_areas": len(review.areas),
        "id": review.table.columns[0],
        "surprise": review.surprise_sentences(),
        "surprises": review.surprises.head(_MOST_SHOWN).to_dict("records"),
        "work": review.work_sentences(),
        "bought": review.bought is not None,
        "jobs": jobs.rename_axis(["remedy", "status"]).reset_index().to_dict("records"),
        "changes": review.changes.to_dict("records"),
        "next_span": review.next_span,
        "unmatched": {
            reason: (len(own), own.iloc[:_MOST_SHOWN, 0].tolist())
            for reason, own in review.unmatched.groupby("reason")
        },
    }


@as_image
def _feeders_chart(review: Review) -> Figure:
    figure, axes = new_figure(*_REVIEW_CHART)
    feeder = review.table.columns[0]
    sums = review.table.groupby(feeder)[["expected_failures", "actual_failures"]].sum()
    marked = sums.index.isin(review.surprises.iloc[:, 0])
    others = sums[~marked].iloc[:: len(sums) // _MOST_DOTS + 1]
    axes.plot(*others.to_numpy(float).T, ".", alpha=0.45, label="A feeder")
    if marked.any():
        axes.plot(*sums[marked].to_numpy(float).T, "D", markersize=5, label="Far worse")
    axes.axline((0, 0), slope=1, color=DARK_GREY, linewidth=1, label="As forecast")
    axes.set(xlabel="Failures forecast", ylabel="Failures that came")
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    figure.legend(loc="outside lower center", ncols=3, columnspacing=1, handletextpad=0.4)
    return figure


@as_image
def _periods_chart(review: Review) -> Figure:
    figure, axes = new_figure(*_REVIEW_CHART)
    totals = review.totals
    places = np.arange(len(totals))
    lower, upper = (totals[end].to_numpy(float, na_value=np.nan) for end in ("lower", "upper"))
    if not np.isnan(lower).all():
        axes.fill_between(places, lower, upper, alpha=0.2, linewidth=0, label="Interval")
    axes.plot(places, totals["expected_failures"], color=BLUE, label="Forecast")
    size = 5 if len(totals) < 60 else 1.5
    actual = totals["actual_failures"].astype(float)
    axes.plot(places, actual, "o", color=VERMILION, markersize=size, label="Came")
    ticks = places[:: stride(len(places), 3)]
    axes.set_xticks(ticks, [day(period) for period in totals.iloc[ticks, 0]])
    axes.set(ylabel="Failures", ylim=0)
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    figure.legend(loc="outside lower center", ncols=3, columnspacing=1, handletextpad=0.4)
    return figure


def _worst_part(worst: Worst, most: int | None) -> dict[str, Any]:
    """Return what `worst_part.html` reads as `part`, with the list's first `most` feeders."""
    table, history = worst.table, worst.history.to_dict("records")
    causes = [
        column for column in table if column.endswith("_failures") and column != "expected_failures"
    ]
    years_on_record = set(worst.system["year"])
    feeders = table[:most].to_dict("records")
    for place, row in enumerate(feeders):
        own = history[place * YEARS_SHOWN : (place + 1) * YEARS_SHOWN]
        row["history"] = [year for year in own if year["year"] in years_on_record]
        counts = {
            column.removesuffix("_failures"): row[column] for column in causes if row[column] > 0
        }
        row["causes"] = sorted(counts.items(), key=lambda pair: -pair[1])
        if (rest := row["failures"] - sum(counts.values())) >= 1:
            row["causes"].append((OTHER, rest))
    return {
        "summary": worst.summary(),
        "year": worst.year,
        "id": table.columns[0],
        "area": table.columns[1] if worst.rule.within else None,
        "columns": [column for column in table if table[column].notna().any()],
        "has_causes": bool(causes),
        "measures": [index for index in ("saidi", "saifi") if worst.system[index].notna().any()],
        "feeders": feeders,
        "n_listed": len(table),
        "system": worst.system.tail(YEARS_SHOWN).to_dict("records"),
    }


def _storm_part(storm: Storm) -> dict[str, Any]:
    """Return what `storm_part.html` reads as `part`. Of many days, it has the worst."""
    time, region = storm.totals.columns[0], storm.table.columns[0]
    shown = storm.totals.nlargest(_MOST_DAYS, "expected_failures").sort_index()
    worst = shown.loc[shown["expected_failures"].idxmax(), time]

    def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
        if not len(table):
            return []
        table = table[table[time].isin(shown[time])]
        days = {column: _days(table[column]) for column in (time, "similar_day") if column in table}
        return table.assign(**days, is_worst=table[time] == worst).to_dict("records")

    order = pd.Index(storm.totals[time]).get_indexer(storm.table[time]).argsort(kind="stable")
    return {
        "summary": storm.summary(),
        "level": exact_percent(storm.level),
        "time": time,
        "region": region,
        "n_days": len(storm.totals),
        "days": records(shown),
        "regions": records(storm.table.iloc[order]),
        "similar": records(storm.similar),
        "weather": storm.weather,
        "thresholds": storm.thresholds,
        "major_day": storm.major_day,
        "staffing": storm.staffing,
        "chart": [_days_chart(storm, *size) for size in _DAYS_CHARTS if len(storm.totals) > 1],
    }


def _days(values: pd.Series) -> list[str]:
    return [day(value) for value in values]


@as_image
def _days_chart(storm: Storm, width: float, most_ticks: int) -> Figure:
    figure, axes = new_figure(width, 2.6)
    totals = storm.totals
    places = np.arange(len(totals))
    label = f"{exact_percent(storm.level)} interval"
    heights = totals["upper"] - totals["lower"]
    axes.bar(places, heights, 0.5, totals["lower"], alpha=0.25, label=label)
    axes.plot(places, totals["expected_failures"], "o", color=BLUE, label="Expected")
    ticks = places[:: stride(len(places), most_ticks)]
    axes.set_xticks(ticks, _days(totals.iloc[ticks, 0]))
    axes.set(ylabel="Outages", ylim=(0, 1.08 * max(totals[["upper", "expected_failures"]].max())))
    axes.grid(False, axis="x")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    figure.legend(loc="outside lower center", ncols=2)
    return figure
