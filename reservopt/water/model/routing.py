"""Reaches: the shares of an outflow that arrive below in each step."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from ...core import limits
from ...core.fields import Floats, Form, as_number, frozen_array, to_list
from ...core.frozen import FrozenDict
from ...core.time import Time
from ...errors import InputError, located, suggestion

MUSKINGUM_KEYS = ("muskingum_hours", "muskingum_x")
_ROUNDING = 1e-9
"""Weights such as three thirds add up to 1 within this."""
_TAIL = 1e-8
"""A Muskingum response never ends. What is left of it below this share arrives with its first or its last weight."""
_TOO_MANY = "use longer steps, or put a part of the travel time into delay_steps"


def _muskingum(given: Mapping[str, Any]) -> FrozenDict:
    for key in given.keys() - MUSKINGUM_KEYS:
        raise InputError(f"unknown key {key!r}; {suggestion(key, MUSKINGUM_KEYS)}")
    found = {}
    for key in MUSKINGUM_KEYS:
        with located(key):
            if key not in given:
                raise InputError("is missing; a reach needs its travel time, muskingum_hours, and muskingum_x")
            found[key] = as_number(given[key])
    hours, x = found.values()
    if hours <= 0:
        raise InputError(f"muskingum_hours: is {hours:g}; give a travel time above 0, or remove routing")
    if not 0 <= x <= 0.5:
        raise InputError(f"muskingum_x: is {x:g}; give 0 to 0.5, such as 0.2")
    return FrozenDict(found)


def _routing(given: Any) -> Any:
    if isinstance(given, Mapping):
        return _muskingum(given)
    if not hasattr(given, "__len__") or isinstance(given, str) or not len(given):
        raise InputError("should be weights, such as [0.7, 0.3], or { muskingum_hours = ..., muskingum_x = ... }")
    weights = frozen_array(given)
    limits.check_size("the number of weights", len(weights), limits.ROUTING_WEIGHTS, _TOO_MANY)
    if weights.min() < 0:
        raise InputError(f"weight {weights.argmin() + 1} is {weights.min():g}; give 0 or more")
    if weights.sum() > 1 + _ROUNDING:
        raise InputError(
            f"the weights add up to {weights.sum():.10g}, which would make water; scale them to add up to 1 at most"
        )
    return weights


Routing = Annotated[
    Any,
    PlainValidator(_routing),
    PlainSerializer(lambda given: dict(given) if isinstance(given, dict) else to_list(given), when_used="unless-none"),
    Form("routing"),
]


def _splits(hours: float, x: float, time: Time) -> int:
    """The fewest equal parts of a reach that have no negative coefficient: 2 K x <= step <= 2 K (1 - x) for each."""
    step = float(time.hours.max())
    parts = max(math.ceil(2 * hours * x / step - _ROUNDING), 1)
    if step > 2 * hours * (1 - x) / parts * (1 + _ROUNDING):
        raise InputError(
            f"a step of {step:g} h is too long for this reach, as no split of it keeps the weights from being "
            f'negative; use step = "{hours / parts:g} h", or give the weights, as in routing = [0.7, 0.3]'
        )
    if np.ptp(time.hours):
        raise InputError("a Muskingum reach needs steps of one length; use such steps, or give the weights")
    return parts


def _response(hours: float, x: float, time: Time) -> Floats:
    """What leaves a Muskingum reach in each step after one unit has entered it."""
    parts, step = _splits(hours, x, time), float(time.hours[0])
    limits.check_size("the reach's length in steps", math.ceil(hours / step), limits.ROUTING_WEIGHTS, _TOO_MANY)
    travel = hours / parts
    scale = 2 * travel * (1 - x) + step
    now, before, kept = np.maximum([step - 2 * travel * x, step + 2 * travel * x, scale - 2 * step], 0.0) / scale
    # One part answers with `now`, and then with a share that fades by the factor `kept` in each step.
    length = math.ceil(math.log(1e-3 * _TAIL / parts) / math.log(kept)) if kept else 1
    one, response = np.append(now, (before + kept * now) * kept ** np.arange(length)), np.ones(1)
    for _ in range(parts):
        response = np.convolve(response, one)
    return response


def reach_weights(routing: Any, time: Time) -> tuple[int, Floats]:
    """The whole steps that a routing adds to `delay_steps`, and its weights from then on."""
    if not isinstance(routing, dict):
        weights = routing / max(routing.sum(), 1.0)
        used = np.flatnonzero(weights) if weights.any() else [0]
        return int(used[0]), weights[used[0] : used[-1] + 1]
    arrived = _response(routing["muskingum_hours"], routing["muskingum_x"], time).cumsum()
    first, last = arrived.searchsorted([_TAIL, 1 - _TAIL]).tolist()
    limits.check_size("the number of weights", last + 1 - first, limits.ROUTING_WEIGHTS, _TOO_MANY)
    return first, np.diff(arrived[first:last], prepend=0.0, append=1.0)
