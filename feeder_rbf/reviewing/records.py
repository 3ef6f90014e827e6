"""What happened, from a table that need not have a model's inputs, and its SAIFI and SAIDI."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.causes import cause_counts
from feeder_rbf.forecasting.outlook import outlook_needs
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.size_effects import INDICES, RECORDED_AS
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.major_days import FEW_DAYS, major_day_threshold, preceding_days
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import FeederTable, Needs, present
from feeder_rbf.panel.roles import (
    AGE_AT_END,
    COVERAGE,
    MINUTES,
    SERVED,
    SYSTEM_CUSTOMERS,
    TREATED,
    Roles,
)
from feeder_rbf.panel.values import Column, Labels, labels_of
from feeder_rbf.settings.reviewing import LookingBack
from feeder_rbf.tables import Source, find_column

_DAYS_IN_A_YEAR = 364  # a year of weeks can be a day or two short


def read_records(source: Source, model: FeederModel, roles: Roles, settings: LookingBack) -> Panel:
    table = open_records(source, roles, settings)
    return records_in(table, roles, settings, model.calendar, model.known_names)


def open_records(source: Source, roles: Roles, settings: LookingBack) -> FeederTable:
    return FeederTable.open(source, settings, filter(None, [roles.id, roles.time, roles.target]))


def records_in(
    table: FeederTable,
    roles: Roles,
    settings: LookingBack,
    calendar: Calendar | None = None,
    known: Mapping[str, Sequence[str]] | None = None,
    label: str | None = None,
) -> Panel:
    """Take the id, the time and the failures, and whatever else of use the table has.

    The panel's roles keep the features that are there. Its `others` have the customers, causes and
    work, and the column of text that `label` names.
    """
    cells = table.cells
    for name in filter(None, [roles.id, roles.time, roles.target, label]):
        find_column(cells, name)
    roles = replace(roles, treated=tuple(name for name in roles.treated if present(cells, name)))
    work = [settings.trim, *roles.treated, *filter(TREATED.fullmatch, map(str, cells))]
    also = dict.fromkeys([*work, *map(AGE_AT_END.format, work)])
    amounts = also | dict(outlook_needs(roles, settings).amounts)
    roles = roles.keeping(name for name in roles.features if present(cells, name))
    if not (roles.target_is_rate or present(cells, roles.exposure)):
        table.panel_for(Needs(Roles(roles.target, (), None, roles.id, roles.time)))  # drops totals
        # With an exposure of one a period, the failures are still checked as counts.
        roles = replace(roles, exposure="periods", exposure_factor=1.0)
        table = replace(table, cells=table.cells.with_column("periods", 1.0))
    panel = table.panel_for(Needs(roles, amounts, [label] if label else []), calendar, known)
    check_rows(panel)
    return panel


def check_rows(panel: Panel) -> None:
    """Demand one row for each feeder and period."""
    panel.refuse(panel.feeders.codes < 0, "names no feeder. Fill it in, or delete the row.")
    panel.refuse(~panel.dated, f"has no {panel.roles.time!r}. Fill it in, or delete the row.")
    panel.refuse(
        places(panel).duplicated(),
        f"is of a feeder that already has a row for that {panel.calendar.noun}. Keep one of them.",
    )


def places(panel: Panel) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([panel.feeders.keys, panel.periods])


def amounts(panel: Panel, name: str) -> np.ndarray:
    """Return one of the panel's `others`, or gaps."""
    values = panel.amounts(name)
    return np.full(len(panel), np.nan) if values is None else values


def coverage(panel: Panel) -> np.ndarray:
    """Return the share of each row's period whose failures are on record."""
    stated = amounts(panel, COVERAGE)
    return ~np.isnan(panel.counts) * np.where(stated > 0, np.minimum(stated, 1), 1)


def sizes(panel: Panel, name: str) -> np.ndarray:
    """Return interruptions or minutes. An empty cell beside no failures is zero."""
    values = amounts(panel, name)
    blank = np.isnan(values) & (panel.counts == 0) & ~np.isnan(values).all()
    return np.where(np.isnan(panel.counts), np.nan, np.where(blank, 0, values))


def joined(first: Panel, second: Panel) -> Panel:
    """Return one panel's rows and then the other's, with gaps where only one has a column."""
    lengths = len(first), len(second)

    def both(kind: str) -> dict[str, Column]:
        one, other = getattr(first, kind), getattr(second, kind)
        return {
            name: _stacked([one.get(name), other.get(name)], lengths) for name in {**one, **other}
        }

    arrays = ("periods", "times", "exposure", "counts")
    changes: dict[str, Any] = {kind: both(kind) for kind in ("features", "groups", "others")}
    changes |= {name: np.append(getattr(first, name), getattr(second, name)) for name in arrays}
    changes["feeders"] = _stacked([first.feeders, second.feeders], lengths)
    whole = replace(first, source=second.source, index=first.index.append(second.index), **changes)
    periods, at = np.unique(whole.periods, return_inverse=True)
    headings = {whole.roles.id: whole.feeders.texts, whole.roles.time: whole.spell(periods)[at]}
    return replace(whole, headings={name: values for name, values in headings.items() if name})


