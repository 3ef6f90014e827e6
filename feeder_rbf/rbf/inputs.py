"""From the arguments of `fit` to a network's inputs: checked, encoded, and then scaled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_array, check_consistent_length, column_or_1d

from feeder_rbf.rbf.losses import median
from feeder_rbf.rbf.rows import stride

MOST_LABELS = 255

# Where compression may set in, in median deviations, and the kurtosis that needs no more of it.
_KNEES = (None, 32, 16, 8, 4, 2, 1)
_LIGHT_TAILS = 10.0
# A value this many median deviations out is always compressed, however little its row weighs.
_FARTHEST = 1000
# How far beyond the training range, as a share of it, a network still extrapolates.
_REACH = 0.25
_LARGEST_SAMPLE = 100_000
# A row that is this share of a table will come again in new rows, so no search may miss it.
_COMMON_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class FitSample:
    """The rows that have weight, with groups numbered from zero. `kept` says which they are."""

    X: np.ndarray
    y: np.ndarray
    weight: np.ndarray
    group: np.ndarray
    kept: np.ndarray

    @property
    def relative_weight(self) -> np.ndarray:
        return np.maximum(self.weight / self.weight.mean(), 1e-15).astype(np.float32)


def check_weights(weight: ArrayLike | None, n_rows: int) -> np.ndarray:
    weights = np.ones(n_rows) if weight is None else np.asarray(weight, dtype=float)
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight has shape {weights.shape}; expected {(n_rows,)}.")
    check_array(weights, ensure_2d=False, ensure_non_negative=True, input_name="sample_weight")
    if not weights.any():
        raise ValueError("Every sample weight is zero. At least one must be positive.")
    return weights


def check_sample(
    X: np.ndarray, target: ArrayLike, weight: ArrayLike | None, groups: ArrayLike | None, loss: str
) -> FitSample:
    y = column_or_1d(check_array(target, ensure_2d=False, dtype=float, input_name="y"), warn=True)
    check_consistent_length(X, y)
    weights = check_weights(weight, len(y))
    labels = np.arange(len(y)) if groups is None else np.asarray(groups)
    if labels.shape != y.shape:
        raise ValueError(f"groups has shape {labels.shape}; expected {y.shape}.")
    kept = weights > 0
    if loss == "poisson" and (y[kept] < 0).any():
        raise ValueError('With loss="poisson", y is a rate and cannot be negative.')
    if loss == "gamma" and (y[kept] <= 0).any():
        raise ValueError('With loss="gamma", y must be above zero. For zeros, use loss="poisson".')
    group = pd.factorize(labels[kept], use_na_sentinel=False)[0]
    return FitSample(X if kept.all() else X[kept], y[kept], weights[kept], group, kept)


def copies(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Number the rows from zero, giving one number to a row and its copies.

    Equal rows are no copies where they could well be equal by chance, as counts on a grid are:
    their inputs also come with another target, and their target with other inputs.
    """
    inputs, targets = distinct(X), pd.factorize(y)[0]
    rows = distinct(np.column_stack([inputs, targets]))
    first = np.unique(rows, return_index=True)[1]
    other_targets = np.bincount(inputs[first])[inputs] > 1
    other_inputs = np.bincount(targets[first])[targets] > 1
    common = np.bincount(rows)[rows] > _COMMON_SHARE * len(y)
    apart = common | (other_targets & other_inputs)
    return pd.factorize(np.where(apart, -1 - np.arange(len(y)), rows))[0]


def distinct(X: np.ndarray) -> np.ndarray:
    """Number the distinct rows from zero, in the order in which they first come."""
    hashes = pd.util.hash_pandas_object(pd.DataFrame(X, copy=False), index=False)
    return pd.factorize(hashes)[0]


@dataclass(frozen=True)
class Number:
    """One input, and a second that flags gaps if the training rows had any."""

    gaps: bool = False

    def __len__(self) -> int:
        return 2 if self.gaps else 1

    def inputs(self, values: np.ndarray) -> Iterator[np.ndarray]:
        yield values
        if self.gaps:
            yield np.isnan(values).astype(values.dtype)


@dataclass(frozen=True)
class Category:
    """An input of 0 or 1 for each label. None is the gap, and a new label gets the `shares`."""

    labels: tuple[str | None, ...]
    shares: tuple[float, ...]

    def __len__(self) -> int:
        return len(self.labels)

    def codes(self, column: pd.Series) -> np.ndarray:
        """Return the position of each value among the labels, or -1."""
        found, labels = _factorize(column)
        known = {label: code for code, label in enumerate(self.labels)}
        return np.array([known.get(label, -1) for label in labels], dtype=float)[found]

    def inputs(self, codes: np.ndarray) -> Iterator[np.ndarray]:
        for code, share in enumerate(self.shares):
            yield np.where(codes < 0, share, codes == code)


