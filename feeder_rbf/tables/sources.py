"""Telling a database and a GIS layer from a file of tables, and opening each."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import listing
from feeder_rbf._urls import Url
from feeder_rbf.tables.grid import Grid
from feeder_rbf.tables.names import matching
from feeder_rbf.tables.options import Reading
from feeder_rbf.tables.unpacking import grids_in, require_file

_SQLITE, _SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"
_GEOPACKAGE_IDS = (b"GPKG", b"GP10", b"GP11")
_GEOJSON = re.compile(rb'(?s)(?:\xef\xbb\xbf)?\s*\{.*"(?:Feature(?:Collection)?|features)"')
_ZIPPED_LAYERS = re.compile(r"(?i)(?!.*/\.)(?:(.*\.gdb)/.*|(.*\.(?:shp|gpkg|geojson)))")
_WEB = ("http", "https", "ftp", "s3", "gs", "file")


def open_source(
    source: Path | Url, reading: Reading, names: Sequence[str], sheets: Sequence[str]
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

        labels = [f"{source}, file {it.rpartition('/')[2]!r}" for it in places]
        labels = labels if len(places) > 1 else [str(source)]
        return {
            name: it
            for pair in zip(places, labels, strict=True)
            for name, it in layers_in(*pair).items()
        }
    if start.startswith(_SQLITE):
        return _tables_of(Url.of_sqlite(source), str(source), sheets)
    return grids_in(source, reading, names)


def _layer_places(path: Path, start: bytes) -> list[str]:
    """Return what GDAL should open, if the file holds layers."""
    if start.startswith(b"PK"):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            found = filter(None, map(_ZIPPED_LAYERS.fullmatch, archive.namelist()))
            members = dict.fromkeys(it[1] or it[2] for it in found)
            return [f"/vsizip/{{{path.resolve()}}}/{member}" for member in members]
    is_geopackage = start.startswith(_SQLITE) and start[68:72] in _GEOPACKAGE_IDS
    is_named = path.suffix.lower() == (".gdb" if path.is_dir() else ".geojson") and path.exists()
    is_layer = is_geopackage or is_named or start.startswith(_SHAPEFILE) or _GEOJSON.match(start)
    return [str(path.resolve())] if is_layer else []


def _tables_of(url: Url, source: str, sheets: Sequence[str]) -> dict[str | None, Grid]:
    if url.scheme in _WEB:
        raise InputError(f"{source} is no database: download the file, and give its path.")
    if url.file is not None:
        require_file(url.file)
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
