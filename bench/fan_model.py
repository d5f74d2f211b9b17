"""A whole fan as one mixed-integer model: a `FloodModel` for each member, joined by the first step's orders."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import reservopt as ro
from reservopt.core.fields import Floats

from .flood_model import FloodModel
from .linear import Cost, Linear, constant


def member_cases(case: ro.Case, members: Mapping[str, Floats]) -> list[ro.Case]:
    """`members` holds by site an array with a row for each."""
    count = len(next(iter(members.values())))
    return [
        case.with_sites(
            site.replace(inflow=members[site.name][k]) if site.name in members else site for site in case.sites
        )
        for k in range(count)
    ]


class _Member(FloodModel):
    def __init__(self, case: ro.Case, fan: Linear) -> None:
        self.variable, self.require = fan.variable, fan.require  # type: ignore[method-assign]
        super().__init__(case)


class FanModel(Linear):
    """For a river without withdrawals, pumps and ratings. It serves the functions of `flood_solvers.py`.

    With `last_word`, binaries let a lake that ends the first step full release more than its order, and an empty one
    less. Without it the model is linear, and right only where no lake can do either.
    """

    def __init__(self, case: ro.Case, members: Mapping[str, Floats], *, last_word: bool) -> None:
        super().__init__()
        models, cost = [_Member(own, self) for own in member_cases(case, members)], Cost.of()
        self.caps = [cap for model in models for cap in model.caps]
        for model in models:
            ((own, sign, _),) = model.turns
            cost = cost.plus(own, 1 / len(models))
        self.turns = [(cost, sign, 0.0)]
        most = sum(flows[:, 0].max() for flows in members.values())
        most += sum(profile.max_storage.max() for profile in case.profiles) / models[0].volume[0]
        for lake in case.reservoirs:
            order = self.variable(1, *self._order_range(lake, models[0].profiles[lake.name], most))
            for model in models:
                self._follow(model, lake.name, order, most * last_word)

    @staticmethod
    def _order_range(lake: ro.Reservoir, profile: Any, most: float) -> tuple[float, float]:
        low, high = profile.min_outflow[0], min(profile.max_outflow[0], most)
        if "previous_outflow" not in lake.model_fields_set:
            return low, high
        last = np.ravel(lake.previous_outflow)[-1]
        fall, rise = (np.inf if ramp is None else ramp for ramp in (lake.max_outflow_fall, lake.max_outflow_rise))
        return max(low, last - fall), min(high, last + rise)

    def _follow(self, model: FloodModel, name: str, order: Any, most: float) -> None:
        apart, profile = model.flow[name][:1] - order, model.profiles[name]
        if not most:
            self.require(apart, 0.0, 0.0)
            return
        low, high, end = profile.min_storage[0], profile.max_storage[0], model.storage[name][:1]
        for side, distance in ((1.0, constant([high]) - end), (-1.0, end - constant([low]))):
            on_limit = self.variable(1, 0.0, 1.0, whole=True)
            self.require(most * on_limit - side * apart)
            self.require(distance + (high - low) * on_limit, -np.inf, high - low)
