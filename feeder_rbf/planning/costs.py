"""A table of prices a mile, by feeders' labels, the year and the age; long or wide."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.forecasting.work.jobs import read_side_table, years_in
from feeder_rbf.forecasting.work.trimming import OLDEST_AGE
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Labels, amounts_in, labels_in, refuse_values
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source, Table, name_key
from feeder_rbf.tables.names import matching

_YEAR_HEADER = re.compile(r"(?i)\D*?(?:((?:19|20|21)\d\d)(?:[-/]\d{2,4})?|FY ?(\d\d))\D*")
_AGE_HEADER = re.compile(
    r"(?i)(?:age|years?|yrs?)?[ _<>=≤≥]*(\d{1,2})(?:\.0)?[ _+]*(?:years?|yrs?|y)?[ +]*(?:or \w+)?"
)
_YEAR_NAME = re.compile(r"(?i)((fiscal|financial|budget|plan)[ _]?)?year|fy")
_AGE_NAME = re.compile(r"(?i)(trim[ _])?age|(years?|yrs)[ _]since.*")
_PRICE_NAME = re.compile(r"(?i)cost|price|rate|[$€£]")


@dataclass(frozen=True)
class CostTable:
    cells: Table  # as read
    prices: pd.DataFrame  # for each price: its `row` among the cells, `year`, `age` and `price`
    labels: list[str]  # the other columns, which the feeder table may share

    def per_mile(
        self, feeders: Panel, years: np.ndarray, priced: np.ndarray
    ) -> tuple[np.ndarray, list[str]]:
        """Return prices of shape (feeders, years, ages), and notes. Only the `priced` need one."""
        source, shared = self.cells.source, [it for it in self.labels if it in feeders.others]
        ignored = [it for it in self.labels if it not in shared]
        kinds = _kinds([labels_in(self.cells, it) for it in shared], len(self.cells))
        prices = self.prices.assign(kind=kinds[self.prices["row"]])
        if (repeated := prices.duplicated(["kind", "year", "age"])).any():
            lacks = f" {feeders.source} has no column {listing(ignored)} to tell them apart by."
            raise InputError(
                f"{source}, row {self.cells.index[prices['row'][repeated].iloc[0]]} gives a second"
                f" price for the same feeders, year and age.{lacks if ignored else ' Keep one.'}"
            )
        wanted = _kinds([_as_labels(feeders.others[it]) for it in shared], len(feeders))
        codes, known = pd.factorize(prices["kind"])
        places = pd.Index(known).get_indexer(wanted)
        if (lacking := (places < 0) & priced).any():
            first = int(np.argmax(lacking))
            its = [f"{it} {_as_labels(feeders.others[it]).texts[first] or ''!r}" for it in shared]
            raise InputError(
                f"{source} has no price for {', '.join(its)}, which leaves"
                f" {listing(feeders.feeders.texts[lacking], 3)} without one. Add the missing rows."
            )
        ages, given = np.arange(int(np.ceil(prices["age"].max())) + 1), prices.to_numpy()[:, 1:4]
        by_kind = pd.Series(codes).groupby(codes).indices.values()
        grids = np.array([_grid(given[rows].astype(float), years, ages) for rows in by_kind])
        return grids[places], self._notes(years, shared, ignored)

    def _notes(self, years: np.ndarray, shared: list[str], ignored: list[str]) -> list[str]:
        source, ages, known = self.cells.source, self.prices["age"], self.prices["year"]
        by = [*map(repr, shared), *["year"] * int(known.any())]
        if ages.any():
            by.append(f"age ({ages.min():g} to {ages.max():g}; others take the nearest)")
        notes: list[str] = [*self.cells.notes]
        notes.append(f"Read {source} as prices a mile{' by ' * bool(by)}{', '.join(by)}.")
        if ignored:
            said = f"Ignored {listing(ignored)} in {source}: the feeders have no such column."
            numeric = any(self.cells[it].dtype.kind in "iuf" for it in ignored)
            advice = "If it holds prices, head it with just an age or a year."
            notes.append(warning(f"{said} {advice}") if numeric else said)
        if known.any() and len(lacking := np.setdiff1d(years, known)):
            notes.append(
                warning(
                    f"{source} has no prices for {', '.join(map(str, lacking))}, so the nearest"
                    " year's are used."
                )
            )
        return notes


def read_costs(source: Source, trim: str, time: str | None, reading: Reading) -> CostTable:
    """Tell from the headers which columns hold prices, years and ages."""
    cells = read_side_table(source, reading)
    names, where = list(map(str, cells)), cells.source
    by_age = {it: int(match[1]) for it in names if (match := _AGE_HEADER.fullmatch(it))}
    by_year = {
        it: int(match[1] or f"20{match[2]}")
        for it in names
        if (match := _YEAR_HEADER.fullmatch(it))
    }
    year = [*matching(time or "year", names), *filter(_YEAR_NAME.fullmatch, names)][:1]
    age = [*matching(trim, names), *filter(_AGE_NAME.fullmatch, names)][:1]
    rest = [it for it in names if it not in (*year, *age, *by_age, *by_year)]
    numbers = [it for it in rest if cells[it].dtype.kind in "iuf"]
    single = (
        [*filter(_PRICE_NAME.search, numbers)] or [*filter(_PRICE_NAME.search, rest)] or numbers
    )
    columns = [*by_age, *by_year] or single
    if not columns or (by_age and by_year) or (columns is single and len(single) > 1):
        raise InputError(
            f"Cannot tell which of {listing(names)} in {where} holds the prices. Give one column"
            " named cost_per_mile, or a column for each age (5, 6, 7), or one for each year."
        )
    long = {
        "row": np.arange(len(cells)),
        "year": _years(cells, year[0]) if year else 0,
        "age": _ages(cells, age[0]) if age else 0,
    }
    parts = []
    for name in columns:
        price = amounts_in(cells, name)
        refuse_values(cells, name, (price == 0) | (price > 1e15), "is no price. Give one above 0.")
        own = {"year": by_year.get(name, long["year"]), "age": by_age.get(name, long["age"])}
        parts.append(pd.DataFrame(long | own | {"price": price}).dropna())
    prices = pd.concat(parts, ignore_index=True)
    if prices.empty:
        raise InputError(f"{where} has no prices.")
    return CostTable(cells, prices, [it for it in rest if it not in columns])


def _years(cells: Table, name: str) -> np.ndarray:
    refuse_values(cells, name, (years := years_in(cells, name)) < 0, "is no year. Fill it in.")
    return years


def _ages(cells: Table, name: str) -> np.ndarray:
    if cells[name].dtype.kind in "iuf":
        ages = amounts_in(cells, name)
    else:
        matches = (_AGE_HEADER.fullmatch(str(it)) for it in cells[name])
        ages = np.array([float(it[1]) if it else np.nan for it in matches])
    refuse_values(cells, name, ~(ages <= OLDEST_AGE), "is no age. Give years since trimming.")
    return ages


def _as_labels(column: Labels | np.ndarray) -> Labels:
    assert isinstance(column, Labels)
    return column


def _kinds(columns: list[Labels], n: int) -> np.ndarray:
    """Join each row's labels into one key, in which 13.20 kV is 13.2."""
    kinds = np.full(n, "", object)
    for column in columns:
        kinds = kinds + np.array([*map(label_key, column.names), "\n"], object)[column.codes]
    return kinds


def label_key(name: str) -> str:
    with suppress(ValueError):
        name = f"{float(name):.15g}"
    return name_key(name) + "\n"


def _grid(given: np.ndarray, years: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Take the nearest year of rows (year, age, price), and its nearest age; of two, the later."""
    given, grid = given[np.lexsort([-given[:, 1], -given[:, 0]])], []
    for year in years:
        own = given[given[:, 0] == given[np.abs(given[:, 0] - year).argmin(), 0]]
        grid.append(own[np.abs(own[:, 1] - ages[:, None]).argmin(axis=1), 2])
    return np.array(grid)
