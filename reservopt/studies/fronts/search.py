"""The runs of a trade-off.

Each *end* of the front ranks the measures in one order. Every other point seeks one measure with the others limited:
the epsilon-constraint method of Haimes, Lasdon and Wismer (1971). Unlike a weighted sum it reaches the straight and the
hollow parts of a front. The limits come from `spread.py`, and the run starts from the schedules on either side.

The runs depend only on those of earlier waves, so the front is the same on any number of threads, and when resumed.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from reservopt_kernels.compiler.timing import clock

from ...core.fields import Floats, finite_or_none
from ...core.options import RunOptions
from ...core.stored import check_shape
from ...errors import InputError
from ...water.methods.river.front import Request, solve_point
from ...water.model.goal import DEFAULT_SLACK
from ..session import Session
from .measures import Traded
from .records import ALIKE, SolvedRun
from .spread import Target, along_curve, over_surface, thinned

_RUNS_A_POINT = 4
"""A front with gaps wastes some runs, and one that is a few single points would waste them without end."""
_NEW = 0.2
"""A run has found a new point if it ends this share of its target's room away from every other."""
_SPARE_POINTS = 1.5
"""On a surface a run may end far from its target. So this many times the points are found, and the crowded ones go."""
_SAME_VALUES = 1e-6
"""A stored run's values must be within this share of those that its schedule earns now."""


@dataclass(frozen=True)
class PointTask:
    """The task of one run."""

    place: str
    traded: Traded
    request: Request
    options: RunOptions

    def perform(self) -> SolvedRun | None:
        traded, started = self.traded, clock()
        with np.errstate(all="ignore"):
            found = solve_point(traded.case, traded.rivers, self.request, self.options.deadline())
        outcome, caps = found.outcome, self.request.caps
        if outcome.stop_reason == "interrupted":
            return None
        last, bound = traded.numbers.index(found.last), finite_or_none(outcome.bound)
        return SolvedRun(
            limits=[
                sign * caps[number] if number in caps else None for number, sign in zip(traded.numbers, traded.signs)
            ],
            values=(traded.signs * found.tallies[traded.numbers] + 0.0).tolist(),
            weights=[found.weights.get(number, 0.0) for number in traded.numbers] if found.weights else None,
            sought_last=last,
            feasible=found.feasible,
            infeasibility=outcome.infeasibility,
            proven=found.proven,
            bound=bound if bound is None or traded.case.has_prices else traded.signs[last] * bound,
            stop_reason=outcome.stop_reason,
            evaluations=outcome.evaluations,
            seconds=clock() - started,
            notes=outcome.notes,
            schedule=outcome.schedule,
        )


def _orders(count: int, points: int) -> list[tuple[int, ...]]:
    """Three measures have up to six ends. With few points, one for each measure is all that there is room for."""
    every = list(itertools.permutations(range(count)))
    return every if points >= len(every) else [tuple(np.roll(range(count), -k).tolist()) for k in range(count)]


