"""A panel's periods, as a person would name them."""

import numpy as np

from feeder_rbf.panel.panel import Panel

_DATES = {"month": "{0:%b %Y}", "day": "{0.day} {0:%b %Y}"}


def period_names(panel: Panel, periods: np.ndarray) -> list[str]:
    """Name months and days as people do, and longer periods as the table does."""
    if (form := _DATES.get(panel.calendar.unit)) is None:
        return [panel.span(period) for period in periods[:, None]]
    return [form.format(day) for day in panel.calendar.starts(periods).tolist()]


def span(panel: Panel) -> str:
    """Name the time that a panel's periods cover."""
    ends = np.unique([panel.periods.min(), panel.periods.max() + panel.calendar.step - 1])
    return " to ".join(period_names(panel, ends))


def when(panel: Panel) -> str:
    """Give `span` with the preposition that it takes."""
    covered = span(panel)
    if " to " in covered:
        return f"from {covered}"
    return f"on {covered}" if panel.calendar.noun == "day" else f"in {covered}"
