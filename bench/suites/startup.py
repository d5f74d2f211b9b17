"""Compile time, and the whole command once compiled."""

import tempfile

from ..overheads import run_command
from ..timing import interleaved


class Command:
    params = (["dp", "pso"],)
    param_names = ("method",)
    timeout = 300

    def track_first_run(self, method: str) -> float:
        with tempfile.TemporaryDirectory() as cache:
            return interleaved([lambda: run_command(f"solve goupitan --method {method}", cache)], 1, 0)[0][0]

    track_first_run.unit = "seconds"  # type: ignore[attr-defined]

    def time_compiled(self, method: str) -> None:
        run_command(f"solve goupitan --method {method}", "")
