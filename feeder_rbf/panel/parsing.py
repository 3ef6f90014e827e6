"""From a user's table to a `Panel`, by roles that are already settled."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing, rows
from feeder_rbf._results import Note, as_notes
from feeder_rbf.panel import words
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.periods import Stamps, calendar_of, is_shorter, read_stamps
from feeder_rbf.panel.roles import CAUSE_GROUP, COVERAGE, Roles
from feeder_rbf.panel.running_totals import is_running_total, neighbours
from feeder_rbf.panel.values import (
    Column,
    Labels,
    amounts_in,
    are_fillers,
    first_row,
    labels_in,
    numbers_in,
    refuse_values,
)
from feeder_rbf.settings.reading import SheetReading
from feeder_rbf.tables import Source, Table, find_column, open_table
from feeder_rbf.tables.names import matching
from feeder_rbf.tables.opening import as_pandas
from feeder_rbf.tables.reader import convert_columns

_FEWEST_SUMMED = 3
_ROUNDING = 0.01


@dataclass(frozen=True)
class Needs:
    """The columns that a step uses. No other can stop it.

    `amounts`, `labels` and any cause groups become the panel's `others`. Each of the amounts maps
    to the column that the user named for it, or to None if it is optional and goes by its own name.
    """

    roles: Roles
    amounts: Mapping[str, str | None] = field(default_factory=dict)
    labels: Sequence[str] = ()
    outcomes: bool = True  # whether the failures are read
    causes: bool = True  # and their cause groups

    @property
    def required(self) -> list[str]:
        roles = self.roles
        names = [roles.exposure, *roles.features, *roles.treated, *self.amounts.values()]
        return [name for name in names if name]


@dataclass
class FeederTable:
    """A table that is read once, and gives each step its `Panel`.

    A column is converted when it is first needed. The feeders, periods and failures are parsed
    once, for all the steps that agree on them. Rows that only add up the others leave it then.
    """

    cells: Table  # as they were written
    text: Sequence[str] = ()  # the columns that the user says are labels
    is_typed: bool = False  # a DataFrame that needs no converting
    _converted: dict[tuple[str, bool, bool], pd.Series] = field(default_factory=dict)
    _parsed: dict[tuple[object, ...], Panel] = field(default_factory=dict)

    @classmethod
    def open(cls, source: Source, reading: SheetReading, columns: Iterable[str]) -> Self:
        """`columns` must be there, and locate the sheet and the header."""
        sheets = [reading.sheet] if reading.sheet else []
        file = open_table(source, [[name] for name in columns], reading, sheets)
        return cls(file.cells(file.header.positions), reading.text)

    def converted(
        self, names: Iterable[str | None], id: str | None, labels: Iterable[str] = ()
    ) -> Table:
        """Return those of some columns that the table has, each as numbers or as text."""
        if self.is_typed:
            return self.cells
        wanted = {present(self.cells, name) for name in names}
        texts = {present(self.cells, name) for name in (*labels, *self.text)}
        identifiers, columns = {present(self.cells, id)}, {}
        for name in filter(wanted.__contains__, self.cells):
            key = name, name in identifiers, name in texts
            if key not in self._converted:
                table = convert_columns(self.cells, [name], identifiers=identifiers, text=texts)
                self._converted[key] = table[name]
            columns[name] = self._converted[key]
        return replace(self.cells, cells=pd.DataFrame(columns, self.cells.index, copy=False))

    def labels(self, name: str) -> Labels | None:
        """Return any column as names, if the table has it."""
        if not present(self.cells, name):
            return None
        return labels_in(self.converted([name], None, [name]), name)

    def panel_for(
        self,
        needs: Needs,
        calendar: Calendar | None = None,
        known: Mapping[str, Sequence[str]] | None = None,
    ) -> Panel:
        """`calendar` and `known`, the names in each column of text, are a model's."""
        roles, known = needs.roles, known or {}
        if self.cells.cells.empty:
            raise InputError(f"{self.cells.source} has no rows.")
        required = [find_column(self.cells, name) for name in needs.required]
        causes = []
        # A model of one group's failures has nothing to split.
        if needs.outcomes and needs.causes and not CAUSE_GROUP.fullmatch(roles.target):
            causes = [name for name in map(str, self.cells) if CAUSE_GROUP.fullmatch(name)]
        amounts = {**dict.fromkeys(causes), **needs.amounts}
        texts = [*roles.labels, *roles.groups, *needs.labels]
        keys = [roles.id, roles.time, roles.target if needs.outcomes else None]
        optional = [name for name, named in amounts.items() if not named]
        table = self.converted([*keys, *required, COVERAGE, *optional, *texts], roles.id, texts)
        others: dict[str, Column] = {
            name: amounts_in(table, named or name)
            for name, named in amounts.items()
            if named or present(table, name)
        }
        others |= {name: labels_in(table, name) for name in needs.labels if present(table, name)}
        key = (*keys, roles.exposure, roles.exposure_factor, roles.target_is_rate)
        panel = self._parsed.get(key)
        if panel is None or calendar not in (None, panel.calendar):
            panel = _parse_keys(table, roles, calendar, known, outcomes=needs.outcomes)
            if (is_total := _totals_among(panel, self.cells)).any():
                self._leave_out_totals(is_total, panel.feeders)
                return self.panel_for(needs, calendar, known)
            _refuse_running_total(panel)
            self._parsed[key] = panel
        return _with_inputs(panel, table, roles, known, others)

    def _leave_out_totals(self, is_total: np.ndarray, feeders: Labels) -> None:
        names = listing(dict.fromkeys(feeders.texts[is_total]), 3)
        text = f"Left out the {rows(int(is_total.sum()))} of {names}, which add up feeders."
        notes = (*self.cells.notes, Note.info("system_rows", text))
        self.cells = replace(self.cells.take(~is_total), notes=notes)
        self._converted, self._parsed = {}, {}


