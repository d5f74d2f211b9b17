"""What a reservoir and a junction have in common. Either is a *site* of its case."""

from typing import Any, ClassVar

from reservopt_kernels.water.limits import FURTHER, LimitKind, Quantity

from ...core.case import check_unique
from ...core.part import CasePart
from ...errors import InputError

ROUTING_HINT = "write routing = { muskingum_hours = ..., muskingum_x = ... }"
"""For a key of a reach that stands on its own."""


class SitePart(CasePart):
    """The fields are each subclass's own, since stored studies know a case by their order."""

    TABLE: ClassVar[str]
    """The name of the site's table in a case file."""

    @property
    def place(self: Any) -> str:
        """The site as a message names it."""
        return f"{self.TABLE} {self.name!r}"

    @property
    def further_limits(self) -> list[LimitKind]:
        """The kinds of limit that the site has beyond those of a plain case."""
        return [kind for kind in FURTHER if getattr(self, kind.key) is not None]

    @property
    def has_ramps(self) -> bool:
        """Whether the outflow has a ramp limit."""
        return any(kind.quantity is Quantity.OUTFLOW_CHANGE for kind in self.further_limits)

    def _check_river_keys(self: Any) -> None:
        check_unique([withdrawal.name for withdrawal in self.withdrawals], "withdrawal")
        if self.routing is not None and self.downstream is None:
            raise InputError('routing: needs a place to arrive at; add downstream = "its name", or remove routing')
        for key in self.soft:
            part, owner = (self.plant, "a plant") if key == "firm_mw" else (self, f"the {self.TABLE}")
            spellings = {key, key.replace("_storage", "_level")}
            if part is None or all(getattr(part, name) is None for name in spellings & part.model_fields_set):
                raise InputError(f"soft: {key}: there is no such limit to soften; give {owner} a {key}, or remove this")

    def _left_out(self) -> list[str]:
        # Under a ramp limit, a previous outflow of 0 says more than none does.
        unknown = self.has_ramps and "previous_outflow" not in self.model_fields_set
        return super()._left_out() + ["previous_outflow"] * unknown
