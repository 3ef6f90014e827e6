"""The small tables that go with a request: the costs of trims, other remedies, and limits."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import Note
from feeder_rbf.forecasting.work.jobs import years_in
from feeder_rbf.forecasting.work.remedies import REMEDY_COLUMNS, USUAL_LIFE, Remedy, remedies_in
from feeder_rbf.forecasting.work.trimming import OLDEST_AGE
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.small_tables import (
    Holds,
    Schema,
    SmallTable,
    read_small_table,
    unknown_column,
)
from feeder_rbf.panel.values import Labels, labels_in
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.planning.problem import COST, MILES
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source, Table, name_key
from feeder_rbf.tables.names import loose_key, matching

# A wide table has a column of prices for each year ("FY25") or for each age ("5 yrs").
_YEAR_HEADER = re.compile(r"(?i)\D*?(?:((?:19|20|21)\d\d)(?:[-/]\d{2,4})?|FY ?(\d\d))\D*")
_AGE_HEADER = re.compile(
    r"(?i)(?:age|years?|yrs?)?[ _<>=≤≥]*(\d{1,2})(?:\.0)?[ _+]*(?:years?|yrs?|y)?[ +]*(?:or \w+)?"
)
# A long one has a column of years, one of ages and one of prices.
_YEAR_NAME = re.compile(r"(?i)((fiscal|financial|budget|plan)[ _]?)?year|fy")
_AGE_NAME = re.compile(r"(?i)(trim[ _])?age|(years?|yrs)[ _]since.*")
_PRICE_NAME = re.compile(r"(?i)cost|price|rate|[$€£]")
_NO_PRICE = "is no price. Give one above 0."

_MOST_REMEDIES = 12
_OFFERS = Schema(
    {
        **REMEDY_COLUMNS,
        "cost_per_mile": Holds.MONEY,
        "cost_per_job": Holds.MONEY,
        "upkeep": Holds.MONEY_OR_SHARES,
    },
    required=["remedy", "cost_per_mile"],
)
# Beside a price of this much or more, an upkeep under 1 can only be a share of it.
_LEAST_PRICE_FOR_A_SHARE = 100
# Beside a budget of this much or more, so is a limit up to 1: a workbook holds 30% as 0.3.
_LEAST_BUDGET_FOR_A_SHARE = 1000

# The resource that each kind of limit is on, and its sign: a floor is a negated ceiling.
LIMIT_KINDS = {
    "max_cost": (COST, 1),
    "min_cost": (COST, -1),
    "max_miles": (MILES, 1),
    "min_miles": (MILES, -1),
}


@dataclass(frozen=True)
class CostTable:
    """The prices of trimming a mile."""

    cells: Table  # as read
    prices: pd.DataFrame  # for each price: its `row` among the cells, `year`, `age` and `price`
    labels: list[str]  # the other columns, which the feeder table must have too

    def per_mile(
        self, feeders: Panel, years: np.ndarray, needs_price: np.ndarray
    ) -> tuple[np.ndarray, list[Note]]:
        """Return prices in shape (feeders, years, ages), and notes on how they were read."""
        source = self.cells.source
        shared = {
            name: column
            for name in self.labels
            if isinstance(column := feeders.others.get(name), Labels)
        }
        for name in self.labels:
            if name not in shared:
                known = ["cost_per_mile", "year", "age", "feeder", *feeders.groups]
                raise unknown_column(source, name, [*known, *feeders.roles.labels])
        row_keys = _joint_keys([labels_in(self.cells, name) for name in shared], len(self.cells))
        prices = self.prices.assign(key=row_keys[self.prices["row"]])
        if (repeated := prices.duplicated(["key", "year", "age"])).any():
            raise InputError(
                f"{source}, row {self.cells.index[prices['row'][repeated].iloc[0]]} gives a second"
                " price for the same feeders, year and age. Keep one."
            )
        codes, keys = pd.factorize(prices["key"])
        places = pd.Index(keys).get_indexer(_joint_keys([*shared.values()], len(feeders)))
        if (lacking := (places < 0) & needs_price).any():
            first = int(np.argmax(lacking))
            labels = [f"{name} {column.texts[first] or ''!r}" for name, column in shared.items()]
            raise InputError(
                f"{source} has no price for {', '.join(labels)}, which leaves"
                f" {listing(feeders.feeders.texts[lacking], 3)} without one. Add the missing rows."
            )
        ages = np.arange(int(np.ceil(prices["age"].max())) + 1)
        given = prices[["year", "age", "price"]].to_numpy(float)
        rows_by_key = pd.Series(codes).groupby(codes).indices.values()
        grids = np.array([_nearest_prices(given[rows], years, ages) for rows in rows_by_key])
        return grids[places], self._notes(years)

    def _notes(self, years: np.ndarray) -> list[Note]:
        source, ages, priced_years = self.cells.source, self.prices["age"], self.prices["year"]
        keys = [repr(name) for name in self.labels]
        if priced_years.any():
            keys.append("year")
        if ages.any():
            keys.append(f"age ({ages.min():g} to {ages.max():g}; others take the nearest)")
        by = f" by {', '.join(keys)}" if keys else ""
        notes = [*self.cells.notes, Note.info("costs_read", f"Read {source} as prices a mile{by}.")]
        unpriced = np.setdiff1d(years, priced_years)
        if priced_years.any() and len(unpriced):
            notes.append(
                Note.info(
                    "years_without_prices",
                    f"{source} has no prices for {', '.join(map(str, unpriced))}, so the nearest"
                    " year's are used.",
                )
            )
        return notes


def read_costs(source: Source, trim: str, time: str | None, reading: Reading) -> CostTable:
    """Tell from the headers which columns hold prices, years and ages."""
    # Until the headers have been told apart, any column may be one of labels.
    table = read_small_table(source, Schema({}, other=lambda header: Holds.TEXT), reading)
    cells, names = table.cells, [*table.headers]
    by_age = {name: int(match[1]) for name in names if (match := _AGE_HEADER.fullmatch(name))}
    by_year = {
        name: int(match[1] or f"20{match[2]}")
        for name in names
        if (match := _YEAR_HEADER.fullmatch(name))
    }
    year = _first_named(names, time or "year", _YEAR_NAME)
    age = _first_named(names, trim, _AGE_NAME)
    rest = [name for name in names if name not in (year, age, *by_age, *by_year)]
    wide = [*by_age, *by_year]
    columns = wide or _likely_prices(table, rest)
    is_clear = not (by_age and by_year) if wide else len(columns) == 1
    if not is_clear:
        raise InputError(
            f"Cannot tell which of {listing(names)} in {cells.source} holds the prices. Give one"
            " column named cost_per_mile, or a column for each age (5, 6, 7), or one for each year."
        )
    years = _years(table, year) if year else 0
    ages = _ages(table, age) if age else 0
    parts = []
    for name in columns:
        price = table.amounts(name, Holds.MONEY)
        table.refuse(name, price == 0, _NO_PRICE)
        keys = {"year": by_year.get(name, years), "age": by_age.get(name, ages)}
        parts.append(pd.DataFrame({"row": np.arange(len(cells)), **keys, "price": price}).dropna())
    prices = pd.concat(parts, ignore_index=True)
    if prices.empty:
        raise InputError(f"{cells.source} has no prices.")
    return CostTable(cells, prices, [name for name in rest if name not in columns])


def _first_named(names: list[str], own: str, usual: re.Pattern[str]) -> str | None:
    """Find the column that is called as in the feeder table, or else in a usual way."""
    return next(iter([*matching(own, names), *filter(usual.fullmatch, names)]), None)


def _likely_prices(table: SmallTable, names: list[str]) -> list[str]:
    """Prefer numbers under a header such as "cost"; then any such header; then any numbers."""
    numeric = [name for name in names if table.has_amounts(name)]
    named = [name for name in names if _PRICE_NAME.search(name)]
    return [name for name in named if name in numeric] or named or numeric


def _years(table: SmallTable, name: str) -> np.ndarray:
    years = years_in(table.cells, name)
    table.refuse(name, years < 0, "is no year. Fill it in.")
    return years


def _ages(table: SmallTable, name: str) -> np.ndarray:
    matches = [_AGE_HEADER.fullmatch(text or "") for text in table.texts(name)]
    if all(matches):
        ages = np.array([float(match[1]) for match in matches if match])
    else:
        ages = table.amounts(name, Holds.NUMBERS)
    table.refuse(name, ~(ages <= OLDEST_AGE), "is no age. Give years since trimming.")
    return ages


def label_key(name: str) -> str:
    """Spell a label for matching, so that a voltage of 13.20 is one of 13.2."""
    with suppress(ValueError):
        name = f"{float(name):.15g}"
    return name_key(name)


def _joint_keys(columns: list[Labels], n_rows: int) -> np.ndarray:
    """Join each row's labels into one key."""
    keys = np.full(n_rows, "", object)
    for column in columns:
        keys = keys + np.array([*map(label_key, column.names), ""], object)[column.codes] + "\n"
    return keys


