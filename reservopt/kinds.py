"""The kinds of case."""

from typing import Any, TypeAlias

from .core.kind import Kind
from .dispatch.case import DispatchCase
from .dispatch.kind import DispatchKind
from .errors import InputError
from .hydrothermal.case import HydrothermalCase
from .hydrothermal.kind import HydrothermalKind
from .water.case import Case
from .water.kind import WaterKind

KINDS: tuple[Kind[Any, Any], ...] = (HydrothermalKind(), DispatchKind(), WaterKind())
"""A file or a result is of the first kind that claims it. Water claims any file, so it stays last."""
_OF_CASE_TYPE = {kind.case_type: kind for kind in KINDS}

AnyCase: TypeAlias = Case | DispatchCase | HydrothermalCase


def kind_of(case: AnyCase) -> Kind[Any, Any]:
    """The kind of a case."""
    return _OF_CASE_TYPE.get(type(case)) or next(kind for kind in KINDS if isinstance(case, kind.case_type))


def kind_of_file(data: dict[str, Any]) -> Kind[Any, Any]:
    """The kind of the content of a case file."""
    return next(kind for kind in KINDS if kind.claims(data))


def kind_of_result(result: object) -> Kind[Any, Any]:
    """The kind of the case that a result is of."""
    for kind in KINDS:
        if kind.owns(result):
            return kind
    raise InputError("the result holds no schedule; use one that solve or simulate made")
