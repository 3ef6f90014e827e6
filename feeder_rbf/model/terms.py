"""The network's inputs: the encoded features, then what a panel implies beside them."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from feeder_rbf.model.features import Encoder, NumberFeature
from feeder_rbf.model.saved_types import (
    MOST_PERIODS_A_YEAR,
)
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import COVERAGE, Roles

_FEWEST_GAPS = 20
_MOST_HARMONICS = 2
# With less of a year on record, the season's curve would be a guess where it matters.
_LEAST_OF_A_YEAR = 0.9


@dataclass(frozen=True)
class Terms:
    gaps: tuple[str, ...] = ()  # features whose being empty is itself an input
    harmonics: Annotated[int, Field(ge=0, le=MOST_PERIODS_A_YEAR)] = 0  # of the season
    log_length: float | None = None  # the median, which fills a gap; None if it is no input

    def names(self, encoder: Encoder) -> list[str]:
        """Name the columns of `encode`. There is always one."""
        waves = [f"{wave} {k}" for k in range(1, self.harmonics + 1) for wave in ("sine", "cosine")]
        length = [] if self.log_length is None else ["log length"]
        gaps = [f"{name} is empty" for name in self.gaps]
        return [*encoder.inputs, *gaps, *waves, *length] or ["constant"]

    def changing(self, encoder: Encoder, roles: Roles) -> tuple[list[int], list[int]]:
        """Return the positions of the ages, and of all the inputs that change with time."""
        ages = [encoder.spans[age].start for age in roles.ageing if age != roles.time]
        own = [encoder.spans[name].start for name in (*roles.ageing, *roles.weather)]
        first_wave = len(encoder.inputs) + len(self.gaps)
        return ages, [*own, *range(first_wave, first_wave + 2 * self.harmonics)]

    def encode(self, encoder: Encoder, panel: Panel, undated: float = 0.0) -> np.ndarray:
        """Return finite numbers of shape (rows, inputs). A row with no time is at `undated`."""
        columns = [np.isnan(panel.numbers(name)) for name in self.gaps]
        for k in range(1, self.harmonics + 1):
            angles = 2 * np.pi * k * (np.nan_to_num(panel.times, nan=undated) % 1)
            # Rounded, so that a season is the same input in every year.
            columns += [np.sin(angles).round(6), np.cos(angles).round(6)]
        if self.log_length is not None:
            columns.append(np.nan_to_num(_log_lengths(panel), nan=self.log_length))
        inputs = encoder.encode(panel)
        if columns:
            return np.column_stack([inputs, *columns])
        return inputs if inputs.shape[1] else np.zeros((len(panel), 1))


def fit_terms(encoder: Encoder, panel: Panel) -> Terms:
    """Offer every term that the training rows could support."""
    gaps = tuple(
        feature.name
        for feature in encoder.features
        if isinstance(feature, NumberFeature) and feature.gap_share * len(panel) >= _FEWEST_GAPS
    )
    per_year, times = panel.calendar.per_year, panel.times[panel.dated]
    seasonal = len(times) and np.ptp(times) + 1 / per_year >= _LEAST_OF_A_YEAR
    harmonics = min(int(per_year / 2), _MOST_HARMONICS) if seasonal else 0
    lengths = _log_lengths(panel)
    # Days in a month differ by a tenth, and are no lengths.
    differ = np.ptp(lengths) > 0.2 and panel.counts.any()
    return Terms(gaps, harmonics, float(np.median(lengths)) if differ else None)


def _log_lengths(panel: Panel) -> np.ndarray:
    lengths = whole_exposure(panel)
    return np.log(np.where(lengths > 0, lengths, np.nan))


def whole_exposure(panel: Panel) -> np.ndarray:
    """Undo the shortening of a period that the outage log covers only in part."""
    coverage = panel.amounts(COVERAGE)
    return panel.exposure / (1 if coverage is None else np.where(coverage > 0, coverage, 1))
