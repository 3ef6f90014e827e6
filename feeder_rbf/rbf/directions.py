"""Finding effects that lie across the axes."""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from feeder_rbf.rbf import ols
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.rows import Rows

_SAMPLE_ROWS = 4096
# A mixture is idle if no kernel is sharper than this along it.
_IDLE = 0.1


def main_directions(network: Network, rows: Rows, most: int) -> np.ndarray:
    """Return the (r, d) mixtures of free inputs along which a network's kernels vary most.

    They are the leading eigenvectors of the mean outer product of its gradient, each scaled to
    unit variance on the rows.
    """
    d, free = rows.n_features, network.sees & (network.signs[:-1] == 0)
    terms = np.ascontiguousarray(rows.terms[:, :: -(-len(rows) // _SAMPLE_ROWS)])
    wide = network.with_mixtures(terms)
    pulls = network.pulls(network.columns(wide), wide, 0).astype(float)
    gradients = (pulls[:d] + network.directions.T @ pulls[d:])[free]
    vectors = np.linalg.eigh(gradients @ gradients.T)[1].T[::-1][:most]
    directions = np.zeros((len(vectors), d))
    directions[:, free] = vectors
    return directions / np.maximum((directions @ terms[d:-1]).std(axis=1, keepdims=True), 0.3)


def with_new_direction(network: Network, rows: Rows, errors: np.ndarray, faint: float) -> Network:
    """Add the mixture along which the errors curve most. The kernels all but ignore it as yet."""
    free = network.sees & (network.signs[:-1] == 0)
    inputs = rows.inputs[free]
    spread = ols.stabilise(inputs @ inputs.T / len(rows), 0.05)
    curvatures, vectors = eigh((inputs * (errors - errors.mean())) @ inputs.T, spread)
    direction = np.zeros(rows.n_features)
    direction[free] = vectors[:, np.abs(curvatures).argmax()]
    column = np.ones((len(network), 1))
    return replace(
        network,
        centres=np.hstack([network.centres, 0 * column]),
        sharpness=np.hstack([network.sharpness, faint * column]),
        directions=np.vstack([network.directions, direction]),
    )


def without_idle_directions(network: Network) -> Network:
    """Drop the mixtures that no kernel looks at."""
    d = len(network.trend) - 1
    if not len(network.directions):
        return network
    lengths = np.linalg.norm(network.directions, axis=1)
    used = np.abs(network.sharpness[:, d:]).max(axis=0) * lengths > _IDLE
    kept = np.append(np.ones(d, bool), used)
    return replace(
        network,
        centres=network.centres[:, kept],
        sharpness=network.sharpness[:, kept],
        directions=network.directions[used],
    )
