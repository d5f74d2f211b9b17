"""The one way from a file to a table."""

from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError
from .formats.binary import foreign_format
from .formats.decoding import decode, read_bytes
from .formats.delimited import split_text
from .formats.layout import lay_out
from .formats.matlab import matlab_table
from .formats.workbooks import XLS, XLSX, workbook_table
from .options import FileOptions
from .selection import select_rows
from .table import Origin, Table


def _table(path: Path, options: FileOptions, names: Iterable[object]) -> Table:
    data = read_bytes(path)
    if data.startswith((XLSX, XLS)):
        return workbook_table(data, options)
    if b"\0" in data[:200] and (data.startswith(b"MATLAB") or path.suffix.lower() == ".mat"):
        return matlab_table(data, options)
    foreign = foreign_format(path, data)
    try:
        text, guessed = decode(data, options.encoding, names)
        del data  # a large file is not to be held twice
        if options.sheet is not None:
            raise InputError("is a text file, which has no sheets; remove sheet")
        batches, delimiter = split_text(text, options)
        return lay_out(batches, options, delimiter, Origin("text", guessed))
    except InputError as error:
        raise foreign or error from None


def whole_table(path: Path, options: FileOptions, names: Iterable[object] = ()) -> Table:
    """Read text, a workbook or a MAT-file, told apart by content. `names` help to find a code page."""
    table = _table(path, options, names)
    table.origin = table.origin._replace(file=path.name)
    return table


def read_table(path: Path, options: FileOptions, names: Iterable[object] = ()) -> Table:
    """The rows of a file that `where` picks."""
    return select_rows(whole_table(path, options, [*names, *options.names()]), options)
