"""The coming days' weather: scenarios of it, and the past days most like it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing, rows
from feeder_rbf._results import Note
from feeder_rbf.forecasting.customers import severity_of
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.forecasting.weather import weather_of
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import parse, present
from feeder_rbf.panel.small_tables import Holds, Schema, SmallTable, read_small_table
from feeder_rbf.panel.units import SPEED
from feeder_rbf.panel.values import Labels, labels_of
from feeder_rbf.reviewing.records import check_rows, joined, places
from feeder_rbf.settings.reviewing import StormSettings
from feeder_rbf.tables.names import match_names, matching

SCENARIO, WEIGHT = "scenario", "weight"
N_SIMILAR = 3
_CHANCES = ("probability", "prob", "chance", "likelihood")
# A region with no row in the table's last so many days is out of service.
_DAYS_IN_SERVICE = 31
# For each kind of weather: the words of each unit, and its scale and zero against the first.
_UNITS: list[dict[str, tuple[float, float]]] = [
    {words: (scale, 0) for scale, words in SPEED.units.values()},
    {r"mm|millimet\w+": (1, 0), r"cm|centimet\w+": (10, 0), r"in|inch|inches": (25.4, 0)},
    {r"(?:deg ?)?c|celsius": (1, 0), r"(?:deg ?)?f|fahrenheit": (5 / 9, 32)},
]


@dataclass(frozen=True)
class Scenarios:
    panel: Panel  # the table, as the first scenario continues it
    given: Sequence[Panel]  # each one's coming rows; none if the table has its own
    chances: np.ndarray
    notes: list[Note]

    def in_order(self) -> "Scenarios":
        """Sort as a forecast would, so that it need not keep a second copy of years of days."""
        panel = self.panel
        order = np.lexsort([panel.periods, pd.factorize(panel.feeders.codes)[0]])
        return replace(self, panel=panel.take(order))

    def outlooks(self, first: Outlook) -> list[Outlook]:
        """Give each scenario its own weather. They share the past, and the outlook of `panel`."""
        if len(self.given) <= 1:
            return [first]
        timeline, model = first.timeline, first.model
        features = {name: model.encoder.number(name) for name in first.coming.roles.weather}
        pending = places(timeline.panel.take(timeline.pending))
        found = []
        for coming in self.given:
            at = places(coming).get_indexer(pending)
            columns = {name: timeline.panel.numbers(name).copy() for name in features}
            for name, column in columns.items():
                is_given = name in coming.features
                column[timeline.pending] = coming.numbers(name)[at] if is_given else np.nan
            own = replace(timeline, panel=timeline.panel.with_features(columns))
            found.append(first.in_weather(weather_of(own, features)))
        return found


def read_scenarios(panel: Panel, settings: StormSettings) -> Scenarios:
    """Take the coming days from the settings' files, or else from the table's last rows."""
    if settings.by and settings.by not in panel.others:
        raise InputError(f"{panel.source} has no column {settings.by!r} to give totals by.")
    if not settings.scenarios:
        if not np.isnan(panel.counts[panel.periods == panel.periods.max()]).all():
            raise InputError(
                f"{panel.source} has no coming days. Give their weather with"
                f" {setting('scenarios')}, or as rows with an empty {panel.roles.target!r}."
            )
        return Scenarios(panel, [], np.ones(1), [])
    notes: list[Note] = []
    tables = [read_small_table(source, _schema(panel), settings) for source in settings.scenarios]
    found = [scenario for table in tables for scenario in _continuations(panel, table, notes)]
    given = [coming for coming, _ in found]
    days = np.unique(given[0].periods)
    regions = _regions_wanted(panel, given)
    for coming in given:
        if not np.array_equal(np.unique(coming.periods), days):
            raise InputError(
                f"{coming.source} has a scenario for {coming.span(coming.periods)}, whose days are"
                f" not the first one's ({panel.span(days)}). Give each the same days."
            )
        _require_regions(coming, regions)
    weights = np.array([weight for _, weight in found])
    if np.isnan(weights).all():
        weights = np.ones(len(weights))
    if not weights.sum() > 0:
        raise InputError(f"Give every scenario a {WEIGHT!r}, with some above 0, or give none one.")
    for table in tables:
        are_chances = matching(table.headers.get(WEIGHT, ""), _CHANCES)
        # Rounded chances, as shares or in percent, may be a little off.
        if are_chances and not np.isclose(weights.sum(), [1, 100], rtol=0.025).any():
            raise Unsettled(
                f"{table.cells.source}: {table.headers[WEIGHT]!r} adds up to {weights.sum():g}, and"
                f" not to 1. Add the other scenarios, or head it {WEIGHT!r} to scale these.",
                "chances_incomplete",
            )
    last = panel.periods[~np.isnan(panel.counts)].max(initial=panel.periods.min())
    kept = panel.periods <= min(last, days[0] - 1)
    if not kept.any():
        raise InputError(f"{panel.source} has no day before {panel.span(days[:1])} to go on from.")
    if not kept.all():
        notes.append(
            Note.info(
                "rows_replaced",
                f"The scenarios take the place of the table's last {rows(int((~kept).sum()))}.",
            )
        )
        panel = panel.take(kept)
    if len(given) > 1:
        said = f"The outlook pools {len(given)} scenarios of weather."
        notes.append(Note.info("scenarios_pooled", said))
    return Scenarios(joined(panel, given[0]), given, weights / weights.sum(), notes)


def _in_service(panel: Panel) -> np.ndarray:
    latest = panel.periods > panel.periods.max() - _DAYS_IN_SERVICE
    return np.unique(panel.feeders.codes[latest & (panel.feeders.codes >= 0)])


def _regions_wanted(panel: Panel, given: Sequence[Panel]) -> Labels:
    """Every scenario needs the regions in service, and any other that one of them has."""
    names = panel.feeders.names
    named = [coming.feeders.positions_in(names) for coming in given]
    return Labels(np.unique(np.concatenate([_in_service(panel), *named])), names)


def _continuations(panel: Panel, table: SmallTable, notes: list[Note]) -> list[tuple[Panel, float]]:
    roles, id, time = panel.roles, str(panel.roles.id), str(panel.roles.time)
    weather = _weather_in(table, roles.weather, notes)
    if not len(table) or not weather:
        wanted = listing(roles.weather)
        raise InputError(f"{table.cells.source} has no rows of the model's weather: {wanted}.")
    notes += table.cells.notes
    is_blank = np.asarray(np.isnan([*weather.values()]).all(axis=0))
    table.refuse(time, is_blank, "has no weather. Fill it in.")
    codes, weights = _scenarios_in(table)

    if id in table.headers:
        own_rows, regions = np.arange(len(table)), match_names(table.texts(id), panel.feeders.names)
        table.refuse(id, regions < 0, f"is not in {panel.source}.")
    elif areas := [name for name in (*roles.labels, *roles.groups) if present(table.typed, name)]:
        raise InputError(f"{table.cells.source} gives weather by {areas[0]!r}. Give it by {id!r}.")
    else:
        in_service = _in_service(panel)
        own_rows = np.arange(len(table)).repeat(len(in_service))
        regions = np.tile(in_service, len(table))
    cells = table.cells.cells[[table.headers[time]]].set_axis([time], axis=1).assign(**weather)
    cells = cells.iloc[own_rows].assign(**{id: Labels(regions, panel.feeders.names).texts})
    bare = replace(roles.keeping(weather), exposure=None, groups=(), treated=())
    coming = parse(replace(table.cells, cells=cells), bare, panel.calendar)
    coming = replace(coming, exposure=np.full(len(coming), np.nan))
    found = []
    for code, weight in enumerate(weights):
        scenario = coming.take(codes[own_rows] == code)
        check_rows(scenario)
        found.append((scenario, weight))
    return found


def _schema(panel: Panel) -> Schema:
    """The table's other columns may come along, since its own rows are an easy thing to copy."""
    roles = panel.roles
    columns = {
        SCENARIO: Holds.TEXT,
        WEIGHT: Holds.RATIOS,
        str(roles.time): Holds.PERIODS,
        str(roles.id): Holds.NAMES,
        **dict.fromkeys(roles.weather, Holds.READINGS),
    }
    unused = [roles.target, str(roles.exposure), *roles.features, *roles.groups, *roles.outcomes]

    def other(header: str) -> Holds | None:
        if any(_conversion(header, name) for name in roles.weather):
            return Holds.READINGS
        return Holds.UNUSED if matching(header, [*unused, *panel.others]) else None

    return Schema(columns, [str(roles.time)], {WEIGHT: _CHANCES}, other)


