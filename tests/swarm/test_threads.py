"""One swarm on several threads."""

import _thread
import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import reservopt as ro
from reservopt.cli import main
from reservopt.swarm import team
from tests.swarm.cascades import drought
from tests.swarm.test_cases import SWARMS

pytestmark = pytest.mark.usefixtures("eager_team")


def whole(result):
    return result.model_dump(mode="json", exclude={"seconds"})


def check_same(case, method, **options):
    one, *more = (whole(ro.solve(case, method, seed=1, threads=threads, **options)) for threads in (None, 2, 3))
    assert more == [one, one]


@pytest.mark.parametrize("method", SWARMS)
def test_threads_change_nothing(method):
    check_same(drought(0, steps=49), method, population=37, iterations=40)


@pytest.mark.parametrize("case", ["goupitan", "pumped-synthetic", "dispatch-15"])
def test_nor_on_other_kinds_of_case(case):
    check_same(case, "pso", iterations=60, stall=20)


@pytest.mark.parametrize(
    ("case", "method", "paper"),
    [("goupitan", "iwdo", "liu"), ("dispatch-15", "css", "ozyon"), ("hydrothermal-synthetic", "pso", None)],
)
def test_nor_under_a_penalty_a_slack_or_a_nested_scorer(case, method, paper):
    check_same(case, method, paper=paper, iterations=20, keep_points=True)


def test_nor_does_a_team_that_comes_and_goes(monkeypatch):
    turns = itertools.cycle([True, False, False])
    monkeypatch.setattr(team.Pace, "wants_team", lambda _: next(turns))
    check_same("goupitan", "pso", iterations=30, callback=lambda _: False)


def test_more_threads_than_variables_or_particles():
    check_same(drought(0, size=2, steps=1), "pso", population=2, iterations=5)


def test_the_threads_work_and_are_gone_afterwards():
    before, during = threading.active_count(), []
    ro.solve(
        "goupitan", "pso", seed=1, iterations=3, threads=3, callback=lambda _: during.append(threading.active_count())
    )
    assert (max(during), threading.active_count()) == (before + 3, before)


@pytest.mark.parametrize("once_begun", [False, True])
def test_ctrl_c_in_a_call_returns_the_best_so_far(monkeypatch, once_begun):
    lead = team._Team._lead

    def interrupting(self, begun, *arguments):
        if once_begun:
            begun.result()
        _thread.interrupt_main()
        return lead(self, begun, *arguments)

    monkeypatch.setattr(team._Team, "_lead", interrupting)
    result = ro.solve("goupitan", "pso", seed=1, iterations=10**7, threads=2)
    assert result.stop_reason == "interrupted" and result.feasible
    assert result.evaluations == result.history.evaluations[-1] >= 50 + once_begun


def test_a_refused_thread_leaves_none_waiting(monkeypatch):
    submit = ThreadPoolExecutor.submit

    def refusing(self, function, *arguments):
        if arguments == (2,):
            raise RuntimeError("can't start new thread")
        return submit(self, function, *arguments)

    monkeypatch.setattr(ThreadPoolExecutor, "submit", refusing)
    with pytest.raises(RuntimeError, match="new thread"):
        ro.solve("goupitan", "pso", seed=1, threads=3)


def test_the_flag(capsys):
    assert main(["solve", "goupitan", "--method", "pso", "--iterations", "3", "--threads", "2"]) == 0
    assert main(["solve", "goupitan", "--method", "pso", "--threads", "0"]) == 2
    assert "threads" in capsys.readouterr().err
    assert ro.solve("goupitan", threads=2).warnings == ["threads has no effect on an exact method"]