class Search:
    """The points so far, by the numbers of their runs."""

    def __init__(self, session: Session, traded: Traded, points: int, options: RunOptions) -> None:
        self.session, self.traded, self.wanted, self.options = session, traded, points, options
        self.orders = _orders(len(traded.goals), points)
        self.most_runs, self.runs = len(self.orders) + _RUNS_A_POINT * points, 0
        self.kept: list[int] = []
        self.barren: list[Target] = []
        """The targets at which a run found nothing new."""
        self.best = self.span = self.slack = np.zeros(len(traded.goals))

    def check(self, run: SolvedRun) -> None:
        """Refuse a stored run that does not fit this study."""
        case, count = self.traded.case, len(self.traded.goals)
        check_shape("schedule: ", run.schedule, (len(case.sites) + len(case.transfers), case.time.steps))
        run.check_stored(count)
        with np.errstate(all="ignore"):
            earned = self.traded.values(run.schedule)
        if not np.allclose(run.values, earned, rtol=_SAME_VALUES, atol=_SAME_VALUES):
            raise InputError("values: are not what its schedule earns")

    def tallies(self, numbers: Sequence[int]) -> Floats:
        """A row for each run, with its values turned to be better lower."""
        return self.traded.signs * [self.session.records[number].values for number in numbers]

    def _scaled(self, numbers: Sequence[int]) -> Floats:
        return (self.tallies(numbers) - self.best) / np.where(self.span > 0, self.span, np.inf)

    def _normals(self) -> Floats:
        """The direction across the front at each point, in scaled measures. Where it is not known, all count alike."""
        given = (self.session.records[number].weights for number in self.kept)
        normals = np.array([weights or np.zeros(len(self.span)) for weights in given]) * self.span
        normals[~normals.any(1)] = self.span > 0
        return normals / normals.sum(1, keepdims=True)

    def _wave(self, requests: list[Request], perform: Callable[..., None]) -> list[int]:
        numbers = list(range(self.runs + 1, self.runs + len(requests) + 1))
        self.runs += len(requests)
        tasks = (PointTask(f"run {k}", self.traded, request, self.options) for k, request in zip(numbers, requests))
        perform((k, task) for k, task in zip(numbers, tasks) if k not in self.session.records)
        return numbers

    def _keep(self, number: int, margin: Floats | float = 0.0) -> bool:
        """Add a point unless another is as good, to within a margin, and drop those that it beats."""
        if not self.kept:
            self.kept = [number]
            return True
        ours, others = self.tallies([number]), self.tallies(self.kept)
        if (others <= ours + margin).all(1).any():
            return False
        self.kept = [other for other, own in zip(self.kept, others - ours + margin) if (own < 0).any()]
        self.kept.append(number)
        return True

    def _is_feasible(self, number: int) -> bool:
        return number in self.session.records and self.session.records[number].feasible

    def _find_ends(self, perform: Callable[..., None]) -> None:
        requests = [Request([self.traded.numbers[k] for k in order], {}, {}) for order in self.orders]
        if not (ends := list(filter(self._is_feasible, self._wave(requests, perform)))):
            return
        self.slack = DEFAULT_SLACK * np.maximum(np.abs(self.tallies(ends).min(0)), 1.0)
        alike = ALIKE / DEFAULT_SLACK * self.slack
        for number in ends:
            self._keep(number, alike)
        tallies = self.tallies(self.kept)
        self.best, self.span = tallies.min(0), np.ptp(tallies, axis=0)
        self.span[self.span <= alike] = 0.0

    def _request(self, target: Target) -> Request:
        numbers, records = self.traded.numbers, self.session.records
        limits = self.best + np.maximum(target.place * self.span, self.slack)
        if not self.span.all():
            limits = np.where(self.span > 0, limits, self.tallies(self.kept).max(0) + self.slack)
        near = np.sum([share * records[self.kept[k]].schedule for k, share in target.shares.items()], axis=0)
        held = [k for k in range(len(numbers)) if k != target.sought]
        if len(held) > 1:
            # Idle limits are tightened in this order. The measure along which the neighbours lie apart comes last, or
            # the point would slide back to one of them.
            around = self._scaled([self.kept[k] for k in target.shares])
            held.sort(key=(list(target.shares.values()) @ np.abs(around - target.place)).__getitem__)
        caps = {numbers[k]: float(limits[k]) for k in held}
        return Request([numbers[target.sought]], caps, dict(zip(numbers, self.span.tolist())), near)

    def _targets(self) -> list[Target]:
        axes = np.flatnonzero(self.span).tolist()
        sought = self.wanted if len(axes) < 3 else math.ceil(_SPARE_POINTS * self.wanted)
        wanted = min(sought - len(self.kept), self.most_runs - self.runs)
        if wanted <= 0 or len(self.kept) < 2 or self.session.interrupted:
            return []
        places, normals = self._scaled(self.kept), self._normals()
        if len(axes) == 2:
            return along_curve(places, normals, axes, self.barren, wanted)
        return over_surface(places, normals, self.barren, wanted)

    def _take(self, number: int, target: Target) -> None:
        if self._is_feasible(number):
            ours, *others = self._scaled([number, *self.kept])
            beyond = np.array(others) - ours
            is_near = (beyond**2).sum(1) < (_NEW * target.room) ** 2
            # A local optimum gives way to a better one, however near that is.
            stays = (beyond[:, self.span > 0] <= 0).any(1)
            if not (is_near & stays).any() and self._keep(number) and not is_near.any():
                return
        self.barren.append(target)

    def run(self) -> None:
        """Find the points, and sort them from the best of the first measure to its worst."""
        self.session.resume(self.wanted, SolvedRun, self.check, self.most_runs)
        with self.session.performing(self.options.progress) as perform:
            self._find_ends(perform)
            while targets := self._targets():
                for number, target in zip(self._wave([self._request(item) for item in targets], perform), targets):
                    self._take(number, target)
        if self.kept:
            scaled = self._scaled(self.kept)
            self.kept = [self.kept[k] for k in sorted(thinned(scaled, self.wanted), key=lambda k: scaled[k].tolist())]
