"""How many customers a failure on each feeder interrupts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.columns import amounts_in
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.tables import find_column
from feeder_rbf.tables.names import matching, source_of

# The names that `prepare` writes.
SERVED = "observed_customers_served"
INTERRUPTIONS = "observed_customer_interruptions"
# The system's outage size counts for this many of a feeder's own failures.
_PRIOR_FAILURES = 3.0


@dataclass(frozen=True)
class Customers:
    outage_sizes: np.ndarray
    served: np.ndarray | None  # NaN where a feeder's is unknown
    notes: list[str]

    def saifi(self, failures: np.ndarray) -> float | None:
        """Return the interruptions a customer, over the feeders whose customers are known."""
        if self.served is None:
            return None
        known = (self.served > 0) & ~np.isnan(failures)
        interruptions = failures[known] @ self.outage_sizes[known]
        return float(interruptions / self.served[known].sum()) if known.any() else None


def customers_of(
    outlook: Outlook, served: str | None = None, interruptions: str | None = None
) -> Customers | None:
    """Estimate outage sizes from the named columns, or from those of `prepare`; None if neither."""
    timeline = outlook.timeline
    served_by_row = _column(timeline.table, served, SERVED)
    interrupted = _column(timeline.table, interruptions, INTERRUPTIONS)
    customers = None if served_by_row is None else timeline.last_known(served_by_row)
    notes = []
    if customers is not None and not (customers > 0).any():
        customers = None
    if customers is not None and (unknown := int(np.isnan(customers).sum())):
        notes.append(f"Feeders with no count of customers, left out of SAIFI: {unknown:,}.")
    # Outages are taken to grow with a feeder's customers, until its own record says otherwise.
    scale = np.ones(len(timeline.latest)) if customers is None else customers
    scale = np.where(np.isnan(scale), np.nanmean(scale), scale)
    sizes = None if interrupted is None else _outage_sizes(outlook, interrupted, scale)
    if sizes is not None:
        return Customers(sizes, customers, notes)
    if customers is None:
        return None
    notes.append(
        "The table has no past outage sizes (see --interruptions), so each failure is taken to"
        " interrupt its whole feeder. Customer figures are then upper bounds."
    )
    return Customers(scale, customers, notes)


def _column(table: pd.DataFrame, name: str | None, usual: str) -> np.ndarray | None:
    if name is None and not matching(usual, map(str, table.columns)):
        return None
    return amounts_in(table, usual if name is None else find_column(table, name))


def _outage_sizes(
    outlook: Outlook, interrupted: np.ndarray, scale: np.ndarray
) -> np.ndarray | None:
    columns, timeline = outlook.model.columns, outlook.timeline
    if not matching(columns.target, map(str, timeline.table.columns)):
        raise InputError(
            f"{source_of(timeline.table)} has customer interruptions but no {columns.target!r},"
            " and outage sizes need both. Give the table that the model was trained on."
        )
    counts = amounts_in(timeline.table, columns.target)
    if columns.target_is_rate and columns.exposure is not None:
        counts = counts * amounts_in(timeline.table, columns.exposure)
    both = (counts > 0) & ~np.isnan(interrupted)
    failures, customers = (timeline.past_sums(np.where(both, x, 0)) for x in (counts, interrupted))
    if not failures @ scale > 0:
        return None
    usual = scale * customers.sum() / (failures @ scale)
    return (customers + _PRIOR_FAILURES * usual) / (failures + _PRIOR_FAILURES)
