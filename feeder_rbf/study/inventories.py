"""Guessing the inventory and the trim records, by the feeders that they share with the logs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.records.inventory_file import header_with_role
from feeder_rbf.records.statuses import RETIRED, UNBUILT, UNDERGROUND
from feeder_rbf.study.draft import Choice, Draft, Guess, choose
from feeder_rbf.study.feeders import FEEDER, LEAST_SHARED, Naming
from feeder_rbf.study.logs import CUSTOMER_MINUTES, CUSTOMERS, OUTAGE, TRIM
from feeder_rbf.study.statuses import put_statuses
from feeder_rbf.study.survey import Field, Sheet
from feeder_rbf.tables.grid import MEASURED_MILES

LENGTH = r"miles?|mi|mileage|length|len|km|kilomet\w+|feet|ft|kft"
MONEY = r"costs?|prices?|spend|spent|invoice\w*|paid|amount|usd|dollars"
_OVERHEAD = r"oh|ovhd|overhead|aerial"
_MOST_FEATURES = 12
# What a GIS adds to every layer.
_BOOKKEEPING = r"object ?id|fid|global ?id|shape (st)?leng\w*|geometry miles"


def length_among(fields: Sequence[Field]) -> Choice | None:
    """Prefer overhead to all lines, and a whole to its parts."""
    lengths = [
        it for it in fields if it.says(LENGTH) and it.total and not it.says("per|share|pct|percent")
    ]
    lengths = [it for it in lengths if not it.says(r"ug|underground|cable|buried")]
    lengths = [it for it in lengths if it.says(_OVERHEAD)] or lengths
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

    fields = [it for it in fields if not it.says(rf"{LENGTH}|laterals?")]

    def axis(most: float, name: str, letter: str) -> Choice | None:
        fitting = [it for it in fields if degrees(it, most)]
        return choose(fitting, lambda it: 2 * it.says(name) + it.says(letter))

    north = axis(90, "lat|latitude", r"y|north\w*")
    east = axis(180, "long?|lng|longitude", r"x|east\w*")
    if north and east:
        return Guess([north.field.name, east.field.name])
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

    def edition(self, naming: Naming) -> Field | None:
        """Find dates that each list most feeders: once, unless the header leaves no doubt."""
        keys, rows = naming.keys_in(self.sheet), ~self.sheet.repeats
        for field in self.sheet.fields:
            if (field.is_years or field.times is not None) and field.n_distinct > 1:
                listed = pd.DataFrame({"feeder": keys, "date": field.labels.codes})[rows]
                is_named = header_with_role("year", [field.name]) or field.name.lower() == "year"
                is_full = listed.groupby("date")["feeder"].nunique().mean() > 0.6 * len(set(keys))
                if is_full and (is_named or not listed.duplicated().any()):
                    return field
        return None

    def has_segments(self, naming: Naming) -> bool:
        return bool(self._rows(naming).duplicated(["feeder", "edition"]).any())

    def lengths(self, naming: Naming) -> pd.Series:
        """Return each feeder's latest miles, by the key of its name."""
        miles = self._rows(naming).groupby(["feeder", "edition"])["miles"].sum(min_count=1)
        return miles.groupby(level="feeder").last()

    def _rows(self, naming: Naming) -> pd.DataFrame:
        dates = self.edition(naming)
        rows = {
            "feeder": naming.keys_in(self.sheet),
            "edition": 0 if dates is None else dates.times.clock if dates.times else dates.numbers,
            "miles": self.miles.field.amounts,
        }
        # Segments may be alike, but a feeder that only ever has copies of one row has none.
        table = pd.DataFrame(rows)
        named = self.feeder.labels.codes >= 0
        once = table[named & ~self.sheet.repeats]
        return table[named] if once.duplicated(["feeder", "edition"]).any() else once


