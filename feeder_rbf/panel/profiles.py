"""What each column of an unknown table could be, and the choice of the likeliest for a role."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.panel import words
from feeder_rbf.panel.values import Labels, are_fillers, labels_in
from feeder_rbf.tables import Table, Times, as_labels, as_times, tidy_text
from feeder_rbf.tables.dates import AmbiguousDates, rough_times
from feeder_rbf.tables.names import match_names
from feeder_rbf.tables.numbers import parse_numbers

# Scores are in points. A hint is worth one, and a sign that is enough by itself is worth this.
SURE = 2

_EARLIEST_SERIAL_DAY = 10_000  # 1997, as R and Unix count days
_UNIX_SECONDS = np.array([6e8, 2.4e9])  # 1989 to 2046
_VALUES_SAMPLED = 200
# More names than any system has feeders, such as a log's event numbers, are judged by a sample.
_MOST_NAMES_MATCHED, _ROWS_SAMPLED = 50_000, 2_000
_AMOUNT = re.compile(r"-?\d{1,6}([.,]\d+)*(e-?\d+)?")
_PERSONAL_VALUE = re.compile(
    r"\S@\S+\.\w"  # e-mail
    r"|\(\d{3}\) ?\d{3}|\b\d{3}[-. ]\d{3}[-. ]\d{4}\b|^\+\d[\d ()-]{8}"  # a phone
    r"|^\d+ [\w .]+ (?i:st|street|ave|avenue|rd|road|ln|lane|dr|drive|blvd|ct|court|way)\b"
    r"|^(Mrs?|Ms|Dr)\.? [A-Z]"
)


@dataclass(frozen=True, eq=False)
class ColumnProfile:
    """A column, read in each way that it can be. A reading that does not fit is None."""

    name: str
    table: Table

    def says(self, *patterns: str) -> bool:
        return words.says(self.name, *patterns)

    @cached_property
    def labels(self) -> Labels:
        texts = pd.DataFrame({"text": as_labels(self.table, self.name)})
        return labels_in(Table(texts), "text")

    @property
    def n_filled(self) -> int:
        return int((self.labels.codes >= 0).sum())

    @property
    def share_filled(self) -> float:
        return self.n_filled / len(self.table)

    @property
    def n_distinct(self) -> int:
        return len(self.labels.names)

    @property
    def may_be_names(self) -> bool:
        """Tell a column that could hold names: text, or numbers under an id's header."""
        is_headed_as_id = self.says(words.IDENTIFIER) and not self.says(words.MEASURE)
        if self.numbers is not None and not is_headed_as_id:
            return False
        return self.share_filled >= 0.5 and not self.is_dates

    def is_among(self, names: Iterable[str]) -> np.ndarray:
        """Mark the rows that have one of some names, however it is spelled."""
        return self.positions_among(names) >= 0

    def positions_among(self, names: Iterable[str]) -> np.ndarray:
        """Return which of some names each row has, or -1."""
        return np.append(match_names(self.labels.names, names), -1)[self.labels.codes]

    def share_among(self, names: Iterable[str]) -> float:
        """Return the share of this column's names, row by row, that are among some others."""
        if self.n_distinct > _MOST_NAMES_MATCHED:
            rows = np.linspace(0, len(self.table) - 1, _ROWS_SAMPLED).astype(int)
            sample = self.table.only(self.name).take(rows)
            return ColumnProfile(self.name, sample).share_among(names)
        return float(self.is_among(names).sum() / max(self.n_filled, 1))

    @cached_property
    def is_personal(self) -> bool:
        return is_personal(self.name, self.labels.names)

    @cached_property
    def _parsed(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers, and the stray cells. Where 1,234 is ambiguous, it is taken as whole."""
        with suppress(InputError):
            return parse_numbers(self.table, self.name)
        readings = []
        for mark in ("point", "comma"):
            with suppress(InputError):
                readings.append(parse_numbers(self.table.assuming(decimal=mark), self.name))
        if not readings:
            return np.full(len(self.table), np.nan), np.ones(len(self.table), dtype=bool)
        return max(readings, key=lambda reading: np.nansum(np.abs(reading[0])))

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The values, if all but a few cells are numbers or gaps. Codes such as 12A are not."""
        values, stray = self._parsed
        if 10 * stray.sum() >= (~np.isnan(values)).sum():
            return None
        if stray.sum() <= 1:
            return values
        n_codes = tidy_text(self.table[self.name][stray]).str.contains(r"\d").sum()
        return values if n_codes <= 1 else None

    @cached_property
    def amounts(self) -> np.ndarray | None:
        """The values, if most are numbers and few are negative. Those few become gaps."""
        values, stray = self._parsed
        values = np.where((values < 0) & are_fillers(values), np.nan, values)
        n_amounts = (values >= 0).sum()
        has_few_strays = 4 * stray.sum() < n_amounts
        has_few_negatives = 10 * (values < 0).sum() < n_amounts
        if has_few_strays and has_few_negatives and not self.is_dates:
            return np.where(values < 0, np.nan, values)
        return None

    @property
    def total(self) -> float:
        return 0.0 if self.amounts is None else float(np.nansum(self.amounts))

    @property
    def is_count(self) -> bool:
        values = self.amounts
        return values is not None and self.total > 0 and _nearly_all(values % 1 == 0, values)

    @property
    def is_years(self) -> bool:
        if (values := self.numbers) is None:
            return False
        return _nearly_all((values % 1 == 0) & (values > 1900) & (values < 2100), values)

    @cached_property
    def times(self) -> Times | None:
        """The values, if most are dates. Where the day and month could swap, either order."""
        if not self._is_worth_reading_as_dates():
            return None
        with suppress(InputError):
            return as_times(self.table, self.name, [])
        # It is the column of dates all the same, and `run` will say what is wrong with it.
        times = rough_times(self.table, self.name)
        share_read = (~np.isnat(times.clock)).mean()
        return times if share_read > self.share_filled / 2 else None

    def _is_worth_reading_as_dates(self) -> bool:
        if self.is_years:
            return False
        if self.numbers is None:
            filled = np.flatnonzero(self.labels.codes >= 0)
            if not len(filled):
                return False
            spread = np.linspace(0, len(filled) - 1, _VALUES_SAMPLED).astype(int)
            sample = self.table.only(self.name).take(filled[spread])
            return bool(np.isnat(rough_times(sample, self.name).clock).mean() < 0.5)
        low, high = np.nanquantile(self.numbers, [0.01, 0.99], method="nearest")
        if low < _EARLIEST_SERIAL_DAY or self.says(words.NOT_A_TIME):
            return False
        unix_spans = (_UNIX_SECONDS, 1000 * _UNIX_SECONDS)
        is_unix = any(first < low and high < last for first, last in unix_spans)
        return is_unix or self.says(words.TIME)

    @property
    def is_dates(self) -> bool:
        return self.times is not None

    @property
    def is_dates_or_years(self) -> bool:
        return self.is_dates or self.is_years

    @property
    def has_times_of_day(self) -> bool:
        if self.times is None:
            return False
        clock = self.times.clock
        return bool(np.mean(clock > clock.astype("M8[D]")) > 0.25)

    @property
    def has_ambiguous_dates(self) -> bool:
        try:
            as_times(self.table, self.name, [])
        except InputError as error:
            return isinstance(error, AmbiguousDates)
        return False


def is_personal(header: str, values: Sequence[str]) -> bool:
    """Tell people's names, phones, e-mail, addresses and remarks, by the header or the values."""
    sample = values[:: len(values) // _VALUES_SAMPLED + 1]
    if words.says(header, words.PERSONAL):
        # "Phone poles" and "Mobile homes" are amounts, and a phone's number is longer.
        return sum(bool(_AMOUNT.fullmatch(value)) for value in sample) < 0.8 * len(sample)
    return sum(bool(_PERSONAL_VALUE.search(value)) for value in sample) > 0.2 * len(sample)


def _nearly_all(fits: np.ndarray, values: np.ndarray) -> bool:
    """Allow one value in a hundred not to fit, and one in a short column that is not tiny."""
    n_known = int((~np.isnan(values)).sum())
    n_allowed = max(n_known / 100, 1) if n_known >= 10 else 0
    return bool(n_known - fits.sum() <= n_allowed)


def profiles_of(table: Table) -> list[ColumnProfile]:
    return [ColumnProfile(name, table) for name in table]


def n_distinct_pairs(first: ColumnProfile, second: ColumnProfile) -> int:
    pairs = pd.DataFrame({"first": first.labels.codes, "second": second.labels.codes})
    return len(pairs.drop_duplicates())


@dataclass(frozen=True)
class Choice:
    """The likeliest column for a role."""

    column: ColumnProfile
    runners_up: tuple[str, ...] = ()
    doubtful: bool = False

    @property
    def name(self) -> str:
        return self.column.name


def choose(
    columns: Iterable[ColumnProfile],
    score: Callable[[ColumnProfile], float] = lambda column: SURE,
    *,
    sure: float = SURE,
    margin: float = 1,
) -> Choice | None:
    """Take the best of the columns that score above 0, and of equals the first.

    It is in doubt unless it has `sure` points, and leads by `margin`.
    """
    points = {column: score(column) for column in columns}
    ranked = [column for column in points if points[column] > 0]
    if not ranked:
        return None
    best, *others = sorted(ranked, key=lambda column: -points[column])
    is_close = any(points[best] - points[other] < margin for other in others)
    runners_up = tuple(other.name for other in others[:2] if points[other] >= points[best] / 3)
    return Choice(best, runners_up, doubtful=points[best] < sure or is_close)


def choose_labels(
    columns: Sequence[ColumnProfile], score: Callable[[ColumnProfile], float]
) -> Choice | None:
    """Like `choose`. A second spelling of the same names is no rival, since either would do."""
    if (choice := choose(columns, score)) is None:
        return None
    best = choice.column
    rivals = [
        column
        for column in columns
        if not column.n_distinct == best.n_distinct == n_distinct_pairs(column, best)
    ]
    return choose(dict.fromkeys([best, *rivals]), score)


def choose_by_header(columns: Iterable[ColumnProfile], *patterns: str) -> Choice | None:
    """Of columns that would all serve, prefer one whose header has one of some words."""
    return choose(columns, lambda column: SURE + column.says(*patterns))
