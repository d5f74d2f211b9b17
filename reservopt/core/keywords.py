"""The keywords of `solve`, the studies and `fit_rule`, for a type checker. A test holds them to the models' fields."""

from collections.abc import Callable
from typing import Any, Literal, TypedDict


class RunKeywords(TypedDict, total=False):
    """The options that every kind of run takes."""

    seed: int | None
    population: int | None
    iterations: int | None
    evaluations: int | None
    time_limit: float | None
    stall: int | None
    progress: bool
    on_interrupt: Literal["return", "raise"]


class SwarmKeywords(TypedDict, total=False):
    """The settings of all the swarms."""

    handling: str
    write_back: float | None
    paper: str | None
    initial: str | None
    penalty_weight: float | None
    # CSS
    enhanced: bool
    alpha: float
    beta: float
    ramped: bool
    radius: float
    epsilon: float
    p_attract: float
    draws: str
    bounds: str
    memory: float
    memory_rate: float
    pitch_rate: float
    bandwidth: float
    # WDO and PSO
    turbulence: float | None
    # WDO
    friction: float
    gravity: float
    gravity_to: str
    pressure: float
    coriolis: float
    max_velocity: float
    improved: bool
    mutate_after: int
    spill_rule: bool
    spill_until: float
    # PSO and PSO-CA
    inertia: float
    final_inertia: float
    cognitive: float
    social: float
    constriction: float
    neighbours: int
    acceptance: float
    stale_after: int
    stale_share: float
    crossover: float
    mutation_rate: float | None
    mutation_size: float


class StudyKeywords(RunKeywords, SwarmKeywords, total=False):
    """Those of `scenarios`, with the settings of dp and de."""

    polish: bool
    nodes: int | None
    strategy: str
    min_mutation: float
    max_mutation: float
    recombination: float


class CompareKeywords(StudyKeywords, total=False):
    """Those of `compare`."""

    prove: bool | None
    gap: float | None


class SolveKeywords(CompareKeywords, total=False):
    """Those of `solve`."""

    threads: int | None
    start: Any
    keep_points: bool
    callback: Callable[[Any], Any] | None


class RuleKeywords(RunKeywords, SwarmKeywords, total=False):
    """Those of `fit_rule`."""

    seasons: int | None
    smallest_cut: float
    violation_weight: float
    storages: int
    inflow_classes: int
    zones: int
    sweeps: int
    storage_of: str | list[str] | list[list[str]] | None
    synthetic_years: int | None
