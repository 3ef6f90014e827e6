"""Reading an inventory, which has a row for each feeder, edition or segment."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, gate, stop
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, listing, rows, whole
from feeder_rbf._results import Note
from feeder_rbf.panel import words
from feeder_rbf.panel.record_columns import Found, find_inventory_columns, sample_of, settled_names
from feeder_rbf.panel.units import COUNT, LENGTH, resolve_unit, stated_unit
from feeder_rbf.panel.values import are_fillers
from feeder_rbf.records.columns import (
    DAY,
    as_amounts,
    as_counts,
    as_days,
    as_feeders,
    feeder_columns,
    feeder_headers,
    listed_names,
    look_up,
    pool_names,
)
from feeder_rbf.records.inventory import ALWAYS, NEVER, Inventory, gate_unless, merge_renamed
from feeder_rbf.records.logs import Records
from feeder_rbf.records.segments import sum_segments, without_copies
from feeder_rbf.records.settings import INVENTORY_ROLES, RecordSettings
from feeder_rbf.records.statuses import (
    CANCELLED,
    RETIRED,
    UNBUILT,
    UNDERGROUND,
    Meaning,
    check_statuses,
    read_statuses,
)
from feeder_rbf.tables import (
    Table,
    TableFile,
    as_labels,
    as_numbers,
    cell_error,
    open_tables,
    several_sheets,
)
from feeder_rbf.tables.grid import MEASURED_MILES
from feeder_rbf.tables.reader import convert_columns

# Logs that end with a year seldom have an outage on its last day.
_AFTER_LAST_OUTAGE = 31 * DAY
# In feet or metres, the usual feeder is many times this. So is no feeder in miles.
_MOST_USUAL_MILES = 1000
_FEWEST_USUAL_CUSTOMERS = 20


def read_inventory(
    settings: RecordSettings, records: Records, notes: list[Note], *, needs_miles: bool
) -> Inventory:
    file = _open(settings, records, notes, needs_miles=needs_miles)
    are_segments = (
        file.lines is not None if settings.sum_segments is None else settings.sum_segments
    )
    named = _find_columns(file, settings, records, needs_miles, are_segments, notes)
    feeder = feeder_columns(file, named.pop("feeder"))
    features = {file.require(name): name for name in listed_names(settings.features, file.find)}
    cells = file.cells(dict.fromkeys([*feeder, *named.values(), *features]))
    notes += cells.notes
    cells = _named_rows(cells, feeder, notes)
    if are_segments:
        cells = without_copies(cells, file, feeder, settings, notes)
    cells, retirements = _built_rows(cells, file, named, records, settings, notes)

    entries, feeders = _read_entries(cells, feeder, named, settings, notes)
    entries = _without_replaced_rows(entries.assign(retired=retirements), file.source, notes)
    cells = cells.numbered(entries.index)
    factor = 1.0
    if "miles" in named:
        miles = _overhead_lengths(cells, file, entries, named, are_segments, settings, notes)
        factor = miles_factor(miles, named["miles"], file, entries, settings, notes)
        entries["miles"] = miles if factor == 1 else (miles * factor).round(9)
    if "customers" in named:
        entries["customers"] = _as_customers(cells, named["customers"], entries, settings, notes)

    latest = entries[entries["edition"] == entries.groupby("feeder")["edition"].transform("max")]
    lines = None
    if file.lines is not None:
        lines = file.lines[latest.index].set_axis(latest["feeder"]).dropna()
    carried = _as_features(cells, features, [file.find(name) for name in settings.text], notes)
    entries = entries.drop(columns="retired")
    if are_segments:
        entries, carried = sum_segments(entries, carried, file, settings, notes)
    else:
        is_first = _first_listings(entries, carried, cells, feeder[-1], notes)
        entries, carried = entries[is_first], carried[is_first]

    never = np.full(len(feeders), NEVER)
    inventory = Inventory(
        file.source, feeders, entries, carried, never, never, settings.renamed, lines
    )
    logged = inventory.positions_of(records.feeders)
    inventory = replace(
        inventory,
        in_service=_in_service_days(inventory, logged, records, settings, notes),
        retired=_retirement_days(latest, feeders, logged, records, notes),
        is_in_miles=factor == 1,
        customers_column=named.get("customers", ""),
    )
    if "customers" in named:
        _gate_blank_customers(inventory, named["customers"], settings, notes)
    return inventory


# The sheet and its columns


def _open(
    settings: RecordSettings, records: Records, notes: list[Note], *, needs_miles: bool
) -> TableFile:
    sheets = [settings.inventory_sheet] if settings.inventory_sheet else []
    wanted = [feeder_headers(settings.inventory_feeder)] if settings.inventory_feeder else []
    wanted += [
        [name] for role in INVENTORY_ROLES if (name := getattr(settings, f"inventory_{role}"))
    ]
    files = open_tables(settings.inventory, wanted, settings, sheets, "inventory")
    if needs_miles and not settings.inventory_miles:
        files = [file for file in files if file.lines is not None] or files
    if len(files) == 1:
        return files[0]
    if not settings.inventory_feeder:
        raise several_sheets(settings.inventory, files, "inventory_sheet")
    return _choose_sheet(files, settings, records, notes)


def _choose_sheet(
    files: list[TableFile], settings: RecordSettings, records: Records, notes: list[Note]
) -> TableFile:
    """Return the one sheet that lists ten times as many of the logs' feeders as any other."""
    logged = pd.Categorical(records.feeders.categories)
    matches = []
    for file in files:
        columns = feeder_columns(file, str(settings.inventory_feeder))
        listed = as_feeders(file.cells(columns), columns).categories
        matches.append(int((look_up(logged, listed) >= 0).sum()))
    best, runner_up = sorted(matches, reverse=True)[:2]
    if runner_up >= best / 10:
        raise several_sheets(settings.inventory, files, "inventory_sheet")
    file = files[matches.index(best)]
    text = (
        f"Using {file.source}: it lists {best:,} of the logs' feeders, and no other sheet more"
        f" than {runner_up:,}. {setting('inventory_sheet')} chooses another."
    )
    notes.append(Note.info("inventory_sheet_chosen", text))
    return file


