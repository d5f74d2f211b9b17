"""The units that were assumed where a file states none, and how a summary says so."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from contextvars import ContextVar

from .model import Model
from .text import counted, figure

_NAMED_COLUMNS, _SHOWN_PARTS, _DIGITS = 2, 4, 4


class AssumedUnit(Model):
    """A column that was read in the case's unit because nothing states one."""

    file: str
    column: str
    """The column as messages name it, such as "column 'flow'"."""
    unit: str
    mean: float
    """The mean of the values that were taken, in `unit`. A wrong unit shows in the mean."""


_gathered: ContextVar[list[AssumedUnit]] = ContextVar("assumed units")


@contextlib.contextmanager
def gathering_assumed_units() -> Iterator[list[AssumedUnit]]:
    """Collect what any reader assumes meanwhile, so that no reader has to hand it up through its callers."""
    token = _gathered.set(found := list[AssumedUnit]())
    try:
        yield found
    finally:
        _gathered.reset(token)


def assume(item: AssumedUnit) -> None:
    """Tell whoever is gathering."""
    _gathered.get([]).append(item)


def _parts(items: Sequence[AssumedUnit]) -> Iterator[str]:
    files = dict.fromkeys(item.file for item in items)
    for file, unit in itertools.product(files, dict.fromkeys(item.unit for item in items)):
        own = [item for item in items if (item.file, item.unit) == (file, unit)]
        if len(own) > _NAMED_COLUMNS:
            low, high = (figure(end(item.mean for item in own), _DIGITS) for end in (min, max))
            yield f"{unit} for {counted(len(own), 'column')} of {file} (means {low} to {high})"
        else:
            yield from (f"{unit} for {item.column} of {file} (mean {figure(item.mean, _DIGITS)})" for item in own)


def assumed_lines(items: Sequence[AssumedUnit]) -> list[str]:
    """One sentence for a summary, or none."""
    parts = list(_parts(items))
    if len(parts) > _SHOWN_PARTS + 1:
        parts[_SHOWN_PARTS:] = [f"and {len(parts) - _SHOWN_PARTS} more, which reservopt inspect shows"]
    return [f"No unit is stated, so we assumed {'; '.join(parts)}."] if parts else []
