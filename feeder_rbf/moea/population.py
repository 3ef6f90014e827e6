"""Evaluated genomes."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(eq=False, slots=True)  # a frozen one is three times as slow to make
class Population:
    """Genomes with their objectives and constraint violation.

    Attributes
    ----------
    X : (n, d) array of numbers, or (n,) array of objects
    F : (n, m) array
    violation : (n,) array
        Zero where feasible. Infinite, like that row of `F`, where a value was not finite.
    """

    X: np.ndarray
    F: np.ndarray
    violation: np.ndarray

    @property
    def any_valid(self) -> bool:
        """Whether any member gave finite values. Until one does, only random search can help."""
        return bool(np.isfinite(self.violation).any())

    def __len__(self) -> int:
        return len(self.F)

    def __getitem__(self, rows: Any) -> "Population":
        """Take rows by a slice, a mask or a list of positions."""
        if type(rows) is np.ndarray and rows.dtype == np.intp:  # `take` is several times faster
            return Population(self.X.take(rows, 0), self.F.take(rows, 0), self.violation[rows])
        return Population(self.X[rows], self.F[rows], self.violation[rows])

    def __add__(self, other: "Population") -> "Population":
        return Population(
            np.concatenate([self.X, other.X]),
            np.concatenate([self.F, other.F]),
            np.concatenate([self.violation, other.violation]),
        )
