"""Reading a long synthetic record, beside pandas: time, and the most memory held."""

import datetime
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import reservopt as ro
from reservopt.core import limits

from .scaling import peak_bytes
from .timing import duration, interleaved, print_table

_LAYOUTS = {
    "ISO dates": ("date,flow", "{:%Y-%m-%d %H:%M},{}", "%Y-%m-%d %H:%M", ",", "."),
    "day first, decimal comma": ("date;flow", "{:%d.%m.%Y %H:%M};{}", "%d.%m.%Y %H:%M", ";", ","),
    "six columns, tabs": (
        "agency\tsite\tdate\tzone\tflow\tcode",
        "XX\t0999\t{:%Y-%m-%d %H:%M}\tEST\t{}\tA",
        "%Y-%m-%d %H:%M",
        "\t",
        ".",
    ),
}
"""Each file's header and row, and what pandas has to be told: the form of its dates, its delimiter and decimal mark."""


def write_record(path: Path, layout: str, days: int) -> None:
    """A synthetic flow every 15 minutes from 2010 on."""
    header, row, _, _, decimal = _LAYOUTS[layout]
    flows = np.random.default_rng(0).lognormal(4, 0.5, 96 * days)
    first, step = datetime.datetime(2010, 1, 1), datetime.timedelta(minutes=15)
    lines = (row.format(first + k * step, f"{flow:.2f}".replace(".", decimal)) for k, flow in enumerate(flows))
    path.write_text("\n".join([header, *lines, ""]))


def _by_pandas(path: Path, layout: str) -> Any:
    # Like every peer it is imported late, since asv imports all of `bench` in an environment that has none.
    import pandas as pd

    _, _, form, delimiter, decimal = _LAYOUTS[layout]
    frame = pd.read_csv(path, sep=delimiter, decimal=decimal, parse_dates=["date"], date_format=form, index_col="date")
    return frame["flow"].resample("D").mean().to_numpy()


def _rows(path: Path, quick: bool) -> Iterator[list[str]]:
    days = 30 if quick else 3652
    ours = partial(ro.read_series, path, "flow", time=ro.Time(steps=days, step="day", start="2010-01-01"))
    for layout in _LAYOUTS:
        write_record(path, layout, days)
        (seconds, values), (theirs, expected) = interleaved(
            [ours, partial(_by_pandas, path, layout)], 1 if quick else 5
        )
        np.testing.assert_allclose(values, expected)
        share = peak_bytes(ours) / path.stat().st_size
        at_limit = f"{share * limits.FILE_BYTES / 1e9:.1f} GB"
        yield [layout, duration(seconds), duration(theirs), f"{seconds / theirs:.1f}", f"{share:.1f}", at_limit]


def main(quick: bool) -> None:
    """Print the table: ten years of 15-minute flows, read as daily means."""
    with tempfile.TemporaryDirectory() as folder:
        header = ["File", "reservopt", "pandas", "Ratio", "Memory / file size", "At the size limit"]
        print_table(header, _rows(Path(folder, "record.csv"), quick))
