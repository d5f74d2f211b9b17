"""`seconds` leaves out what a process does only once. The clock here counts calls, so nothing is timed."""

import json
import subprocess
import sys

PROGRAM = """
import json, sys, types
import reservopt as ro
from reservopt_kernels.compiler import timing

def count(frame, event, _):
    global calls
    calls += event == "call"

def calls_on_the_clock(job):
    sys.setprofile(count)
    seconds = job().seconds
    sys.setprofile(None)
    return round(seconds * 1e9)

def solve(name, method="auto", **options):
    case = ro.load_case(name)
    if name == "day-synthetic":
        case = case.replace(generators=[unit.replace(valve=None, prohibited_mw=()) for unit in case.generators])
    return lambda: ro.solve(case.replace(), method, **options)

calls, timing.time = 0, types.SimpleNamespace(perf_counter=lambda: calls / 1e9)
century, swarm = ro.load_case("century-synthetic"), {"seed": 1, "iterations": 2}
kinds = "goupitan", "valley-synthetic", "dispatch-15", "day-synthetic", "hydrothermal-synthetic"
jobs = {name: solve(name) for name in kinds} | {f"pso on {name}": solve(name, "pso", **swarm) for name in kinds}
jobs |= {method: solve("goupitan", method, **swarm) for method in ("css", "ecss", "iwdo", "pso-ca")}
jobs |= {"simulate": lambda: ro.simulate(century.replace()), "yield": lambda: ro.firm_yield(century.replace())}
jobs |= {"rule": lambda: ro.fit_rule(century.replace())}
print(json.dumps({name: [calls_on_the_clock(jobs[name]) for _ in range(2)] for name in jobs}))
"""


def test_a_first_run_has_no_more_on_the_clock_than_a_second():
    counts = json.loads(subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, check=True).stdout)
    # An import or the building of a model takes thousands of calls; filling a small cache takes a few.
    assert counts and {name: pair for name, pair in counts.items() if not 0 < pair[0] < pair[1] + 500} == {}
