"""The one place where the bytes of a user's file become text."""

from __future__ import annotations

import codecs
import re
import sys
import unicodedata
from collections.abc import Callable
from pathlib import Path

from modelc.support.errors import ModelError, Place, Source

Notify = Callable[[str], None]

_SAMPLE = 4096
_SAVE_AS_UTF8 = "save the file as UTF-8"
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_STRAY = re.compile("[\udc80-\udcff]")
_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTAINERS = (
    (b"PK\x03\x04", "a workbook or a zip archive", "data may come as an .xlsx workbook, or as CSV"),
    (b"\xd0\xcf\x11\xe0", "an old or encrypted Excel or Word file", "save it as .xlsx without a password, or as CSV"),
    (b"\x1f\x8b", "a gzip archive", "unpack it first"),
    (b"%PDF-", "a PDF file", None),
    (b"{\\rtf", "a rich-text file", "save it as plain text"),
)


def print_notice(message: str) -> None:
    print(f"note: {message}", file=sys.stderr)


def read_source(path: Path, notify: Notify, asked_at: Place = None) -> Source:
    """The file's text, with `\\n` line ends."""
    return Source(str(path), read_utf8(path, notify, asked_at).decode())


def source_of(text: str, name: Path) -> Source:
    """Text that a program gives, treated as that of a file."""
    try:
        return Source(str(name), as_utf8(text.encode(), name, lambda _: None).decode())
    except UnicodeEncodeError as error:
        raise ModelError(f"this text has half a character at position {error.start}", str(name)) from None


def read_utf8(path: Path, notify: Notify, asked_at: Place = None) -> bytes:
    """The file's text as composed (NFC) UTF-8 with `\\n` line ends and no byte-order mark."""
    return as_utf8(_read_bytes(path, asked_at), path, notify, asked_at)


def read_data(path: Path, notify: Notify, asked_at: Place = None) -> bytes:
    """A workbook as it is, and any other file as `read_utf8` gives it."""
    data = _read_bytes(path, asked_at)
    return data if is_workbook(data) else as_utf8(data, path, notify, asked_at)


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def as_utf8(data: bytes, path: Path, notify: Notify, asked_at: Place = None) -> bytes:
    for magic, kind, hint in _CONTAINERS:
        if data.startswith(magic):
            raise ModelError(f"{path} is {kind}, not plain text", asked_at, hint)
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            message = f"{path} starts as {encoding.upper()} text but is damaged at byte {error.start}"
            raise ModelError(message, asked_at, _SAVE_AS_UTF8) from None
    if b"\r" in data:
        data = _unix_line_ends(data)
    data = data.rstrip(b"\x1a")
    if b"\0" in data or _CONTROL.search(data, 0, _SAMPLE):
        raise ModelError(f"{path} is not a text file: it holds binary data", asked_at)
    data = data.removeprefix(codecs.BOM_UTF8)
    if data.isascii():
        return data
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = _decode_legacy(data, path, notify)
    # Joined files have a mark in the middle.
    return unicodedata.normalize("NFC", text.replace("\ufeff", "")).encode()


def _read_bytes(path: Path, asked_at: Place) -> bytes:
    try:
        if path.is_dir():
            raise ModelError(f"cannot read {path}: it is a directory", asked_at, "name a file in it")
        return path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}", asked_at) from None
    except ValueError:
        raise ModelError(f"cannot read {str(path)!r}: it is not a valid file name", asked_at) from None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, from the byte-order mark or from where the zero bytes of ASCII characters fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE]
    if b"\0" not in sample:
        return None
    for width, encoding in ((4, "utf-32-le"), (4, "utf-32-be"), (2, "utf-16-le"), (2, "utf-16-be")):
        plain = sum(" " <= character <= "~" for character in sample.decode(encoding, "replace"))
        if plain > len(sample) / width / 3:
            return encoding
    return None


def _unix_line_ends(data: bytes) -> bytes:
    if data.count(b"\r") == data.count(b"\r\n"):
        return data.replace(b"\r", b"")
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _decode_legacy(data: bytes, path: Path, notify: Notify) -> str:
    """Line by line, because a UTF-8 file that an old editor added to holds both encodings."""
    lines, example = [], None
    for number, line in enumerate(data.split(b"\n"), 1):
        try:
            lines.append(line.decode())
        except UnicodeDecodeError as error:
            try:
                lines.append(_decode_line(line))
            except UnicodeDecodeError:
                message = "this line is neither UTF-8 nor Windows-1252 text"
                raise ModelError(message, f"{path}:{number}", _SAVE_AS_UTF8) from None
            example = example or f"line {number} has '{lines[-1][max(0, error.start - 12) : error.start + 12].strip()}'"
    notify(f"{path} is not UTF-8 and is read as Windows-1252: {example}; if that is wrong, {_SAVE_AS_UTF8}")
    return "\n".join(lines)


def _decode_line(line: bytes) -> str:
    """Windows-1252, or UTF-8 with stray Windows-1252 bytes if those are the fewer."""
    mixed = line.decode(errors="surrogateescape")
    if 2 * len(_STRAY.findall(mixed)) > sum(not character.isascii() for character in mixed):
        return line.decode("cp1252")
    return _STRAY.sub(lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252"), mixed)
