"""Each feeder as it will stand in a coming year, under each past year's weather."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.columns import amounts_in, numbers_in
from feeder_rbf.forecasting.features import NumberFeature
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.forecasting.observations import counted
from feeder_rbf.forecasting.timeline import Timeline, timeline_of
from feeder_rbf.forecasting.weather import Weather, past_weather
from feeder_rbf.tables import find_column
from feeder_rbf.tables.names import listing, matching

# The names that `prepare` writes.
COVERAGE = "observed_coverage"
AT_YEAR_END = "observed_{}_at_end"
_USUAL = {"--ageing": ["years_since_trim"], "--weather": ["lightning_days", "wind_index"]}


@dataclass(frozen=True)
class Outlook:
    model: FeederModel
    timeline: Timeline
    table: pd.DataFrame  # a row for each feeder, rolled forward to `year`
    ageing: tuple[str, ...]
    weather: Weather

    @property
    def year(self) -> int:
        return self.timeline.year

    def inputs(self, years_on: int = 0) -> np.ndarray:
        """Return encoded features of shape (weather years, feeders, inputs)."""
        encoder, time = self.model.encoder, self.model.columns.time
        inputs = np.tile(encoder.encode(self.table), (self.weather.n_scenarios, 1, 1))
        for name, span in encoder.spans.items():
            if name in self.weather.values:
                inputs[:, :, span.start] = self.weather.values[name]
            elif name in (*self.ageing, time):
                inputs[:, :, span.start] += years_on
        return inputs

    def outside(self) -> np.ndarray:
        """Mark, for each feeder, the features that leave the training range in any weather."""
        encoder = self.model.encoder
        outside = encoder.outside(self.table)
        for at, feature in enumerate(encoder.features):
            if isinstance(feature, NumberFeature) and feature.name in self.weather.values:
                values = self.weather.values[feature.name]
                outside[:, at] = ((values < feature.low) | (values > feature.high)).any(axis=0)
        return outside

    def notes(self) -> list[str]:
        aged = f"ageing {listing(self.ageing)}" if self.ageing else "ageing nothing (see --ageing)"
        held = [
            f"Kept {name!r} at its last value (see {option})."
            for option, named in (("--ageing", self.ageing), ("--weather", self.weather.values))
            for name in _features(self.model, option, None)
            if named and name not in (*self.ageing, *self.weather.values)
        ]
        return [
            f"Rolled {counted(len(self.table), 'feeder')} forward to {self.year}, {aged}.",
            *self.timeline.notes(),
            *held,
            self.weather.note(),
            *self.model.encoder.gap_notes(self.table),
        ]


def scenario_rates(
    model: FeederModel, inputs: np.ndarray, n_kernels: int | None = None
) -> np.ndarray:
    """Return rates of shape (weather years, feeders) for inputs as `Outlook.inputs` gives them."""
    return model.feature_rates(inputs.reshape(-1, inputs.shape[2]), n_kernels).reshape(
        len(inputs), -1
    )


def look_ahead(
    model: FeederModel,
    table: pd.DataFrame,
    year: int | None = None,
    *,
    ageing: Sequence[str] | None = None,
    weather: Sequence[str] | None = None,
) -> Outlook:
    """Roll each feeder's latest row forward to `year`, by default the one after the last."""
    aged, weathered = _features(model, "--ageing", ageing), _features(model, "--weather", weather)
    if both := set(aged) & set(weathered):
        raise InputError(f"{listing(both)} cannot be both --ageing and --weather. Choose one.")
    timeline = timeline_of(model, table, year)
    rolled = table.iloc[timeline.latest].copy()
    for name in model.encoder.spans:
        column = find_column(table, name)
        rolled[column] = timeline.last_known(table[column])
    for name in aged:
        rolled[find_column(table, name)] = timeline.last_known(_aged(timeline, name))
    if (exposure := model.columns.exposure) is not None:
        rolled[find_column(table, exposure)] = timeline.last_known(_full_year(table, exposure))
    if (time := model.columns.time) is not None:
        rolled[model.labels(table).get(time, time)] = timeline.year
    past = past_weather(timeline, weathered)
    for name, values in past.values.items():
        rolled[find_column(table, name)] = values.mean(axis=0)
    return Outlook(model, timeline, rolled, aged, past)


def number_feature(model: FeederModel, option: str, name: str) -> NumberFeature:
    """Find the feature that an option names."""
    numbers = {f.name: f for f in model.encoder.features if isinstance(f, NumberFeature)}
    if not (found := matching(name, numbers)):
        raise InputError(
            f"{option} names {name!r}, which is not a number that the model learned from."
            f" Those are {listing(numbers, 30)}."
        )
    return numbers[found[0]]


def _features(model: FeederModel, option: str, names: Sequence[str] | None) -> tuple[str, ...]:
    if names is None:
        numbers = [f.name for f in model.encoder.features if isinstance(f, NumberFeature)]
        names = [name for name in _USUAL[option] if matching(name, numbers)]
    return tuple(dict.fromkeys(number_feature(model, option, name).name for name in names))


def _aged(timeline: Timeline, name: str) -> np.ndarray:
    """Return what each row says that an age will be in the coming year."""
    table, years_on = timeline.table, timeline.year - timeline.years
    ages = numbers_in(table, name) + years_on
    if not matching(AT_YEAR_END.format(name), map(str, table.columns)):
        return ages
    # A trim during a row's own year shows only in the age at that year's end.
    from_end = numbers_in(table, AT_YEAR_END.format(name)) + years_on - 1
    return np.where((years_on > 0) & ~np.isnan(from_end), from_end, ages)


def _full_year(table: pd.DataFrame, exposure: str) -> np.ndarray:
    """Undo the shortening of a year that the outage log covers only in part."""
    lengths = amounts_in(table, exposure)
    if not matching(COVERAGE, map(str, table.columns)):
        return lengths
    coverage = amounts_in(table, COVERAGE)
    return lengths / np.where(coverage > 0, coverage, 1)
