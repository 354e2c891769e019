"""Bytes and text from a user's file: unpacked, within a limit, and in whatever encoding it was saved."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...planner.errors import InputError
from .. import limits

PACKED_SUFFIXES = (".gz", ".bz2", ".xz")

_UNPACKERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY_ENCODINGS = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 874, 932, 949, 950)] + ["gbk"]
_CHUNK = 2**20


def check_file(path: Path, limit: int) -> None:
    """Refuse a file that is missing, empty or larger than `limit` bytes."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file.")
    try:
        size = path.stat().st_size
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if size == 0 and path.is_file():
        raise InputError(f"{path} is empty.")
    if size > limit:
        raise limits.too_large(str(path), limit)


def chunks(path: Path, limit: int, size: int = _CHUNK) -> Iterator[bytes]:
    """The file's content in pieces, unpacked if its first bytes say that it is compressed."""
    try:
        with path.open("rb") as raw:
            start = raw.peek(8)
            unpack = next((each for magic, each in _UNPACKERS.items() if start.startswith(magic)), None)
            file, total = unpack(raw) if unpack else raw, 0
            while chunk := file.read(size):
                total += len(chunk)
                if total > limit:
                    raise limits.too_large(str(path), limit, unpacked=unpack is not None)
                yield chunk
    except EOFError:
        raise InputError(f"{path} is truncated: its compressed data ends too soon.") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}.") from None


def read_bytes(path: Path, limit: int) -> bytes:
    check_file(path, limit)
    return b"".join(chunks(path, limit))


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), str(path))[0]


def opening(path: Path) -> str:
    """The start of a file, near enough as text to tell its kind."""
    start = next(chunks(path, _CHUNK, 8192), b"")
    return start.decode(_wide_encoding(start) or "utf-8", errors="ignore").lstrip("\ufeff \t\r\n")


def from_first_tag(xml: bytes) -> bytes:
    """XML allows no blank line above its declaration, but pasted files often have one."""
    return xml if _wide_encoding(xml) else xml.lstrip()


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if these first bytes of a file are in one of them."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if re.match(rb"(?:[^\0]\0){4}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[^\0]){4}", data) else None


def decode(data: bytes, label: str) -> tuple[str, str | None]:
    """The text, and the name of its encoding if that had to be guessed."""
    wide = _wide_encoding(data)
    if not wide and b"\0" in data:
        raise InputError(f"{label} is not a text file, or it is damaged.")
    try:
        return data.decode(wide or "utf-8").lstrip("\ufeff"), None
    except UnicodeDecodeError as error:
        if wide or error.reason == "unexpected end of data":
            raise InputError(f"{label} is truncated or damaged: it breaks off inside a letter.") from None
        if not data[: error.start].isascii():
            line = data.count(b"\n", 0, error.start) + 1
            if len(re.findall(rb"[\xc2-\xf4][\x80-\xbf]", data[: error.start])) > 1 or data.startswith(codecs.BOM_UTF8):
                raise InputError(f"{label}, line {line}: UTF-8 is mixed with another encoding here.") from None
    encoding = _legacy_encoding(data)
    if encoding is None:
        raise InputError(f"{label} is in an encoding that cannot be told. Save it as UTF-8.")
    return data.decode(encoding), encoding


def _legacy_encoding(data: bytes) -> str | None:
    # Western text has its accents one or two at a time, and detectors are unreliable on so few of them.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(data, cp_isolation=_LEGACY_ENCODINGS).best()
    return match.encoding if match else None
