"""The share of each feeder that each kind of lasting work has treated."""

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import warning
from feeder_rbf.panel.calendar import Calendar

# Lengths are rounded, so a job on a whole feeder can seem a little longer than it.
_ROUNDING = 1.01


def treated_shares(
    jobs: pd.DataFrame,
    calendar: Calendar,
    periods: np.ndarray,
    n_logged: int,
    miles: np.ndarray,
    feeders: list[str],
    notes: list[str],
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return, for each kind, the share treated as each period starts, and ends.

    Both are (feeders, periods), as `miles` is. A job counts from the next period, since this one's
    failures may have prompted it. After the first `n_logged` periods none can have.
    """
    shares = {}
    for kind, own in jobs.groupby("kind"):
        days = own["day"].to_numpy("M8[D]")
        done = np.zeros((len(miles), len(periods) + 2))
        bounds = calendar.starts(np.append(periods, periods[-1] + 1))
        np.add.at(done, (own["feeder"], np.searchsorted(bounds, days, "right")), own["miles"])
        done = done.cumsum(axis=1)[:, :-1]
        lengths = np.where(miles > 0, miles, np.nan)
        at_start, at_end = done[:, :-1] / lengths, done[:, 1:] / lengths
        at_start[:, n_logged:] = at_end[:, n_logged:]
        shares[str(kind)] = np.minimum(at_start, 1).round(6), np.minimum(at_end, 1).round(6)

        n_treated = own["feeder"].nunique()
        notes.append(
            f"treated_{kind} comes from {counted(len(own), 'job')} on"
            f" {counted(n_treated, 'feeder')}, dated {days.min()} to {days.max()}. No such work is"
            " taken to be done before or since."
        )
        if len(over := np.flatnonzero((np.isfinite(at_end) & (at_end > _ROUNDING)).any(axis=1))):
            said = (
                f"The miles of {kind} add up to more than the length of"
                f" {counted(len(over), 'feeder')} ({listing([feeders[it] for it in over], 3)}),"
                " whose share stops at 1."
            )
            unit = f" Check that {setting('work_miles')} is in the inventory's unit."
            notes.append(warning(said + unit) if len(over) > n_treated / 2 else said)
    return shares
