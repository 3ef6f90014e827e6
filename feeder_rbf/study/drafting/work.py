"""Guessing the records of trims and of lasting work, and from their bills a budget and a price."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from feeder_rbf._formatting import rounded
from feeder_rbf.panel import words
from feeder_rbf.panel.finder import is_length
from feeder_rbf.panel.profiles import SURE, Choice, ColumnProfile, choose, choose_by_header
from feeder_rbf.panel.work_kinds import is_trim
from feeder_rbf.records.jobs import MOST_KINDS, last_days, name_of
from feeder_rbf.records.statuses import CANCELLED, UNDONE, Statuses
from feeder_rbf.study.drafting.columns import FeederNaming, column_like, has_status, put_statuses
from feeder_rbf.study.drafting.draft import (
    Draft,
    Guess,
    Use,
    guess_of_columns,
    one_or_all,
    suggestion,
)
from feeder_rbf.study.drafting.inventory import INVENTORY
from feeder_rbf.study.drafting.sheets import InputSheet

_TRIMS = Use("trim records", ("trim_",))
_INVENTORY_AND_TRIMS = Use(
    "the inventory, with the last trims", INVENTORY.prefixes + _TRIMS.prefixes
)
_WORK = Use("work records", ("work_",))
_BUDGET_YEARS = 3


@dataclass(frozen=True)
class TrimRecords:
    sheet: InputSheet
    feeder: Choice
    date: Choice
    is_trim: np.ndarray  # by row, as a sheet may have other work too
    undone: Statuses = field(default_factory=dict)

    @property
    def speaks_of_trimming(self) -> bool:
        return self.sheet.is_called(words.TRIM) or bool(self.sheet.columns_saying(words.TRIM))

    @property
    def days(self) -> np.ndarray:
        """A bare year is taken at its middle."""
        if (times := self.date.column.times) is not None:
            return times.clock.astype("M8[D]")
        years = np.asarray(self.date.column.numbers) - 1970
        return (np.datetime64("1970-07") + years * np.timedelta64(12, "M")).astype("M8[D]")


def _choose_date_done(columns: Iterable[ColumnProfile]) -> Choice | None:
    dates = [column for column in columns if column.is_dates_or_years]
    return choose_by_header(dates, words.TRIM, words.COMPLETED)


def put_trims(
    draft: Draft, sheets: Sequence[InputSheet], inventory: InputSheet | None, naming: FeederNaming
) -> list[TrimRecords]:
    """Find dated records of the same feeders that speak of trimming, even in the inventory."""
    candidates = []
    for sheet in sheets:
        columns = sheet.columns_saying(words.TRIM) if sheet is inventory else sheet.columns
        date = _choose_date_done(columns)
        feeder = column_like(sheet, naming.feeder) if date else None
        if date and feeder:
            candidates.append(TrimRecords(sheet, feeder, date, np.ones(sheet.n_rows, bool)))
    if not candidates:
        return []
    best = max(candidates, key=_trim_rank)

    def belongs_with_best(sheet: InputSheet) -> bool:
        if sheet is inventory or sheet.is_called(words.NOT_A_TRIM_SHEET):
            return False
        return sheet.is_called(words.TRIM) or sheet.headers == best.sheet.headers

    found = [trims for trims in candidates if trims is best or belongs_with_best(trims.sheet)]
    sheets = [trims.sheet for trims in found]
    for sheet in sheets:
        draft.take([sheet], _INVENTORY_AND_TRIMS if sheet is inventory else _TRIMS)
    paths = Guess(one_or_all(sheet.path for sheet in sheets))
    if not best.speaks_of_trimming:
        paths = Guess(paths.value, "taken for trim records", doubtful=True)
    draft.put(
        "prepare",
        trims=paths,
        trim_sheet=one_or_all(sheet.file.sheet for sheet in sheets),
        trim_feeder=naming.guess_for(sheets, [trims.feeder for trims in found]),
        trim_date=guess_of_columns(trims.date for trims in found),
    )
    if best.sheet is inventory:
        return found
    taken = [choice.name for trims in found for choice in (trims.feeder, trims.date)]
    undone = put_statuses(draft, "trim_drop", sheets, [CANCELLED, UNDONE], taken)
    return [replace(trims, undone=undone) for trims in found]


def _trim_rank(trims: TrimRecords) -> tuple[bool, bool, bool]:
    """A sheet's name counts before its headers. Plans and price lists are no record of trims."""
    is_record = not trims.sheet.is_called(words.NOT_A_TRIM_SHEET)
    return trims.sheet.is_called(words.TRIM), is_record, trims.speaks_of_trimming


@dataclass(frozen=True, eq=False)
class WorkRecords:
    sheet: InputSheet
    date: Choice
    kind: Choice | None  # without it, the sheet's name is the kind

    @property
    def is_trim(self) -> np.ndarray:
        if self.kind is None:
            return np.zeros(self.sheet.n_rows, dtype=bool)
        kinds = self.kind.column
        return kinds.is_among(filter(is_trim, kinds.labels.names))


