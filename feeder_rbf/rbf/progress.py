"""Whether a search's held-out loss is still falling by more than its noise."""

from collections.abc import Sequence

import numpy as np

from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.search import Candidate
from feeder_rbf.rbf.selection import group_losses, standard_error

# With very many rows any gain is beyond chance, so it must also be this share of the loss.
_LEAST_SHARE = 0.005


class Progress:
    """Keeps the record on held-out rows. Only a clear gain breaks it, so small ones can add up."""

    def __init__(self, held: Rows) -> None:
        self.improved_at = 0
        self._held = held
        self._losses: dict[Candidate, np.ndarray] = {}
        self._record: np.ndarray | None = None

    def follow(self, front: Sequence[Candidate], iteration: int) -> None:
        if not len(self._held):
            return
        self._losses = {
            one: self._losses[one] if one in self._losses else group_losses(one.network, self._held)
            for one in front
        }
        best = min(self._losses.values(), key=np.sum)
        if self._record is None or self._breaks(self._record, best):
            self._record, self.improved_at = best, iteration

    @staticmethod
    def _breaks(record: np.ndarray, losses: np.ndarray) -> bool:
        gains = record - losses
        return gains.sum() > max(standard_error(gains), _LEAST_SHARE * record.sum())
