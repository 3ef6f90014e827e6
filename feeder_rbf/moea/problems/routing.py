"""Off-line routing in a circuit-switched network (Knowles and Corne, 1999).

The paper's network is not published, so one of its size is simulated. Gene r names which of the
K shortest paths carries call r.
"""

from dataclasses import dataclass

import numpy as np

from feeder_rbf.moea._checks import check_counts
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.spaces import Choices

_LOCAL_CAPACITY, _BACKBONE_CAPACITY = 16, 64
_BACKBONE_SHARE = 0.3
_TARGET_UTILISATION = 0.5
_N_NEIGHBOURS = 3
_N_PERIODS = 20
_MOST_BANDWIDTH = 4
_PATH_BIAS = 0.5  # path k is drawn in proportion to exp(-k * this)


@dataclass(frozen=True)
class SwitchedNetwork:
    """Links and calls. All are whole numbers, so that sums are exact in any order."""

    capacity: np.ndarray  # (links,)
    cost: np.ndarray  # (links,)
    paths: np.ndarray  # (calls, K, links): 1 where a path uses a link
    demand: np.ndarray  # (calls, periods): a call's bandwidth while it is connected


class RoutingObjectives:
    """Overload (eq. 3), cost (eq. 6) and load above the target (eq. 7), by delta evaluation.

    The load is carried over from the genome before, and changed only for the rerouted calls.
    """

    def __init__(self, network: SwitchedNetwork) -> None:
        self.network = network
        self._limits = np.outer([1, _TARGET_UTILISATION], network.capacity)[..., None]
        shortest = np.zeros(len(network.paths), dtype=int)
        self._last = shortest, network.paths[:, 0].T @ network.demand

    def __call__(self, X: np.ndarray) -> np.ndarray:
        paths, demand = self.network.paths, self.network.demand
        before, load = self._last  # read and replaced whole, so that threads may share it
        F = np.empty((len(X), 3))
        for row, genome in enumerate(np.array(X, dtype=int)):
            calls = (genome != before).nonzero()[0]
            moved = paths[calls, genome[calls]] - paths[calls, before[calls]]
            before = genome
            load = load + moved.T @ demand[calls]
            overload, above_target = np.maximum(load - self._limits, 0).sum(axis=(1, 2))
            F[row] = overload, (self.network.cost @ load).sum(), above_target
        self._last = before, load
        return F


def routing(n_nodes: int = 30, n_calls: int = 150, n_paths: int = 8, seed: int = 0) -> Problem:
    """Route calls over the simulated network that `seed` stands for."""
    check_counts(_N_NEIGHBOURS + 1, n_nodes=n_nodes)
    check_counts(2, n_calls=n_calls, n_paths=n_paths)
    check_counts(0, seed=seed)
    network = simulate_network(np.random.default_rng(seed), n_nodes, n_calls, n_paths)
    problem = Problem(RoutingObjectives(network), None, None, n_objectives=3)
    problem.space = Choices(n_calls, np.exp(-_PATH_BIAS * np.arange(n_paths)))
    return problem


def simulate_network(
    rng: np.random.Generator, n_nodes: int, n_calls: int, n_paths: int
) -> SwitchedNetwork:
    """Join random places to their neighbours, and make the busiest links the backbone."""
    costs = _link_costs(rng.random((n_nodes, 2)))
    tails, heads = np.nonzero(np.triu(costs))
    ends = [rng.choice(n_nodes, 2, replace=False) for _ in range(n_calls)]
    paths = np.array([shortest_paths(costs, a, b, n_paths)[:, tails, heads] for a, b in ends])
    start, end = np.sort([rng.choice(_N_PERIODS + 1, 2, replace=False) for _ in range(n_calls)]).T
    periods = np.arange(_N_PERIODS)
    connected = (start[:, None] <= periods) & (periods < end[:, None])
    demand = connected * rng.integers(1, _MOST_BANDWIDTH + 1, size=(n_calls, 1)).astype(float)
    traffic = demand.sum(axis=1) @ paths[:, 0]
    backbone = traffic >= np.quantile(traffic, 1 - _BACKBONE_SHARE)
    capacity = np.where(backbone, _BACKBONE_CAPACITY, _LOCAL_CAPACITY)
    return SwitchedNetwork(capacity, costs[tails, heads], paths, demand)


def shortest_paths(costs: np.ndarray, source: int, sink: int, k: int) -> np.ndarray:
    """Return (k, nodes, nodes) masks of Yen's shortest loopless paths, repeated if too few."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import yen

    _, predecessors = yen(csr_array(costs), source, sink, k, return_predecessors=True)
    used = np.zeros((k, *costs.shape))
    for path, previous in enumerate(predecessors[np.arange(k) % len(predecessors)]):
        node = sink
        while node != source:
            used[path, node, previous[node]] = used[path, previous[node], node] = 1
            node = previous[node]
    return used


def _link_costs(places: np.ndarray) -> np.ndarray:
    """Return symmetric costs, by length, with 0 for no link. A spanning tree keeps all joined."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    lengths = np.linalg.norm(places[:, None] - places, axis=2)
    joined = minimum_spanning_tree(lengths).toarray() > 0
    np.put_along_axis(joined, lengths.argsort(axis=1)[:, 1 : _N_NEIGHBOURS + 1], True, axis=1)
    return (joined | joined.T) * np.ceil(100 * lengths)
