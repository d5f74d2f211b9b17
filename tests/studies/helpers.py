"""Scenarios, and the command run as a user runs it."""

import json
import subprocess
import sys
import time
from concurrent.futures import Executor, Future

import numpy as np

import reservopt as ro
from reservopt.cli import main

CASE = ro.load_case("goupitan")


class Inline(Executor):
    """Runs each task at once, after calling `before` with its number."""

    def __init__(self, before=lambda number: None):
        self.before, self.count = before, 0

    def submit(self, function, *arguments):
        self.count += 1
        self.before(self.count)
        future = Future()
        future.set_result(function(*arguments))
        return future


def inflows(count, case=CASE):
    """Wet enough for every scenario to be feasible."""
    base = case.reservoirs[0].inflow
    return base * np.random.default_rng(7).uniform(1.0, 1.3, (count, len(base)))


def write_inflows(path, rows, names=None):
    names = names or [f"s{k + 1}" for k in range(len(rows))]
    np.savetxt(path, np.transpose(rows), delimiter=",", header=",".join(names), comments="")
    return path


def objectives(study):
    return [run.objective for run in study.runs]


def command(capsys, *arguments):
    """The exit code, the output and the messages of a command."""
    code = main([str(argument) for argument in arguments])
    return code, *capsys.readouterr()


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def start(*arguments):
    line = [sys.executable, "-m", "reservopt", *map(str, arguments)]
    return subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def saved_runs(folder):
    return sorted(path.name for path in folder.glob("runs/*.json"))


def wait_until(condition):
    """The limit only keeps a failure from hanging; it leaves room for compiling."""
    limit = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < limit
        time.sleep(0.002)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
