"""The examples of the manual pass mypy and pyright, and mistakes do not. CI installs the two, and then runs this."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.run_page import BLOCK

ROOT = Path(__file__).resolve().parents[1]
MISTAKES = """\
import numpy as np
import reservopt as ro
import reservopt_kernels as kernels

lake = ro.Reservoir(name="a", inflow=np.ones(12), demand={"monthly": [1.0] * 12}, initial_storage=1, max_storage=2)
case = ro.Case(objective="supply", time=ro.Time(start="2000-01", step="month", steps=12), reservoirs=[lake])
print(ro.solve("goupitan").reservoirs["goupitan"].level)
kernels.water_balance(ro.load_case("goupitan").system, np.ones((12, 5)))
ro.Generator(name="g", max_mw=9, cost={"linear": 8}, prohibited_mw=[[1, 2]]).cost.linear.hex()

ro.solve(case, "pso", sede=1)  # wrong
ro.solve(case, "pso", seed="one")  # wrong
ro.compare(case, ["pso"], evaluatoins=5)  # wrong
ro.Reservoir(name="a", inflw=1, initial_storage=1, max_storage=2)  # wrong
ro.Time(step="month", steps="twelve")  # wrong
ro.fit_rule(case, zone=3)  # wrong
ro.Solver(case).solve(inflows=3)  # wrong
ro.PSO(inertia="high")  # wrong
print(ro.solve(case).reservoirs["a"].levels)  # wrong
print(ro.load_case("goupitan").sytsem)  # wrong
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A file for each page's blocks of Python, each script, and the mistakes."""
    made = tmp_path_factory.mktemp("typed")
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
        code = "\n".join(body for language, _, body in blocks if language == "python")
        (made / f"page_{page.parent.name}_{page.stem}.py".replace("-", "_")).write_text(code, encoding="utf-8")
    for script in (ROOT / "examples").glob("*.py"):
        (made / script.name).write_bytes(script.read_bytes())
    (made / "mistakes.py").write_text(MISTAKES)
    return made


def run(folder, *arguments):
    return subprocess.run([sys.executable, "-m", *arguments], cwd=folder, capture_output=True, text=True).stdout


def check(errors):
    """`errors` holds a file's name, a line's number and a message for each."""
    wrong = {("mistakes.py", k) for k, line in enumerate(MISTAKES.splitlines(), 1) if line.endswith("# wrong")}
    assert not (others := [error for error in errors if error[:2] not in wrong]), "\n".join(map(str, others))
    assert {error[:2] for error in errors} == wrong


def test_mypy(folder):
    pytest.importorskip("mypy")
    (folder / "mypy.ini").write_text(f"[mypy]\nmypy_path = {ROOT}, {ROOT / 'kernels'}\nfollow_imports = silent\n")
    printed = run(folder, "mypy", "--ignore-missing-imports", ".")
    check([(name, int(line), text) for name, line, text in re.findall(r"(?m)^(\S+):(\d+): error: (.*)", printed)])


def test_pyright(folder):
    pytest.importorskip("pyright")
    # These come with no types, and what pyright infers for them from their code is often wrong.
    settings = {"extraPaths": [str(ROOT), str(ROOT / "kernels")], "useLibraryCodeForTypes": False}
    (folder / "pyrightconfig.json").write_text(json.dumps(settings))
    found = json.loads(run(folder, "pyright", "--outputjson", "--pythonpath", sys.executable))["generalDiagnostics"]
    errors = [item for item in found if item["severity"] == "error"]
    check([(Path(item["file"]).name, item["range"]["start"]["line"] + 1, item["message"]) for item in errors])
