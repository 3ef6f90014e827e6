"""Reading an inventory, which has a row for each feeder, edition or segment."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, figure, listing, rows, whole
from feeder_rbf._results import Note
from feeder_rbf.panel.words import says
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
    other_columns,
    pool_names,
    words_of,
)
from feeder_rbf.records.inventory import ALWAYS, NEVER, Inventory
from feeder_rbf.records.logs import Records
from feeder_rbf.records.settings import INVENTORY_ROLES, RecordSettings
from feeder_rbf.records.statuses import (
    RETIRED,
    UNBUILT,
    UNDERGROUND,
    check_statuses,
    in_file,
    note_kept_statuses,
    rows_with,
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

# Headers, without their spaces, that give a column its role though the user did not name it.
_HEADERS = {
    "in_service": r"(date|year)?(inservice|commission(ed|ing)?|energi[sz]ed)(date|year|since)?",
    "retired": r"(date|year)?(retire(d|ment)?|decommission(ed|ing)?|outofservice)(date|year|on)?",
    "year": r"(data|inventory)?(asof|asat|edition|snapshot)(date|year)?",
}
# An edition lists over this share of the feeders. A date on which rows were last edited does not.
_EDITION_SHARE = 0.6
# Logs that end with a year seldom have an outage on its last day.
_AFTER_LAST_OUTAGE = 31 * DAY

_AMOUNTS = {"miles", "mi", "km", "feet", "length", "count", "total", "poles", "spans", "customers"}
_RATIOS = {"per", "pct", "percent", "share", "mean", "avg", "average", "density", "age"}
# The most that stated miles may be of drawn ones. Less is usual, if only overhead line counts.
_MOST_OVER_LINES = 1.5


def read_inventory(
    settings: RecordSettings, records: Records, notes: list[Note], *, needs_miles: bool
) -> Inventory:
    file, named = _open(settings, records, notes, needs_miles=needs_miles)
    feeder = feeder_columns(file, str(settings.inventory_feeder))
    features = {file.require(name): name for name in listed_names(settings.features, file.find)}
    guessed = _guess_columns(file, [*feeder, *named.values()], settings, notes)
    cells = file.cells(dict.fromkeys([*feeder, *named.values(), *features, *guessed.values()]))
    notes += cells.notes
    cells = _wanted_rows(_named_rows(cells, feeder, notes), file, settings, notes)
    names = pool_names([as_feeders(cells, feeder)])
    feeders = list(names.categories)
    entries = _read_entries(cells, names.codes, named, guessed, settings, notes)
    cells = cells.numbered(entries.index)
    record_feeders = look_up(records.feeders, feeders, joined=settings.joins_names)

    retired = np.full(len(feeders), NEVER)
    if name := named.get("retired") or guessed.get("retired"):
        try:
            entries["retired"] = _as_retirements(cells, name, records, settings, notes)
        except InputError as error:
            if "retired" in named:
                raise
            notes.append(_unused_column_note(error))
        else:
            entries = _without_replaced_rows(entries, name, file.source, notes)
            cells = cells.numbered(entries.index)
            retired = _retirement_days(entries, feeders, record_feeders, records, notes)
            entries = entries.drop(columns="retired")

    lines = None
    if file.lines is not None:
        latest = _latest_editions(entries)
        lines = file.lines[latest.index].set_axis(latest["feeder"]).dropna()
        if "miles" in named:
            _check_against_lines(entries, file, named["miles"], notes)
    labels = [file.find(name) for name in settings.text]
    converted = convert_columns(cells, features, text=labels, notes=notes)
    carried = converted.cells.rename(columns=features)
    are_segments = lines is not None if settings.sum_segments is None else settings.sum_segments
    if are_segments:
        entries, carried = _sum_segments(entries, carried, file.source, notes)
    else:
        is_first = _first_listings(entries, carried, cells, feeder[-1], notes)
        entries, carried = entries[is_first], carried[is_first]

    since = np.full(len(feeders), NEVER)
    if "in_service" in entries:
        np.fmin.at(since, entries["feeder"], entries["in_service"].to_numpy().astype(since.dtype))
        name = guessed.get("in_service")
        if name and not _precedes_outages(since, record_feeders, records, name, notes):
            since[:] = NEVER
    return Inventory(file.source, feeders, entries, carried, since, retired, lines=lines)


# The sheet, its columns and its rows


def _open(
    settings: RecordSettings, records: Records, notes: list[Note], *, needs_miles: bool
) -> tuple[TableFile, dict[str, str]]:
    """Return the table, and its column for each role that the user named."""
    settings.require("inventory_feeder")
    roles = {role: getattr(settings, f"inventory_{role}") for role in INVENTORY_ROLES}
    given = {role: name for role, name in roles.items() if name}
    sheets = [settings.inventory_sheet] if settings.inventory_sheet else []
    wanted = [feeder_headers(str(settings.inventory_feeder)), *([name] for name in given.values())]
    files = open_tables(settings.inventory, wanted, settings, sheets, "inventory")
    if needs_miles and "miles" not in given:
        files = [file for file in files if file.lines is not None]
        if not files:
            settings.require("inventory_miles")
        given["miles"] = MEASURED_MILES
        text = f"With no {setting('inventory_miles')}, miles are measured along the lines."
        notes.append(Note.info("miles_measured", text))
    file = files[0] if len(files) == 1 else _choose_sheet(files, settings, records, notes)
    return file, {role: file.require(name) for role, name in given.items()}


def _choose_sheet(
    files: list[TableFile], settings: RecordSettings, records: Records, notes: list[Note]
) -> TableFile:
    """Return the one sheet that lists ten times as many of the logs' feeders as any other."""
    logged = pd.Categorical(records.feeders.categories)
    matches = []
    for file in files:
        columns = feeder_columns(file, str(settings.inventory_feeder))
        listed = as_feeders(file.cells(columns), columns).categories
        matches.append(int((look_up(logged, listed, joined=settings.joins_names) >= 0).sum()))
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


