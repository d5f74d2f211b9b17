import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import reservopt as ro
from reservopt.cases import builtin_cases
from reservopt.cli import main, warmup_jobs

DRY = """
objective = "supply"
[time]
step = "day"
steps = 3
start = "2020-01-01"
[[reservoir]]
name = "NAME"
initial_storage = 1
max_storage = 2
demand = 9
min_outflow = 5
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        code = main(line.split())
        captured = capsys.readouterr()
        return code, captured.out, captured.err

    return run


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


def test_the_summary(run):
    code, out, _ = run("solve dez-synthetic-supply")
    assert code == 0
    for part in (
        "5.33689",
        "proven bound",
        "gain +67",
        "hm3",
        "reliability",
        "resilience",
        "vulnerability",
        "value of water",
    ):
        assert part in out
    assert len(out.splitlines()) < 12


@pytest.mark.parametrize("name", builtin_cases())
def test_every_built_in_case_is_listed_copied_and_solved(run, name):
    assert name in run("cases")[1]
    assert run(f"init {name} mine")[0] == 0
    code, out, _ = run(f"solve mine/{name}.toml --json --out out")
    data = strict(out)
    assert code == 0
    keys = "format case method seed objective feasible violations bound gap stop_reason evaluations seconds"
    assert data.keys() >= set(keys.split())
    assert data["objective"] == ro.solve(name).objective
    assert json.loads(ro.load_result("out").to_json()) == data
    replayed = strict(run(f"simulate {name} --schedule out/schedule.csv --json")[1])
    assert (replayed["feasible"], replayed["objective"]) == (True, approx(data["objective"], rel=1e-12))


def test_the_csv_is_dated_and_an_edit_to_one_column_is_not_ignored(run):
    run("solve hongjiadu-synthetic --out out")
    rows = list(csv.DictReader(Path("out/schedule.csv").read_text().splitlines()))
    assert (len(rows), rows[0]["date"], rows[-1]["date"], float(rows[-1]["level"])) == (
        120,
        "2000-11",
        "2010-10",
        approx(1139),
    )
    Path("edited.csv").write_text(Path("out/schedule.csv").read_text().replace(rows[5]["outflow"], "400", 1))
    code, _, err = run("simulate hongjiadu-synthetic --schedule edited.csv")
    assert code == 2
    assert "--read column=outflow" in err
    assert run("simulate hongjiadu-synthetic --schedule edited.csv --read column=outflow")[0] == 3


def test_an_infeasible_case_exits_3_with_json(run):
    Path("dry.toml").write_text(DRY)
    code, out, err = run("solve dry.toml --json")
    data = strict(out)
    assert (code, data["feasible"], data["infeasibility"]["step"]) == (3, False, 3)
    assert len(data["reservoirs"]["NAME"]["storage"]) == 4
    assert "step 3 (2020-01-03): min_outflow and min_storage" in err


def test_names_stay_text(run):
    Path("odd.toml").write_text(DRY.replace("NAME", r"=cmd()\u001b[31m/../x"))
    _, out, err = run("solve odd.toml --out out")
    assert "\x1b" not in out + err
    assert ",'=cmd()" in Path("out/schedule.csv").read_text()
    assert sorted(os.listdir("out")) == ["result.json", "schedule.csv"]
    assert run("simulate odd.toml --schedule out/schedule.csv")[0] == 3


def test_swarm_options(run):
    line = (
        "solve goupitan --method PSO --seed 4 --population 9 --iterations 7 --set inertia=.5 --set handling=assr --json"
    )
    data = strict(run(line)[1])
    method = ro.PSO(population=9, inertia=0.5, handling="assr")
    assert (data["seed"], data["evaluations"]) == (4, 72)
    assert data["objective"] == ro.solve("goupitan", method, seed=4, iterations=7).objective
    run("solve goupitan --out best")
    assert "9922.02" in run("solve goupitan --method pso --iterations 0 --start best/schedule.csv")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve goupitam", "did you mean 'goupitan'"),
        ("solve goupitan --method wdoo", "did you mean 'wdo'"),
        ("solve goupitan --method pso --set inertia", "NAME=VALUE"),
        ("solve goupitan --method pso --set inerta=1", "did you mean 'inertia'"),
        ("solve goupitan --method pso --set inertia=fast", "should be a number"),
        ("solve goupitan --method pso --set method=css", "is not a setting"),
        ("solve goupitan --set nodes=64", "name the method"),
        ("solve goupitan --method pso --iterations 5 --evaluations 500", "one budget"),
        ("solve goupitan --method pso --population 100000000", "over the limit"),
        ("solve goupitan --seed many", "not a valid integer"),
        ("solve goupitan --out file/below", "is a file"),
        ("solve goupitan --plot picture.doc", "picture.doc"),
        ("solve dispatch-15 --method scpso", "reservoirs only"),
        ("simulate dispatch-15", "--schedule"),
        ("simulate goupitan --schedule missing.csv", "missing.csv"),
        ("simulate goupitan --schedule file --read notes=1", "no such option"),
        ("init goupitam here", "did you mean 'goupitan'"),
    ],
)
def test_bad_input_exits_2(run, line, message):
    Path("file").touch()
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert message in err


def test_nothing_is_written_over_an_input_or_an_edit(run):
    run("solve goupitan --out out")
    before = Path("out/schedule.csv").read_bytes()
    assert run("simulate goupitan --schedule out/schedule.csv --out out")[0] == 2
    assert Path("out/schedule.csv").read_bytes() == before
    run("init goupitan mine")
    Path("mine/goupitan.toml").write_text("edited")
    assert run("init goupitan mine")[0] == 2
    assert Path("mine/goupitan.toml").read_text() == "edited"


@pytest.mark.slow
def test_warmup_leaves_nothing_to_compile(run, monkeypatch):
    # Each rule takes seconds to compile for a hydrothermal case, so one stands for them all.
    chosen = [job for job in warmup_jobs.jobs() if not job[0].endswith("on hydrothermal") or job[0].startswith("pso ")]
    monkeypatch.setattr(warmup_jobs, "jobs", lambda: chosen)
    assert run("warmup")[0] == 0
    lines = ["solve dez-synthetic-supply", "simulate goupitan", "solve cascade-synthetic --method assr-iwdo --polish"]
    lines += ["solve pumped-synthetic", "solve valley-synthetic --method pso --iterations 3"]
    lines += ["rule century-synthetic", "rule century-synthetic --method css --iterations 3", "yield goupitan"]
    lines += [
        "solve day-synthetic --time-limit 0.2",
        "solve hydrothermal-synthetic --method pso --iterations 1 --polish",
    ]
    program = f"from reservopt.cli import main\nfor line in {lines}: main(line.split())"
    program += "\nimport reservopt as ro\nro.plan('goupitan', [[700] * 12, [900] * 12])"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stderr == ""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_ctrl_c_the_best_so_far():
    terminal, screen = os.openpty()
    arguments = "solve dez-synthetic-hydropower --method pso --iterations 100000000 --time-limit 100 --json"
    process = subprocess.Popen(
        [sys.executable, "-m", "reservopt", *arguments.split()],
        stdout=subprocess.PIPE,
        stderr=screen,
        env=os.environ | {"TQDM_NCOLS": "100", "TQDM_NROWS": "20"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(screen)
    shown = b""
    while b"best" not in shown:
        shown += os.read(terminal, 1000)
    process.send_signal(signal.SIGINT)
    data = strict(process.communicate()[0])
    os.close(terminal)
    assert (process.returncode, data["stop_reason"], data["feasible"]) == (130, "interrupted", True)
    assert data["history"]["evaluations"][-1] == data["evaluations"]
