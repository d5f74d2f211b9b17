"""The matrices in a MAT-file: the fields of a struct, or in version 1 of MATPOWER's format, variables of their own."""

import io
import zlib
from typing import Any

import numpy as np

from ....core import limits
from ....errors import InputError
from ....tables.formats.binary import SMALLER, reading
from ....tables.formats.matlab import check_version
from .matrices import NAMES, Matrices, Row

_HEADER_BYTES, _TAG_BYTES, _COMPRESSED = 128, 8, 15
"""After the header, each variable begins with a tag: its type and its length, in four bytes each."""
_CHUNK_BYTES = 10_000
"""Compression gains at most a thousandfold, so this unpacks to no more than 10 MB."""


def _check_unpacked_size(data: bytes) -> None:
    """A struct does not say how large its fields are, so the file is unpacked once just to count."""
    order: Any = "little" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else "big"
    at, size = _HEADER_BYTES, 0
    while at < len(data):
        kind, length = (int.from_bytes(data[start : start + 4], order) for start in (at, at + 4))
        packed, stream = data[at + _TAG_BYTES : (at := at + _TAG_BYTES + length)], zlib.decompressobj()
        for start in range(0, len(packed) if kind == _COMPRESSED else 0, _CHUNK_BYTES):
            size += len(stream.decompress(packed[start : start + _CHUNK_BYTES]))
            limits.check_size("the unpacked size in bytes", size, limits.FILE_BYTES, SMALLER)


def _rows(name: str, matrix: Any) -> list[Row]:
    if not (isinstance(matrix, np.ndarray) and matrix.ndim == 2 and matrix.dtype.kind in "fiu"):
        raise InputError(f"{name} is not a full matrix of real numbers; save the case with MATPOWER's savecase")
    return [Row(f"{name} row {number}", row) for number, row in enumerate(matrix.astype(float).tolist(), 1)]


def _cases(data: bytes) -> list[tuple[str, dict[str, Any]]]:
    """Where each case in the file is, and its fields."""
    from scipy.io import loadmat, whosmat

    check_version(data)
    with reading("a MAT-file"):
        names = [name for name, _, kind in whosmat(io.BytesIO(data)) if kind == "struct" or name in NAMES]
        if not names:
            return []
        _check_unpacked_size(data)
        variables = loadmat(io.BytesIO(data), variable_names=names)
    # A table of generators may have vectors named bus and gen too, but has no gencost.
    holders = [("its own variables", variables)] * ("gencost" in variables)
    for name in names:
        if fields := getattr(variables[name].dtype, "names", None):
            holders += ((name, dict(zip(fields, struct))) for struct in variables[name].flat)
    return [(name, holder) for name, holder in holders if holder.keys() >= {"bus", "gen"}]


def holds_a_case(data: bytes) -> bool:
    """Whether a MAT-file holds a MATPOWER case, sound or not."""
    return bool(_cases(data))


def read_mat_file(data: bytes) -> Matrices:
    """The rows of each matrix among bus, gen and gencost in a MAT-file's case. Without a case there are none."""
    if len(cases := _cases(data)) > 1:
        places = " and ".join(dict.fromkeys(name for name, _ in cases))
        raise InputError(f"holds {len(cases)} MATPOWER cases, in {places}; save one to a file of its own")
    return {name: _rows(name, holder[name]) for _, holder in cases for name in NAMES if name in holder}
