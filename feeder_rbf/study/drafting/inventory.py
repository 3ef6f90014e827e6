"""Guessing the inventory, by the feeders that it shares with the logs, and its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf.panel import words
from feeder_rbf.panel.finder import find_length, find_place
from feeder_rbf.panel.profiles import SURE, Choice, ColumnProfile, choose, choose_by_header
from feeder_rbf.records.statuses import RETIRED, UNBUILT, UNDERGROUND
from feeder_rbf.study.drafting.columns import LEAST_SHARED, FeederNaming, put_statuses
from feeder_rbf.study.drafting.draft import Draft, Guess, Use, distinct, guess_of_place
from feeder_rbf.study.drafting.sheets import InputSheet
from feeder_rbf.tables.grid import MEASURED_MILES

INVENTORY = Use("the inventory", ("inventory_", "features"))

_MOST_FEATURES = 12
_WRITTEN_BY_PREPARE = ("feeder", "year", "period", "miles", "years_since_trim")


@dataclass(frozen=True)
class InventorySheet:
    sheet: InputSheet
    feeder: Choice
    miles: Choice


def find_inventory(
    sheets: Sequence[InputSheet], logs: Sequence[InputSheet]
) -> InventorySheet | None:
    """Take the sheet of lengths, and its column, that name most of the logs' feeders."""
    points: dict[InventorySheet, float] = {}
    for sheet in sheets:
        if (miles := _choose_miles(sheet)) is None:
            continue
        for column in sheet.name_columns:
            if (share := _share_of_logs(column, logs)) > LEAST_SHARED:
                points[InventorySheet(sheet, Choice(column), miles)] = _score(sheet, column, share)
    if not points:
        return None
    # Of editions in several files, the last by name is likely to be the latest.
    best = max(points, key=lambda found: (points[found], found.sheet.title))
    others = [
        found.feeder.name for found in points if found.sheet is best.sheet and found is not best
    ]
    return replace(best, feeder=Choice(best.feeder.column, tuple(others[:2])))


def _share_of_logs(names: ColumnProfile, logs: Sequence[InputSheet]) -> float:
    shares = [
        max(column.share_among(names.labels.names) for column in log.name_columns) for log in logs
    ]
    return float(np.mean(shares))


def _score(sheet: InputSheet, names: ColumnProfile, share_of_logs: float) -> float:
    """Substations match the logs too, but are fewer. Trim records may have lengths too."""
    by_contents = share_of_logs * np.log1p(names.n_distinct)
    return by_contents + names.says(words.FEEDER) - SURE * sheet.is_called(words.TRIM)


def _choose_miles(sheet: InputSheet) -> Choice | None:
    if not sheet.is_layer:
        return find_length(sheet.columns)
    # A layer's own lengths are often in feet or metres, or are each feeder's total.
    drawn = sheet.column(MEASURED_MILES)
    credible = [
        column
        for column in sheet.columns_saying(words.MILES)
        if column is not drawn and column.total < 1.5 * drawn.total
    ]
    return find_length(credible) or find_length([drawn])


def _edition_column(sheet: InputSheet, naming: FeederNaming) -> ColumnProfile | None:
    """Find dates that each list most feeders: once, unless the header leaves no doubt."""
    feeders = naming.keys_in(sheet)
    for column in sheet.columns:
        if not column.is_dates_or_years or column.n_distinct < 2:
            continue
        rows = pd.DataFrame({"feeder": feeders, "date": column.labels.codes})[~sheet.is_copy]
        is_named = column.says(words.EDITION)
        lists_most = rows.groupby("date")["feeder"].nunique().mean() > 0.6 * len(set(feeders))
        if lists_most and (is_named or not rows.duplicated().any()):
            return column
    return None


def _lengths(inventory: InventorySheet, naming: FeederNaming) -> pd.DataFrame:
    """Return each row's `feeder`, `edition` and `miles`."""
    sheet = inventory.sheet
    rows = pd.DataFrame(
        {"feeder": naming.keys_in(sheet), "edition": 0, "miles": inventory.miles.column.amounts}
    )
    if edition := _edition_column(sheet, naming):
        rows["edition"] = edition.times.clock if edition.times else edition.numbers
    is_named = inventory.feeder.column.labels.codes >= 0
    # Segments may be alike, but a feeder that only ever has copies of one row has none.
    without_copies = rows[is_named & ~sheet.is_copy]
    return rows[is_named] if _has_segments(without_copies) else without_copies


def _has_segments(lengths: pd.DataFrame) -> bool:
    return bool(lengths.duplicated(["feeder", "edition"]).any())


def latest_miles(inventory: InventorySheet, naming: FeederNaming) -> pd.Series:
    """Return each feeder's miles, by the key of its name."""
    miles = _lengths(inventory, naming).groupby(["feeder", "edition"])["miles"].sum(min_count=1)
    return miles.groupby(level="feeder").last()


