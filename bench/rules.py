"""Operating rules: their speed beside NumPy, and their scores on real records beside a plain SDP."""

import statistics
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import reservopt as ro
from reservopt.rules import curves, sdp
from reservopt.rules.horizons import typical_year, with_free_end
from reservopt.rules.inflow_model import InflowModel
from reservopt.rules.policy import local_inflows
from reservopt.rules.seasons import MONTHS, season_of
from reservopt.rules.settings import CurvesSettings, SdpSettings
from reservopt.rules.zone_space import ZoneSpace
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.rules.curves import decode
from reservopt_kernels.rules.sdp import PAD
from reservopt_kernels.swarm.scoring import score, scorer_of
from reservopt_kernels.swarm.state import new_swarm

from . import networks, numpy_rules
from .cases import dez, outside
from .scaling import peak_bytes
from .timing import duration, interleaved, print_table

RECORDS = {
    "oroville": ("1982", 10.429),
    "powell": ("1983", 1.643),
    "folsom": ("1979", 1.447),
    "tres-marias": ("1990", 15.885),
    "resx": ("1980", 1.347),
}
"""The first test year of each, and what an independent SDP scores from then: 101 storages, 9 classes of log inflow."""

Pair = tuple[Callable[[], Any], Callable[[], Any]]


def sdp_pair(case: Any, knows: str = "previous", years: int = 20) -> Pair:
    """Ours and NumPy's values after sweeping some years."""
    year, model = typical_year(case), InflowModel.fit(case.time, local_inflows(case))
    year, stages, _ = sdp.stages_of(year, model, knows, SdpSettings())

    def ours() -> Any:
        solution = sdp.new_solution(stages)
        for _ in range(years):
            sdp.sweep_back(year.system, stages, solution)
            solution.value[-1] = solution.value[0]
        return solution.value[0, :, PAD : PAD + stages.nodes]

    def twin() -> Any:
        value = np.zeros((stages.inflows.shape[1], stages.nodes))
        for _ in range(years):
            value = numpy_rules.sdp_sweep(year.system, stages, value)
        return value

    return ours, twin


def curves_pair(case: Any, size: int = 6 * WIDTH) -> Pair:
    """Ours and NumPy's costs of random zone rules over the case's record. NumPy is handed them decoded."""
    case, settings = with_free_end(case), CurvesSettings(seasons=MONTHS)
    record, seasons = local_inflows(case), season_of(case.time, MONTHS)
    space = ZoneSpace(typical_year(case), record, seasons, settings, "previous")
    problem = curves.new_problem(case, space, record[:, None], "previous", settings.violation_weight)
    swarm, decoded = new_swarm(space.variables, size, hinted=False), [space.new_zones() for _ in range(size // WIDTH)]
    swarm.x[:] = np.random.default_rng(1).random(swarm.x.shape)
    for k, zones in enumerate(decoded):
        decode(space.layout, swarm.x, k * WIDTH, WIDTH, zones)
    bottoms, flows, shares = (np.concatenate(parts, axis=-1) for parts in list(zip(*decoded))[:3])

    def ours() -> Any:
        score(scorer_of(problem), swarm, 0, size)
        return swarm.cost[:size]

    return ours, partial(numpy_rules.curves_cost, case.system, seasons, bottoms, flows, shares, problem.violation_price)


def _kernels(rounds: int) -> Iterator[list[str]]:
    century, river = ro.load_case("century-synthetic"), networks.river(5, 480)
    for work, pair in (
        ("SDP, 20 years of supply", sdp_pair(century)),
        ("SDP, 20 years of hydropower", sdp_pair(dez(480))),
        ("96 zone rules, 1,200 months of supply", curves_pair(century)),
        ("96 zone rules, 480 months of 5 plants", curves_pair(river.replace(time=river.time.replace(start="1981-01")))),
    ):
        pair[0]()
        (ours, _), (theirs, _) = interleaved(pair, rounds)
        yield [work, duration(ours), duration(theirs), f"{theirs / ours:.1f}x"]


def _whole(rounds: int, records: int) -> Iterator[list[str]]:
    case = ro.load_case("century-synthetic")
    inflows = ro.synthetic_inflows(case, records, seed=1)
    calls: dict[str, Any] = {
        f"Drawing {records:,} records of 100 years": partial(ro.synthetic_inflows, case, records, seed=1)
    }
    for kind in ("sdp", "curves"):
        rule = ro.fit_rule(case, kind, seed=1)
        fit = statistics.median(ro.fit_rule(case, kind, seed=1).seconds or 0.0 for _ in range(rounds))
        yield [f"Fitting `{kind}` to 67 years", duration(fit), ""]
        calls[f"`scenarios` of `{kind}` on them"] = partial(ro.scenarios, case, inflows, rule, workers=1)
    for work, call in calls.items():
        yield [work, duration(interleaved([call], rounds)[0][0]), f"{peak_bytes(call) / 1e6:.0f} MB"]


def _spread(values: list[float], form: str) -> str:
    return f"{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def _records(seeds: range) -> Iterator[list[str]]:
    for name, (test_from, plain) in RECORDS.items():
        if (case := outside(f"records/{name}")) is not None:
            test: Any = ro.fit_rule(case, test_from=test_from).test
            zoned: list[Any] = [ro.fit_rule(case, "curves", test_from=test_from, seed=seed).test for seed in seeds]
            scores = (f"{score:.3f}" for score in (test.standard_policy.objective, test.rule.objective, plain))
            curved = _spread([card.rule.objective for card in zoned], ".2f")
            yield [name, test_from, *scores, curved, f"{test.foresight.objective:.3f}"]


def _cascade(seeds: range) -> Iterator[list[str]]:
    if (case := outside("iguacu-energy-480")) is not None:
        fit = partial(ro.fit_rule, case, test_from="2007")
        runs = [interleaved([partial(fit, seed=seed)], 1, 0)[0] for seed in seeds]
        closed = _spread([rule.test.gap_closed for _, rule in runs], ".0%")
        yield ["iguacu-energy-480", "2007", closed, duration(statistics.median(seconds for seconds, _ in runs))]


def main(quick: bool) -> None:
    """Print the tables."""
    rounds, seeds = (1, range(1)) if quick else (7, range(1, 11))
    print_table(["Kernel", "Ours", "NumPy", "Ratio"], _kernels(rounds))
    print_table(["Work on century-synthetic", "Time", "Peak memory"], _whole(rounds, 10 if quick else 1000))
    header = ["Record", "Tested from", "Standard policy", "`sdp`", "Plain SDP", "`curves`", "Foresight"]
    print_table(header, _records(seeds))
    print_table(["Cascade", "Tested from", "Gap closed by `curves`", "Fitting and scoring"], _cascade(seeds))
