"""How many customers a failure on each feeder interrupts."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf.forecasting.timeline import Timeline
from feeder_rbf.panel.roles import INTERRUPTIONS, SERVED, SYSTEM_CUSTOMERS

# The system's outage size counts for this many of a feeder's own failures.
_PRIOR_FAILURES = 3.0


@dataclass(frozen=True)
class Customers:
    """Each array has an entry for each of a timeline's feeders."""

    outage_sizes: np.ndarray
    served: np.ndarray | None  # NaN where a feeder's is unknown
    system: float | None  # underground feeders' customers too, where the table says
    notes: list[str]

    @property
    def divisor(self) -> float | None:
        """The customers that SAIFI is over."""
        return self.system or (None if self.served is None else float(np.nansum(self.served)))

    def saifi(self, failures: np.ndarray) -> float | None:
        """Return the interruptions a customer. A feeder counts if its customers are among those."""
        if not self.divisor:
            return None
        counted = np.isfinite(failures) & (
            True if self.system or self.served is None else self.served > 0
        )
        return float(failures[counted] @ self.outage_sizes[counted] / self.divisor)


def customers_of(timeline: Timeline) -> Customers | None:
    """Estimate outage sizes from customers served and past interruptions; None with neither."""
    panel, notes = timeline.panel, []
    served, system, interrupted = map(panel.amounts, (SERVED, SYSTEM_CUSTOMERS, INTERRUPTIONS))
    customers = None if served is None else timeline.last_known(served)
    if customers is not None and not (customers > 0).any():
        customers = None
    total = None
    if system is not None and (system > 0).any():
        total = float(system[system > 0][np.argmax(panel.periods[system > 0])])
    elif customers is not None and (unknown := int(np.isnan(customers).sum())):
        notes.append(f"Feeders with no count of customers, left out of SAIFI: {unknown:,}.")
    # Outages are taken to grow with a feeder's customers, until its own record says otherwise.
    scale = np.ones(timeline.n_feeders) if customers is None else customers
    scale = np.where(np.isnan(scale), np.nanmean(scale), scale)
    sizes = None if interrupted is None else _outage_sizes(timeline, interrupted, scale)
    if sizes is not None:
        return Customers(sizes, customers, total, notes)
    if customers is None:
        return None
    notes.append(
        f"The table has no past outage sizes (see {setting('interruptions')}), so each failure is"
        " taken to interrupt its whole feeder. Customer figures are then upper bounds."
    )
    return Customers(scale, customers, total, notes)


def _outage_sizes(
    timeline: Timeline, interrupted: np.ndarray, scale: np.ndarray
) -> np.ndarray | None:
    panel = timeline.panel
    if np.isnan(panel.counts).all() and not np.isnan(interrupted).all():
        raise InputError(
            f"{panel.source} has customer interruptions but no {panel.roles.target!r}, and outage"
            " sizes need both. Give the table that the model was trained on."
        )
    both = (panel.counts > 0) & ~np.isnan(interrupted)
    failures, customers = (
        timeline.past_sums(np.where(both, it, 0)) for it in (panel.counts, interrupted)
    )
    if not failures @ scale > 0:
        return None
    usual = scale * customers.sum() / (failures @ scale)
    return (customers + _PRIOR_FAILURES * usual) / (failures + _PRIOR_FAILURES)