def _weather_in(
    table: SmallTable, names: Sequence[str], notes: list[Note]
) -> dict[str, np.ndarray]:
    """Return the model's weather that the table gives, in the model's units."""
    found = {name: table.amounts(name) for name in names if name in table.headers}
    for header, name in product(table.headers, names):
        if header not in names and (conversion := _conversion(header, name)):
            if name in found:
                raise InputError(f"{table.cells.source} gives {name!r} twice. Delete {header!r}.")
            found[name] = table.amounts(header) * conversion[0] + conversion[1]
            notes.append(Note.info("unit_converted", f"Converted {header!r} to {name!r}."))
    return found


def _conversion(given: str, wanted: str) -> tuple[float, float] | None:
    """Return the factor and the shift between two headers that differ only in their last unit."""
    headers = [" ".join(re.findall(r"[^\W_]+", header.lower())) for header in (given, wanted)]
    for units in _UNITS:
        for (words, (scale, zero)), (to_words, (to_scale, to_zero)) in product(
            units.items(), repeat=2
        ):
            one = re.fullmatch(f"(.+?) (?:{words})", headers[0])
            other = re.fullmatch(f"(.+?) (?:{to_words})", headers[1])
            if one and other and one[1] == other[1]:
                return scale / to_scale, to_zero - zero * scale / to_scale
    return None


