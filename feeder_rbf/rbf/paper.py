"""The published mutation and settings (Cochenour et al., 2005, sections 3.2 and 4.1)."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from feeder_rbf.rbf import ols
from feeder_rbf.rbf.network import Network, exponents, responses
from feeder_rbf.rbf.rows import Rows, blocks
from feeder_rbf.rbf.search import Candidate, Spread

_N_INITIAL = 30
_N_NEW_KERNELS = 3
_WIDTH_SCALES = (1.0, 10.0)
# Single precision cannot place a narrower kernel in the unit cube.
_NARROWEST = 3e-3
_NEWTON_STEPS = 8


def nearest_neighbour_widths(
    centres: np.ndarray, sizes: np.ndarray, scales: np.ndarray
) -> np.ndarray:
    """Return eq. 10's (b, m) widths for (b, m, d) centres, of which the first `sizes` count."""
    points = centres.astype(np.float32)
    squares = np.einsum("bmd,bmd->bm", points, points)
    slots = np.arange(centres.shape[1])
    distances = (-2 * points) @ points.transpose(0, 2, 1)
    distances += np.where(slots < sizes[:, None], squares, np.inf)[:, :, None]
    distances[:, slots, slots] = np.inf
    nearest = np.sqrt(np.maximum(distances.min(axis=1) + squares, 0))
    nearest[sizes == 1] = 1  # a lone kernel takes the side of the cube
    return np.maximum(nearest * (scales / np.sqrt(sizes))[:, None], _NARROWEST)


@dataclass(frozen=True, eq=False)
class _Linearised:
    """Least squares near a network's output, with each row scaled by the root of its weight."""

    root: np.ndarray | None
    target: np.ndarray

    @classmethod
    def near(cls, output: np.ndarray, rows: Rows) -> "_Linearised":
        weight, target = rows.linearise(output)
        root = np.sqrt(weight)
        return cls(None if (root == 1).all() else root, root * target)

    def weigh(self, columns: np.ndarray) -> np.ndarray:
        return columns if self.root is None else columns * self.root


@dataclass(frozen=True, eq=False)
class _Parent:
    """What OLS needs of an archive member, kept for as long as it is one."""

    network: Network
    problem: _Linearised
    columns: np.ndarray
    gram: np.ndarray
    moment: np.ndarray


