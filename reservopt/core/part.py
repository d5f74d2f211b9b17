"""The base of a case and of its parts: read-only, and stored without what is derived."""

import functools
from collections.abc import Mapping
from copy import deepcopy
from typing import TYPE_CHECKING, Any, Self

from .frozen import frozen
from .model import Extended


class CasePart(Extended):
    """A case or a part of one. Its copies and its pickles are as read-only as it is, and hold nothing derived."""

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
