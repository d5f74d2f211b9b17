"""The public TradeOff."""

import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ClassVar, Literal

from ...core.document import Document
from ...core.hints import MaybeNone
from ...core.result import Infeasibility
from ...core.rounding import amount, listed
from ...core.stored import check_shape
from ...core.text import counted, duration, figure, table, without_noise
from ...core.time import Time
from ...core.units import Units
from ...errors import InputError, located
from ...reports.wording import heading
from ...result import Result, load_result
from ..study import Columns, Study, columns
from .exchange import exchange_in_words, knee
from .records import FrontRun, Mark, Point, TradedMeasure

_WIDTH = 110
_SHOWN_POINTS = 40


def point_folder(folder: Path, number: int) -> Path:
    """Where a study's folder holds the result of a point, which is counted from 1."""
    return folder / "points" / f"{number:03d}"


def _numbers(numbers: list[int]) -> str:
    """Such as "point 3", "points 3 to 7" or "points 1, 4 and 9"."""
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"points {numbers[0]} to {numbers[-1]}"
    return f"point{'s' * (len(numbers) > 1)} {listed(map(str, numbers), 10)}"


class TradeOff(Study):
    """What `tradeoff` returns. But for `results`, the attributes are the keys of its JSON.

    Attributes
    ----------
    measures : list
        In the order given, each with its `measure`, `of`, `limit`, `sense` and `unit`.
    points : list
        From the best of the first measure to its worst. Each has its `values`, in the order of the measures; and the
        rate of `exchange` there: for each measure, what one unit better of it costs in the first, or None where that
        is not known. One that is not `proven` is a local optimum. `measures` has every total, as in a `Result`,
        and `run` is its number among the `runs`, from 1.
    knee : int or None
        The number, from 1, of the point at which the front bends most. None if it is straight or hollow.
    against : list
        The standard policy and then each other operation: its `name`, its `values`, whether it is `feasible`, its
        `broken_limits`, and as `beaten_by` the numbers of the points that beat it on every measure.
    infeasibility : object or None
        Why there is no point, as in a `Result`.
    runs : list
        Each solve: its `limits` and `values`, the `weights` under which it is the best, the measure that was
        `sought_last`, `feasible`, `proven`, `bound`, `stop_reason`, `evaluations`, `seconds` and `notes`.
    time, units : Time and Units
        The case's horizon and units.
    seconds : float
        The time of the study.
    kind : str
        "tradeoff".
    case : str
        The name of the case.
    objective_name, sense, unit : str
        Those of the first measure.
    seed : None
        Nothing here is random.
    options : dict
        The options that every run was given.
    planned, resumed : int
        The number of points that were asked for, and of runs that were read from the folder.
    interrupted : bool
        Whether Ctrl-C ended the study.
    about, assumed_units : object and list
        As in a `Result`.
    notes, warnings : list of str
        Remarks on the result, and on the input.
    format : int
        The number of the JSON's layout.

    Examples
    --------
    >>> import reservopt as ro
    >>> front = ro.tradeoff("goupitan", ["energy", "firm_output"], points=5)
    >>> round(front.results[-1].reservoirs["goupitan"].power_mw.min())
    644
    """

    SHOWN: ClassVar[Any] = ("results", "to_dataframe")

    kind: Literal["tradeoff"] = "tradeoff"
    runs: list[FrontRun]
    measures: list[TradedMeasure]
    points: list[Point]
    knee: int | MaybeNone
    against: list[Mark]
    infeasibility: Infeasibility | MaybeNone
    time: Time
    units: Units
    seconds: float
    notes: list[str]

    _results: list[Result] | Path | None = None

    def keep_results(self, source: list[Result] | Path) -> None:
        """Note the points' results, or the study's folder, which holds them."""
        self._results = source

    @property
    def results(self) -> list[Result]:
        """Each point's schedule. Its objective is the measure that was sought last, and its `goals` have them all."""
        if not isinstance(folder := self._results, list):
            if folder is None or not all(point_folder(folder, k + 1).is_dir() for k in range(len(self.points))):
                raise InputError("the points' results are not beside this study; load the folder that --out wrote")
            folder = self._results = [load_result(point_folder(folder, k + 1)) for k in range(len(self.points))]
        return folder

    @property
    def feasible(self) -> bool:
        """Whether there is any point."""
        return bool(self.points)

    def check_stored(self) -> None:
        """Refuse a loaded study whose fields do not fit together."""
        count = len(self.measures)
        if count not in (2, 3):
            raise InputError(f"measures: has {count} values, not 2 or 3")
        for key, fields in (("points", ("values", "exchange")), ("against", ("values",))):
            for number, item in enumerate(getattr(self, key), 1):
                for field in fields:
                    check_shape(f"{key} {number}: {field}: ", getattr(item, field), (count,))
        for number, run in enumerate(self.runs, 1):
            with located(f"runs {number}"):
                run.check_stored(count)
        if self.knee != knee(self.measures, self.points):
            raise InputError(f"knee: is {self.knee}, which is not where the points bend")

    def problem(self) -> str:
        if self.interrupted:
            return f"INTERRUPTED: {len(self.points):,} of {counted(self.planned, 'point')} were found"
        if self.points:
            return ""
        return f"INFEASIBLE: {self.infeasibility.message if self.infeasibility else 'no run found a feasible schedule'}"

    def progress(self) -> str:
        return f"{len(self.points):,} of {self.planned:,} points"

    def failure(self) -> str:
        return self.problem()

    def _resumed(self) -> str:
        return f"{self.resumed:,} of {counted(len(self.runs), 'run')} came from the folder."

    @property
    def was_cut_short(self) -> bool:
        """Whether Ctrl-C or the time limit ended any run."""
        return self.interrupted or any(run.stop_reason == "time_limit" for run in self.runs)

    def standing(self, point: Point) -> str:
        """What kind of optimum a point is, if any."""
        was_stopped = 0 < point.run <= len(self.runs) and self.runs[point.run - 1].stop_reason == "time_limit"
        return "proven" if point.proven else "stopped early" if was_stopped else "local"

    def exchange_lines(self) -> list[str]:
        """The front in words. Half a search says nothing of whether the measures conflict."""
        if len(self.points) < 2 and (self.was_cut_short or not all(run.feasible for run in self.runs)):
            return ["The search for the ends did not finish, so the trade is not known."] * len(self.points)
        return exchange_in_words(self.measures, self.points, self.knee)

    def mark_lines(self, naming: Callable[[list[str]], str] = listed) -> Iterator[str]:
        """How each other operation stands to the front. `naming` puts the keys of limits into words."""
        for mark in self.against if self.points else ():
            name = f"The {mark.name}" if mark is self.against[0] else f"The operation {mark.name}"
            broken = f" It breaks {naming(mark.broken_limits)}, which every point keeps." * (not mark.feasible)
            if mark.beaten_by:
                yield f"{name} is beaten outright by {_numbers(mark.beaten_by)}.{broken}"
            else:
                yield f"{name} is beaten by none of these points.{broken}"

    def proof_line(self) -> str:
        """Which points are proven, and which are local optima."""
        local = [number for number, point in enumerate(self.points, 1) if not point.proven]
        if not local:
            return "Every point is proven: no schedule within the limits beats it on all the measures."
        if any(self.standing(point) == "stopped early" for point in self.points):
            return f"A schedule that beats {_numbers(local)} is not ruled out. One that stopped early is no optimum."
        if len(local) == len(self.points):
            return "Every point is only a local optimum: a schedule that beats it is not ruled out."
        state = "is only a local optimum" if len(local) == 1 else "are only local optima"
        return f"{heading(_numbers(local))} {state}: a better schedule is not ruled out there. The rest are proven."

    def _rows(self) -> Iterator[list[str]]:
        first, others = self.measures[0], self.measures[1:]
        rates = [f"{first.unit or first.measure} per {item.unit or 'unit'} of {item.key}" for item in others]
        yield ["point", *(f"{item.key} {item.unit}".rstrip() for item in self.measures), *rates, "optimum"]
        every = -(-len(self.points) // _SHOWN_POINTS)
        for number, point in enumerate(self.points, 1):
            if (number - 1) % every == 0 or number in (self.knee, len(self.points)):
                rates = ["-" if rate is None else amount(rate, digits=3) for rate in point.exchange[1:]]
                yield [str(number), *self._figures(point.values), *rates, self.standing(point)]
        for mark in self.against:
            yield [mark.name, *self._figures(mark.values), *[""] * len(others), "" if mark.feasible else "INFEASIBLE"]

    def _figures(self, values: list[float]) -> list[str]:
        scales = (max(abs(point.values[k]) for point in self.points) or 1e-3 for k in range(len(values)))
        return [figure(without_noise(value, scale)) for value, scale in zip(values, scales)]

    def headline(self) -> str:
        """What is traded."""
        return " against ".join(measure.name for measure in self.measures)

    def _lines(self) -> Iterator[str]:
        size = counted(len(self.points), "point"), counted(self.time.steps, "step"), duration(self.seconds)
        yield f"{self.case}: {self.headline()} ({', '.join(size)})"
        if self.points:
            yield ""
            yield from (f"  {line}" for line in table(list(self._rows())))
            yield ""
            for sentence in (*self.exchange_lines(), *self.mark_lines(), self.proof_line(), *self.notes):
                yield from textwrap.wrap(sentence, _WIDTH)
        else:
            yield from self.notes

    def _draw(self) -> Any:
        from .plot import draw_front

        title = f"{self.headline()}, {counted(len(self.points), 'point')}"
        return draw_front(self, title, self.measures, self.points, self.against, self.knee)

    def _document(self) -> Document:
        from .document import front_document

        return front_document(self, self._figure)

    def tables(self) -> dict[str, Columns]:
        keys = [measure.key for measure in self.measures]
        keys = [key if keys.count(key) == 1 else f"{key}.{k + 1}" for k, key in enumerate(keys)]

        def spread(items: Any, field: str, prefix: str = "", first: int = 0) -> Columns:
            places = range(first, len(keys))
            return {prefix + keys[k]: [getattr(item, field)[k] for item in items] for k in places}

        points: Columns = {"point": list(range(1, len(self.points) + 1)), **spread(self.points, "values")}
        points |= spread(self.points, "exchange", "exchange.", 1) | columns(self.points, ("proven", "run"))
        runs = spread(self.runs, "limits", "limit.") | spread(self.runs, "values")
        runs |= columns(self.runs, ("feasible", "proven", "stop_reason", "evaluations", "seconds"))
        against = columns(self.against, ["name"]) | spread(self.against, "values") | columns(self.against, ["feasible"])
        return {"points": points, "against": against, "runs": runs}

    def to_dataframe(self, table: str = "points") -> Any:
        """One of the study's CSV files as a pandas DataFrame.

        Parameters
        ----------
        table : {"points", "against", "runs"}, default "points"
        """
        return super().to_dataframe(table)

    def _shown(self) -> tuple[str, Columns]:
        return self.summary(), self.tables()["points"]

    def __repr__(self) -> str:
        state = counted(len(self.points), "point") + ", interrupted" * self.interrupted
        return f"<TradeOff of {self.case!r}: {self.headline()}, {state}>"