def header_with_role(role: str, headers: Sequence[str]) -> str | None:
    found = [name for name in headers if re.fullmatch(_HEADERS[role], "".join(words_of(name)))]
    return found[0] if len(found) == 1 else None


def _guess_columns(
    file: TableFile, taken: list[str], settings: RecordSettings, notes: list[Note]
) -> dict[str, str]:
    """Find columns for the roles that the user left open. An empty name closes a role."""
    headers = other_columns(file, taken)
    open_roles = [role for role in _HEADERS if getattr(settings, f"inventory_{role}") is None]
    found = {role: name for role in open_roles if (name := header_with_role(role, headers))}
    if "retired" in open_roles and "retired" not in found:
        for name, values in RETIRED.found_among(file, taken).items():
            if says(name, RETIRED.opposite):
                # An inactive feeder may be out of service just for now.
                text = (
                    f"{file.source}: feeders whose {name!r} is {listing(values)} count like any"
                    f" other. {setting('inventory_retired', name)} takes them as retired."
                )
                notes.append(Note.warning("inactive_feeders_kept", text))
            else:
                found["retired"] = name
    return found


def _unused_column_note(error: InputError) -> Note:
    """A column that the user did not name cannot stop the work."""
    return Note.warning("inventory_column_unused", f"{error} Until then that column is not used.")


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


def _wanted_rows(
    cells: Table, file: TableFile, settings: RecordSettings, notes: list[Note]
) -> Table:
    check_statuses(settings.inventory_drop, "inventory_drop", [file], notes)
    stated = in_file(settings.inventory_drop, file)
    meanings = [UNBUILT]
    # In a list of feeders, one that is underground has no overhead miles anyway.
    if settings.sum_segments or file.lines is not None:
        meanings.append(UNDERGROUND)
    for meaning in meanings:
        note_kept_statuses(file, meaning.found_among(file, stated), "inventory_drop", notes)
    unwanted = rows_with(file, cells.index, stated, notes)
    unwanted |= _repeated_lines(file, cells.index, notes)
    if unwanted.all():
        raise InputError(f"{setting('inventory_drop')} leaves nothing of {file.source}.")
    return cells.take(~unwanted)


def _read_entries(
    cells: Table,
    feeders: np.ndarray,
    named: dict[str, str],
    guessed: dict[str, str],
    settings: RecordSettings,
    notes: list[Note],
) -> pd.DataFrame:
    entries = pd.DataFrame({"edition": ALWAYS, "feeder": feeders}, cells.index)
    month = settings.years.first_month
    if "miles" in named:
        entries["miles"] = as_amounts(cells, named["miles"], notes)
    if "customers" in named:
        entries["customers"] = as_counts(cells, named["customers"], notes)
        if not (entries["customers"].sum() or settings.customers_served):
            raise InputError(
                f"{cells.source}: column {named['customers']!r} has no customers. Name"
                f" another with {setting('inventory_customers')}, or give"
                f" {setting('customers_served')}."
            )
    if "station" in named:
        entries["station"] = as_labels(cells, named["station"])
    if "in_service" in named:
        entries["in_service"] = as_days(cells, named["in_service"], notes, month=month)
    elif "in_service" in guessed:
        # Such a column may as well hold yes and no.
        with suppress(InputError):
            entries["in_service"] = as_days(cells, guessed["in_service"], notes, month=month)
    if "year" in named:
        return _by_edition(entries, cells, named["year"], settings, notes)
    if "year" in guessed and _has_editions(feeders, as_labels(cells, guessed["year"])):
        try:
            entries = _by_edition(entries, cells, guessed["year"], settings, notes)
        except InputError as error:
            notes.append(_unused_column_note(error))
        else:
            text = f"The inventory's column {guessed['year']!r} dates its editions."
            notes.append(Note.info("editions_found", text))
    return entries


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


