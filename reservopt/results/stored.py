"""Results on disk."""

import json
import os
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import InputError, located
from ..io.output import csv_text, write_atomic
from ..model.base import FORMAT, parse
from .result import Result
from .table import columns

FILES = ("result.json", "schedule.csv")


def save(result: Result, folder: Path) -> None:
    """Write a result's JSON and its schedule into a folder."""
    for name, content in zip(FILES, (result.to_json() + "\n", csv_text(columns(result)))):
        write_atomic(folder / name, content)


def read_json(file: Path, fix: str) -> dict[str, Any]:
    """One of our files, of a format that this version reads."""
    with located(file):
        try:
            limits.check_size("the size in bytes", file.stat().st_size, 10 * limits.FILE_BYTES, fix)
            data = json.loads(file.read_bytes())
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror}); {fix}") from None
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
            raise InputError(f"is not JSON ({error}); {fix}") from None
        if not isinstance(data, dict) or "format" not in data:
            raise InputError(f"was not written by reservopt; {fix}")
        if data["format"] != FORMAT:
            raise InputError(f"has format {data['format']!r}, and this version reads {FORMAT}; upgrade reservopt")
    return data


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result from its JSON file, or from the folder that `--out` or `Result.save` wrote."""
    file, fix = Path(path) / FILES[0] if Path(path).is_dir() else Path(path), "name the result.json of a run"
    data = read_json(file, fix)
    with located(file):
        if "objective" not in data:
            raise InputError(f"does not hold a result; {fix}")
        return parse(Result, data)
