"""The options of a run, declared once.

`solve`, the studies and `minimize` get their keywords and their documentation from `RunOptions`, and the command its
flags. Unlike a method's settings, the options belong to no method in particular.
"""

import functools
import inspect
import math
import secrets
import textwrap
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NamedTuple, Self, TypeVar

from pydantic import StrictBool, model_validator

from ..errors import InputError
from .fields import Count, NonNegative, Positive, Whole, one_of
from .model import Model
from .proof import IF_CHEAP, Proof

_Function = TypeVar("_Function", bound=Callable[..., Any])


class About(NamedTuple):
    """What users are told of an option."""

    type: str
    """The type, as a docstring names it. "int", "float" and "bool" are also what a flag takes."""
    text: str
    swarms_only: bool = False
    """Whether giving the option to an exact method earns a warning."""


def _for_swarms(kind: str, text: str) -> About:
    return About(kind, text, swarms_only=True)


class RunOptions(Model):
    """The checked options of one run."""

    seed: Annotated[Whole | None, About("int", "Repeats a swarm's run. Without it, one is drawn and reported.")] = None
    # The method checks the population, as one of its settings.
    population: Annotated[Any, _for_swarms("int", "Particles in a swarm. Each method has its default.")] = None
    iterations: Annotated[Whole | None, _for_swarms("int", "A swarm's budget in iterations.")] = None
    evaluations: Annotated[Count | None, _for_swarms("int", "A swarm's budget in objective evaluations.")] = None
    time_limit: Annotated[Positive | None, About("float", "Stop after this many seconds, with the best so far.")] = None
    stall: Annotated[
        Count | None, _for_swarms("int", "Stop a swarm after this many iterations without a better best.")
    ] = None
    threads: Annotated[
        Count | None, _for_swarms("int", "Run a swarm on up to this many threads, with the same result as on one.")
    ] = None
    polish: Annotated[
        StrictBool, About("bool", "Replace a swarm's answer with the exact method's, unless that is worse.")
    ] = False
    prove: Annotated[
        StrictBool | None,
        About(
            "bool",
            "Prove a bound on hydropower under a varying head, and report the gap to it. By default that is done only "
            "where it adds under a fifth to the solve.",
        ),
    ] = None
    gap: Annotated[
        NonNegative | None,
        About(
            "float",
            "Prove until the gap is this share of the objective, such as 0.001. Without it a proof ends at 0.0001, at "
            "the time limit, or if there is none, where more would take long.",
        ),
    ] = None
    start: Annotated[
        Any,
        _for_swarms(
            "Result, mapping or list of these",
            "Schedules for a swarm to begin from. A mapping holds one keyword of `simulate`.",
        ),
    ] = None
    callback: Annotated[
        Callable[..., Any] | None,
        _for_swarms("callable", "Gets a `Progress` after each iteration of a swarm, and stops it by returning True."),
    ] = None
    keep_points: Annotated[
        StrictBool, _for_swarms("bool", "Keep a swarm's best point of each iteration, in the history's best_points.")
    ] = False
    progress: Annotated[StrictBool, About("bool", "Show a progress bar if standard error is a terminal.")] = False
    on_interrupt: Annotated[
        str,
        one_of("way to handle Ctrl-C", "return", "raise"),
        About('{"return", "raise"}', "On Ctrl-C, return what there is so far, or raise KeyboardInterrupt."),
    ] = "return"

    @model_validator(mode="after")
    def _one_budget(self) -> Self:
        if self.iterations is not None and self.evaluations is not None:
            raise InputError("got both iterations and evaluations; give one budget")
        return self

    @model_validator(mode="after")
    def _usable_gap(self) -> Self:
        if self.gap is not None and self.prove is False:
            raise InputError("got a gap, but prove is turned off; leave one of them out")
        if self.gap is not None and self.gap >= 1:
            raise InputError(f"gap: {self.gap:g} should be a share below 1; for {self.gap:g}%, give {self.gap / 100:g}")
        return self

    @classmethod
    def split(cls, keywords: dict[str, Any], names: Sequence[str]) -> tuple[Self, dict[str, Any]]:
        """The options with these names, checked, and the other keywords, which are a method's settings."""
        if not keywords:
            return cls.default(), {}
        settings = {name: value for name, value in keywords.items() if name not in names}
        return cls(**{name: keywords[name] for name in names if name in keywords}), settings

    def recorded(self) -> dict[str, Any]:
        """The options that were given and, with the seed and the method's settings, decide the result."""
        return self.model_dump(include=set(RECORDED), exclude_defaults=True) if self.model_fields_set else {}

    def without_swarm(self) -> tuple[Self, list[str]]:
        """These options for an exact method, and a warning for each that only a swarm would use."""
        if not self.model_fields_set:
            return self, []
        defaults = {name: field.default for name, field in type(self).model_fields.items() if about(name).swarms_only}
        unused = [name for name, default in defaults.items() if getattr(self, name) is not default]
        return self.replace(seed=None, polish=False, **defaults), no_effect(unused)

    def seeded(self) -> Self:
        """These options with a seed, which is drawn if none was given."""
        return self if self.seed is not None else self.replace(seed=secrets.randbits(32))

    def deadline(self) -> float:
        """The `clock` time at which a run that starts now must stop."""
        if self.time_limit is None:
            return math.inf
        # Imported here, since the command's help is made from this class and must not wait for Numba.
        from reservopt_kernels.compiler.timing import clock

        return clock() + self.time_limit

    @property
    def asks_for_proof(self) -> bool:
        return bool(self.prove) or self.gap is not None

    def proof(self) -> Proof | None:
        """What is asked of the proof, or None if there is to be none."""
        if self.asks_for_proof:
            return Proof(True, self.gap)
        return IF_CHEAP if self.prove is None else None

    def pass_on_interrupt(self, interrupted: bool) -> None:
        """Once a run that Ctrl-C ended has been wound up, raise it again if the caller asked for that."""
        if interrupted and self.on_interrupt == "raise":
            raise KeyboardInterrupt


ALL_OPTIONS = tuple(RunOptions.model_fields)
PROOF_OPTIONS = ("prove", "gap")
"""The options that only `solve` and `compare` take."""
RECORDED = ("iterations", "evaluations", "time_limit", "stall", "polish", *PROOF_OPTIONS)
"""The options that a result's `settings` hold. A study's plan holds them too, but for the `PROOF_OPTIONS`."""


def options_except(*names: str) -> tuple[str, ...]:
    """The names of all other options, but for the `PROOF_OPTIONS`."""
    return tuple(name for name in ALL_OPTIONS if name not in names + PROOF_OPTIONS)


@functools.cache
def about(name: str) -> About:
    """The description of an option."""
    return next(item for item in RunOptions.model_fields[name].metadata if isinstance(item, About))


def no_effect(names: Sequence[str]) -> list[str]:
    """The warnings for options that were given in vain."""
    return [f"{name} has no effect on an exact method" for name in names]


def takes_options(names: Sequence[str]) -> Callable[[_Function], _Function]:
    """Show options in the signature of a function that ends in `**keywords`, and at `{options}` in its docstring."""

    def decorate(function: _Function) -> _Function:
        signature, parameters, entries = inspect.signature(function), [], []
        for name in names:
            default, (kind, text, _) = RunOptions.model_fields[name].default, about(name)
            parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
            entries.append(f"{name} : {kind}, {'optional' if default is None else f'default {default!r}'}")
            entries.append(textwrap.indent(text, "    "))
        *own, rest = signature.parameters.values()
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *parameters, rest])
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", "\n".join(entries))
        return function

    return decorate