# Editions, and the days on which feeders entered and left service


def _has_editions(feeders: np.ndarray, dates: pd.Categorical) -> bool:
    n_listed = pd.Series(feeders).groupby(dates.codes).nunique()
    return len(n_listed) > 1 and n_listed.mean() > _EDITION_SHARE * (feeders.max() + 1)


def _by_edition(
    entries: pd.DataFrame, cells: Table, name: str, settings: RecordSettings, notes: list[Note]
) -> pd.DataFrame:
    """Date the entries by their years. Of a feeder's editions in one year, the last stands."""
    years = settings.years
    days = as_days(cells, name, [], month=years.first_month)
    if np.isnat(days).any():
        raise cell_error(cells, name, int(np.isnat(days).argmax()), "is no year. Fill it in.")
    entries = entries.assign(edition=years.starts(years.periods_of(days)))
    dates = pd.Series(days, entries.index)
    outdated = dates < dates.groupby([entries["feeder"], entries["edition"]]).transform("max")
    if outdated.any():
        text = (
            f"{cells.source}: left out {rows(outdated.sum())} with a later {name!r} in the same"
            " year."
        )
        notes.append(Note.info("outdated_rows", text))
    return entries.drop(entries.index[outdated])


def _latest_editions(entries: pd.DataFrame) -> pd.DataFrame:
    return entries[entries["edition"] == entries.groupby("feeder")["edition"].transform("max")]


def _as_retirements(
    cells: Table, name: str, records: Records, settings: RecordSettings, notes: list[Note]
) -> np.ndarray:
    """Return the day on which each row was retired: `ALWAYS` if only a status says so.

    A day after the logs' end is a plan, and is left out.
    """
    labels = as_labels(cells, name)
    values = list(labels.categories)
    if retired := RETIRED.values_among(name, values):
        return np.where(labels.isin(retired), ALWAYS, NEVER)
    has_years = any(sum(map(str.isdigit, value)) >= 4 for value in values)
    if not has_years:
        return np.full(len(cells), NEVER)
    days = as_days(cells, name, notes, month=settings.years.first_month)
    is_planned = days > np.nanmax(records["start"]) + _AFTER_LAST_OUTAGE
    if is_planned.any():
        text = (
            f"{cells.source}: {rows(is_planned.sum())} with a date in {name!r} after the logs' end,"
            f" the first row {cells.index[is_planned.argmax()]}, are forecast as if they stayed in"
            " service."
        )
        notes.append(Note.warning("retirement_planned", text))
    return np.where(is_planned, NEVER, days)


def _without_replaced_rows(
    entries: pd.DataFrame, name: str, source: str, notes: list[Note]
) -> pd.DataFrame:
    """Leave out the retired rows, such as old segments, of feeders that have others in service."""
    is_live = entries["retired"].isna()
    has_live = is_live.groupby([entries["feeder"], entries["edition"]]).transform("any")
    is_replaced = has_live & ~is_live
    if is_replaced.any():
        text = f"{source}: left out {rows(is_replaced.sum())} that {name!r} has as retired."
        notes.append(Note.info("retired_rows", text))
    return entries[~is_replaced]


def _retirement_days(
    entries: pd.DataFrame,
    feeders: list[str],
    record_feeders: np.ndarray,
    records: Records,
    notes: list[Note],
) -> np.ndarray:
    """Return each feeder's first day out of service, by its latest edition; or NaT.

    One that is retired by its status alone served until its last outage.
    """
    latest = _latest_editions(entries)
    retired = np.full(len(feeders), NEVER)
    np.fmax.at(retired, latest["feeder"], latest["retired"].to_numpy("datetime64[D]"))
    last_outage = np.full(len(feeders), NEVER)
    on_retired = (record_feeders >= 0) & ~np.isnat(retired)[record_feeders]
    days = records["start"][on_retired].astype("datetime64[D]")
    np.fmax.at(last_outage, record_feeders[on_retired], days)
    retired = np.where(retired == ALWAYS, np.fmax(last_outage + DAY, ALWAYS), retired)
    outlived = last_outage > retired
    if outlived.any():
        text = (
            "Kept in service, since the logs have outages on them after the day that they were"
            f" retired: {listing(np.array(feeders, dtype=object)[outlived], 5)}."
        )
        notes.append(Note.warning("outages_after_retirement", text))
    return np.where(outlived, NEVER, retired)


