"""From a user's table to a `Panel`, by roles that are already settled."""

import os
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import as_notes
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.periods import Stamps, calendar_of, is_shorter, read_stamps
from feeder_rbf.panel.roles import CAUSE_GROUP, COVERAGE, Roles
from feeder_rbf.panel.values import Column, Labels, amounts_in, labels_in, numbers_in, refuse_values
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source, Table, read
from feeder_rbf.tables.names import matching


def read_panel(
    source: Source,
    roles: Roles,
    calendar: Calendar | None,
    known: Mapping[str, Sequence[str]],
    sheet: str | None = None,
    reading: Reading | None = None,
    *,
    outcomes: bool = True,
    amounts: Mapping[str, str | None] | None = None,
    labels: Sequence[str] = (),
) -> Panel:
    """Read the columns that a model uses, and no others that could stop the run.

    `amounts`, `labels` and any cause groups become the panel's `others`. Each of the amounts maps
    to the column that the user named for it, or to None if it is optional and goes by its own name.
    """
    amounts, reading = amounts or {}, reading or Reading()
    # A model of one group's failures has nothing to split.
    causes = [CAUSE_GROUP] if outcomes and not CAUSE_GROUP.fullmatch(roles.target) else []
    if isinstance(source, Table):
        table = source
    elif isinstance(source, pd.DataFrame) and not reading.says_how_to_read:
        table = Table(source)
    elif isinstance(source, str | os.PathLike | pd.DataFrame):
        inputs = [*roles.features, *roles.treated]
        optional = [
            roles.time,
            roles.target if outcomes else None,
            *roles.groups,
            *amounts,
            *labels,
        ]
        table = read(
            source,
            reading,
            sheet=sheet,
            columns=[*filter(None, [roles.exposure, *inputs, *amounts.values()])],
            identifiers=[*filter(None, [roles.id])],
            only=[COVERAGE, *filter(None, optional), *causes],
            labels=[*roles.labels, *roles.groups, *labels],
        )
    else:
        raise TypeError("The model finds its columns by name, so give it a DataFrame or a file.")
    if table.cells.empty:
        raise InputError(f"{table.source} has no rows.")
    groups = [it for it in map(str, table) if causes and CAUSE_GROUP.fullmatch(it)]
    others: dict[str, Column] = {
        name: amounts_in(table, named or name)
        for name, named in {**dict.fromkeys(groups), **amounts}.items()
        if named or present(table, name)
    }
    others |= {name: labels_in(table, name) for name in labels if present(table, name)}
    return parse(table, roles, calendar, known=known, others=others, outcomes=outcomes)


def parse(
    table: Table,
    roles: Roles,
    calendar: Calendar | None = None,
    *,
    known: Mapping[str, Sequence[str]] | None = None,
    others: Mapping[str, Column] | None = None,
    outcomes: bool = True,
) -> Panel:
    """Check and convert each column. Only the features and the exposure must be there.

    `calendar` and `known`, the names in each column of text, are those of a model, if there is
    one. Without `outcomes` the target is not read.
    """

    def names(name: str) -> Labels:
        return labels_in(table, name, (known or {}).get(name, ()))

    id, time = (present(table, name) for name in (roles.id, roles.time))
    feeders = names(str(roles.id)) if id else Labels(np.full(len(table), -1), ())
    stamps = read_stamps(table, time) if time else None
    periods, times = np.zeros(len(table), np.int64), np.full(len(table), np.nan)
    if stamps is not None:
        calendar = _calendar(stamps, feeders, calendar, roles, table.source)
        distinct = calendar.periods_of(stamps.dates)
        periods = np.append(distinct, 0)[stamps.codes]
        times = np.append(calendar.times(distinct), np.nan)[stamps.codes]
    exposure = np.ones(len(table)) if roles.exposure is None else amounts_in(table, roles.exposure)
    has_target = outcomes and present(table, roles.target)
    coverage = {COVERAGE: amounts_in(table, COVERAGE)} if present(table, COVERAGE) else {}
    found = {roles.id: id, roles.time: time}
    return Panel(
        roles=roles,
        calendar=calendar or Calendar(),
        source=table.source,
        index=table.index,
        feeders=feeders,
        periods=periods,
        times=times,
        exposure=exposure,
        counts=_counts(table, roles, exposure) if has_target else np.full(len(table), np.nan),
        features={
            name: names(name) if name in roles.labels else numbers_in(table, name)
            for name in roles.features
        },
        groups={name: names(name) for name in roles.groups if present(table, name)},
        others={**coverage, **{it: _shares(table, it) for it in roles.treated}, **(others or {})},
        headings={name: table[own].array for name, own in found.items() if name and own},
        stamps=stamps,
        notes=as_notes(table.notes),
    )


def present(table: Table, name: str | None) -> str | None:
    """Return the table's spelling of a column, if it has it."""
    return next(iter(matching(name, map(str, table))), None) if name else None


def _shares(table: Table, name: str) -> np.ndarray:
    shares = amounts_in(table, name)
    refuse_values(
        table, name, shares > 1 + 1e-6, "is no share. Give 0 to 1: miles over the length."
    )
    return np.minimum(shares, 1)


def _counts(table: Table, roles: Roles, exposure: np.ndarray) -> np.ndarray:
    if roles.exposure is None:
        return numbers_in(table, roles.target)
    target = amounts_in(table, roles.target)
    if roles.target_is_rate:
        # A rate on no exposure is still known, though nothing can be learned from it.
        return target * np.nan_to_num(exposure)
    refuse_values(
        table,
        roles.target,
        np.abs(target - np.round(target)) > 1e-6,
        f"is not a whole number, so the target looks like a rate, but with {setting('exposure')} it"
        f" must be a count of failures. If it is a rate, add {setting('target_is_rate', True)}.",
    )
    return target


def _calendar(
    stamps: Stamps, feeders: Labels, learned: Calendar | None, roles: Roles, source: str
) -> Calendar:
    dated = stamps.codes >= 0
    own = calendar_of(stamps.dates[stamps.codes[dated]], feeders.codes[dated], stamps.precision)
    if learned is None:
        return own or Calendar("year" if stamps.precision == "day" else stamps.precision)
    too_long = dated.any() and is_shorter(learned.unit, stamps.precision)
    too_short = own is not None and own.per_year > learned.per_year
    if too_long or too_short:
        raise InputError(
            f"{source} has a row for each {(own or Calendar(stamps.precision)).noun} in"
            f" {roles.time!r}, but the model's figures are for one {learned.noun}. Give a table"
            " like the one that it was trained on, or train a model on this one."
        )
    return learned
