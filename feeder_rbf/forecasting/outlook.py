"""Each feeder as it will stand in each coming period, under each scenario of weather."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import Note
from feeder_rbf.forecasting.customers import customers_of
from feeder_rbf.forecasting.timeline import Timeline, timeline_of
from feeder_rbf.forecasting.weather import Weather, weather_of
from feeder_rbf.model.distribution import Changes, Distribution
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.size_effects import Customers
from feeder_rbf.model.terms import whole_exposure
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import Needs
from feeder_rbf.panel.roles import (
    AGE_AT_END,
    COVERAGE,
    INTERRUPTIONS,
    MINUTES,
    SERVED,
    SYSTEM_CUSTOMERS,
    Roles,
)
from feeder_rbf.panel.values import Column, Labels, gaps_in
from feeder_rbf.settings.modelling import CustomerColumns

_POSITION = "position in the table"

NO_WORK, GIVEN_WORK = "No work", "The given work"
_FEWEST_GAPS, _NEARLY_ALL = 10, 0.8


@dataclass(frozen=True)
class Outlook:
    model: FeederModel
    timeline: Timeline
    coming: Panel  # the timeline's coming rows, in the first scenario
    weather: Weather
    customers: Customers | None
    notes: list[Note]
    changes: Changes | None = None
    assumes: str = NO_WORK  # names the work that makes those changes
    # The distribution before those changes, with history or without. It is the same under any work.
    _unchanged: dict[bool, Distribution] = field(default_factory=dict, init=False, repr=False)

    def scenarios(self, changes: Mapping[str, Column] | None = None) -> Iterator[Panel]:
        """Yield the coming rows in each scenario, perhaps with other values for some features."""
        for number in range(self.weather.n_scenarios):
            yield self.coming.with_features({**self.weather.scenario(number), **(changes or {})})

    def rates(self, changes: Mapping[str, Column] | None = None) -> np.ndarray:
        """Return the features' rates, before any history, in shape (scenarios, coming rows)."""
        return np.array([self.model.feature_rates(panel) for panel in self.scenarios(changes)])

    def outside(self) -> np.ndarray:
        """Mark, for each coming row, the features that leave the training range in any weather."""
        return np.any([self.model.encoder.outside(panel) for panel in self.scenarios()], axis=0)

    def under(self, changes: Changes | None, assumes: str) -> "Outlook":
        changed = replace(self, changes=changes, assumes=assumes)
        changed._unchanged.update(self._unchanged)
        return changed

    def distribution(self, *, history: bool) -> Distribution:
        if history not in self._unchanged:
            self._unchanged[history] = self._with_no_work(history)
        return self._unchanged[history].under(self.changes)

    def _with_no_work(self, history: bool) -> Distribution:
        means = {
            name: pd.DataFrame(values).mean().to_numpy()
            for name, values in self.weather.values.items()
        }
        rows, rates = self.coming.with_features(means), self.rates()
        expectation = self.model.expect(rows, rates.mean(axis=0), history=history)
        feeders = self.timeline.coming_feeders
        return Distribution(self.model, rows, expectation, rates, self.customers, feeders)

    def in_weather(self, weather: Weather) -> "Outlook":
        coming = self.coming.with_features(weather.scenario(0))
        return replace(self, coming=coming, weather=weather, notes=[*self.notes, *weather.notes])

    def labels(self, column: Labels) -> Labels:
        """Carry forward a column of the table as it was read."""
        rows = np.asarray(self.timeline.panel.amounts(_POSITION), int)
        return _carried_labels(self.timeline, column[rows])


def outlook_needs(roles: Roles, settings: CustomerColumns) -> Needs:
    """Ask for the bookkeeping that `prepare` writes, or the columns that the user names for it."""
    at_end = map(AGE_AT_END.format, (*roles.ageing, *roles.treated))
    amounts = {
        COVERAGE: None,
        SERVED: settings.customers,
        SYSTEM_CUSTOMERS: None,
        INTERRUPTIONS: settings.interruptions,
        MINUTES: settings.minutes,
    }
    return Needs(roles, amounts | dict.fromkeys(at_end))


