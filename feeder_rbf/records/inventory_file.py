"""Reading an inventory, which has a row for each feeder, edition or segment."""

from dataclasses import replace

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, gate, stop
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing, rows, whole
from feeder_rbf._results import Note
from feeder_rbf.panel import words
from feeder_rbf.panel.record_columns import find_inventory_columns, sample_of
from feeder_rbf.panel.units import COUNT, LENGTH
from feeder_rbf.panel.values import are_fillers
from feeder_rbf.records.columns import (
    DAY,
    as_amounts,
    as_counts,
    as_days,
    as_feeders,
    listed_names,
    pool_names,
)
from feeder_rbf.records.files import RecordFile, open_record_files
from feeder_rbf.records.inventory import ALWAYS, NEVER, Inventory, gate_unless, merge_renamed
from feeder_rbf.records.logs import Records
from feeder_rbf.records.segments import sum_segments, without_copies
from feeder_rbf.records.settings import INVENTORY_ROLES, RecordSettings
from feeder_rbf.records.statuses import (
    CANCELLED,
    RETIRED,
    UNBUILT,
    UNDERGROUND,
    check_statuses,
    read_statuses,
)
from feeder_rbf.tables import Table, as_labels, as_numbers, cell_error, several_sheets
from feeder_rbf.tables.grid import MEASURED_MILES
from feeder_rbf.tables.names import match_names
from feeder_rbf.tables.reader import convert_columns

# Logs that end with a year seldom have an outage on its last day.
_AFTER_LAST_OUTAGE = 31 * DAY
# In feet or metres, the usual feeder is many times this. So is no feeder in miles.
_MOST_USUAL_MILES = 1000
_FEWEST_USUAL_CUSTOMERS = 20
_CLEAR_LEAD = 10


def read_inventory(
    settings: RecordSettings, records: Records, notes: list[Note], *, needs_miles: bool
) -> Inventory:
    source = _open(settings, records, notes, needs_miles=needs_miles)
    file = source.file
    are_segments = (
        file.lines is not None if settings.sum_segments is None else settings.sum_segments
    )
    _find_columns(source, records, needs_miles, are_segments)
    features = {file.require(name): name for name in listed_names(settings.features, file.find)}
    cells = _named_rows(source, source.read(*features))
    if are_segments:
        cells = without_copies(source, cells)
    cells, retirements = _built_rows(source, cells, records)

    entries, feeders = _read_entries(source, cells)
    entries = _without_replaced_rows(source, entries.assign(retired=retirements))
    cells = cells.numbered(entries.index)
    factor = 1.0
    if "miles" in source.names:
        miles = _overhead_lengths(source, cells, entries, are_segments)
        factor = miles_factor(source, miles, entries)
        entries["miles"] = miles if factor == 1 else (miles * factor).round(9)
    if "customers" in source.names:
        entries["customers"] = _as_customers(source, cells, entries)

    latest = entries[entries["edition"] == entries.groupby("feeder")["edition"].transform("max")]
    lines = None
    if file.lines is not None:
        lines = file.lines[latest.index].set_axis(latest["feeder"]).dropna()
    carried = _as_features(source, cells, features)
    entries = entries.drop(columns="retired")
    if are_segments:
        entries, carried = sum_segments(source, entries, carried)
    else:
        is_first = _first_listings(source, cells, entries, carried)
        entries, carried = entries[is_first], carried[is_first]

    never = np.full(len(feeders), NEVER)
    inventory = Inventory(
        file.source, feeders, entries, never, never, settings.renamed, carried, lines
    )
    logged = inventory.positions_of(records.feeders)
    inventory = replace(
        inventory,
        in_service=_in_service_days(source, inventory, logged, records),
        retired=_retirement_days(latest, feeders, logged, records, notes),
        is_in_miles=factor == 1,
        customers_column=source.names.get("customers", ""),
    )
    if inventory.customers_column:
        _gate_blank_customers(source, inventory)
    return inventory


# The sheet and its columns


