"""Guessing the inventory and the trim records, by the feeders that they share with the logs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from feeder_rbf.study.draft import Choice, Draft, Guess, choose
from feeder_rbf.study.logs import CUSTOMER_MINUTES, CUSTOMERS, OUTAGE, TRIM
from feeder_rbf.study.survey import Field, Sheet, n_distinct_together

FEEDER = r"feeders?|fdr|circuits?|ckt|line"
LENGTH = r"miles?|mi|mileage|length|len|km|kilomet\w+|feet|ft|kft"
MONEY = r"costs?|prices?|spend|spent|invoice\w*|paid|amount|usd|dollars"
_MOST_FEATURES = 12
_LEAST_SHARED = 0.3


def feeder_among(sheet: Sheet, listed: Field | None) -> Choice | None:
    """Find the column that holds another sheet's feeders; with no such sheet, go by headers."""

    def score(field: Field) -> float:
        if listed is None:
            repeats = 1 < field.n_distinct < 0.8 * sheet.n_rows and not field.says("causes?|reason")
            return repeats * (2 * field.says(FEEDER) + 1 - field.n_distinct / sheet.n_rows)
        share = field.share_among(listed)
        return (share > _LEAST_SHARED) * (4 * share + field.says(FEEDER))

    return choose(sheet.names, score)


def length_among(fields: Sequence[Field]) -> Choice | None:
    """Prefer overhead to all lines, and a whole to its parts."""
    lengths = [
        it for it in fields if it.says(LENGTH) and it.total and not it.says("per|share|pct|percent")
    ]
    lengths = [it for it in lengths if not it.says(r"ug|underground|cable|buried")]
    lengths = [it for it in lengths if it.says(r"oh|ovhd|overhead|aerial")] or lengths
    most = max((it.total for it in lengths), default=0)
    return choose(lengths, lambda it: 1 + 2 * (it.total == most))


def place_among(fields: Sequence[Field]) -> Guess | None:
    """Find a latitude and a longitude: by their headers, or as degrees within one region."""

    def degrees(field: Field, most: float) -> bool:
        values = field.numbers
        if values is None or np.nanmax(np.abs(values)) > most:
            return False
        low, high = np.nanquantile(values, [0.02, 0.98])
        return bool(0 < high - low < 20 and np.nanmean(np.round(values, 1) != values) > 0.5)

    def far_from_zero(field: Field) -> bool:
        return bool(abs(np.nanmedian(np.asarray(field.numbers))) > 15)

    north = [it for it in fields if degrees(it, 90) and it.says(r"lat\w*|y|north\w*")]
    east = [it for it in fields if degrees(it, 180) and it.says(r"lon\w*|lng|x|east\w*")]
    if north and east:
        return Guess([north[0].name, east[0].name])
    pair = [it for it in fields if degrees(it, 180) and far_from_zero(it)]
    pair.sort(key=lambda it: abs(np.nanmedian(np.asarray(it.numbers))))
    if len(pair) == 2 and degrees(pair[0], 72):
        return Guess([it.name for it in pair], "taken for the latitude and the longitude", True)
    return None


@dataclass(frozen=True)
class Inventory:
    sheet: Sheet
    feeder: Field
    miles: Choice
    rivals: list[str]


def find_inventory(sheets: Sequence[Sheet], logs: Sequence[Sheet]) -> Inventory | None:
    """Take the sheet of lengths, and its column, that name most of the logs' feeders."""
    found = []
    for sheet in sheets:
        if (miles := length_among(sheet.fields)) is None:
            continue
        for field in sheet.names:
            share = np.mean([max(it.share_among(field) for it in log.names) for log in logs])
            # Substations match too, but there are fewer of them.
            points = share * np.log1p(field.n_distinct) + field.says(FEEDER) - 2 * sheet.says(TRIM)
            if share > _LEAST_SHARED:
                found.append((points, sheet, field, miles))
    if not found:
        return None
    _, sheet, field, miles = max(found, key=lambda it: it[0])
    return Inventory(
        sheet, field, miles, [it[2].name for it in found if it[1] is sheet and it[2] is not field]
    )


def two_column_name(inventory: Inventory, sheet: Sheet) -> tuple[str, str] | None:
    """Where only two columns together name a feeder, spell them for the inventory and a sheet."""
    listed = inventory.sheet
    if inventory.feeder.n_distinct > 0.9 * listed.n_rows:
        return None
    # A feeder's number within its substation is a number under any header.
    for first, second in permutations([it for it in listed.fields if it.may_name], 2):
        if (
            first.n_distinct >= second.n_distinct
            and n_distinct_together(first, second) == listed.n_rows
        ):
            own = [feeder_among(sheet, it) for it in (first, second)]
            if own[0] and own[1] and own[0].field is not own[1].field:
                return f"{first.name}+{second.name}", f"{own[0].field.name}+{own[1].field.name}"
    return None


