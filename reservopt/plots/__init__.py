"""Pictures of results and studies. Matplotlib is imported only when one is drawn, and pyplot never."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ..errors import InputError, import_extra
from ..io.decoding import as_path
from ..io.output import check_writable, write_atomic
from ..results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Target: TypeAlias = str | os.PathLike[str] | None

_FORMATS = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
"""Each suffix, and the metadata that keeps the time of day out of the file."""


def check_plot_path(path: Target) -> None:
    """Refuse a picture that cannot be drawn or saved. Call it before the work that the picture shows."""
    if path is not None:
        file = as_path(path)
        if file.suffix[1:].lower() not in _FORMATS:
            raise InputError(f"{file}: is not a known kind of picture; end the name in .png, .svg or .pdf")
        check_writable([file])
    import_extra("matplotlib", "plot", "a plot")


def _deliver(figure: "Figure", path: Target) -> "Figure":
    from .lettering import add_fonts

    add_fonts(figure)
    if path is not None:
        file, content = Path(as_path(path)), io.BytesIO()
        kind = file.suffix[1:].lower()
        figure.savefig(content, format=kind, dpi="figure", metadata=_FORMATS[kind])
        write_atomic(file, content.getvalue())
    return figure


def plot_result(result: Result, path: Target = None) -> "Figure":
    """Draw a schedule or a dispatch, with the convergence of a swarm, and save it if a path is given."""
    check_plot_path(path)
    from .result import draw_result

    return _deliver(draw_result(result), path)


def plot_study(study: Any, path: Target = None) -> "Figure":
    """Draw a comparison or a scenario study, and save it if a path is given."""
    check_plot_path(path)
    if not study.runs:
        raise InputError("the study has no finished run to draw; run it again")
    from .comparison import draw_comparison
    from .scenarios import draw_scenarios

    return _deliver((draw_comparison if study.kind == "compare" else draw_scenarios)(study), path)
