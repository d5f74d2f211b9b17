"""TOML as people type and paste it, and the files that it names."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from ..core.files import as_path
from ..errors import InputError, located
from .formats.decoding import decode, read_bytes


def _syntax_error(error: Exception, text: str) -> InputError:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    fix = "correct it"
    if "\\" in line:
        fix = "write paths with / instead of \\"
    elif re.search("[\u201c\u201d\u2018\u2019]", line):
        fix = 'use straight quotes (")'
    elif re.search(r"= *-?\d+,\d+ *(#|$)", line):
        fix = "write numbers with a decimal point and no separators"
    elif re.search(r"= *[^\W\d]", line):
        fix = "put text in quotes"
    return InputError(f"is not valid TOML: {error}{f' in {line[:80]!r}' if line else ''}; {fix}")


def read_toml(
    path: Path, if_empty: str = "start from a built-in case, with reservopt init"
) -> tuple[dict[str, Any], list[str]]:
    """The content of a file, and what there is to report about reading it."""
    text, guessed = decode(read_bytes(path))
    # What copying from a web page or a chat adds: a code fence, and no-break spaces around keys.
    if text.lstrip().startswith("```"):
        text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    if "\xa0" in text:
        text = re.sub(r"""(?m)^[^"'\n]+""", lambda start: start[0].replace("\xa0", " "), text)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if guessed and "\\" in str(error):
            raise InputError("is not UTF-8, and cannot be read as Windows-1252; save it as UTF-8") from None
        raise _syntax_error(error, text) from None
    if not data:
        raise InputError(f"is empty; {if_empty}")
    doubtful = guessed and not repr(data).isascii()
    return data, [
        f"{path}: is not UTF-8, so it was read as Windows-1252; if names look wrong, save it as UTF-8"
    ] * doubtful


def named_file(case_file: Path, given: Any) -> Path:
    """The file that a case file names, relative to itself."""
    with located("file"):
        path = case_file.parent / as_path(given)
    # A case written on Windows keeps working elsewhere.
    return path if os.path.exists(path) else case_file.parent / given.replace("\\", "/")