def as_work(sheet: InputSheet) -> WorkRecords | None:
    """Find dated rows whose kinds of work are in a column, or in the sheet's name."""
    is_other = sheet.is_called(words.NOT_A_WORK_SHEET) or sheet.columns_saying(words.NEVER_IN_WORK)
    if is_other or sheet.is_layer:
        return None
    date = _choose_date_done(column for column in sheet.columns if column.share_filled > 0.5)
    kind = choose(sheet.name_columns, lambda column: _kind_score(column, sheet), sure=3)
    is_named_after_remedy = words.says(name_of(sheet.file), words.REMEDY)
    return WorkRecords(sheet, date, kind) if date and (kind or is_named_after_remedy) else None


def _kind_score(column: ColumnProfile, sheet: InputSheet) -> float:
    """One sign is not enough: an inventory has underground lines, and a trim a type of work."""
    if column.n_distinct > MOST_KINDS or column.says(words.NOT_A_KIND):
        return 0
    kinds = [kind for kind in column.labels.names if not is_trim(kind)]
    are_remedies = [words.says(kind, words.REMEDY) for kind in kinds]
    has_remedy = any(are_remedies)
    is_headed_as_kind = column.says(words.WORK, words.KIND) and not sheet.is_called(words.TRIM)
    if not kinds or not (has_remedy or is_headed_as_kind):
        return 0
    signs = [
        has_remedy,
        all(are_remedies) and column.n_distinct > 1,
        column.says(words.WORK),
        sheet.is_called(words.WORK),
    ]
    # A known remedy is the strongest sign, and counts twice.
    return sum(signs) + has_remedy if sum(signs) > 1 else 0


def put_work(draft: Draft, works: Sequence[WorkRecords], naming: FeederNaming) -> list[TrimRecords]:
    """Write the settings of the work that is on the same feeders, and return the trims among it."""
    feeders = {work: feeder for work in works if (feeder := column_like(work.sheet, naming.feeder))}
    if not feeders:
        return []
    works = list(feeders)
    sheets = [work.sheet for work in works]
    miles = guess_of_columns(
        choose(filter(is_length, sheet.columns), _miles_done_score) for sheet in sheets
    )
    if miles is None or "inventory" not in draft.steps["prepare"]:
        miles = suggestion("miles", "without it, each job covers its whole feeder", doubtful=True)
    draft.take(sheets, _WORK)
    draft.put(
        "prepare",
        work=one_or_all(sheet.path for sheet in sheets),
        work_sheet=one_or_all(sheet.file.sheet for sheet in sheets),
        work_feeder=naming.guess_for(sheets, list(feeders.values())),
        work_date=guess_of_columns(work.date for work in works),
        work_kind=guess_of_columns(work.kind for work in works),
        work_miles=miles,
    )
    taken = [
        choice.name for work in works for choice in (feeders[work], work.date, work.kind) if choice
    ]
    undone = put_statuses(draft, "work_drop", sheets, [CANCELLED, UNDONE], taken)
    return [
        TrimRecords(work.sheet, feeders[work], work.date, work.is_trim, undone)
        for work in works
        if work.is_trim.any()
    ]


def _miles_done_score(length: ColumnProfile) -> float:
    """A feeder's or a plan's miles are taken only for want of the job's own, and in doubt."""
    return SURE + length.says(words.MILES_DONE) - 1.5 * length.says(words.MILES_IN_ALL)


def put_spending(
    draft: Draft, records: Sequence[TrimRecords], miles: pd.Series, naming: FeederNaming
) -> None:
    """Take the budget and the price from what the latest years' trims cost."""
    parts = []
    for trims in records:
        if cost := choose(filter(_is_amount_paid, trims.sheet.columns)):
            parts.append(_bills(trims, cost.column, naming))
            draft.read_unnamed.add(cost.column)
            cost_header = cost.name
    if not parts:
        return
    bills = pd.concat(parts).drop_duplicates()
    if bills.empty:
        return
    # A trim may be billed in parts, and its feeder's miles count once.
    bills["day"] = last_days(pd.factorize(bills["feeder"])[0], bills["day"].to_numpy("M8[D]"))
    jobs = bills.groupby(["feeder", "day"], as_index=False)["cost"].sum()
    jobs = jobs.assign(miles=jobs["feeder"].map(miles)).dropna()
    years = jobs.groupby(jobs["day"].dt.year)[["cost", "miles"]].sum()
    if len(years) > 1:
        years = years.iloc[:-1].tail(_BUDGET_YEARS)  # the last may be under way
    spent, trimmed = years.sum()
    if spent > 0 and trimmed > 0:
        remark = f"a year, as {cost_header!r} in {years.index[0]} to {years.index[-1]}"
        draft.put(
            "plan",
            budget=Guess(_round_sum(spent / len(years)), remark),
            cost_per_mile=Guess(_round_sum(spent / trimmed), "likewise"),
        )


def _is_amount_paid(column: ColumnProfile) -> bool:
    return column.says(words.MONEY) and not column.says(words.NOT_PAID) and column.total > 0


def _bills(trims: TrimRecords, cost: ColumnProfile, naming: FeederNaming) -> pd.DataFrame:
    sheet = trims.sheet
    bills = pd.DataFrame({"feeder": naming.keys_in(sheet), "day": trims.days, "cost": cost.amounts})
    bills = bills[trims.is_trim & ~has_status(sheet, trims.undone) & ~sheet.is_copy].dropna()
    # Two bills may be alike. Numbering them tells those from the repeats of overlapping files.
    return bills.assign(nth=bills.groupby(list(bills)).cumcount())


def _round_sum(amount: float) -> int:
    return max(int(rounded(amount, 2)), 1)
