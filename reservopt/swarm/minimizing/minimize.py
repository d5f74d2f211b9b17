"""The move rules on a function of the user's."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from reservopt_kernels.compiler.timing import off_the_clock
from reservopt_kernels.swarm.fitness import new_fitness
from reservopt_kernels.swarm.problems import ForeignProblem
from reservopt_kernels.swarm.state import Swarm, new_swarm

from ...core.method import Method
from ...core.options import takes_options
from ...errors import InputError, located
from ..history import history_of
from ..search import Progress
from .equalities import find_equalities
from .keywords import OPTIONS, read_keywords
from .scorers import scorer
from .task import Task, read_bounds, read_constraints

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_SCIPY_PASSES = {"jac", "hess", "hessp"}
"""`scipy.optimize.minimize` passes all of these to a custom method, even as None."""
_MESSAGES = {
    "iterations": "The iteration budget is spent.",
    "evaluations": "The evaluation budget is spent.",
    "time_limit": "The time limit is reached.",
    "stall": "The best value has stalled.",
    "callback": "The callback stopped the search.",
    "interrupted": "The search was interrupted.",
}


def _state(task: Task, swarm: Swarm) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult

    state = swarm.state[0]
    scored = state["best_cost"] < np.inf or state["best_violation"] < np.inf
    return OptimizeResult(
        x=task.points(swarm.best[:, None])[:, 0],
        fun=float(state["best_cost"]) if scored else np.nan,
        nit=int(state["iteration"]),
        nfev=int(state["evaluations"]),
        constr_violation=float(state["best_violation"]),
    )


def _watcher(callback: Callable[..., Any], task: Task, swarm: Swarm, *, true_stops: bool) -> Callable[[Progress], bool]:
    """Call back as SciPy does: with the result if the parameter is named intermediate_result, else with x.

    StopIteration always stops the search. `scipy.optimize.minimize` ignores what a callback returns, so one that was
    written for it may return anything, such as the count from a `write`.
    """
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        wants_result = False

    def watch(_: Progress) -> bool:
        state = _state(task, swarm)
        try:
            answer = callback(intermediate_result=state) if wants_result else callback(state.x)
        except StopIteration:
            return True
        return true_stops and bool(answer)

    return watch


@takes_options(OPTIONS)
def minimize(
    fun: Callable[..., Any],
    box: Any = None,
    method: str | Method = "css",
    *,
    bounds: Any = None,
    x0: Any = None,
    args: Any = (),
    constraints: Any = (),
    vectorized: bool = False,
    equality_tolerance: float = 1e-6,
    **options: Any,
) -> "OptimizeResult":
    """Minimise any function within bounds, with a swarm. It also serves as a `method` of `scipy.optimize.minimize`.

    If `fun` and the constraints are ``@njit`` functions, no Python runs in the loop.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns one number for an array x. NaN and a masked value rank last.
    box : list of pairs or scipy.optimize.Bounds, optional
        A finite (low, high) for each variable. If `bounds` is given too, this is `x0`, as SciPy passes it.
    method : str or CSS, WDO, PSO, PSOCA, default "css"
        "css", "ecss", "wdo", "iwdo", "pso" or "pso-ca", or a settings object.
    bounds : list of pairs or scipy.optimize.Bounds, optional
        The bounds, by keyword.
    x0 : array_like, optional
        One point, or several as rows, to begin from.
    args : tuple, default ()
        Further arguments of `fun`.
    constraints : dict, LinearConstraint, NonlinearConstraint or a list of these, default ()
        In SciPy's forms. Particles are kept on linear equalities; any other constraint is met by ranking.
    vectorized : bool, default False
        Whether the functions take x as (variables, points) and return a value for each point.
    equality_tolerance : float, default 1e-6
        By how much an equality may be missed, in its own unit.
    {options}
    **options
        The method's settings, and SciPy's `maxiter`, `maxfev`, `disp` and `rng`. Its `jac`, `hess`, `hessp` and `tol`
        are ignored. Unlike in `solve`, `seed` may be a NumPy Generator, and `callback` gets x as in SciPy. It
        may also raise StopIteration; through `scipy.optimize.minimize` only that stops the search.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `success`, `message`, `nit`, `nfev`, `constr_violation`, `stop_reason`, `seed` and `history`.
        Success means a feasible point with a finite value, not a proven optimum.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.minimize(lambda x: ((x - 1.5) ** 2).sum(), [(-5, 5)] * 2, "pso", seed=1).x.round(4)
    array([1.5, 1.5])
    """
    with off_the_clock():
        import scipy.optimize  # noqa: F401

    from_scipy = bool(options.keys() & _SCIPY_PASSES) or isinstance(method, tuple)
    if box is not None and (bounds is not None or ("hessp" in options and x0 is None)):
        x0, box = box, None
    if isinstance(method, tuple):
        args, method = method, "css"
    chosen, run = read_keywords(method, options, from_scipy=from_scipy)
    if not callable(fun):
        raise InputError(f"fun: should be a function, not {fun!r}")
    with located("bounds"):
        low, high = read_bounds(bounds if box is None else box, x0)
    chosen.check_size(len(low))
    with located("constraints"):
        limits = read_constraints(constraints, len(low), chosen.population, equality_tolerance)
    task = Task(fun, args if isinstance(args, tuple) else (args,), low, high, limits, vectorized)
    with located("x0"):
        starts = task.to_box(x0)

    chosen, run = chosen.with_budget(run, len(low))
    swarm = new_swarm(len(low), chosen.population, hinted=False)
    run = run.seeded().replace(
        callback=run.callback and _watcher(run.callback, task, swarm, true_stops=not options.keys() >= _SCIPY_PASSES),
    )
    equalities, with_bands, curved = find_equalities(task)
    with scorer(task, swarm) as (address, context):
        foreign = ForeignProblem(address, context, equalities, with_bands)
        fitness = new_fitness(swarm, chosen.penalty_weight or 0.0)
        reason, rows = chosen.search(foreign, swarm, starts, run, lambda cost: cost, fitness)
    run.pass_on_interrupt(reason == "interrupted")

    result = _state(task, swarm)
    found = result.constr_violation == 0 and bool(np.isfinite(result.fun))
    problem = "" if found else " No point met the constraints with a finite value."
    if found and curved:
        problem = " An equality is not linear, so the swarm could hardly move along it: x may be far from the optimum."
    if found and fitness.breaks_a_limit:
        problem += " The fittest point breaks a constraint, so x may be far from the optimum; raise penalty_weight."
    status = 2 if not found else int(reason in ("callback", "interrupted"))
    result.update(success=status == 0, status=status, message=_MESSAGES[reason] + problem)
    history = history_of(rows, lambda cost: cost, lambda point, _: {"x": task.points(point[:, None])[:, 0]})
    result.update(stop_reason=reason, seed=run.seed, history=history)
    return result
