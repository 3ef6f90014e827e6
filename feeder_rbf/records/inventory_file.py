"""Reading an inventory, which has a row for each feeder, edition or segment."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, listing, rows
from feeder_rbf._results import warning
from feeder_rbf.records.columns import (
    as_amounts,
    as_counts,
    as_days,
    as_feeders,
    feeder_columns,
    listed_columns,
    look_up,
    pool_names,
    says,
    wanted_for,
    words_of,
)
from feeder_rbf.records.inventory import ALWAYS, NEVER, Inventory
from feeder_rbf.records.logs import Records
from feeder_rbf.records.settings import INVENTORY_ROLES, RecordSettings
from feeder_rbf.records.statuses import (
    RETIRED,
    UNBUILT,
    UNDERGROUND,
    note_unheeded,
    rows_with,
    stated_statuses,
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

# Headers, without their spaces, that give a column its role unasked.
_HEADERS = {
    "in_service": r"(date|year)?(inservice|commission(ed|ing)?|energi[sz]ed)(date|year|since)?",
    "retired": r"(date|year)?(retire(d|ment)?|decommission(ed|ing)?|outofservice)(date|year|on)?",
    "year": r"(data|inventory)?(asof|asat|edition|snapshot)(date|year)?",
}

_DAY = np.timedelta64(1, "D")

_AMOUNTS = {"miles", "mi", "km", "feet", "length", "count", "total", "poles", "spans", "customers"}
_RATIOS = {"per", "pct", "percent", "share", "mean", "avg", "average", "density", "age"}
# Less is usual, where a column counts the overhead part alone.
_MOST_OVER_LINES = 1.5


def header_with_role(role: str, headers: Sequence[str]) -> str | None:
    found = [it for it in headers if re.fullmatch(_HEADERS[role], "".join(words_of(it)))]
    return found[0] if len(found) == 1 else None


def read_inventory(
    settings: RecordSettings, records: Records, notes: list[str], *, needs_miles: bool
) -> Inventory:
    file, names = _open(settings, records, notes, needs_miles=needs_miles)
    named_by = feeder_columns(file, str(settings.inventory_feeder))
    features = {file.require(name): name for name in listed_columns(settings.features, file.find)}
    unasked = _unasked(file, [*named_by, *names.values()], settings, notes)
    cells = file.cells(dict.fromkeys([*named_by, *names.values(), *features, *unasked.values()]))
    notes += cells.notes
    cells = _wanted_rows(_named_rows(cells, named_by, notes), file, settings, notes)
    feeders = pool_names([as_feeders(cells, named_by)])
    known = list(feeders.categories)
    entries = _entries(cells, feeders.codes, names, unasked, settings, notes)
    logged = look_up(records.feeders, known, joined=settings.joins_names)

    retired = np.full(len(known), NEVER)
    if name := (unasked | names).get("retired"):
        cells, month = cells.numbered(entries.index), settings.years.first_month
        ended = np.full(len(cells), NEVER)
        with _optional(name in unasked.values(), notes):
            ended = retirements(cells, name, records, notes, month=month)
        if (old := replaced_rows(entries, ended)).any():
            notes.append(f"{file.source}: left out {rows(old.sum())} that {name!r} has as retired.")
            entries, ended = entries[~old], ended[~old]
        retired = feeders_retired(entries, ended, known, logged, records, notes)

    cells, lines = cells.numbered(entries.index), None
    if file.lines is not None:
        latest = entries["edition"] == entries.groupby("feeder")["edition"].transform("max")
        lines = file.lines[entries.index[latest]].set_axis(entries["feeder"][latest]).dropna()
        check_against_lines(entries, file, names.get("miles"), notes)
    labels = [file.find(it) for it in settings.text]
    carried = convert_columns(cells, features, text=labels, notes=notes).cells.rename(
        columns=features
    )
    if settings.sum_segments or (settings.sum_segments is None and lines is not None):
        entries, carried = sum_segments(entries, carried, file.source, notes)
    else:
        once = _first_listings(entries, carried, cells, named_by[-1], notes)
        entries, carried = entries[once], carried[once]

    since = np.full(len(known), NEVER)
    if "in_service" in entries:
        np.fmin.at(since, entries["feeder"], entries["in_service"].to_numpy().astype(since.dtype))
        name = unasked.get("in_service")
        if name and not fits_the_logs(since, logged, records, name, notes):
            since[:] = NEVER
    return Inventory(file.source, known, entries, carried, since, retired, lines=lines)


def _open(
    settings: RecordSettings, records: Records, notes: list[str], *, needs_miles: bool
) -> tuple[TableFile, dict[str, str]]:
    """Return the table, and its column for each role that the user named."""
    settings.require("inventory_feeder")
    given = {
        role: name for role in INVENTORY_ROLES if (name := getattr(settings, f"inventory_{role}"))
    }
    sheets = [settings.inventory_sheet] if settings.inventory_sheet else []
    wanted = [wanted_for(str(settings.inventory_feeder)), *([name] for name in given.values())]
    files = open_tables(settings.inventory, wanted, settings, sheets, "inventory")
    if needs_miles and "miles" not in given:
        if not (files := [it for it in files if it.lines is not None]):
            settings.require("inventory_miles")
        given["miles"] = MEASURED_MILES
        notes.append(f"With no {setting('inventory_miles')}, miles are measured along the lines.")
    file = files[0] if len(files) == 1 else _sheet_of_logged(files, settings, records, notes)
    return file, {role: file.require(name) for role, name in given.items()}


def _unasked(
    file: TableFile, taken: list[str], settings: RecordSettings, notes: list[str]
) -> dict[str, str]:
    """Find columns for the roles that the user left open. An empty name closes a role."""
    headers = [it for it in file.header.positions if it not in taken]
    found = {role: header_with_role(role, headers) for role in _HEADERS}
    if not found["retired"] and settings.inventory_retired is None:
        for name, values in RETIRED.found_among(file, taken).items():
            if not says(name, RETIRED.opposite):
                found["retired"] = name
            else:
                # It may be out of service just for now.
                notes.append(
                    warning(
                        f"{file.source}: feeders whose {name!r} is {listing(values)} count like any"
                        f" other. {setting('inventory_retired', name)} takes them as retired."
                    )
                )
    return {
        role: name
        for role, name in found.items()
        if name and getattr(settings, f"inventory_{role}") is None
    }


@contextmanager
def _optional(is_unasked: bool, notes: list[str]) -> Iterator[None]:
    """A column that the user did not name cannot stop the work."""
    try:
        yield
    except InputError as error:
        if not is_unasked:
            raise
        notes.append(warning(f"{error} Until then that column is not used."))


def _wanted_rows(
    cells: Table, file: TableFile, settings: RecordSettings, notes: list[str]
) -> Table:
    stated = stated_statuses(settings.inventory_drop, "inventory_drop", [file], notes)
    # In a list of feeders, one that is underground has no overhead miles anyway.
    is_segments = settings.sum_segments or file.lines is not None
    for meaning in (UNBUILT, UNDERGROUND) if is_segments else (UNBUILT,):
        found = meaning.found_among(file, filter(None, map(file.find, stated)))
        note_unheeded(file, found, "inventory_drop", notes)
    unwanted = rows_with(file, cells.index, stated, notes) | repeated_lines(
        file, cells.index, notes
    )
    if unwanted.all():
        raise InputError(f"{setting('inventory_drop')} leaves nothing of {file.source}.")
    return cells.take(~unwanted)


def _entries(
    cells: Table,
    feeders: np.ndarray,
    names: dict[str, str],
    unasked: dict[str, str],
    settings: RecordSettings,
    notes: list[str],
) -> pd.DataFrame:
    entries = pd.DataFrame({"edition": ALWAYS, "feeder": feeders}, cells.index)
    month = settings.years.first_month
    if "miles" in names:
        entries["miles"] = as_amounts(cells, names["miles"], notes)
    if "customers" in names:
        entries["customers"] = as_counts(cells, names["customers"], notes)
        if not (entries["customers"].sum() or settings.customers_served):
            raise InputError(
                f"{cells.source}: column {names['customers']!r} has no customers. Name"
                f" another with {setting('inventory_customers')}, or give"
                f" {setting('customers_served')}."
            )
    if "station" in names:
        entries["station"] = as_labels(cells, names["station"])
    if "in_service" in names:
        entries["in_service"] = as_days(cells, names["in_service"], notes, month=month)
    elif "in_service" in unasked:
        # Such a column may as well hold yes and no.
        with suppress(InputError):
            entries["in_service"] = as_days(cells, unasked["in_service"], notes, month=month)
    if "year" in names:
        return _by_edition(entries, cells, names["year"], settings, notes)
    if "year" in unasked:
        # A date on which each row was last edited makes no editions: they each list most feeders.
        editions = as_labels(cells, unasked["year"])
        n_listed = pd.Series(feeders).groupby(editions.codes).nunique()
        if len(n_listed) > 1 and n_listed.mean() > 0.6 * (feeders.max() + 1):
            with _optional(True, notes):
                entries = _by_edition(entries, cells, unasked["year"], settings, notes)
                notes.append(f"The inventory's column {unasked['year']!r} dates its editions.")
    return entries


def _by_edition(
    entries: pd.DataFrame, cells: Table, name: str, settings: RecordSettings, notes: list[str]
) -> pd.DataFrame:
    """Date the entries by their years. Of a feeder's editions in one year, the last stands."""
    days = as_days(cells, name, [], month=settings.years.first_month)
    if (blank := np.isnat(days)).any():
        raise cell_error(cells, name, int(blank.argmax()), "is no year. Fill it in.")
    entries = entries.assign(edition=settings.years.starts(settings.years.periods_of(days)))
    dates = pd.Series(days, entries.index)
    outdated = dates < dates.groupby([entries["feeder"], entries["edition"]]).transform("max")
    if outdated.any():
        notes.append(
            f"{cells.source}: left out {rows(outdated.sum())} with a later {name!r} in"
            " the same year."
        )
    return entries[~outdated]


