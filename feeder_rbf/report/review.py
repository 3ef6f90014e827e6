"""A review: its part of a report, and its own page."""

import os
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from feeder_rbf._formatting import day, exact_percent, money
from feeder_rbf.report.figures import (
    BLUE,
    DARK_GREY,
    VERMILION,
    as_image,
    new_figure,
    stride,
)
from feeder_rbf.report.page import write_page
from feeder_rbf.reviewing.progress import STATUSES
from feeder_rbf.reviewing.review import Review

_MOST_SHOWN = 40
_MOST_LISTED = 500
_MOST_DOTS = 3000  # more would make the page slow


def write_review_page(path: str | os.PathLike[str], review: Review, currency: str) -> None:
    title = f"Review of {review.span}"
    part = review_part(review, currency)
    write_page(path, "part_page.html", title=title, name="review", part=part, notes=review.notes)


def review_part(review: Review, currency: str) -> dict[str, Any]:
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
    figure, axes = new_figure(4.8, 3.2)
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
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@as_image
def _periods_chart(review: Review) -> Figure:
    figure, axes = new_figure(4.8, 3.2)
    totals = review.totals
    places = np.arange(len(totals))
    lower, upper = (totals[end].to_numpy(float, na_value=np.nan) for end in ("lower", "upper"))
    if not np.isnan(lower).all():
        axes.fill_between(places, lower, upper, alpha=0.2, linewidth=0, label="Interval")
    axes.plot(places, totals["expected_failures"], color=BLUE, label="Forecast")
    size = 5 if len(totals) < 60 else 1.5
    actual = totals["actual_failures"].astype(float)
    axes.plot(places, actual, "o", color=VERMILION, markersize=size, label="Came")
    ticks = places[:: stride(len(places), 4)]
    axes.set_xticks(ticks, [day(period) for period in totals.iloc[ticks, 0]])
    axes.set(ylabel="Failures", ylim=0)
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    figure.legend(loc="outside lower center", ncols=3)
    return figure
