"""Decision spaces: how genomes are drawn, crossed and mutated, and the checks of their bounds."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from feeder_rbf._errors import InputError

CROSSOVER_INDEX = 15.0  # distribution indices: the larger, the nearer a child to its parent
MUTATION_INDEX = 20.0
_UNCHANGED = -1
_TINY = 2.0**-25  # half the gap between random numbers of single precision

_LARGEST_EXACT_INTEGER = 2**53


def cross(pairs: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return (2n, d) children: each of (2, n, d) parents, moved `shares` of the way to its mate."""
    shift = shares * (pairs[1] - pairs[0])
    return np.concatenate([pairs[0] + shift, pairs[1] - shift])


class Space(ABC):
    """Genomes of `d` numbers between `lower` and `upper`, whole where `integer` is true."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray, integer: np.ndarray) -> None:
        self.lower, self.upper, self.integer = lower, upper, integer
        self.span = upper - lower
        self._free = np.flatnonzero(self.span) if self.span.any() else np.arange(len(lower))

    @abstractmethod
    def sample(self, rng: np.random.Generator, n: int) -> np.ndarray:
        """Return `n` random genomes."""

    @abstractmethod
    def draw_crossovers(
        self, rng: np.random.Generator, n: int, index: float = CROSSOVER_INDEX
    ) -> np.ndarray:
        """Return (n, d) shares of the gap between parents, to `cross` any `n` pairs."""

    @abstractmethod
    def draw_mutations(
        self, rng: np.random.Generator, sites: np.ndarray, index: float = MUTATION_INDEX
    ) -> np.ndarray:
        """Return mutations of the variables in the (n, d) mask, to `apply` to any genomes."""

    @abstractmethod
    def apply(self, X: np.ndarray, mutations: np.ndarray) -> np.ndarray:
        """Return mutated copies of `X`."""

    def sites(self, rng: np.random.Generator, n: int, rate: float | None = None) -> np.ndarray:
        """Return an (n, d) mask of variables to mutate: by default one a genome, on average."""
        rate = min(0.5, 1 / len(self._free)) if rate is None else rate
        return rng.random((n, len(self.lower)), dtype=np.float32) < rate

    def certain_sites(self, rng: np.random.Generator, n: int) -> np.ndarray:
        """Return `sites`, with at least one in each genome."""
        sites = self.sites(rng, n)
        spared = np.flatnonzero(~sites[:, self._free].any(axis=1))
        sites[spared, self._free[rng.integers(len(self._free), size=len(spared))]] = True
        return sites

    def mutate(
        self, rng: np.random.Generator, X: np.ndarray, index: float = MUTATION_INDEX
    ) -> np.ndarray:
        """Return copies of `X`, each with a mutation of at least one variable."""
        return self.apply(X, self.draw_mutations(rng, self.certain_sites(rng, len(X)), index))

    def admit(self, initial: ArrayLike) -> np.ndarray:
        """Return a user's genomes as an (n, d) array, if they lie in the space."""
        d = len(self.lower)
        try:
            X = np.array(initial, dtype=float, ndmin=2, order="C")
        except (TypeError, ValueError):
            X = np.empty(0)
        if X.shape[1:] != (d,):
            raise InputError(f"initial must have a row of {d} numbers for each genome.")
        inside = (self.lower <= X) & (self.upper >= X) & ~(self.integer & (np.rint(X) != X))
        if not inside.all():
            row, variable = np.argwhere(~inside)[0]
            kind = "whole numbers" if self.integer[variable] else "numbers"
            raise InputError(
                f"Row {row} of initial has {X[row, variable]} for variable {variable}, which takes "
                f"{kind} from {self.lower[variable]:g} to "
                f"{self.upper[variable]:g}."
            )
        return X.astype(np.int64) if self.integer.all() else X