class PaperMethod:
    """Kernels of one width each, with no bias: the targets are centred instead."""

    brood = 32

    def __init__(self, rows: Rows, min_kernels: int, max_kernels: int, spread: Spread) -> None:
        self.rows = rows
        self.size_limits = min_kernels, max_kernels
        self._spread = spread
        self._no_trend = np.zeros(rows.n_features + 1)
        self._parents: dict[Candidate, _Parent] = {}

    def initial_population(self, rng: np.random.Generator) -> list[Candidate]:
        sizes = rng.integers(*self.size_limits, size=_N_INITIAL, endpoint=True)
        centres = self._random_points(rng, _N_INITIAL, sizes.max())
        flat = _Linearised.near(np.zeros_like(self.rows.target), self.rows)
        scales = rng.uniform(*_WIDTH_SCALES, _N_INITIAL)
        return self._fit(centres, sizes, scales, [flat] * _N_INITIAL)

    def children(
        self, front: Sequence[Candidate], count: int, rng: np.random.Generator
    ) -> list[Candidate]:
        self._parents = {
            member: self._parents.get(member) or self._prepare(member) for member in front
        }
        front_sizes = np.array([len(member.network) for member in front])
        chosen = rng.choice(len(front), count, p=front_sizes / front_sizes.sum())
        parents = [self._parents[front[position]] for position in chosen]
        sizes = np.clip(front_sizes[chosen] + rng.integers(-2, 3, count), *self.size_limits)
        scales = rng.uniform(*_WIDTH_SCALES, count)

        pool = self._random_points(rng, count, front_sizes.max() + _N_NEW_KERNELS)
        for slots, parent in zip(pool, parents, strict=True):
            slots[: len(parent.network)] = parent.network.centres
        widths = nearest_neighbour_widths(pool, front_sizes[chosen] + _N_NEW_KERNELS, scales)
        order = ols.forward_select(*self._normal_equations(parents, pool, widths), sizes.max())
        centres = pool[np.arange(count)[:, None], order]

        # Eq. 11. Each step is shorter than its kernel's width, and most are far shorter.
        reach = nearest_neighbour_widths(centres, sizes, scales) / np.sqrt(self.rows.n_features)
        reach *= rng.random((count, 1)) ** 3
        centres += rng.uniform(-1, 1, centres.shape) * reach[:, :, None] * self.rows.varies
        return self._fit(centres, sizes, scales, [parent.problem for parent in parents])

    def deadline(self, front: Sequence[Candidate], iteration: int) -> int:
        return sys.maxsize

    def favourite(self) -> None:
        return None

    def unused(self, picks: list[Network], rows: Rows, optimism: float) -> np.ndarray:
        return np.zeros(rows.n_features, bool)

    def refit(self, networks: list[Network], rows: Rows) -> list[Network]:
        return list(self._spread(lambda network: _solve_weights(network, rows), networks))

    def _random_points(self, rng: np.random.Generator, count: int, size: int) -> np.ndarray:
        return rng.uniform(-0.5, 0.5, (count, size, self.rows.n_features)) * self.rows.varies

    def _prepare(self, member: Candidate) -> _Parent:
        network, terms = member.network, self.rows.terms
        columns = responses(network.coefficients, terms)
        problem = _Linearised.near(network.combine(columns, terms), self.rows)
        columns = problem.weigh(columns)
        return _Parent(network, problem, columns, columns @ columns.T, columns @ problem.target)

    def _normal_equations(
        self, parents: list[_Parent], pool: np.ndarray, widths: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Extend each parent's Gram matrix and moments by its new kernels, padding with zeros."""
        count, n_slots = widths.shape
        grams, moments = np.zeros((count, n_slots, n_slots)), np.zeros((count, n_slots))
        coefficients = _round_exponents(pool, widths)
        for child, parent in enumerate(parents):
            old = slice(len(parent.network))
            new = slice(old.stop, old.stop + _N_NEW_KERNELS)
            columns = parent.problem.weigh(responses(coefficients[child, new], self.rows.terms))
            gram = grams[child]
            cross = parent.columns @ columns.T
            gram[old, old] = parent.gram
            gram[old, new] = cross
            gram[new, old] = cross.T
            gram[new, new] = columns @ columns.T
            moments[child, old] = parent.moment
            moments[child, new] = columns @ parent.problem.target
        return grams, moments

    def _fit(
        self, centres: np.ndarray, sizes: np.ndarray, scales: np.ndarray, near: list[_Linearised]
    ) -> list[Candidate]:
        widths = nearest_neighbour_widths(centres, sizes, scales)
        coefficients = _round_exponents(centres, widths)
        sharpness = np.broadcast_to(1 / widths[:, :, None], centres.shape)

        def fit_one(child: int, size: int, problem: _Linearised) -> Candidate:
            columns = responses(coefficients[child, :size], self.rows.terms)
            weighted = problem.weigh(columns)
            weights = ols.solve(ols.stabilise(weighted @ weighted.T), weighted @ problem.target)
            network = Network(
                centres[child, :size], sharpness[child, :size], weights, self._no_trend
            )
            return Candidate(network, self.rows.mean_deviance(weights.astype(np.float32) @ columns))

        return list(self._spread(fit_one, range(len(sizes)), sizes, near))


def _round_exponents(centres: np.ndarray, widths: np.ndarray) -> np.ndarray:
    sharpness = np.broadcast_to(1 / widths[:, :, None], centres.shape)
    return exponents(centres, sharpness).astype(np.float32)


def _solve_weights(network: Network, rows: Rows) -> Network:
    """Solve for the weights again, in double precision. Squared error needs one step."""
    output = rows.output(network)
    for _ in range(_NEWTON_STEPS):
        weight, target = rows.linearise(output)
        gram, moment = np.zeros((len(network), len(network))), np.zeros(len(network))
        for block in blocks(len(rows)):
            columns = responses(network.coefficients, rows.terms[:, block].astype(float))
            weighted = columns * weight[block]
            gram += weighted @ columns.T
            moment += weighted @ target[block]
        stepped = replace(network, weights=ols.solve(ols.stabilise(gram), moment))
        after = rows.output(stepped)
        if not rows.mean_deviance(after) < (1 - 1e-6) * rows.mean_deviance(output):
            break
        network, output = stepped, after
    return network
