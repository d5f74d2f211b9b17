"""`Solver`: one case, solved again and again with new values."""

from typing import Any, Unpack

import numpy as np

from .api import Plan
from .casefile import CaseSource, as_case
from .core.keywords import SolveKeywords
from .errors import located
from .kinds import AnyCase
from .methods import AnyMethod
from .result import Result
from .swarm.objective import ObjectiveFunction


class Solver:
    """A case that is checked and packed once, for a tool that solves it again at every step.

    A Solver keeps nothing from one solve to the next, so several threads may share one.

    Parameters
    ----------
    case : Case, DispatchCase, HydrothermalCase, str or path
        A case, its file, or a built-in name.
    method : str, settings object or callable, default "auto"
        As for `reservopt.solve`.
    objective : callable, optional
        As for `reservopt.solve`.
    **settings
        The options and settings of `reservopt.solve`. They hold for every solve.

    Examples
    --------
    >>> import reservopt as ro
    >>> solver = ro.Solver(ro.load_case("century-synthetic").window("2001-04", 12))
    >>> dry, wet = (solver.solve(inflow=flow, initial_storage=150) for flow in (10, 30))
    >>> dry.objective > wet.objective
    True
    """

    def __init__(
        self,
        case: CaseSource,
        method: AnyMethod = "auto",
        *,
        objective: ObjectiveFunction | None = None,
        **settings: Unpack[SolveKeywords],
    ) -> None:
        self._case = as_case(case)
        self._plan = Plan(self._case, method, objective, dict(settings))

    @property
    def case(self) -> AnyCase:
        """The case, with its own values."""
        return self._case

    def solve(
        self,
        *,
        inflow: Any = None,
        initial_storage: Any = None,
        demand: Any = None,
        price: Any = None,
        demand_mw: Any = None,
    ) -> Result:
        """What `reservopt.solve` gives for the case with these values. One that is left out is the case's own.

        For a network, each of the first three is a mapping from the names of the reservoirs that change.

        Parameters
        ----------
        inflow, demand : series or mapping, optional
            A reservoir's local inflow and its own demand, in the case's flow unit.
        initial_storage : float or mapping, optional
            In the case's volume unit, even if the case gives a level.
        price : series, optional
            In currency per MWh, for the objective "revenue".
        demand_mw : series, optional
            The load of a case with generators, in MW. For a dispatch, `demand` means the same.

        Raises
        ------
        InputError
            If a value is one that the case would refuse.
        """
        given = {"inflow": inflow, "initial_storage": initial_storage, "demand": demand}
        given |= {"price": price, "demand_mw": demand_mw}
        with np.errstate(all="ignore"):
            with located(self._case.name):
                case = self._plan.kind.changed(self._case, {key: own for key, own in given.items() if own is not None})
            return self._plan.solve(case)

    def __repr__(self) -> str:
        return f"<Solver of {self._case.name!r}>"
