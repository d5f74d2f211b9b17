"""A goal: a measure that is ranked, priced or limited."""

from typing import Annotated, Self

from pydantic import model_validator

from ...core.fields import Name, NonNegative, Number, one_of
from ...core.part import CasePart
from ...core.series import Series
from ...core.units import Units
from ...errors import InputError
from .measures import MEASURES

DEFAULT_SLACK = 1e-6


class Goal(CasePart):
    """One purpose of a river, in the units of its case.

    With `at_most` or `at_least` it is a hard limit, and with a `price` it is a part of the objective. With neither it
    is *ranked*: ranked goals are met in the order of the case, and the objective last.

    Parameters
    ----------
    measure : str
        Better lower: "supply", "capacity_shortfall", "shortage", "peak_outflow", "peak_storage", "outflow_above",
        "outflow_below", "storage_above" and "storage_below". Better higher: "energy", "revenue", "benefit",
        "end_storage" and "firm_output".
    of : str, optional
        The name of a reservoir or a junction. The peaks and the measures with a limit need it. By default any other
        is a total over the case.
    limit : series, optional
        The flow or the storage that a measure named above or below counts from. `Reservoir` says what a series is.
    level : series, optional
        In place of a storage as the `limit`, in the case's length unit.
    at_most, at_least : float, optional
        A hard limit on the measure, in its unit.
    price : float, optional
        In the objective's unit: the cost of each unit of a measure that is better lower, or else the gain.
    slack : float, optional
        What later goals may cost a ranked one, as a share of its best value, or of 1 if that is more. The default is
        1e-6.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.Goal(measure="outflow_above", of="town", limit=170).is_ranked
    True
    >>> ro.Goal(measure="end_storage", at_least=80).is_ranked
    False
    """

    SHOWN = ("is_ranked",)
    MISPLACED = {
        **dict.fromkeys(("reservoir", "junction", "at"), 'write of = "its name"'),
        **dict.fromkeys(("priority", "rank", "order"), "ranked goals are met in the order of the file; remove it"),
        **dict.fromkeys(("weight", "cost", "penalty"), "did you mean 'price'?"),
    }

    measure: Annotated[str, one_of("measure", *MEASURES)]
    of: Name | None = None
    limit: Series | None = None
    level: Series | None = None
    at_most: Number | None = None
    at_least: Number | None = None
    price: NonNegative | None = None
    slack: NonNegative | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        name, measure = self.measure, MEASURES[self.measure]
        roles = [key for key in ("at_most", "at_least", "price", "slack") if getattr(self, key) is not None]
        if len(roles) > 1:
            raise InputError(
                f"has both {roles[0]} and {roles[1]}, but a goal is limited, priced or ranked; keep one, "
                "or write two goals"
            )
        better, right, wrong = (
            ("lower", "at_most", "at_least") if measure.sense == "min" else ("higher", "at_least", "at_most")
        )
        if wrong in roles and not measure.is_linear:
            raise InputError(f"{wrong}: {name} is better {better}, and can be held only from that side; use {right}")
        if self.of is None and not measure.is_total:
            raise InputError(f'of: is missing; {name} needs of = "the name of a reservoir or a junction"')
        self._check_limit()
        return self

    def _check_limit(self) -> None:
        name, quantity = self.measure, MEASURES[self.measure].limit
        given = [key for key in ("limit", "level") if getattr(self, key) is not None]
        if given and not quantity:
            bound = "at_most" if MEASURES[name].sense == "min" else "at_least"
            raise InputError(f"{given[0]}: {name} has none; remove it, or for a hard limit write {bound}")
        if len(given) > 1:
            raise InputError("has both limit and level; keep one")
        if given == ["level"] and quantity != "storage":
            raise InputError(f"level: {name} counts from a flow; give that as limit")
        if quantity and not given:
            raise InputError(f"limit: is missing; {name} needs the {quantity} to count from")

    @property
    def is_ranked(self) -> bool:
        """Whether the goal has neither a hard limit nor a price."""
        return self.at_most is None and self.at_least is None and self.price is None

    @property
    def hard_limit(self) -> float | None:
        """`at_most` or `at_least`."""
        return self.at_least if self.at_most is None else self.at_most

    @property
    def sign(self) -> float:
        """The factor that makes the measure one to keep low."""
        if self.hard_limit is not None:
            return 1.0 if self.at_least is None else -1.0
        return MEASURES[self.measure].sign

    def unit_in(self, units: Units) -> str:
        """The unit of its value, in a case with these units."""
        return MEASURES[self.measure].read_in(units).unit

    @property
    def label(self) -> str:
        """The goal as a message names it."""
        return self.measure if self.of is None else f"{self.measure} of {self.of!r}"
