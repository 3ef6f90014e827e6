"""Measures of a set of objective vectors. Objectives are minimised and are not rescaled."""

from collections.abc import Iterable

import moocore
import numpy as np
from numpy.typing import ArrayLike

from feeder_rbf._errors import InputError
from feeder_rbf.moea._checks import check_range
from feeder_rbf.moea.dominance import covers
from feeder_rbf.moea.weights import simplex_lattice

_R2_WEIGHTS = 1000
_BLOCK = 256  # rows compared at a time, which bounds memory


def hypervolume(F: ArrayLike, reference: ArrayLike) -> float:
    """Return the volume that `F` dominates up to `reference`. Larger is better.

    A point that is not below the reference in every objective adds nothing. No points give 0.
    """
    corner = _point("reference", reference)
    points = _points("F", F, len(corner), "reference")
    points = points[(points < corner).all(axis=1)]
    return float(moocore.hypervolume(points, ref=corner)) if len(points) else 0.0


def convergence(F: ArrayLike, front: ArrayLike) -> float:
    """Return the mean Euclidean distance from `F` to the nearest point of `front`.

    This is Deb's convergence metric, which pymoo calls GD. No points give infinity.
    """
    distances = _distances_to_front(F, front)
    return float(distances.mean()) if len(distances) else np.inf


def generational_distance(F: ArrayLike, front: ArrayLike) -> float:
    """Return Van Veldhuizen's GD: sqrt(sum of squared distances to `front`) / n.

    It falls as n grows even if no point comes nearer. No points give infinity.
    """
    distances = _distances_to_front(F, front)
    return float(np.linalg.norm(distances) / len(distances)) if len(distances) else np.inf


def igd(F: ArrayLike, front: ArrayLike) -> float:
    """Return the mean Euclidean distance from `front` to the nearest point of `F`.

    Unlike `igd_plus`, it can prefer a dominated set. No points give infinity.
    """
    points, target = _with_front(F, front)
    return float(moocore.igd(points, ref=target)) if len(points) else np.inf


def igd_plus(F: ArrayLike, front: ArrayLike) -> float:
    """Return the mean distance from `front` to the region that `F` dominates.

    Smaller is better, in both closeness and spread. No points give infinity.
    """
    points, target = _with_front(F, front)
    return float(moocore.igd_plus(points, ref=target)) if len(points) else np.inf


def spacing(F: ArrayLike) -> float:
    """Return Schott's spacing: the deviation, over n - 1, of Manhattan nearest-neighbour distances.

    Zero is evenly spaced. Fewer than two points give NaN.
    """
    from scipy.spatial import KDTree

    points = _points("F", F)
    if len(points) < 2:
        return np.nan
    return float(KDTree(points).query(points, k=2, p=1)[0][:, 1].std(ddof=1))


def coverage(A: ArrayLike, B: ArrayLike) -> float:
    """Return the share of `B` that some point of `A` dominates or equals; NaN if `B` is empty."""
    theirs = _points("B", B)
    if not len(theirs):
        return np.nan
    ours = _points("A", A, theirs.shape[1], "B").T[:, :, None]
    n_covered = sum(covers(ours, rows.T[:, None]).any(axis=0).sum() for rows in _blocks(theirs))
    return float(n_covered / len(theirs))


def r2(F: ArrayLike, ideal: ArrayLike) -> float:
    """Return the least weighted Chebyshev distance to `ideal`, averaged over all weights.

    Smaller is better. It is exact for two objectives; for more, the weights are a lattice of at
    least 1,000. No point may be below `ideal`, and no points give infinity.
    """
    corner = _point("ideal", ideal)
    points = _points("F", F, len(corner), "ideal")
    if not len(points):
        return np.inf
    if (points < corner).any():
        raise InputError("ideal must be at or below every point of F in every objective.")
    if len(corner) == 2:
        return float(moocore.r2_exact(points, ref=corner))
    weights = simplex_lattice(_R2_WEIGHTS, len(corner))[:, None]
    least = [(weights * (rows - corner)).max(axis=2).min(axis=1) for rows in _blocks(points)]
    return float(np.min(least, axis=0).mean())


def attainment_surface(fronts: Iterable[ArrayLike], percentile: float = 50) -> np.ndarray:
    """Return the corners of the region that at least `percentile` % of the `fronts` dominate.

    For two or three objectives. An empty front counts as a run that attained nothing.
    """
    check_range(1e-9, 100, percentile=percentile)
    runs = [_points("each front", front) for front in fronts]
    found = [run for run in runs if len(run)]
    widths = {run.shape[1] for run in found or runs}
    if widths not in ({2}, {3}):
        raise InputError("attainment_surface needs fronts that all have two, or three, objectives.")
    n_needed = int(np.ceil(len(runs) * percentile / 100 - 1e-12))
    if n_needed > len(found):
        return np.empty((0, *widths))
    labels = np.repeat(np.arange(len(found)), [len(run) for run in found])
    level = 100 * (n_needed - 0.5) / len(found)
    corners = moocore.eaf(np.vstack(found), labels, percentiles=[level])[:, :-1]
    return corners[np.lexsort(corners.T[::-1])]


def _blocks(points: np.ndarray) -> list[np.ndarray]:
    return [points[start : start + _BLOCK] for start in range(0, len(points), _BLOCK)]


def _distances_to_front(F: ArrayLike, front: ArrayLike) -> np.ndarray:
    from scipy.spatial import KDTree

    points, target = _with_front(F, front)
    return KDTree(target).query(points)[0]


def _with_front(F: ArrayLike, front: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    target = _points("front", front)
    if not len(target):
        raise InputError("front is empty. Give points of the true front to measure against.")
    return _points("F", F, target.shape[1], "front"), target


def _finite(name: str, values: ArrayLike) -> np.ndarray:
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, such as result.F.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinite values. Leave those points out.")
    return array


def _point(name: str, values: ArrayLike) -> np.ndarray:
    point = _finite(name, values)
    if point.ndim != 1 or len(point) < 2:
        raise InputError(f"{name} must be one number for each objective, such as [1.1, 1.1].")
    return point


def _points(name: str, values: ArrayLike, width: int | None = None, other: str = "") -> np.ndarray:
    points = _finite(name, values)
    if points.ndim == 1:
        points = points[None] if len(points) else np.empty((0, width or 2))
    if points.ndim != 2:
        raise InputError(f"{name} must have a row for each point, not shape {points.shape}.")
    if width not in (None, points.shape[1]):
        raise InputError(f"{name} has {points.shape[1]} objectives, but {other} has {width}.")
    return points