def read_panel(
    source: Source,
    needs: Needs,
    calendar: Calendar | None,
    known: Mapping[str, Sequence[str]],
    reading: SheetReading | None = None,
) -> Panel:
    """Read a table for one use of a model."""
    reading = reading or SheetReading()
    source = as_pandas(source)
    if isinstance(source, pd.DataFrame) and not reading.says_how_to_read:
        table = FeederTable(Table(source), is_typed=True)
    elif isinstance(source, str | os.PathLike | pd.DataFrame):
        table = FeederTable.open(source, reading, needs.required)
    else:
        raise TypeError("The model finds its columns by name, so give it a DataFrame or a file.")
    return table.panel_for(needs, calendar, known)


def parse(table: Table, roles: Roles, calendar: Calendar | None = None) -> Panel:
    """Parse a small table that has no failures, such as a forecast or a scenario of weather."""
    panel = _parse_keys(table, roles, calendar, {}, outcomes=False)
    return _with_inputs(panel, table, roles, {}, {})


def _parse_keys(
    table: Table,
    roles: Roles,
    calendar: Calendar | None,
    known: Mapping[str, Sequence[str]],
    *,
    outcomes: bool,
) -> Panel:
    """Parse the feeders, the periods, the exposure and the failures."""
    id, time = present(table, roles.id), present(table, roles.time)
    feeders = Labels(np.full(len(table), -1), ())
    if id:
        feeders = labels_in(table, id, known.get(str(roles.id), ()))
    stamps = read_stamps(table, time) if time else None
    periods, times = np.zeros(len(table), np.int64), np.full(len(table), np.nan)
    if stamps is not None:
        calendar = _calendar(stamps, feeders, calendar, roles, table.source)
        distinct = calendar.periods_of(stamps.dates)
        periods = np.append(distinct, 0)[stamps.codes]
        times = np.append(calendar.times(distinct), np.nan)[stamps.codes]
    header = roles.exposure
    exposure = np.ones(len(table)) if header is None else amounts_in(table, header)
    has_target = outcomes and present(table, roles.target)
    spellings = {roles.id: id, roles.time: time}
    return Panel(
        roles=roles,
        calendar=calendar or Calendar(),
        source=table.source,
        index=table.index,
        feeders=feeders,
        periods=periods,
        times=times,
        exposure=exposure * roles.exposure_factor,
        counts=_counts(table, roles, exposure) if has_target else np.full(len(table), np.nan),
        features={},
        groups={},
        others={},
        headings={name: table[own].array for name, own in spellings.items() if name and own},
        stamps=stamps,
        notes=as_notes(table.notes),
    )


def _totals_among(panel: Panel, cells: Table) -> np.ndarray:
    """Mark the rows of "feeders" that are districts or the system. It takes two signs of three."""
    codes, names = panel.feeders.codes, panel.feeders.names
    is_known = (codes >= 0) & ~np.isnan(panel.counts)
    if len(names) <= _FEWEST_SUMMED or not is_known.any():
        return np.zeros(len(panel), bool)
    own = pd.DataFrame({"failures": panel.counts, "miles": panel.exposure})[is_known]
    if subtotals := _subtotals(own.groupby(codes[is_known]).sum(), panel, cells):
        return np.isin(codes, subtotals)
    rest = own.groupby(panel.periods[is_known]).transform("sum") - own
    ratios = own.groupby(codes[is_known]).sum() / rest.groupby(codes[is_known]).sum()
    ratios = ratios[np.isfinite(ratios).all(axis=1)]
    # The system's own figures may hold more than its listed feeders do.
    covering = ratios.index[(ratios > 1 - _ROUNDING).any(axis=1)]
    named = [code for code in covering if words.says(names[code], words.WHOLE_SYSTEM)]
    equal = ratios.index[((ratios - 1).abs() < _ROUNDING).all(axis=1)]
    return np.isin(codes, [*named, *equal] if panel.roles.exposure else named)


