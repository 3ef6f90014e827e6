"""What is to be minimised."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from feeder_rbf._errors import InputError
from feeder_rbf.moea._checks import check_counts
from feeder_rbf.moea.spaces import Box, Space


class Problem:
    """Objectives to minimise between bounds.

    Parameters
    ----------
    evaluate : callable
        Maps (n, d) genomes to (n, n_objectives) values, or to a pair of those and the (n, k)
        values of constraints. A row with a NaN or an infinity is infeasible.
    lower, upper : d numbers each
        One of them may be a single number for all variables. If both are None, genomes are
        objects, which only an algorithm of your own can make.
    n_objectives : int
    constraints : callable, optional
        Maps (n, d) genomes to (n, k) values, feasible where all are at most zero.
    integer : bool, or d of them
        Which variables take whole numbers only.
    categorical : bool, or d of them
        Which variables are whole numbers that name options, in no order.
    true_front : callable, optional
        Maps a number of points to about that many points of the Pareto front.
    """

    def __init__(
        self,
        evaluate: Callable[[np.ndarray], ArrayLike | tuple[ArrayLike, ArrayLike]],
        lower: ArrayLike | None,
        upper: ArrayLike | None,
        n_objectives: int = 2,
        constraints: Callable[[np.ndarray], ArrayLike] | None = None,
        *,
        integer: ArrayLike = False,
        categorical: ArrayLike = False,
        true_front: Callable[[int], np.ndarray] | None = None,
    ) -> None:
        if not callable(evaluate):
            raise InputError("evaluate must be a function from (n, d) genomes to (n, m) values.")
        if constraints is not None and not callable(constraints):
            raise InputError("constraints must be one function, which returns (n, k) values.")
        check_counts(2, n_objectives=n_objectives)
        if (lower is None) != (upper is None):
            raise InputError("Give both lower and upper bounds.")
        self.evaluate = evaluate
        self.n_objectives = n_objectives
        self.constraints = constraints
        self.true_front = true_front
        self._space: Space | None = None
        if lower is not None and upper is not None:
            self._space = Box(lower, upper, integer, categorical)

    @property
    def space(self) -> Space:
        """The decision space, which draws and mutates genomes."""
        if self._space is None:
            raise InputError("This algorithm needs a problem with lower and upper bounds.")
        return self._space

    @space.setter
    def space(self, space: Space) -> None:
        self._space = space

    @property
    def lower(self) -> np.ndarray:
        return self.space.lower

    @property
    def upper(self) -> np.ndarray:
        return self.space.upper

    @property
    def _is_discrete(self) -> bool:
        return self._space is not None and bool(self._space.integer.all())

    @property
    def _outline(self) -> tuple:
        bounds = [] if self._space is None else [self.lower.tolist(), self.upper.tolist()]
        return self.n_objectives, *bounds

    def pareto_front(self, n_points: int = 1000) -> np.ndarray:
        """Return about `n_points` points of the true front, or all of them if it has fewer."""
        check_counts(2, n_points=n_points)
        if self.true_front is None:
            raise InputError("The true front of this problem is not known.")
        return self.true_front(n_points)


def real_box(problem: Problem, algorithm: str) -> Box:
    """Return the space of `problem` for an algorithm that takes real variables only."""
    if not isinstance(problem.space, Box) or problem.space.integer.any():
        raise InputError(
            f"{algorithm} takes real variables only, and this problem has whole numbers. "
            "Use nsga2, nsga3, smsemoa, spea2, pesa, npga or paes."
        )
    return problem.space
