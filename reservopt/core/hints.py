"""Types that tell a checker what a model really takes and holds. At run time each is the plain type of the field."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeAlias, TypeVar

_Held = TypeVar("_Held")

if TYPE_CHECKING:
    MaybeNone: TypeAlias = Any
    """For a field that is None only where it does not apply, such as the level of a lake without a curve.

    A checker then holds a caller to the field's type, and does not ask for a test against None at each use.
    """

    _Given = TypeVar("_Given")

    class _Converted(Generic[_Held, _Given]):
        """A checker takes the type of a constructor's argument from `__set__`, and the attribute's from `__get__`."""

        def __get__(self, model: object, owner: type) -> _Held: ...
        def __set__(self, model: object, value: _Given) -> None: ...

    OrTable: TypeAlias = _Converted[_Held, _Held | Mapping[str, Any]]
    """A part of a case, which may be given as the mapping of its keys."""
    OrTables: TypeAlias = _Converted[Sequence[_Held], Sequence[_Held | Mapping[str, Any]]]
    OrArray: TypeAlias = _Converted[_Held, Any]
    """What may be given as anything like an array."""
else:
    MaybeNone = None
    OrTable = OrArray = Annotated[_Held, None]
    OrTables = Sequence[_Held]

ABSENT: Any = None
"""The default None, for a field of one of those types."""
NO_TABLES: Any = ()
"""The default of a field that holds any number of tables."""
