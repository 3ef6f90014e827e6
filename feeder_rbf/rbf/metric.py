"""The distance that a layer of Laplace kernels shares, fitted by marginal likelihood.

A kernel is exp(-distance). The layer is the mean of a Gaussian process with that covariance, so
the process's likelihood can choose the distance and the ridge with no rows held out. It is summed
over small neighbourhoods, which makes its cost independent of the table's size.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.blas import dsyr
from scipy.linalg.lapack import dpotrf, dpotri, dpotrs
from scipy.optimize import fmin_l_bfgs_b
from scipy.spatial.distance import cdist

_N_SEGMENTS = 8
_NEIGHBOURHOOD_ROWS = 256
# One neighbourhood is taken for so many rows, within these limits.
_ROWS_PER_NEIGHBOURHOOD, _N_NEIGHBOURHOODS = 700, (8, 28)
_N_STEPS = 25
# A step that gains less log likelihood than this, for each row, is the last.
_LEAST_GAIN = 1e-4
# A fit starts with rows this far from their nearest neighbours, and with this ridge.
_FIRST_GAP, _FIRST_RIDGE = 0.5, 0.4
LEAST_RIDGE = 1e-5
# Prior deviations of the log of the ridge and of an input's length, of the log of a segment's
# share in that length, and of an input's part in another's direction.
_SCALE_PRIOR, _SEGMENT_PRIOR, _MIXING_PRIOR = 3.0, 0.7, 0.3
# The length of a first step in a scale, as a share of its prior deviation.
_SCALE_STEP = 0.15
# Whitening stops at this variance, so as not to blow up rounding between copied inputs.
_LEAST_VARIANCE = 0.03
# An input that starts short is dropped unless it grows to this share of the others' usual length.
_LEAST_LENGTH = 0.25


@dataclass(frozen=True, eq=False)
class Metric:
    """Stretches each of some inputs along a broken line, and then perhaps mixes them.

    Without mixing, the distance is the sum of the offsets along the inputs, which suits effects
    of a few inputs at a time. With it, the distance is Euclidean, which suits correlated inputs.

    Attributes
    ----------
    inputs : (d,) array of positions
    knots, heights : (d, s + 1) arrays, the corners of the broken lines
    mixing : (d, d) array, or None
    ridge : float, the noise of a row of weight 1 over the kernels' variance
    """

    inputs: np.ndarray
    knots: np.ndarray
    heights: np.ndarray
    mixing: np.ndarray | None
    ridge: float

    @property
    def norm(self) -> int:
        return 1 if self.mixing is None else 2

    def place(self, inputs: np.ndarray) -> np.ndarray:
        """Turn all of a network's inputs, by (input, row), into (n, d) points."""
        lines = zip(inputs[self.inputs], self.knots, self.heights, strict=True)
        points = np.column_stack([np.interp(*line) for line in lines])
        return points if self.mixing is None else points @ self.mixing

    def distances(self, points: np.ndarray, centres: np.ndarray) -> np.ndarray:
        return cdist(points, centres, "cityblock" if self.mixing is None else "euclidean")


