"""The coming days' weather: scenarios of it, and the past days most like it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import listing, rows
from feeder_rbf._results import Note
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import parse, present
from feeder_rbf.panel.values import amounts_in, labels_in, refuse_values
from feeder_rbf.reviewing.records import check_rows, joined
from feeder_rbf.settings.reviewing import StormSettings
from feeder_rbf.tables import Source, read

SCENARIO, WEIGHT = "scenario", "weight"
N_SIMILAR = 3


def with_scenarios(
    panel: Panel, sources: Sequence[Source], settings: StormSettings, notes: list[Note]
) -> tuple[list[Panel], np.ndarray]:
    """Return the table as continued by each scenario, and the scenarios' chances."""
    found = [scenario for source in sources for scenario in _read(panel, source, settings, notes)]
    days = np.unique(found[0][0].periods)
    for coming, _ in found:
        if not np.array_equal(np.unique(coming.periods), days):
            raise InputError(
                f"{coming.source} has a scenario for {coming.span(coming.periods)}, whose days are"
                f" not the first one's ({panel.span(days)}). Give each the same days."
            )
    weights = np.array([weight for _, weight in found])
    if np.isnan(weights).all():
        weights = np.ones(len(weights))
    if not weights.sum() > 0:
        raise InputError(f"Give every scenario a {WEIGHT!r}, with some above 0, or give none one.")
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
    return [joined(panel.take(kept), coming) for coming, _ in found], weights / weights.sum()


def _read(
    panel: Panel, source: Source, settings: StormSettings, notes: list[Note]
) -> list[tuple[Panel, float]]:
    roles = panel.roles
    id = str(roles.id)
    only = [*roles.weather, SCENARIO, WEIGHT]
    table = read(
        source, settings, columns=[str(roles.time)], identifiers=[id], only=only, labels=[SCENARIO]
    )
    given, place = [name for name in roles.weather if present(table, name)], table.source
    if not len(table) or not given:
        raise InputError(f"{place} has no rows of the model's weather: {listing(roles.weather)}.")
    notes += table.notes
    if not present(table, id):
        names = panel.feeders.names
        table = table.take(np.arange(len(table)).repeat(len(names)))
        table = table.with_column(id, np.resize(np.array(names, object), len(table)))
    bare = replace(roles.keeping(given), exposure=None, groups=())
    coming = parse(table, bare, panel.calendar)
    strangers = (coming.feeders.positions_in(panel.feeders.names) < 0) & (coming.feeders.codes >= 0)
    refuse_values(table, id, strangers, f"is not in {panel.source}.")
    coming = replace(coming, exposure=np.full(len(coming), np.nan))
    codes = np.zeros(len(table), int)
    if present(table, SCENARIO):
        codes = labels_in(table, SCENARIO).codes
        refuse_values(table, SCENARIO, codes < 0, "names no scenario. Fill it in.")
    weights = pd.Series(amounts_in(table, WEIGHT) if present(table, WEIGHT) else codes * np.nan)
    own = weights.groupby(codes).first()
    if (differs := weights.notna() & (weights != own[codes].to_numpy())).any():
        refuse_values(table, WEIGHT, differs.to_numpy(), "differs from its scenario's first row.")
    found = [(coming.take(codes == code), float(weight)) for code, weight in own.items()]
    for scenario, _ in found:
        check_rows(scenario)
    return found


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
        severity = first.model.severity(rows, first.model.feature_rates(rows))
        values = np.column_stack([*map(rows.numbers, names), severity])
        return pd.DataFrame(values).groupby(rows.periods).mean()

    past = daily(panel.take(np.isin(panel.periods, recorded.index)))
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
    table[[f"forecast_{name}" for name in names]] = coming.to_numpy()[:, :-1].repeat(
        N_SIMILAR, axis=0
    )
    table.insert(0, "similar_day", panel.spell(table.index.to_numpy()))
    table.insert(0, panel.roles.time, panel.spell(days.repeat(N_SIMILAR)))
    return table.reset_index(drop=True)
