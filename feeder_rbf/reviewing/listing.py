"""The rule that puts a feeder on a worst-circuit list, for a year on record or for draws."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from feeder_rbf._formatting import counted

MEASURES = ("saidi", "saifi", "failures")  # in the order in which they break ties


@dataclass(frozen=True)
class Rule:
    by: str
    share: float | None
    multiple: float | None
    consecutive: int
    min_customers: int
    within: str | None

    @property
    def measures(self) -> tuple[str, ...]:
        return MEASURES[:2] if self.by == "either" else (self.by,)

    @property
    def measure_name(self) -> str:
        return " or ".join(it if it == "failures" else it.upper() for it in self.measures)

    def describe(self) -> str:
        which = "feeders"
        if self.min_customers:
            which += f" with {counted(self.min_customers, 'customer')} or more"
        if self.share is not None:
            said = f"the worst {100 * self.share:g}% of {which} by {self.measure_name}"
            said += f", within each {self.within}" * bool(self.within)
        else:
            whose = f"their {self.within}'s" if self.within else "the system's"
            said = f"{which} with {self.measure_name} over {self.multiple:g} times {whose} average"
        return said + f", in {self.consecutive} years running" * (self.consecutive > 1)

    def apply(
        self,
        values: Mapping[str, np.ndarray],
        averages: Mapping[str, np.ndarray],
        areas: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each feeder's rank in its area, and whether it qualifies in that one year.

        Each measure has the shape (feeders, draws), and so has its average, or can be made to.
        """
        shape = values[self.measures[0]].shape
        ranks, meets = np.full(shape, len(areas)), np.zeros(shape, bool)
        for area in np.unique(areas):
            own = areas == area
            keys = {it: -np.nan_to_num(values[it][own]) for it in MEASURES if it in values}
            for name in self.measures:
                order = np.lexsort([*reversed(keys.values()), keys[name]], axis=0)
                rank = order.argsort(axis=0) + 1
                ranks[own] = np.minimum(ranks[own], rank)
                if self.share is not None:
                    # 7% of 100 is a hair over 7 in floating point.
                    meets[own] |= (rank <= np.ceil(self.share * own.sum() - 1e-9)) & (
                        keys[name] < 0
                    )
                else:
                    meets[own] |= values[name][own] > self.multiple * averages[name][own]
        return ranks, meets
