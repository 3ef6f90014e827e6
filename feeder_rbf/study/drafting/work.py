"""Telling the records of trims and of lasting work, and from the trims' bills a price."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._formatting import rounded
from feeder_rbf.panel import words
from feeder_rbf.panel.profiles import ColumnProfile, choose
from feeder_rbf.panel.record_columns import Found, column_like, find_job_columns
from feeder_rbf.panel.work_kinds import is_trim
from feeder_rbf.records.jobs import name_of
from feeder_rbf.records.statuses import CANCELLED, UNDONE
from feeder_rbf.study.drafting.draft import (
    Draft,
    Guess,
    Use,
    guess_of_columns,
    one_or_all,
    suggestion,
)
from feeder_rbf.study.drafting.inventory import INVENTORY
from feeder_rbf.study.drafting.naming import FeederNaming
from feeder_rbf.study.drafting.sheets import InputSheet

_TRIMS = Use("trim records", ("trim_",))
_INVENTORY_AND_TRIMS = Use(
    "the inventory, with the last trims", INVENTORY.prefixes + _TRIMS.prefixes
)
_WORK = Use("work records", ("work_",))
_ONLY_THE_DATE = dict.fromkeys(["feeder", "kind", "miles"], "")
_BUDGET_YEARS = 3


@dataclass(frozen=True)
class JobRecords:
    sheet: InputSheet
    found: Found

    @property
    def is_trim(self) -> np.ndarray:
        """Mark the rows that are trims, as records of work may have those too."""
        if "kind" not in self.found:
            return np.full(self.sheet.n_rows, not _is_named_after_remedy(self.sheet))
        kinds = self.found["kind"].column
        return kinds.is_among(filter(is_trim, kinds.labels.names))


def _is_named_after_remedy(sheet: InputSheet) -> bool:
    return words.says(name_of(sheet.file), words.REMEDY)


def _is_of_failures(sheet: InputSheet) -> bool:
    has_failures = sheet.is_table_of_failures or sheet.columns_saying(words.NEVER_IN_WORK)
    is_called_so = sheet.is_called(rf"{words.OUTAGE}|ignitions?")
    return bool(has_failures or is_called_so) and not sheet.is_called(words.TRIM_ITSELF)


def _speaks_of_trimming(sheet: InputSheet) -> bool:
    """A count headed "vegetation" is more likely of failures by that cause."""
    headed = sheet.columns_saying(words.TRIM)
    is_plain = any(column.says(words.TRIM_ITSELF) or not column.is_count for column in headed)
    return is_plain or sheet.is_called(words.TRIM)


def looks_like_work(sheet: InputSheet) -> bool:
    """Tell dated rows whose kinds of work are in a column, or in the sheet's name."""
    is_other = sheet.is_called(words.NOT_A_WORK_SHEET) or sheet.columns_saying(words.NEVER_IN_WORK)
    if is_other or sheet.is_layer:
        return False
    found = find_job_columns(sheet.columns, {"feeder": "", "miles": ""})
    if "date" not in found or found["date"].column.share_filled <= 0.5:
        return False
    if _is_named_after_remedy(sheet) or "kind" not in found:
        return _is_named_after_remedy(sheet)
    # One sign is not enough: an inventory has underground lines, and a trim a type of work.
    column = found["kind"].column
    kinds = [kind for kind in column.labels.names if not is_trim(kind)]
    are_remedies = [words.says(kind, words.REMEDY) for kind in kinds]
    signs = [
        any(are_remedies),
        all(are_remedies) and column.n_distinct > 1,
        column.says(words.WORK),
        sheet.is_called(words.WORK),
    ]
    return sum(signs) > 1 and (any(are_remedies) or not sheet.is_called(words.TRIM))


def put_trims(
    draft: Draft, sheets: Sequence[InputSheet], inventory: InputSheet | None, naming: FeederNaming
) -> list[JobRecords]:
    """Find dated records of the same feeders that speak of trimming, even in the inventory."""
    candidates = []
    for sheet in sheets:
        columns = sheet.columns_saying(words.TRIM) if sheet is inventory else sheet.columns
        if sheet is not inventory and _is_of_failures(sheet):
            continue
        found = find_job_columns(columns, _ONLY_THE_DATE)
        if found and (feeder := column_like(sheet.columns, naming.feeder.labels.names)):
            candidates.append(JobRecords(sheet, {"feeder": feeder, **found}))
    if not candidates:
        return []
    best = max((trims.sheet for trims in candidates), key=_trim_rank)

    def belongs_with_best(sheet: InputSheet) -> bool:
        if sheet is inventory or sheet.is_called(words.NOT_A_TRIM_SHEET):
            return sheet is best
        return sheet.is_called(words.TRIM) or sheet.headers == best.headers

    records = [trims for trims in candidates if belongs_with_best(trims.sheet)]
    for trims in records:
        draft.take([trims.sheet], _INVENTORY_AND_TRIMS if trims.sheet is inventory else _TRIMS)
    paths = Guess(one_or_all(trims.sheet.path for trims in records))
    if not _speaks_of_trimming(best):
        paths = Guess(paths.value, "taken for trim records", doubtful=True)
    draft.put("prepare", trims=paths, **_settings("trim", records, naming))
    return records


