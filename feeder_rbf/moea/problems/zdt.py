"""The problems of Zitzler, Deb and Thiele (2000). Each front is where all but x_1 are zero."""

from collections.abc import Callable
from functools import partial

import numpy as np

from feeder_rbf.moea._checks import check_counts
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.problems.fronts import along_curve

_Pair = tuple[np.ndarray, np.ndarray]
_Objectives = Callable[[np.ndarray], _Pair]
_ZDT6_FIRST_PEAK = np.arctan(9 * np.pi) / (6 * np.pi)  # the x_1 of the least f_1


def zdt1(n_variables: int = 30) -> Problem:
    """A convex front."""
    return _problem(_zdt1, n_variables)


def zdt2(n_variables: int = 30) -> Problem:
    """A concave front."""
    return _problem(_zdt2, n_variables)


def zdt3(n_variables: int = 30) -> Problem:
    """A front in five pieces."""
    return _problem(_zdt3, n_variables)


def zdt4(n_variables: int = 10) -> Problem:
    """A convex front behind many local ones."""
    return _problem(_zdt4, n_variables, others=(-5, 5))


def zdt6(n_variables: int = 10) -> Problem:
    """A concave front, with few solutions near it and most of those at one end."""
    return _problem(_zdt6, n_variables, last_x1=_ZDT6_FIRST_PEAK)


def _problem(
    objectives: _Objectives, n_variables: int, others: tuple[int, int] = (0, 1), last_x1: float = 1
) -> Problem:
    check_counts(2, n_variables=n_variables)
    lower, upper = np.array([(0, 1)] + [others] * (n_variables - 1)).T
    front = partial(along_curve, partial(_optimal, objectives, last_x1))
    return Problem(partial(_evaluate, objectives), lower, upper, true_front=front)


def _evaluate(objectives: _Objectives, X: np.ndarray) -> np.ndarray:
    """Variables run down the first axis, so a lone genome gets fast scalar arithmetic."""
    return np.array([objectives(X[0])]) if len(X) == 1 else np.array(objectives(X.T)).T


def _optimal(objectives: _Objectives, last_x1: float, t: np.ndarray) -> np.ndarray:
    # Squaring puts more samples where the square root is steep.
    return _evaluate(objectives, np.column_stack([last_x1 * t**2, np.zeros_like(t)]))


def _linear_g(x: np.ndarray) -> np.ndarray:
    return 1.0 + np.add.reduce(x[1:]) * (9 / (len(x) - 1))


def _zdt1(x: np.ndarray) -> _Pair:
    f1 = x[0]
    g = _linear_g(x)
    return f1, g - np.sqrt(f1 * g)


def _zdt2(x: np.ndarray) -> _Pair:
    f1 = x[0]
    g = _linear_g(x)
    return f1, g - f1 * f1 / g


def _zdt3(x: np.ndarray) -> _Pair:
    f1 = x[0]
    g = _linear_g(x)
    return f1, g - np.sqrt(f1 * g) - f1 * np.sin(10 * np.pi * f1)


def _zdt4(x: np.ndarray) -> _Pair:
    f1, rest = x[0], x[1:]
    g = 1 + (10 + rest**2 - 10 * np.cos(4 * np.pi * rest)).sum(axis=0)
    return f1, g - np.sqrt(f1 * g)


def _zdt6(x: np.ndarray) -> _Pair:
    f1 = 1 - np.exp(-4 * x[0]) * np.power(np.sin(6 * np.pi * x[0]), 6)
    g = 1 + 9 * np.power(x[1:].mean(axis=0), 0.25)
    return f1, g - f1 * f1 / g
