"""Studies read back from their JSON."""

import os
from typing import TYPE_CHECKING, Any, TypeAlias

from ..core.files import as_path, read_json
from ..core.stored import load_model
from ..errors import InputError, located
from .comparison import Comparison
from .ensemble import Ensemble
from .folder import PLAN, STUDY
from .fronts.result import TradeOff

if TYPE_CHECKING:

    class _AnyKind(Comparison, Ensemble, TradeOff):  # type: ignore[misc]
        """A checker cannot know which kind a file holds, so it is told of the attributes of all."""

        runs: list[Any]

    LoadedStudy: TypeAlias = _AnyKind | Any
else:
    LoadedStudy = Comparison | Ensemble | TradeOff

_KINDS: dict[str, Any] = {"compare": Comparison, "scenarios": Ensemble, "tradeoff": TradeOff}


def load_study(path: str | os.PathLike[str]) -> LoadedStudy:
    """Read a stored study.

    Parameters
    ----------
    path : str or path
        Its JSON file, or the folder that ``--out`` or `out` wrote.

    Returns
    -------
    Comparison, Ensemble or TradeOff

    Examples
    --------
    >>> import reservopt as ro
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = ro.compare("goupitan", ["pso"], runs=2, evaluations=500, out=folder)
    ...     ro.load_study(folder).repeats
    2
    """
    file, fix = as_path(path), "name the study.json of a study, or its folder"
    if os.path.isdir(file):
        if os.path.exists(file / PLAN) and not os.path.exists(file / STUDY):
            raise InputError(f"{file}: the study is not finished; repeat its command to resume it")
        file /= STUDY
    data = read_json(file, fix)
    with located(file):
        if data.get("kind") not in list(_KINDS) or "planned" not in data:
            raise InputError(f"does not hold a study, which has its kind and the runs that were planned; {fix}")
        kind = _KINDS[data["kind"]]
        study = load_model(kind, data, kind.check_stored, "repeat the study's command to write it again")
    if isinstance(study, TradeOff):
        study.keep_results(file.absolute().parent)
    return study