def _open(
    settings: RecordSettings, records: Records, notes: list[Note], *, needs_miles: bool
) -> RecordFile:
    """Of several sheets, take the one that lists ten times as many of the logs' feeders as any."""
    wanted = [[role] for role in INVENTORY_ROLES]
    sheets = open_record_files(settings, "inventory", INVENTORY_ROLES, wanted, notes)
    if needs_miles and not settings.inventory_miles:
        sheets = [sheet for sheet in sheets if sheet.file.lines is not None] or sheets
    if len(sheets) == 1:
        return sheets[0]

    def n_listed(sheet: RecordFile) -> int:
        listed = as_feeders(sheet.file.cells(sheet.feeder), sheet.feeder).categories
        return int((match_names(records.feeders.categories, listed) >= 0).sum())

    if settings.inventory_feeder:
        runner_up, best = sorted(sheets, key=n_listed)[-2:]
        if n_listed(best) > _CLEAR_LEAD * n_listed(runner_up):
            best.note(
                "inventory_sheet_chosen", "this sheet lists the logs' feeders, so it is used."
            )
            return best
    raise several_sheets(settings.inventory, [sheet.file for sheet in sheets], "inventory_sheet")


def _find_columns(
    source: RecordFile, records: Records, needs_miles: bool, are_segments: bool
) -> None:
    settings, columns = source.settings, sample_of(source.file, whole=True)
    if not needs_miles:
        source.names["miles"] = ""
    elif source.file.lines is not None and not settings.inventory_miles:
        source.names["miles"] = MEASURED_MILES
    elif settings.inventory_miles == "":
        settings.require("inventory_miles")
    found = find_inventory_columns(columns, source.stated, records.feeders.categories)
    is_needed = (settings.finds_major_days or not needs_miles) and not settings.customers_served
    if "customers" in found and found["customers"].doubtful and not is_needed:
        del found["customers"]
    if are_segments and "year" in found and not found["year"].column.says(words.SURE_EDITION):
        # It may as well be the year in which each segment was built.
        found["year"] = replace(found["year"], doubtful=True, runners_up=("",))
    source.take(found, "feeder", "miles")


# The rows that count


def _named_rows(source: RecordFile, cells: Table) -> Table:
    nameless = as_feeders(cells, source.feeder).isna()
    if nameless.all():
        raise InputError(f"{cells.source} lists no feeders: {listing(source.feeder)} is empty.")
    source.note_left_out("rows_without_feeder", cells.index[nameless], "with no feeder's name")
    return cells.take(~nameless)


def _built_rows(source: RecordFile, cells: Table, records: Records) -> tuple[Table, pd.Series]:
    """Return the rows of line that was built, and the day on which each was retired.

    That is `ALWAYS` if only a status says so. A day after the logs' end is a plan, and is ignored.
    """
    settings = source.settings
    check_statuses([source])
    meanings = [CANCELLED, UNBUILT] + ([] if settings.inventory_retired == "" else [RETIRED])
    reasons = read_statuses(source, cells.index, meanings, "miles")
    is_retired = reasons == RETIRED.name
    days = np.full(len(cells), NEVER)
    if name := source.names.get("retired"):
        labels = as_labels(cells, name)
        is_retired |= labels.isin(RETIRED.values_among(name, list(labels.categories)))
        if labels.categories.str.contains(r"(?:\d\D*){4}").any():
            days = as_days(cells, name, source.notes, month=settings.years.first_month)
    days[days > np.nanmax(records["start"]) + _AFTER_LAST_OUTAGE] = NEVER
    days[is_retired & np.isnat(days)] = ALWAYS
    is_built = reasons.isna() | (reasons == RETIRED.name)
    if not is_built.any():
        raise InputError(f"No row of {cells.source} counts. Check {setting('inventory_drop')}.")
    return cells.take(is_built), pd.Series(days, cells.index)


def _read_entries(source: RecordFile, cells: Table) -> tuple[pd.DataFrame, list[str]]:
    """Return each row's feeder, dates and station, and the feeders' names."""
    named, notes, years = source.names, source.notes, source.settings.years
    names = pool_names([as_feeders(cells, source.feeder)])
    positions, feeders = merge_renamed(names.categories, source.settings.renamed)
    entries = pd.DataFrame({"edition": ALWAYS, "feeder": positions[names.codes]}, cells.index)
    entries["is_old_name"] = ~names.isin(feeders)
    if "station" in named:
        entries["station"] = as_labels(cells, named["station"])
    if "in_service" in named:
        entries["in_service"] = as_days(cells, named["in_service"], notes, month=years.first_month)
    entries["dated"] = ALWAYS
    if name := named.get("year"):
        days = as_days(cells, name, [], month=years.first_month)
        if np.isnat(days).any():
            raise cell_error(cells, name, int(np.isnat(days).argmax()), "is no year. Fill it in.")
        entries = entries.assign(edition=years.starts(years.periods_of(days)), dated=days)
    return entries, feeders