def _trim_rank(sheet: InputSheet) -> tuple[bool, bool, bool]:
    """A sheet's name counts before its headers. Plans and price lists are no record of trims."""
    is_record = not sheet.is_called(words.NOT_A_TRIM_SHEET)
    return sheet.is_called(words.TRIM), is_record, _speaks_of_trimming(sheet)


def _settings(
    prefix: str, records: Sequence[JobRecords], naming: FeederNaming
) -> dict[str, object]:
    sheets = [jobs.sheet for jobs in records]
    settings = {
        "sheet": one_or_all(sheet.file.sheet for sheet in sheets),
        "feeder": naming.guess_for(sheets, [jobs.found["feeder"] for jobs in records]),
    }
    for role in ("date", "kind", "miles"):
        settings[role] = guess_of_columns(jobs.found.get(role) for jobs in records)
    return {f"{prefix}_{role}": guess for role, guess in settings.items()}


def put_work(draft: Draft, sheets: Sequence[InputSheet], naming: FeederNaming) -> list[JobRecords]:
    """Write the settings of the work that is on the same feeders."""
    feeders = naming.feeder.labels.names
    closed = {} if "inventory" in draft.steps["prepare"] else {"miles": ""}
    records = [
        JobRecords(sheet, find_job_columns(sheet.columns, closed, feeders))
        for sheet in sheets
        if column_like(sheet.columns, feeders)
    ]
    if records:
        draft.take([jobs.sheet for jobs in records], _WORK)
        paths = one_or_all(jobs.sheet.path for jobs in records)
        draft.put("prepare", work=paths, **_settings("work", records, naming))
        whole = suggestion("miles", "without it, each job covers its whole feeder")
        draft.steps["prepare"].setdefault("work_miles", whole)
    return records


def put_spending(
    draft: Draft, records: Sequence[JobRecords], miles: pd.Series, naming: FeederNaming
) -> None:
    """Take the price from what the latest years' trims cost, and suggest that as the budget."""
    costs = [(jobs, choose(filter(_is_amount_paid, jobs.sheet.columns))) for jobs in records]
    parts = [_bills(jobs, cost.column, naming) for jobs, cost in costs if cost]
    draft.read_unnamed.update(cost.column for _, cost in costs if cost)
    if not parts:
        return
    bills = pd.concat(parts).drop_duplicates()
    # A trim may be billed in parts, and its feeder's miles count once.
    trims = bills.groupby(["feeder", "year"], as_index=False)["cost"].sum()
    trims = trims.assign(miles=trims["feeder"].map(miles)).dropna()
    years = trims.groupby("year")[["cost", "miles"]].sum()
    if len(years) > 1:
        years = years.iloc[:-1].tail(_BUDGET_YEARS)  # the last may be under way
    spent, trimmed = years.sum()
    if spent > 0 and trimmed > 0:
        remark = f"as trims cost in {years.index[0]:.0f} to {years.index[-1]:.0f}"
        draft.put(
            "plan",
            budget=suggestion(_round_sum(spent / len(years)), f"a year, {remark}. A plan needs it"),
            cost_per_mile=Guess(_round_sum(spent / trimmed), remark),
        )


def _is_amount_paid(column: ColumnProfile) -> bool:
    return column.says(words.MONEY) and not column.says(words.NOT_PAID) and column.total > 0


def _bills(jobs: JobRecords, cost: ColumnProfile, naming: FeederNaming) -> pd.DataFrame:
    sheet, date = jobs.sheet, jobs.found["date"].column
    is_done = jobs.is_trim & ~sheet.is_copy & ~sheet.has_status(CANCELLED, UNDONE)
    days = pd.Series(date.times.clock if date.times else date.numbers)
    years = days.dt.year if date.times else days
    columns = {"feeder": naming.keys_in(sheet), "day": days, "year": years, "cost": cost.amounts}
    bills = pd.DataFrame(columns)[is_done].dropna()
    # Two bills may be alike. Numbering them tells those from the repeats of overlapping files.
    return bills.assign(nth=bills.groupby(list(bills)).cumcount())


def _round_sum(amount: float) -> int:
    return max(int(rounded(amount, 2)), 1)
