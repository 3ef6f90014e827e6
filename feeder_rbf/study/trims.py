"""Guessing the trim records, and from them a budget and a price."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from feeder_rbf.records.jobs import last_days
from feeder_rbf.records.statuses import CANCELLED, UNDONE, Statuses
from feeder_rbf.study.draft import Choice, Draft, Guess, choose, one_or_all, together
from feeder_rbf.study.feeders import Naming, feeder_among
from feeder_rbf.study.inventories import MONEY, Inventory
from feeder_rbf.study.logs import TRIM
from feeder_rbf.study.statuses import put_statuses, without
from feeder_rbf.study.survey import Field, Sheet

_NO_RECORD = rf"{MONEY}|plans?|planned|schedule\w*|budget\w*"
_NOT_PAID = r"per|unit|cum\w*|ytd|running|to date|budget\w*|estimate\w*"


@dataclass(frozen=True)
class Trims:
    sheet: Sheet
    feeder: Choice
    date: Choice
    rows: np.ndarray  # marks the trims, in a sheet that has other work too
    undone: Statuses = field(default_factory=dict)

    @property
    def is_named(self) -> bool:
        return self.sheet.says(TRIM) or bool(self.sheet.saying(TRIM))

    @property
    def days(self) -> np.ndarray:
        if (times := self.date.field.times) is not None:
            return times.clock.astype("M8[D]")
        years = np.asarray(self.date.field.numbers) - 1970
        return (np.datetime64("1970-07") + years * np.timedelta64(12, "M")).astype("M8[D]")


def put_trims(
    draft: Draft, sheets: Sequence[Sheet], inventory: Inventory | None, naming: Naming
) -> list[Trims]:
    """Find dated records of the same feeders that speak of trimming, even in the inventory."""
    listed = inventory and inventory.sheet
    found = [it for sheet in sheets if (it := _read(sheet, naming, is_inventory=sheet is listed))]
    if not found:
        return []
    best = min(
        found, key=lambda it: (not it.sheet.says(TRIM), it.sheet.says(_NO_RECORD), not it.is_named)
    )
    found = [
        it
        for it in found
        if it is best
        or (
            it.sheet is not listed
            and not it.sheet.says(_NO_RECORD)
            and (it.sheet.says(TRIM) or it.sheet.headers == best.sheet.headers)
        )
    ]
    sheets = [it.sheet for it in found]
    remark = "" if best.is_named else "taken for trim records"
    draft.put(
        "prepare",
        trims=Guess(one_or_all(it.path for it in sheets), remark, doubtful=not best.is_named),
        trim_sheet=one_or_all(it.file.sheet for it in sheets),
        trim_feeder=naming.guess_for(sheets, [it.feeder for it in found]),
        trim_date=together([it.date for it in found]),
    )
    if best.sheet is not listed:
        taken = [choice.field.name for it in found for choice in (it.feeder, it.date)]
        undone = put_statuses(draft, "trim_drop", sheets, [CANCELLED, UNDONE], taken)
        found = [replace(it, undone=undone) for it in found]
    return found


def date_done(fields: Sequence[Field]) -> Choice | None:
    dated = [it for it in fields if it.times is not None or it.is_years]
    return choose(dated, lambda it: 2 + it.says(rf"{TRIM}|complet\w*|done|finish\w*|end"))


def _read(sheet: Sheet, naming: Naming, *, is_inventory: bool) -> Trims | None:
    date = date_done([it for it in sheet.fields if it.says(TRIM) or not is_inventory])
    feeder = date and feeder_among(sheet, naming.feeder)
    return Trims(sheet, feeder, date, np.ones(sheet.n_rows, bool)) if date and feeder else None


def put_spending(
    draft: Draft, found: Sequence[Trims], inventory: Inventory, naming: Naming
) -> None:
    """Take the budget and the price from what the latest years' trims cost."""
    parts, names = [], []
    for it in found:
        paid = choose(
            it.sheet.saying(MONEY), lambda own: 2 * (own.total > 0 and not own.says(_NOT_PAID))
        )
        if paid is not None:
            own = {"feeder": naming.keys_in(it.sheet), "day": it.days, "cost": paid.field.amounts}
            done = it.rows & without(it.sheet, it.undone) & ~it.sheet.repeats
            rows = pd.DataFrame(own)[done].dropna()
            # Two invoices may be alike, but two files that overlap give each of them twice.
            parts.append(rows.assign(nth=rows.groupby(list(own)).cumcount()))
            names.append(paid.field.name)
            draft.consulted.append(paid.field)
    if not parts or (bills := pd.concat(parts).drop_duplicates()).empty:
        return
    bills["day"] = last_days(pd.factorize(bills["feeder"])[0], bills["day"].to_numpy("M8[D]"))
    trims = bills.groupby(["feeder", "day"], as_index=False)["cost"].sum()
    trims["miles"] = trims["feeder"].map(inventory.lengths(naming))
    trims = trims.dropna()
    by_year = trims.groupby(trims["day"].dt.year)[["cost", "miles"]].sum()
    # The last year may be under way.
    recent = by_year.iloc[-4:-1] if len(by_year) > 1 else by_year
    if recent["cost"].sum() > 0 < recent["miles"].sum():
        span = f"{names[-1]!r} in {recent.index[0]} to {recent.index[-1]}"
        draft.put(
            "plan",
            budget=Guess(_rounded(recent["cost"].mean()), f"a year, as {span}"),
            cost_per_mile=Guess(_rounded(recent["cost"].sum() / recent["miles"].sum()), "likewise"),
        )


def _rounded(amount: float) -> int:
    return max(int(float(f"{amount:.2g}")), 1)