def _without_replaced_rows(source: RecordFile, entries: pd.DataFrame) -> pd.DataFrame:
    """Of a feeder's rows in one year, keep the latest, in service and under its new name."""
    ranks = {
        "a later one in the same year": entries["dated"],
        "one under its new name": ~entries["is_old_name"],
        "one in service": entries["retired"].isna(),
    }
    for other, rank in ranks.items():
        rank = rank[entries.index]
        is_replaced = rank < rank.groupby([entries["feeder"], entries["edition"]]).transform("max")
        source.note_left_out("rows_replaced", rank.index[is_replaced], f"whose feeder has {other}")
        entries = entries[~is_replaced]
    return entries.drop(columns=["dated", "is_old_name"])


def _first_listings(
    source: RecordFile, cells: Table, entries: pd.DataFrame, features: pd.DataFrame
) -> np.ndarray:
    """Mark the rows to keep. A feeder may be listed again only with the same values."""
    keys = entries[["feeder", "edition"]]
    is_repeat = keys.duplicated().to_numpy()
    is_copy = pd.concat([entries, features], axis=1, ignore_index=True).duplicated().to_numpy()
    conflicts = np.flatnonzero(is_repeat & ~is_copy)
    if len(conflicts):
        earlier = (keys == keys.iloc[conflicts[0]]).all(axis=1).idxmax()
        ways = f"{setting('inventory_year')} if they are years, or {setting('sum_segments', True)}"
        if not (is_repeat & ~entries.duplicated()).any():
            ways = f"{setting('features')} without the columns that differ, or {ways}"
        complaint = f"is also in row {earlier}, with other values. Keep one row, or give {ways}."
        raise cell_error(cells, source.feeder[-1], conflicts[0], complaint)
    reason = f"listed before (if they are segments, give {setting('sum_segments', True)})"
    source.note_left_out("inventory_duplicates", cells.index[is_repeat], reason)
    return ~is_repeat


# Miles, customers and features


def _overhead_lengths(
    source: RecordFile, cells: Table, entries: pd.DataFrame, are_segments: bool
) -> pd.Series:
    """An underground row has no overhead length, but its customers are served all the same."""
    name = source.names["miles"]
    lengths = pd.Series(as_amounts(cells, name, source.notes), cells.index, name=name)
    lengths = _without_fillers(source, lengths)
    lengths[entries["retired"] == ALWAYS] = 0
    # A feeder that is classed as underground may still have some miles that are called overhead.
    if are_segments or not words.says(name, words.OVERHEAD):
        live = entries.index[entries["retired"].isna()]
        lengths[live[read_statuses(source, live, [UNDERGROUND], "miles").notna()]] = 0
    return lengths


def miles_factor(source: RecordFile, lengths: pd.Series, entries: pd.DataFrame) -> float:
    """Return the miles in the lengths' unit, by their header and the lines that are drawn."""
    file, name, drawn = source.file, source.names["miles"], None
    if file.lines is not None and name != MEASURED_MILES:
        measured = as_numbers(file.whole_rows(lengths.index, [MEASURED_MILES]), MEASURED_MILES)
        drawn = (f"the lines' own length, {MEASURED_MILES!r}", measured.to_numpy())
    factor = source.factor(LENGTH, "miles", lengths.to_numpy(), measure="miles", second=drawn)
    totals = lengths.groupby([entries["feeder"], entries["edition"]]).sum()
    usual = totals[totals > 0].median() * factor
    if usual > _MOST_USUAL_MILES and not source.unit_of(LENGTH, "miles"):
        cause = f"{file.source}: by column {name!r}, the usual feeder is {whole(usual)} miles long."
        raise stop(length_doubt(cause, name))
    return factor


def length_doubt(cause: str, name: str) -> Doubt:
    readings = {f"If it is in {unit}": setting("unit", f"{name}={unit}") for unit in LENGTH.units}
    return Doubt("unit_unknown", cause, 1, "miles", readings)


