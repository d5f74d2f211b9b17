"""A rule of the caller's own: the public `Policy`, and what its function is told."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..core.fields import Floats, frozen_array
from ..core.functions import check_callable, described, name_of
from ..errors import InputError, choose, located


class PolicyState(NamedTuple):
    """What the function of a `Policy` is told at the start of a step.

    The arrays are read-only, in the case's units, and have a value for each reservoir in the case's order.

    Attributes
    ----------
    season : int
        The month in which the step starts, with January as 0. Without a calendar, a year begins with the first step.
    year_share : float
        The share of the year that has passed, from 0 to 1.
    hours : float
        The length of the step.
    storage : numpy.ndarray
        Now.
    inflow : numpy.ndarray
        The last local inflow that the policy `knows`. Before the first step, a fitted rule takes the one that is
        typical of the season, and any other policy takes 0.
    inflows : numpy.ndarray
        (steps, reservoirs): every local inflow that it knows since the start, oldest first. In the first step that is
        none, unless it knows the current one.
    outflow : numpy.ndarray
        That of the last step; at first the case's `previous_outflow`, which by default is 0.
    demand : numpy.ndarray
        That of this step.
    min_storage, max_storage : numpy.ndarray
        The limits at the end of this step.

    Examples
    --------
    >>> import reservopt as ro
    >>> def pass_it_on(state: ro.PolicyState, parameters, orders):
    ...     orders[:] = state.inflow
    >>> ro.simulate("goupitan", rule=ro.Policy(pass_it_on, knows="current")).method
    'rule'
    """

    season: int
    year_share: float
    hours: float
    storage: Floats
    inflow: Floats
    inflows: Floats
    outflow: Floats
    demand: Floats
    min_storage: Floats
    max_storage: Floats


PolicyFunction: TypeAlias = Callable[[PolicyState, Floats, Floats], Any]


def as_pairs(given: Any) -> Floats:
    """Rows of numbers, of which there may be none."""
    return frozen_array(np.zeros((0, 2)) if isinstance(given, list | tuple) and not given else given, 2)


def checked_bounds(bounds: ArrayLike, parameters: Floats) -> Floats:
    """A (low, high) pair for each parameter, which lies between the two."""
    with located("bounds"):
        pairs = as_pairs(bounds)
        if pairs.shape != (len(parameters), 2):
            raise InputError(
                f"have shape {pairs.shape}; give a (low, high) pair for each of {len(parameters)} parameters"
            )
        for k, (value, (low, high)) in enumerate(zip(parameters, pairs), 1):
            if not low <= value <= high:
                raise InputError(f"parameter {k} is {value:g}, outside {low:g} to {high:g}; correct it or its bounds")
    return pairs


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Policy:
    """An operating rule of your own. `simulate` and `scenarios` run it, and `Problem` searches its parameters.

    `fit_rule` makes a `Rule` of it, which has a scorecard and gives advice.

    Its orders are held to the outflow limits, the ramps and the firm output, and then the lake has the last word.

    Parameters
    ----------
    function : callable
        ``function(state, parameters, orders)`` fills in the array `orders` from a `PolicyState`, and keeps nothing from
        one call to the next. `orders` holds flows: the release of each reservoir, then what each withdrawal takes, then
        what each pump lifts, all in the case's order. It comes with every demand of a withdrawal taken and the pumps at
        rest, and each reservoir that can store must be given its release. An `@njit` function keeps the run compiled.
    parameters : array_like, default ()
        The numbers that the function is given, as a read-only array.
    bounds : array_like, optional
        A (low, high) pair for each parameter. Without them, `fit_rule` scores the policy as it is.
    knows : {"previous", "current"}, default "previous"
        The last inflow that the function is told. Knowing the step's own flatters it.

    Examples
    --------
    >>> import reservopt as ro
    >>> def hedge(state, parameters, orders):
    ...     orders[0] = state.demand[0] * min(1.0, state.storage[0] / parameters[0])
    >>> policy = ro.Policy(hedge, [150.0], bounds=[(1, 500)])
    >>> ro.simulate("century-synthetic", rule=policy).gain > 0
    True
    """

    function: PolicyFunction
    parameters: Floats
    bounds: Floats | None
    knows: str

    def __init__(
        self,
        function: PolicyFunction,
        parameters: ArrayLike = (),
        bounds: ArrayLike | None = None,
        *,
        knows: str = "previous",
    ) -> None:
        check_callable(function, "policy", ("state", "parameters", "orders"))
        with located(f"policy {name_of(function)}"):
            with located("parameters"):
                values = frozen_array(parameters)
            pairs = None if bounds is None else checked_bounds(bounds, values)
            knows = choose(knows, ("previous", "current"), "knows")
        vars(self).update(function=function, parameters=values, bounds=pairs, knows=knows)

    def replace(self, **changes: Any) -> "Policy":
        """A checked copy with some arguments changed.

        Parameters
        ----------
        **changes
            New values, by the names of the class's parameters.
        """
        return Policy(**(vars(self) | changes))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (dict(vars(self)),)

    def __repr__(self) -> str:
        return f"<Policy {name_of(self.function)} with the parameters {np.array2string(self.parameters, threshold=8)}>"


def _rebuilt(arguments: dict[str, Any]) -> Policy:
    return Policy(**arguments)


def description(policy: Policy) -> dict[str, Any]:
    """What a result or a study holds in place of a policy."""
    own = {"kind": "policy", "knows": policy.knows, "parameters": policy.parameters.tolist()}
    return own | described(policy.function)
