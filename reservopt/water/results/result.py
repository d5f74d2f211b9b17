"""What the result of a reservoir case holds."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from ...core.fields import as_number, to_list
from ...core.hints import MaybeNone
from ...core.model import Model
from ...core.result import Array, BaseResult, Violation, as_result_array
from ...core.stored import require, require_together
from ...core.time import Time
from ...core.units import Units
from ...errors import InputError, choose, located
from ..model.measures import MEASURES

SYSTEM_NAME = "system"
"""The asset of a limit on all reservoirs together."""

_FIXED = 1e-9
"""A storage that varies by less than this share is fixed."""

_Limit = Annotated[
    Any,
    PlainValidator(lambda given: as_result_array(given) if np.iterable(given) else as_number(given)),
    PlainSerializer(lambda limit: to_list(limit) if np.ndim(limit) else limit, when_used="unless-none"),
]
"""One number where the case gave one, else one value a step."""


class WithdrawalResult(Model):
    """What one withdrawal gets, as flows."""

    taken: Array
    shortage: Array
    demand: Array
    marginal_cost: Array | MaybeNone = None
    """What one more unit of its demand in a step would worsen the objective by."""
    reliability: float
    resilience: float
    vulnerability: float


class ReservoirResult(Model):
    """One reservoir's schedule and limits, in the case's units. What does not apply is None."""

    storage: Array
    """At the start, then at the end of every step."""
    outflow: Array
    ordered: Array | MaybeNone = None
    """Under a rule: the release that it asked for, before the lake had the last word."""
    zone: Array | MaybeNone = None
    """Under zone curves: counted from 1, at the top."""
    spill: Array
    level: Array | MaybeNone = None
    """One value for each storage."""
    power_mw: Array | MaybeNone = None
    shortage: Array | MaybeNone = None
    marginal_value: Array | MaybeNone = None
    """What one more unit of volume arriving in a step would improve the objective by; NaN if it cannot be taken."""
    inflow: Array
    arrivals: Array | MaybeNone = None
    evaporation: Array
    demand: Array | MaybeNone = None
    min_storage: Array
    max_storage: Array
    objective: float
    """This reservoir's part of the objective."""
    spill_volume: float
    in_transit: float = 0.0
    """The volume still on its way downstream when the horizon ends."""
    energy_gwh: float | MaybeNone = None
    firm_mw: _Limit | MaybeNone = None
    capacity_mw: _Limit | MaybeNone = None
    reliability: float | MaybeNone = None
    resilience: float | MaybeNone = None
    vulnerability: float | MaybeNone = None
    withdrawals: dict[str, WithdrawalResult] | MaybeNone = None
    returns: Array | MaybeNone = None
    """From the withdrawals of other reservoirs."""
    pumped: Array | MaybeNone = None
    pump_mw: Array | MaybeNone = None
    pump_gwh: float | MaybeNone = None
    pumped_out: Array | MaybeNone = None
    """By the pumps of the reservoirs above it."""
    marginal_cost: dict[str, Array] | MaybeNone = None
    """By the key of a soft limit, a ramp limit or a pump's capacity: the cost of a unit tighter in a step."""
    lost_in_transit: float | MaybeNone = None
    """The volume that its reach loses, if its routing weights add up to less than 1."""
    is_junction: bool | MaybeNone = None
    """True for a junction, whose storage is always zero."""
    natural_flow: Array | MaybeNone = None
    """What would pass here with no dam and no withdrawal. This and the rest are only in a case that concerns floods."""
    max_outflow: Array | MaybeNone = None
    outflow_capacity: Array | MaybeNone = None
    """The most that the outlet and the spillway could pass together."""
    spillway_flow: Array | MaybeNone = None
    spillway_crest: float | MaybeNone = None
    """The storage above which the spillway runs."""
    spillway_level: float | MaybeNone = None
    max_level: Array | MaybeNone = None
    """The levels of that storage and of `max_storage`."""

    @property
    def stores(self) -> bool:
        """Whether its storage changes, or its limits would let it."""
        low, high = min(self.min_storage.min(), self.storage.min()), max(self.max_storage.max(), self.storage.max())
        return not self.is_junction and bool(high - low > _FIXED * abs(high))


class GoalResult(Model):
    """What a schedule earns on one goal."""

    measure: str
    of: str | MaybeNone = None
    value: float
    unit: str
    bound: float | MaybeNone = None
    """For a ranked goal, a proven bound on the best value that the goals before it leave within reach."""
    at_most: float | MaybeNone = None
    at_least: float | MaybeNone = None
    price: float | MaybeNone = None
    limit: Array | MaybeNone = None
    """The flow or the storage that the measure counts from."""
    limit_level: Array | MaybeNone = None
    """The level of that storage."""


class SystemResult(Model):
    """All plants and pumps together, in MW."""

    output_mw: Array
    firm_mw: Array | MaybeNone = None
    marginal_cost: Array | MaybeNone = None
    """What one more MW of firm output in a step would worsen the objective by."""


class Baseline(Model):
    """The standard operating policy's result on the same case."""

    objective: float
    feasible: bool
    broken_limits: list[str]
    goals: list[float] = []
    """The value of each goal."""


class WaterResult(BaseResult):
    """The fields of a `Result` that a reservoir case fills."""

    time: Time | MaybeNone = None
    units: Units | MaybeNone = None
    reservoirs: dict[str, ReservoirResult] | MaybeNone = None
    energy_gwh: float | MaybeNone = None
    spill_volume: float | MaybeNone = None
    standard_policy: Baseline | MaybeNone = None
    gain: float | MaybeNone = None
    penalty: float | MaybeNone = None
    shortfalls: list[Violation] | MaybeNone = None
    system: SystemResult | MaybeNone = None
    price: Array | MaybeNone = None
    measures: dict[str, float] = {}
    goals: list[GoalResult] = []

    def check_stored(self) -> None:
        require_together(self, "units", "reservoirs")
        for name, item in (self.reservoirs or {}).items():
            require(self, "time")
            with located(f"reservoirs: {name}"):
                require_together(item, "demand", "shortage", "reliability", "resilience", "vulnerability")
                require_together(item, "power_mw", "capacity_mw", "energy_gwh")
        for number, goal in enumerate(self.goals, 1):
            with located(f"goals {number}: measure"):
                choose(goal.measure, MEASURES, "measure")
            if goal.of is not None and goal.of not in (self.reservoirs or {}):
                raise InputError(f"goals {number}: of: {goal.of!r} is not in reservoirs")
        if self.standard_policy is not None and len(self.standard_policy.goals) != len(self.goals):
            raise InputError("standard_policy: goals: should have a value for each of the goals")
        super().check_stored()
