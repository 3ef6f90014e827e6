"""Finding the table that has the wanted columns, among a file's sheets or among several files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, product

import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf._urls import located
from feeder_rbf.tables.frames import FrameGrid
from feeder_rbf.tables.grid import Grid
from feeder_rbf.tables.header import Header, Wanted, find_header, names_in
from feeder_rbf.tables.names import matching
from feeder_rbf.tables.options import Reading, Source
from feeder_rbf.tables.sources import open_source
from feeder_rbf.tables.table_file import TableFile

Grids = Mapping[str | None, Grid]

_ALIKE = 0.75


def open_table(
    source: Source,
    wanted: Wanted,
    reading: Reading,
    sheets: Sequence[str] = (),
    sheet_setting: str = "sheet",
    label: str | None = None,
) -> TableFile:
    """Open the one table that has the wanted columns. `label` names a DataFrame in messages."""
    tables = open_tables(source, wanted, reading, sheets, label)
    if len(tables) > 1:
        raise several_sheets(source, tables, sheet_setting)
    return tables[0]


def open_tables(
    source: Source,
    wanted: Wanted,
    reading: Reading,
    sheets: Sequence[str] = (),
    label: str | None = None,
) -> list[TableFile]:
    """Open each table that has the wanted columns: at least one.

    Given `sheets`, open those of them that a workbook has.
    """
    source = _safe(source)
    grids, reading = _open(source, wanted, reading, sheets, label)
    named = _named(grids, sheets)
    if sheets and not named and None not in grids:
        raise _no_such_sheet(f"{source} has no sheet", sheets[0], grids)
    return _tables(source, grids, named, wanted, reading)


def open_each(source: Source, reading: Reading) -> tuple[list[TableFile], list[str]]:
    """Open every table of a source, and name the sheets that are hidden or empty."""
    source = _safe(source)
    grids, reading = _open(source, [], reading, (), None)
    tables = _tables(source, grids, {}, [], reading)
    return tables, [it for it in grids if it and it not in {table.sheet for table in tables}]


def open_all(
    sources: Sequence[Source],
    wanted: Wanted,
    reading: Reading,
    sheets: Sequence[str] = (),
    sheet_setting: str = "sheet",
    label: str | None = None,
) -> list[TableFile]:
    """Open the named sheets of each source that has any, and the one table of each other."""
    sources = [*map(_safe, sources)]
    labels = [f"{label or 'input'} {it}" for it in range(1, len(sources) + 1)]
    opened = [
        (source, *_open(source, wanted, reading, sheets, numbered if len(sources) > 1 else label))
        for source, numbered in zip(sources, labels, strict=True)
    ]
    present = dict.fromkeys(name for _, grids, _ in opened for name in grids if name)
    for name in sheets if present else ():
        if not matching(name, present):
            whose = f"{sources[0]} has no" if len(sources) == 1 else "No file has a"
            raise _no_such_sheet(f"{whose} sheet", name, present)
    tables = []
    for source, grids, own_reading in opened:
        named = _named(grids, sheets)
        found = _tables(source, grids, named, wanted, own_reading)
        if len(found) > 1 and not named:
            raise several_sheets(source, found, sheet_setting)
        tables += found
    return tables


def several_sheets(source: Source, tables: list[TableFile], sheet_setting: str) -> InputError:
    names = listing((table.sheet for table in tables), 30)
    return InputError(
        f"{_safe(source)}: the table could be any of the sheets {names}."
        f" Choose with {setting(sheet_setting)}."
    )


def _safe(source: Source) -> Source:
    """Return a source that a message may name."""
    return source if isinstance(source, pd.DataFrame) else located(source)


def _open(
    source: Source, wanted: Wanted, reading: Reading, sheets: Sequence[str], label: str | None
) -> tuple[Grids, Reading]:
    if not isinstance(source, pd.DataFrame):
        return open_source(located(source), reading, list(chain(*wanted)), sheets), reading
    # What `read_table` returned still knows its file, and how to read its dates.
    name = source.attrs.get("source") or (f"The {label} table" if label else "The table")
    if reading.day_first is None:
        reading = replace(reading, day_first=source.attrs.get("day_first"))
    return {None: FrameGrid(source, str(name))}, reading


def _named(grids: Grids, sheets: Sequence[str]) -> Grids:
    names = [name for name in grids if name]
    return {match: grids[match] for sheet in sheets for match in matching(sheet, names)[:1]}


def _no_such_sheet(opening: str, name: str, sheets: Iterable[str | None]) -> InputError:
    names = [sheet for sheet in sheets if sheet]
    return InputError(
        f"{opening} {name!r}.{did_you_mean(name, names)} The sheets are {listing(names, 30)}."
    )


def _tables(
    source: Source, grids: Grids, named: Grids, wanted: Wanted, reading: Reading
) -> list[TableFile]:
    searched = named or {name: grid for name, grid in grids.items() if grid.visible}
    found = {
        name: find_header(grid.head[:1] if grid.header_is_first else grid.head, wanted)
        for name, grid in searched.items()
        if any(map(any, grid.head[:1] if grid.header_is_first else grid.head))
    }
    if not found:
        whose = grids[None].source if None in grids else source
        raise InputError(f"{whose} is empty: it has no header and no rows.")
    most = max(count for _, count in found.values())
    tables = []
    for name, (row, count) in found.items():
        if count == most or named:
            grid = grids[name]
            header = Header(names_in(grid.head, row), row, reading.duplicate_headers, grid.source)
            tables.append(TableFile(grid, header, reading, name))
    try:
        for table, alternatives in product(tables, wanted):
            table.require(*alternatives)
    except InputError as error:
        if len(found) == 1 or named:
            raise
        raise InputError(f"{error} None of the sheets {listing(found, 30)} has all.") from None
    for name, (row, count) in {} if named else found.items():
        if count < most:
            _note_near_miss(tables[0], grids[name].source, names_in(grids[name].head, row), wanted)
    return tables


def _note_near_miss(used: TableFile, source: str, headers: list[str], wanted: Wanted) -> None:
    """A sheet with most of the same columns may be another year, with one header retyped."""
    shared = [name for name in used.header.positions if matching(name, headers)]
    if len(shared) >= max(_ALIKE * len(used.header.positions), 2):
        lacking = [names[0] for names in wanted if not any(matching(it, headers) for it in names)]
        used.notes.append(warning(f"{source} is not read, since it lacks {listing(lacking)}."))
