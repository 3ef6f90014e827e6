"""Decoding a text file; and writing a file whole or not at all, and never over an input."""

import codecs
import math
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from feeder_rbf._errors import InputError, setting
from feeder_rbf._urls import Url, located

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
