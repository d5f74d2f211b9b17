"""From a path to bytes, and from bytes to text."""

import codecs
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ...core import limits
from ...errors import InputError, suggestion

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874")
_WIDE_CODE_PAGES = ("gbk", "cp932", "cp949", "cp950")
_CHUNK = 1 << 20


def _not_found(path: Path) -> InputError:
    try:
        hint = suggestion(path.name, os.listdir(path.parent))
    except OSError:
        hint = ""
    return InputError(f"no such file; {hint if hint.startswith('did') else 'check the path'}")


def read_bytes(path: Path) -> bytes:
    """A whole file or pipe, up to the size limit."""
    fix = "keep only the rows and columns that are needed"
    chunks: list[bytes] = []
    try:
        if path.is_dir():
            raise InputError("is a folder; name a file in it")
        limits.check_size("the size in bytes", path.stat().st_size, limits.FILE_BYTES, fix)
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK):
                limits.check_size("the size in bytes", len(chunks) * _CHUNK + len(chunk), limits.FILE_BYTES, fix)
                chunks.append(chunk)
    except FileNotFoundError:
        raise _not_found(path) from None
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}; check the path and rights") from None
    return b"".join(chunks)


def _declared(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKED:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes, names: Iterable[object]) -> str | None:
    """The code page in which the file holds one of these names."""
    for name in names:
        if isinstance(name, str) and not name.isascii():
            for page in (*_CODE_PAGES, *_WIDE_CODE_PAGES):
                spellings = {name, name.lower(), name.upper(), name.capitalize()}
                if any(b"?" not in (raw := s.encode(page, "replace")) and raw in data for s in spellings):
                    return page
    return None


def _western(text: str) -> str:
    """Turn the bytes that were not UTF-8 into Windows-1252 letters."""
    return re.sub(
        "[\udc80-\udcff]+", lambda run: run[0].encode("ascii", "surrogateescape").decode("cp1252", "replace"), text
    )


def decode(data: bytes, encoding: str | None = None, names: Iterable[object] = ()) -> tuple[str, bool]:
    """Text with plain line ends, and whether its code page is a guess. `names` are expected in it."""
    encoding, guessed = _declared(data) or encoding, False
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise InputError(f"is not valid {encoding} text; save it again as UTF-8") from None
        page = _code_page(data, names)
        text = data.decode(page, "replace") if page else _western(data.decode("utf-8", "surrogateescape"))
        guessed = page is None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("is not a text file; save it as UTF-8 text (a table may also be .xlsx, .xls or .mat)")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", ""), guessed
