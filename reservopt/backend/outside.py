"""Methods that are not ours, run on a `Problem` that holds them to their budget and records their history."""

import contextlib
import reprlib
from collections.abc import Callable, Iterator
from typing import Annotated, Any, NoReturn, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.swarm import batch

from ..core.cancel import check_cancelled
from ..core.fields import Floats, one_of
from ..core.functions import check_callable, described, failure, name_of
from ..core.kind import Kind
from ..core.options import RunOptions
from ..core.outcome import Outcome
from ..errors import InputError
from ..kinds import AnyCase
from ..swarm.method import NONE_FEASIBLE, SearchMethod, default_evaluations
from ..swarm.objective import CallersObjective
from ..swarm.search import Progress, history_of, progress_bar
from ..swarm.spaces import scored
from .problem import Problem
from .scores import Scores

MethodFunction: TypeAlias = Callable[[Problem, int, int], Any]

_HISTORY_ROWS = 4097
_BETTER = 1e-9
_NOT_ITS_BEST = "The method returned a worse point than the best that it had scored, which its history shows."


class _Stop(BaseException):
    """Ends a method from within its own call to the problem. It is no `Exception`, which the method might catch."""


class _Held(Problem):
    """The Problem that a method is given."""

    _history_rows = _HISTORY_ROWS

    def __init__(self, case: AnyCase, handling: str, objective: Any, run: RunOptions, budget: int) -> None:
        self._start, self._run, self._started = run.start, run, clock()
        super().__init__(case, handling, objective)
        self._state = self._scoring.swarm.state[0]
        self._state["max_evaluations"] = budget
        self._show: Callable[[float, str], None] = lambda share, text: None
        self._stop_reason: str | None = None
        self._error: BaseException | None = None
        """What the objective or the callback has raised, which is no fault of the method."""

    def _refuse(self, status: int, points: Floats) -> NoReturn:
        if status == batch.OVER_BUDGET:
            raise _Stop
        if status == batch.FAILED:
            with self._passed_on():
                super()._refuse(status, points)
        super()._refuse(status, points)

    @contextlib.contextmanager
    def _passed_on(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._error = error
            raise _Stop from None

    def _progress(self) -> Progress:
        state, seconds = self._state, clock() - self._started
        best = float(self._space.objective(state["best_cost"]))
        return Progress(int(state["iteration"]), self.evaluations, best, bool(state["best_violation"] == 0), seconds)

    def _reason_to_stop(self) -> str | None:
        run, now = self._run, self._progress()
        spent = now.seconds / (run.time_limit or np.inf)
        text = f"best {now.objective:.7g}" if now.feasible else "none feasible"
        self._show(max(now.evaluations / self._state["max_evaluations"], spent), text)
        with self._passed_on():
            if run.callback is not None and run.callback(now):
                return "callback"
        return "time_limit" if spent >= 1 else "stall" if self._state["stalled"] >= (run.stall or np.inf) else None

    def evaluate(self, x: ArrayLike) -> Scores:
        check_cancelled()
        scores, run = super().evaluate(x), self._run
        if run.time_limit or run.stall or run.callback or run.progress:
            self._stop_reason = self._stop_reason or self._reason_to_stop()
        if self._stop_reason:
            raise _Stop
        return scores

    def __deepcopy__(self, memo: Any = None) -> Self:
        """Some libraries copy their problem, and a true copy would be outside the budget."""
        return self

    __copy__ = __deepcopy__

    def __reduce__(self) -> NoReturn:
        raise InputError("a copy of the problem in another process would escape the budget; run the method in one")

    def _rank(self, x: ArrayLike) -> tuple[float, float]:
        """A point's cost and violation, as the best is kept. It counts as no evaluation."""
        swarm = scored(self._space, self._one_point(x))
        return float(swarm.cost[0, 0]), float(swarm.violation[0])

    def _history(self) -> Floats:
        """The rows of the history."""
        ledger = self._scoring.ledger[0]
        return self._scoring.history[: ledger["rows"] + bool(self._state["iteration"] % ledger["stride"])]


class OutsideMethod(SearchMethod):
    """A method that sees nothing but a `Problem`, a budget and a seed."""

    handling: Annotated[str, one_of("handling", "auto", "penalty", "corridor", "outflow", "target")] = "auto"

    def _minimise(self, problem: Problem, evaluations: int, seed: int) -> Any:
        """The best point."""
        raise NotImplementedError

    def _blamed(self, error: Exception) -> Exception:
        """What to raise for an error of `_minimise`."""
        return error

    def _point(self, problem: _Held, run: RunOptions, name: str) -> tuple[Any, str]:
        """What the method returns, or else the best that it has scored; and why it stopped."""
        assert run.evaluations is not None and run.seed is not None
        found, raised = None, None
        try:
            with progress_bar(run.progress) as problem._show:
                found = self._minimise(problem, run.evaluations, run.seed)
        except KeyboardInterrupt:
            if not problem.evaluations:
                raise
            problem._stop_reason = "interrupted"
        except _Stop:
            pass
        except Exception as error:
            raised = error
        if problem._error is not None:
            raise problem._error
        if problem._scoring.ledger["status"][0] == batch.OVER_BUDGET:
            raise InputError(
                f"method {name}: asked for more than its {run.evaluations:,} evaluations, after "
                f"{problem.evaluations:,}; stop before a batch would take problem.evaluations past that number"
            )
        if problem._stop_reason:
            return problem._scoring.swarm.best, problem._stop_reason
        if raised is not None:
            raise self._blamed(raised) from raised
        spent = problem.evaluations + problem._state["size"] > run.evaluations
        return getattr(found, "x", found), "evaluations" if spent else "returned"

    def search_case(
        self, kind: Kind[Any, Any], case: Any, run: RunOptions, objective: CallersObjective | None
    ) -> Outcome:
        (method, run), name = self.with_budget(run, kind.space.variables(case)), self.label(kind, case)
        assert run.evaluations is not None
        problem = _Held(case, self.handling, objective and objective.function, run, run.evaluations)
        if objective is not None:
            objective.require_one(problem.objectives)
        point, reason = method._point(problem, run, name)
        try:
            problem._one_point(point)
        except InputError as error:
            shown = f"shape {point.shape}" if isinstance(point, np.ndarray) else reprlib.repr(point)
            fault = "NaN or infinity" if "NaN" in str(error) else shown
            raise InputError(f"method {name}: returned {fault}; return its best point, of {problem.variables} values") from None
        outcome, state = problem._outcome(point, reason), problem._state
        outcome.settings = method.recorded() | {"handling": problem.handling, "evaluations": run.evaluations}
        outcome.settings |= problem._space.recorded()
        if problem.evaluations:
            outcome.history = history_of(problem._history(), problem._space.objective)
            cost, violation = problem._rank(point)
            if (violation, cost - _BETTER * abs(cost)) > (state["best_violation"], state["best_cost"]):
                outcome.notes.append(_NOT_ITS_BEST)
            elif violation > 0 and outcome.infeasibility is None:
                outcome.notes.append(NONE_FEASIBLE)
        return outcome


class FunctionMethod(OutsideMethod):
    """A caller's function `(problem, evaluations, seed) -> x`. Only its description is ever stored."""

    function: Any = Field(exclude=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_callable(self.function, "method", ("problem", "evaluations", "seed"))
        return self

    def label(self, kind: Kind[Any, Any], case: Any) -> str:
        return name_of(self.function)

    def recorded(self) -> dict[str, Any]:
        return super().recorded() | described(self.function)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FunctionMethod) and self.function is other.function and super().__eq__(other)

    def with_budget(self, run: RunOptions, variables: int) -> tuple[Self, RunOptions]:
        if run.iterations is not None:
            raise InputError(f"iterations: {name_of(self.function)} is a function, whose budget is evaluations; give that")
        return self, run.replace(evaluations=run.evaluations or default_evaluations(variables))

    def _minimise(self, problem: Problem, evaluations: int, seed: int) -> Any:
        return self.function(problem, evaluations, seed)

    def _blamed(self, error: Exception) -> Exception:
        if isinstance(error, InputError):
            return InputError(f"method {name_of(self.function)}: {error}")
        return failure("method", self.function, error)
