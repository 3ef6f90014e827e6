"""How crowded solutions are in objective space."""

from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappushpop
from typing import Any

import numpy as np

from feeder_rbf.moea.dominance import non_dominated
from feeder_rbf.moea.population import Population

FAR = 1e9  # in widths of the front; keeps the square of a huge penalty value finite
_CELL_HASH = 1_000_003


def crowding_distance(F: np.ndarray) -> np.ndarray:
    """Return the (n,) room around each point of a front: larger is sparser, ends are infinite."""
    distance = np.zeros(len(F))
    for values in F.T:
        order = values.argsort(kind="stable")
        ordered = values[order]
        if ordered[0] < ordered[-1]:
            distance[order[1:-1]] += (ordered[2:] - ordered[:-2]) / (ordered[-1] - ordered[0])
            distance[order[0]] = distance[order[-1]] = np.inf
    return distance


def scaled_objectives(population: Population) -> np.ndarray:
    """Return (n, m) finite objectives in which the non-dominated members span 0 to 1.

    Distances and weighted sums then do not depend on the objectives' units.
    """
    valid = np.isfinite(population.violation)
    if not valid.any():
        return np.zeros_like(population.F)
    front = population.F.T.compress(non_dominated(population), axis=1)
    low = front.min(axis=1)
    span = front.max(axis=1) - low
    if not span.all():
        span = np.where(span > 0, span, np.ptp(population.F[valid], axis=0))
        span[span == 0] = 1
    with np.errstate(over="ignore"):
        return np.maximum(np.minimum((population.F - low) / span, FAR), -FAR)


def squared_distances(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return the (len(A), len(B)) squared Euclidean distances."""
    ours, theirs = A.T.copy(), B.T.copy()
    total = ours[0, :, None] - theirs[0]
    total *= total
    for a, b in zip(ours[1:], theirs[1:], strict=True):
        gap = a[:, None] - b
        gap *= gap
        total += gap
    return total


def distances_to_others(points: np.ndarray) -> np.ndarray:
    """Return the (n, n) squared distances, with infinity from a point to itself."""
    distances = squared_distances(points, points)
    np.fill_diagonal(distances, np.inf)
    return distances


def room(distances: np.ndarray, n_neighbours: int) -> np.ndarray:
    """Return each row's mean distance to its nearest neighbours, given squared `distances`."""
    k = min(n_neighbours, distances.shape[1])
    return np.sqrt(np.partition(distances, k - 1, axis=1)[:, :k]).mean(axis=1)


def least_first(floors: Sequence[Any], worth: Callable[[int], Any], n: int) -> Iterator[int]:
    """Yield `n` positions for the caller to remove, each of the least `worth` at that time.

    A worth must be at least its floor, and never fall when another leaves. An old value is then
    a floor too, so only the few positions at the bottom need to be measured again.
    """
    heap = sorted(zip(floors, range(len(floors)), strict=True))
    for _ in range(n):
        position = heappop(heap)[1]
        measured = set()
        while position not in measured:
            measured.add(position)
            position = heappushpop(heap, (worth(position), position))[1]
        yield position


def thin(points: np.ndarray, n_kept: int) -> np.ndarray:
    """Return the positions left by SPEA2's truncation.

    One at a time, the point with the nearest neighbour leaves; the next nearest breaks a tie.
    """
    distances, kept = distances_to_others(points), np.ones(len(points), dtype=bool)

    # Big-endian bytes of numbers that are not negative sort as the numbers do.
    def profile(position: int) -> bytes:
        row = distances[position].copy()
        row.sort()
        return row.astype(">f8").tobytes()

    nearest = distances.min(axis=1, initial=np.inf).astype(">f8").view("V8").tolist()
    for leaving in least_first(nearest, profile, len(points) - n_kept):
        distances[:, leaving] = np.inf
        kept[leaving] = False
    return kept.nonzero()[0]


def grid_cells(unit: np.ndarray, divisions: int) -> np.ndarray:
    """Return a code for the cell of each point of (m, ...) `unit`, whose values span 0 to 1."""
    cells = np.minimum(unit * divisions, divisions - 1).astype(np.int64)
    codes = cells[0]
    for along_next in cells[1:]:
        codes = codes * _CELL_HASH + along_next  # wraps harmlessly with many objectives
    return codes


def occupancy(cells: np.ndarray, occupied: np.ndarray) -> np.ndarray:
    """Return how many of the codes in `occupied` equal each code in `cells`."""
    ordered = np.sort(occupied)
    return ordered.searchsorted(cells, "right") - ordered.searchsorted(cells, "left")
