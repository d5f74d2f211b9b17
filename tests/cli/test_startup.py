"""What a process imports, and when."""

import gc
import subprocess
import sys

import pytest

import reservopt as ro
from reservopt.cli import common, main, reservopt
from reservopt.cli.startup import Command
from reservopt.methods import METHODS


def printed(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout


def test_help_and_version_do_not_import_numba():
    lines = [["--help"], ["--version"], *([name, "--help"] for name in reservopt.commands)]
    program = f"import sys\nfrom reservopt.cli import main\nassert not any(map(main, {lines}))\nprint(*sys.modules)"
    text = printed(program)
    assert text.count("Usage:") == len(lines) - 1
    assert not {"numba", "llvmlite"} & set(text.splitlines()[-1].split())


def test_help_names_every_method():
    assert common.METHOD_NAMES.split(", ") == list(METHODS)


def test_every_command_says_when_it_compiles():
    assert all(isinstance(command, Command) for command in reservopt.commands.values())


@pytest.mark.parametrize("case", ["goupitan", "cascade-synthetic", "dispatch-15"])
def test_a_warm_command_does_not_import_what_only_compiling_needs(case):
    ro.solve(case)
    program = f"import gc, sys\nfrom reservopt.cli import main\nsys.argv[1:] = 'solve', {case!r}\n"
    text = printed(program + "assert main() == 0 and gc.isenabled()\nprint(*sys.modules)")
    assert "scipy.linalg" not in text.splitlines()[-1].split()


def test_a_command_called_from_python_leaves_the_collector_alone():
    before = gc.get_freeze_count()
    assert main(["cases"]) == 0
    assert (gc.get_freeze_count(), gc.isenabled()) == (before, True)


def test_every_public_name_is_listed_before_its_first_use_and_may_be_first_used_on_any_thread():
    printed("""
import pickle
from concurrent.futures import ThreadPoolExecutor
import reservopt as ro
assert set(ro.__all__) <= set(dir(ro))
with ThreadPoolExecutor(len(ro.__all__)) as pool:
    things = list(pool.map(lambda name: getattr(ro, name), ro.__all__))
assert [thing.__name__ for thing in things] == ro.__all__
assert pickle.loads(pickle.dumps(things)) == things
assert len(dir(ro)) == len(set(dir(ro)))
""")
