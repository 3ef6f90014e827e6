"""Turning a panel's features into finite numbers, by rules learned from the training rows alone."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from feeder_rbf._formatting import listing, rows
from feeder_rbf._results import Note
from feeder_rbf.model.saved_types import (
    DistinctNames,
)
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Column, Labels, gaps_in
from feeder_rbf.rbf.plain_data import (
    NonNegative,
    Real,
)

_SHARE_OF_AGES = 0.98


@dataclass(frozen=True)
class NumberFeature:
    """A column of numbers: one input, with gaps filled by the training median."""

    name: str
    median: Real
    low: Real
    high: Real
    upper_decile: Real
    gap_share: NonNegative = 0.0
    oldest: Real | None = None  # of an age: the network is given none beyond this, or below `low`
    rises_past: Real | None = None  # the age past which the measured rise goes on
    kind: Literal["number"] = "number"

    @property
    def inputs(self) -> list[str]:
        return [self.name]

    def encode(self, values: Column) -> np.ndarray:
        assert isinstance(values, np.ndarray)
        if self.oldest is not None:
            values = values.clip(self.low, self.oldest)
        return np.where(np.isnan(values), self.median, values)[:, None]

    def outside(self, values: Column) -> np.ndarray:
        assert isinstance(values, np.ndarray)
        return (values < self.low) | (values > self.high)

    @property
    def grid(self) -> Column:
        """Values that span the training rows'."""
        return np.unique(np.linspace(self.low, self.high, 9))

    def filling(self) -> str:
        return f"the training median, {self.median:.6g}"


@dataclass(frozen=True)
class LabelFeature:
    """A column of text: an input of 0 or 1 for each label.

    A gap or a new label gets each label's share of the training rows.
    """

    name: str
    labels: DistinctNames
    shares: tuple[NonNegative, ...]
    kind: Literal["label"] = "label"

    @property
    def inputs(self) -> list[str]:
        return [f"{self.name}={label}" for label in self.labels]

    def encode(self, values: Column) -> np.ndarray:
        assert isinstance(values, Labels)
        codings = np.vstack([np.eye(len(self.labels)), self.shares])
        return codings[values.positions_in(self.labels)]

    def outside(self, values: Column) -> np.ndarray:
        assert isinstance(values, Labels)
        return (values.positions_in(self.labels) < 0) & (values.codes >= 0)

    @property
    def grid(self) -> Column:
        return Labels(np.arange(len(self.labels)), self.labels)

    def filling(self) -> str:
        return "the training rows' mix of labels"


Feature = NumberFeature | LabelFeature


@dataclass(frozen=True)
class Encoder:
    features: tuple[Annotated[Feature, Field(discriminator="kind")], ...]

    @property
    def inputs(self) -> list[str]:
        """Name the columns that `encode` returns."""
        return [name for feature in self.features for name in feature.inputs]

    @property
    def spans(self) -> dict[str, slice]:
        """Give each feature's columns in what `encode` returns."""
        spans, start = {}, 0
        for feature in self.features:
            spans[feature.name] = slice(start, start + len(feature.inputs))
            start += len(feature.inputs)
        return spans

    def number(self, name: str) -> NumberFeature:
        return next(
            feature
            for feature in self.features
            if isinstance(feature, NumberFeature) and feature.name == name
        )

    def levelled(self, panel: Panel, ages: list[str]) -> "Encoder":
        """End the record of some ages where too few training rows can show their effect."""
        features = list(self.features)
        for name in ages:
            feature, values = self.number(name), panel.numbers(name)
            oldest = float(np.nanquantile(values, _SHARE_OF_AGES, method="lower"))
            oldest = oldest if oldest > feature.low else feature.high
            oldest = max(oldest, feature.median)
            features[features.index(feature)] = replace(feature, oldest=oldest, rises_past=oldest)
        return Encoder(tuple(features))

    def encode(self, panel: Panel) -> np.ndarray:
        """Return finite numbers of shape (rows, inputs)."""
        encoded = np.empty((len(panel), len(self.inputs)))
        for feature, span in zip(self.features, self.spans.values(), strict=True):
            encoded[:, span] = feature.encode(panel.features[feature.name])
        return encoded

    def outside(self, panel: Panel) -> np.ndarray:
        """Mark, in shape (rows, features), values beyond the training range and new labels."""
        marks = [feature.outside(panel.features[feature.name]) for feature in self.features]
        return np.reshape(marks, (len(marks), len(panel))).astype(bool).T

    def gaps(self, panel: Panel) -> dict[str, int]:
        """Count the gaps that `encode` fills, for each feature that has some."""
        counts = {
            feature.name: int(gaps_in(panel.features[feature.name]).sum())
            for feature in self.features
        }
        return {name: count for name, count in counts.items() if count}

    def gap_notes(self, panel: Panel) -> list[Note]:
        gaps = self.gaps(panel)
        return [
            Note.info(
                "gaps_filled",
                f"Filled {feature.name!r} in {rows(gaps[feature.name])} with {feature.filling()}.",
            )
            for feature in self.features
            if feature.name in gaps
        ]

    def notes(self, panel: Panel) -> list[Note]:
        """Say which columns are encoded or filled."""
        encoded = [
            Note.info(
                "text_encoded",
                f"Encoded the text in {feature.name!r} as {len(feature.labels)} labels:"
                f" {listing(feature.labels, 30)}.",
            )
            for feature in self.features
            if isinstance(feature, LabelFeature)
        ]
        return [*encoded, *self.gap_notes(panel)]


def fit_encoder(panel: Panel) -> Encoder:
    """Learn medians, ranges and labels. Pass the training rows only; a feature empty there goes."""
    columns = {name: column for name, column in panel.features.items() if not gaps_in(column).all()}
    return Encoder(tuple(_fit_feature(name, column) for name, column in columns.items()))


def _fit_feature(name: str, column: Column) -> Feature:
    if not isinstance(column, Labels):
        median, low, high, upper_decile = np.nanquantile(column, [0.5, 0, 1, 0.9]).tolist()
        return NumberFeature(name, median, low, high, upper_decile, float(np.isnan(column).mean()))
    codes, counts = np.unique(column.codes[column.codes >= 0], return_counts=True)
    labels = tuple(column.names[code] for code in codes)
    return LabelFeature(name, labels, tuple((counts / counts.sum()).tolist()))
