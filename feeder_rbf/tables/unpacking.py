"""From a file's bytes, packed or not, to the grids in it. Content tells the kind, not the name."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf.tables import limits
from feeder_rbf.tables.delimited import TextGrid
from feeder_rbf.tables.frames import parquet_grid
from feeder_rbf.tables.grid import Grid
from feeder_rbf.tables.options import Reading

_ZIP, _GZIP, _XLS, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_TABLE_ENDINGS = {".csv", ".tsv", ".txt", ".parquet", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}


def grids_in(path: Path, reading: Reading, names: Sequence[str]) -> dict[str | None, Grid]:
    """Return a file's one grid, under None, or its sheets or an archive's tables, by name."""
    members = _unpacked(_read_bytes(path), str(path))
    grids: dict[str | None, Grid] = {}
    for member, data in members.items():
        prefix = member if len(members) > 1 else None
        source = f"{path}, file {member!r}" if prefix else str(path)
        if data.startswith((_ZIP, _XLS)):
            from feeder_rbf.tables.workbook import open_sheets

            sheets = open_sheets(data, source).items()
            grids |= {f"{prefix}/{name}" if prefix else name: it for name, it in sheets}
        elif data.startswith(_PARQUET) and b"\0" in data:
            grids[prefix] = parquet_grid(data, source)
        else:
            grids[prefix] = TextGrid(data, source, reading, names)
    return grids


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if not path.exists():
        beside = [it.name for it in path.parent.glob("*")]
        raise InputError(f"{path}: no such file.{did_you_mean(path.name, beside)}")


def _read_bytes(path: Path) -> bytes:
    require_file(path)
    limits.refuse_past(limits.MAX_BYTES, path.stat().st_size, "bytes", str(path))
    if path.is_file():
        return path.read_bytes()
    with path.open("rb") as stream:
        return _read_within_limit(stream, "bytes or more", str(path))


def _read_within_limit(stream: io.BufferedIOBase, what: str, source: str) -> bytes:
    """Read a stream that may not tell its size in advance, as a pipe or a .gz file does not."""
    data = io.BytesIO()
    while chunk := stream.read(1 << 22):
        limits.refuse_past(limits.MAX_BYTES, data.tell() + len(chunk), what, source)
        data.write(chunk)
    return data.getvalue()


def _unpacked(data: bytes, source: str) -> dict[str, bytes]:
    try:
        if data.startswith(_GZIP):
            stream = gzip.GzipFile(fileobj=io.BytesIO(data))
            return {"": _read_within_limit(stream, "bytes or more when unpacked", source)}
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                    return _tables_in(archive, source)
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{source} cannot be opened as a workbook or an archive ({error}). It may be damaged,"
            " cut short or locked with a password."
        ) from None
    return {"": data}


def _tables_in(archive: zipfile.ZipFile, source: str) -> dict[str, bytes]:
    # A Mac adds a hidden twin of each file.
    files = [it for it in archive.infolist() if not it.is_dir() and "/." not in "/" + it.filename]
    if len(files) != 1:
        files = [it for it in files if PurePosixPath(it.filename).suffix.lower() in _TABLE_ENDINGS]
    if not files:
        raise InputError(f"{source} holds no CSV file, workbook or Parquet file.")
    size = sum(member.file_size for member in files)
    limits.refuse_past(limits.MAX_BYTES, size, "bytes when unpacked", source)
    # Asking for the stated size keeps a member that understates it from being unpacked whole.
    return {it.filename: archive.open(it).read(it.file_size + 1) for it in files}
