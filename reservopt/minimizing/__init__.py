"""The move rules on a function of the user's."""

import inspect
import secrets
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from reservopt_kernels.jit import off_the_clock
from reservopt_kernels.swarm.problems import ForeignProblem
from reservopt_kernels.swarm.state import Swarm, new_swarm

from ..errors import InputError, located
from ..methods.base import Method, Run
from ..methods.registry import resolve
from ..methods.swarm.base import SwarmMethod
from ..methods.swarm.search import Progress
from .scorers import scorer
from .task import Task, read_bounds, read_constraints

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_SCIPY_NAMES = {"maxiter": "iterations", "maxfev": "evaluations", "disp": "progress", "rng": "seed"}
_MESSAGES = {
    "iterations": "The iteration budget is spent.",
    "evaluations": "The evaluation budget is spent.",
    "time_limit": "The time limit is reached.",
    "stall": "The best value has stalled.",
    "callback": "The callback stopped the search.",
    "interrupted": "The search was interrupted.",
}


def _swarm_method(method: str | Method, settings: dict[str, Any]) -> SwarmMethod:
    chosen = resolve(method, settings)[1]
    if not isinstance(chosen, SwarmMethod):
        raise InputError("this method is for reservoirs or dispatch only; use css, ecss, wdo, iwdo, pso or pso-ca")
    if chosen.handling not in ("auto", "penalty"):
        raise InputError(
            f'{chosen.handling} handling (from the method or paper) is for reservoirs; add handling="auto"'
        )
    return chosen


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


def _watcher(callback: Callable[..., Any], task: Task, swarm: Swarm) -> Callable[[Progress], bool]:
    """Call back as SciPy does: with the result if the parameter is named intermediate_result, else with x."""
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        wants_result = False

    def watch(_: Progress) -> bool:
        state = _state(task, swarm)
        try:
            return bool(callback(intermediate_result=state) if wants_result else callback(state.x))
        except StopIteration:
            return True

    return watch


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
    """Minimise `fun(x, *args)` within bounds: `minimize(fun, [(low, high), ...], "pso", seed=1)`.

    The bounds may also be a `scipy.optimize.Bounds`, and may be passed as `bounds=`; a second positional argument
    is then `x0`, which is how `scipy.optimize.minimize(..., method=minimize)` calls. `x0` is one point or several
    rows to begin from. `constraints` take SciPy's three forms. A `vectorized` function gets x as (variables,
    points) and returns (points,). If `fun` and the constraints are `@njit` functions, no Python runs in the loop.

    Other keywords are the `seed`, `population`, `iterations`, `evaluations`, `time_limit`, `stall`, `callback` and
    `progress` of `solve`, and the method's settings. SciPy's `jac`, `hess`, `hessp` and `tol` are ignored.
    """
    with off_the_clock():
        import scipy.optimize  # noqa: F401

    if "hessp" in options or (box is not None and bounds is not None):
        x0, box = box, None
    for name in ("jac", "hess", "hessp", "tol"):
        options.pop(name, None)
    # SciPy takes both budgets, and stops at the first that is spent.
    most_iterations = options.pop("maxiter", None) if options.get("maxfev") is not None else None
    options = {_SCIPY_NAMES.get(name, name): value for name, value in options.items() if value is not None}
    run = Run(**{name: options.pop(name) for name in Run.model_fields.keys() - {"start", "polish"} & options.keys()})
    if not callable(fun):
        raise InputError(f"fun: should be a function, not {fun!r}")
    with located("bounds"):
        low, high = read_bounds(bounds if box is None else box, x0)
    with located("constraints"):
        limits = read_constraints(constraints, len(low), equality_tolerance)
    task = Task(fun, args if isinstance(args, tuple) else (args,), low, high, limits, vectorized)
    with located("x0"):
        starts = task.to_box(x0)

    chosen = _swarm_method(method, options)
    if most_iterations is not None and run.evaluations is not None:
        whole = Run(iterations=most_iterations).iterations or 0
        run = run.replace(evaluations=min(run.evaluations, (whole + 1) * chosen.population))
    chosen._check_size(len(low))
    chosen, run = chosen._fitted(run, len(low))
    swarm = new_swarm(len(low), chosen.population, hinted=False)
    run = run.replace(
        seed=secrets.randbits(32) if run.seed is None else run.seed,
        callback=run.callback and _watcher(run.callback, task, swarm),
    )
    with scorer(task, swarm) as address:
        reason, history = chosen._tuned(None)._search(ForeignProblem(address), swarm, starts, run, lambda cost: cost)

    result = _state(task, swarm)
    found = result.constr_violation == 0 and bool(np.isfinite(result.fun))
    problem = "" if found else " No point met the constraints with a finite value."
    status = 2 if not found else int(reason in ("callback", "interrupted"))
    result.update(success=status == 0, status=status, message=_MESSAGES[reason] + problem)
    result.update(stop_reason=reason, seed=run.seed, history=history)
    return result
