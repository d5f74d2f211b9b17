"""Soft limits: those that may be missed at a price. Each is packed as a priced goal."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import PlainSerializer, PlainValidator

from reservopt_kernels.water.limits import AT_LEAST, AT_MOST, Quantity

from ...core.fields import Form, as_number
from ...core.frozen import FrozenDict
from ...errors import InputError, located, suggestion


class SoftKind(NamedTuple):
    """A limit of a reservoir that can be soft."""

    quantity: Quantity
    side: float
    absent: float
    """What is left as the hard limit."""


SOFT = {
    "min_outflow": SoftKind(Quantity.OUTFLOW, AT_LEAST, 0.0),
    "max_outflow": SoftKind(Quantity.OUTFLOW, AT_MOST, float("inf")),
    "min_final_storage": SoftKind(Quantity.STORAGE, AT_LEAST, -float("inf")),
    "firm_mw": SoftKind(Quantity.POWER, AT_LEAST, 0.0),
}
"""By their keys in `Reservoir.soft`. The storage counts in the last step only."""

_AS_GOALS = {
    **dict.fromkeys(("max_storage", "max_level"), "storage_above"),
    **dict.fromkeys(("min_storage", "min_level"), "storage_below"),
}


def _prices(given: Any, keys: tuple[str, ...]) -> FrozenDict:
    if not isinstance(given, Mapping):
        raise InputError(f"should be a table of prices, such as {{ {keys[0]} = 100 }}")
    prices = {}
    for key, value in given.items():
        if key not in keys:
            fix = suggestion(key, keys)
            if key in _AS_GOALS:
                limit = "level" if key.endswith("level") else "limit"
                fix = f'add a [[goal]] with measure = "{_AS_GOALS[key]}", of, {limit} and price, within a wider {key}'
            raise InputError(f"{key!r} is not a limit that can be soft here; {fix}")
        with located(key):
            prices[key] = as_number(value)
            if prices[key] < 0:
                raise InputError(f"is {value:g}, but it is the price of missing the limit; give 0 or more")
    return FrozenDict(prices)


def _field(*keys: str) -> tuple[PlainValidator, PlainSerializer, Form]:
    as_dict = PlainSerializer(lambda prices: dict(prices))  # Pydantic 2.7 wants a function that has a signature.
    return PlainValidator(lambda given: _prices(given, keys)), as_dict, Form("prices", keys)


ReservoirPrices = Annotated[Any, *_field(*SOFT)]
JunctionPrices = Annotated[Any, *_field("min_outflow", "max_outflow")]
SystemPrices = Annotated[Any, *_field("firm_mw")]
