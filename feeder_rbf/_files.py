"""Decoding a text file; and writing files whole or not at all, and never over the user's own."""

import codecs
import math
import os
import secrets
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import IO, Any

from feeder_rbf._errors import InputError, setting
from feeder_rbf._urls import Url, located

PAGE = "report.html"

_DRAFTS, _LOCK = ".feeder-rbf-draft-", ".lock"
_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_MOST_CHAOS = 0.2  # charset-normalizer's own threshold for text in the wrong code page


@contextmanager
def atomic_write(path: str | os.PathLike[str], *, binary: bool = False) -> Iterator[Any]:
    """Open UTF-8 text, or bytes, that replace `path` only once all of it is on disk."""
    given = Path(path)
    if given.is_dir():
        raise InputError(f"Cannot write {given}: it is a folder. Give a file name.")
    try:
        if given.exists() and not given.is_file():
            # A pipe or a device such as /dev/stdout must be written to, not replaced.
            with _open(given, "w", binary) as stream:
                yield stream
        else:
            with _replacing(given.resolve(), binary) as stream:
                yield stream
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(given)) from error


def _open(path: Path, mode: str, binary: bool) -> IO[Any]:
    return path.open(mode + "b") if binary else path.open(mode, encoding="utf-8", newline="")


@contextmanager
def _replacing(target: Path, binary: bool) -> Iterator[IO[Any]]:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with _open(draft, "x", binary) as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def refuse_overwriting(outputs: Iterable[object], inputs: Iterable[object]) -> None:
    """Stop before any work if an output would replace an input or another output."""
    taken = [(path, "an input") for path in _paths(inputs)]
    for output in _paths(outputs):
        if output.exists() and not output.is_file():
            continue
        for other, role in taken:
            both_exist = output.exists() and other.exists()
            if output.samefile(other) if both_exist else output.resolve() == other.resolve():
                raise InputError(f"Cannot write {output}: it is also {role}. Choose another name.")
        taken.append((output, "another output"))


def check_folder(
    folder: Path, patterns: Iterable[str], command: str, wrote: Callable[[Path], bool]
) -> None:
    """Stop before any work unless a command can write its files, over none but those it `wrote`."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder as {setting('out')}.")
    for path in (path for pattern in patterns for path in sorted(folder.glob(pattern))):
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder.")
        if not wrote(path):
            raise InputError(
                f"{path} is not as `{command}` writes it, and would be lost. Move or rename it, or"
                f" give another folder as {setting('out')}."
            )
    try:
        nearest = next(above for above in (folder, *folder.resolve().parents) if above.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from None


def holds(path: Path, *marks: str) -> bool:
    """Tell whether there is such a file, with each of some texts in it."""
    data = path.read_bytes() if path.is_file() else b""
    return all(mark.encode() in data for mark in marks)


def is_page(path: Path, *marks: str) -> bool:
    return holds(path, "<footer>Made with feeder-rbf", *marks)


@contextmanager
def drafting(folder: Path, replacing: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a hidden folder, whose files move into `folder` once all are written.

    Files that match `replacing` go, even if they have no successor. So do a killed run's drafts.
    """
    folder.mkdir(parents=True, exist_ok=True)
    for lock in folder.glob(f"{_DRAFTS}*/{_LOCK}"):
        with _locking(lock) as is_abandoned:
            pass
        if is_abandoned:
            shutil.rmtree(lock.parent, ignore_errors=True)
    with (
        tempfile.TemporaryDirectory(prefix=_DRAFTS, dir=folder) as scratch,
        _locking(Path(scratch, _LOCK)),
    ):
        yield Path(scratch)
        names = [path.name for path in Path(scratch).glob("[!.]*")]
        for path in (path for pattern in replacing for path in folder.glob(pattern)):
            if path.name not in names:
                path.unlink()
        # The page goes first, since it shows whose the other files are.
        for name in sorted(names, key=lambda name: name != PAGE):
            Path(scratch, name).replace(folder / name)


@contextmanager
def _locking(path: Path) -> Iterator[bool]:
    """Yield whether the lock was free. SQLite's ends with its process, on every system."""
    with ExitStack() as stack:
        try:
            lock = stack.enter_context(closing(sqlite3.connect(path, timeout=0)))
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error:
            is_free = False
        else:
            is_free = True
        yield is_free


def _paths(sources: Iterable[object]) -> list[Path]:
    places = [located(name) for name in sources if isinstance(name, str | os.PathLike)]
    files = [place.file if isinstance(place, Url) else place for place in places]
    return [file for file in files if file is not None]


def decode_text(data: bytes, encoding: str | None, source: str) -> tuple[str, bool]:
    """Read Unicode, the stated code page or the Western one; and tell if the last was assumed."""
    from charset_normalizer import from_bytes

    try:
        page = codecs.lookup(encoding or "cp1252").name.replace("-", "_")
    except LookupError:
        raise InputError(f"{setting('encoding', encoding)} is not known. Try cp1251.") from None
    fitting = from_bytes(data, cp_isolation=[*_UNICODE, page], threshold=math.inf)
    # A table is no prose: valid UTF-8, or a stated code page, is right however untidy it looks.
    sure = ["utf_8", page] if encoding and b"\0" not in data else ["utf_8"]  # zeros are UTF-16's
    certain = [match for name in sure for match in fitting if match.encoding == name]
    best = certain[0] if certain else fitting.best()
    if best is None or (not certain and not best.bom and best.chaos > _MOST_CHAOS):
        raise InputError(
            f"{source} is not text in Unicode or {page}. Name its code page with"
            f" {setting('encoding')} (cp1251 Cyrillic, cp932 Japanese, gbk Chinese), or save it"
            " as CSV UTF-8."
        )
    return str(best), encoding is None and best.encoding == page