def _precedes_outages(
    since: np.ndarray, record_feeders: np.ndarray, records: Records, name: str, notes: list[Note]
) -> bool:
    """Trust a column that the user did not name only if no outage comes before its dates."""
    early = (record_feeders >= 0) & (records["start"] < since[record_feeders])
    if early.any():
        text = (
            f"The inventory's column {name!r} is not used, since {records.locate(early)} has an"
            f" outage before that date. {setting('inventory_in_service', name)} uses it anyway."
        )
        notes.append(Note.warning("in_service_unused", text))
        return False
    text = f"A feeder has no rows before its date in the inventory's column {name!r}."
    notes.append(Note.info("in_service_found", text))
    return True


# Line segments


def _repeated_lines(file: TableFile, numbers: pd.Index, notes: list[Note]) -> np.ndarray:
    """Mark the rows of a GIS layer that repeat an earlier one, in its line and all its columns."""
    if file.lines is None:
        return np.zeros(len(numbers), dtype=bool)
    # The columns hold each line's length and middle.
    is_repeat = file.whole_rows(numbers).cells.duplicated() & file.lines[numbers].notna()
    if is_repeat.any():
        text = (
            f"{file.source}: left out {counted(is_repeat.sum(), 'segment')} drawn twice, the first"
            f" in row {is_repeat.idxmax()}."
        )
        notes.append(Note.info("segments_repeated", text))
    return is_repeat.to_numpy()


def _check_against_lines(
    entries: pd.DataFrame, file: TableFile, name: str, notes: list[Note]
) -> None:
    """Warn of a layer's lengths that are in feet, say, or are each feeder's total."""
    measured = as_numbers(file.whole_rows(entries.index, [MEASURED_MILES]), MEASURED_MILES)
    stated = entries["miles"][measured.notna()].sum()
    if stated > _MOST_OVER_LINES * measured.sum():
        text = (
            f"{file.source}: column {name!r} adds up to {whole(stated)}, but the lines measure"
            f" {figure(measured.sum(), 4)} miles. Without {setting('inventory_miles')} they are"
            " measured."
        )
        notes.append(Note.warning("miles_exceed_lines", text))


def _sum_segments(
    entries: pd.DataFrame, features: pd.DataFrame, source: str, notes: list[Note]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each feeder and edition, in both tables.

    Amounts are summed, other numbers averaged by miles, and a label is that of the most miles.
    """
    keys = entries.groupby(["feeder", "edition"], sort=False).ngroup()
    miles = entries["miles"].fillna(0) if "miles" in entries else pd.Series(1.0, keys.index)
    weights = miles.where(miles.groupby(keys).transform("sum") > 0, 1.0)
    columns_by_way: dict[str, list[str]] = {}

    def combined(name: str, column: pd.Series, is_amount: bool) -> pd.Series:
        groups = column.groupby(keys)
        if column.dtype.kind not in "if":
            way = "taken from the most miles"
            totals = weights.groupby([keys, column.astype(object)]).transform("sum")
            result = column[totals.fillna(-1).groupby(keys).idxmax()].reset_index(drop=True)
        elif is_amount and (name == "miles" or not _is_feeder_total(column, keys)):
            way = "summed"
            result = groups.sum(min_count=1).round(9)
        elif groups.nunique().max() <= 1:
            way = "taken once, being the same on each segment"
            result = groups.first()
        else:
            way = "averaged by miles"
            total = weights.where(column.notna()).groupby(keys).sum()
            result = ((column * weights).groupby(keys).sum() / total.where(total > 0)).round(9)
        columns_by_way.setdefault(way, []).append(name)
        return result

    summed = entries[["feeder", "edition"]].groupby(keys).first()
    if "in_service" in entries:
        summed["in_service"] = entries["in_service"].groupby(keys).min()
    for name in entries.columns.drop(summed.columns):
        summed[name] = combined(name, entries[name], is_amount=True)
    carried = {name: combined(name, features[name], _names_an_amount(name)) for name in features}
    ways = "; ".join(f"{listing(names)} {way}" for way, names in columns_by_way.items())
    text = f"{source}: {counted(len(entries), 'segment')} make {rows(len(summed))}, with {ways}."
    notes.append(Note.info("segments_summed", text))
    return summed, pd.DataFrame(carried, summed.index)


def _names_an_amount(header: str) -> bool:
    words = set(words_of(header))
    return bool(words & _AMOUNTS) and not words & _RATIOS


def _is_feeder_total(column: pd.Series, keys: pd.Series) -> bool:
    """Tell a feeder's own total, copied to each of its segments, from the segments' shares."""
    groups = column.groupby(keys)
    return bool(groups.nunique().max() == 1 and (groups.count() > 1).sum() > 1)
