"""Case files, of any kind, and the built-in cases."""

import os
import reprlib
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from .cases import builtin_cases
from .core.assumed import gathering_assumed_units
from .core.fields import FORMAT, Format
from .core.files import as_path
from .core.model import Model, parse
from .dispatch.case import DispatchCase
from .dispatch.files.matpower.case import SUFFIXES as MATPOWER
from .dispatch.files.matpower.case import read_matpower
from .errors import InputError, located, suggestion
from .hydrothermal.case import HydrothermalCase
from .kinds import AnyCase, kind_of_file
from .tables.toml import read_toml
from .water.case import Case

CaseSource: TypeAlias = AnyCase | str | os.PathLike[str]
"""Wherever a case is expected, its file or its built-in name will do."""


class _Version(Model):
    format: Format


if TYPE_CHECKING:

    class _AnyKind(HydrothermalCase, Case, DispatchCase):  # type: ignore[misc]
        """A checker cannot know which kind a file holds, so it is told of the attributes of all three."""

    # With Any, a variable that held a loaded case can be given one of any kind.
    LoadedCase: TypeAlias = _AnyKind | Any

else:
    LoadedCase = AnyCase


def _find(source: object) -> Path:
    """A file of that name, or else the built-in case."""
    path = as_path(source)
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    builtin = builtin_cases()
    if str(path).lower() in builtin:
        return builtin[str(path).lower()]
    if path.suffix or len(path.parts) > 1 or os.path.isdir(path):
        return path
    files = [file.name for file in Path().glob("*.toml") if file.stem == path.name]
    raise InputError(f"{path}: no such file or built-in case; {suggestion(path, files or builtin)}")


def _read(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The content of a case file, and what there is to report about reading it."""
    return read_matpower(path) if path.suffix.lower() in MATPOWER else read_toml(path)


def load_case(source: str | os.PathLike[str]) -> LoadedCase:
    """Read a case from a TOML file or a MATPOWER ``.m`` or ``.mat`` file, or by its built-in name.

    Parameters
    ----------
    source : str or path
        The file, or a name that ``reservopt cases`` lists. Data files that it names are found relative to it.

    Returns
    -------
    Case, DispatchCase or HydrothermalCase
        The checked case. It holds all its data and keeps no link to its files. Its `warnings` say what was done to
        them, such as filling a gap.

    Raises
    ------
    InputError
        If a file cannot be read or the case is not valid.

    Examples
    --------
    >>> import reservopt as ro
    >>> case = ro.load_case("goupitan")
    >>> case.objective, case.time.steps
    ('energy', 12)
    """
    path = _find(source)
    with located(path):
        data, notes = _read(path)
        data.setdefault("name", path.stem.strip() or "case")
        # A later format may mean something else by its keys, so it is refused before any is followed.
        if data.get("format", FORMAT) != FORMAT:
            parse(_Version, {"format": data["format"]})
        kind = kind_of_file(data)
        with gathering_assumed_units() as assumed:
            notes += kind.resolve(path, data)
        case = parse(kind.case_type, data)
    case.add_notes([*notes, *assumed])
    return case


def input_files(source: str | os.PathLike[str]) -> list[Path]:
    """The case file, then each file that it names."""
    path = _find(source)
    with located(path):
        data = _read(path)[0]
        return list(dict.fromkeys([path, *kind_of_file(data).named_files(path, data)]))


def inspect_files(source: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """What the reader finds in each file that a case names, even if the case cannot be loaded."""
    path = _find(source)
    with located(path):
        data = _read(path)[0]
        return kind_of_file(data).inspect_files(path, data)


def as_case(source: CaseSource) -> AnyCase:
    """The case itself, loaded if need be."""
    if isinstance(source, AnyCase):
        return source
    if isinstance(source, str | os.PathLike):
        return load_case(source)
    raise InputError(f"{reprlib.repr(source)} is not a case; give a case object, a path or a built-in name")
