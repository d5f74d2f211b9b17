"""Whatever a command stored, of any kind, read back for its report."""

from pathlib import Path
from typing import Any

from .core.files import read_json
from .core.stored import load_model
from .errors import InputError, located
from .papers import repetition
from .planning import result as planning
from .reports.drawable import Drawable
from .result import FILES as RESULT_FILES
from .result import load_result
from .rules import rule as rules
from .rules.advice import Advice
from .rules.yields import result as yields
from .studies.folder import PLAN, RUNS, STUDY
from .studies.stored import load_study

_FIX = "name a folder that --out wrote, or a file with what --json printed"
_AGAIN = "run its command again"
_RULE, _SCORECARD = rules.FILES[0], rules.FILES[2]


def _main_file(folder: Path) -> Path:
    if (folder / PLAN).exists() and (folder / RUNS).is_dir() and not (folder / STUDY).exists():
        raise InputError(f"{folder}: the study is not finished; repeat its command to resume it")
    names = [RESULT_FILES[0], STUDY, _RULE, yields.FILES[0], repetition.FILES[0]]
    # A study has a plan.json too, of another kind.
    found = [
        name for name in names + [planning.FILES[0]] * (not (folder / STUDY).exists()) if (folder / name).is_file()
    ]
    if len(found) != 1:
        held = f"holds {' and '.join(found)}; name one of those files" if found else f"holds no result; {_FIX}"
        raise InputError(f"{folder}: {held}")
    return folder / found[0]


def load_stored(path: Path) -> Drawable:
    """The result, study, rule, advice, plan, yield or paper in a folder or a JSON file."""
    file = _main_file(path) if path.is_dir() else path
    file = file.with_name(_RULE) if file.name == _SCORECARD else file
    if not file.exists():
        raise InputError(f"{file}: no such file or folder; {_FIX}")
    data = read_json(file, _FIX, may_lack_format="ordered")
    if "planned" in data:
        return load_study(file)
    if "stop_reason" in data and "objective" in data:
        return load_result(file)
    if "trained_on" in data:
        return rules.with_scorecard(file, file.with_name(_SCORECARD) if file.name == _RULE else None)
    kinds: dict[str, Any] = {"experiments": repetition.Repetition, "steps_short": yields.Yield}
    kinds |= {"objectives": planning.Plan, "season": Advice}
    if "season" in data and isinstance(zones := data.get("zone"), dict):
        # Release 271eb06 left the kind out of its advice.
        data.setdefault("kind", "curves" if any(zones.values()) else "sdp")
    with located(file):
        for kind in (kind for key, kind in kinds.items() if key in data):
            return load_model(kind, data, kind.check_stored, _AGAIN)
        raise InputError(f"holds no result; {_FIX}")
