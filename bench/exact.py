"""`auto` against the general solvers that suit each case, and the share of its time that is spent in kernels."""

import importlib.util
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import click

import reservopt as ro

from . import peers, twins
from .cases import outside, surveyed
from .kernel_share import kernel_share
from .timing import duration, interleaved, print_table

_HEADER = ("Case", "Shipped", "Against", "Ours", "Theirs", "Ratio", "In kernels", "Objective, ours / theirs")
_POINTS = 30
"""The length of a usual survey table."""
_SURVEYED_STEPS = 120
"""Of the river with such tables, whose models for Fatrop take minutes to build at 480."""
_ROUNDS = 7
_QUICK_STEPS = 12


class _Contest(NamedTuple):
    """A case, and whom it is solved against."""

    name: str
    load: Callable[[], Any]
    """Gives the case, or None if its data is absent."""
    peer: peers.Peer
    shipped: bool = True

    def on_tables(self, peer: peers.Peer) -> "_Contest":
        def load() -> Any:
            return (case := self.load()) and surveyed(case, _POINTS)

        return _Contest(f"{self.name}, {_POINTS}-point tables", load, peer, self.shipped)


def _built_in(name: str, peer: peers.Peer) -> _Contest:
    return _Contest(name, partial(ro.load_case, name), peer)


def _outside(path: str, peer: peers.Peer) -> _Contest:
    return _Contest(path.rpartition("/")[2], partial(outside, path), peer, shipped=False)


def _contests(quick: bool) -> Iterator[_Contest]:
    """A synthetic twin comes just before the case that it stands for."""

    def twin(make: Callable[..., Any], peer: peers.Peer) -> _Contest:
        short = make(_QUICK_STEPS)
        return _Contest(short.name, (lambda: short) if quick else make, peer)

    for supply in (_built_in("dez-synthetic-supply", peers.CONVEX), _outside("dez-supply-480", peers.CONVEX)):
        yield from (supply, supply.on_tables(peers.CONVEX))[: 1 if quick else None]
    yield twin(twins.withdrawals, peers.CONVEX)
    yield _outside("rivers/colorado-withdrawals", peers.CONVEX)
    yield _outside("four-reservoir-continuous", peers.CONVEX)
    yield _outside("four-reservoir-discrete", peers.CONVEX)
    yield twin(twins.day, peers.CONVEX)
    yield _outside("hours/ded-100-smooth", peers.CONVEX)
    for plant in (_built_in("dez-synthetic-hydropower", peers.FATROP), _outside("dez-hydropower-480", peers.FATROP)):
        yield from (plant, plant._replace(peer=peers.IPOPT), plant.on_tables(peers.ON_TABLES))[: 2 if quick else None]
    short = partial(twins.energy, _QUICK_STEPS if quick else _SURVEYED_STEPS)
    yield _Contest(f"energy-synthetic, {_SURVEYED_STEPS} steps", short, peers.IPOPT).on_tables(peers.RIVER_ON_TABLES)
    yield twin(twins.energy, peers.IPOPT)
    yield _outside("iguacu-energy-480", peers.IPOPT)
    yield twin(twins.firm, peers.IPOPT)
    for name in ("grande-firm", "grande-soft-firm", "grande-backwater", "doce-soft"):
        yield _outside(f"rivers/{name}", peers.IPOPT)
    yield _built_in("pumped-synthetic", peers.IPOPT)
    yield twin(twins.hydrothermal, peers.IPOPT)
    for name in ("grande-hydrothermal", "columbia-hydrothermal"):
        yield _outside(f"hours/{name}", peers.IPOPT)
    yield _built_in("flood-synthetic", peers.FLOODS)
    for name in ("folsom-1997", "mendocino-2006", "yangtze-flood"):
        yield _outside(f"goals/{name}", peers.FLOODS)
    for name in ("yangtze-energy", "baishan"):
        yield _outside(f"goals/{name}", peers.PLANT_TABLES)
    for name in ("dispatch-15", "dispatch-ieee30"):
        yield _built_in(name, peers.SCIP)
    yield _outside("dispatch-140", peers.SCIP)


def _measured(case: Any, peer: peers.Peer, quick: bool) -> list[str]:
    """The columns of a row from the peer's form on."""

    def solve() -> float:
        result = ro.solve(case)
        assert result.feasible, f"{case.name} ends infeasible"
        return result.objective

    rounds = 1 if quick else _ROUNDS
    form, build = peers.best_form(peer, case, solve(), quick=quick)
    if peer.solves_once:
        # It is built anew for each round, and before the clock starts.
        models = [build() for _ in range(rounds)]
        times = interleaved([solve, lambda: models.pop()()], rounds, 0)
    else:
        times = interleaved([solve, build()], rounds)
    (ours, our_objective), (theirs, their_objective) = times
    return [
        form + peer.remark(case, their_objective, our_objective),
        duration(ours),
        duration(theirs),
        f"{theirs / ours:.{1 if theirs >= ours else 2}f}x",
        f"{kernel_share(solve, rounds):.0%}",
        f"{our_objective:.8g} / {their_objective:.8g}",
    ]


def _row(contest: _Contest, quick: bool) -> list[str]:
    start, case = [contest.name, "yes" if contest.shipped else "no"], contest.load()
    missing = [module for module in contest.peer.modules if importlib.util.find_spec(module) is None]
    if case is None or missing:
        needs = "data that is not shipped" if case is None else ", ".join(missing)
        return [*start, contest.peer.name, "", "", "", "", f"skipped: needs {needs}"]
    return [*start, *_measured(case, contest.peer, quick)]


def main(quick: bool, only: Sequence[str] = ()) -> None:
    """Print the table, or those of its rows whose names contain any text in `only`."""
    contests = list(_contests(quick))
    chosen = [contest for contest in contests if not only or any(text in contest.name for text in only)]
    if not chosen:
        names = "; ".join(dict.fromkeys(contest.name for contest in contests))
        raise click.UsageError(f"no case has that in its name. The cases are: {names}")
    print_table(_HEADER, (_row(contest, quick) for contest in chosen))
