"""Years since each feeder's trees were trimmed."""

from collections.abc import Sequence

import numpy as np

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf.records.columns import as_days, look_up, new_year
from feeder_rbf.records.settings import Settings
from feeder_rbf.tables import as_labels, open_table
from feeder_rbf.tables.names import listing

_YEAR = 365.25


def years_since_trim(
    settings: Settings,
    feeders: Sequence[str],
    years: np.ndarray,
    needed: np.ndarray,
    notes: list[str],
) -> tuple[np.ndarray, np.ndarray]:
    """Return the time since the last trim as each year starts, and as it ends; NaN if none.

    Both are (feeders, years). Only the first is a feature, since a year's failures may have
    prompted its trim. The second tells a forecast of the next year about that trim.
    """
    trimmed, days = _read_trims(settings, feeders, notes)

    def ages_on(dates: np.ndarray) -> np.ndarray:
        elapsed = np.full((len(feeders), len(dates)), np.nan)
        for column, date in enumerate(dates):
            earlier = days < date
            ages = (date - days[earlier]) / np.timedelta64(1, "D") / _YEAR
            np.fmin.at(elapsed[:, column], trimmed[earlier], ages)
        return elapsed.round(2)

    at_start = ages_on(new_year(years))
    if n_gaps := int(np.isnan(at_start[needed]).sum()):
        notes.append(
            f"years_since_trim is left empty in {n_gaps:,} of {needed.sum():,} rows, which have no"
            " earlier trim on record."
        )
    return at_start, ages_on(new_year(years + 1))


def _read_trims(
    settings: Settings, feeders: Sequence[str], notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    settings.require("trim_feeder", "trim_date", purpose=" to read --trims")
    given = [str(settings.trim_feeder), str(settings.trim_date)]
    sheets = [settings.trim_sheet] if settings.trim_sheet else []
    wanted = [[name] for name in given]
    file = open_table(str(settings.trims), wanted, settings.reading, sheets, "--trim-sheet")
    feeder, date = map(file.require, given)
    cells = file.cells([feeder, date])
    notes += cells.attrs["notes"]

    names = as_labels(cells, feeder, identifier=True)
    trimmed, days = look_up(names, feeders), as_days(cells, date)
    unknown, undated = trimmed < 0, (trimmed >= 0) & np.isnat(days)
    used = ~unknown & ~undated
    if not used.any():
        raise InputError(
            f"{file.source} has no dated trim on a feeder of the inventory."
            " Check --trim-feeder and --trim-date."
        )
    parts, hint = [f"{len(cells):,} trim records read: {used.sum():,} used"], ""
    if undated.any():
        parts.append(f"{undated.sum():,} with no date")
    if unknown.any():
        strangers = names[unknown].dropna().unique()
        shown = listing(strangers, 5) or "no name"
        parts.append(f"{unknown.sum():,} on feeders that are not in the inventory ({shown})")
        hint = did_you_mean(strangers[0], feeders) if len(strangers) else ""
    notes.append(f"{', '.join(parts)}.{hint}")
    return trimmed[used], days[used]
