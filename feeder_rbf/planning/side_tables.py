"""The small tables that go with a request: the costs of trims, other remedies, and limits."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import Note
from feeder_rbf.forecasting.work.jobs import read_side_table, years_in
from feeder_rbf.forecasting.work.remedies import (
    USUAL_LIFE,
    Remedy,
    numbers_or_gaps,
    remedies_in,
    texts_or_gaps,
)
from feeder_rbf.forecasting.work.trimming import OLDEST_AGE
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import present
from feeder_rbf.panel.values import Labels, amounts_in, labels_in, refuse_values
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.planning.problem import COST, MILES
from feeder_rbf.settings.kinds import MOST_MONEY, amount
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source, Table, find_column, name_key
from feeder_rbf.tables.names import column_key, matching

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

_REMARKS = re.compile(r"(?i)(note|comment|remark|reason|source|description)s?")
_MOST_REMEDIES = 12
_REMEDY_COLUMNS = (
    *("remedy", "cost_per_mile", "cost_per_job", "life", "upkeep", "causes", "ends_trims"),
    *("effect", "effect_lower", "effect_upper"),
)
# Beside a price of this much or more, an upkeep under 1 can only be a share of it.
_LEAST_PRICE_FOR_A_SHARE = 100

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
    labels: list[str]  # the other columns, which the feeder table may share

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
        ignored = [name for name in self.labels if name not in shared]
        row_keys = _joint_keys([labels_in(self.cells, name) for name in shared], len(self.cells))
        prices = self.prices.assign(key=row_keys[self.prices["row"]])
        if (repeated := prices.duplicated(["key", "year", "age"])).any():
            way_out = "Keep one."
            if ignored:
                way_out = (
                    f"{feeders.source} has no column {listing(ignored)} to tell them apart by."
                )
            raise InputError(
                f"{source}, row {self.cells.index[prices['row'][repeated].iloc[0]]} gives a second"
                f" price for the same feeders, year and age. {way_out}"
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
        return grids[places], self._notes(years, [*shared], ignored)

    def _notes(self, years: np.ndarray, shared: list[str], ignored: list[str]) -> list[Note]:
        source, ages, priced_years = self.cells.source, self.prices["age"], self.prices["year"]
        keys = [repr(name) for name in shared]
        if priced_years.any():
            keys.append("year")
        if ages.any():
            keys.append(f"age ({ages.min():g} to {ages.max():g}; others take the nearest)")
        by = f" by {', '.join(keys)}" if keys else ""
        notes = [*self.cells.notes, Note.info("costs_read", f"Read {source} as prices a mile{by}.")]
        if ignored:
            said = f"Ignored {listing(ignored)} in {source}: the feeders have no such column."
            if any(_holds_numbers(self.cells, name) for name in ignored):
                advice = "If it holds prices, head it with just an age or a year."
                notes.append(Note.warning("cost_columns_ignored", f"{said} {advice}"))
            else:
                notes.append(Note.info("cost_columns_ignored", said))
        unpriced = np.setdiff1d(years, priced_years)
        if priced_years.any() and len(unpriced):
            notes.append(
                Note.warning(
                    "years_without_prices",
                    f"{source} has no prices for {', '.join(map(str, unpriced))}, so the nearest"
                    " year's are used.",
                )
            )
        return notes


def read_costs(source: Source, trim: str, time: str | None, reading: Reading) -> CostTable:
    """Tell from the headers which columns hold prices, years and ages."""
    cells = read_side_table(source, reading)
    names = list(map(str, cells))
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
    columns = wide or _likely_prices(cells, rest)
    is_clear = not (by_age and by_year) if wide else len(columns) == 1
    if not is_clear:
        raise InputError(
            f"Cannot tell which of {listing(names)} in {cells.source} holds the prices. Give one"
            " column named cost_per_mile, or a column for each age (5, 6, 7), or one for each year."
        )
    years = _years(cells, year) if year else 0
    ages = _ages(cells, age) if age else 0
    parts = []
    for name in columns:
        price = amounts_in(cells, name)
        refuse_values(cells, name, (price == 0) | (price > MOST_MONEY), _NO_PRICE)
        keys = {"year": by_year.get(name, years), "age": by_age.get(name, ages)}
        parts.append(pd.DataFrame({"row": np.arange(len(cells)), **keys, "price": price}).dropna())
    prices = pd.concat(parts, ignore_index=True)
    if prices.empty:
        raise InputError(f"{cells.source} has no prices.")
    return CostTable(cells, prices, [name for name in rest if name not in columns])


def _first_named(names: list[str], own: str, usual: re.Pattern[str]) -> str | None:
    """Find the column that is called as in the feeder table, or else in a usual way."""
    return next(iter([*matching(own, names), *filter(usual.fullmatch, names)]), None)


def _likely_prices(cells: Table, names: list[str]) -> list[str]:
    """Prefer numbers under a header such as "cost"; then any such header; then any numbers."""
    numeric = [name for name in names if _holds_numbers(cells, name)]
    named = [name for name in names if _PRICE_NAME.search(name)]
    return [name for name in named if name in numeric] or named or numeric


def _holds_numbers(cells: Table, name: str) -> bool:
    return name in cells.cells and cells[name].dtype.kind in "iuf"


def _years(cells: Table, name: str) -> np.ndarray:
    years = years_in(cells, name)
    refuse_values(cells, name, years < 0, "is no year. Fill it in.")
    return years


def _ages(cells: Table, name: str) -> np.ndarray:
    if _holds_numbers(cells, name):
        ages = amounts_in(cells, name)
    else:
        matches = (_AGE_HEADER.fullmatch(str(cell)) for cell in cells[name])
        ages = np.array([float(match[1]) if match else np.nan for match in matches])
    refuse_values(cells, name, ~(ages <= OLDEST_AGE), "is no age. Give years since trimming.")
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
    cells = read_side_table(source, reading, ["remedy", "upkeep"])
    for required in ("remedy", "cost_per_mile"):
        find_column(cells, required)
    if not 0 < len(cells) <= _MOST_REMEDIES:
        raise InputError(
            f"{cells.source} has {len(cells)} rows. Give 1 to {_MOST_REMEDIES} remedies."
        )
    remedies = remedies_in(cells)
    prices = typed_amounts(cells, "cost_per_mile")
    refuse_values(cells, "cost_per_mile", ~(prices > 0), _NO_PRICE)
    repeated = pd.Index([column_key(remedy.name) for remedy in remedies]).duplicated()
    refuse_values(cells, "remedy", repeated, "is in an earlier row too. Keep one.")
    is_trim = np.array([remedy.name == TRIM for remedy in remedies])
    has_effect = ~np.isnan(numbers_or_gaps(cells, "effect"))
    way_out = f"A trim's effect goes by age, so state it with {setting('trim_effect')}."
    refuse_values(cells, "effect", is_trim & has_effect, f"cannot be used. {way_out}")

    upkeep = np.nan_to_num(typed_amounts(cells, "upkeep"))
    is_fraction = (upkeep < 1) & (prices >= _LEAST_PRICE_FOR_A_SHARE)
    is_share = (_in_percent(cells, "upkeep") | is_fraction) & (upkeep > 0)
    upkeep = upkeep * np.where(is_share, prices, 1)
    lacks_life = np.isnan(numbers_or_gaps(cells, "life")) & ~is_trim
    per_job = typed_amounts(cells, "cost_per_job")
    offers = [*map(Offer, remedies, prices.tolist(), upkeep.tolist(), per_job.tolist())]
    return offers, _offer_notes(cells, remedies, is_share, lacks_life)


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
    columns = [name for name in map(str, cells) if not _REMARKS.fullmatch(name)]
    if unused := [name for name in columns if not matching(name, _REMEDY_COLUMNS)]:
        said = f"Ignored {listing(unused)} in {cells.source}."
        notes.append(
            Note.warning(
                "remedy_columns_ignored", f"{said} It may have {listing(_REMEDY_COLUMNS)}."
            )
        )
    return notes


@dataclass(frozen=True)
class LimitTable:
    """Limits on money and miles, by feeders' labels, the remedy and the year."""

    cells: Table
    year: str | None  # the column's name
    labels: list[str]  # the columns that the feeder table must have too


