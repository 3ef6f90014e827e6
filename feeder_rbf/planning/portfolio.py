"""The whole choice as arrays: each feeder's trims, its lasting work, and the limits on their sums.

A package is some lasting remedies, done together in one year. Each mile gets one package, of which
number 0 is empty, and a feeder may be shared among several. Usage is money and miles, for trims
and then for each remedy, in each year: shape (feeders, 2, 1 + remedies, years).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from feeder_rbf.planning.problem import Problem

# The rounding of a sum; and how far a floor may be missed, by parts of feeders rounded down.
_OVER, _UNDER = 1e-14, 1e-5


@dataclass(frozen=True)
class Packages:
    members: np.ndarray  # (packages, remedies, years)
    values: np.ndarray  # (packages, feeders), with no trims; -inf where it is not allowed
    kept: np.ndarray  # (packages, feeders, years + 1): the share of a trim's gain that is left
    buries: np.ndarray  # (packages, years): marks where its miles need no trims
    usage: np.ndarray  # (feeders, 2, remedies, years), if all the miles that can be are treated
    buriable: np.ndarray  # (feeders, years): the share of a trim's miles that burying takes

    @classmethod
    def none(cls, n: int, n_years: int) -> "Packages":
        shapes = (1, 0, n_years), (1, n), (1, n, n_years + 1), (1, n_years), (n, 2, 0, n_years)
        members, values, kept, buries, usage = map(np.zeros, shapes)
        return cls(members > 0, values, kept + 1, buries > 0, usage, np.zeros((n, n_years)))


@dataclass(frozen=True)
class Limits:
    """Weighted sums of usage that must not pass their bounds. A floor has both negated."""

    classes: np.ndarray  # for each feeder; those of one class are under the same limits
    weights: sparse.csr_array  # (limits, each class's usage, flattened)
    bounds: np.ndarray

    def sums(self, usage: np.ndarray, groups: np.ndarray | None = None) -> np.ndarray:
        """Return each limit's use by each group of feeders. No group may span two classes."""
        groups = self.classes if groups is None else groups
        n, size = len(groups), usage[0].size
        totals = sparse.csr_array((np.ones(n), (groups, np.arange(n)))) @ usage.reshape(n, size)
        classes = np.zeros(len(totals), int)
        classes[groups] = self.classes
        cells = (classes[:, None] * size + np.arange(size)).ravel()
        places = cells, np.arange(len(totals)).repeat(size)
        shape = self.weights.shape[1], len(totals)
        return (self.weights @ sparse.csr_array((totals.ravel(), places), shape)).toarray()


@dataclass(frozen=True)
class Choice:
    trims: np.ndarray  # (feeders, years)
    parts: sparse.csr_array  # (feeders, packages): each row adds up to 1

    @classmethod
    def of(cls, trims: np.ndarray, packages: np.ndarray | int, n_packages: int) -> "Choice":
        """Give each feeder one whole package."""
        places = np.arange(n := len(trims)), np.broadcast_to(packages, n)
        return cls(trims, sparse.csr_array((np.ones(n), places), (n, n_packages)))


@dataclass(frozen=True)
class Portfolio:
    trims: Problem
    packages: Packages
    others: Limits  # than the yearly budgets

    @classmethod
    def of(
        cls, trims: Problem, packages: Packages | None = None, limits: Limits | None = None
    ) -> "Portfolio":
        n, n_years = trims.ages.shape
        packages = packages or Packages.none(n, n_years)
        none = sparse.csr_array((0, 2 * (1 + packages.members.shape[1]) * n_years))
        return cls(trims, packages, limits or Limits(np.zeros(n, int), none, np.empty(0)))

    @property
    def cells(self) -> tuple[int, int, int]:
        """The shape of one feeder's usage."""
        return 2, 1 + self.packages.members.shape[1], len(self.trims.years)

    @cached_property
    def limits(self) -> Limits:
        """Each year's budget, and then the others."""
        kinds, _, years = np.indices(self.cells).reshape(3, -1)
        own = (kinds == 0) & (years == np.arange(self.cells[2])[:, None])
        budgets = sparse.csr_array(np.tile(own, self.others.classes.max() + 1), dtype=float)
        weights = sparse.vstack([budgets, self.others.weights], format="csr")
        bounds = np.append(self.trims.budgets, self.others.bounds)
        return replace(self.others, weights=weights, bounds=bounds)

    def only(self, trims: np.ndarray) -> Choice:
        return Choice.of(trims, 0, len(self.packages.values))

    def under(self, packages: np.ndarray, feeders: np.ndarray) -> Problem:
        """Pose the trims of some feeders, each with a package. On buried miles they are void."""
        own, kept = self.trims.take(feeders), self.packages.kept[packages, feeders]
        left = 1 - self.packages.buries[packages] * self.packages.buriable[feeders]
        return replace(
            own,
            costs=own.costs * left[:, None],
            miles=own.miles * left,
            gains=own.gains * kept[:, None, :-1] * (left > 0)[..., None],
            later=own.later * kept[:, -1:] * (left > 0),
        )

    def done(self, choice: Choice) -> np.ndarray:
        """Return, in shape (feeders, remedies, years), the share done of what could be."""
        members = self.packages.members
        done = choice.parts @ members.reshape(len(members), -1).astype(float)
        return done.reshape(len(done), *members.shape[1:])

    def usage(self, choice: Choice) -> np.ndarray:
        left = 1 - (choice.parts @ self.packages.buries.astype(float)) * self.packages.buriable
        trims = np.stack([self.trims.quotes(choice.trims), self.trims.miles], axis=1)
        trims = trims * (choice.trims * left)[:, None]
        lasting = self.packages.usage * self.done(choice)[:, None]
        return np.concatenate([trims[:, :, None], lasting], axis=2)

    def use(self, choice: Choice) -> np.ndarray:
        return self.limits.sums(self.usage(choice)).sum(axis=1)

    def broken(self, choice: Choice) -> np.ndarray:
        bounds = self.limits.bounds
        return self.use(choice) > bounds + np.maximum(_OVER * bounds, -_UNDER * bounds)

    def allows(self, choice: Choice) -> bool:
        return bool(self.trims.obeys(choice.trims).all() and not self.broken(choice).any())

    def values(self, choice: Choice) -> np.ndarray:
        """Return each feeder's gain."""
        parts = choice.parts.tocoo()
        own = self.under(parts.col, parts.row).values(choice.trims[parts.row])
        own = own + self.packages.values[parts.col, parts.row]
        return np.bincount(parts.row, parts.data * own, len(choice.trims))

    def value(self, choice: Choice) -> float:
        return float(self.values(choice).sum())