def _neighbourhoods(points: np.ndarray) -> list[np.ndarray]:
    """Halve the rows along their main direction until the parts are small, and keep a spread."""
    parts = [np.arange(len(points))]
    while len(parts[-1]) > _NEIGHBOURHOOD_ROWS:
        halves = []
        for part in parts:
            centred = points[part] - points[part].mean(axis=0)
            main = np.linalg.eigh(centred.T @ centred)[1][:, -1]
            halves += np.array_split(part[np.argsort(centred @ main, kind="stable")], 2)
        parts = halves
    wanted = int(np.clip(len(points) // _ROWS_PER_NEIGHBOURHOOD, *_N_NEIGHBOURHOODS))
    kept = np.unique((np.arange(wanted) + 0.5) * len(parts) // wanted).astype(int)
    if len(parts) == 1:
        return parts
    # One more part is drawn from all over, to show what differs only between neighbourhoods.
    return [*(parts[position] for position in kept), np.concatenate(parts)[:: len(parts)]]


class Likelihood:
    """Minus the log posterior of a metric, with the kernels' variance profiled out.

    The parameters are the log of the ridge, the log of each input's length, and then either the
    log of each segment's share or the mixing. Each is zero at the start, in units of its prior.
    """

    def __init__(
        self,
        inputs: np.ndarray,
        residuals: np.ndarray,
        weights: np.ndarray,
        emphasis: np.ndarray,
        mixes: bool,
    ) -> None:
        """Take (d, n) distinct inputs, and each one's `emphasis` at first: zero to ignore it."""
        self.mixes = mixes
        positions = np.flatnonzero(emphasis)
        levels = np.linspace(0, 1, _N_SEGMENTS + 1)
        knots = np.quantile(inputs[positions], levels, axis=1, method="nearest").T.astype(float)
        spans = np.diff(knots)
        # A line starts halfway between the input's values and its ranks.
        lengths = _shares(spans) + _shares(spans > 0)
        points = Metric(positions, knots, _heights(lengths), None, 0).place(inputs)
        whitening = _whitening(points) if mixes else None
        self.start = Metric(positions, knots, _heights(lengths), whitening, _FIRST_RIDGE)
        self.emphasis = emphasis = emphasis[positions]
        points = self.start.place(inputs) * emphasis
        parts = _neighbourhoods(points)
        self.scales = emphasis * _FIRST_GAP / self._usual_gap([points[part] for part in parts])
        offsets = [
            inputs[np.ix_(positions, part)][:, :, None] - knots[:, None, :-1] for part in parts
        ]
        # By (input, row, segment): how much of the segment lies below the row.
        self.ramps = [(one / np.maximum(spans, 1e-12)[:, None]).clip(0, 1) for one in offsets]
        self.residuals = [residuals[part] for part in parts]
        self.noises = [1 / weights[part] for part in parts]
        self.n_rows = sum(map(len, parts))
        d = len(positions)
        self.shape = (d, d) if mixes else spans.shape
        self.shape_prior = min(_MIXING_PRIOR, d**-0.5) if mixes else _SEGMENT_PRIOR
        self.steps = np.append(np.full(1 + d, _SCALE_STEP), np.ones(self.shape))

    def _usual_gap(self, parts: list[np.ndarray]) -> float:
        gaps = [np.partition(self.start.distances(part, part), 1)[:, 1] for part in parts]
        return max(float(np.concatenate(gaps).mean()), 1e-6)

    def _unpack(self, parameters: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        factors = np.exp(_SCALE_PRIOR * parameters[: 1 + len(self.scales)])
        shape = self.shape_prior * parameters[len(factors) :].reshape(self.shape)
        return _FIRST_RIDGE * factors[0] + LEAST_RIDGE, self.scales * factors[1:], shape

    def metric(self, parameters: np.ndarray) -> Metric:
        ridge, scales, shape = self._unpack(parameters)
        start = replace(self.start, ridge=float(ridge))
        if start.mixing is not None:
            return replace(start, mixing=start.mixing @ (np.eye(len(shape)) + shape) * scales)
        lengths = np.diff(start.heights) * np.exp(shape) * scales[:, None]
        return replace(start, heights=_heights(lengths))

    def __call__(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        metric = self.metric(parameters)
        lengths = np.diff(metric.heights)
        stretched = [(ramps @ lengths[:, :, None])[:, :, 0].T for ramps in self.ramps]
        placed = stretched if metric.mixing is None else [one @ metric.mixing for one in stretched]
        value, by_ridge, by_point = self._by_point(metric, placed)
        if self.start.mixing is None:
            pairs = zip(by_point, self.ramps, strict=True)
            by_shape = lengths * sum((slope.T[:, None] @ ramps)[:, 0] for slope, ramps in pairs)
            by_scale = by_shape.sum(axis=1)
        else:
            by_mixing = np.vstack(stretched).T @ np.vstack(by_point)
            by_scale = (by_mixing * metric.mixing).sum(axis=0)
            by_shape = self.start.mixing.T @ by_mixing * self._unpack(parameters)[1]
        by_scales = _SCALE_PRIOR * np.append(by_ridge * (metric.ridge - LEAST_RIDGE), by_scale)
        gradient = np.append(by_scales, self.shape_prior * by_shape)
        return value + parameters @ parameters / 2, gradient + parameters

    def _by_point(
        self, metric: Metric, placed: list[np.ndarray]
    ) -> tuple[float, float, list[np.ndarray]]:
        """Return minus the log likelihood, and its slopes along the ridge and each point."""
        solved, log_determinant, squares = [], 0.0, 1e-30
        for points, residuals, noises in zip(placed, self.residuals, self.noises, strict=True):
            distances = metric.distances(points, points).astype(np.float32)
            kernels = responses(distances)
            root = dpotrf(covariance(kernels, metric.ridge * noises).T, overwrite_a=True)[0]
            weights = dpotrs(root, residuals)[0]
            log_determinant += 2 * np.log(root.diagonal()).sum()
            squares += weights @ residuals
            solved.append((distances, kernels, weights, dpotri(root, overwrite_c=True)[0]))
        variance = squares / self.n_rows
        by_ridge, by_point = 0.0, []
        for points, noises, (distances, kernels, weights, upper) in zip(
            placed, self.noises, solved, strict=True
        ):
            by_ridge += (upper.diagonal() - weights**2 / variance) @ noises / 2
            pulls = dsyr(-1 / variance, weights, a=upper, overwrite_a=True).T.astype(np.float32)
            # The diagonal is counted twice here, but no point moves away from itself.
            pulls = (pulls + pulls.T) * kernels
            by_point.append(-_along_distances(pulls, points, distances, metric.norm))
        return (self.n_rows * np.log(variance) + log_determinant) / 2, by_ridge, by_point


def _along_distances(
    pulls: np.ndarray, points: np.ndarray, distances: np.ndarray, norm: int
) -> np.ndarray:
    """Return the slope, along each point, of the sum of its distances times its `pulls`."""
    if norm == 2:
        pulls = (pulls / np.where(distances > 0, distances, np.float32(np.inf))).astype(float)
        return pulls.sum(axis=1)[:, None] * points - pulls @ points
    ones = np.ones(len(points), np.float32)
    slopes = np.empty(points.shape)
    for position, column in enumerate(np.ascontiguousarray(points.T, np.float32)):
        above = pulls * (column[:, None] > column)
        slopes[:, position] = above @ ones - ones @ above
    return slopes


def responses(distances: np.ndarray) -> np.ndarray:
    # Smaller responses are as good as zero, and would be slow denormal numbers.
    exponent = np.minimum(distances, 40)
    return np.exp(np.negative(exponent, out=exponent), out=exponent)


def covariance(kernels: np.ndarray, noises: np.ndarray) -> np.ndarray:
    """Add a level that the rows share, and each one's noise, to (..., n, n) responses."""
    total = np.add(kernels, 1, dtype=float, order="C")
    np.einsum("...ii->...i", total)[:] += noises + LEAST_RIDGE
    return total


def _shares(lengths: np.ndarray) -> np.ndarray:
    return lengths / np.maximum(lengths.sum(axis=1, keepdims=True), 1e-12)


def _heights(lengths: np.ndarray) -> np.ndarray:
    return np.pad(lengths.cumsum(axis=1), [(0, 0), (1, 0)])


def _whitening(points: np.ndarray) -> np.ndarray:
    """Return the matrix that makes the columns uncorrelated, and turns them least."""
    centred = points - points.mean(axis=0)
    deviations = np.maximum(centred.std(axis=0), 1e-3)
    standard = centred / deviations
    variances, vectors = np.linalg.eigh(standard.T @ standard / len(points))
    return (vectors / np.sqrt(variances + _LEAST_VARIANCE)) @ vectors.T / deviations[:, None]


def fit_metric(likelihood: Likelihood) -> Metric:
    steps = likelihood.steps

    def objective(step: np.ndarray) -> tuple[float, np.ndarray]:
        # Within four prior deviations, nothing overflows.
        value, gradient = likelihood((step * steps).clip(-4, 4))
        # Under 1, L-BFGS's tolerance is absolute. A tenth of the value for each row is under 1.
        return value / scale, gradient * steps / scale

    scale = 10 * likelihood.n_rows
    factr = _LEAST_GAIN / 10 / np.finfo(float).eps
    found = fmin_l_bfgs_b(objective, 0 * steps, maxfun=_N_STEPS, factr=factr, pgtol=0)[0]
    metric = likelihood.metric((found * steps).clip(-4, 4))
    if metric.mixing is not None:
        return metric
    lengths = metric.heights[:, -1]
    main = likelihood.emphasis == likelihood.emphasis.max()
    kept = main | (lengths > _LEAST_LENGTH * np.median(lengths[main]))
    return Metric(metric.inputs[kept], metric.knots[kept], metric.heights[kept], None, metric.ridge)