def look_ahead(
    model: FeederModel, panel: Panel, year: int | None = None, n_years: int | None = None
) -> Outlook:
    """Roll each feeder's latest values forward. `timeline_of` says to which periods."""
    panel = replace(panel, others={**panel.others, _POSITION: np.arange(len(panel), dtype=float)})
    roles, timeline = panel.roles, timeline_of(panel, model.training.last_time, year, n_years)
    known, periods = timeline.panel, timeline.coming_periods
    is_newer = (known.times > (model.training.last_time or 0)) & (known.periods < periods.min())
    trained, model = model, model.taking_in(known.take(is_newer))
    weather = weather_of(timeline, {name: model.encoder.number(name) for name in roles.weather})
    features = {name: _carried(timeline, column) for name, column in known.features.items()}
    ageing_notes: list[Note] = []
    ages = {name: _aged(timeline, name, pace, ageing_notes) for name, pace in roles.ageing.items()}
    coming = known.take(timeline.latest())
    times = {} if roles.time is None else {roles.time: known.spell(periods)}
    coming = replace(
        coming,
        periods=periods,
        times=known.calendar.times(periods),
        exposure=timeline.carried(whole_exposure(known)),
        counts=np.full(len(periods), np.nan),
        features=features | ages | weather.scenario(0),
        groups={name: _carried_labels(timeline, labels) for name, labels in known.groups.items()},
        others={
            name: _carried(timeline, column)
            for name, column in known.others.items()
            if name not in (COVERAGE, _POSITION)
        }
        | {name: _carried_share(timeline, name) for name in roles.treated},
        headings={**coming.headings, **times},
    )
    older = listing(ages) if ages else f"nothing (see {setting('ageing')})"
    held = [
        Note.info("feature_held", f"Kept {name!r} at its last value (see {setting(role)}).")
        for role in ("ageing", "weather")
        for name in getattr(model.roles, role)
        if name in roles.fixed
    ]
    notes = [
        *panel.notes,
        Note.info(
            "rolled_forward",
            f"Rolled {counted(timeline.n_feeders, 'feeder')} forward for {known.span(periods)},"
            f" ageing {older}.",
        ),
        *ageing_notes,
        *timeline.notes,
        *_taken_in(trained, model, known),
        *held,
        *weather.notes,
    ]
    customers = customers_of(timeline, model) if roles.exposure else None
    return Outlook(model, timeline, coming, weather, customers, notes)


def _taken_in(trained: FeederModel, updated: FeederModel, panel: Panel) -> list[Note]:
    if trained.history is None or updated.history is None or updated is trained:
        return []
    added = len(updated.history.records.counts) - len(trained.history.records.counts)
    last = panel.span(panel.periods[panel.times == updated.training.last_time])
    return [
        Note.info(
            "newer_records",
            f"Took {counted(added, 'record')} newer than the model, up to {last}, into the feeders'"
            " history. The features' effects are as they were trained.",
        )
    ]


def _carried(timeline: Timeline, column: Column) -> Column:
    if isinstance(column, Labels):
        return _carried_labels(timeline, column)
    return timeline.carried(column)


def _carried_labels(timeline: Timeline, column: Labels) -> Labels:
    return replace(column, codes=np.append(column.codes, -1)[timeline.latest(~gaps_in(column))])


def _aged(timeline: Timeline, name: str, pace: float, notes: list[Note]) -> np.ndarray:
    """Return an age in each coming row, from the time at which it was last zero."""
    panel, calendar = timeline.panel, timeline.panel.calendar
    ages, now = panel.numbers(name), pace * calendar.times(timeline.coming_periods)
    row = timeline.latest(~np.isnan(ages))
    older = np.append(ages, np.nan)[row] + (now - pace * calendar.times(panel.periods)[row])
    if (at_end := panel.amounts(AGE_AT_END.format(name))) is None:
        at_end = _reset_in_gaps(timeline, name, notes)
    # A trim during a row's own period shows only in the age at that period's end.
    ended = timeline.latest(~np.isnan(at_end), earlier=True)
    since = now - pace * calendar.times(panel.periods + calendar.step)[ended]
    return np.where((ended >= 0) & (ended >= row), at_end[ended] + since, older)


def _carried_share(timeline: Timeline, name: str) -> np.ndarray:
    """Return a treated share in each coming row. Work in a period shows at that period's end."""
    shares = timeline.carried(np.asarray(timeline.panel.amounts(name)))
    if (at_end := timeline.panel.amounts(AGE_AT_END.format(name))) is None:
        return shares
    ended = np.append(at_end, np.nan)[timeline.latest(~np.isnan(at_end), earlier=True)]
    return np.fmax(shares, np.minimum(ended, 1))


def _reset_in_gaps(timeline: Timeline, name: str, notes: list[Note]) -> np.ndarray:
    """Return 0 for the last row of a feeder that seems to have been trimmed next, or else NaN.

    Some tables have no row for the year of a trim. A feeder whose rows stop early, at an age at
    which those gaps come, is then fresh and not overdue.
    """
    panel, ages = timeline.panel, timeline.panel.numbers(name)
    step, at_end = panel.calendar.step, np.full(len(panel), np.nan)
    same, change = np.diff(timeline.feeders) == 0, np.diff(ages)
    gaps = same & (np.diff(panel.periods) > step) & ~np.isnan(change)
    resets = same & (change <= 0)
    hidden = gaps & resets
    if hidden.sum() < max(_FEWEST_GAPS, _NEARLY_ALL * gaps.sum(), resets.sum() / 2):
        return at_end
    end = min(panel.periods.max(), timeline.periods[0] - step)
    stops = np.append(~same, True) & (panel.periods < end)
    stops &= ages >= np.quantile(ages[:-1][hidden], 1 - _NEARLY_ALL)
    if stops.any():
        notes.append(
            Note.warning(
                "trims_in_gaps",
                "The table skips the periods in which the count of"
                f" {name.replace('_', ' ')} starts again. So {counted(int(stops.sum()), 'feeder')}"
                " whose rows stop early are taken to have had that work then"
                f" ({listing(panel.feeders.texts[stops], 3)}). If not, add a later row for each.",
                stops.sum() / timeline.n_feeders,
            )
        )
    return np.where(stops, 0.0, at_end)
