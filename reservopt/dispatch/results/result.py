"""What the result of a dispatch holds."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from ...core.fields import to_list
from ...core.hints import MaybeNone
from ...core.model import Model
from ...core.result import BaseResult, as_result_array
from ...core.stored import check_names, check_shape, require, require_together
from ...core.time import Time


def _by_step(given: Any) -> Any:
    if given is None or type(given) is float:
        return given
    values = as_result_array(given)
    return values if values.ndim else float(values)


_ByStep = Annotated[
    Any,
    PlainValidator(_by_step),
    PlainSerializer(lambda value: to_list(value) if np.ndim(value) else float(value), when_used="unless-none"),
]
"""One number, or in a case with a `time` one value a step."""


class GeneratorResult(Model):
    """One unit's part in a dispatch."""

    output_mw: _ByStep
    cost: float
    """The unit's cost for the hour, or for the whole horizon."""
    min_mw: float
    max_mw: float
    window_mw: tuple[float, float]
    """The limits narrowed by the ramps, in the first step."""
    prohibited_mw: list[tuple[float, float]]
    binding: list[str]
    """The case-file keys of the limits that the unit stands on, in any step."""


class DispatchResult(BaseResult):
    """The fields of a `Result` that a dispatch fills."""

    time: Time | MaybeNone = None
    demand_mw: _ByStep = None
    output_mw: dict[str, _ByStep] | MaybeNone = None
    loss_mw: _ByStep = None
    imbalance_mw: _ByStep = None
    marginal_price: _ByStep = None
    generators: dict[str, GeneratorResult] | MaybeNone = None

    def check_stored(self) -> None:
        require_together(self, "generators", "output_mw", "demand_mw", "loss_mw", "imbalance_mw")
        if self.generators and self.output_mw:
            check_names("output_mw", self.output_mw, self.generators, "generators")
            series = {key: getattr(self, key) for key in ("demand_mw", "loss_mw", "imbalance_mw")}
            series |= {} if self.marginal_price is None else {"marginal_price": self.marginal_price}
            for name, unit in self.generators.items():
                series |= {f"output_mw: {name}": self.output_mw[name], f"generators: {name}: output_mw": unit.output_mw}
            if np.ndim(self.demand_mw):
                require(self, "time", though="demand_mw is a series")
            for place, values in series.items():
                check_shape(f"{place}: ", values, (self.time.steps,) if self.time else ())
        super().check_stored()