def _stacked(columns: Sequence[Column | None], lengths: Sequence[int]) -> Column:
    is_text = any(isinstance(column, Labels) for column in columns)
    parts = [
        np.full(n, np.nan)
        if column is None
        else column.texts
        if isinstance(column, Labels)
        else column
        for column, n in zip(columns, lengths, strict=True)
    ]
    values = np.concatenate(parts)
    return labels_of(values) if is_text else values


def feeder_figures(panel: Panel, spans: np.ndarray) -> pd.DataFrame:
    """Add up the rows on record, by the feeder's code and by span of time, such as a year.

    A sum with a gap in it is a gap. `covered` counts the periods on record.
    """
    added = {name: sizes(panel, column) for name, column in RECORDED_AS.items()}
    added |= {f"{name}_failures": counts for name, counts in cause_counts(panel).items()}
    known = ~np.isnan(panel.counts)
    keys = [panel.feeders.codes[known], spans[known]]
    cells = pd.MultiIndex.from_arrays(keys, names=["code", "span"])
    places_in_grid = cells.codes[0].astype(int) * len(cells.levels[1]) + cells.codes[1]
    _, firsts, groups = np.unique(places_in_grid, return_index=True, return_inverse=True)
    table = pd.DataFrame(index=cells[firsts])
    for name, values in {"covered": coverage(panel), "failures": panel.counts, **added}.items():
        table[name] = np.bincount(groups, values[known])
    for name, column in (("customers", SERVED), ("system_customers", SYSTEM_CUSTOMERS)):
        table[name] = pd.Series(amounts(panel, column)[known]).groupby(groups).mean().to_numpy()
    for measure, index in INDICES.items():
        table[index] = table[measure] / table["customers"].where(table["customers"] > 0)
    return table


def pooled(figures: pd.DataFrame, by: object, *, whole_system: bool = True) -> pd.DataFrame:
    """Give the indices of groups of `feeder_figures`' rows.

    They are over the system's customers, if those are stated. Otherwise a feeder with no count of
    customers is left out. So is one with a gap in its outages' sizes, with its customers.
    """
    groups = figures.groupby(by)
    system = groups["system_customers"].mean() * (1 if whole_system else np.nan)
    own = figures["customers"].where(figures["customers"] > 0)

    def added(values: pd.Series) -> pd.Series:
        return values.groupby(groups.ngroup()).sum(min_count=1).set_axis(system.index)

    table = pd.DataFrame({"feeders": groups.size(), "failures": groups["failures"].sum()})
    table["customers"] = system.fillna(added(own))
    for measure, index in INDICES.items():
        known = figures[measure].notna()
        over_system = added(figures[measure]) / (system - added(own.where(~known)).fillna(0))
        over_own = added(figures[measure].where(own.notna())) / added(own.where(known))
        table[index] = over_system.fillna(over_own)
    return table


def past_indices(panel: Panel) -> pd.DataFrame:
    """Give each `year` its `feeders` on record, `failures`, `customers`, `saifi` and `saidi`.

    `coverage` is the share of the year on record. An index that the table does not allow is NaN.
    """
    figures = feeder_figures(panel, panel.calendar.years(panel.periods))
    table = pooled(figures, "span")
    table["coverage"] = year_coverage(panel)
    table.insert(0, "year", year_labels(panel, table.index.to_numpy()))
    return table.reset_index(drop=True)


def year_coverage(panel: Panel) -> pd.Series:
    """Return the share of each year for which some feeder has a record."""
    calendar, shares = panel.calendar, pd.Series(coverage(panel)).groupby(panel.periods).max()
    periods = shares.index.to_numpy()
    days = (shares * calendar.lengths(periods)).groupby(calendar.years(periods)).sum()
    return (days[days > 0] / _DAYS_IN_A_YEAR).clip(upper=1)


def year_labels(panel: Panel, years: np.ndarray) -> np.ndarray:
    """Spell years as a table of years does."""
    if panel.calendar.unit != "year" or not len(years):
        return years
    distinct, at = np.unique(years, return_inverse=True)
    return panel.spell(np.array([panel.calendar.first_of(int(year)) for year in distinct]))[at]


def period_totals(panel: Panel) -> pd.DataFrame:
    """Give the system's figures in each period on record, with interruptions and minutes."""
    figures = feeder_figures(panel, panel.periods)
    sums = figures[list(INDICES)].groupby("span").sum(min_count=1)
    return pooled(figures, "span").join(sums)


def has_saidi(panel: Panel) -> bool:
    served = np.fmax(amounts(panel, SERVED), amounts(panel, SYSTEM_CUSTOMERS))
    return bool(((served > 0) & (amounts(panel, MINUTES) > 0)).any())


def major_day_limit(daily: pd.Series, year: int) -> float:
    """Return a year's threshold; NaN with too few days. `daily` is by the days' ordinals."""
    earlier = preceding_days(daily.to_numpy(), Calendar("day").years(daily.index.to_numpy()), year)
    return major_day_threshold(earlier) if len(earlier) >= FEW_DAYS else np.nan
