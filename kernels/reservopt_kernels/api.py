"""The five public kernels.

Each is a plain function that converts and checks its arguments, with a Numba overload so that the same name works
inside `@njit` code. All return new arrays and leave their arguments as they are.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.extending import overload
from numpy.typing import ArrayLike

from . import checked
from .arrays import Floats
from .compiler.late import announce_overloads
from .water.packed import RESERVOIR, STEP, System

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FLOAT = np.dtype(np.float64)


def _floats(values: Any, dimensions: int, name: str) -> Floats:
    """The one array type that the kernels are compiled for; a copy unless it is that already."""
    if not (type(values) is np.ndarray and values.dtype is _FLOAT and values.flags.carray):
        array = np.asarray(values)
        if array.dtype.kind not in "fiu":
            raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
        values = np.array(array, dtype=np.float64, order="C")
    if values.ndim != dimensions:
        raise ValueError(f"{name} must have {dimensions} dimensions, not shape {values.shape}")
    return values


def _key(seed: Any) -> int:
    return operator.index(seed) & (2**63 - 1)


def _system(system: Any) -> System:
    if not (isinstance(system, System) and system.reservoirs.dtype == RESERVOIR and system.steps.dtype == STEP):
        raise TypeError("system must be the `system` attribute of a reservopt Case")
    return system


@overload(_floats, strict=False)
def _compiled_floats(values: Any, dimensions: Any, name: Any) -> Any:
    if values == types.Array(types.float64, getattr(values, "ndim", 0), "C"):
        return lambda values, dimensions, name: values
    if isinstance(values, types.Array) and isinstance(values.dtype, (types.Float, types.Integer)):
        return lambda values, dimensions, name: np.ascontiguousarray(values).astype(np.float64)
    return None


overload(_key, strict=False)(lambda seed: lambda seed: np.int64(seed) & (2**63 - 1))
overload(_system, strict=False)(lambda system: lambda system: system)


def _also_compiled(function: _Function) -> _Function:
    overload(function, strict=False)(lambda *args, **kwargs: function)
    return function


@_also_compiled
def water_balance(system: System, outflow: ArrayLike) -> tuple[Floats, Floats, Floats, Floats]:
    """Simulate a population of outflow schedules as they stand, with no repair and no tolerance.

    Parameters
    ----------
    system : System
        The `system` attribute of a `reservopt.Case`.
    outflow : array_like, shape (reservoirs * steps, particles)
        In hm3 a step, whatever the case's units; reservoir by reservoir in the case's `station_order`.

    Returns
    -------
    storage, power : numpy.ndarray
        The storage at each step's end in hm3, and the output in MW, shaped like `outflow`.
    objective : numpy.ndarray, shape (particles,)
        In the objective's own unit.
    violation : numpy.ndarray, shape (particles,)
        The hm3 by which the limits are broken in all. Missing power counts as the water that would make it.

    Raises
    ------
    ValueError
        If the case has more to decide than its outflows: a pump, or a withdrawal that need not be met in full.

    Examples
    --------
    >>> import numpy as np
    >>> import reservopt as ro
    >>> import reservopt_kernels as kernels
    >>> storage, power, energy, violation = kernels.water_balance(ro.load_case("goupitan").system, np.ones((12, 5)))
    >>> storage.shape, violation.shape
    ((12, 5), (5,))
    """
    return checked.water_balance(_system(system), _floats(outflow, 2, "outflow"))


@_also_compiled
def b_loss(output_mw: ArrayLike, b: ArrayLike, b0: ArrayLike, b00: float, base_mva: float = 100.0) -> Floats:
    """The transmission loss of each dispatch of a population, by B-coefficients.

    Parameters
    ----------
    output_mw : array_like, shape (units, particles)
        In MW.
    b : array_like, shape (units, units)
        The quadratic coefficients, per unit.
    b0 : array_like, shape (units,)
        The linear ones.
    b00 : float
        The constant loss, per unit.
    base_mva : float, default 100
        The per-unit base, in MVA.

    Returns
    -------
    numpy.ndarray, shape (particles,)
        The losses in MW.

    Examples
    --------
    >>> import reservopt_kernels as kernels
    >>> kernels.b_loss([[100, 200]], [[0.01]], [0], 0).round(6)
    array([1., 4.])
    """
    output, matrix, vector = _floats(output_mw, 2, "output_mw"), _floats(b, 2, "b"), _floats(b0, 1, "b0")
    return checked.b_loss(output, matrix, vector, float(b00), float(base_mva))


@_also_compiled
def css_force(
    position: ArrayLike,
    cost: ArrayLike,
    radius: float = 0.1,
    p_attract: float = 1.0,
    seed: int = 0,
    epsilon: float = 1e-10,
) -> Floats:
    """The force on each particle of a charged system search, per unit of its mass.

    Parameters
    ----------
    position : array_like, shape (variables, particles)
        In any unit; the force comes in the same.
    cost : array_like, shape (particles,)
        Lower is better, and NaN is worst.
    radius : float, default 0.1
        The separation, a ratio of distances, inside which the force grows with it; outside, it falls with its square.
    p_attract : float, default 1
        The chance that a force attracts; otherwise it repels.
    seed : int, default 0
        Fixes the random numbers of this call, so pass a new one in each iteration.
    epsilon : float, default 1e-10
        Keeps the separation finite.

    Returns
    -------
    numpy.ndarray
        Shaped like `position`.

    Examples
    --------
    >>> import reservopt_kernels as kernels
    >>> kernels.css_force([[0.0, 1.0]], [1, 2]).round(6)
    array([[ 0.  , -0.25]])
    """
    x, scores = _floats(position, 2, "position"), _floats(cost, 1, "cost")
    return checked.css_force(x, scores, float(radius), float(epsilon), float(p_attract), _key(seed))


@_also_compiled
def wdo_velocity(
    position: ArrayLike,
    velocity: ArrayLike,
    rank: ArrayLike,
    best: ArrayLike,
    seed: int,
    friction: float = 0.4,
    gravity: float = 0.2,
    pressure: float = 3.0,
    coriolis: float = 0.4,
    max_velocity: float = 0.3,
) -> Floats:
    """The new velocities of the air parcels of wind-driven optimisation, with gravity towards the origin.

    Parameters
    ----------
    position, velocity : array_like, shape (variables, particles)
        With each variable scaled to the range from -1 to 1.
    rank : array_like, shape (particles,)
        1 for the best parcel, 2 for the next, and so on.
    best : array_like, shape (variables,)
        The best position so far.
    seed : int
        Fixes the random numbers of this call, so pass a new one in each iteration.
    friction : float, default 0.4
        The share of its velocity that a parcel loses.
    gravity : float, default 0.2
        The pull towards the origin.
    pressure : float, default 3
        The pull of the best position.
    coriolis : float, default 0.4
        The push from the velocity of another variable.
    max_velocity : float, default 0.3
        The largest size of a new velocity.

    Returns
    -------
    numpy.ndarray
        Shaped like `velocity`.

    Examples
    --------
    >>> import reservopt_kernels as kernels
    >>> kernels.wdo_velocity([[0.5]], [[0]], rank=[1], best=[0.5], seed=1).round(6)
    array([[-0.1]])
    """
    x, v = _floats(position, 2, "position"), _floats(velocity, 2, "velocity")
    air = float(friction), float(gravity), float(pressure), float(coriolis), float(max_velocity)
    return checked.wdo_velocity(x, v, _floats(rank, 1, "rank"), _floats(best, 1, "best"), _key(seed), air)


@_also_compiled
def pso_step(
    position: ArrayLike,
    velocity: ArrayLike,
    own_best: ArrayLike,
    best: ArrayLike,
    seed: int,
    inertia: float = 0.729,
    cognitive: float = 1.494,
    social: float = 1.494,
    constriction: float = 1.0,
    max_velocity: float = 1.0,
) -> tuple[Floats, Floats]:
    """Move every particle of a particle swarm once.

    Parameters
    ----------
    position, velocity, own_best : array_like, shape (variables, particles)
        With each variable scaled to the range from 0 to 1.
    best : array_like, shape (variables,)
        The swarm's best position.
    seed : int
        Fixes the random numbers of this call, so pass a new one in each iteration.
    inertia : float, default 0.729
        The share of its velocity that a particle keeps.
    cognitive, social : float, default 1.494
        The pulls of its own best and of the swarm's.
    constriction : float, default 1
        A factor on the whole new velocity.
    max_velocity : float, default 1
        The largest size of a new velocity.

    Returns
    -------
    position, velocity : numpy.ndarray
        The new ones. Positions are held between 0 and 1.

    Examples
    --------
    >>> import reservopt_kernels as kernels
    >>> position, velocity = kernels.pso_step([[0.5]], [[0.1]], own_best=[[0.5]], best=[0.5], seed=1, inertia=0.5)
    >>> position.round(6)
    array([[0.55]])
    """
    x, v = _floats(position, 2, "position"), _floats(velocity, 2, "velocity")
    pulls = float(inertia), float(cognitive), float(social), float(constriction), float(max_velocity)
    return checked.pso_step(x, v, _floats(own_best, 2, "own_best"), _floats(best, 1, "best"), _key(seed), pulls)


announce_overloads()
