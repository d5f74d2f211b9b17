"""`solve` and `simulate`. Every Result is made here, from a re-simulation."""

from typing import Any

import numpy as np

from reservopt_kernels.compiler.timing import clock

from .casefile import CaseSource, as_case
from .core.fields import finite_or_none
from .core.method import Method, resolve
from .core.options import ALL_OPTIONS, RunOptions, takes_options
from .core.verdict import polish, verdict
from .errors import InputError, located
from .kinds import METHODS, AnyCase, kind_of
from .result import Result
from .swarm.method import SwarmMethod

_POLISH_SHARE = 0.2
"""The polish gets at least this share of the time limit, even if the swarm used it all."""


def _result(case: AnyCase, audited: dict[str, Any], warnings: list[str], **fields: Any) -> Result:
    if finite_or_none(audited["objective"]) is None:
        raise InputError(f"{case.name}: the objective overflows; check the size and the units of the numbers")
    fields = audited | fields | {"notes": [*fields.get("notes", ()), *audited.get("notes", ())]}
    return Result(
        case=case.name,
        objective_name=case.objective,
        sense=case.goal.sense,
        unit=case.goal.unit,
        warnings=[*case.warnings, *warnings],
        assumed_units=case.assumed_units,
        **fields,
    )


@takes_options(ALL_OPTIONS)
def solve(case: CaseSource, method: str | Method = "auto", **settings: Any) -> Result:
    """Find the best schedule or dispatch.

    Parameters
    ----------
    case : Case, DispatchCase, HydrothermalCase, str or path
        A case, its file, or a built-in name.
    method : str or DP, CSS, WDO, PSO, PSOCA, default "auto"
        "auto" is the best exact method for the case, and needs none of the options below. The others are "dp" and the
        swarms "css", "ecss", "wdo", "iwdo", "pso", "scpso", "pso-ca", "assr-wdo", "assr-iwdo" and "assr-pso". Without a
        budget, a swarm gets 1,000 evaluations a variable, up to 400,000, and at least 500 iterations.
    {options}
    **settings
        Changes to the method's settings, such as ``nodes=256`` or ``radius=0.2``.

    Returns
    -------
    Result
        Re-simulated, whatever the method claims. An infeasible case is not an error, so check its `feasible`.

    Raises
    ------
    InputError
        If the case, an option or a setting cannot be used.

    Examples
    --------
    >>> import reservopt as ro
    >>> best = ro.solve("goupitan")
    >>> best.feasible, round(best.objective)
    (True, 9922)
    >>> ro.solve("goupitan", "pso", seed=1, evaluations=5000).evaluations
    5000
    """
    case, warnings = as_case(case), list[str]()
    run, settings = RunOptions.split(settings, ALL_OPTIONS)
    kind, (name, chosen) = kind_of(case), resolve(method, settings, METHODS)
    if isinstance(chosen, SwarmMethod):
        chosen = chosen if run.population is None else chosen.replace(population=run.population)
        run = run.seeded()
    else:
        run, warnings = run.without_swarm()
    chosen.check(kind, case)
    if run.polish:
        with located(f"{case.name}: polish"):
            kind.check_size(case)

    with np.errstate(all="ignore"):
        started, deadline = clock(), run.deadline()
        outcome = chosen.solve(kind, case, run)
        audited = kind.audit(case, outcome)
        if run.polish and outcome.stop_reason != "interrupted":
            deadline = max(deadline, clock() + _POLISH_SHARE * (deadline - started))
            outcome, audited = polish(kind, case, outcome, audited, deadline)
    run.pass_on_interrupt(outcome.stop_reason == "interrupted")
    return _result(
        case,
        audited,
        warnings,
        method=name or chosen.label(kind, case),
        seed=run.seed,
        settings=chosen.recorded() | outcome.settings | run.recorded(),
        seconds=clock() - started,
        **verdict(case.goal.sign, outcome, audited),
    )


def simulate(
    case: CaseSource,
    *,
    outflow: Any = None,
    storage: Any = None,
    level: Any = None,
    output_mw: Any = None,
    taken: Any = None,
    pumped: Any = None,
    rule: Any = None,
) -> Result:
    """Score a schedule or a rule, and list the limits that it breaks. With neither, run the standard operating policy.

    Give one of the first three keywords for reservoirs, `output_mw` for generators, and both for a hydrothermal case.
    For several reservoirs, give a mapping from names to values, or a row for each in the order of the case.

    Parameters
    ----------
    case : Case, DispatchCase, HydrothermalCase, str or path
        A case, its file, or a built-in name.
    outflow : array_like or mapping, optional
        The outflow of each step, in the case's flow unit. One number stands for every step.
    storage : array_like or mapping, optional
        The storage at the end of each step, in the case's volume unit, with or without the initial one in front.
    level : array_like or mapping, optional
        Likewise the level, in the case's length unit.
    output_mw : array_like or mapping, optional
        Each generator's output in MW, by name or in the order of the case; with a horizon, a series for each. A case
        with generators has no standard policy, so this is required.
    taken : mapping, optional
        The flow that each withdrawal takes, as ``{"lake": {"town": [...]}}``, or by its name alone where that is
        unique. One that is left out takes its whole demand, with a warning.
    pumped : array_like or mapping, optional
        The flow that each pump lifts, by the name of its reservoir. One that is left out stands still, with a warning.
    rule : Rule, str or path, optional
        In place of a schedule: operate by this rule, or that of this file. The case's end condition is then left out.

    Returns
    -------
    Result
        With `violations` if the schedule breaks a limit.

    Examples
    --------
    >>> import reservopt as ro
    >>> result = ro.simulate("goupitan", outflow=2000)
    >>> result.feasible, result.violations[0].limit
    (False, 'min_level')
    """
    case, warnings = as_case(case), list[str]()
    keywords = {"outflow": outflow, "storage": storage, "level": level, "output_mw": output_mw}
    given = {keyword: values for keyword, values in keywords.items() if values is not None}
    if len(water := [keyword for keyword in given if keyword != "output_mw"]) > 1:
        raise InputError(f"got {' and '.join(water)}; give one of them")
    further = {keyword: values for keyword, values in (("taken", taken), ("pumped", pumped)) if values is not None}
    if further and not water:
        raise InputError(
            f"{next(iter(further))} is part of a reservoir's schedule; also give outflow, storage or level"
        )
    given |= further
    if rule is not None:
        if given:
            raise InputError(f"got rule and {next(iter(given))}; give one of them")
        return _by_rule(case, rule)
    started = clock()
    with np.errstate(all="ignore"):
        audited = kind_of(case).simulate(case, given, warnings)
    return _result(
        case, audited, warnings, method="simulate" if given else "standard-policy", seconds=clock() - started
    )


def _by_rule(case: AnyCase, given: Any) -> Result:
    # Imported here, so that a single solve starts no later for them.
    from .rules.operation import simulate_rule
    from .rules.rule import as_rule

    rule, started = as_rule(given), clock()
    with np.errstate(all="ignore"):
        return _result(case, simulate_rule(rule, case), [], method="rule", seconds=clock() - started)
