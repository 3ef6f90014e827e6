"""What a failure on each feeder costs its customers, in interruptions and in minutes."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf.outlook.outage_sizes import format_1_sizes, pooled_sizes
from feeder_rbf.outlook.timeline import Timeline
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES, SERVED, SYSTEM_CUSTOMERS

# Each measure's index, which is the measure for each customer served.
INDICES = {"customer_interruptions": "saifi", "customer_minutes": "saidi"}
RECORDED_AS = {"customer_interruptions": INTERRUPTIONS, "customer_minutes": MINUTES}


@dataclass(frozen=True)
class Customers:
    """Each array has an entry for each of a timeline's feeders."""

    sizes: dict[str, np.ndarray]  # what one failure costs, in each measure that the table allows
    served: np.ndarray | None  # NaN where a feeder's is unknown
    system: float | None  # underground feeders' customers too, where the table says
    notes: list[str]

    @property
    def divisor(self) -> float | None:
        """The customers that SAIFI and SAIDI are over."""
        return self.system or (None if self.served is None else float(np.nansum(self.served)))

    @property
    def index_weights(self) -> dict[str, np.ndarray]:
        """What one failure adds to each index. A feeder counts if its customers are counted."""
        if not self.divisor:
            return {}
        counted = True if self.system or self.served is None else self.served > 0
        return {INDICES[name]: it * counted / self.divisor for name, it in self.sizes.items()}


def customers_of(timeline: Timeline) -> Customers | None:
    """Estimate outages' sizes from customers served and past outages; None with neither."""
    panel, notes = timeline.panel, []
    served, system = map(panel.amounts, (SERVED, SYSTEM_CUSTOMERS))
    customers = None if served is None else timeline.last_known(served)
    if customers is not None and not (customers > 0).any():
        customers = None
    total = None
    if system is not None and (system > 0).any():
        total = float(system[system > 0][np.argmax(panel.periods[system > 0])])
    elif customers is not None and (unknown := int(np.isnan(customers).sum())):
        notes.append(
            f"Feeders with no count of customers, left out of SAIFI and SAIDI: {unknown:,}."
        )
    scale = np.ones(timeline.n_feeders) if customers is None else customers
    scale = np.where(np.isnan(scale), np.nanmean(scale), scale)
    found = {name: _sizes(timeline, column, scale) for name, column in RECORDED_AS.items()}
    if found["customer_interruptions"] is None and customers is not None:
        found["customer_interruptions"] = scale
        notes.append(
            f"The table has no past outage sizes (see {setting('interruptions')}), so each failure"
            " is taken to interrupt its whole feeder. Interruptions and SAIFI are upper bounds."
        )
    sizes = {name: it for name, it in found.items() if it is not None}
    return Customers(sizes, customers, total, notes) if sizes else None


def _sizes(timeline: Timeline, column: str, customers: np.ndarray) -> np.ndarray | None:
    panel = timeline.panel
    if (totals := panel.amounts(column)) is None:
        return None
    if column == INTERRUPTIONS and np.isnan(panel.counts).all() and not np.isnan(totals).all():
        raise InputError(
            f"{panel.source} has customer interruptions but no {panel.roles.target!r}, and outage"
            " sizes need both. Give the table that the model was trained on."
        )
    rows = timeline.past & (panel.counts > 0) & ~np.isnan(totals)
    feeders, failures = timeline.feeders[rows], panel.counts[rows]
    if not failures @ customers[feeders] > 0:
        return None
    if column == INTERRUPTIONS and panel.roles.exact_times:
        return format_1_sizes(feeders, failures, totals[rows], customers)
    return pooled_sizes(feeders, np.floor(panel.times[rows]), failures, totals[rows], customers)
