"""The parts of a repeated paper, as its JSON holds them."""

from typing import Any, Literal

from ..core.model import Model
from ..core.result import Array


class Row(Model):
    """One method's figures beside the paper's. Ours count the feasible runs, and are None without one."""

    method: str
    published_best: float
    published_mean: float | None
    best: float | None
    median: float | None
    mean: float | None
    worst: float | None
    feasible: int
    gap: float | None
    """How much worse the median is than the optimum, as a share of it."""
    gap_to_bound: float | None = None
    """The same, from the proven bound."""


class Contest(Model):
    """A rank-sum test of two methods' runs, with the infeasible last."""

    claimed_better: str
    claimed_worse: str
    ahead: str | None
    """The method that is significantly better, if either is."""
    p_value: float | None


class Verdict(Model):
    """What the runs say of one claim."""

    claim: str
    verdict: Literal["holds", "holds in part", "not shown", "reversed"]
    contests: list[Contest]


class Line(Model):
    """One curve of a figure."""

    label: str
    x: Array
    y: Array


class Figure(Model):
    """The numbers of one of a paper's figures."""

    name: str
    x_label: str
    y_label: str
    lines: list[Line]
    optimum: float | None = None


class Findings(Model):
    """One experiment, run again."""

    name: str
    case: str
    objective_name: str
    sense: str
    unit: str
    settings: dict[str, Any]
    departure: str | None
    """How the settings differ from the paper's; None if they do not."""
    runs: int
    evaluations: int
    optimum: float | None
    optimum_proven: bool
    methods: list[Row]
    verdicts: list[Verdict]
    figures: list[Figure]
    remarks: list[str]
    bound: float | None = None
    """No feasible solution of the case is better."""
