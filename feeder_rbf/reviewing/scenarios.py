"""Forecasts of the coming days' weather, each as rows at the end of the table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import listing, rows
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import parse, present
from feeder_rbf.panel.values import amounts_in, labels_in, refuse_values
from feeder_rbf.reviewing.records import check_rows, joined
from feeder_rbf.settings.reviewing import StormSettings
from feeder_rbf.tables import Source, read

SCENARIO, WEIGHT = "scenario", "weight"


def with_scenarios(
    panel: Panel, sources: Sequence[Source], settings: StormSettings, notes: list[str]
) -> tuple[list[Panel], np.ndarray]:
    """Return the table as continued by each scenario, and the scenarios' chances."""
    found = [it for source in sources for it in _read(panel, source, settings, notes)]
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
            f"The scenarios take the place of the table's last {rows(int((~kept).sum()))}."
        )
    return [joined(panel.take(kept), coming) for coming, _ in found], weights / weights.sum()


def _read(
    panel: Panel, source: Source, settings: StormSettings, notes: list[str]
) -> list[tuple[Panel, float]]:
    roles = panel.roles
    id = str(roles.id)
    only = [*roles.weather, SCENARIO, WEIGHT]
    table = read(
        source, settings, columns=[str(roles.time)], identifiers=[id], only=only, labels=[SCENARIO]
    )
    given, place = [it for it in roles.weather if present(table, it)], table.source
    if not len(table) or not given:
        raise InputError(f"{place} has no rows of the model's weather: {listing(roles.weather)}.")
    notes += table.notes
    if not present(table, id):
        names = panel.feeders.names
        table = table.take(np.arange(len(table)).repeat(len(names)))
        table = table.with_column(id, np.resize(np.array(names, object), len(table)))
    bare = replace(roles.keeping(given), exposure=None, groups=())
    coming = parse(table, bare, panel.calendar, known={id: panel.feeders.names}, outcomes=False)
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