def find_inventory(sheets: Sequence[Sheet], logs: Sequence[Sheet]) -> Inventory | None:
    """Take the sheet of lengths, and its column, that name most of the logs' feeders."""
    found = []
    for sheet in sheets:
        if (miles := length_among(_lengths_to_trust(sheet))) is None:
            continue
        for field in sheet.names:
            share = np.mean([max(it.share_among(field) for it in log.names) for log in logs])
            # Substations match too, but there are fewer of them.
            points = share * np.log1p(field.n_distinct) + field.says(FEEDER) - 2 * sheet.says(TRIM)
            if share > LEAST_SHARED:
                found.append((points, sheet, field, miles))
    if not found:
        return None
    # Of editions in several files, the last by name is likely to be the latest.
    _, sheet, field, miles = max(found, key=lambda it: (it[0], it[1].title))
    return Inventory(
        sheet, field, miles, [it[2].name for it in found if it[1] is sheet and it[2] is not field]
    )


def _lengths_to_trust(sheet: Sheet) -> list[Field]:
    """A layer's own lengths are often in feet or metres, or are each feeder's total."""
    if sheet.file.lines is None:
        return sheet.fields
    drawn = sheet.field(MEASURED_MILES)
    own = [
        it for it in sheet.saying("miles?|mi") if it is not drawn and it.total < 1.5 * drawn.total
    ]
    return own if length_among(own) else [drawn]


def _retiredness(field: Field, is_dated: bool) -> float:
    if is_dated:
        return 3 * field.says(r"retire\w*|decommission\w*|out of service|abandoned")
    return 2 * bool(RETIRED.values_among(field.name, field.labels.names))


def put_inventory(
    draft: Draft, inventory: Inventory, naming: Naming, station: Field | None, first_year: int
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
    dated = [it for it in sheet.fields if it.times is not None or it.is_years]
    in_service = choose(dated, lambda it: 2 * it.says(r"in service|commission\w*|energi[sz]ed"))
    retired = choose(sheet.fields, lambda it: _retiredness(it, it in dated))
    edition = inventory.edition(naming)
    draft.put(
        "prepare",
        inventory=sheet.path,
        inventory_sheet=sheet.file.sheet,
        inventory_feeder=naming.guess_for([sheet], [Choice(feeder, inventory.rivals[:2], False)]),
        inventory_miles=length,
        inventory_customers=customers,
        inventory_year=edition and edition.name,
        inventory_in_service=in_service,
        inventory_retired=retired,
        inventory_station=station and station.name,
    )
    is_layer, has_segments = sheet.file.lines is not None, inventory.has_segments(naming)
    if has_segments and not is_layer:
        draft.put("prepare", sum_segments=Guess(True, "a feeder has several rows", doubtful=True))
    chosen = (it.field for it in (miles, customers, in_service, retired) if it)
    taken = [feeder, naming.feeder, station, edition, *chosen]
    # A status may tell of retired feeders and of proposed ones too.
    understood = [
        it.name for it in taken if it and not UNBUILT.values_among(it.name, it.labels.names)
    ]
    is_mixed = has_segments and not miles.field.says(_OVERHEAD)
    meanings = [UNBUILT, UNDERGROUND] if is_mixed else [UNBUILT]
    dropped = put_statuses(draft, "inventory_drop", [sheet], meanings, understood)
    if dropped and is_mixed and customers:
        remark = "these rows' customers are left out too: give customers_served if they have any"
        draft.put("prepare", inventory_drop=Guess(dropped, remark, doubtful=True))
    taken += map(sheet.field, dropped)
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
    own |= field.says(_BOOKKEEPING)
    usual = np.bincount(field.labels.codes + 1).max() / len(field.labels)
    if late or outcome or own or usual > 0.95 or field.filled < 0.5 or field.times is not None:
        return False
    return (field.numbers is not None and not field.may_name) or (
        (field.amounts is None or field.may_name) and field.n_distinct < 0.6 * feeder.n_distinct
    )
