"""Soft limits: those that may be missed at a price."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from reservopt_kernels.water.limits import SOFT

from ...core.fields import Form, as_number
from ...core.frozen import FrozenDict
from ...errors import InputError, located, suggestion

RESERVOIR_KEYS = tuple(SOFT)
SYSTEM_KEYS = ("firm_mw",)


def _prices(given: Any, keys: tuple[str, ...]) -> FrozenDict:
    if not isinstance(given, Mapping):
        raise InputError(f"should be a table of prices, such as {{ {keys[0]} = 100 }}")
    prices = {}
    for key, value in given.items():
        if key not in keys:
            raise InputError(f"{key!r} is not a limit that can be soft here; {suggestion(key, keys)}")
        with located(key):
            prices[key] = as_number(value)
            if prices[key] < 0:
                raise InputError(f"is {value:g}, but it is the price of missing the limit; give 0 or more")
    return FrozenDict(prices)


_AS_DICT = PlainSerializer(lambda prices: dict(prices))  # Pydantic 2.7 wants a function that has a signature.
ReservoirPrices = Annotated[
    Any, PlainValidator(lambda given: _prices(given, RESERVOIR_KEYS)), _AS_DICT, Form("prices", RESERVOIR_KEYS)
]
SystemPrices = Annotated[
    Any, PlainValidator(lambda given: _prices(given, SYSTEM_KEYS)), _AS_DICT, Form("prices", SYSTEM_KEYS)
]
