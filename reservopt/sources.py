"""Wherever a case is expected, its file or its built-in name will do."""

import os
import reprlib
from typing import TypeAlias

from .errors import InputError
from .io.casefile import load_case
from .model.kinds import AnyCase

CaseSource: TypeAlias = AnyCase | str | os.PathLike[str]


def as_case(source: CaseSource) -> AnyCase:
    """The case itself, loaded if need be."""
    if isinstance(source, AnyCase):
        return source
    if isinstance(source, str | os.PathLike):
        return load_case(source)
    raise InputError(f"{reprlib.repr(source)} is not a case; give a Case, a DispatchCase, a path or a built-in name")
