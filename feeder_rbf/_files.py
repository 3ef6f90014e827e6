"""Decoding a text file; and writing a file whole or not at all, and never over an input."""

import codecs
import math
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from feeder_rbf._errors import InputError, setting
from feeder_rbf._urls import Url, located

_WESTERN = "cp1252"
# Western words have an accent here and there. Other scripts have little else, and a letter pasted
# from UTF-8 is a telltale pair of bytes.
_NOT_WESTERN = re.compile(
    rb"[\xa1-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3}|[\xc3-\xc5][\x80-\xbf]|\xe2\x80"
)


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
    """Read Unicode, the stated code page or the Western one; and tell if the last was assumed.

    An encoding holds for all the files of a command, so one in Unicode passes it over.
    """
    if b"\0" not in data[:4]:
        with suppress(UnicodeDecodeError):
            return data.decode("utf-8-sig"), False
    try:
        page = codecs.lookup(encoding or _WESTERN).name.replace("-", "_")
    except LookupError:
        raise InputError(
            f"{setting('encoding', encoding)} is not known. Try cp1252 or cp1251."
        ) from None
    from charset_normalizer import from_bytes

    # Almost any bytes make some text in UTF-16, so that needs its mark, or its zeros.
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:4]
    pages = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"] if is_wide else [page]
    # A table is no prose, so it is not refused for looking untidy.
    best = from_bytes(data, cp_isolation=pages, threshold=math.inf).best()
    is_assumed = not (is_wide or encoding)
    odd = _NOT_WESTERN.search(data) if is_assumed else None
    if best is None or odd:
        line = data.count(b"\n", 0, odd.start()) + 1 if odd else 0
        place = f"{source}, line {line}" if odd else source
        tried = encoding or "the Western code page"
        raise InputError(
            f"{place}: the text is not all in UTF-8, nor all in {tried}. Name its code page with"
            f" {setting('encoding')} (cp1251 Cyrillic, cp932 Japanese, gbk Chinese), or save the"
            " file again as CSV UTF-8."
        )
    return str(best), is_assumed
