"""Case files."""

import csv
import os
import tomllib
from pathlib import Path
from typing import Any

from ..cases import builtin_cases
from ..errors import located
from ..model.base import parse
from ..model.case import Case


def load_case(source: str | os.PathLike[str]) -> Case:
    """Read a case from a TOML file, or by its built-in name."""
    path = builtin_cases().get(str(source), Path(source))
    data = tomllib.loads(path.read_text())
    for reservoir in data["reservoir"]:
        for key, value in reservoir.items():
            if isinstance(value, dict) and "file" in value:
                reservoir[key] = _column(path.parent / value["file"], value["column"], data["time"])
    with located(path):
        return parse(Case, data)


def _column(path: Path, column: str, time: dict[str, Any]) -> list[float]:
    rows = list(csv.DictReader(path.read_text().splitlines()))
    first = [row["month"] for row in rows].index(time["start"]) if "month" in rows[0] else 0
    return [float(row[column]) for row in rows[first : first + time["steps"]]]