class Box(Space):
    """Real or whole numbers, with simulated binary crossover and polynomial mutation.

    A categorical variable has no order: crossover swaps it, and mutation draws any other value.
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        integer: ArrayLike = False,
        categorical: ArrayLike = False,
    ) -> None:
        super().__init__(*checked_bounds(lower, upper, integer, categorical))
        self._categorical = checked_mask("categorical", categorical, len(self.lower))
        self._any_categorical = self._categorical.any()
        self._any_integer, self._all_integer = self.integer.any(), self.integer.all()

    def clip(self, X: np.ndarray) -> np.ndarray:
        """Return the nearest genomes that lie in the space."""
        X = np.minimum(np.maximum(X, self.lower), self.upper)
        if self._any_integer:
            X = np.where(self.integer, np.rint(X), X)
        return X.astype(np.int64) if self._all_integer else X

    def sample(self, rng: np.random.Generator, n: int) -> np.ndarray:
        # Half a unit more at each end makes the end values as likely as the others.
        unit = rng.random((n, len(self.lower)))
        return self.clip(self.lower - self.integer / 2 + unit * (self.span + self.integer))

    def draw_crossovers(
        self, rng: np.random.Generator, n: int, index: float = CROSSOVER_INDEX
    ) -> np.ndarray:
        """Cross half of the variables by SBX (Deb and Agrawal, 1995); `apply` clips them."""
        coin = rng.random((n, len(self.lower)), dtype=np.float32)
        places = (coin < 0.5).ravel().nonzero()[0]
        # The spread factor is a uniform number to the power 1 / (index + 1), or its reciprocal.
        u = rng.random(len(places), dtype=np.float32) - 0.5
        spread = np.exp(np.copysign(np.log(2 * np.abs(u) + _TINY), u) / (float(index) + 1))
        if self._any_categorical:
            spread[self._categorical[places % len(self.lower)]] = 1
        # A negative spread gives each child the other parent's side.
        shares = np.zeros(coin.shape)
        shares.ravel()[places] = 0.5 - np.copysign(spread / 2, coin.take(places) - 0.25)
        return shares

    def draw_mutations(
        self, rng: np.random.Generator, sites: np.ndarray, index: float = MUTATION_INDEX
    ) -> np.ndarray:
        """Return polynomial steps (Deb and Goyal, 1996), of at least 1 for a whole number."""
        places = sites.ravel().nonzero()[0]
        variables = places % sites.shape[1]
        u = 2 * rng.random(len(places)) - 1
        share = np.abs(u) ** (1 / (index + 1))
        if self._any_categorical:
            share = np.where(self._categorical[variables], np.abs(u), share)
        size = (1 - share) * self.span[variables]
        if self._any_integer:
            size = np.where(self.integer[variables], np.ceil(size), size)
        steps = np.zeros(sites.shape)
        steps.put(places, np.copysign(size, u))
        return steps

    def apply(self, X: np.ndarray, mutations: np.ndarray) -> np.ndarray:
        moved = X + mutations
        if self._any_categorical:  # these go round, so that no option is an end
            around = self.lower + (moved - self.lower) % (self.span + 1)
            moved = np.where(self._categorical, around, moved)
        return self.clip(moved)


class Choices(Space):
    """Genes that each name one of several options, with one-point crossover.

    Option `k` is drawn, at the start and by mutation, in proportion to `odds[k]`.
    """

    def __init__(self, n_genes: int, odds: np.ndarray) -> None:
        upper = np.full(n_genes, len(odds) - 1.0)
        super().__init__(np.zeros(n_genes), upper, np.ones(n_genes, dtype=bool))
        self._thresholds = np.cumsum(odds)[:-1] / odds.sum()

    def sample(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return self._thresholds.searchsorted(rng.random((n, len(self.lower))))

    def draw_crossovers(
        self, rng: np.random.Generator, n: int, index: float = CROSSOVER_INDEX
    ) -> np.ndarray:
        return np.arange(len(self.lower)) >= rng.integers(1, len(self.lower), size=(n, 1))

    def draw_mutations(
        self, rng: np.random.Generator, sites: np.ndarray, index: float = MUTATION_INDEX
    ) -> np.ndarray:
        options = np.full(sites.shape, _UNCHANGED)
        options[sites] = self._thresholds.searchsorted(rng.random(np.count_nonzero(sites)))
        return options

    def apply(self, X: np.ndarray, mutations: np.ndarray) -> np.ndarray:
        return np.where(mutations == _UNCHANGED, X, mutations)


def checked_bounds(
    lower: ArrayLike, upper: ArrayLike, integer: ArrayLike, categorical: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the least and greatest value of each variable, and which are whole."""
    low, high = _as_vector("lower", lower), _as_vector("upper", upper)
    if len(low) != len(high) and np.ndim(lower) and np.ndim(upper):
        raise InputError(f"lower has {len(low)} values and upper {len(high)}. Give one a variable.")
    low, high = (np.array(bound) for bound in np.broadcast_arrays(low, high))
    whole = checked_mask("integer", integer, len(low))
    whole |= checked_mask("categorical", categorical, len(low))
    inner_low, inner_high = np.where(whole, [np.ceil(low), np.floor(high)], [low, high])
    with np.errstate(over="ignore", invalid="ignore"):
        faults = {
            "must be finite": ~np.isfinite(high - low),
            "are the wrong way round": low > high,
            "hold no whole number": inner_low > inner_high,
            "are too large for whole numbers": whole
            & (np.maximum(-low, high) > _LARGEST_EXACT_INTEGER),
        }
    for fault, where in faults.items():
        if where.any():
            variable = where.argmax()
            ends = f"{low[variable]:g} and {high[variable]:g}"
            raise InputError(f"The bounds of variable {variable}, {ends}, {fault}.")
    return inner_low, inner_high, whole


def checked_mask(name: str, given: ArrayLike, n_variables: int) -> np.ndarray:
    mask = np.asarray(given)
    if mask.dtype != bool or mask.shape not in ((), (n_variables,)):
        raise InputError(f"{name} must be True, False or a list of {n_variables} of them.")
    return np.full(n_variables, mask)


def _as_vector(name: str, bound: ArrayLike) -> np.ndarray:
    try:
        vector = np.array(bound, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.ndim != 1 or not len(vector):
        raise InputError(f"{name} must be a list of numbers, one for each variable.")
    return vector
