"""Checking where a picture is to go, and saving it there. Matplotlib is imported only when one is drawn."""

import io
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from ..core.files import as_path, check_writable, write_atomic
from ..errors import InputError, import_extra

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


def save_plot(figure: "Figure", path: Target) -> "Figure":
    """Finish a figure, and save it if a path is given."""
    from .lettering import add_fonts, lack_of_fonts

    add_fonts(figure)
    if path is not None:
        file, content = Path(as_path(path)), io.BytesIO()
        kind = file.suffix[1:].lower()
        figure.savefig(content, format=kind, dpi="figure", metadata=_FORMATS[kind])
        write_atomic(file, content.getvalue())
    if problem := lack_of_fonts(figure):
        warnings.warn(problem, stacklevel=3)  # At the line that called `plot`.
    return figure
