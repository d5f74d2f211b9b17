"""Writing files: whole or not at all, and never over an input."""

import contextlib
import csv
import io
import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, located
from . import limits
from .fields import FORMAT


def _draft_name() -> str:
    return f".{uuid.uuid4().hex}.tmp"


def _rehearse(folder: Path, rest: Path) -> None:
    """Write a file at `rest` below a scratch folder. Permissions alone say nothing of a full or read-only disk."""
    scratch = folder / _draft_name()
    try:
        (scratch / rest).parent.mkdir(parents=True)
        (scratch / rest).write_bytes(b"\n")
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def check_writable(targets: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a file that cannot be written or that is one of the inputs."""
    sources, targets = list(inputs), list(targets)
    for target in targets:
        try:
            if target.is_dir() or any(target.absolute() in other.absolute().parents for other in targets):
                raise InputError(f"{target}: is a folder; name a file, or move the folder")
            if target.exists() and any(source.exists() and target.samefile(source) for source in sources):
                raise InputError(f"{target}: is an input of this run and would be replaced; write somewhere else")
            folder = next(parent for parent in target.absolute().parents if os.path.lexists(parent))
            if not folder.is_dir():
                kind = "a file, not a folder" if folder.exists() else "a broken link"
                raise InputError(f"{target}: {folder} is {kind}; choose another place")
            _rehearse(folder, Path(*(part for part in target.absolute().relative_to(folder).parts if part != "..")))
        except PermissionError:
            raise InputError(f"{target}: no permission to write there; choose another place") from None
        except OSError as error:
            raise InputError(f"{target}: cannot be written ({error.strerror}); choose another place") from None


_drafts: ContextVar[list[tuple[Path, Path]] | None] = ContextVar("drafts", default=None)
"""Within `all_or_nothing`: each draft that is written, and the file that it is to become."""


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write at a path into an InputError."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


def _put_in_place(drafts: list[tuple[Path, Path]]) -> None:
    """Rename the drafts to their files, and undo every rename if one fails.

    The folder itself is not swapped, since it may hold the user's own files. The old files all step aside before a new
    one appears, so that even a process that is killed here leaves no new file beside an old one.
    """
    old = [path for _, path in drafts if os.path.lexists(path)] if len(drafts) > 1 else []
    aside = [(path, path.with_name(_draft_name())) for path in old]
    moves = [(path, path, hidden) for path, hidden in aside] + [(path, draft, path) for draft, path in drafts]
    begun = []
    try:
        for path, source, target in moves:
            begun.append((source, target))
            with writing(path):
                source.replace(target)
    except BaseException:
        for source, target in reversed(begun if len(drafts) > 1 else ()):
            if not os.path.lexists(source):
                with contextlib.suppress(OSError):
                    target.replace(source)
        raise
    _discard(hidden for _, hidden in aside)


@contextlib.contextmanager
def all_or_nothing() -> Iterator[list[tuple[Path, Path]]]:
    """The files that `write_atomic` writes in here replace the old ones together, at the end, or none does."""
    if (drafts := _drafts.get()) is not None:
        yield drafts
        return
    token = _drafts.set(drafts := [])
    try:
        yield drafts
        _put_in_place(drafts)
    finally:
        _drafts.reset(token)
        _discard(draft for draft, _ in drafts)


def write_atomic(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that a crash leaves the old one or the new one."""
    with all_or_nothing() as drafts, writing(path):
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file, or move the folder")
        path.parent.mkdir(parents=True, exist_ok=True)
        drafts.append((draft := path.with_name(_draft_name()), path))
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())


def write_folder(folder: object, files: Iterable[tuple[str, str | bytes]]) -> None:
    """Write files, each a name and its content, into a folder: all of them or none. Its other files stay."""
    with all_or_nothing():
        for name, content in files:
            write_atomic(as_path(folder) / name, content)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run these as formulas.
        return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return "" if isinstance(value, float) and not math.isfinite(value) else value


def csv_text(columns: Mapping[str, Sequence[Any]]) -> str:
    """Columns as CSV, with numbers in full and text that stays text. None and NaN are empty cells."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in zip(*columns.values()))
    content = text.getvalue()
    # Without a byte-order mark, Excel reads UTF-8 in the local code page. Plain ASCII is better off without one.
    return content if content.isascii() else f"\ufeff{content}"


def as_path(given: object) -> Path:
    """A path, from text or a path."""
    name = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"{given!r} is not the path of a file")
    return Path(name)


def read_json(file: Path, fix: str, *, may_lack_format: str = "") -> dict[str, Any]:
    """One of our files, of a format that this version reads. Advice has none, and is known by the key that is given."""
    with located(file):
        try:
            limits.check_size("the size in bytes", file.stat().st_size, limits.STORED_BYTES, fix)
            data = json.loads(file.read_bytes())
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror}); {fix}") from None
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
            raise InputError(f"is not JSON ({error}); {fix}") from None
        if not isinstance(data, dict) or not data.keys() & {"format", may_lack_format or "format"}:
            raise InputError(f"has no format, so it was not written by reservopt; {fix}")
        if data.get("format", FORMAT) != FORMAT:
            raise InputError(f"has format {data['format']!r}, and this version reads {FORMAT}; upgrade reservopt")
    return data


def dataframe(table: dict[str, list[Any]]) -> Any:
    """Columns as a pandas DataFrame, with a `date` column as times."""
    try:
        import pandas as pd
    except ImportError:
        raise InputError("a DataFrame needs pandas: run pip install pandas") from None
    dates = {"date": np.array(table["date"], dtype="datetime64[s]")} if "date" in table else {}
    return pd.DataFrame(table | dates)
