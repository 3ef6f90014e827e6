"""Turning features with gaps, and pandas categories, into a network's inputs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

MOST_LABELS = 255


@dataclass(frozen=True)
class Number:
    """One input, and a second that flags gaps if the training rows had any."""

    gaps: bool = False

    def __len__(self) -> int:
        return 1 + self.gaps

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


def find_categories(X: pd.DataFrame, weight: np.ndarray) -> dict[int, Category]:
    """Describe each column of the category dtype, by position, from the rows that have weight."""
    categories = {}
    for at, dtype in enumerate(X.dtypes):
        if not isinstance(dtype, pd.CategoricalDtype):
            continue
        found, labels = _factorize(X.iloc[weight > 0, at])
        if len(labels) <= MOST_LABELS:
            shares = np.bincount(found, weight[weight > 0]) / weight.sum()
            categories[at] = Category(tuple(labels), tuple(shares.tolist()))
        elif not pd.api.types.is_numeric_dtype(dtype.categories):
            raise ValueError(
                f"Column {X.columns[at]!r} has {len(labels)} categories, and the limit is "
                f"{MOST_LABELS}. Encode it first, for example with scikit-learn's TargetEncoder."
            )
    return categories


def with_codes(X: Any, categories: dict[int, Category]) -> Any:
    """Return the rows with a number in place of each label."""
    if not categories:
        return X
    coded = pd.DataFrame(X).copy(deep=False)
    for at, category in categories.items():
        coded.isetitem(at, category.codes(coded.iloc[:, at]))
    return coded


def describe(X: np.ndarray, categories: dict[int, Category]) -> list[Feature]:
    gaps = np.isnan(X).any(axis=0)
    return [categories.get(at, Number(bool(has_gaps))) for at, has_gaps in enumerate(gaps)]


def encode(X: np.ndarray, features: Sequence[Feature]) -> np.ndarray:
    """Turn (n, features) coded rows into (n, d) inputs, in which a number's gap is still NaN."""
    if all(feature == Number() for feature in features):
        return X
    inputs = np.empty((sum(map(len, features)), len(X)), X.dtype)
    columns = (one for feature, x in zip(features, X.T, strict=True) for one in feature.inputs(x))
    for at, column in enumerate(columns):
        inputs[at] = column
    return inputs.T


def _factorize(column: pd.Series) -> tuple[np.ndarray, list[str | None]]:
    found, values = pd.factorize(column, use_na_sentinel=False)
    names = [_name(value) for value in values.tolist()]
    labels = list(dict.fromkeys(names))
    position = {label: code for code, label in enumerate(labels)}
    return np.array([position[name] for name in names], dtype=int)[found], labels


def _name(value: Any) -> str | None:
    """Labels are matched as text. A gap turns whole numbers into floats, so 7.0 is 7."""
    if pd.isna(value):
        return None
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