def _scenarios_in(table: SmallTable) -> tuple[np.ndarray, np.ndarray]:
    """Number each row's scenario, and give each scenario its weight, or NaN."""
    codes = np.zeros(len(table), int)
    if SCENARIO in table.headers:
        codes = labels_of(table.texts(SCENARIO)).codes
        table.refuse(SCENARIO, codes < 0, "names no scenario. Fill it in.")
    stated = table.amounts(WEIGHT)
    weights = pd.Series(stated).groupby(codes).first().to_numpy()
    differs = ~np.isnan(stated) & (stated != weights[codes])
    table.refuse(WEIGHT, differs, "differs from its scenario's first row.")
    return codes, weights


def _require_regions(scenario: Panel, regions: Labels) -> None:
    wanted = pd.MultiIndex.from_product([regions.keys, np.unique(scenario.periods)])
    if (lacking := ~wanted.isin(places(scenario))).any():
        names = regions.texts[lacking.reshape(len(regions), -1).any(axis=1)]
        raise Unsettled(
            f"{scenario.source}: the scenario that starts in row {scenario.index[0]} lacks weather"
            f" for {listing(names, 5)} on some day. Add those rows, or delete the column"
            f" {scenario.roles.id!r} to give all the same weather.",
            "region_lacking",
        )


def similar_days(
    outlooks: Sequence[Outlook], chances: np.ndarray, recorded: pd.DataFrame
) -> pd.DataFrame:
    """Give each coming day its nearest past ones, with their weather and what happened.

    Weather is the mean over feeders and scenarios. Each column is standardised, and weighs by its
    correlation with the log of the day's failures. The weather's severity by the model weighs 1.
    """
    first = outlooks[0]
    panel, names = first.timeline.panel, list(first.coming.roles.weather)
    days = first.timeline.periods
    recorded = recorded[recorded.index < days[0]]
    if not names or len(recorded) <= N_SIMILAR:
        return pd.DataFrame()

    def daily(rows: Panel) -> pd.DataFrame:
        severity = severity_of(first.model, rows, np.ones(len(rows), bool))
        values = np.column_stack([*map(rows.numbers, names), severity])
        return pd.DataFrame(values).groupby(rows.periods).mean()

    past = daily(panel).loc[recorded.index]
    usual = past.median().fillna(0)
    coming: Any = sum(
        chance / outlook.weather.n_scenarios * daily(rows).fillna(usual)
        for outlook, chance in zip(outlooks, chances, strict=True)
        for rows in outlook.scenarios()
    )
    varies = past.std() > 1e-9
    weights = past.loc[:, varies].corrwith(np.log1p(recorded["failures"])).abs()
    weights[len(names)] = 1.0
    scale = (weights / past.std()[varies]).fillna(0).sort_index()
    known, asked = ((weather * scale).to_numpy() for weather in (past.fillna(usual), coming))
    nearest = np.ravel(
        [np.square(known - day).sum(axis=1).argsort(kind="stable")[:N_SIMILAR] for day in asked]
    )
    table = recorded.iloc[nearest].drop(columns=["feeders", "customers"]).dropna(axis=1, how="all")
    table["failures"] = table["failures"].round().astype(int)
    weather = past.iloc[nearest, :-1].set_axis(names, axis=1)
    table[names] = weather.to_numpy()
    for at, name in enumerate(names):
        # What was filled in from past days helps to find them, but is no part of the forecast.
        is_given = np.any([outlook.weather.given[name] for outlook in outlooks], axis=0)
        has_forecast = np.bincount(first.timeline.period_numbers, is_given) > 0
        table[f"forecast_{name}"] = coming[at].where(has_forecast).to_numpy().repeat(N_SIMILAR)
    table.insert(0, "similar_day", panel.spell(table.index.to_numpy()))
    table.insert(0, panel.roles.time, panel.spell(days.repeat(N_SIMILAR)))
    return table.reset_index(drop=True)