def _find_columns(
    file: TableFile,
    settings: RecordSettings,
    records: Records,
    needs_miles: bool,
    are_segments: bool,
    notes: list[Note],
) -> dict[str, str]:
    """Return the column in each role. An empty name closes a role."""
    stated = {role: getattr(settings, f"inventory_{role}") for role in ("feeder", *INVENTORY_ROLES)}
    if not needs_miles:
        stated["miles"] = ""
    elif file.lines is not None and not stated["miles"]:
        stated["miles"] = MEASURED_MILES
        text = f"With no {setting('inventory_miles')}, miles are measured along the lines."
        notes.append(Note.info("miles_measured", text))
    found = find_inventory_columns(sample_of(file, whole=True), stated, records.feeders.categories)
    is_needed = (settings.finds_major_days or not needs_miles) and not settings.customers_served
    if "customers" in found and found["customers"].doubtful and not is_needed:
        del found["customers"]
    if are_segments and "year" in found and not found["year"].column.says(words.SURE_EDITION):
        # It may as well be the year in which each segment was built.
        found["year"] = replace(found["year"], doubtful=True, runners_up=("",))
    named = {role: name for role, name in stated.items() if name}
    named |= taken_columns(found, "inventory_", notes)
    needed = ("feeder", "miles") if needs_miles else ("feeder",)
    lacking = [f"inventory_{role}" for role in needed if role not in named]
    settings.require(*lacking, purpose=f"to read {file.source}")
    return {role: name if role == "feeder" else file.require(name) for role, name in named.items()}


def taken_columns(found: Found, prefix: str, notes: list[Note]) -> dict[str, str]:
    """Return the columns that the finder is sure of, and say so. Stop at any other."""
    names = settled_names(found, prefix)
    for role, choice in found.items():
        source = choice.column.table.source
        text = f"{source}: column {choice.name!r} is taken for {setting(prefix + role)}."
        notes.append(Note.info("column_found", text))
    return names


# The rows that count


def _named_rows(cells: Table, columns: Sequence[str], notes: list[Note]) -> Table:
    nameless = as_feeders(cells, columns).isna()
    if nameless.all():
        raise InputError(f"{cells.source} lists no feeders: column {'+'.join(columns)!r} is empty.")
    if nameless.any():
        text = (
            f"{cells.source}: left out {rows(nameless.sum())} with no feeder's name, the first row"
            f" {cells.index[nameless.argmax()]}."
        )
        notes.append(Note.info("rows_without_feeder", text))
    return cells.take(~nameless)


def _built_rows(
    cells: Table,
    file: TableFile,
    named: dict[str, str],
    records: Records,
    settings: RecordSettings,
    notes: list[Note],
) -> tuple[Table, pd.Series]:
    """Return the rows of line that was built, and the day on which each was retired.

    That is `ALWAYS` if only a status says so. A day after the logs' end is a plan, and is ignored.
    """
    check_statuses(settings.inventory_drop, "inventory_drop", [file])
    meanings = [CANCELLED, UNBUILT] + ([] if settings.inventory_retired == "" else [RETIRED])
    reasons = _statuses(file, cells.index, meanings, named, settings, notes)
    is_retired = reasons == RETIRED.name
    days = np.full(len(cells), NEVER)
    if name := named.get("retired"):
        labels = as_labels(cells, name)
        is_retired |= labels.isin(RETIRED.values_among(name, list(labels.categories)))
        if labels.categories.str.contains(r"(?:\d\D*){4}").any():
            days = as_days(cells, name, notes, month=settings.years.first_month)
    days[days > np.nanmax(records["start"]) + _AFTER_LAST_OUTAGE] = NEVER
    days[is_retired & np.isnat(days)] = ALWAYS
    is_built = reasons.isna() | (reasons == RETIRED.name)
    if not is_built.any():
        raise InputError(f"No row of {file.source} counts. Check {setting('inventory_drop')}.")
    return cells.take(is_built), pd.Series(days, cells.index)