Feature = Number | Category


def as_pandas(X: Any) -> Any:
    """Convert a frame of polars or Arrow, and leave anything else as it is."""
    return X.to_pandas() if hasattr(X, "to_pandas") else X


def _holds_labels(column: pd.Series) -> bool:
    """Tell a column of categories, or of text that is not all numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if not pd.api.types.is_string_dtype(column.dtype):
        return False
    return bool(pd.to_numeric(column.dropna().astype(object), errors="coerce").isna().any())


def find_categories(X: pd.DataFrame, weight: np.ndarray) -> dict[int, Category]:
    """Describe each column of labels, by position, from the rows that have weight."""
    categories = {}
    for position, (name, column) in enumerate(X.items()):
        if not _holds_labels(column):
            continue
        found, labels = _factorize(column[weight > 0])
        if len(labels) <= MOST_LABELS:
            shares = np.bincount(found, weight[weight > 0]) / weight.sum()
            categories[position] = Category(tuple(labels), tuple(shares.tolist()))
        elif not pd.api.types.is_numeric_dtype(column.astype("category").cat.categories):
            raise ValueError(
                f"Column {name!r} has {len(labels)} categories, and the limit is "
                f"{MOST_LABELS}. Encode it first, for example with scikit-learn's TargetEncoder."
            )
    return categories


def with_codes(X: Any, categories: dict[int, Category]) -> Any:
    """Return the rows with a number in place of each label."""
    if not categories:
        return X
    coded = pd.DataFrame(X).copy(deep=False)
    for position, category in categories.items():
        coded.isetitem(position, category.codes(coded.iloc[:, position]))
    return coded


def describe_features(X: np.ndarray, categories: dict[int, Category]) -> list[Feature]:
    gaps = np.isnan(X).any(axis=0)
    return [
        categories.get(position, Number(bool(has_gaps))) for position, has_gaps in enumerate(gaps)
    ]


def encode(X: np.ndarray, features: Sequence[Feature]) -> np.ndarray:
    """Turn (n, features) coded rows into (n, d) inputs, in which a number's gap is still NaN."""
    if all(feature == Number() for feature in features):
        return X
    inputs = np.empty((sum(map(len, features)), len(X)), X.dtype)
    columns = (
        column
        for feature, values in zip(features, X.T, strict=True)
        for column in feature.inputs(values)
    )
    for position, column in enumerate(columns):
        inputs[position] = column
    return inputs.T


def _factorize(column: pd.Series) -> tuple[np.ndarray, list[str | None]]:
    found, values = pd.factorize(column, use_na_sentinel=False)
    names = [_label(value) for value in values.tolist()]
    labels = list(dict.fromkeys(names))
    position = {label: code for code, label in enumerate(labels)}
    return np.array([position[name] for name in names], dtype=int)[found], labels


def _label(value: Any) -> str | None:
    """Labels are matched as text. A gap turns whole numbers into floats, so 7.0 is 7."""
    if pd.isna(value):
        return None
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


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
            for position in np.flatnonzero(self.compress):
                np.arcsinh(inputs[position], out=inputs[position])
            inputs -= self.shift[:, None]
            inputs *= self.gain[:, None]
        return inputs.clip(self.lower[:, None], self.upper[:, None], out=inputs)


def unit_cube_scaling(X: np.ndarray) -> Scaling:
    """Scale the range of each column to (-1/2, 1/2), as the paper normalises its data."""
    low, high = np.array([_extremes(column) for column in X.T]).T
    varies = high > low
    far = np.where(varies, 1e3, 0.0)  # as good as no limit; a constant input stays at zero
    return Scaling(
        origin=low / 2 + high / 2,
        unit=np.where(varies, high - low, 1),
        compress=np.zeros(len(low), bool),
        shift=np.zeros(len(low)),
        gain=np.ones(len(low)),
        lower=-far,
        upper=far,
    )


def standard_scaling(X: np.ndarray, weight: np.ndarray, *, compress: bool) -> Scaling:
    """Standardise each column, after compressing any heavy tails if asked."""
    sample = slice(None, None, stride(len(weight), _LARGEST_SAMPLE))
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
    origin = median(values, weights)
    # Leaving out ties gives a spread to a column that is mostly one value.
    differs = values != origin
    if not differs.any():
        return origin, 1.0, False, 0.0, 1.0, 0.0, 0.0
    deviation = median(np.abs(values[differs] - origin), weights[differs])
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
