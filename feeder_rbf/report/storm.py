"""The storm outlook: its part of a report, and its own page."""

import os
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from feeder_rbf._formatting import day, exact_percent
from feeder_rbf.report.figures import (
    BLUE,
    as_image,
    new_figure,
    stride,
)
from feeder_rbf.report.page import write_page
from feeder_rbf.reviewing.storm import Storm

_MOST_DAYS = 14


def write_storm_page(path: str | os.PathLike[str], storm: Storm) -> None:
    days = dict.fromkeys(_days(storm.totals.iloc[[0, -1], 0]))
    title = f"Storm outlook, {' to '.join(days)}"
    part = storm_part(storm)
    write_page(path, "part_page.html", title=title, name="storm", part=part, notes=storm.notes)


def storm_part(storm: Storm) -> dict[str, Any]:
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
        "chart": _days_chart(storm) if len(storm.totals) > 1 else None,
    }


def _days(values: pd.Series) -> list[str]:
    return [day(value) for value in values]


@as_image
def _days_chart(storm: Storm) -> Figure:
    figure, axes = new_figure(7.2, 2.6)
    totals = storm.totals
    places = np.arange(len(totals))
    label = f"{exact_percent(storm.level)} interval"
    heights = totals["upper"] - totals["lower"]
    axes.bar(places, heights, 0.5, totals["lower"], alpha=0.25, label=label)
    axes.plot(places, totals["expected_failures"], "o", color=BLUE, label="Expected")
    ticks = places[:: stride(len(places), 7)]
    axes.set_xticks(ticks, _days(totals.iloc[ticks, 0]))
    axes.set(ylabel="Outages", ylim=(0, 1.08 * max(totals[["upper", "expected_failures"]].max())))
    axes.grid(False, axis="x")
    figure.legend(loc="outside lower center", ncols=2)
    return figure
