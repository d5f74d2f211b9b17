"""What every kind of case has."""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import AfterValidator, WrapSerializer, model_serializer

from ..errors import InputError, suggestion
from .assumed import AssumedUnit
from .fields import FORMAT, Format, Name
from .frozen import FrozenList, frozen
from .model import Model
from .objectives import Objective


def _is_default(value: Any) -> bool:
    return value is None or value is False or (isinstance(value, dict | list | tuple) and not value)


class CasePart(Model):
    """A case or a part of one. Its copies and its pickles are as read-only as it is, and hold nothing derived."""

    LATER_KEYS: ClassVar[tuple[str, ...]] = ()
    """The fields that the first release lacked. A dump leaves them out while they are at their defaults, so that a case
    without them keeps the digest under which its studies were stored."""

    @model_serializer(mode="wrap")
    def _dump(self, dump: Callable[[Any], dict[str, Any]]) -> Any:
        content = dump(self)
        for key in self._left_out():
            content.pop(key, None)
        return content

    def _left_out(self) -> list[str]:
        """The keys that a dump does without."""
        return [key for key in self.LATER_KEYS if _is_default(getattr(self, key))]

    def _fields(self, content: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in content.items() if name in type(self).model_fields}

    def __deepcopy__(self, memo: Any = None) -> Self:
        copy = type(self).__new__(type(self))
        copy.__setstate__(deepcopy(self.__getstate__(), memo))
        return copy

    def __getstate__(self) -> dict[Any, Any]:
        return super().__getstate__() | {"__dict__": self._fields(self.__dict__)}

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state | {"__dict__": dict(frozen(self._fields(state["__dict__"])))})

    if not TYPE_CHECKING:

        def copy(self, *, update=None, deep=False):
            """The older name of `model_copy`."""
            return self.model_copy(update=update, deep=deep)


class BaseCase(CasePart):
    """A whole case, of any kind."""

    SHOWN: ClassVar[tuple[str, ...]] = ("warnings", "assumed_units")

    format: Format = FORMAT
    name: Name = "case"
    description: str = ""
    objective: str

    _file_notes: tuple[str | AssumedUnit, ...] = ()

    @property
    def goal(self) -> Objective:
        """The sense and unit of the objective."""
        raise NotImplementedError

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was done to the case's files, and what is allowed but looks like a mistake, most often in units."""
        return (*self.file_notes, *self._doubts)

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
