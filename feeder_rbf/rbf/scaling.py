"""Bringing inputs of any units onto the scale at which kernels work."""

from dataclasses import dataclass

import numpy as np

# Where compression may set in, in median deviations, and the kurtosis that needs no more of it.
_KNEES = (None, 32, 16, 8, 4, 2, 1)
_LIGHT_TAILS = 10.0
# A value this many median deviations out is always compressed, however little its row weighs.
_FARTHEST = 1000
# How far beyond the training range, as a share of it, a network still extrapolates.
_REACH = 0.25
_LARGEST_SAMPLE = 100_000


@dataclass(frozen=True, eq=False)
class Scaling:
    """Maps x to clip((warp((x - origin) / unit) - shift) * gain, lower, upper).

    `warp` is arcsinh where `compress`, else the identity. A gap is taken to be the `origin`.
    Arrays have shape (d,).
    """

    origin: np.ndarray
    unit: np.ndarray
    compress: np.ndarray
    shift: np.ndarray
    gain: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def apply(self, X: np.ndarray) -> np.ndarray:
        """Turn (n, d) rows into (d, n) scaled inputs."""
        with np.errstate(over="ignore"):
            inputs = np.subtract(X.T, self.origin[:, None], order="C")
            inputs /= self.unit[:, None]
            np.copyto(inputs, 0, where=np.isnan(inputs))
            for at in np.flatnonzero(self.compress):
                np.arcsinh(inputs[at], out=inputs[at])
            inputs -= self.shift[:, None]
            inputs *= self.gain[:, None]
        return inputs.clip(self.lower[:, None], self.upper[:, None], out=inputs)


def unit_cube(X: np.ndarray) -> Scaling:
    """Scale the range of each column to (-1/2, 1/2), as the paper normalises its data."""
    low, high = np.array([_extremes(column) for column in X.T]).T
    varies = high > low
    zero, far, unit = np.zeros(len(low)), 1e3 * varies, np.where(varies, high - low, 1)
    return Scaling(low / 2 + high / 2, unit, zero > 0, zero, zero + 1, -far, far)


def standard(X: np.ndarray, weight: np.ndarray, *, compress: bool) -> Scaling:
    """Standardise each column, after compressing any heavy tails if asked."""
    sample = slice(None, None, -(-len(weight) // _LARGEST_SAMPLE))
    weights = np.append(weight[sample], [weight.min()] * 2).astype(float)
    found = []
    for column in X.T:
        values = np.append(column[sample], _extremes(column))
        known = ~np.isnan(values)
        found.append(_standard_column(values[known], weights[known], compress))
    return Scaling(*map(np.array, zip(*found, strict=True)))


def _extremes(column: np.ndarray) -> np.ndarray:
    """Return the lowest and highest values, or zeros if there are only gaps."""
    return np.nan_to_num(np.array([np.fmin.reduce(column), np.fmax.reduce(column)], dtype=float))


def _standard_column(values: np.ndarray, weights: np.ndarray, compress: bool) -> tuple[float, ...]:
    origin = _median(values, weights)
    # Leaving out ties gives a spread to a column that is mostly one value.
    differs = values != origin
    if not differs.any():
        return origin, 1.0, False, 0.0, 1.0, 0.0, 0.0
    deviation = _median(np.abs(values[differs] - origin), weights[differs])
    for knee in _KNEES:
        unit = deviation * (knee or 1)
        warped = np.arcsinh((values - origin) / unit) if knee else (values - origin) / unit
        if compress and np.abs(warped).max() > _FARTHEST:
            continue
        shift = np.average(warped, weights=weights)
        squares = (warped - shift) ** 2
        variance = np.average(squares, weights=weights)
        if not compress or np.average(squares**2, weights=weights) <= _LIGHT_TAILS * variance**2:
            break
    # A rare value, such as a small district's flag, must not become an outlier.
    gain = 1 / max(variance**0.5, np.ptp(warped) / 8)
    low, high = (warped.min() - shift) * gain, (warped.max() - shift) * gain
    reach = _REACH * (high - low)
    return origin, unit, bool(knee), shift, gain, low - reach, high + reach


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))
