"""What every result with a plot and a report shares: a solve's, a study's, a rule, a yield and so on."""

import os
from typing import Any

from ..core.document import Document
from ..core.model import Model
from ..core.notebook import as_html
from ..plots.saving import check_plot_path, save_plot
from .saving import check_report_path, save_report


class Drawable(Model):
    """A result that can be drawn. Its `str` is its one-line `repr`, and not pydantic's list of every field."""

    def _figure(self) -> Any:
        """Draw the Matplotlib figure. Matplotlib may be imported only in here."""
        raise NotImplementedError

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw the picture that ``--plot`` saves. This needs the ``plot`` extra.

        Parameters
        ----------
        path : str or path, optional
            A .png, .svg or .pdf file to save it in.

        Returns
        -------
        matplotlib.figure.Figure
        """
        check_plot_path(path)
        return save_plot(self._figure(), path)

    def _document(self) -> Document:
        """What its report says."""
        raise NotImplementedError

    def report(self, path: str | os.PathLike[str], *, command: str | None = None) -> None:
        """Write the report of ``--report``, for a reader who has no Python. This needs the ``report`` extra.

        Parameters
        ----------
        path : str or path
            An .html file, which stands alone and prints; or an .xlsx workbook, with a sheet for each table.
        command : str, optional
            What was run, for the part on how to repeat it. By default a command is put together from the result.
        """
        check_report_path(path)
        save_report(self._document(), path, command)

    def _shown(self) -> tuple[str, dict[str, list[Any]]]:
        """The summary, and the columns of the table that a notebook shows under it."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return as_html(*self._shown())

    def __str__(self) -> str:
        return repr(self)
