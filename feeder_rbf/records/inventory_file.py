"""Reading an inventory: a row for each feeder, edition or segment."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing, rows
from feeder_rbf._results import warning
from feeder_rbf.records import service
from feeder_rbf.records.columns import (
    as_amounts,
    as_counts,
    as_days,
    listed_columns,
    says,
    words_of,
)
from feeder_rbf.records.inventory import ROLES, Inventory
from feeder_rbf.records.logs import Records
from feeder_rbf.records.names import as_feeders, feeder_columns, look_up, pool_names, wanted_for
from feeder_rbf.records.segments import check_against_lines, repeated_lines, sum_segments
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.statuses import (
    RETIRED,
    UNBUILT,
    UNDERGROUND,
    note_unheeded,
    rows_with,
    stated_statuses,
)
from feeder_rbf.tables import Table, TableFile, as_labels, cell_error, open_tables, several_sheets
from feeder_rbf.tables.grid import MEASURED_MILES
from feeder_rbf.tables.reader import convert_columns

# Headers, without their spaces, that give a column its role unasked.
_HEADERS = {
    "in_service": r"(date|year)?(inservice|commission(ed|ing)?|energi[sz]ed)(date|year|since)?",
    "retired": r"(date|year)?(retire(d|ment)?|decommission(ed|ing)?|outofservice)(date|year|on)?",
    "year": r"(data|inventory)?(asof|asat|edition|snapshot)(date|year)?",
}


def header_with_role(role: str, headers: Sequence[str]) -> str | None:
    found = [it for it in headers if re.fullmatch(_HEADERS[role], "".join(words_of(it)))]
    return found[0] if len(found) == 1 else None


def read_inventory(
    settings: Settings, records: Records, notes: list[str], *, needs_miles: bool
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

    retired = np.full(len(known), service.NEVER)
    if name := (unasked | names).get("retired"):
        cells, month = cells.numbered(entries.index), settings.years.first_month
        ended = np.full(len(cells), service.NEVER)
        with _optional(name in unasked.values(), notes):
            ended = service.retirements(cells, name, records, notes, month=month)
        if (old := service.replaced_rows(entries, ended)).any():
            notes.append(f"{file.source}: left out {rows(old.sum())} that {name!r} has as retired.")
            entries, ended = entries[~old], ended[~old]
        retired = service.feeders_retired(entries, ended, known, logged, records, notes)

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

    since = np.full(len(known), service.NEVER)
    if "in_service" in entries:
        np.fmin.at(since, entries["feeder"], entries["in_service"].to_numpy().astype(since.dtype))
        name = unasked.get("in_service")
        if name and not service.fits_the_logs(since, logged, records, name, notes):
            since[:] = service.NEVER
    return Inventory(file.source, known, entries, carried, since, retired, lines=lines)


def _open(
    settings: Settings, records: Records, notes: list[str], *, needs_miles: bool
) -> tuple[TableFile, dict[str, str]]:
    """Return the table, and its column for each role that the user named."""
    settings.require("inventory_feeder")
    given = {role: name for role in ROLES if (name := getattr(settings, f"inventory_{role}"))}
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
    file: TableFile, taken: list[str], settings: Settings, notes: list[str]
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


def _wanted_rows(cells: Table, file: TableFile, settings: Settings, notes: list[str]) -> Table:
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
    settings: Settings,
    notes: list[str],
) -> pd.DataFrame:
    entries = pd.DataFrame({"edition": service.ALWAYS, "feeder": feeders}, cells.index)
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
    entries: pd.DataFrame, cells: Table, name: str, settings: Settings, notes: list[str]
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
    files: list[TableFile], settings: Settings, records: Records, notes: list[str]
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
