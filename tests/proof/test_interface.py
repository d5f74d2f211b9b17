"""`prove` and `gap` in `solve`, `compare` and the command."""

from pathlib import Path

import pytest
from pytest import approx

import reservopt as ro
from bench.mixed_cases import mixed_case
from bench.networks import river
from reservopt.water.methods.river.proof import mesh, passes, tighten
from tests.cli.test_commands import run, strict  # noqa: F401

# ruff: noqa: F811

DEZ = "dez-synthetic-hydropower"


def test_a_proof_leaves_the_schedule_and_is_the_same_every_time():
    plain, proven, again = (
        ro.solve("goupitan"),
        ro.solve("goupitan", prove=True),
        ro.Solver("goupitan", prove=True).solve(),
    )
    assert plain.bound is None and plain.objective == proven.objective
    assert proven.gap == approx(proven.bound / proven.objective - 1) and 0 < proven.gap <= 1e-4
    assert again.bound == proven.bound and proven.settings == {"prove": True}


def test_without_a_gap_or_a_time_limit_a_proof_settles_for_less():
    settled, timed = ro.solve(DEZ, prove=True), ro.solve(DEZ, prove=True, time_limit=600)
    assert timed.gap <= 1e-4 < settled.gap < 1e-2
    assert "give a gap or a time limit" in settled.notes[0] and not timed.notes


def test_by_default_only_a_slow_search_gets_a_bound():
    slow, quick = mixed_case(25), river(3, 24)
    assert ro.solve(slow).bound is not None and "prove narrows" in ro.solve(slow).notes[0]
    assert ro.solve(slow, prove=False).bound is None and ro.solve(quick).bound is None


def second_pass_meets(monkeypatch, event):
    """Have the second pass begin with a call of `event`, which may change its deadline."""
    calls, real = iter(range(99)), tighten.run_pass

    def run_pass(relaxation, cells, allowed, deadline):
        return real(relaxation, cells, allowed, event() if next(calls) else deadline)

    monkeypatch.setattr(tighten, "run_pass", run_pass)


@pytest.mark.parametrize("case", [DEZ, river(3, 24)], ids=["lake", "river"])
def test_the_time_limit_keeps_the_schedule_and_the_bound_so_far(case, monkeypatch):
    second_pass_meets(monkeypatch, lambda: 0.0)
    result = ro.solve(case, gap=0, time_limit=600)
    assert result.stop_reason == "converged" and 1e-3 < result.gap < 1
    assert result.notes == ["The time limit ended the proof before it reached its gap."]