def put_inventory(
    draft: Draft, inventory: Inventory, joined: str | None, station: Field | None, first_year: int
) -> None:
    sheet, feeder, miles = inventory.sheet, inventory.feeder, inventory.miles
    length = miles.guess
    if miles.field.says(r"km|kilomet\w+|feet|ft|kft"):
        length = Guess(length.value, "not in miles, so read 'a mile' as this unit", doubtful=True)
    customers = choose(
        sheet.saying(CUSTOMERS),
        lambda it: (
            (it.is_count and not it.says(rf"{CUSTOMER_MINUTES}|{OUTAGE}|per|out|critical"))
            * (2 + it.says("served|total|count"))
        ),
    )
    repeats = feeder.n_distinct < (feeder.labels.codes >= 0).sum() and not joined
    years = [
        it
        for it in sheet.fields
        if repeats and it.is_years and n_distinct_together(feeder, it) == sheet.n_rows
    ]
    dated = [it for it in sheet.fields if it.times is not None or it.is_years]
    in_service = choose(dated, lambda it: 2 * it.says(r"in service|commission\w*|energi[sz]ed"))
    draft.put(
        "prepare",
        inventory=sheet.path,
        inventory_sheet=sheet.file.sheet,
        inventory_feeder=joined or Choice(feeder, inventory.rivals[:2], False),
        inventory_miles=length,
        inventory_customers=customers,
        inventory_year=years[0].name if years else None,
        inventory_in_service=in_service,
        inventory_station=station and station.name,
    )
    if repeats and not years:
        draft.put("prepare", sum_segments=Guess(True, "a feeder has several rows", doubtful=True))
    taken = [
        feeder,
        miles.field,
        station,
        *years[:1],
        *(it.field for it in (customers, in_service) if it),
    ]
    taken += [it for it in sheet.fields if joined and it.name in joined.split("+")[1:]]
    fields = [it for it in sheet.fields if it not in taken and _describes(it, feeder, first_year)]
    place = place_among(fields)
    placed = place.value if place and isinstance(place.value, list) else []
    kept = [
        it.name
        for at, it in enumerate(fields)
        if at < _MOST_FEATURES or it.name in placed or it.numbers is None
    ]
    remark = f"the first of {len(fields)} that could serve" if len(kept) < len(fields) else ""
    draft.put("prepare", features=Guess(kept, remark) if kept else None)
    draft.put("train", place=place)


def _describes(field: Field, feeder: Field, first_year: int) -> bool:
    """Tell what describes a feeder from its names, its outcomes, and what the log predates."""
    late = any(
        int(year) >= first_year
        for year in re.findall(r"\b(?:19|20)\d\d\b", field.name.replace("_", " "))
    )
    outcome = field.says(rf"{OUTAGE}|{CUSTOMER_MINUTES}|[scm]ai[df]i|ci|observed")
    own = field.name.lower() in ("feeder", "year", "period", "miles", "years_since_trim")
    usual = np.bincount(field.labels.codes + 1).max() / len(field.labels)
    if late or outcome or own or usual > 0.95 or field.filled < 0.5 or field.times is not None:
        return False
    return (field.numbers is not None and not field.may_name) or (
        (field.amounts is None or field.may_name) and field.n_distinct < 0.6 * feeder.n_distinct
    )


def put_trims(
    draft: Draft, sheets: Sequence[Sheet], inventory: Inventory | None, feeders: Field
) -> Sheet | None:
    """Find dated records of the same feeders that speak of trimming, even in the inventory."""
    for sheet in sorted(sheets, key=lambda it: not it.says(TRIM)):
        dated = [it for it in sheet.fields if it.times is not None or it.is_years]
        if inventory is not None and sheet is inventory.sheet:
            dated = [it for it in dated if it.says(TRIM)]
        date = choose(dated, lambda it: 2 + it.says(rf"{TRIM}|complet\w*|done|finish\w*|end"))
        if date is None or (feeder := feeder_among(sheet, feeders)) is None:
            continue
        named = sheet.says(TRIM) or bool(sheet.saying(TRIM))
        joined = two_column_name(inventory, sheet) if inventory else None
        draft.put(
            "prepare",
            trims=Guess(sheet.path, "" if named else "taken for trim records", doubtful=not named),
            trim_sheet=sheet.file.sheet,
            trim_feeder=joined[1] if joined else feeder,
            trim_date=date,
        )
        if inventory is not None:
            _put_spending(draft, sheet, date.field, feeder.field, inventory)
        return sheet
    return None


def _put_spending(
    draft: Draft, sheet: Sheet, date: Field, feeder: Field, inventory: Inventory
) -> None:
    """Take the budget and the price from what the latest years' trims cost."""
    paid = choose(sheet.saying(MONEY), lambda it: 2 * (it.total > 0 and not it.says("per|unit")))
    if paid is None or sheet is inventory.sheet:
        return
    years = (
        date.numbers
        if date.times is None
        else pd.DatetimeIndex(date.times.clock).year.to_numpy(float)
    )
    lengths = pd.Series(inventory.miles.field.amounts).groupby(inventory.feeder.labels.keys).last()
    trims = pd.DataFrame(
        {
            "year": years,
            "cost": paid.field.amounts,
            "miles": lengths.reindex(feeder.labels.keys).to_numpy(),
        }
    )
    by_year = trims.dropna().groupby("year").sum()
    # The last year may be under way.
    recent = by_year.iloc[-4:-1] if len(by_year) > 1 else by_year
    if recent["cost"].sum() > 0 < recent["miles"].sum():
        span = f"{paid.field.name!r} in {recent.index[0]:.0f} to {recent.index[-1]:.0f}"
        draft.put(
            "plan",
            budget=Guess(_rounded(recent["cost"].mean()), f"a year, as {span}"),
            cost_per_mile=Guess(_rounded(recent["cost"].sum() / recent["miles"].sum()), "likewise"),
        )


def _rounded(amount: float) -> int:
    return max(int(float(f"{amount:.2g}")), 1)
