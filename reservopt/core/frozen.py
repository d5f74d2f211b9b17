"""Arrays, lists and mappings that refuse to change.

A case is checked and packed once. If any part of it could be edited afterwards, it would show one thing and solve
another.
"""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise TypeError("a case and its parts cannot be changed; make a changed copy with .replace(...)")


class FrozenList(list[Any]):
    """A list that can only be read. Its copies are plain lists."""

    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = extend = insert = pop = remove = clear = sort = reverse = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


class FrozenDict(dict[str, Any]):
    """A dict that can only be read. Its copies are plain dicts."""

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A copy that lives in `bytes`, so that not even its flags can make it writable."""
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


def is_read_only(array: NDArray[Any]) -> bool:
    """Whether an array lives in `bytes`, as those of `read_only` do."""
    return isinstance(getattr(array.base, "base", array.base), bytes)


def frozen(value: Any) -> Any:
    """A field's value in its read-only form."""
    if type(value) is np.ndarray:
        return read_only(value)
    if type(value) is dict:
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    return FrozenList(value) if type(value) is list else value
