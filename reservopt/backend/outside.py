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
from ..kinds import AnyCase, kind_of
from ..swarm.history import history_of, history_shape, schedule_at
from ..swarm.method import SearchMethod, default_evaluations
from ..swarm.objective import CallersObjective
from ..swarm.search import Progress, progress_bar
from .problem import Problem, problem_on
from .scorer import MESSAGES, Scorer
from .scores import Scores

MethodFunction: TypeAlias = Callable[[Problem, int, int], Any]

_HISTORY_ROWS = 4096
_BETTER = 1e-9
_NONE_FEASIBLE = "The method found nothing feasible; the method auto tells whether anything is."
_NOT_ITS_BEST = "The method returned a worse point than the best that it had scored, which its history shows."


class _Stop(BaseException):
    """Ends a method from within its own call to the problem. It is no `Exception`, which the method might catch."""


class _Held(Scorer):
    """The scorer of the Problem that a method is given."""

    def __init__(self, case: AnyCase, handling: str, objective: CallersObjective | None, run: RunOptions) -> None:
        most_rows, columns = history_shape(run, kind_of(case).space.variables(case))
        shape = min(most_rows, _HISTORY_ROWS) // 2 * 2 + 1, columns
        super().__init__(case, handling, objective, start=run.start, history_shape=shape)
        self._run, self._started, self.state["max_evaluations"] = run, clock(), run.evaluations
        self.show: Callable[[float, str], None] = lambda share, text: None
        self.stop_reason: str | None = None
        self.error: BaseException | None = None
        """What the objective or the callback has raised, which is no fault of the method."""

    def refuse(self, status: int, points: Floats) -> NoReturn:
        if status == batch.OVER_BUDGET:
            raise _Stop
        if status == batch.FAILED:
            with self._passed_on():
                super().refuse(status, points)
        super().refuse(status, points)

    @contextlib.contextmanager
    def _passed_on(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.error = error
            raise _Stop from None

    def _progress(self) -> Progress:
        state, seconds = self.state, clock() - self._started
        best = float(self.space.objective(state["best_cost"]))
        return Progress(int(state["iteration"]), self.evaluations, best, bool(state["best_violation"] == 0), seconds)

    def _reason_to_stop(self) -> str | None:
        run, now = self._run, self._progress()
        spent = now.seconds / (run.time_limit or np.inf)
        text = f"best {now.objective:.7g}" if now.feasible else "none feasible"
        self.show(max(now.evaluations / self.state["max_evaluations"], spent), text)
        with self._passed_on():
            if run.callback is not None and run.callback(now):
                return "callback"
        return "time_limit" if spent >= 1 else "stall" if self.state["stalled"] >= (run.stall or np.inf) else None

    def evaluate(self, x: ArrayLike) -> Scores:
        check_cancelled()
        scores, run = super().evaluate(x), self._run
        if run.time_limit or run.stall or run.callback or run.progress:
            self.stop_reason = self.stop_reason or self._reason_to_stop()
        if self.stop_reason:
            raise _Stop
        return scores

    def __deepcopy__(self, memo: Any = None) -> Self:
        """Some libraries copy their problem, and a true copy would be outside the budget."""
        return self

    def __reduce__(self) -> NoReturn:
        raise InputError("a copy of the problem in another process would escape the budget; run the method in one")

    def history(self) -> Floats:
        """The rows of the history."""
        ledger = self.scoring.ledger[0]
        return self.scoring.history[: ledger["rows"] + bool(self.state["iteration"] % ledger["stride"])]


class OutsideMethod(SearchMethod):
    """A method that sees nothing but a `Problem`, a budget and a seed."""

    handling: Annotated[str, one_of("handling", "auto", "penalty", "corridor", "outflow", "target")] = "auto"

    def _minimise(self, problem: Problem, evaluations: int, seed: int) -> Any:
        """The best point."""
        raise NotImplementedError

    def _blamed(self, error: Exception) -> Exception:
        """What to raise for an error of `_minimise`."""
        return error

    def _run(self, held: _Held, evaluations: int, seed: int, name: str) -> tuple[Any, str]:
        """What the method returns, or else the best that it has scored; and why it stopped."""
        found, raised = None, None
        try:
            found = self._minimise(problem_on(held), evaluations, seed)
        except KeyboardInterrupt:
            if not held.evaluations:
                raise
            held.stop_reason = "interrupted"
        except _Stop:
            pass
        except Exception as error:
            raised = error
        if held.error is not None:
            raise held.error
        if held.scoring.ledger["status"][0] == batch.OVER_BUDGET:
            raise InputError(
                f"method {name}: asked for more than its {evaluations:,} evaluations, after {held.evaluations:,}; "
                "stop before a batch would take problem.evaluations past that number"
            )
        if held.stop_reason:
            return held.scoring.swarm.best, held.stop_reason
        if raised is not None:
            raise self._blamed(raised) from raised
        spent = held.evaluations + held.state["size"] > evaluations
        return _checked_point(held, getattr(found, "x", found), name), "evaluations" if spent else "returned"

    def search_case(
        self, kind: Kind[Any, Any], case: Any, run: RunOptions, objective: CallersObjective | None
    ) -> Outcome:
        run = self.with_budget(run, kind.space.variables(case))[1]
        assert run.evaluations is not None and run.seed is not None
        held = _Held(case, self.handling, objective, run)
        if objective is not None:
            objective.require_one(held.objectives)
        with progress_bar(run.progress) as held.show:
            outcome, answer = held.outcome(*self._run(held, run.evaluations, run.seed, self.label(kind, case)))
        outcome.settings = {"handling": held.handling, "evaluations": run.evaluations} | held.space.recorded()
        cost, violation = answer.cost[0, 0], answer.violation[0]
        if held.evaluations:
            outcome.history = history_of(
                held.history(), held.space.objective, lambda point, _: schedule_at(kind, case, held.space, point)
            )
        if (violation, cost - _BETTER * abs(cost)) > (held.state["best_violation"], held.state["best_cost"]):
            outcome.notes.append(_NOT_ITS_BEST)
        elif violation > 0 and outcome.infeasibility is None:
            outcome.notes.append(_NONE_FEASIBLE)
        return outcome


def _checked_point(held: _Held, returned: Any, name: str) -> Floats:
    try:
        return held.one_point(returned)
    except InputError as error:
        shown = f"shape {returned.shape}" if isinstance(returned, np.ndarray) else reprlib.repr(returned)
        fault = "NaN or infinity" if str(error) == MESSAGES[batch.NOT_FINITE] else shown
        raise InputError(
            f"method {name}: returned {fault}; return its best point, of {held.space.size} values"
        ) from None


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
            raise InputError(
                f"iterations: {name_of(self.function)} is a function, whose budget is evaluations; give that"
            )
        return self, run.replace(evaluations=run.evaluations or default_evaluations(variables))

    def _minimise(self, problem: Problem, evaluations: int, seed: int) -> Any:
        return self.function(problem, evaluations, seed)

    def _blamed(self, error: Exception) -> Exception:
        if isinstance(error, InputError):
            return InputError(f"method {name_of(self.function)}: {error}")
        return failure("method", self.function, error)