@pytest.mark.parametrize("case", [DEZ, river(3, 24)], ids=["lake", "river"])
def test_so_does_ctrl_c(case, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    objective = ro.solve(case, prove=False).objective
    second_pass_meets(monkeypatch, interrupt)
    result = ro.solve(case, gap=0)
    assert (result.stop_reason, result.objective) == ("interrupted", objective) and 1e-3 < result.gap < 1


@pytest.mark.parametrize(("limit", "size"), [("_MOST_CELLS", 5000), ("_MOST_REGRETS", 60_000)])
def test_so_does_the_limit_of_memory(limit, size, monkeypatch):
    monkeypatch.setattr(mesh, limit, size)
    result = ro.solve(DEZ, gap=0)
    assert 1e-3 < result.gap < 1 and "limit of its memory" in result.notes[0]


def test_a_pass_in_many_chunks_proves_as_much(monkeypatch):
    whole = ro.solve("hongjiadu-synthetic", gap=1e-3)
    monkeypatch.setattr(passes, "_WORK_A_CHUNK", 50)
    assert ro.solve("hongjiadu-synthetic", gap=1e-3).bound == approx(whole.bound, rel=1e-3)


def test_a_bound_that_the_schedule_beats_is_never_given(monkeypatch):
    real = tighten.relaxed
    monkeypatch.setattr(tighten, "relaxed", lambda *given: real(*given)._replace(constant=10.0))
    result = ro.solve("goupitan", prove=True)
    assert result.bound is None and "gives no bound" in result.notes[0]


def test_a_swarm_keeps_its_schedule_unless_it_is_polished():
    options = {"seed": 1, "evaluations": 100, "initial": "uniform"}
    alone, proven = (ro.solve("goupitan", "css", prove=prove, **options) for prove in (None, True))
    assert alone.bound is None and proven.objective == alone.objective and proven.gap > 1e-4
    assert proven.bound == ro.solve("goupitan", prove=True).bound and "swarm's own" in proven.notes[-1]
    assert ro.solve("goupitan", "css", prove=True, polish=True, **options).gap <= 1e-4


def test_each_ranked_goal_gets_its_bound():
    case = ro.load_case("goupitan").replace(objective=None, goals=[{"measure": "energy"}, {"measure": "firm_output"}])
    first, _ = ro.solve(case, prove=True).goals
    assert 9922.02 < first.bound < 9922.02 * (1 + 1e-4)


def test_an_infeasible_case_gets_no_proof():
    case = ro.load_case("goupitan")
    result = ro.solve(case.replace(reservoirs=[case.reservoirs[0].replace(min_outflow=900)]), prove=True)
    assert (result.feasible, result.bound) == (False, None) and not any("proof" in note for note in result.notes)


def test_water_with_fuel_says_that_it_has_no_proof():
    result = ro.solve("hydrothermal-synthetic", prove=True)
    assert result.bound is None and "so there is no bound" in result.notes[-1]
    assert not ro.solve("dispatch-15", prove=True).notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gap": 5}, "for 5%, give 0.05"),
        ({"gap": -0.1}, "gap"),
        ({"gap": float("nan")}, "gap"),
        ({"gap": 0.01, "prove": False}, "leave one of them out"),
        ({"prove": "yes"}, "prove"),
        ({"prove": True, "method": "pso", "objective": lambda schedule: 0.0}, "only for a case's own objectives"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ro.InputError, match=message):
        ro.solve("goupitan", **options)


def test_the_command(run):
    code, out, _ = run("solve goupitan --gap 0.001 --out o")
    assert code == 0 and "proven bound" in out
    assert ro.load_result("o").settings == {"gap": 0.001} and ro.load_result("o").gap <= 0.001
    assert strict(run("solve goupitan --prove --json")[1])["gap"] <= 1e-4
    assert strict(run("solve goupitan --no-prove --json")[1])["bound"] is None
    assert run("solve goupitan --no-prove --gap 0.1")[0] == 2


def test_compare_gives_the_distance_to_the_bound(tmp_path):
    options = {"runs": 2, "seed": 1, "evaluations": 300}
    study, bound = ro.compare("goupitan", "css", out=tmp_path, **options), ro.solve("goupitan", prove=True).bound
    (row,) = study.methods
    assert study.bound == bound and row.gap < row.gap_to_bound == approx(1 - row.mean / bound)
    assert [run.gap_to_bound for run in study.runs] == approx([1 - run.objective / bound for run in study.runs])
    assert "to bound" in study.summary() and "gap_to_bound" in (tmp_path / "summary.csv").read_text()
    assert ro.compare("goupitan", "css", out=tmp_path, **options).bound == bound

    bare, closed = (ro.compare("goupitan", "css", **options, **proof) for proof in ({"prove": False}, {"gap": 0}))
    assert (bare.bound, bare.methods[0].gap_to_bound) == (None, None) and closed.optimum_proven
    assert "to bound" not in bare.summary() + closed.summary()


def test_a_resumed_study_may_ask_for_a_closer_proof_and_is_told_how_that_ended(tmp_path):
    options = {"runs": 1, "seed": 1, "evaluations": 200, "out": tmp_path}
    bare, proven = (ro.compare(river(4, 24), "pso", **options, **proof) for proof in ({"prove": False}, {"gap": 0}))
    assert (bare.bound, proven.resumed) == (None, 1) and proven.bound > proven.optimum
    assert proven.warnings[-1].startswith("method auto: The proof can get no closer")
    assert ro.compare(river(4, 24), "pso", **options).bound == proven.bound


def test_a_time_limit_never_costs_a_study_its_optimum_or_its_bound(tmp_path):
    options = {"runs": 1, "seed": 1, "evaluations": 200, "time_limit": 1e-9}
    first, again = (ro.compare("cascade-synthetic", "pso", out=tmp_path, prove=on, **options) for on in (None, True))
    assert first.bound is not None and (again.optimum, again.bound) == (first.optimum, first.bound)
    assert "leaves none for its proof" in again.warnings[-1]
    assert ro.compare("cascade-synthetic", "pso", prove=True, **options).optimum == approx(first.optimum)


def test_a_study_that_had_no_proof_gets_one_when_it_is_resumed(tmp_path):
    options = {"runs": 1, "seed": 1, "evaluations": 200, "out": tmp_path}
    assert [ro.compare("goupitan", "pso", prove=on, **options).bound is None for on in (False, None)] == [True, False]


def test_a_paper_names_the_published_figures_that_the_bound_rules_out(run):
    code, out, _ = run("paper liu --only goupitan-own-best --runs 2 --evaluations 1000 --out o")
    (found,) = strict(Path("o/paper.json").read_text())["experiments"]
    assert code == 0 and "to bound" in out and 9922.02 < found["bound"] < 9923
    (remark,) = (remark for remark in found["remarks"] if "rules that out" in remark)
    assert "for iwdo" in remark and "assr-wdo" not in remark
    assert all(row["gap_to_bound"] > row["gap"] for row in found["methods"] if row["feasible"])
