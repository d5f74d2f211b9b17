"""Every Result is made here, from a re-simulation."""

from typing import Any

from ..errors import InputError
from ..model.base import finite_or_none
from ..model.kinds import AnyCase
from ..model.objectives import OBJECTIVES
from .result import Result


def build_result(case: AnyCase, audited: dict[str, Any], warnings: list[str] | None = None, **fields: Any) -> Result:
    """A result from the fields of an audit and those of the run."""
    if finite_or_none(audited["objective"]) is None:
        raise InputError(f"{case.name}: the objective overflows; check the size and the units of the numbers")
    objective = OBJECTIVES[case.objective]
    return Result(
        case=case.name,
        objective_name=case.objective,
        sense=objective.sense,
        unit=objective.unit,
        warnings=[*case.warnings, *(warnings or [])],
        **audited,
        **fields,
    )
