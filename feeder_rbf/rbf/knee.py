"""Where on the front to search. Only training rows decide."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.prior import Prior
from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.search import Candidate

# Progress must exceed both: a deviance in units of the noise, and a share of the whole deviance.
_LEAST_GAIN = 3.0
_LEAST_SHARE = 0.005
# What each kernel is charged, and each input's part in a mixture.
_KERNEL_CHARGE = 2.0
_MIXING_CHARGE = 4.0


class Knee:
    """Follows the member whose deviance, plus a charge for its complexity, is lowest.

    Larger networks go on lowering the training loss for ever, by fitting noise. So "the front
    improves" has to mean that this member does.
    """

    network: Network

    def __init__(self, rows: Rows, prior: Prior) -> None:
        self.improved_at = 0
        self._rows = rows
        self._prior = replace(prior, size_exponent=0)
        self._charges: dict[Candidate, float] = {}
        self._record: Candidate | None = None
        self._noise = 1.0

    def follow(self, front: Sequence[Candidate], iteration: int) -> None:
        if self._record is None:
            self._estimate_noise(front[0])
        knee = min(front, key=self.score)
        self.network = knee.network
        margin = max(_LEAST_GAIN, _LEAST_SHARE * self._deviance(knee))
        if self._record is None or self.score(knee) < self.score(self._record) - margin:
            self._record, self.improved_at = knee, iteration
            self._estimate_noise(knee)

    def _estimate_noise(self, member: Candidate) -> None:
        self._noise = self._rows.dispersion(self._rows.output(member.network))

    def _deviance(self, member: Candidate) -> float:
        return member.loss * len(self._rows) / self._noise

    def score(self, member: Candidate) -> float:
        """Return the deviance in units of the noise, plus the charges."""
        if member not in self._charges:
            network = member.network
            mixing = _MIXING_CHARGE * np.count_nonzero(network.directions)
            cost = self._prior.cost(network)[0]
            self._charges[member] = cost + _KERNEL_CHARGE * len(network) + mixing
        return self._deviance(member) + self._charges[member]
