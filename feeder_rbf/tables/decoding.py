"""Turning a text file's bytes into UTF-8 with one kind of line end."""

import codecs
import re

from feeder_rbf._errors import InputError, setting

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "an archive inside an archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"SQLite format": "a packed SQLite database",
    b"<!doctype": "a web page",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
}
_WINDOWS_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_SAMPLE_BYTES = 65_536
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_UTF8_LETTER = re.compile(rb"(?<![\x80-\xff])[\xc3-\xc5][\x80-\xbf](?![\x80-\xff])|\xe2\x80")
_UNDECODED = re.compile("[\udc80-\udcff]")


def to_utf8(data: bytes, encoding: str | None, source: str) -> tuple[bytes, list[str]]:
    """Return the text, and a note if its code page had to be assumed."""
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{source} is {kind}, not a table. Save it as CSV or as a workbook.")
    notes: list[str] = []
    if wide := _wide_encoding(data):
        data = _decode(data, wide, source).encode()
    if len(_CONTROLS.findall(data, 0, 4096)) > 2 + min(len(data), 4096) // 50:
        raise InputError(f"{source} is neither text nor a workbook. Save it as CSV or .xlsx.")
    data = data.removeprefix(codecs.BOM_UTF8)
    if (fault := _first_fault(data)) is not None:
        if encoding:
            data = _decode(data, encoding, source).encode()
        else:
            data, notes = _from_unstated_page(data, fault, source)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.replace(b"\0", b"").removesuffix(b"\x1a"), notes


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def _first_fault(data: bytes) -> int | None:
    """Return the offset of the first byte that is not UTF-8."""
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def _decode(data: bytes, encoding: str, source: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(
            f"{setting('encoding', encoding)} is not known. Try cp1252 or cp1251."
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}, line {line}: the text is not {encoding}. Name its code page with"
            f" {setting('encoding')}, or save the file again as CSV UTF-8."
        ) from None


def _from_unstated_page(data: bytes, fault: int, source: str) -> tuple[bytes, list[str]]:
    start = data.rfind(b"\n", 0, fault) + 1
    words = [
        word
        for word in _WORD.findall(data, start, fault + _SAMPLE_BYTES)
        if _HIGH_BYTE.search(word)
    ]
    line = data.count(b"\n", 0, fault) + 1
    page = _likely_page(words)
    if page is None:
        raise InputError(
            f"{source}, line {line}: the text is not UTF-8, and its encoding cannot be told. Name"
            f" it with {setting('encoding')} (cp1252 Western, cp1251 Cyrillic, cp932 Japanese, gbk"
            " Chinese), or save the file again as CSV UTF-8."
        )
    if page == "cp1252" and _UTF8_LETTER.search(data):
        # Rows from two systems were pasted together: keep the part that is UTF-8.
        text = _UNDECODED.sub(
            lambda byte: bytes([ord(byte[0]) & 0xFF]).decode(page, "replace"),
            data.decode(errors="surrogateescape"),
        )
    else:
        text = _decode(data, page, source)
    example = next((word for word in words if _first_fault(word) is not None), words[0])
    return text.encode(), [
        f"{source} is not UTF-8 and was read as {page}, which gives"
        f" {example.decode(page, 'replace')[:40]!r} in line {line}."
        f" If that is wrong, name the code page with {setting('encoding')}."
    ]


def _likely_page(words: list[bytes]) -> str | None:
    letters = b"".join(words)
    # Western words have an accent here and there; other scripts have little else.
    if len(_HIGH_BYTE.findall(letters)) <= 0.6 * len(letters) or max(map(len, words)) <= 2:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_WINDOWS_PAGES).best()
    return best.encoding if best is not None and best.coherence >= 0.3 else None
