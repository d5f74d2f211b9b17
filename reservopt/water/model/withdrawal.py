"""Water that leaves a reservoir without passing its dam."""

from typing import Self

from pydantic import model_validator

from ...core.fields import Name, NonNegative, Share
from ...core.part import CasePart
from ...core.series import NonNegativeSeries
from ...errors import InputError


class Withdrawal(CasePart):
    """A city, a canal or a tunnel that takes water from a lake. The solver decides how much, from 0 to the demand.

    Parameters
    ----------
    name : str
        Unique within its reservoir.
    demand : series
        The most that it takes, in the case's flow unit. `Reservoir` says what a series is.
    weight : float, default 1
        Under "supply" each step adds ``weight * (shortage / largest demand) ** 2`` to the objective. The standard
        policy serves the withdrawal of the highest weight first.
    shortage_cost : float, optional
        What each unit of volume not taken costs, in the objective's unit. With 0 it is a free choice. By default there
        is no such cost, and then under any objective but "supply" the demand must be met in full.
    to : str, optional
        The reservoir that receives a share of it in the same step. By default none returns.
    share : float, default 1
        That share, from 0 to 1.

    Examples
    --------
    >>> import reservopt as ro
    >>> farms = ro.Withdrawal(name="farms", demand=12, to="weir", share=0.3)
    >>> ro.Reservoir(name="lake", initial_storage=50, max_storage=100, withdrawals=[farms]).withdrawals[0].weight
    1.0
    """

    name: Name
    demand: NonNegativeSeries
    weight: NonNegative = 1.0
    shortage_cost: NonNegative | None = None
    to: Name | None = None
    share: Share = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.to is None and 0 < self.share < 1:
            raise InputError('share needs a reservoir to return to; add to = "its name", or remove share')
        return self
