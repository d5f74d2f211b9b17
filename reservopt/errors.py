"""The one error that bad input raises, and the words that help to fix it."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """A case, file or setting cannot be used. It is a `ValueError`.

    Parameters
    ----------
    *args : str
        The message, which says where, why and how to fix it. It has a line for each problem.

    Examples
    --------
    >>> import reservopt as ro
    >>> try:
    ...     ro.Units(length="fts")
    ... except ro.InputError as error:
    ...     print(error)
    length: unknown length unit 'fts'; did you mean 'ft'?
    """


def suggestion(given: object, known: Iterable[str]) -> str:
    """'did you mean ...?' for a near miss, else the list of choices."""
    choices = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(str(given).casefold(), choices, n=1)
    if close:
        return f"did you mean {choices[close[0]]!r}?"
    return f"choose from {', '.join(choices.values())}"


def choose(given: object, known: Iterable[str], what: str) -> str:
    """The known name that `given` spells, whatever its letter case."""
    names = list(known)
    if type(given) is str and given in names:
        return given
    for name in names:
        if isinstance(given, str) and name.casefold() == given.strip().casefold():
            return name
    raise InputError(f"unknown {what} {given!r}; {suggestion(given, names)}")


class located:
    """A context that puts a file or field in front of every line of an InputError."""

    def __init__(self, place: object) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            raise InputError("\n".join(f"{self._place}: {line}" for line in str(error).split("\n"))) from None


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'{purpose} needs the {extra} extra: run pip install ".[{extra}]" in the reservopt checkout'
        ) from None
