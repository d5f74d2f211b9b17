"""The base of a case and of its parts: read-only, and stored without what is derived."""

import functools
from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import model_serializer

from .frozen import frozen
from .model import Model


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

    @functools.cached_property
    def _own_fields(self) -> dict[str, Any]:
        return self._fields(self.__dict__)

    def with_checked(self, fields: dict[str, Any], derived: dict[str, Any] | None = None) -> Self:
        """`replace` without its checks, for values that are known to pass them. `derived` fills cached properties."""
        copy, put, content = object.__new__(type(self)), object.__setattr__, self._own_fields | fields
        put(copy, "__dict__", content | derived if derived else content)
        put(copy, "__pydantic_fields_set__", self.__pydantic_fields_set__ | fields.keys())
        put(copy, "__pydantic_extra__", None)
        put(copy, "__pydantic_private__", self.__pydantic_private__ and dict(self.__pydantic_private__))
        return copy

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