def _statuses(
    file: TableFile,
    numbers: pd.Index,
    meanings: Sequence[Meaning],
    named: dict[str, str],
    settings: RecordSettings,
    notes: list[Note],
) -> pd.Categorical:
    # A column of retirements or of entries into service may be a status.
    taken = [name for role, name in named.items() if role not in ("retired", "in_service")]
    stated = settings.inventory_drop
    return read_statuses(
        file, numbers, meanings, stated, "inventory_drop", notes, taken=taken, measure="miles"
    )


def _read_entries(
    cells: Table,
    feeder: list[str],
    named: dict[str, str],
    settings: RecordSettings,
    notes: list[Note],
) -> tuple[pd.DataFrame, list[str]]:
    """Return each row's feeder, dates and station, and the feeders' names."""
    names = pool_names([as_feeders(cells, feeder)])
    positions, feeders = merge_renamed(names.categories, settings.renamed)
    entries = pd.DataFrame({"edition": ALWAYS, "feeder": positions[names.codes]}, cells.index)
    entries["is_old_name"] = ~names.isin(feeders)
    years = settings.years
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


def _without_replaced_rows(entries: pd.DataFrame, source: str, notes: list[Note]) -> pd.DataFrame:
    """Of a feeder's rows in one year, keep the latest, in service and under its new name."""
    ranks = {
        "a later one in the same year": entries["dated"],
        "one under its new name": ~entries["is_old_name"],
        "one in service": entries["retired"].isna(),
    }
    for other, rank in ranks.items():
        rank = rank[entries.index]
        is_replaced = rank < rank.groupby([entries["feeder"], entries["edition"]]).transform("max")
        if is_replaced.any():
            text = f"{source}: left out {rows(is_replaced.sum())} whose feeder has {other}."
            notes.append(Note.info("rows_replaced", text))
        entries = entries[~is_replaced]
    return entries.drop(columns=["dated", "is_old_name"])


def _first_listings(
    entries: pd.DataFrame, features: pd.DataFrame, cells: Table, name: str, notes: list[Note]
) -> np.ndarray:
    """Mark the rows to keep. A feeder may be listed again only with the same values."""
    keys = entries[["feeder", "edition"]]
    is_repeat = keys.duplicated().to_numpy()
    is_copy = pd.concat([entries, features], axis=1, ignore_index=True).duplicated().to_numpy()
    conflicts = np.flatnonzero(is_repeat & ~is_copy)
    if len(conflicts):
        earlier = (keys == keys.iloc[conflicts[0]]).all(axis=1).idxmax()
        complaint = (
            f"is also in row {earlier}, with other values. Give each feeder one row. If it has a"
            f" row for each year, name the year's column with {setting('inventory_year')}; if one"
            f" for each segment, give {setting('sum_segments', True)}."
        )
        raise cell_error(cells, name, conflicts[0], complaint)
    if is_repeat.any():
        text = (
            f"{cells.source}: left out {counted(is_repeat.sum(), 'duplicate row')}, the first row"
            f" {cells.index[is_repeat.argmax()]}. If they are segments, give"
            f" {setting('sum_segments', True)}."
        )
        notes.append(Note.info("inventory_duplicates", text))
    return ~is_repeat


# Miles, customers and features


def _overhead_lengths(
    cells: Table,
    file: TableFile,
    entries: pd.DataFrame,
    named: dict[str, str],
    are_segments: bool,
    settings: RecordSettings,
    notes: list[Note],
) -> pd.Series:
    """An underground row has no overhead length, but its customers are served all the same."""
    lengths = pd.Series(as_amounts(cells, named["miles"], notes), cells.index)
    lengths = _without_fillers(lengths, named["miles"], cells.source, notes)
    lengths[entries["retired"] == ALWAYS] = 0
    # A feeder that is classed as underground may still have some miles that are called overhead.
    if are_segments or not words.says(named["miles"], words.OVERHEAD):
        live = entries.index[entries["retired"].isna()]
        lengths[live[_statuses(file, live, [UNDERGROUND], named, settings, notes).notna()]] = 0
    return lengths