def _subtotals(sums: pd.DataFrame, panel: Panel, cells: Table) -> list[int]:
    """Find the districts' own rows, from each feeder's `sums` of failures and miles.

    They are called totals and outweigh the usual feeder, or most districts of some column have one
    that is half of all its rows.
    """
    names = panel.feeders.names
    usual = _FEWEST_SUMMED * sums.median()
    is_large = (sums > usual).any(axis=1) | (sums == sums.max()).all(axis=1)
    if named := [code for code in sums.index[is_large] if words.says(names[code], words.SUBTOTAL)]:
        return named
    if not panel.roles.exposure:
        return []
    codes, first_rows = np.unique(panel.feeders.codes, return_index=True)
    feeders, own = cells.take(first_rows[np.searchsorted(codes, sums.index)]), sums.to_numpy().T
    for name in feeders:
        districts = pd.factorize(feeders[name], use_na_sentinel=False)[0]
        may_have_one = np.bincount(districts) >= _FEWEST_SUMMED
        if may_have_one.sum() < 2:
            continue
        totals = np.array([np.bincount(districts, amounts)[districts] for amounts in own])
        is_half = (np.abs(2 * own - totals) < _ROUNDING / 2 * np.abs(totals)).all(axis=0)
        is_half &= may_have_one[districts]
        if is_half.sum() > may_have_one.sum() / 2:
            return list(sums.index[is_half])
    return []


def _refuse_running_total(panel: Panel) -> None:
    placed = panel.dated & (panel.feeders.codes >= 0)
    counts = panel.counts[placed]
    before, after = neighbours(panel.feeders.codes[placed], panel.periods[placed])
    if is_running_total(counts[before], counts[after]):
        raise Unsettled(
            f"{panel.source}: {panel.roles.target!r} hardly ever falls from one period to the next,"
            " so it is a running total. Add a column of each period's own failures, and name it"
            f" with {setting('target')}.",
            "running_total",
        )


def _with_inputs(
    panel: Panel,
    table: Table,
    roles: Roles,
    known: Mapping[str, Sequence[str]],
    others: Mapping[str, Column],
) -> Panel:
    def labels(name: str) -> Labels:
        return labels_in(table, name, known.get(name, ()))

    coverage = {COVERAGE: amounts_in(table, COVERAGE)} if present(table, COVERAGE) else {}
    features, notes = {}, [*panel.notes]
    for name in roles.features:
        features[name] = labels(name) if name in roles.labels else _measures(table, name, notes)
    panel = replace(
        panel,
        roles=roles,
        features=features,
        groups={name: labels(name) for name in roles.groups if present(table, name)},
        others={**coverage, **{name: _shares(table, name) for name in roles.treated}, **others},
        notes=as_notes(notes),
    )
    return without_false_places(panel)


def _measures(table: Table, name: str, notes: list[Note]) -> np.ndarray:
    values = numbers_in(table, name)
    is_filler = are_fillers(values)
    if is_filler.any():
        text = f"{name!r} is unknown in {rows(int(is_filler.sum()))}, as {values[is_filler][0]:g}."
        notes.append(Note.info("filler_values", text))
    return np.where(is_filler, np.nan, values)


def without_false_places(panel: Panel) -> Panel:
    """Blank (0, 0), which inventories put for no place, and what no degrees can be."""
    names = panel.roles.place
    if not names or not panel.features.keys() >= set(names):
        return panel
    north, east = map(panel.numbers, names)
    is_false = ((north == 0) & (east == 0)) | (np.abs(north) > 90) | (np.abs(east) > 360)
    if not is_false.any():
        return panel
    text = (
        f"The place is unknown in {rows(int(is_false.sum()))}, being (0, 0) or not in degrees:"
        f" {first_row(panel.source, panel.index, is_false)}."
    )
    blanked = {name: np.where(is_false, np.nan, panel.numbers(name)) for name in names}
    notes = (*panel.notes, Note.info("false_places", text))
    return replace(panel.with_features(blanked), notes=notes)


def present(table: Table, name: str | None) -> str | None:
    """Return the table's spelling of a column, if it has it."""
    if name and name in table.cells:
        return name
    return next(iter(matching(name, map(str, table))), None) if name else None


def _shares(table: Table, name: str) -> np.ndarray:
    shares = amounts_in(table, name)
    refuse_values(
        table, name, shares > 1 + 1e-6, "is no share. Give 0 to 1: miles over the length."
    )
    return np.minimum(shares, 1)


def _counts(table: Table, roles: Roles, exposure: np.ndarray) -> np.ndarray:
    if roles.exposure is None:
        return _measures(table, roles.target, [])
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
