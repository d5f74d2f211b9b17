"""The public WrittenRule, and its file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..core.model import parse
from ..core.text import plain, table
from ..errors import InputError, located
from ..tables.toml import named_file, read_toml
from . import today
from .advice import Advice
from .report import short
from .written.lakes import Written, WrittenLake
from .written.yearly import numbers_of


def _in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict) and "file" in value:
        return f"{value.get('column', 'from')} in {Path(value['file']).name}".replace("from in", "from")
    unit = f" {value['unit']}" if isinstance(value, dict) and "unit" in value else ""
    return " to ".join(dict.fromkeys(map(short, (np.min(numbers := numbers_of(value)), np.max(numbers))))) + unit


def _lake_lines(name: str, lake: WrittenLake) -> Iterator[str]:
    yield name + (f", by the storage of {' + '.join(lake.storage_of)}:" if lake.storage_of else ":")
    rows = [["", *(f"zone {z + 1}" for z in range(lake.zone_count))]]
    rows += (
        [[f"{lake.curve_key}, at the bottom", *map(_in_words, getattr(lake, lake.curve_key)), "-"]]
        if lake.zone_count > 1
        else []
    )
    rows += [[key, *map(_in_words, values)] for key, values in lake.by_zone()]
    yield from (f"  {line}" for line in table(rows) * (len(rows) > 1))
    yield from (
        f"  {key}: {_in_words(value)}" for key in ("guide", "guide_level") if (value := getattr(lake, key)) is not None
    )


class WrittenRule(Written):
    """A rule as a dam's manual has it, in the units of the case that it is run on. It goes wherever a `Rule` goes.

    `load_rule` reads one from a TOML file with the same keys.

    Parameters
    ----------
    reservoirs : mapping
        By reservoir or junction, its keys. `curves`, `levels` or `shares` of the capacity divide it into zones, top
        first; `storage_of` names the lakes whose storage, added up, picks the zone. `demand_share`, `release`,
        `power_mw`, `pump`, `keeps_soft_limits` and each of `withdrawals` have one value a zone. `guide` or
        `guide_level` is what the lake is drawn down to. A lake that is left out meets its demands, and keeps the rest.
    knows : {"previous", "current"}, default "previous"
        The last inflow that the rule knows when it orders.
    serves_below : bool, optional
        True has a lake in its top zone make up what is lacking below it, and False has a tunnel take its whole share.
        By default a tunnel carries what is needed below it, and a lake releases what is written.
    smallest_cut : float, default 0.0
        The least share by which a demand that tunnels or outlets serve is cut, if it is cut at all.
    junction_limits : {"all", "hard", "none"}, default "all"
        The limits on the outflow of a junction below that orders are cut for: with those that have a price, or without.
    description : str, default ""
        Free text.
    format : int, default 1
        The number of the file's layout.
    file : str, optional
        Where it was read from, which messages name.
    warnings : tuple of str, optional
        Remarks on the input. By default there are none.

    Examples
    --------
    >>> import reservopt as ro
    >>> rule = ro.WrittenRule(reservoirs={"lake": {"curves": [400, 200], "demand_share": [1, 0.85, 0.7]}})
    >>> rule.advise("2026-12", storage=312, case="century-synthetic").zone
    {'lake': 2}
    """

    SHOWN = ("advise", "summary")

    def advise(self, date: Any, storage: Any, inflow: Any = None, *, case: Any = None, **others: Any) -> Advice:
        """What to release in the step that begins now.

        Parameters
        ----------
        date, storage, inflow
            As for `Rule.advise`.
        case : Case, str or path
            The river, which a written rule does not hold. Outside its horizon, its typical year is used.
        **others
            The other keywords of `Rule.advise`.

        Returns
        -------
        Advice
        """
        if case is None:
            raise InputError(
                f"{self.file or 'a written rule'}: does not hold its river; give --case (in Python, case=)"
            )
        return today.advise(self, date, storage, inflow, case=case, **others)

    def summary(self) -> str:
        """The rule as a table for each reservoir."""
        lines = [f"written rule (knows the {self.knows} inflow)", *[self.description] * bool(self.description)]
        lines += [line for item in self.reservoirs.items() for line in ["", *_lake_lines(*item)]]
        return "\n".join(map(plain, lines))

    def __repr__(self) -> str:
        return f"<WrittenRule for {', '.join(map(repr, self.reservoirs))}>"

    __str__ = __repr__


def read_written(file: Path) -> WrittenRule:
    """The rule of a TOML file. The files that it names are read when it meets a case, whose units they are put in."""
    with located(file):
        data, warnings = read_toml(file, "write a table such as [reservoir.NAME]")
        if data.keys() & {"file", "warnings"}:
            raise InputError("file and warnings are no keys of a rule's file; remove them")
        rule: WrittenRule = parse(WrittenRule, data | {"file": str(file), "warnings": warnings})
        for reference in rule.named_files():
            reference["file"] = str(named_file(file, reference["file"]).absolute())
    return rule
