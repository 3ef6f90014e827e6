"""Telling the inventory, by the feeders that it shares with the logs, and choosing its features."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.panel import words
from feeder_rbf.panel.finder import find_place
from feeder_rbf.panel.profiles import SURE, Choice, ColumnProfile
from feeder_rbf.panel.record_columns import LEAST_SHARED, choose_miles, find_inventory_columns
from feeder_rbf.panel.units import LENGTH
from feeder_rbf.records.statuses import UNBUILT, UNDERGROUND
from feeder_rbf.study.drafting.draft import Draft, Guess, Use, guess_of_place
from feeder_rbf.study.drafting.naming import FeederNaming
from feeder_rbf.study.drafting.sheets import InputSheet

INVENTORY = Use("the inventory", ("inventory_", "features"))

_MOST_FEATURES = 12
_WRITTEN_BY_PREPARE = ("feeder", "year", "period", "miles", "years_since_trim")


@dataclass(frozen=True)
class InventorySheet:
    sheet: InputSheet
    feeder: ColumnProfile


def find_inventory(
    sheets: Sequence[InputSheet], logs: Sequence[InputSheet]
) -> InventorySheet | None:
    """Take the sheet of lengths, and its column, that name most of the logs' feeders."""
    points = {
        InventorySheet(sheet, column): _score(sheet, column, share)
        for sheet in sheets
        if choose_miles(sheet.columns)
        for column in sheet.name_columns
        if (share := _share_of_logs(column, logs)) > LEAST_SHARED
    }
    # Of editions in several files, the last by name is likely to be the latest.
    return max(points, key=lambda found: (points[found], found.sheet.title), default=None)


def names_logged_feeders(sheet: InputSheet, logs: Sequence[InputSheet]) -> bool:
    """Tell a sheet that lists over a hundredth of the logs' feeders."""
    headed = [column for column in sheet.name_columns if column.says(words.FEEDER)]
    return any(_share_of_logs(column, logs) > 0.01 for column in (headed or sheet.name_columns)[:1])


def _share_of_logs(names: ColumnProfile, logs: Sequence[InputSheet]) -> float:
    known = names.labels.names
    shares = [max(column.share_among(known) for column in log.name_columns) for log in logs]
    return float(np.mean(shares))


def _score(sheet: InputSheet, names: ColumnProfile, share_of_logs: float) -> float:
    """Substations match the logs too, but are fewer. Trims and tables of failures have lengths."""
    by_contents = share_of_logs * np.log1p(names.n_distinct)
    is_other_kind = sheet.is_called(words.TRIM) or sheet.is_table_of_failures
    return by_contents + names.says(words.FEEDER) - SURE * is_other_kind


def put_inventory(
    draft: Draft, naming: FeederNaming, station: ColumnProfile | None, first_year: int
) -> pd.Series:
    """Write the inventory's settings, and return each feeder's latest miles by its name's key.

    `first_year` is that of the logs.
    """
    sheet, names = naming.sheet, naming.columns_in(naming.sheet)
    stated = {"feeder": "+".join(column.name for column in names)}
    found = find_inventory_columns(sheet.columns, stated)
    draft.take([sheet], INVENTORY)
    draft.put(
        "prepare",
        inventory=sheet.path,
        inventory_sheet=sheet.file.sheet,
        inventory_feeder=stated["feeder"],
        **{f"inventory_{role}": choice for role, choice in found.items()},
        inventory_station=station.name if station else None,
    )
    lengths = _lengths(naming, found["miles"], found.get("year"))
    # A feeder that is listed again with the same length is no list of segments, unless it says so.
    is_said = sheet.is_called(words.SEGMENT) or any(
        column.may_be_names or column.n_distinct == sheet.n_rows
        for column in sheet.columns_saying(words.SEGMENT)
    )
    if not (is_said or _has_segments(lengths.drop_duplicates())):
        lengths = lengths.drop_duplicates()
    if _has_segments(lengths) and not sheet.is_layer:
        is_sure = is_said or _are_unlike(lengths)
        guess = Guess(True, "a feeder's rows are taken for its segments", doubtful=not is_sure)
        draft.put("prepare", sum_segments=guess)

    taken = [*names, station, *(choice.column for choice in found.values())]
    spare = [column for column in sheet.columns if column not in taken]
    n_feeders = lengths["feeder"].nunique()
    _put_features(draft, [column for column in spare if _is_feature(column, n_feeders, first_year)])
    miles = lengths.groupby(["feeder", "edition"])["miles"].sum(min_count=1)
    return miles.groupby(level="feeder").last()


def _lengths(naming: FeederNaming, miles: Choice, edition: Choice | None) -> pd.DataFrame:
    rows = pd.DataFrame({"feeder": naming.keys_in(naming.sheet), "edition": 0})
    rows["miles"] = np.asarray(miles.column.amounts) * LENGTH.factor(
        LENGTH.unit_in(miles.name) or LENGTH.base
    )
    if edition:
        times = edition.column.times
        rows["edition"] = times.clock if times else edition.column.numbers
    meanings = [UNBUILT] if miles.column.says(words.OVERHEAD) else [UNBUILT, UNDERGROUND]
    rows["miles"] = rows["miles"].mask(naming.sheet.has_status(*meanings), 0)
    return rows[naming.feeder.labels.codes >= 0]


def _has_segments(lengths: pd.DataFrame) -> bool:
    return bool(lengths.duplicated(["feeder", "edition"]).any())


def _are_unlike(lengths: pd.DataFrame) -> bool:
    """Tell segments from a list that was pasted in again with revised lengths, or one stray row."""
    ends = lengths.groupby(["feeder", "edition"])["miles"].agg(["min", "max", "size"])
    ends = ends[ends["size"] > 1]
    is_usual = len(ends) > 2 or not ends["min"].any()  # an underground part has no miles here
    return bool(is_usual and (ends["min"] / ends["max"]).median() < 0.8)


def _is_feature(column: ColumnProfile, n_feeders: int, first_year: int) -> bool:
    """Tell a measure or a class of feeders, known before the logs begin."""
    years_named = re.findall(r"\b(?:19|20)\d\d\b", column.name.replace("_", " "))
    is_hindsight = any(int(year) >= first_year for year in years_named)
    is_outcome = column.says(
        words.OUTAGE, words.CUSTOMER_MINUTES, words.INDEX, words.CI, words.OBSERVED
    )
    is_bookkeeping = column.says(words.GIS_BOOKKEEPING, words.STATUS)
    is_reserved = column.name.lower() in _WRITTEN_BY_PREPARE
    if is_hindsight or is_outcome or is_bookkeeping or is_reserved:
        return False
    share_commonest = np.bincount(column.labels.codes + 1).max() / len(column.labels)
    if share_commonest > 0.95 or column.share_filled < 0.5 or column.is_dates or column.is_personal:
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