def _sheet_of_logged(
    files: list[TableFile], settings: RecordSettings, records: Records, notes: list[str]
) -> TableFile:
    """Return the one sheet that lists nearly all the logged feeders that any of them does."""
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
    notes.append(
        f"Using {file.source}: it lists {best:,} of the logs' feeders, and no other sheet more"
        f" than {runner_up:,}. {setting('inventory_sheet')} chooses another."
    )
    return file


def _named_rows(cells: Table, columns: Sequence[str], notes: list[str]) -> Table:
    source = cells.source
    nameless = as_feeders(cells, columns).isna()
    if nameless.all():
        raise InputError(f"{source} lists no feeders: column {'+'.join(columns)!r} is empty.")
    if nameless.any():
        notes.append(
            f"{source}: rows left out for naming no feeder: {nameless.sum():,}, the first row"
            f" {cells.index[nameless.argmax()]}."
        )
    return cells.take(~nameless)


def _first_listings(
    entries: pd.DataFrame, features: pd.DataFrame, cells: Table, name: str, notes: list[str]
) -> np.ndarray:
    """Mark the rows to keep. A feeder may be listed again only with the same values."""
    repeats = entries.duplicated(["feeder", "edition"]).to_numpy()
    same = pd.concat([entries, features], axis=1, ignore_index=True).duplicated().to_numpy()
    if (conflicts := repeats & ~same).any():
        at = int(conflicts.argmax())
        keys = entries[["feeder", "edition"]]
        earlier = (keys == keys.iloc[at]).all(axis=1).idxmax()
        raise cell_error(
            cells,
            name,
            at,
            f"is also in row {earlier}, with other values. Give each feeder one row. If it has a"
            f" row for each year, name the year's column with {setting('inventory_year')}; if one"
            f" for each segment, give {setting('sum_segments', True)}.",
        )
    if repeats.any():
        notes.append(
            f"{cells.source}: duplicate rows left out: {repeats.sum():,}, the first row"
            f" {cells.index[repeats.argmax()]}. If they are segments, give"
            f" {setting('sum_segments', True)}."
        )
    return ~repeats