def read_limits(source: Source, time: str | None, reading: Reading) -> LimitTable | None:
    cells = read_side_table(source, reading, ["remedy"])
    if not len(cells):
        return None
    if not any(present(cells, kind) for kind in LIMIT_KINDS):
        found = listing(map(str, cells))
        raise InputError(f"{cells.source} has {found}, but none of {listing(LIMIT_KINDS)}.")
    year = present(cells, "year") or present(cells, time)
    names = [name for name in map(str, cells) if not _REMARKS.fullmatch(name)]
    fixed = [*LIMIT_KINDS, "remedy", *filter(None, [year])]
    return LimitTable(cells, year, [name for name in names if not matching(name, fixed)])


def typed_amounts(cells: Table, name: str) -> np.ndarray:
    """Read a column that may be absent, and may hold such as 1.5M or 2%."""
    parsed = [
        np.nan if text is None else amount(text.removesuffix("%").strip())
        for text in texts_or_gaps(cells, name)
    ]
    some_unparsed = any(isinstance(value, str) for value in parsed)
    if some_unparsed or _holds_numbers(cells, name):
        values = numbers_or_gaps(cells, name)
    else:
        values = np.array(parsed) / np.where(_in_percent(cells, name), 100, 1)
    refuse_values(cells, name, values < 0, "is negative. Give 0 or more.")
    refuse_values(cells, name, values > MOST_MONEY, "is too large.")
    return values


def _in_percent(cells: Table, name: str) -> np.ndarray:
    return np.array(["%" in (text or "") for text in texts_or_gaps(cells, name)])
