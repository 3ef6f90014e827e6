"""From a path or a URL to the grids in it. Content tells a file's kind, and not its name."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf._formatting import listing
from feeder_rbf._urls import Url
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import limits
from feeder_rbf.tables.delimited import TextGrid
from feeder_rbf.tables.grid import Grid, parquet_grid
from feeder_rbf.tables.names import matching

_ZIP, _GZIP, _XLS, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".parquet", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SQLITE, _SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"
_GEOPACKAGE_IDS = (b"GPKG", b"GP10", b"GP11")
_GEOJSON = re.compile(rb'(?s)(?:\xef\xbb\xbf)?\s*\{.*"(?:Feature(?:Collection)?|features)"')
_ZIPPED_LAYERS = re.compile(r"(?i)(?!.*/\.)(?:(.*\.gdb)/.*|(.*\.(?:shp|gpkg|geojson)))")
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)
_WEB = ("http", "https", "ftp", "s3", "gs", "file")


def open_source(
    source: Path | Url, reading: Reading, sheets: Sequence[str]
) -> dict[str | None, Grid]:
    """Return a source's one grid, under None, or its sheets, tables or layers by name."""
    if isinstance(source, Url):
        return _tables_of(source, source.partition("#")[0], sheets)
    start = b""
    if source.is_file():
        with source.open("rb") as stream:
            start = stream.read(4096)
    if places := _layer_places(source, start):
        with _needing("gis", f"{source} is a GIS layer"):
            from feeder_rbf.tables.layers import layers_in

        return layers_in(places, str(source), reading.encoding)
    if start.startswith(_SQLITE):
        return _tables_of(Url.of_sqlite(source), str(source), sheets)
    return _grids_in(source, reading)


def _layer_places(path: Path, start: bytes) -> list[str]:
    """Return what GDAL should open, if the file holds layers."""
    if start.startswith(b"PK"):
        with suppress(*_DAMAGE), zipfile.ZipFile(path) as archive:
            found = filter(None, map(_ZIPPED_LAYERS.fullmatch, archive.namelist()))
            members = dict.fromkeys(match[1] or match[2] for match in found)
            return [f"/vsizip/{{{path.resolve()}}}/{member}" for member in members]
    is_geopackage = start.startswith(_SQLITE) and start[68:72] in _GEOPACKAGE_IDS
    is_named = path.suffix.lower() == (".gdb" if path.is_dir() else ".geojson") and path.exists()
    is_layer = is_geopackage or is_named or start.startswith(_SHAPEFILE) or _GEOJSON.match(start)
    return [str(path.resolve())] if is_layer else []


def _tables_of(url: Url, source: str, sheets: Sequence[str]) -> dict[str | None, Grid]:
    if url.scheme in _WEB:
        raise InputError(f"{source} is no database: download the file, and give its path.")
    if url.file is not None:
        _require_file(url.file)
    with _needing("sql", f"{source} is a database"):
        from feeder_rbf.tables.database import Database

    grids = Database(url, source).grids([url.table] if url.table else sheets)
    if not url.table:
        return grids
    if not (found := matching(url.table, filter(None, grids))):
        raise InputError(f"{source} has no table {url.table!r}. It has {listing(grids, 30)}.")
    return {None: grids[found[0]]}


@contextmanager
def _needing(extra: str, reason: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise InputError(
            f"{reason}, which needs the extra {extra}: pip install 'feeder-rbf[{extra}]'."
        ) from None


def _grids_in(path: Path, reading: Reading) -> dict[str | None, Grid]:
    """Return a file's one grid, under None, or its sheets or an archive's tables, by name."""
    _require_file(path)
    limits.refuse_past(limits.MAX_BYTES, path.stat().st_size, "bytes", str(path))
    if path.is_file():
        data = path.read_bytes()
    else:
        with path.open("rb") as stream:
            data = _read_within_limit(stream, "bytes or more", str(path))
    members = _unpacked(data, str(path))
    grids: dict[str | None, Grid] = {}
    for member, data in members.items():
        prefix = member if len(members) > 1 else None
        source = f"{path}, file {member!r}" if prefix else str(path)
        if data.startswith((_ZIP, _XLS)):
            from feeder_rbf.tables.workbook import open_sheets

            sheets = open_sheets(data, source).items()
            grids |= {f"{prefix}/{name}" if prefix else name: grid for name, grid in sheets}
        elif data.startswith(_PARQUET) and b"\0" in data:
            grids[prefix] = parquet_grid(data, source)
        else:
            grids[prefix] = TextGrid(data, source, reading)
    return grids


def _require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if not path.exists():
        beside = [file.name for file in path.parent.glob("*")]
        raise InputError(f"{path}: no such file.{did_you_mean(path.name, beside)}")


def _read_within_limit(stream: io.BufferedIOBase, what: str, source: str) -> bytes:
    """A pipe or a .gz file does not tell its size in advance."""
    data = io.BytesIO()
    while chunk := stream.read(1 << 22):
        limits.refuse_past(limits.MAX_BYTES, data.tell() + len(chunk), what, source)
        data.write(chunk)
    return data.getvalue()


def _unpacked(data: bytes, source: str) -> dict[str, bytes]:
    try:
        if data.startswith(_GZIP):
            stream = gzip.GzipFile(fileobj=io.BytesIO(data))
            data = _read_within_limit(stream, "bytes or more when unpacked", source)
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                    return _tables_in(archive, source)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{source} cannot be opened as a workbook or an archive ({error}). It may be damaged,"
            " cut short or locked with a password."
        ) from None
    return {"": data}


def _tables_in(archive: zipfile.ZipFile, source: str) -> dict[str, bytes]:
    # A Mac adds a hidden twin of each file.
    files = [file for file in archive.infolist() if "/." not in "/" + file.filename]
    if len(files) != 1:
        files = [file for file in files if file.filename.lower().endswith(_TABLE_ENDINGS)]
    if not files:
        raise InputError(f"{source} holds no CSV file, workbook or Parquet file.")
    size = sum(member.file_size for member in files)
    limits.refuse_past(limits.MAX_BYTES, size, "bytes when unpacked", source)
    return {file.filename: archive.read(file) for file in files}