def fits_the_logs(
    since: np.ndarray, logged: np.ndarray, records: Records, name: str, notes: list[str]
) -> bool:
    """Trust a column that the user did not name only if no outage comes before its dates."""
    early = (logged >= 0) & (records["start"] < since[logged])
    notes.append(
        warning(
            f"The inventory's column {name!r} is not used, since {records.locate(early)} has an"
            f" outage before that date. {setting('inventory_in_service', name)} uses it anyway."
        )
        if early.any()
        else f"A feeder has no rows before its date in the inventory's column {name!r}."
    )
    return not early.any()


def retirements(
    cells: Table, name: str, records: Records, notes: list[str], *, month: int
) -> np.ndarray:
    """Return the day on which each row was retired: `ALWAYS` if only a status says so.

    A day after the logs' end is a plan, and is left out.
    """
    labels = as_labels(cells, name)
    values = list(labels.categories)
    if retired := RETIRED.values_among(name, values):
        return np.where(labels.isin(retired), ALWAYS, NEVER)
    if not any(sum(map(str.isdigit, it)) >= 4 for it in values):
        return np.full(len(cells), NEVER)
    days = as_days(cells, name, notes, month=month)
    # Logs that end with a year seldom have an outage on its last day.
    if (later := days > np.nanmax(records["start"]) + 31 * _DAY).any():
        notes.append(
            warning(
                f"{cells.source}: {rows(later.sum())} with a date in {name!r} after the"
                f" logs' end, the first row {cells.index[later.argmax()]}, are forecast as if they"
                " stayed in service."
            )
        )
    return np.where(later, NEVER, days)


def replaced_rows(entries: pd.DataFrame, ended: np.ndarray) -> np.ndarray:
    """Mark the retired rows, such as old segments, of feeders that have others in service."""
    is_live = pd.Series(np.isnat(ended), entries.index)
    return ~is_live & is_live.groupby([entries["feeder"], entries["edition"]]).transform("any")


