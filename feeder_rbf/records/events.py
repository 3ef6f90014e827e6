"""Events: the records of one interruption that was restored in steps.

An id settles only how many failures there were, and a cause that a step leaves blank. Each record
keeps its own day, length and customers.
"""

import numpy as np
import pandas as pd

from feeder_rbf.records.logs import Records

# Some systems number events afresh each year.
_LONGEST_PAUSE = np.timedelta64(30, "D")


class Events:
    def __init__(self, records: Records, usable: np.ndarray) -> None:
        """Group those of the `usable` records that share an id and a feeder, in order of time."""
        self._size = len(records)
        ids = records["event"] if "event" in records.table else np.full(self._size, -1)
        shared = (np.bincount(ids + 1) > 1)[ids + 1]
        steps = np.flatnonzero(usable & shared & (ids >= 0))
        # An event that reaches two feeders is a failure of each.
        feeders = records.feeders
        keys = ids[steps] * np.int64(len(feeders.categories) + 1) + feeders.codes[steps]
        times = records["start"][steps]
        order = np.lexsort((times, keys))
        is_first = np.ones(len(steps), dtype=bool)
        is_first[1:] = (np.diff(keys[order]) != 0) | (np.diff(times[order]) > _LONGEST_PAUSE)
        self._steps, self._events = steps[order], np.cumsum(is_first)

    def later_steps(self, included: np.ndarray) -> np.ndarray:
        """Mark each of the `included` records that follows another of its event."""
        kept = included[self._steps]
        later = np.zeros(self._size, dtype=bool)
        later[self._steps[kept][1:]] = np.diff(self._events[kept]) == 0
        return later

    def filled(self, causes: pd.Categorical) -> pd.Categorical:
        """Give a step with no cause the first that its event states."""
        codes = causes.codes.copy()
        own = pd.Series(codes[self._steps]).where(lambda it: it >= 0)
        codes[self._steps] = own.fillna(own.groupby(self._events).transform("first")).fillna(-1)
        return pd.Categorical.from_codes(codes, dtype=causes.dtype, validate=False)
