"""Years since each feeder's trees were trimmed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._results import warning
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.columns import as_days
from feeder_rbf.records.names import as_feeders, feeder_columns, look_up, wanted_for
from feeder_rbf.records.settings import Settings
from feeder_rbf.tables import open_table
from feeder_rbf.tables.names import listing

_YEAR = np.timedelta64(round(365.25 * 24), "h")


@dataclass(frozen=True)
class Trims:
    feeders: np.ndarray
    days: np.ndarray

    def ages(
        self, calendar: Calendar, periods: np.ndarray, needed: np.ndarray, notes: list[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the years since the last trim as each period starts, and ends; NaN if none.

        Both are (feeders, periods). Only the first is a feature, since a period's failures may
        have prompted its trim. The second tells a forecast of the next period about that trim.
        """

        def on(dates: np.ndarray) -> np.ndarray:
            latest = np.full((len(needed), len(dates) + 1), np.datetime64("NaT", "D"))
            np.fmax.at(
                latest, (self.feeders, np.searchsorted(dates, self.days, "right")), self.days
            )
            years = (dates - np.fmax.accumulate(latest, axis=1)[:, :-1]) / _YEAR
            return years.round(2 if calendar.unit == "year" else 4)

        at_start = on(calendar.starts(periods))
        if n_gaps := int(np.isnan(at_start[needed]).sum()):
            notes.append(
                f"years_since_trim is left empty in {n_gaps:,} of {needed.sum():,} rows, which have"
                " no earlier trim on record."
            )
        return at_start, on(calendar.starts(periods + 1))


def read_trims(settings: Settings, feeders: Sequence[str], notes: list[str]) -> Trims:
    settings.require("trim_feeder", "trim_date", purpose=" to read the trims")
    sheets = [settings.trim_sheet] if settings.trim_sheet else []
    wanted = [wanted_for(settings.trim_feeder), [settings.trim_date]]
    file = open_table(settings.trims, wanted, settings.reading, sheets, "trim_sheet", "trims")
    feeder, date = feeder_columns(file, settings.trim_feeder), file.require(settings.trim_date)
    cells = file.cells([*feeder, date])
    notes += cells.attrs["notes"]

    names = as_feeders(cells, feeder)
    trimmed = look_up(names, feeders, joined=settings.joins_names)
    # A year alone stands for its middle.
    days = as_days(cells, date, notes, month=7)
    unknown, undated = trimmed < 0, (trimmed >= 0) & np.isnat(days)
    used = ~unknown & ~undated
    if not used.any():
        raise InputError(
            f"{file.source} has no dated trim on a known feeder."
            f" Check {setting('trim_feeder')} and {setting('trim_date')}."
        )
    parts, hint = [f"{len(cells):,} trim records read: {used.sum():,} used"], ""
    if undated.any():
        parts.append(f"{undated.sum():,} with no date")
    if unknown.any():
        strangers = names[unknown].dropna().unique()
        shown = listing(strangers, 5) or "no name"
        parts.append(f"{unknown.sum():,} on feeders that are not in the inventory ({shown})")
        hint = did_you_mean(strangers[0], feeders) if len(strangers) else ""
    notes.append((str if used.all() else warning)(f"{', '.join(parts)}.{hint}"))
    return Trims(trimmed[used], days[used])
