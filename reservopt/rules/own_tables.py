"""What a fit of a caller's policy leaves. It says which function it was, and never stores the function."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from ..core.fields import Floats, Name, Vector, to_list
from ..core.functions import described
from ..core.model import Model
from ..errors import InputError
from ..water.case import Case
from .own import Policy, as_pairs, checked_bounds
from .seasons import season_between

_Pairs = Annotated[Any, PlainValidator(as_pairs), PlainSerializer(to_list)]


class FittedPolicy(Model):
    """The rule of the kind "policy"."""

    function: Name
    function_sha256: str
    parameters: Vector
    bounds: _Pairs
    typical_inflow: dict[str, Vector]
    """By reservoir and season, in the training years."""
    code: Any = Field(default=None, exclude=True)
    """The function itself, unless the rule was loaded without it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        checked_bounds(self.bounds, self.parameters)
        if self.code is not None and not callable(self.code):
            raise InputError("code: a stored rule holds none; remove it")
        return self

    def check(self, reservoirs: tuple[str, ...], seasons: int) -> None:
        if {name: len(flows) for name, flows in self.typical_inflow.items()} != dict.fromkeys(reservoirs, seasons):
            raise InputError(f"typical_inflow: should have {seasons} values for each reservoir, and no others")

    def with_code(self, function: Any) -> tuple[Self, list[str]]:
        """With the function that a stored rule lacks, and a warning if that is not the one that was fitted."""
        same = described(Policy(function).function)["function_sha256"] == self.function_sha256
        doubt = f"the function is not {self.function} as it was fitted, so the parameters may not suit it"
        return self.replace(code=function), [doubt] * (not same)

    def as_policy(self, knows: str) -> Policy:
        """The policy with the fitted parameters."""
        if self.code is None:
            raise InputError(
                f"the rule is the function {self.function}, and a stored rule holds no code; "
                "in Python, load it with ro.load_rule(path, function)"
            )
        return Policy(self.code, self.parameters, self.bounds, knows=knows)

    def inflow_before(self, case: Case, t: int) -> Floats:
        """By packed reservoir, the typical inflow of the step before step t."""
        assert case.time.edges is not None
        start, end = case.time.edges[t : t + 1], case.time.edges[t + 1 : t + 2]
        rows = np.array([self.typical_inflow[name] for name in case.station_order])
        return rows[:, season_between(start - (end - start), start, rows.shape[1])[0]]
