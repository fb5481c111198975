"""Bytes to text, in whatever encoding an editor or a spreadsheet chose."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from schemas.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]")
# Western text has accents here and there; other alphabets have no plain letters between them.
_OTHER_ALPHABET = re.compile(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xff]){3}")
GZIP_MAGIC = b"\x1f\x8b"
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path) -> bytes:
    try:
        data = path.read_bytes()
        return gzip.decompress(data) if data.startswith(GZIP_MAGIC) else data
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({cause}); check the path and the file") from None


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def decode(data: bytes, source: str) -> str:
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and _UTF8_ACCENT.search(data):
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{source}, line {line}: UTF-8 is mixed with another encoding; save it as UTF-8"
                ) from None
            continue
        if encoding == "cp1252" and (odd := _OTHER_ALPHABET.search(data)):
            line = data.count(b"\n", 0, odd.start()) + 1
            raise InputError(f"{source}, line {line}: its code page is unclear; save it as UTF-8")
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    raise InputError(f"{source}: not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    if b"\0" in data[:2]:
        return ("utf-16-le",) if data[0] else ("utf-16-be",)
    return "utf-8", "cp1252"