def feeders_retired(
    entries: pd.DataFrame,
    ended: np.ndarray,
    feeders: list[str],
    logged: np.ndarray,
    records: Records,
    notes: list[str],
) -> np.ndarray:
    """Return each feeder's first day out of service, by its latest edition; or NaT."""
    latest = entries["edition"] == entries.groupby("feeder")["edition"].transform("max")
    retired, last = np.full((2, len(feeders)), NEVER)
    np.fmax.at(retired, entries["feeder"][latest], ended[latest])
    own = (logged >= 0) & ~np.isnat(retired)[logged]
    np.fmax.at(last, logged[own], records["start"][own].astype(last.dtype))
    retired = np.where(retired == ALWAYS, np.fmax(last + _DAY, ALWAYS), retired)
    if (outlived := last > retired).any():
        notes.append(
            warning(
                "Kept in service, since the logs have outages on them after the day that they were"
                f" retired: {listing(np.array(feeders, dtype=object)[outlived], 5)}."
            )
        )
    return np.where(outlived, NEVER, retired)


def sum_segments(
    entries: pd.DataFrame, features: pd.DataFrame, source: str, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each feeder and edition, in both tables.

    Amounts are summed, other numbers averaged by miles, and a label is that of the most miles.
    """
    keys = entries.groupby(["feeder", "edition"], sort=False).ngroup()
    miles = entries["miles"].fillna(0) if "miles" in entries else pd.Series(1.0, keys.index)
    weights = miles.where(miles.groupby(keys).transform("sum") > 0, 1.0)
    ways: dict[str, list[str]] = {}

    def combined(name: str, column: pd.Series, is_amount: bool) -> pd.Series:
        groups = column.groupby(keys)
        if column.dtype.kind not in "if":
            way = "taken from the most miles"
            totals = weights.groupby([keys, column.astype(object)]).transform("sum")
            result = column[totals.fillna(-1).groupby(keys).idxmax()].reset_index(drop=True)
        elif is_amount and (name == "miles" or not _is_repeated(column, keys)):
            way, result = "summed", groups.sum(min_count=1).round(9)
        elif groups.nunique().max() <= 1:
            way, result = "taken once, being the same on each segment", groups.first()
        else:
            way, total = "averaged by miles", weights.where(column.notna()).groupby(keys).sum()
            result = ((column * weights).groupby(keys).sum() / total.where(total > 0)).round(9)
        ways.setdefault(way, []).append(name)
        return result

    summed = entries[["feeder", "edition"]].groupby(keys).first()
    if "in_service" in entries:
        summed["in_service"] = entries["in_service"].groupby(keys).min()
    for name in entries.columns.drop(summed.columns):
        summed[name] = combined(name, entries[name], is_amount=True)
    carried = {name: combined(name, it, _names_an_amount(name)) for name, it in features.items()}
    notes.append(
        f"{source}: {len(entries):,} segments make {len(summed):,} rows, with "
        + "; ".join(f"{listing(names)} {way}" for way, names in ways.items())
        + "."
    )
    return summed, pd.DataFrame(carried, summed.index)


def repeated_lines(file: TableFile, rows: pd.Index, notes: list[str]) -> np.ndarray:
    """Mark the rows of a GIS layer that repeat an earlier one, in its line and all its columns."""
    if file.lines is None:
        return np.zeros(len(rows), dtype=bool)
    # The columns hold each line's length and middle.
    repeats = (file.whole_rows(rows).cells.duplicated() & file.lines[rows].notna()).to_numpy()
    if repeats.any():
        notes.append(
            f"{file.source}: left out {counted(repeats.sum(), 'segment')} drawn twice, the first in"
            f" row {rows[repeats.argmax()]}."
        )
    return repeats


def check_against_lines(
    entries: pd.DataFrame, file: TableFile, name: str | None, notes: list[str]
) -> None:
    """Warn of a layer's lengths that are in feet, say, or are each feeder's total."""
    if name is None:
        return
    measured = as_numbers(file.whole_rows(entries.index, [MEASURED_MILES]), MEASURED_MILES)
    stated, drawn = entries["miles"][measured.notna()].sum(), measured.sum()
    if stated > _MOST_OVER_LINES * drawn:
        notes.append(
            warning(
                f"{file.source}: column {name!r} adds up to {stated:,.0f}, but the lines measure"
                f" {drawn:,.1f} miles. Without {setting('inventory_miles')} they are measured."
            )
        )


def _names_an_amount(header: str) -> bool:
    words = set(words_of(header))
    return bool(words & _AMOUNTS) and not words & _RATIOS


def _is_repeated(column: pd.Series, keys: pd.Series) -> bool:
    """Tell a feeder's own total, copied to each of its segments, from the segments' shares."""
    groups = column.groupby(keys)
    return bool(groups.nunique().max() == 1 and (groups.count() > 1).sum() > 1)
