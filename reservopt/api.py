"""`solve` and `simulate`."""

import math
from typing import Any, Unpack

import numpy as np

from reservopt_kernels.compiler.timing import clock

from .casefile import CaseSource, as_case
from .core.keywords import SolveKeywords
from .core.options import ALL_OPTIONS, RunOptions, takes_options
from .core.verdict import polish, verdict, with_bound
from .errors import InputError, located
from .kinds import AnyCase, kind_of
from .methods import AnyMethod, resolve_method
from .result import Result, make_result
from .swarm.method import SearchMethod
from .swarm.objective import CallersObjective, ObjectiveFunction

_POLISH_SHARE = 0.2
"""A polish or a proof gets at least this share of the time limit, even if the swarm used it all."""


class Plan:
    """The arguments of `solve`, checked. They serve the case, and any that differs from it only in its values."""

    def __init__(self, case: AnyCase, method: AnyMethod, objective: Any, keywords: dict[str, Any]) -> None:
        self.objective = None if objective is None else CallersObjective(objective)
        run, settings = RunOptions.split(keywords, ALL_OPTIONS)
        self.kind, (name, chosen) = kind_of(case), resolve_method(method, settings)
        if self.objective is not None:
            self.objective.check_suits(isinstance(chosen, SearchMethod), run)
        if isinstance(chosen, SearchMethod):
            chosen, self.warnings = chosen.with_options(run)
        else:
            run, self.warnings = run.without_swarm()
        chosen.check(self.kind, case)
        self.ends_exactly = isinstance(chosen, SearchMethod) and (run.polish or run.asks_for_proof)
        if self.ends_exactly:
            with located(f"{case.name}: {'polish' if run.polish else 'prove'}"):
                self.kind.check_size(case)
        self.method, self.run, self.name = chosen, run, name or chosen.label(self.kind, case)
        self.searches, self.recorded = isinstance(chosen, SearchMethod), (chosen.recorded(), run.recorded())

    def solve(self, case: AnyCase) -> Result:
        """Search, and re-simulate. NumPy's warnings should be off."""
        kind, method, run, started = self.kind, self.method, self.run, clock()
        if self.searches:
            assert isinstance(method, SearchMethod)
            outcome = method.search_case(kind, case, run := run.seeded(), self.objective)
        else:
            outcome = method.solve(kind, case, run)
        audited = kind.audit(case, outcome)
        audited = outcome.rescore(audited) if outcome.rescore else audited
        if self.ends_exactly and outcome.stop_reason != "interrupted":
            limit = run.time_limit or math.inf
            deadline = max(started + limit, clock() + _POLISH_SHARE * limit)
            if run.polish:
                outcome, audited = polish(kind, case, outcome, audited, deadline, run.proof())
            else:
                outcome = with_bound(kind, case, outcome, deadline, run.proof())
        run.pass_on_interrupt(outcome.stop_reason == "interrupted")
        return make_result(
            case,
            audited,
            self.warnings,
            method=self.name,
            seed=run.seed,
            settings=self.recorded[0] | outcome.settings | self.recorded[1],
            seconds=clock() - started,
            **verdict(case.scoring.sign, outcome, audited),
        )


@takes_options(ALL_OPTIONS)
def solve(
    case: CaseSource,
    method: AnyMethod = "auto",
    *,
    objective: ObjectiveFunction | None = None,
    **settings: Unpack[SolveKeywords],
) -> Result:
    """Find the best schedule or dispatch.

    Parameters
    ----------
    case : Case, DispatchCase, HydrothermalCase, str or path
        A case, its file, or a built-in name.
    method : str, DP, CSS, WDO, PSO, PSOCA or callable, default "auto"
        "auto" is the best exact method for the case, and needs none of the options below. The others are "dp" and the
        swarms "css", "ecss", "wdo", "iwdo", "pso", "scpso", "pso-ca", "assr-wdo", "assr-iwdo" and "assr-pso". Without a
        budget, a swarm gets 1,000 evaluations a variable, up to 400,000, and at least 500 iterations. "de" is SciPy's
        differential evolution. A function ``(problem, evaluations, seed)`` gets a `Problem`, and returns a point.
    objective : callable, optional
        In place of the case's own, for any method but the exact ones: a function of a `Schedule` that returns a cost.
        The prices of any soft limits and shortages are added to it. An `@njit` function keeps the search compiled.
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
    case = as_case(case)
    plan = Plan(case, method, objective, dict(settings))
    with np.errstate(all="ignore"):
        return plan.solve(case)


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
    rule : Rule, WrittenRule, Policy, str or path, optional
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
    return make_result(
        case, audited, warnings, method="simulate" if given else "standard-policy", seconds=clock() - started
    )


def _by_rule(case: AnyCase, given: Any) -> Result:
    # Imported here, so that a single solve starts no later for them.
    from .rules.operation import simulate_rule
    from .rules.rule import as_rule

    rule, warnings, started = as_rule(given), list[str](), clock()
    with np.errstate(all="ignore"):
        fields = simulate_rule(rule, case, warnings)
        return make_result(case, fields, warnings, method="rule", seconds=clock() - started)
