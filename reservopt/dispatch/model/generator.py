"""A thermal generator."""

import functools
import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, StrictBool, model_validator

from ...core import limits
from ...core.fields import Form, Name, NonNegative, Number, as_array
from ...core.hints import ABSENT, OrArray, OrTable
from ...core.part import CasePart
from ...errors import InputError
from .costs import Cost, Valve


def _zones(values: Any) -> tuple[tuple[float, float], ...]:
    if (isinstance(values, list | tuple) and not values) or (isinstance(values, np.ndarray) and not values.size):
        return ()
    pairs = as_array(values, 2)
    if pairs.shape[1] != 2:
        raise InputError("should be a list of [from, to] pairs, such as [[185, 225], [305, 335]]")
    limits.check_size("the number of zones", len(pairs), limits.COST_PIECES, "merge neighbouring zones")
    for low, high in pairs:
        if low > high:
            raise InputError(f"the zone [{low:g}, {high:g}] ends below its start; write [{high:g}, {low:g}]")
    return tuple((low, high) for low, high in pairs.tolist())


_Zones = Annotated[tuple[tuple[float, float], ...], BeforeValidator(_zones), Form("rows")]
_NO_ZONES: Any = ()


class Generator(CasePart):
    """A thermal generator, or *unit*. One that is in service always runs: none is switched off.

    Parameters
    ----------
    name : str
        Unique in the case.
    max_mw : float
        The highest output, in MW.
    cost : mapping
        ``constant + linear * P + quadratic * P**2`` an hour, with P in MW, as a mapping with those three keys. Each is
        0 by default. Or a table, ``{"mw": [...], "cost": [...]}``, of the cost an hour at rising outputs: it is
        straight between its points and beyond its ends, and need not be convex.
    min_mw : float, default 0
        The lowest output, in MW.
    valve : mapping, optional
        Adds the valve-point ripple ``abs(amplitude * sin(frequency * (min_mw - P)))``: `amplitude` is a cost an hour,
        and `frequency` is in radians per MW.
    previous_mw : float, optional
        The output to ramp from, in MW. In a case of one step, either ramp limit needs it.
    ramp_up_mw, ramp_down_mw : float, optional
        The largest rise and fall from it, and from each step to the next, in MW. By default there is no limit.
    prohibited_mw : list of pairs, default ()
        Zones ``[from, to]`` in MW that the output may not lie inside. Their edges are allowed.
    in_service : bool, default True
        False leaves the unit out of the dispatch and of its result.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.Generator(name="coal", max_mw=400, cost={"linear": 8}, previous_mw=300, ramp_up_mw=50).window_mw
    (0.0, 350.0)
    """

    SHOWN = ("window_mw",)

    name: Name
    min_mw: Number = 0.0
    max_mw: Number
    cost: OrTable[Cost]
    valve: OrTable[Valve | None] = ABSENT
    previous_mw: Number | None = None
    ramp_up_mw: NonNegative | None = None
    ramp_down_mw: NonNegative | None = None
    prohibited_mw: OrArray[_Zones] = _NO_ZONES
    in_service: StrictBool = True

    def _left_out(self) -> list[str]:
        # The first release lacked it: see `LATER_KEYS`.
        return ["in_service"] if self.in_service else []

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_mw > self.max_mw:
            raise InputError(f"min_mw {self.min_mw:g} is above max_mw {self.max_mw:g}; correct one of them")
        if not self.in_service:
            return self
        down, up = self._ramp_range
        if up < self.min_mw or down > self.max_mw:
            key, limit = ("ramp_up_mw", "min_mw") if up < self.min_mw else ("ramp_down_mw", "max_mw")
            raise InputError(
                f"from previous_mw {self.previous_mw:g}, {key} {getattr(self, key):g} does not reach "
                f"{limit} {getattr(self, limit):g}; correct one of them, or set in_service = false"
            )
        low, high = self.window_mw
        if not self.segments:
            raise InputError(f"prohibited_mw covers all of {low:g} to {high:g} MW that it can reach; narrow a zone")
        if self.valve is not None and self.valve.amplitude:
            for what, reach, most in (
                ("within its window", high - low, limits.COST_PIECES),
                ("from 0 MW", max(abs(high), abs(self.min_mw)), limits.VALVE_PHASE),
            ):
                points = int(abs(self.valve.frequency) * reach / math.pi)
                limits.check_size(f"valve: the number of valve points {what}", points, most, "give radians per MW")
        return self

    @property
    def _ramp_range(self) -> tuple[float, float]:
        if (previous := self.previous_mw) is None:
            return -math.inf, math.inf
        down = -math.inf if self.ramp_down_mw is None else previous - self.ramp_down_mw
        up = math.inf if self.ramp_up_mw is None else previous + self.ramp_up_mw
        # 0.7 + 0.1 must reach a limit or a zone's edge at 0.8.
        for edge in (self.min_mw, self.max_mw, *(end for zone in self.prohibited_mw for end in zone)):
            down, up = (edge if math.isclose(end, edge, rel_tol=1e-14) else end for end in (down, up))
        return down, up

    @functools.cached_property
    def window_mw(self) -> tuple[float, float]:
        """The lowest and highest output in MW: the limits, narrowed by the ramps from `previous_mw`."""
        down, up = self._ramp_range
        return max(self.min_mw, down), min(self.max_mw, up)

    @property
    def segments(self) -> list[tuple[float, float]]:
        """What the zones leave of the window. A zone's own edges are allowed."""
        low, high = self.window_mw
        found = []
        for start, end in sorted(self.prohibited_mw):
            if start < end and start < high and end > low:
                if start >= low:
                    found.append((low, start))
                low = end
        return [*found, (low, high)] if low <= high else found
