"""The keywords of `minimize`, in our words or in SciPy's, as a method and the options of a run."""

import numbers
import warnings
from typing import Any

import numpy as np

from ...core.method import Method, resolve
from ...core.options import RunOptions, options_except
from ...errors import InputError, choose
from ..method import SwarmMethod
from ..names import SWARMS

_UNUSED = ("jac", "hess", "hessp", "tol")
"""SciPy passes these to every custom method. A swarm has no use for them."""
OPTIONS = options_except("threads", "start", "polish")
_SCIPY_NAMES = {"maxiter": "iterations", "maxfev": "evaluations", "disp": "progress", "rng": "seed"}


def _seed(given: Any) -> Any:
    """A seed, drawn if a source of random numbers is given in its place."""
    if isinstance(given, np.random.RandomState):
        return int(given.randint(2**32, dtype=np.int64))
    if isinstance(given, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(given).integers(2**32))
    return given


def _in_our_words(given: dict[str, Any]) -> dict[str, Any]:
    options = {name: value for name, value in given.items() if value is not None and name not in _UNUSED}
    if isinstance(options.get("disp"), numbers.Integral | np.bool_):
        options["disp"] = bool(options["disp"])
    options = {_SCIPY_NAMES.get(name, name): value for name, value in options.items()}
    return options | {"seed": _seed(options.get("seed"))}


def _known_settings(method: str | Method, settings: dict[str, Any]) -> dict[str, Any]:
    """SciPy asks a custom method to accept any keyword. Its own methods warn of those they do not know."""
    from scipy.optimize import OptimizeWarning

    known = (type(method) if isinstance(method, Method) else SWARMS[choose(method, SWARMS, "method")][0]).model_fields
    if unknown := [name for name in settings if name not in known]:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=5)
    return {name: value for name, value in settings.items() if name in known}


def read_keywords(method: str | Method, given: dict[str, Any], *, from_scipy: bool) -> tuple[SwarmMethod, RunOptions]:
    """The method with its settings, and the run. An unknown keyword is an error, or `from_scipy` a warning."""
    # SciPy takes both budgets, and stops at the first that is spent.
    most_iterations = given.get("maxiter") if given.get("maxfev") is not None else None
    options = _in_our_words(given if most_iterations is None else given | {"maxiter": None})
    # The population goes in with the settings, where it wins over a paper's.
    run, settings = RunOptions.split(options, [name for name in OPTIONS if name != "population"])
    chosen = None
    if not (isinstance(method, str) and method.strip().lower() in ("auto", "dp")):
        chosen = resolve(method, _known_settings(method, settings) if from_scipy else settings, SWARMS)[1]
    if not isinstance(chosen, SwarmMethod):
        raise InputError("this method is for reservoirs or dispatch only; use css, ecss, wdo, iwdo, pso or pso-ca")
    if chosen.handling not in ("auto", "penalty"):
        what = "generators" if chosen.handling == "slack" else "reservoirs"
        raise InputError(f'{chosen.handling} handling (from the method or paper) is for {what}; add handling="auto"')
    if most_iterations is not None and run.evaluations is not None:
        whole = RunOptions(iterations=most_iterations).iterations or 0
        run = run.replace(evaluations=min(run.evaluations, (whole + 1) * chosen.population))
    return chosen, run
