"""Turning feature columns into finite numbers, by rules learned from the training rows alone."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.columns import keys_in, label_text, numbers_in
from feeder_rbf.forecasting.observations import rows
from feeder_rbf.tables import find_column, name_key
from feeder_rbf.tables.names import listing, source_of

MOST_LABELS = 30


@dataclass(frozen=True)
class NumberFeature:
    """A column of numbers: one input, with gaps filled by the training median."""

    name: str
    median: float
    low: float
    high: float
    upper_decile: float

    @property
    def inputs(self) -> list[str]:
        return [self.name]

    def encode(self, table: pd.DataFrame) -> np.ndarray:
        values = numbers_in(table, self.name)
        return np.where(np.isnan(values), self.median, values)[:, None]

    def outside(self, table: pd.DataFrame) -> np.ndarray:
        values = numbers_in(table, self.name)
        return (values < self.low) | (values > self.high)

    def filling(self) -> str:
        return f"the training median, {self.median:.6g}"


@dataclass(frozen=True)
class LabelFeature:
    """A column of text: an input of 0 or 1 for each label.

    A gap or a new label gets each label's share of the training rows.
    """

    name: str
    labels: tuple[str, ...]
    shares: tuple[float, ...]

    @property
    def inputs(self) -> list[str]:
        return [f"{self.name}={label}" for label in self.labels]

    def encode(self, table: pd.DataFrame) -> np.ndarray:
        codings = np.vstack([np.eye(len(self.labels)), self.shares])
        return codings[self._positions(keys_in(table, self.name))]

    def outside(self, table: pd.DataFrame) -> np.ndarray:
        keys = keys_in(table, self.name)
        return (self._positions(keys) < 0) & (keys != "")

    def filling(self) -> str:
        return "the training rows' mix of labels"

    def _positions(self, keys: np.ndarray) -> np.ndarray:
        return pd.Index([name_key(label) for label in self.labels], dtype=object).get_indexer(keys)


Feature = NumberFeature | LabelFeature


@dataclass(frozen=True)
class Encoder:
    """The features that a model uses, and the reason for each that it does not."""

    features: tuple[Feature, ...]
    unused: dict[str, str]

    @property
    def inputs(self) -> list[str]:
        """Name the columns that `encode` returns."""
        return [name for feature in self.features for name in feature.inputs]

    @property
    def spans(self) -> dict[str, slice]:
        """Give each feature's columns in what `encode` returns."""
        spans, start = {}, 0
        for feature in self.features:
            spans[feature.name] = slice(start, start := start + len(feature.inputs))
        return spans

    def encode(self, table: pd.DataFrame) -> np.ndarray:
        """Return finite numbers of shape (rows, inputs)."""
        encoded = np.empty((len(table), len(self.inputs)))
        for feature, span in zip(self.features, self.spans.values(), strict=True):
            encoded[:, span] = feature.encode(table)
        return encoded

    def outside(self, table: pd.DataFrame) -> np.ndarray:
        """Mark, in shape (rows, features), values beyond the training range and new labels."""
        return np.column_stack([feature.outside(table) for feature in self.features])

    def gaps(self, table: pd.DataFrame) -> dict[str, int]:
        """Count the gaps that `encode` fills, for each feature that has some."""
        counts = {
            f.name: int(table[find_column(table, f.name)].isna().sum()) for f in self.features
        }
        return {name: count for name, count in counts.items() if count}

    def gap_notes(self, table: pd.DataFrame) -> list[str]:
        gaps = self.gaps(table)
        return [
            f"Filled {feature.name!r} in {rows(gaps[feature.name])} with {feature.filling()}."
            for feature in self.features
            if feature.name in gaps
        ]

    def notes(self, table: pd.DataFrame) -> list[str]:
        """Say which columns are unused, encoded or filled."""
        unused = [f"Not using {name!r}: {reason}." for name, reason in self.unused.items()]
        encoded = [
            f"Encoded the text in {feature.name!r} as {len(feature.labels)} labels:"
            f" {listing(feature.labels, MOST_LABELS)}."
            for feature in self.features
            if isinstance(feature, LabelFeature)
        ]
        return [*unused, *encoded, *self.gap_notes(table)]


def fit_encoder(table: pd.DataFrame, names: Iterable[str]) -> Encoder:
    """Learn medians, ranges and labels. Pass the training rows only."""
    features: list[Feature] = []
    unused = {}
    for name in names:
        column = table[name]
        if column.isna().all():
            unused[name] = "it is empty"
        elif column.dtype.kind != "O":
            values = numbers_in(table, name)
            quantiles = np.nanquantile(values, [0.5, 0, 1, 0.9]).tolist()
            features.append(NumberFeature(name, *quantiles))
        elif len((feature := _fit_labels(table, name)).labels) <= MOST_LABELS:
            features.append(feature)
        else:
            unused[name] = (
                f"it is text with {len(feature.labels):,} different values,"
                f" and at most {MOST_LABELS} can be encoded"
            )
    if not features:
        reasons = "; ".join(f"{name!r}: {reason}" for name, reason in unused.items())
        raise InputError(
            f"{source_of(table)} has no usable feature ({reasons}). Name others with --features."
        )
    return Encoder(tuple(features), unused)


def _fit_labels(table: pd.DataFrame, name: str) -> LabelFeature:
    keys = keys_in(table, name)
    spellings = table[name][keys != ""].groupby(keys[keys != ""])
    shares = spellings.size() / (keys != "").sum()
    return LabelFeature(name, tuple(map(label_text, spellings.first())), tuple(shares.tolist()))
