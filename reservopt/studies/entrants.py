"""The methods of a study: labelled, configured and checked before anything runs."""

import contextlib
import json
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from ..core.method import Auto, Method
from ..core.options import PROOF_OPTIONS, RunOptions, no_effect, options_except
from ..errors import InputError, choose, located, suggestion
from ..kinds import AnyCase, kind_of
from ..methods import AnyMethod, resolve_method
from ..swarm.method import SearchMethod

STUDY_OPTIONS = options_except("threads", "start", "callback", "keep_points")

Methods: TypeAlias = AnyMethod | Iterable[AnyMethod] | Mapping[str, AnyMethod]


class Entrant(NamedTuple):
    """A method as a study runs it."""

    label: str
    name: str
    method: Method
    given: AnyMethod

    @property
    def random(self) -> bool:
        return isinstance(self.method, SearchMethod)

    @property
    def settings(self) -> dict[str, Any]:
        return json.loads(json.dumps(self.method.recorded()))

    @property
    def setting_names(self) -> list[str]:
        return [name for name, field in type(self.method).model_fields.items() if not field.exclude]

    def options(self, shared: dict[str, Any], seed: int | None) -> dict[str, Any]:
        """The keywords for `solve`. An exact method takes only the time limit, and no run needs a proof of its own."""
        own = shared | {"seed": seed} if self.random else {"time_limit": shared.get("time_limit")}
        return own | {"prove": False, "gap": None}


def _entrant(case: AnyCase, method: AnyMethod, label: str | None = None) -> Entrant:
    name, chosen = resolve_method(method, {})
    name = name or ("auto" if isinstance(chosen, Auto) else chosen.label(kind_of(case), case))
    return Entrant(label or name, name, chosen, method)


def _labelled(case: AnyCase, methods: Methods) -> list[Entrant]:
    if isinstance(methods, Mapping):
        for label in methods:
            if not isinstance(label, str) or not label.strip():
                raise InputError(f"methods: the label {reprlib.repr(label)} should be a name")
        return [_entrant(case, method, label) for label, method in methods.items()]
    if isinstance(methods, str):
        methods = [name for name in methods.split(",") if name.strip()]
    elif isinstance(methods, Method) or not isinstance(methods, Iterable):
        methods = [methods]
    entrants: list[Entrant] = []
    for method in methods:
        entrant = _entrant(case, method)
        namesakes = [other.method for other in entrants if other.name == entrant.name]
        if entrant.method in namesakes:
            raise InputError(f"the method {entrant.name} is given twice; give it once")
        entrants.append(entrant._replace(label=f"{entrant.name}-{len(namesakes) + 1}") if namesakes else entrant)
    return entrants


def _share_out(entrants: list[Entrant], settings: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each method's settings. `label.setting` is for one method, and wins over a plain one."""
    fields = {entrant.label: entrant.setting_names for entrant in entrants}
    shares: dict[str, dict[str, Any]] = {label: {} for label in fields}
    for key in sorted(settings, key=lambda key: "." in key):
        label, dot, setting = key.rpartition(".")
        if dot:
            with located(f"setting {key}"):
                takers = [label if label in fields else choose(label, fields, "method of this study")]
        elif not (takers := [label for label in fields if setting in fields[label]]):
            known = [name for names in fields.values() for name in names]
            fix = suggestion(key, known) if known else "leave it out"
            fix = "a study runs its solves side by side, so set workers" if key == "threads" else fix
            raise InputError(f"no method of this study ({', '.join(fields)}) has the setting {key!r}; {fix}")
        for label in takers:
            shares[label][setting] = settings[key]
    return shares


def enter(case: AnyCase, methods: Methods, population: int | None, settings: dict[str, Any]) -> list[Entrant]:
    """Every method with its settings applied, and known to suit the case."""
    entrants = _labelled(case, methods)
    if not entrants:
        raise InputError("no method is given; name some, as in css,pso")
    if population is not None and any("population" in entrant.settings for entrant in entrants):
        settings = {"population": population} | settings
    shares, entered = _share_out(entrants, settings), []
    for entrant in entrants:
        # A name is resolved with its settings, as in `solve`: a paper's values depend on what else is given.
        with contextlib.nullcontext() if entrant.label == entrant.given else located(f"method {entrant.label}"):
            _, method = resolve_method(entrant.given, shares[entrant.label])
        with located(f"method {entrant.label}"):
            method.check(kind_of(case), case)
        entered.append(entrant._replace(method=method))
    return entered


def shared_options(entrants: list[Entrant], run: RunOptions, seeds: int) -> tuple[dict[str, Any], list[str]]:
    """The checked options of `solve` that every run takes, and warnings about those that do nothing."""
    if run.seed is not None and run.seed + seeds > 2**63:
        raise InputError(f"seed: {run.seed} leaves no room for {seeds} seeds; choose a smaller one")
    for entrant in entrants:
        if isinstance(entrant.method, SearchMethod):
            with located(f"method {entrant.label}"):
                entrant.method.with_budget(run, 1)
    options = run.recorded()
    if any(entrant.random for entrant in entrants):
        idle = run.population is not None and not any("population" in entrant.settings for entrant in entrants)
        return options, ["population has no effect on these methods"] * idle
    kept = {key: value for key, value in options.items() if key in ("time_limit", *PROOF_OPTIONS)}
    unused = [key for key in options if key not in kept] + ["population"] * (run.population is not None)
    return kept, no_effect(unused)
