"""What every kind of case has."""

import datetime
import functools
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, WrapSerializer

from ..errors import InputError, located, suggestion
from . import limits
from .about import About
from .assumed import AssumedUnit
from .fields import FORMAT, Format, Name
from .frozen import FrozenList
from .objectives import Objective
from .part import CasePart
from .version import __version__
from .window import window_fields


class BaseCase(CasePart):
    """A whole case, of any kind."""

    SHOWN: ClassVar[tuple[str, ...]] = ("window", "warnings", "assumed_units")

    format: Format = FORMAT
    name: Name = "case"
    description: str = ""
    objective: str

    _file_notes: tuple[str | AssumedUnit, ...] = ()

    @property
    def objective_name(self) -> str:
        """What a result calls the objective."""
        return self.objective

    @property
    def scoring(self) -> Objective:
        """The sense and unit of the objective."""
        raise NotImplementedError

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was done to the case's files, and what is allowed but looks like a mistake, most often in units."""
        return (*self.file_notes, *self._doubts)

    @functools.cached_property
    def about(self) -> About:
        """What a result keeps of the case."""
        return About.unchecked([{"version": __version__, "description": self.description} | self._outline()])[0]

    def _outline(self) -> dict[str, Any]:
        """The fields of `about` that are the river's."""
        return {"volume_unit": None, "sites": [], "goals": [], "has_prices": False}

    @functools.cached_property
    def _doubts(self) -> tuple[str, ...]:
        return tuple(self._find_doubts())

    def _find_doubts(self) -> Iterable[str]:
        """What in the case itself looks like a mistake."""
        raise NotImplementedError

    @property
    def _notes(self) -> tuple[str | AssumedUnit, ...]:
        """`_file_notes`, read past pydantic's `__getattr__`, which would take a twentieth of a small solve."""
        return (self.__pydantic_private__ or {})["_file_notes"]

    @property
    def file_notes(self) -> tuple[str, ...]:
        """The `warnings` that `add_notes` has recorded."""
        return tuple(note for note in self._notes if isinstance(note, str))

    @property
    def assumed_units(self) -> list[AssumedUnit]:
        """The columns of the case's files that state no unit, and so were read in the case's unit."""
        return [note for note in self._notes if not isinstance(note, str)]

    def add_notes(self, notes: Iterable[str | AssumedUnit]) -> None:
        """While a case is being built: record what was done to its files or dated series, such as filling a gap."""
        self._file_notes = tuple(dict.fromkeys([*notes, *self._file_notes]))

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed. It keeps the warnings about the files that the case came from.

        Parameters
        ----------
        **changes
            New values, by the names of the class's parameters.
        """
        changed = super().replace(**changes)
        if notes := self._file_notes:
            changed.add_notes(notes)
        return changed

    def window(self, start: str | datetime.date | int, steps: int | None = None) -> Self:
        """The same case over part of its horizon. What it says of its start and of its end then holds for that part's.

        Parameters
        ----------
        start : str, date or int
            A date within the first step, such as "2001-04"; or the number of that step, counted from 1.
        steps : int, optional
            How many steps. By default, all that are left.
        """
        with located(self.name):
            return self.replace(**window_fields(self, start, steps))


def plain_values(given: Any, steps: int) -> Any:
    """A series as a case would hold it, if it is plainly a finite number or `steps` of them; else None."""
    if isinstance(given, float) or type(given) is int:
        return float(given) if abs(given) <= limits.MAGNITUDE else None
    if type(given) is list and set(map(type, given)) <= {float, np.float64}:
        given = np.array(given)
    if type(given) is not np.ndarray or given.shape != (steps,) or given.dtype.kind not in "fiu" or not steps:
        return None
    values = np.frombuffer(given.astype(np.float64, copy=False).tobytes())
    return values if values.dot(values) <= limits.MAGNITUDE**2 else None


READ_ONLY = (
    AfterValidator(lambda items: items if isinstance(items, tuple) else FrozenList(items)),
    WrapSerializer(lambda items, dump: dump(items if isinstance(items, tuple) else list(items))),
)
"""The annotations that freeze a field that is a sequence of models."""


def check_unique(names: Sequence[str], what: str) -> None:
    """Refuse a name that two assets share."""
    if len(set(names)) == len(names):
        return
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} {what}s are named {name!r}; give each its own name")


def by_name(given: Any, names: Sequence[str], what: str) -> Mapping[str, Any] | None:
    """A mapping, or a pandas object labelled with names, checked to hold every name and no other."""
    labelled = hasattr(given, "keys") and (isinstance(given, Mapping) or any(key in names for key in given.keys()))  # noqa: SIM118
    if not labelled:
        return None
    given = dict(given.items())
    for key in given:
        if key not in names:
            raise InputError(f"no {what} is named {key!r}; {suggestion(key, names)}")
    for name in names:
        if name not in given:
            raise InputError(f"{what} {name!r} is missing; give values for every {what}")
    return given
