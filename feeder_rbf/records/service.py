"""When each feeder of an inventory entered service, and when it was retired."""

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import listing, rows
from feeder_rbf._results import warning
from feeder_rbf.records.columns import as_days
from feeder_rbf.records.logs import Records
from feeder_rbf.records.statuses import RETIRED
from feeder_rbf.tables import Table, as_labels

ALWAYS, NEVER = np.datetime64("1800-01-01"), np.datetime64("NaT", "D")
_DAY = np.timedelta64(1, "D")


def fits_the_logs(
    since: np.ndarray, logged: np.ndarray, records: Records, name: str, notes: list[str]
) -> bool:
    """Trust a column that the user did not name only if no outage comes before its dates."""
    early = (logged >= 0) & (records["start"] < since[logged])
    notes.append(
        warning(
            f"The inventory's column {name!r} is not used, since {records.locate(early)} has an"
            f" outage before that date. {setting('inventory_in_service', name)} uses it anyway."
        )
        if early.any()
        else f"A feeder has no rows before its date in the inventory's column {name!r}."
    )
    return not early.any()


def retirements(
    cells: Table, name: str, records: Records, notes: list[str], *, month: int
) -> np.ndarray:
    """Return the day on which each row was retired: `ALWAYS` if only a status says so.

    A day after the logs' end is a plan, and is left out.
    """
    labels = as_labels(cells, name)
    values = list(labels.categories)
    if retired := RETIRED.values_among(name, values):
        return np.where(labels.isin(retired), ALWAYS, NEVER)
    if not any(sum(map(str.isdigit, it)) >= 4 for it in values):
        return np.full(len(cells), NEVER)
    days = as_days(cells, name, notes, month=month)
    # Logs that end with a year seldom have an outage on its last day.
    if (later := days > np.nanmax(records["start"]) + 31 * _DAY).any():
        notes.append(
            warning(
                f"{cells.source}: {rows(later.sum())} with a date in {name!r} after the"
                f" logs' end, the first row {cells.index[later.argmax()]}, are forecast as if they"
                " stayed in service."
            )
        )
    return np.where(later, NEVER, days)


def replaced_rows(entries: pd.DataFrame, ended: np.ndarray) -> np.ndarray:
    """Mark the retired rows, such as old segments, of feeders that have others in service."""
    is_live = pd.Series(np.isnat(ended), entries.index)
    return ~is_live & is_live.groupby([entries["feeder"], entries["edition"]]).transform("any")


def feeders_retired(
    entries: pd.DataFrame,
    ended: np.ndarray,
    feeders: list[str],
    logged: np.ndarray,
    records: Records,
    notes: list[str],
) -> np.ndarray:
    """Return each feeder's first day out of service, by its latest edition; or NaT."""
    latest = entries["edition"] == entries.groupby("feeder")["edition"].transform("max")
    retired, last = np.full((2, len(feeders)), NEVER)
    np.fmax.at(retired, entries["feeder"][latest], ended[latest])
    own = (logged >= 0) & ~np.isnat(retired)[logged]
    np.fmax.at(last, logged[own], records["start"][own].astype(last.dtype))
    retired = np.where(retired == ALWAYS, np.fmax(last + _DAY, ALWAYS), retired)
    if (outlived := last > retired).any():
        notes.append(
            warning(
                "Kept in service, since the logs have outages on them after the day that they were"
                f" retired: {listing(np.array(feeders, dtype=object)[outlived], 5)}."
            )
        )
    return np.where(outlived, NEVER, retired)