def _as_customers(source: RecordFile, cells: Table, entries: pd.DataFrame) -> pd.Series:
    name, settings = source.names["customers"], source.settings
    read = as_amounts if source.unit_of(COUNT, "customers") or COUNT.unit_in(name) else as_counts
    customers = pd.Series(read(cells, name, source.notes), cells.index)
    if not (customers.sum() or settings.customers_served):
        raise InputError(
            f"{cells.source}: column {name!r} has no customers. Name another with"
            f" {setting('inventory_customers')}, or give {setting('customers_served')}."
        )
    totals = customers.groupby([entries["feeder"], entries["edition"]]).sum().to_numpy()
    usual = (_FEWEST_USUAL_CUSTOMERS, np.inf)
    factor = source.factor(COUNT, "customers", totals, measure="customers", usual=usual)
    return (customers * factor).round(9)


def _gate_blank_customers(source: RecordFile, inventory: Inventory) -> None:
    entries = inventory.entries[np.isnat(inventory.retired)[inventory.entries["feeder"]]]
    is_blank = entries["customers"].isna()
    if is_blank.any():
        names = [inventory.feeders[feeder] for feeder in entries["feeder"][is_blank].unique()]
        cause = f"{inventory.source} gives no customers for {listing(names, 3)}."
        readings = {"Fill them in, or give the whole system's": setting("customers_served")}
        share = is_blank.groupby(entries["edition"]).mean().max()
        doubt = Doubt("customers_missing", cause, share, "customers", readings)
        gate_unless(bool(source.settings.customers_served), doubt, source.notes)


def _as_features(source: RecordFile, cells: Table, features: dict[str, str]) -> pd.DataFrame:
    labels = [source.file.find(name) for name in source.settings.text]
    carried = convert_columns(cells, features, text=labels, notes=source.notes).cells
    for name, column in carried.select_dtypes("number").items():
        carried[name] = _without_fillers(source, column)
    return carried.rename(columns=features)


def _without_fillers(source: RecordFile, column: pd.Series) -> pd.Series:
    is_filler = are_fillers(column.to_numpy(float))
    if is_filler.any():
        filler, size = column[is_filler].iloc[0], rows(is_filler.sum())
        source.note(
            "fillers", f"took {filler:g} for no value, in {size} of column {column.name!r}."
        )
    return column.mask(is_filler)


# The days on which feeders entered and left service. `logged` has each record's feeder.


def _in_service_days(
    source: RecordFile, inventory: Inventory, logged: np.ndarray, records: Records
) -> np.ndarray:
    """A column that the user did not name means something else if outages precede its dates."""
    entries, since = inventory.entries, inventory.in_service.copy()
    if "in_service" not in entries:
        return since
    np.fmin.at(since, entries["feeder"], entries["in_service"].to_numpy("datetime64[D]"))
    early = (logged >= 0) & (records["start"] < since[logged])
    if early.any() and not source.settings.inventory_in_service:
        name, place = source.names["in_service"], records.locate(early)
        source.note("in_service_unused", f"{name!r} is not used, since {place} precedes its date.")
        return inventory.in_service
    return since


def _retirement_days(
    latest: pd.DataFrame,
    feeders: list[str],
    logged: np.ndarray,
    records: Records,
    notes: list[Note],
) -> np.ndarray:
    """Return each feeder's first day out of service, by its `latest` edition; or NaT.

    One that is retired by its status alone served until its last outage.
    """
    retired = np.full(len(feeders), NEVER)
    np.fmax.at(retired, latest["feeder"], latest["retired"].to_numpy("datetime64[D]"))
    on_retired = (logged >= 0) & ~np.isnat(retired)[logged]
    last_outage = np.full(len(feeders), NEVER)
    np.fmax.at(last_outage, logged[on_retired], records["start"][on_retired].astype("M8[D]"))
    retired = np.where(retired == ALWAYS, np.fmax(last_outage + DAY, ALWAYS), retired)
    outlived = np.flatnonzero(last_outage > retired)
    if len(outlived):
        names = listing([feeders[feeder] for feeder in outlived], 5)
        cause = f"The logs have outages on {names} after the day that each was retired."
        readings = {"Correct the dates, or ignore them all": setting("inventory_retired", "")}
        share = np.isin(logged, outlived).mean()
        gate(Doubt("outages_after_retirement", cause, share, "failures", readings), notes)
    return retired
