"""Reading a table for what happened, whether or not it has a model's inputs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import present, read_panel
from feeder_rbf.panel.roles import (
    AGE_AT_END,
    CAUSE_GROUP,
    COVERAGE,
    INTERRUPTIONS,
    MINUTES,
    SERVED,
    SYSTEM_CUSTOMERS,
    TREATED,
    Roles,
)
from feeder_rbf.panel.values import Column, Labels, labels_in
from feeder_rbf.settings.reviewing import LookingBack
from feeder_rbf.tables import Source, Table, read

_AT_END = re.compile(AGE_AT_END.format(".+").replace("_", "[_ ]"), re.IGNORECASE)
_OPTIONS = {SERVED: "customers", INTERRUPTIONS: "interruptions", MINUTES: "minutes"}


def read_records(
    source: Source,
    roles: Roles,
    settings: LookingBack,
    calendar: Calendar | None = None,
    known: Mapping[str, Sequence[str]] | None = None,
    label: str | None = None,
) -> Panel:
    """Read the id, the time and the failures, and whatever else of use the table has.

    The panel's roles keep the features that are there. Its `others` have the customers, causes and
    work, and the column of text that `label` names.
    """
    named = {name: getattr(settings, option) for name, option in _OPTIONS.items()}
    trim, labels = [settings.trim], [*filter(None, [label])]
    ends = map(AGE_AT_END.format, [*roles.ageing, *trim])
    amounts = dict.fromkeys([COVERAGE, SYSTEM_CUSTOMERS, *trim, *ends]) | named
    optional = [roles.exposure, *roles.features, *roles.groups, *roles.treated, *amounts]
    table = read(
        source,
        settings,
        sheet=settings.sheet,
        columns=[*filter(None, [roles.id, roles.time, roles.target, label, *named.values()])],
        identifiers=[str(roles.id)],
        only=[*filter(None, optional), CAUSE_GROUP, TREATED, _AT_END],
        labels=[*roles.labels, *roles.groups, *labels],
    )
    roles = replace(roles, treated=tuple(it for it in roles.treated if present(table, it)))
    treated = [*roles.treated, *filter(TREATED.fullmatch, map(str, table))]
    amounts |= dict.fromkeys([*treated, *map(AGE_AT_END.format, treated)])
    roles = roles.keeping(it for it in roles.features if present(table, it))
    if not (roles.target_is_rate or present(table, roles.exposure)):
        # With an exposure of one a period, the failures are still checked as counts.
        roles = replace(roles, exposure="periods")
        table = table.with_column("periods", 1.0)
    panel = read_panel(table, roles, calendar, known or {}, amounts=amounts, labels=labels)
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
        return {it: _stacked([one.get(it), other.get(it)], lengths) for it in {**one, **other}}

    arrays = ("periods", "times", "exposure", "counts")
    changes: dict[str, Any] = {it: both(it) for it in ("features", "groups", "others")}
    changes |= {it: np.append(getattr(first, it), getattr(second, it)) for it in arrays}
    changes["feeders"] = _stacked([first.feeders, second.feeders], lengths)
    whole = replace(first, source=second.source, index=first.index.append(second.index), **changes)
    headings = {whole.roles.id: whole.feeders.texts, whole.roles.time: whole.spell(whole.periods)}
    return replace(whole, headings={name: it for name, it in headings.items() if name})


def _stacked(columns: Sequence[Column | None], lengths: Sequence[int]) -> Column:
    is_text = any(isinstance(it, Labels) for it in columns)
    parts = [
        np.full(n, np.nan) if it is None else it.texts if isinstance(it, Labels) else it
        for it, n in zip(columns, lengths, strict=True)
    ]
    values = np.concatenate(parts)
    return labels_in(Table(pd.DataFrame({"it": values})), "it") if is_text else values
