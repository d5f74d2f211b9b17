"""What the readers of binary files share, and the binary formats that are only recognised."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...core import limits
from ...errors import InputError, choose

MOST_CELLS = limits.FILE_BYTES // 10
SMALLER = "save only the data that are needed"

_FOREIGN = (
    ("a Parquet file", (b"PAR1",), (".parquet", ".pq"), 'pandas.read_parquet(path).set_index("date")["flow"]'),
    (
        "a NetCDF or HDF5 file",
        (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF"),
        (".nc", ".nc4", ".cdf", ".h5", ".hdf5"),
        'xarray.open_dataset(path)["flow"]',
    ),
    ("a HEC-DSS file", (b"ZDSS",), (".dss",), "a pandas.Series of a record that the hecdss package has read"),
)
"""Each format's name, first bytes and endings, and how Python makes a dated series of it."""


def foreign_format(path: Path, data: bytes) -> InputError | None:
    """The refusal of a file that other libraries read, if its first bytes or its name show it to be one."""
    for name, marks, endings, series in _FOREIGN:
        if data.startswith(marks) or path.suffix.lower() in endings:
            return InputError(
                f"is {name}, which is not read directly; export it as CSV, or in Python pass {series} "
                "as the series, as in Reservoir(inflow=...), which aligns it by its dates"
            )
    return None


@contextlib.contextmanager
def reading(what: str) -> Iterator[None]:
    """Other libraries' readers warn freely, and raise errors of every kind on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        cause = " ".join(str(error).split())[:120]
        raise InputError(f"cannot be read as {what} ({cause}); save it again, or as CSV") from None


def number_text(value: float) -> str:
    """A stored number as a cell. 1.234 gets more zeros, so that it cannot pass for text with a thousands point."""
    text = str(value).removesuffix(".0")
    return f"{text}00" if text[-4:-3] == "." and text[-3:].isdecimal() else text


def pick(names: Sequence[str], wanted: str | int, what: str) -> str:
    """A sheet or a variable, by its name or its position."""
    if isinstance(wanted, int) and str(wanted) not in names and wanted <= len(names):
        return names[wanted - 1]
    return str(wanted) if str(wanted) in names else choose(str(wanted), names, what)