def put_inventory(
    draft: Draft,
    inventory: InventorySheet,
    naming: FeederNaming,
    station: ColumnProfile | None,
    first_year: int,
) -> None:
    """Write the inventory's settings. `first_year` is that of the logs."""
    sheet, miles = inventory.sheet, inventory.miles
    customers = choose_by_header(filter(_is_customers, sheet.columns), words.ALL_CUSTOMERS)
    in_service = choose(
        column for column in sheet.columns_saying(words.IN_SERVICE) if column.is_dates_or_years
    )
    retired = choose(sheet.columns, _retired_score)
    edition = _edition_column(sheet, naming)
    draft.take([sheet], INVENTORY)
    draft.put(
        "prepare",
        inventory=sheet.path,
        inventory_sheet=sheet.file.sheet,
        inventory_feeder=naming.guess_for([sheet], [inventory.feeder]),
        inventory_miles=miles,
        inventory_customers=customers,
        inventory_year=edition.name if edition else None,
        inventory_in_service=in_service,
        inventory_retired=retired,
        inventory_station=station.name if station else None,
    )
    if miles.column.says(words.OTHER_LENGTH_UNIT):
        remark = "not in miles, so read 'a mile' as this unit"
        draft.put("prepare", inventory_miles=Guess(miles.name, remark, doubtful=True))
    has_segments = _has_segments(_lengths(inventory, naming))
    if has_segments and not sheet.is_layer:
        draft.put("prepare", sum_segments=Guess(True, "a feeder has several rows", doubtful=True))

    choices = distinct([inventory.feeder, miles, customers, in_service, retired])
    taken = distinct([naming.feeder, station, edition, *(choice.column for choice in choices)])
    # A status may tell of retired feeders and of proposed ones too.
    settled = [
        column.name
        for column in taken
        if not UNBUILT.values_among(column.name, column.labels.names)
    ]
    may_have_cables = has_segments and not miles.column.says(words.OVERHEAD)
    meanings = [UNBUILT, UNDERGROUND] if may_have_cables else [UNBUILT]
    dropped = put_statuses(draft, "inventory_drop", [sheet], meanings, settled)
    if dropped and may_have_cables and customers:
        remark = "these rows' customers are left out too: give customers_served if they have any"
        draft.put("prepare", inventory_drop=Guess(dropped, remark, doubtful=True))

    n_feeders = inventory.feeder.column.n_distinct
    taken += map(sheet.column, dropped)
    spare = [column for column in sheet.columns if column not in taken]
    _put_features(draft, [column for column in spare if _is_feature(column, n_feeders, first_year)])


def _is_customers(column: ColumnProfile) -> bool:
    is_named = column.says(words.CUSTOMERS) and not column.says(words.SOME_CUSTOMERS)
    return is_named and column.is_count


def _retired_score(column: ColumnProfile) -> float:
    """A date of retirement says more than a status does."""
    if column.is_dates_or_years:
        return SURE + 1 if column.says(words.RETIRED) else 0
    return SURE if RETIRED.values_among(column.name, column.labels.names) else 0


def _is_feature(column: ColumnProfile, n_feeders: int, first_year: int) -> bool:
    """Tell a measure or a class of feeders, known before the logs begin."""
    years_named = re.findall(r"\b(?:19|20)\d\d\b", column.name.replace("_", " "))
    is_hindsight = any(int(year) >= first_year for year in years_named)
    is_outcome = column.says(
        words.OUTAGE, words.CUSTOMER_MINUTES, words.INDEX, words.CI, words.OBSERVED
    )
    is_reserved = column.name.lower() in _WRITTEN_BY_PREPARE or column.says(words.GIS_BOOKKEEPING)
    if is_hindsight or is_outcome or is_reserved or column.is_dates:
        return False
    share_commonest = np.bincount(column.labels.codes + 1).max() / len(column.labels)
    if share_commonest > 0.95 or column.share_filled < 0.5:
        return False
    is_measure = column.numbers is not None and not column.may_be_names
    is_text = column.amounts is None or column.may_be_names
    is_class = is_text and column.n_distinct < 0.6 * n_feeders
    return is_measure or is_class


def _put_features(draft: Draft, features: Sequence[ColumnProfile]) -> None:
    """Past the first few, keep only classes and the place."""
    place = find_place(features)
    coordinates = (place.latitude, place.longitude) if place else ()
    kept = [
        column.name
        for position, column in enumerate(features)
        if position < _MOST_FEATURES or column.name in coordinates or column.numbers is None
    ]
    remark = f"the first of {len(features)} that could serve" if len(kept) < len(features) else ""
    draft.put("prepare", features=Guess(kept, remark) if kept else None)
    draft.put("train", place=guess_of_place(place))
