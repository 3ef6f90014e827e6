"""The weighted least squares problem that stands in for the loss near one network's fit."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf.rbf import ols
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.rows import Rows, blocks


@dataclass(frozen=True, eq=False)
class Linearised:
    """Each row's weight, working response and weighted error, and the noise in them."""

    rows: Rows
    weight: np.ndarray
    target: np.ndarray
    errors: np.ndarray
    noise: float

    @classmethod
    def near(cls, network: Network, rows: Rows) -> "Linearised":
        output = rows.output(network)
        weight, target = rows.linearise(output)
        return cls(rows, weight, target, weight * (target - output), rows.dispersion(output))

    def equations(self, network: Network, ridge: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the Gram matrix and moments of any network's kernels, then of its trend.

        The `ridge` is for unit noise.
        """
        gram, moment = np.zeros((len(ridge), len(ridge))), np.zeros(len(ridge))
        for block in blocks(len(self.rows)):
            terms, root = self.rows.terms[:, block], np.sqrt(self.weight[block])
            basis = np.vstack(
                [network.columns(network.with_mixtures(terms)), terms[len(terms) // 2 :]]
            )
            basis *= root
            gram += basis @ basis.T
            moment += basis @ (root * self.target[block])
        return ols.stabilise(gram, self.noise * ridge), moment
