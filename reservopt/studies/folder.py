"""A study's folder: its plan, a file for each finished run, and its tables."""

import contextlib
import hashlib
import json
import re
import reprlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..core.fields import FORMAT
from ..core.files import check_writable, read_json, write_atomic
from ..core.model import Model
from ..core.stored import load_model
from ..core.version import __version__
from ..errors import InputError, located
from .lock import locked
from .releases import is_earlier

PLAN, RUNS, STUDY = "plan.json", "runs", "study.json"
FILES = (PLAN, STUDY, "summary.csv", "runs.csv", "storage.csv", "points.csv", "against.csv")

_DRAFT = re.compile(r"\.[0-9a-f]{32}\.tmp")
_SYSTEM_FILES = (".lock", ".DS_Store", ".gitkeep", "Thumbs.db", "desktop.ini")


def version() -> str:
    """The installed version. A cluster's workers are asked by this function's name, so it stays in this module."""
    return __version__


def digest(content: Any) -> str:
    """A fingerprint of anything that JSON holds."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _difference(saved: Any, wanted: Any, place: str = "") -> str:
    """The first thing that differs, in words."""
    if isinstance(saved, dict) and isinstance(wanted, dict):
        key = next(key for key in wanted | saved if key not in saved.keys() & wanted or saved[key] != wanted[key])
        return _difference(saved.get(key), wanted.get(key), f"{place} {key}".strip())
    if place.endswith("_sha256"):
        return f"the content of the {place.removesuffix('_sha256')} differs"
    return f"{place} was {reprlib.repr(saved)} and is now {reprlib.repr(wanted)}"


def _check_empty(path: Path) -> None:
    try:
        names = sorted(entry.name for entry in path.iterdir()) if path.is_dir() else []
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); choose another place") from None
    foreign = [name for name in names if name not in _SYSTEM_FILES and not _DRAFT.fullmatch(name)]
    if foreign and PLAN not in names:
        raise InputError(f"{path}: holds {foreign[0]!r} and is not a study's folder; name a new or empty folder")


def _saved_plan(path: Path, plan: dict[str, Any], any_seed: bool) -> dict[str, Any] | None:
    """The folder's plan, if it has one. Anything but this study or nothing is refused."""
    _check_empty(path)
    if not (path / PLAN).exists():
        return None
    saved = read_json(path / PLAN, "name a new or empty folder")
    if any_seed and isinstance(saved.get("seed"), int):
        plan = plan | {"seed": saved["seed"]}
    if earlier := is_earlier(saved.get("version"), plan["version"]):
        plan = plan | {"version": saved["version"]}
    if saved != plan:
        raise InputError(
            f"{path}: holds another study ({_difference(saved, plan)}); "
            "repeat that study's command to resume it, or name another folder"
            + f". Version {plan['version']} began it, and may have given a method other settings"
            * earlier
        )
    return saved


class Folder:
    """An open folder. Files are named by number, never by a name that a user gave."""

    def __init__(self, path: Path, plan: dict[str, Any]) -> None:
        self.path, self.plan, self.mark = path, plan, digest(plan)

    def _file(self, index: int) -> Path:
        return self.path / RUNS / f"{index:06d}.json"

    def save(self, index: int, record: Model) -> None:
        """Keep a finished run."""
        content = {"format": FORMAT, "plan_sha256": self.mark, "index": index, "run": record.model_dump(mode="json")}
        write_atomic(self._file(index), json.dumps(content, allow_nan=False) + "\n")

    def load(self, index: int, kind: type[Model], check: Callable[[Any], None]) -> Any:
        """A run that was finished earlier, or None. `check` refuses one that does not fit the study."""
        file, fix = self._file(index), "delete it, and that run is repeated"
        if not file.exists():
            return None
        data = read_json(file, fix)
        with located(file):
            if data.get("plan_sha256") != self.mark or data.get("index") != index:
                raise InputError(f"belongs to another study or run, by its plan_sha256 and index; {fix}")
            with located("run"):
                return load_model(kind, data.get("run"), check, fix)


@contextlib.contextmanager
def open_folder(path: Path, plan: dict[str, Any], *, any_seed: bool) -> Iterator[Folder]:
    """Begin or resume a study. With `any_seed`, the seed that the folder was begun with replaces the plan's."""
    plan = json.loads(json.dumps({"format": FORMAT, "version": version(), **plan}))
    check_writable([*(path / name for name in FILES), path / RUNS / "000000.json"])
    _saved_plan(path, plan, any_seed)  # A folder that is refused does not even gain a lock file.
    with locked(path):
        saved = _saved_plan(path, plan, any_seed)
        if saved is None:
            write_atomic(path / PLAN, json.dumps(plan, indent=2) + "\n")
        for draft in [*path.glob(".*.tmp"), *path.glob(f"{RUNS}/.*.tmp")]:
            if _DRAFT.fullmatch(draft.name):
                with contextlib.suppress(OSError):
                    draft.unlink()
        yield Folder(path, saved or plan)