def _nearest_prices(given: np.ndarray, years: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Turn rows of (year, age, price) into shape (years, ages).

    Take the nearest year, and then its nearest age. Of two that are as near, take the later.
    """
    given_years, given_ages, prices = given[np.lexsort([-given[:, 1], -given[:, 0]])].T
    grid = []
    for year in years:
        rows = given_years == given_years[np.abs(given_years - year).argmin()]
        grid.append(prices[rows][np.abs(given_ages[rows] - ages[:, None]).argmin(axis=1)])
    return np.array(grid)


@dataclass(frozen=True)
class Offer:
    """A remedy that a plan may choose, at a price."""

    remedy: Remedy
    cost_per_mile: float
    upkeep: float  # of a mile, for a year
    cost_per_job: float = np.nan  # NaN if the table gives none

    def with_effect(self, ends: np.ndarray, source: str) -> "Offer":
        effect, lower, upper = ends
        remedy = replace(self.remedy, effect=effect, lower=lower, upper=upper, source=source)
        return replace(self, remedy=remedy)


def read_offers(source: Source, reading: Reading) -> tuple[list[Offer], list[Note]]:
    table = read_small_table(source, _OFFERS, reading)
    if not 0 < len(table) <= _MOST_REMEDIES:
        raise InputError(
            f"{table.cells.source} has {len(table)} rows. Give 1 to {_MOST_REMEDIES} remedies."
        )
    remedies = remedies_in(table)
    prices = table.amounts("cost_per_mile")
    table.refuse("cost_per_mile", ~(prices > 0), _NO_PRICE)
    repeated = pd.Index([loose_key(remedy.name) for remedy in remedies]).duplicated()
    table.refuse("remedy", repeated, "is in an earlier row too. Keep one.")
    is_trim = np.array([remedy.name == TRIM for remedy in remedies])
    has_effect = ~np.isnan(table.amounts("effect"))
    way_out = f"A trim's effect goes by age, so state it with {setting('trim_effect')}."
    table.refuse("effect", is_trim & has_effect, f"cannot be used. {way_out}")

    upkeep = np.nan_to_num(table.amounts("upkeep"))
    is_fraction = (upkeep < 1) & (prices >= _LEAST_PRICE_FOR_A_SHARE)
    is_share = (table.in_percent("upkeep") | is_fraction) & (upkeep > 0)
    upkeep = upkeep * np.where(is_share, prices, 1)
    lacks_life = np.isnan(table.amounts("life")) & ~is_trim
    per_job = table.amounts("cost_per_job")
    offers = [*map(Offer, remedies, prices.tolist(), upkeep.tolist(), per_job.tolist())]
    return offers, _offer_notes(table.cells, remedies, is_share, lacks_life)


def _offer_notes(
    cells: Table, remedies: list[Remedy], upkeep_is_share: np.ndarray, lacks_life: np.ndarray
) -> list[Note]:
    names, notes = [remedy.name for remedy in remedies], [*cells.notes]
    if some := [*compress(names, upkeep_is_share)]:
        said = f"Took the upkeep of {listing(some)} as a share of the price, each year."
        notes.append(Note.info("upkeep_as_share", said))
    if some := [*compress(names, lacks_life)]:
        said = f"With no life given, {listing(some)} is taken to last {USUAL_LIFE} years."
        notes.append(Note.info("usual_life", said))
    if some := [remedy.name for remedy in remedies if remedy.ends_trims]:
        said = f"A mile with {listing(some)} needs no trims. A column 'ends_trims' can say so."
        notes.append(Note.info("remedy_ends_trims", said))
    return notes


@dataclass(frozen=True)
class LimitTable:
    """Limits on money and miles, by feeders' labels, the remedy and the year."""

    table: SmallTable
    labels: list[str]  # the columns that the feeder table must have too
    amounts: Mapping[str, np.ndarray]  # of each kind of limit, with NaN for none


def read_limits(
    source: Source, time: str | None, budgets: Sequence[float], reading: Reading
) -> LimitTable | None:
    columns = {"remedy": Holds.TEXT, "year": Holds.PERIODS}
    for kind, (resource, _) in LIMIT_KINDS.items():
        columns[kind] = Holds.MONEY if resource == COST else Holds.NUMBERS
    schema = Schema(columns, synonyms={"year": [time or "year"]}, other=lambda header: Holds.TEXT)
    table = read_small_table(source, schema, reading)
    if not len(table):
        return None
    if not (given := [kind for kind in LIMIT_KINDS if kind in table.headers]):
        found = listing(table.headers.values())
        raise InputError(f"{table.cells.source} has {found}, but none of {listing(LIMIT_KINDS)}.")
    amounts = {kind: table.amounts(kind) for kind in LIMIT_KINDS}
    for floor, ceiling in (("min_cost", "max_cost"), ("min_miles", "max_miles")):
        table.refuse(floor, amounts[floor] > amounts[ceiling], f"is above the row's {ceiling}.")
    empty = np.asarray(np.isnan([*amounts.values()]).all(axis=0))
    table.refuse(given[0], empty, "leaves the row with no limit. Give one.")
    if max(budgets, default=np.inf) >= _LEAST_BUDGET_FOR_A_SHARE:
        for kind in ("max_cost", "min_cost"):
            is_share = (amounts[kind] > 0) & (amounts[kind] <= 1)
            table.refuse(kind, is_share, "looks like a share. Give the amount itself.")
    return LimitTable(table, [name for name in table.headers if name not in columns], amounts)