def miles_factor(
    lengths: pd.Series,
    name: str,
    file: TableFile,
    entries: pd.DataFrame,
    settings: RecordSettings,
    notes: list[Note],
) -> float:
    """Return the miles in a column's unit, by its header and the lines that are drawn."""
    stated = stated_unit(settings.unit, name)
    drawn = None
    if file.lines is not None and name != MEASURED_MILES:
        measured = as_numbers(file.whole_rows(lengths.index, [MEASURED_MILES]), MEASURED_MILES)
        drawn = (f"the lines' own length, {MEASURED_MILES!r}", measured.to_numpy())
    values = lengths.to_numpy()
    factor = resolve_unit(
        LENGTH, values, name, file.source, notes, measure="miles", stated=stated, second=drawn
    )
    totals = lengths.groupby([entries["feeder"], entries["edition"]]).sum()
    usual = totals[totals > 0].median() * factor
    if usual > _MOST_USUAL_MILES and not stated:
        cause = f"{file.source}: by column {name!r}, the usual feeder is {whole(usual)} miles long."
        raise stop(length_doubt(cause, name))
    return factor


def length_doubt(cause: str, name: str) -> Doubt:
    readings = {f"If it is in {unit}": setting("unit", f"{name}={unit}") for unit in LENGTH.units}
    return Doubt("unit_unknown", cause, 1, "miles", readings)


def _as_customers(
    cells: Table, name: str, entries: pd.DataFrame, settings: RecordSettings, notes: list[Note]
) -> pd.Series:
    stated = stated_unit(settings.unit, name)
    read = as_amounts if stated or COUNT.unit_in(name) else as_counts
    customers = pd.Series(read(cells, name, notes), cells.index)
    if not (customers.sum() or settings.customers_served):
        raise InputError(
            f"{cells.source}: column {name!r} has no customers. Name another with"
            f" {setting('inventory_customers')}, or give {setting('customers_served')}."
        )
    totals = customers.groupby([entries["feeder"], entries["edition"]]).sum().to_numpy()
    usual = (_FEWEST_USUAL_CUSTOMERS, np.inf)
    factor = resolve_unit(
        COUNT, totals, name, cells.source, notes, measure="customers", stated=stated, usual=usual
    )
    return (customers * factor).round(9)


def _gate_blank_customers(
    inventory: Inventory, name: str, settings: RecordSettings, notes: list[Note]
) -> None:
    entries = inventory.entries[np.isnat(inventory.retired)[inventory.entries["feeder"]]]
    is_blank = entries["customers"].isna()
    if is_blank.any():
        names = [inventory.feeders[feeder] for feeder in entries["feeder"][is_blank].unique()]
        cause = f"{inventory.source}: {name!r} gives no customers for {listing(names, 3)}."
        readings = {"Fill them in, or give the whole system's": setting("customers_served")}
        share = is_blank.groupby(entries["edition"]).mean().max()
        doubt = Doubt("customers_missing", cause, share, "customers", readings)
        gate_unless(bool(settings.customers_served), doubt, notes)


def _as_features(
    cells: Table, features: dict[str, str], labels: list[str | None], notes: list[Note]
) -> pd.DataFrame:
    carried = convert_columns(cells, features, text=labels, notes=notes).cells
    for name, column in carried.select_dtypes("number").items():
        carried[name] = _without_fillers(column, name, cells.source, notes)
    return carried.rename(columns=features)


def _without_fillers(column: pd.Series, name: str, source: str, notes: list[Note]) -> pd.Series:
    is_filler = are_fillers(column.to_numpy(float))
    if is_filler.any():
        text = (
            f"{source}, column {name!r}: took {column[is_filler].iloc[0]:g} for no value, in"
            f" {rows(is_filler.sum())}."
        )
        notes.append(Note.info("fillers", text))
    return column.mask(is_filler)


# The days on which feeders entered and left service. `logged` has each record's feeder.


def _in_service_days(
    inventory: Inventory,
    logged: np.ndarray,
    records: Records,
    settings: RecordSettings,
    notes: list[Note],
) -> np.ndarray:
    """A column that the user did not name means something else if outages precede its dates."""
    entries, since = inventory.entries, inventory.in_service.copy()
    if "in_service" not in entries:
        return since
    np.fmin.at(since, entries["feeder"], entries["in_service"].to_numpy("datetime64[D]"))
    early = (logged >= 0) & (records["start"] < since[logged])
    if early.any() and not settings.inventory_in_service:
        text = (
            f"The inventory's dates of entering service are not used, since {records.locate(early)}"
            f" has an outage before its date. {setting('inventory_in_service')} uses them anyway."
        )
        notes.append(Note.info("in_service_unused", text))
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
