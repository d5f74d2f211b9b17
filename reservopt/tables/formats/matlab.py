"""MATLAB files, as the same text cells that a CSV file gives."""

import io
import math
from collections.abc import Sequence

from ...core import limits
from ...errors import InputError
from ..columns import Cells
from ..options import FileOptions
from ..table import Origin, Table
from .binary import MOST_CELLS, SMALLER, number_text, pick, reading


def check_version(data: bytes) -> None:
    """Refuse a MAT-file of version 7.3, which is HDF5 and which SciPy does not read."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("is a version 7.3 MAT-file; save it again with save(..., '-v7')")


def _vectors(data: bytes, sheet: str | int | None) -> dict[str, Sequence[str]]:
    from scipy.io import loadmat, whosmat

    numeric = ("double", "single", "int", "uint")
    shapes = {n: s for n, s, kind in whosmat(io.BytesIO(data)) if kind.startswith(numeric) and len(s) == 2}
    if sheet is not None:
        names = [pick(list(shapes), sheet, "variable")]
    else:
        names = [name for name, shape in shapes.items() if min(shape) == 1 < max(shape)] or list(shapes)
    limits.check_size("the number of values", sum(math.prod(shapes[name]) for name in names), MOST_CELLS, SMALLER)
    arrays = loadmat(io.BytesIO(data), variable_names=names)
    columns: dict[str, Sequence[str]] = {}
    for name in names:
        vectors = arrays[name].reshape(1, -1) if 1 in shapes[name] else arrays[name].T
        for number, vector in enumerate(vectors if vectors.size else (), 1):
            columns[name if len(vectors) == 1 else f"{name} {number}"] = Cells(map(number_text, vector.tolist()))
    return columns


def matlab_table(data: bytes, options: FileOptions) -> Table:
    """The vectors of a .mat file as columns; or the columns of the matrix that `sheet` names, or of its only one."""
    check_version(data)
    with reading("a MAT-file"):
        vectors = _vectors(data, options.sheet)
    if not vectors:
        raise InputError("holds no numeric vector or matrix; save the series as one")
    first = options.first_row or 1
    if options.first_row or options.last_row:
        vectors = {name: cut for name, cells in vectors.items() if (cut := cells[first - 1 : options.last_row])}
    if not vectors:
        raise InputError("has no rows of numbers; check first_row and last_row")
    rows = range(first, first + max(map(len, vectors.values())))
    return Table([[name] for name in vectors], list(vectors.values()), rows, origin=Origin("MAT-file"))
