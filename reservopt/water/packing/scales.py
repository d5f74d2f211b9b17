"""The quantities that limits hold, between the case's units and the packed ones."""

from typing import Any

from reservopt_kernels.water.limits import Quantity

from ...core.fields import Floats
from ...core.units import LENGTH_M, VOLUME_HM3, Units


def _size(quantity: Quantity, units: Units) -> float:
    """The packed units in the case's unit of a quantity other than a flow."""
    if quantity.scale == "volume":
        return VOLUME_HM3[units.volume]
    return LENGTH_M[units.length] if quantity.scale == "length" else 1.0


def to_packed(values: Any, quantity: Quantity, units: Units, to_flow: Floats) -> Any:
    """Values in the case's unit of a quantity, in the packed unit. `to_flow` is the packed column of that name."""
    return values / to_flow if quantity.scale == "flow" else values * _size(quantity, units)


def to_case(values: Floats, quantity: Quantity, units: Units, to_flow: Floats) -> Floats:
    """The inverse of `to_packed`."""
    return values * to_flow if quantity.scale == "flow" else values / _size(quantity, units)
