"""The small problems of the PAES and DNESA papers, and Kursawe's (1990) in its two printed forms.

Neither of Kursawe's fronts has a closed form.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from feeder_rbf.moea._checks import check_counts
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.problems.fronts import along_curve
from feeder_rbf.moea.spaces import Choices

_Objectives = Callable[[np.ndarray], np.ndarray]


def sphere() -> Problem:
    """F1: one objective, given twice, with one optimum."""
    return Problem(_sphere, [-10] * 3, 10, true_front=partial(_one_point, [0, 0]))


def schaffer_one_range() -> Problem:
    """F2 and P3: optimal for x from 0 to 2."""
    return _optimal_on_line(_two_parabolas, 10, [0], [2])


def schaffer_two_ranges() -> Problem:
    """F3: optimal for x from 1 to 2 and from 4 to 5."""
    return _optimal_on_line(_zigzag, 10, [1], [5])


def fonseca() -> Problem:
    """F4 and P4: optimal on the line from (1, -1) to (-1, 1), and nearly flat far from it."""
    centre = np.array([1.0, -1.0])
    return _optimal_on_line(partial(_two_wells, centre), 10, centre, -centre)


def fonseca_fleming() -> Problem:
    """Fonseca and Fleming's wells in eight variables."""
    centre = np.full(8, 8**-0.5)
    return _optimal_on_line(partial(_two_wells, centre), 2, centre, -centre)


def bohachevsky_pair() -> Problem:
    """P1. Both objectives are least at the origin, so the front is one point."""
    return Problem(_bohachevsky_pair, [-50, -50], 50, true_front=partial(_one_point, [0, -2]))


def ladders(n_variables: int = 16) -> Problem:
    """F5: count the neighbouring genes that do not step up by one, and that do not step down."""
    check_counts(2, n_variables=n_variables)
    problem = Problem(_ladders, None, None, true_front=partial(_ladders_front, n_variables))
    problem.space = Choices(n_variables, np.ones(n_variables))
    return problem


def _optimal_on_line(
    objectives: _Objectives, bound: float, start: ArrayLike, end: ArrayLike
) -> Problem:
    front = partial(along_curve, partial(_on_line, objectives, np.array(start), np.array(end)))
    return Problem(objectives, np.full(np.size(start), -bound), bound, true_front=front)


def _on_line(
    objectives: _Objectives, start: np.ndarray, end: np.ndarray, t: np.ndarray
) -> np.ndarray:
    return objectives(start + t[:, None] * (end - start))


def _one_point(point: list[float], n_points: int) -> np.ndarray:
    return np.array([point], dtype=float)


def _sphere(X: np.ndarray) -> np.ndarray:
    return (X**2).sum(axis=1, keepdims=True).repeat(2, axis=1)


def _two_parabolas(X: np.ndarray) -> np.ndarray:
    return (X - (0, 2)) ** 2


def _zigzag(X: np.ndarray) -> np.ndarray:
    x = X[:, 0]
    return np.array([np.where(x <= 3, np.abs(x - 1) - 1, np.abs(x - 4)), (x - 5) ** 2]).T


def _two_wells(centre: np.ndarray, X: np.ndarray) -> np.ndarray:
    return 1 - np.exp(-((X[:, None] - (centre, -centre)) ** 2).sum(axis=2))


def _bohachevsky_pair(X: np.ndarray) -> np.ndarray:
    x, y = X.T
    f1 = x**2 + 2 * y**2 - 0.3 * np.cos(3 * np.pi * x) * np.cos(4 * np.pi * y) + 0.3
    f2 = x**2 + y**2 - 2.3 * np.cos(np.pi * x / 2) * np.cos(np.pi * y / 2) + 0.3
    return np.array([f1, f2]).T


def _ladders(X: np.ndarray) -> np.ndarray:
    return ((X[:, 1:] - X[:, :-1])[..., None] != (1, -1)).sum(axis=1)  # eqs. 8 and 9


def _ladders_front(n_genes: int, n_points: int) -> np.ndarray:
    missed = np.arange(n_genes, dtype=float)
    return np.column_stack([missed, missed[::-1]])


def kursawe(n_variables: int = 3) -> Problem:
    """The usual form, with 5 sin(x^3)."""
    check_counts(2, n_variables=n_variables)
    return Problem(_sine_of_cube, np.full(n_variables, -5), 5)


def kursawe_dops(n_variables: int = 10) -> Problem:
    """The DOPS paper's form, with 5 sin^3(x)."""
    check_counts(2, n_variables=n_variables)
    return Problem(_cube_of_sine, np.full(n_variables, -5), 5)


def _sine_of_cube(X: np.ndarray) -> np.ndarray:
    return _kursawe_objectives(X, np.sin(X**3))


def _cube_of_sine(X: np.ndarray) -> np.ndarray:
    return _kursawe_objectives(X, np.sin(X) ** 3)


def _kursawe_objectives(X: np.ndarray, wave: np.ndarray) -> np.ndarray:
    f1 = -10 * np.exp(-0.2 * np.hypot(X[:, :-1], X[:, 1:])).sum(axis=1)
    return np.array([f1, (np.abs(X) ** 0.8 + 5 * wave).sum(axis=1)]).T
